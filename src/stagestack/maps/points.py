"""Single operating points, named by speed and one other quantity, or listed in a file."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from stagestack.arrays import Array, Index
from stagestack.errors import InputError, OnNote, keeping_warnings, tell
from stagestack.files.machine_file import MachineSource, as_machine
from stagestack.files.points.reader import Points, read_points
from stagestack.files.points.times import iso_times
from stagestack.files.table_options import TableOptions, is_table_file
from stagestack.machine.fields import SPEED_RANGE
from stagestack.machine.measured import setting_column
from stagestack.machine.spec import Machine
from stagestack.machine.speeds import corrected_speed, corrected_speeds, is_shaft_speed
from stagestack.maps.rig_points import Throttles, located, row_conditions
from stagestack.maps.solve import check_size, most_points
from stagestack.maps.tabulate import Tables, interval_table, join_tables, point_tables
from stagestack.results.result import Result, frame
from stagestack.solver.lines import Lines
from stagestack.solver.operation import Operation, by_spool
from stagestack.solver.sizing import size

QUANTITIES = ("flow", "exit_flow", "pressure_ratio")


def whole_choke(machine: Machine, speed: float) -> tuple[int, float]:
    """The stage that chokes first, on whichever spool, and the machine's inlet flow when it does."""
    compressor = size(machine)
    lines = Lines(compressor, compressor.conditions(speed))
    return int(lines.choke_stage[0]), float(lines.choke_flow[0])


def solve_points(
    machine: MachineSource,
    *,
    speed: Any = None,
    flow: Any = None,
    exit_flow: Any = None,
    pressure_ratio: Any = None,
    file: str | Path | None = None,
    options: TableOptions | None = None,
    on_note: OnNote = None,
) -> Result:
    """Solve points by `speed` and one of `flow`, `exit_flow` and `pressure_ratio`: numbers or sequences.

    A speed is corrected, in percent, or the shaft's own, as `"3600 rpm"`. Where a pressure ratio occurs twice, the
    point nearer to choke is taken. The result has the tables `points` and `stages`, and `rows` and `bleeds` where the
    machine has them.

    In place of those arguments, `file` names a table of points or a log. Each row is solved at its own inlet state,
    vanes and bleeds. `options` say how to read the file, and `on_note` is called with each sentence on how it was read.
    """
    machine = as_machine(machine)
    given = {k: v for k, v in zip(QUANTITIES, (flow, exit_flow, pressure_ratio), strict=True) if v is not None}
    if (speed is None) == (file is None) or (given and file is not None):
        raise InputError("give speed with one of flow, exit_flow and pressure_ratio, or else a file")
    if is_table_file(file, options, "file"):
        return _solve_file(file, machine, options, on_note)
    if isinstance(speed, str | list | tuple):
        listed = [speed] if isinstance(speed, str) else speed
        speed = [corrected_speed(each, machine, rest=True) if is_shaft_speed(each) else each for each in listed]
    try:
        arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(v, dtype=float)) for v in (speed, *given.values())))
    except (TypeError, ValueError) as error:
        raise InputError(f"speed and {' and '.join(given)} must be numbers, or sequences of equal length") from error
    speeds, *columns = (array.ravel() for array in arrays)
    check_size(machine, len(speeds))
    corrected_speeds(np.unique(speeds), machine, rest=True)
    targets = dict(zip(given, columns, strict=True))
    named = sum((~np.isnan(column) for column in columns), np.zeros(len(speeds), dtype=int))
    if (named != 1).any():
        raise InputError(f"point {np.argmax(named != 1) + 1}: give exactly one of flow, exit_flow and pressure_ratio")
    for quantity, column in targets.items():
        bad = (column < 1e-9) | (column > 1e9)
        if bad.any():
            raise InputError(
                f"point {np.argmax(bad) + 1}: {quantity} = {column[bad][0]:g}: must be between 1e-9 and 1e9"
            )

    asked = {name: pl.Series(values).fill_nan(None).to_list() for name, values in {"speed": speeds, **targets}.items()}
    compressor = size(machine)
    found = located(compressor, compressor.conditions(speeds), _throttles(targets, len(speeds)))
    return points_result(machine, found, asked)


def _throttles(targets: dict[str, Array], count: int) -> Throttles:
    """From some of `QUANTITIES`, each of which is NaN at the points that it does not name."""
    flow, exit_flow, ratio = (targets.get(name, np.full(count, np.nan)) for name in QUANTITIES)
    return Throttles(exit_flow, flow / ratio, flow, ratio)


@keeping_warnings()
def _solve_file(path: str | Path, machine: Machine, options: TableOptions | None, on_note: OnNote) -> Result:
    """Each row solved at its own inlet state and settings. The points keep those, and a log's times."""
    most = most_points(machine)
    extras = ("exit_flow", "time")
    points = read_points(path, ("speed",), extras, options=options, machine=machine, on_lines=False, most_rows=most)
    given, columns, notes = _targets(points), points.columns, points.notes
    throttles = _throttles(given, len(points.lines))
    if not np.isnan(throttles.flow_over_ratio).all():
        notes = [*notes, "A row with both flow and pressure ratio is solved at equal pressure ratio over flow."]
    compressor = size(machine)
    conditions = row_conditions(compressor, columns)
    asked = points.table(["speed", *given]).to_dict(as_series=False)
    result = points_result(machine, located(compressor, conditions, throttles), asked)
    table = result["points"]
    rows = table["point"] - 1
    times = [] if points.time is None else [iso_times(points.time)[rows]]
    table = table.select("point", *times, pl.exclude("point"))
    settings = [
        pl.Series(column + "_setting" * (column in table.columns), conditions.controls[name][rows.to_numpy()])
        for name in machine.controls
        if (column := setting_column(name)) in columns
    ]
    tell(on_note, notes)
    return replace(result, tables={**result.tables, "points": table.hstack(settings)})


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


def points_result(machine: Machine, located: Iterable[tuple[Index, Operation]], options: dict[str, Any]) -> Result:
    """The result for points of the whole machine, as `rig_points.located` yields them."""
    parts = (_with_limits(operation, places + 1) for places, whole in located for operation in by_spool(whole))
    tables = {name: _by_point(table) for name, table in join_tables(parts).items()}
    return Result("points", machine, tables, options)


def _by_point(table: pl.DataFrame) -> pl.DataFrame:
    """Sorted a column at a time, which empties `table`: `DataFrame.sort` would take three times its memory."""
    order = table.select(pl.arg_sort_by("point", maintain_order=True)).to_series()
    return pl.DataFrame([table.drop_in_place(name).gather(order) for name in table.columns])


def _with_limits(operation: Operation, numbers: Index) -> Tables:
    """The point tables, with the limits of each point's speed line so that its status explains itself."""
    tables = point_tables(operation, numbers)
    limits, line = operation.limits, operation.line
    around = {
        "surge_margin_constant_speed": operation.constant_speed_margin,
        "surge_flow": limits.at_surge.flow[line],
        "surge_pressure_ratio": limits.at_surge.pressure_ratio[line],
        "choke_flow": limits.lines.choke_flow[line],
        "choke_stage": limits.lines.choke_stage[line],
        "surge_criterion": np.full(len(line), limits.lines.compressor.machine.surge_criterion),
    }
    return tables | {"points": tables["points"].hstack(frame(around)).hstack(interval_table(operation))}
