"""A machine from its data sheet: where its stages are matched, what margin it has, and the result that says so."""

from contextlib import suppress
from typing import Any

import numpy as np

from stagestack import chosen
from stagestack.errors import GoalError
from stagestack.inference.data_sheet import Rated, Sheet, meet_rating
from stagestack.inference.flow_path import length_share, usual_flow_path
from stagestack.inference.sheet_margin import FADE, FADE_SPEEDS, STRETCH_SPEEDS, with_margin
from stagestack.inference.tables import (
    assumption_table,
    control_assumptions,
    flow_path_assumptions,
    stage_table,
    summary_table,
)
from stagestack.machine.fields import Schedule
from stagestack.machine.marks import mark_inferred
from stagestack.machine.spec import Machine
from stagestack.maps.surge_error import Places, Tests
from stagestack.results.result import Result

MATCHING_STEP = 2.0
"""Percent of speed, between the matched speeds that are tried."""


def usual_matched_speed(sheet: Sheet) -> float:
    """Fixed geometry must be matched below the rating to get through part speed. Variable vanes spare it that."""
    lowering = (100 - chosen.LONG_MATCHED_SPEED) * length_share(sheet.duty) * (not sheet.duty.variable_rows)
    return float(round(100 - lowering))


def sheet_machine(sheet: Sheet, constants: object = None) -> tuple[Machine, Rated]:
    """The machine, and the usual one from which it came by a change of margin. See `Site.constants`."""
    loading, (usual, power) = chosen.USUAL_LOADING, chosen.MARGIN_LOADING
    if sheet.surge_margin is not None:
        if sheet.surge_margin > chosen.HIGHEST_MARGIN:
            raise GoalError(
                f"a surge margin of {sheet.surge_margin:g} % is out of reach: axial compressors have 10 to 30 % at "
                f"constant speed, and none has over {chosen.HIGHEST_MARGIN:g}"
            )
        loading *= np.clip(usual / sheet.surge_margin, 0.5, 2.5) ** power
    path = usual_flow_path(sheet.duty.corrected(), sheet.polytropic_efficiency, sheet.tip_radius, loading)
    if sheet.matched_speed is None:
        for speed in np.arange(usual_matched_speed(sheet), 100, MATCHING_STEP).tolist():
            with suppress(GoalError):
                rated = meet_rating(sheet, path, speed, constants)
                if rated.margin >= chosen.RATED_MARGIN[0] and rated.point.stall_margin.min() > 0:
                    return _with_real_margin(sheet, rated), rated
    rated = meet_rating(sheet, path, sheet.matched_speed or 100.0, constants)
    return _with_real_margin(sheet, rated), rated


def _with_real_margin(sheet: Sheet, rated: Rated) -> Machine:
    """With the stated margin, or else one within the range of real machines, if the stages can have it."""
    if sheet.surge_margin is not None:
        return with_margin(rated, sheet.surge_margin)
    least, most = chosen.RATED_MARGIN
    if not least <= rated.margin <= most:
        with suppress(GoalError):
            return with_margin(rated, least if rated.margin < least else most)
    return rated.compressor.machine


def _stall_words(stated: float | None, usual: float, given: float | None) -> str:
    if stated is None and (given is None or not abs(given - usual) > 0.5):
        return "Each stage stalls where usual blades would; no margin was stated."
    later = usual < (stated or given or 0)
    how = "stalls later; this fades by 80 % speed" if later else "stalls sooner; this fades by 60 % speed"
    why = "the stated one" if stated else f"the {given:.0f} % that real machines seldom {'lack' if later else 'pass'}"
    return f"Usual blades would give a margin of {usual:.0f} %. For {why}, every stage {how}."


def _matching_words(sheet: Sheet, rated: Rated) -> str:
    path, usual = rated.path, usual_matched_speed(sheet)
    where = f"At {path.speed:g} % speed"
    if path.speed != 100:
        where += f", {path.duty.flow:.4g} kg/s corrected and pressure ratio {path.duty.pressure_ratio:.4g}"
    if sheet.matched_speed is not None:
        return f"{where}, as stated."
    if path.speed != usual:
        why = f"the usual {usual:g} % would leave the rating too near stall, or out of reach"
    elif usual == 100:
        why = "that is usual with variable vanes" if sheet.duty.variable_rows else "that is usual with so few stages"
    else:
        why = "fixed geometry is usually matched below its rating"
    return f"{where}, since {why}. Give the matched speed if it is known: it sets the flow at part speed."


def _with_stated_margin(machine: Machine, stated: float, usual: float) -> Machine:
    """With the margin as a test at 100 % speed. What it changed fades as speed falls, and there it stays in doubt."""
    change = 100 * np.nan_to_num(np.log((100 + stated) / (100 + usual)))
    speeds = STRETCH_SPEEDS if change > 0 else FADE_SPEEDS
    unapplied = Schedule(speed=tuple(speeds.round(2)), value=tuple((abs(change) * (1 - FADE)).round(2)))
    deviation = np.array([chosen.TEST_ERROR["data-sheet"]])
    tests = Tests(Places.of(machine, 100.0), np.zeros(1), deviation, np.array([False]))
    return tests.stored_in(machine, unapplied)


def infer_from_sheet(sheet: Sheet, options: dict[str, Any]) -> Result:
    """The machine with its tables."""
    machine, rated = sheet_machine(sheet)
    path = rated.path
    summary = summary_table(machine, path)
    assumptions = {
        "matching": _matching_words(sheet, rated),
        **flow_path_assumptions(path, sheet.tip_radius is not None),
        "efficiency": f"{path.efficiency:.3f} polytropic in every matched stage, "
        + ("from the stated efficiency." if sheet.efficiency else "usual for this size."),
        "stall": _stall_words(sheet.surge_margin, rated.margin, summary["surge_margin_constant_speed"].item()),
        **control_assumptions(machine, scheduled=False),
    }
    tables = {"summary": summary, "stages": stage_table(path), "assumptions": assumption_table(assumptions)}
    marked = mark_inferred(machine, source="data-sheet", surge_known=sheet.surge_margin is not None)
    if sheet.surge_margin is not None:
        marked = _with_stated_margin(marked, sheet.surge_margin, rated.margin)
    return Result("inference", marked, tables, options)
