"""A schedule's tables, from fresh maps of the machine before and after."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.errors import GoalError
from stagestack.machine.fields import Schedule, value_at
from stagestack.machine.spec import Machine
from stagestack.results.result import Result, frame
from stagestack.results.text import spans
from stagestack.schedules.goal import DESIGN_SPEED, Goal
from stagestack.schedules.plant import MARGIN, NEVER_STABLE, SURGE_STAGE, Actuator
from stagestack.schedules.problem import Problem
from stagestack.schedules.switching import JUST_BELOW
from stagestack.solver.operation import SURGE_LINE_SPEEDS
from stagestack.solver.sizing import size

_SCHEMA = {
    "name": pl.String,
    "failure": pl.String,
    "least_surge_margin": pl.Float64,
    "speed": pl.Float64,
    "surge_stage": pl.Float64,
    "beyond_surge_at": pl.String,
    "unknown_at": pl.String,
}


def _with_overall(line: pl.DataFrame, speeds: int) -> pl.DataFrame:
    """A working line at some number of speeds, with the whole machine's figures on each spool's rows."""
    own = {f"overall_{name}": name for name in ("pressure_ratio", "efficiency_with_bleed")}
    missing = {name: pl.col(source) for name, source in own.items() if name not in line.columns}
    return line.with_columns(overall_flow=pl.concat([line["flow"][:speeds]] * (line.height // speeds)), **missing)


def verify(fresh: Result, goal: Goal, speeds: Array) -> None:
    """Hold the map that a user would make of the new machine to the goal, apart from all that the search solved."""
    stall_margins = fresh["working_stages"].group_by("point").agg(pl.col("stall_room").min() * 100)
    line = _with_overall(fresh["working_line"].join(stall_margins, on="point", maintain_order="left"), len(speeds))
    values = np.stack([line[demand.column].to_numpy().reshape(-1, len(speeds)).T for demand in goal.demands], axis=-1)
    missed = ~(goal.excess(speeds, values) >= 0).all(axis=1) & goal.applies(speeds)
    for demand, at in zip(goal.demands, missed.T, strict=True):
        if at.any():
            where = spans(speeds[at].round(4), speeds.round(4))
            raise GoalError(f"in a fresh map of the best schedule found, the {demand.label} falls short at {where} %")


def schedule_table(machine: Machine, knots: Array, switches: Array) -> pl.DataFrame:
    """The settings at each knot. A switching speed has two rows, as in a machine file."""
    speeds = np.union1d(knots, [*switches, *(switches - JUST_BELOW)])
    named = np.where(np.isin(speeds, switches - JUST_BELOW), np.append(speeds[1:], 0), speeds)
    compressor = size(machine)
    at, sided = compressor.conditions(named), compressor.conditions(speeds)
    columns = {f"{spool.name}_speed": at.spool_speed[spool.first_stage] for spool in machine.spool[1:]}
    for name, control in machine.controls.items():
        stepped = machine.controls[getattr(control, "follows", None) or name].positions
        columns[f"{name}_{control.key}"] = (sided if stepped else at).controls[name].round(12)
    return frame({"speed": named, **columns})


def switch_table(sides: Result, margin: str) -> pl.DataFrame:
    """A row for each switch, from a map just below and at each switching speed. Margins are the least of any spool."""
    speeds = np.array(sides.options["speeds"])
    margins = sides["working_line"][margin].to_numpy().reshape(-1, len(speeds)).min(axis=0)
    settings = size(sides.machine).conditions(speeds).controls
    rows = [
        (name, speeds[row + 1], control.key, *settings[name][row : row + 2], *margins[row : row + 2])
        for row in range(0, len(speeds), 2)
        for name, control in sides.machine.controls.items()
        if control.positions and np.ptp(settings[name][row : row + 2]) > 1e-4 * np.ptp(control.positions)
    ]
    names = ["name", "speed", "quantity", "below", "above", "surge_margin_below", "surge_margin_above"]
    return pl.DataFrame(rows, schema=names, orient="row")


def replaced_table(old: Iterable[Actuator], new: Machine, knots: Array) -> pl.DataFrame:
    """A row for each control and each side of the searched speeds on which its setting is no longer what it was."""
    rows = []
    for actuator in old:
        control, speeds = actuator.control, SURGE_LINE_SPEEDS
        if isinstance(control.setting, Schedule) and actuator.shaft_speed is None:
            corners = np.array(control.setting.speed)
            speeds = np.union1d(speeds, [*corners, *(corners - JUST_BELOW)])
        for end, outside in ((knots[0], speeds < knots[0] - 2 * JUST_BELOW), (knots[-1], speeds > knots[-1])):
            side = np.union1d(speeds[outside], end)
            before, after = (
                value_at(each.setting, actuator.own_speed(side)) for each in (control, new.controls[control.name])
            )
            differs = ~np.isclose(before, after)
            if differs[side != end].any():
                first, last = side[differs][[0, -1]].round(2)
                bounds = (
                    None if differs[0] and side[0] != end else first,
                    None if differs[-1] and side[-1] != end else last,
                )
                was = before[differs]
                rows.append((control.name, control.key, *bounds, was.min(), was.max(), after[differs][0]))
    numbers = dict.fromkeys(("from_speed", "to_speed", "least_before", "greatest_before", "after"), pl.Float64)
    return pl.DataFrame(rows, schema={"name": pl.String, "quantity": pl.String, **numbers}, orient="row")


def _stalled_and_choked(result: Result) -> pl.Series:
    """For each row of a two-point map's working line, the first stage that is both, there or at the surge point."""

    def first(stages: pl.DataFrame, points: pl.Series) -> pl.Series:
        both = (
            stages.filter(pl.col("choke_room") <= 1e-6, pl.col("stall_room") <= 1e-6)
            .group_by("point")
            .agg(pl.min("stage"))
        )
        return points.to_frame().join(both, on="point", how="left", maintain_order="left")["stage"]

    working = first(result["working_stages"], result["working_line"]["point"])
    return working.fill_null(first(result["stages"], result["points"]["point"].gather_every(2)))


def _side_by_side(before: pl.DataFrame, after: pl.DataFrame, goal: Goal, speeds: Array) -> pl.DataFrame:
    old, new = (_with_overall(line, len(speeds)) for line in (before, after))
    speed = np.tile(speeds, new.height // len(speeds))
    columns: dict[str, Any] = {"spool": new["spool"]} if "spool" in new.columns else {}
    columns |= {"speed": speed, "required_margin": value_at(goal.demands[0].level, speed)}
    sources = {
        "surge_margin": goal.demands[0].column,
        "efficiency_with_bleed": "overall_efficiency_with_bleed",
        "status": "status",
        "flow": "overall_flow",
        "pressure_ratio": "overall_pressure_ratio",
    }
    for name, source in sources.items():
        columns |= {f"{name}_before": old[source], f"{name}_after": new[source]}
    return pl.DataFrame(columns | {"evidence": new["evidence"]})


def comparison(before: Result, after: Result, goal: Goal, speeds: Array) -> pl.DataFrame:
    """The two working lines side by side, for each spool at each speed of the first."""
    table = _side_by_side(before["working_line"], after["working_line"], goal, speeds)
    return table.with_columns(stalled_and_choked_stage=_stalled_and_choked(after))


def design_comparison(before: Result, after: Result, goal: Goal) -> pl.DataFrame:
    """The two working points of each spool at design speed, where the goal need not apply."""
    row = int(np.searchsorted(SURGE_LINE_SPEEDS, DESIGN_SPEED))
    old, new = (result["fine_working_line"].gather_every(len(SURGE_LINE_SPEEDS), row) for result in (before, after))
    return _side_by_side(old, new, goal, np.array([DESIGN_SPEED])).drop("required_margin")


def design_point_table(before: Result, after: Result) -> pl.DataFrame:
    """The whole machine at design speed, whether or not that is among the schedule's speeds."""
    row = int(np.searchsorted(SURGE_LINE_SPEEDS, DESIGN_SPEED))
    old, new = (_with_overall(result["fine_working_line"], len(SURGE_LINE_SPEEDS))[row] for result in (before, after))
    return pl.DataFrame(
        {
            f"{name}_{state}": line[f"overall_{name}"]
            for name in ("flow", "pressure_ratio", "efficiency_with_bleed")
            for state, line in (("before", old), ("after", new))
        }
    )


def failure_table(problem: Problem, schedule: Array, speeds: Array) -> pl.DataFrame:
    """For no failure and then each in turn, the least surge margin over some speeds."""
    faults = problem.plant.faults
    every = replace(problem.watching(np.ones(len(faults), dtype=bool)), speeds=speeds)
    ((working, surge),) = every.read(schedule[None])
    margins = np.split(every.goal.values(working, surge)[..., 0], len(faults), axis=1)
    rows, named = [], speeds.round(4)
    for fault, readings, margin in zip(faults, np.split(working, len(faults), axis=1), margins, strict=True):
        margin = np.where(margin > NEVER_STABLE, margin, np.nan)
        row, spool = np.unravel_index(np.nan_to_num(margin, nan=np.inf).argmin(), margin.shape)
        found = bool(np.isfinite(margin[row, spool]))
        least = (margin[row, spool], named[row], readings[row, spool, SURGE_STAGE]) if found else (None,) * 3
        unstable, missing = (readings[..., MARGIN] < 0).any(axis=1), np.isnan(margin).any(axis=1)
        rows.append((fault.name, fault.words, *least, *(spans(named[at], named) or None for at in (unstable, missing))))
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row").fill_nan(None).cast({"surge_stage": pl.Int64})
