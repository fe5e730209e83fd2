"""A user's list of operating points."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.errors import InputError, keeping_warnings
from stagestack.files.points.reader import Points, read_points
from stagestack.files.points.times import iso_times
from stagestack.files.table_options import TableOptions
from stagestack.machine.fields import SPEED_RANGE
from stagestack.machine.measured import setting_column
from stagestack.machine.spec import Machine
from stagestack.maps.points import QUANTITIES, points_result
from stagestack.maps.rig_points import Throttles, located, rig_conditions
from stagestack.maps.solve import most_points
from stagestack.results.result import Result
from stagestack.solver.sizing import size


@keeping_warnings()
def solve_point_file(
    path: str | Path, machine: Machine, options: TableOptions | None = None
) -> tuple[Result, list[str]]:
    """Each row solved at its own inlet state and settings, and the notes. The points keep those, and a log's times."""
    most = most_points(machine)
    extras = ("exit_flow", "time")
    points = read_points(path, ("speed",), extras, options=options, machine=machine, on_lines=False, most_rows=most)
    given, columns, notes = _targets(points), points.columns, points.notes
    nothing = np.full(len(points.lines), np.nan)
    flow, exit_flow, ratio = (given.get(name, nothing) for name in QUANTITIES)
    if not np.isnan(flow / ratio).all():
        notes = [*notes, "A row with both flow and pressure ratio is solved at equal pressure ratio over flow."]
    settings = {name: columns[setting_column(name)] for name in machine.controls if setting_column(name) in columns}
    compressor, state = size(machine), (columns.get(f"inlet_{kind}", nothing) for kind in ("temperature", "pressure"))
    conditions = rig_conditions(compressor, columns["speed"], next(state), next(state), settings)
    asked = points.table(["speed", *given]).to_dict(as_series=False)
    found = located(compressor, conditions, Throttles(exit_flow, flow / ratio, flow, ratio))
    result = points_result(machine, found, asked)
    table = result["points"]
    rows = table["point"] - 1
    times = [] if points.time is None else [iso_times(points.time)[rows]]
    held = {setting_column(name): conditions.controls[name][rows.to_numpy()] for name in settings}
    table = table.select("point", *times, pl.exclude("point"))
    table = table.hstack([pl.Series(name + "_setting" * (name in table.columns), held[name]) for name in held])
    return replace(result, tables={**result.tables, "points": table}), notes


def _targets(points: Points) -> dict[str, Array]:
    """What names each point beside its speed: just one quantity, unless the table is a log."""
    speed = points.columns["speed"]
    given = {name: points.columns[name] for name in QUANTITIES if name in points.columns}
    if not given:
        raise InputError(f"{points.source}: needs a column of flow, exit_flow or pressure_ratio beside speed")
    counts = np.isfinite(list(given.values())).sum(axis=0)
    for row in np.flatnonzero(counts != 1 if points.time is None else counts == 0)[:1]:
        reason = f"give exactly one of flow, exit_flow and pressure_ratio; this file has {', '.join(given)}"
        raise points.error(row, reason)
    low, high = SPEED_RANGE
    for row in np.flatnonzero((speed < low) | (speed > high))[:1]:
        raise points.error(row, f"speed = {speed[row]:g}: must be between {low:g} and {high:g} percent")
    for name, values in given.items():
        for row in np.flatnonzero((values < 1e-9) | (values > 1e9))[:1]:
            raise points.error(row, f"{name} = {values[row]:g}: must be positive, from 1e-9 to 1e9")
    return given
