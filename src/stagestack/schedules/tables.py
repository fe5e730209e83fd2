"""A schedule's tables, from fresh maps of the machine before and after."""

from typing import Any

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.errors import GoalError
from stagestack.machine.fields import value_at
from stagestack.machine.spec import Machine
from stagestack.results.result import Result, frame
from stagestack.results.text import spans
from stagestack.schedules.goal import DESIGN_SPEED, Goal
from stagestack.schedules.switching import JUST_BELOW
from stagestack.solver.operation import SURGE_LINE_SPEEDS
from stagestack.solver.sizing import size


def _with_overall(line: pl.DataFrame, speeds: int) -> pl.DataFrame:
    """A working line at some number of speeds, with the whole machine's figures on each spool's rows."""
    own = {f"overall_{name}": name for name in ("pressure_ratio", "efficiency_with_bleed")}
    missing = {name: pl.col(source) for name, source in own.items() if name not in line.columns}
    return line.with_columns(overall_flow=pl.concat([line["flow"][:speeds]] * (line.height // speeds)), **missing)


def verify(fresh: Result, goal: Goal, speeds: Array) -> None:
    """Hold the map that a user would make of the new machine to the goal, apart from all that the search solved."""
    rooms = fresh["working_stages"].group_by("point").agg(pl.col("stall_room").min() * 100)
    line = _with_overall(fresh["working_line"].join(rooms, on="point", maintain_order="left"), len(speeds))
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


def comparison(before: Result, after: Result, goal: Goal, speeds: Array) -> pl.DataFrame:
    """The two working lines side by side, for each spool at each speed of the first."""
    old, new = (_with_overall(result["working_line"], len(speeds)) for result in (before, after))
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
    return pl.DataFrame(columns | {"evidence": new["evidence"], "stalled_and_choked_stage": _stalled_and_choked(after)})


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
