"""A solved point, as the page shows it."""

import math
import os
import shlex
import subprocess
from dataclasses import asdict
from typing import Any

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.columns import kind_of
from stagestack.explore.map_view import curve
from stagestack.explore.settings import Case, Rig, case_title, other_settings
from stagestack.explore.shown_units import shown_unit
from stagestack.explore.solve import Solved, solve_case
from stagestack.findings.others import change_basis
from stagestack.findings.verdicts import point_verdict
from stagestack.findings.words import interval_words, say, value_words
from stagestack.findings.working import change_of, margin_of
from stagestack.machine.spec import Machine
from stagestack.maps.intervals import Margins, change_columns
from stagestack.maps.margins import MARGIN, MARGIN_DEFINITIONS, REASONS
from stagestack.physics.efficiency import meaningful
from stagestack.solver.limits import Limits
from stagestack.solver.operation import Operation, by_spool
from stagestack.units import display

_FIGURES = {
    "flow": "Corrected flow",
    "pressure_ratio": "Pressure ratio",
    "efficiency": "Isentropic efficiency",
    "surge_margin_flow": "Surge margin in flow",
    "exit_flow": "Exit corrected flow",
    "mass_flow": "Mass flow",
    "rpm": "Shaft speed",
    "shaft_power": "Shaft power",
}
_LINE_POINTS, _LEAST_THROTTLE = 120, 0.02
_STAGE_COLUMNS = ("stage", "spool", "pressure_ratio", "efficiency", "incidence", "stall_room", "choke_room")
_STALLED = -1e-8
"""The `stall_room` under which the tables call a stage stalled, unless it is also something else."""
_STATUS = {
    "ok": "Stable",
    "stalled": "Stable",
    "choked": "Choked",
    "surge": "Beyond surge",
    "unreachable": "No such point",
}


def point_view(rig: Rig, case: Case) -> dict[str, Any]:
    """All that follows a slider at once: the point, its margin, its stages and its own speed line."""
    solved = solve_case(case)
    rows = solved.result["stages"].with_columns(pl.col(pl.Float64).replace([math.inf, -math.inf], None))
    stages = [_stage_view(row) for row in rows.iter_rows(named=True)]
    controls = solved.operation.lines.conditions.controls
    spools: list[dict[str, Any]] = [
        _spool_view(point, operation, rig.units)
        | _standing(point, stages)
        | {"words": margin_card(point, operation.limits, case.machine)}
        for point, operation in zip(solved.result["points"].to_dicts(), by_spool(solved.operation), strict=True)
    ]
    return {
        "settings": asdict(case.settings),
        "title": case_title(case),
        "other_settings": ", ".join(map(" ".join, other_settings(case, rig.units))),
        "controls": {name: float(value[0]) for name, value in controls.items()},
        "spools": spools,
        "stages": stages,
        "findings": list(point_verdict(solved.result)),
        "notes": [*solved.notes, *_notes(solved), spools[0]["words"]["definition"]],
        "warnings": [*solved.result.warnings, *rig.warnings],
        "command": point_command(rig, case, solved.exit_flow),
    }


def margin_card(point: dict[str, Any], limits: Limits, machine: Machine) -> dict[str, str]:
    """The words on one spool's card. The scripts only place them."""
    if point[MARGIN] is None:
        why = point["flow"] is not None and REASONS.get(str(limits.status[0]))
        size, note = "–", f"No margin: {why}." if why else ""
    else:
        margin = margin_of(point)
        size, note = value_words(margin), interval_words(margin) or "no interval: the margin is as good as the tables"
        note = f"{note[0].upper()}{note[1:]}." + f" Stage {margin.stage} sets surge." * (margin.stage is not None)
    return {
        "heading": f"Surge margin, {point['spool']}" if point.get("spool") else "Surge margin at constant speed",
        "margin": size.replace("-", "−"),
        "note": note.replace("-", "−"),
        "definition": f"The margin is {MARGIN_DEFINITIONS[MARGIN]}. Surge is by {machine.surge_criterion}.",
        "band": "Surge, 90 % interval",
    }


def _stage_view(row: dict[str, Any]) -> dict[str, Any]:
    return {name: row.get(name) for name in (*_STAGE_COLUMNS, "extrapolated")} | {
        "states": stage_states(row),
        "place": stage_place(row),
    }


def stage_states(stage: dict[str, Any]) -> list[str]:
    """All that is amiss with a stage. Its `state` names one thing only, and puts choke before stall."""
    stalled = stage["stall_room"] is not None and stage["stall_room"] < _STALLED
    return ["stalled"] * stalled + [stage["state"]] * (stage["state"] in ("choked", "turbining"))


def _standing(point: dict[str, Any], stages: list[dict[str, Any]]) -> dict[str, str]:
    """A spool's status in words, and its colour. The point's `status` too hides a stall behind choke."""
    status, low = point["status"], point[f"{MARGIN}_low"]
    stalled = any("stalled" in stage["states"] for stage in stages if stage["spool"] == point.get("spool"))
    doubtful = stalled or status == "unreachable" or (low is not None and low < 0)
    return {
        "standing": _STATUS[status] + ", a stage stalled" * (stalled and status != "surge"),
        "tone": "red" if status == "surge" else "amber" if doubtful else "green",
    }


def stage_place(stage: dict[str, Any]) -> float | None:
    """0 at stall and 1 at choke, in proportion to the two margins; negative, down to -1, in stall."""
    to_stall, to_choke = stage["stall_room"], stage["choke_room"]
    if to_stall is None or to_choke is None:
        return None
    return to_stall / (abs(to_stall) + max(to_choke, 0.0) or 1.0)


def _spool_view(point: dict[str, Any], operation: Operation, units: str) -> dict[str, Any]:
    factor = display("mass_flow", units)[1]
    limits, solved = operation.limits, point["flow"] is not None
    return {
        "name": point.get("spool"),
        "speed": point["speed"],
        "status": point["status"],
        "margin": point[MARGIN],
        "interval": None if point[f"{MARGIN}_low"] is None else [point[f"{MARGIN}_low"], point[f"{MARGIN}_high"]],
        "figures": [_figure(name, point[name], units) for name in _FIGURES],
        "point": curve([point["flow"] * factor], [point["pressure_ratio"]]) if solved else curve([], []),
        "surge_point": curve(limits.surge_line[0] * factor, limits.surge_line[1]),
        "line": curve(*_speed_line(limits) * [[factor], [1]]),
    }


def _speed_line(limits: Limits) -> Array:
    """Flows and pressure ratios of a lone line, from surge to a ratio of 1. Past choke it is vertical."""
    surge = np.nan_to_num(limits.surge.throttle[0], nan=_LEAST_THROTTLE)
    if limits.surge.never_stable[0]:
        return np.empty((2, 0))
    throttle = np.linspace(surge, max(surge, 1.0), _LINE_POINTS)
    state = limits.lines.at(throttle, np.zeros(_LINE_POINTS, dtype=np.intp))
    flow, ratio = np.append(state.flow, state.flow[-1]), np.append(state.pressure_ratio, 0.0)
    if not (ratio > 1).any():
        return np.empty((2, 0))
    end = np.flatnonzero(ratio > 1)[-1] + 1
    foot = np.interp(1.0, ratio[[end, end - 1]], flow[[end, end - 1]])
    return np.stack([np.append(flow[:end], foot), np.append(ratio[:end], 1.0)])


def _figure(column: str, value: float | None, units: str) -> dict[str, Any]:
    """A value in the unit in which it is shown, with enough decimals for four or five figures."""
    kind = kind_of(column)
    unit = shown_unit(kind, units)
    if kind == "power" and units == "si":
        unit |= {"sign": "kW", "factor": 1e-3}
    value = None if value is None else value * unit["factor"]
    places = {"efficiency": 4, "surge_margin_flow": 1}.get(column)
    if places is None:
        places = min(max(3 - math.floor(math.log10(abs(value or 1.0))), 0), 6)
    return {"column": column, "label": _FIGURES[column], "value": value, "places": places, "sign": unit["sign"]}


def _notes(solved: Solved) -> list[str]:
    points, stages, notes = solved.result["points"], solved.result["stages"], []
    if "unreachable" in points["status"]:
        notes.append("There is no such point: the speed line ends before this throttle.")
    if "surge" in points["status"]:
        notes.append("Beyond surge the values are those of the steady model, which a real machine would not hold.")
    if numbers := stages.filter("extrapolated")["stage"].to_list():
        notes.append(f"Extrapolated (*): stage{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}.")
    if points.height > 1 and not np.isnan(solved.operation.throttle[0]):
        state = solved.operation.state
        efficiency = meaningful(state.efficiency, state.pressure_ratio)[0]
        told = "" if np.isnan(efficiency) else f", efficiency {efficiency:.4f}"
        notes.append(f"All spools together: pressure ratio {state.pressure_ratio[0]:.4g}{told}.")
    return notes


def point_command(rig: Rig, case: Case, exit_flow: float) -> str:
    """The command that gives the same point, quoted for this computer's shell."""
    settings = case.settings
    words = ["stagestack", "point", str(rig.source or "MACHINE"), "--speed", f"{settings.speed:.12g}"]
    words += ["--exit-flow", f"{exit_flow:.8g}"]
    if settings.inlet_temperature != rig.machine.inlet.temperature:
        words += ["--inlet-temperature", f"{settings.inlet_temperature:.12g}"]
    for name, value in settings.hold.items():
        words += ["--set", f"{name}={value:.12g}"]
    for name, value in rig.options.items():
        words += [f"--{name.replace('_', '-')}", str(value)]
    words += ["--units", rig.units] * (rig.units != "si")
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _margins(case: Case) -> Margins:
    """One for each spool."""
    solved = solve_case(case)
    points, controls = solved.result["points"], solved.operation.lines.conditions.controls
    settings = {name: np.repeat(value, points.height) for name, value in controls.items()}
    return Margins.at(case.machine, points["speed"].to_numpy(), points[MARGIN].to_numpy(), settings)


def change_view(pinned: Case, case: Case) -> dict[str, Any]:
    """For each spool, the change with its interval and its words; and what the intervals rest on."""
    before, after = _margins(pinned), _margins(case)
    rows = change_columns(before, after).iter_rows(named=True)
    changes = [change_of(row, "from the pinned case") for row in rows]
    return {
        "spools": [each and {"change": each.value, "interval": each.interval, "words": say(each)} for each in changes],
        "basis": [say(each) for each in change_basis([(before, after)])],
    }
