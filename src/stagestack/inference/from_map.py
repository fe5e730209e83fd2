"""The result of inferring a machine from an overall map: which fit is kept, and how close it is."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from stagestack import chosen
from stagestack.arrays import Array
from stagestack.calibration.fit import Fit
from stagestack.design.keys import MOST_VARIABLE_ROWS, rounded
from stagestack.errors import InputError, warn
from stagestack.exchange.grid_lookup import Surface
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.grid_shaping import at_angle
from stagestack.inference.data_sheet import Sheet
from stagestack.inference.family import Family
from stagestack.inference.map_fit import MOST_STEPS, fit_map, predict
from stagestack.inference.map_points import MapPoints, design_guess, map_points
from stagestack.inference.tables import (
    assumption_table,
    control_assumptions,
    flow_path_assumptions,
    stage_table,
    summary_table,
)
from stagestack.machine.marks import mark_inferred
from stagestack.machine.spec import DEFAULT_SURGE_CRITERION, Machine
from stagestack.maps.surge_error import Places, Tests
from stagestack.physics.efficiency import meaningful
from stagestack.results.result import Result, frame
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.sizing import size

DOUBTFUL_FALL = 0.05
"""Fixed vanes are doubted if their fit takes this much from the flow or the work of the slowest line alone."""
DOUBTFUL_SURGE_SCATTER = 2.5
"""The usual surge criterion is doubted if the surge points scatter by this many times what was assumed."""
CLEARLY_BETTER = 20.0
"""The fall of chi-squared for which another kind of machine is assumed unasked."""
POOR_FIT = {
    "flow_error": (2.0, "flow is {:.1f} % out"),
    "efficiency_error": (3.0, "efficiency is {:.1f} points out"),
    "surge_point_error": (3.0, "the surge point is {:.1f} % out"),
}
"""Mean errors that draw a warning."""


def infer_from_map(
    grid: GridMap, known: Sheet, options: dict[str, Any], progress: Callable[[int, int], None]
) -> Result:
    """The machine with its tables. `known` has no flow, and any pressure ratio or margin places the working line."""
    rpm = known.duty.corrected_rpm
    speed_scale = grid.design_rpm / rpm if grid.design_rpm and abs(grid.design_rpm / rpm - 1) > 1e-3 else 1.0
    points = map_points(grid, speed_scale)
    if known.efficiency and np.isfinite(points.efficiency).any():
        raise InputError(f"{grid.name}: has its own efficiency; leave out efficiency")
    guess = design_guess(points, _own_design(grid, speed_scale), options["pressure_ratio"], known.surge_margin)
    duty = replace(known.duty, pressure_ratio=rounded(guess.pressure_ratio, 5)).with_corrected_flow(guess.flow)
    sheet = replace(known, duty=duty, efficiency=known.efficiency or guess.efficiency)
    fitted = points.thinned()
    family, fit = _best_fit(sheet, fitted, options["variable_rows"] is None, progress)
    machine, path = family.machine(fit.logs), family.flow_path(family.split(fit.logs)[0])
    scores = _scores(machine, points, fitted.speeds)
    errors = scores["errors"].row(0, named=True)
    _warn_if_poor(errors, machine)
    assumptions = flow_path_assumptions(path, known.tip_radius is not None) | {
        "working line": f"A fixed nozzle through the 100 % line at {guess.reason}.",
        "efficiency": "Fitted to the map's."
        if guess.efficiency
        else f"The map has none: about {path.efficiency:.3f} polytropic in every stage, "
        + ("from the stated efficiency." if known.efficiency else "usual for this size."),
        "stall": "Fitted to the map's surge line, or else the tops of its speed lines, by the "
        f"{machine.surge_criterion} criterion.",
        **control_assumptions(machine, scheduled=True),
    }
    if speed_scale != 1:
        assumptions["speed"] = f"100 % is {rpm:.6g} rpm corrected, and not the map's {grid.design_rpm:.6g}."
    tables = {"summary": summary_table(machine, path), "stages": stage_table(path), **scores}
    tables["assumptions"] = assumption_table(assumptions)
    source = grid.files[0].name if grid.files else grid.name
    marked = mark_inferred(
        machine,
        source="map",
        name="".join(filter(str.isprintable, source))[:200] or None,
        least_speed=points.speeds[0],
        most_speed=points.speeds[-1],
        surge_known=bool(points.surges.any()),
        **{name: min(round(errors[name], 2), 1000) for name in POOR_FIT if errors[name] is not None},
    )
    return Result("inference", _surge_tests(marked, points).stored_in(marked), tables, {"map": source} | options)


def _surge_tests(machine: Machine, points: MapPoints) -> Tests:
    """The most throttled point of each of the map's lines, beside the machine's surge point."""
    compressor, first = size(machine), np.diff(points.line, prepend=-1) > 0
    conditions = compressor.conditions(points.speeds)
    flow, ratio = Limits(Lines(compressor, conditions)).surge_line
    error = np.log((points.pressure_ratio / points.flow)[first] * flow / ratio)
    deviation = np.where(points.surges, chosen.TEST_ERROR["last-stable-point"], chosen.TEST_ERROR["stable-point"])
    return Tests(Places.under(machine, conditions), error, deviation, ~points.surges)


def _own_design(grid: GridMap, speed_scale: float) -> tuple[float, float] | None:
    """The flow and pressure ratio of the map's design point, if it has one at 100 % speed."""
    if grid.design is None or abs(grid.design.speed * speed_scale - 100) > 0.5:
        return None
    single = at_angle(grid)
    flow, ratio, _ = Surface(single, single.planes[0]).section(grid.design.speed)(np.array([grid.design.line]))[:, 0]
    return flow, ratio


def _best_fit(
    sheet: Sheet, points: MapPoints, vanes_unknown: bool, progress: Callable[[int, int], None]
) -> tuple[Family, Fit]:
    """The usual machine's fit, unless it is strained and another kind of machine fits clearly better.

    The others have variable rows, if nothing was said of vanes, and a surge line drawn at the first stall.
    """
    rows = min(round(chosen.VARIABLE_SHARE * (sheet.duty.stages or 0)), MOST_VARIABLE_ROWS) * vanes_unknown
    total = MOST_STEPS * (2 + bool(rows))
    family, fit = fit_map(sheet, points, DEFAULT_SURGE_CRITERION, lambda step: progress(step, total))
    if rows and (fit.scatter[0] > 1.5 or family.part_speed_fall(fit.logs, points.speeds) > DOUBTFUL_FALL):
        variable = replace(sheet, duty=replace(sheet.duty, variable_rows=rows))
        rival = fit_map(variable, points, DEFAULT_SURGE_CRITERION, lambda step: progress(MOST_STEPS + step, total))
        if rival[1].badness < fit.badness - CLEARLY_BETTER:
            sheet, (family, fit) = variable, rival
    if fit.scatter[2] > DOUBTFUL_SURGE_SCATTER:
        rival = fit_map(sheet, points, "first-stall", lambda step: progress(total - MOST_STEPS + step, total))
        if rival[1].badness < fit.badness - CLEARLY_BETTER:
            family, fit = rival
    progress(total, total)
    return family, fit


def _scores(machine: Machine, points: MapPoints, fitted: Array) -> dict[str, pl.DataFrame]:
    """`errors`, `lines` and `points`, for the machine as it is written and every useful point of the map."""
    compressor = size(machine)
    found = predict(compressor, compressor.conditions(points.speeds), points)
    surge_flow, surge_ratio = (
        np.where(points.at_surge, each[0], np.nan) for each in (found.surge_flow, found.surge_pressure_ratio)
    )
    ratio = found.flow[0] * points.pressure_ratio / points.flow
    efficiency = meaningful(found.efficiency[0], ratio)
    table = frame(
        {
            "speed": points.speeds[points.line],
            "fitted": np.isin(points.speeds, fitted)[points.line],
            "measured_flow": points.flow,
            "measured_pressure_ratio": points.pressure_ratio,
            "measured_efficiency": points.efficiency,
            "flow": found.flow[0],
            "pressure_ratio": ratio,
            "efficiency": efficiency,
            "flow_error": 100 * (found.flow[0] / points.flow - 1),
            "efficiency_error": 100 * (efficiency - points.efficiency),
            "surge_flow_error": 100 * (surge_flow / points.flow - 1),
            "surge_point_error": 100 * (surge_ratio / surge_flow * points.flow / points.pressure_ratio - 1),
        }
    )
    missing = pl.col("flow").is_null() | (pl.Series(points.at_surge) & pl.col("surge_point_error").is_null())
    counted = table.with_columns(unsolved=missing)
    means = (pl.len().cast(pl.Int64).alias("points"), pl.col("unsolved").sum().cast(pl.Int64))
    errors = pl.col("^.*_error$").abs().mean()
    lines = counted.group_by("speed", "fitted", maintain_order=True).agg(*means, errors)
    return {"errors": counted.select(*means, errors), "lines": lines, "points": table}


def _warn_if_poor(errors: dict[str, Any], machine: Machine) -> None:
    faults = [words.format(errors[name]) for name, (limit, words) in POOR_FIT.items() if (errors[name] or 0) > limit]
    if errors["unsolved"]:
        faults.append(f"it has no answer at {errors['unsolved']} of the map's {errors['points']} points")
    if faults:
        vanes = "" if machine.vane else ", and whether the machine has variable vanes"
        warn(
            f"the inferred machine fits the map poorly: {', and '.join(faults)}. Check the number of stages, the "
            f"speed, the map's unit of flow{vanes}."
        )
