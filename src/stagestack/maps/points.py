"""Single operating points, named by speed and one other quantity."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import polars as pl

from stagestack.arrays import Array, Index
from stagestack.errors import InputError
from stagestack.files.machine_file import MachineSource, as_machine
from stagestack.machine.spec import Machine
from stagestack.machine.speeds import corrected_speed, corrected_speeds, is_shaft_speed
from stagestack.maps.solve import check_size
from stagestack.maps.tabulate import Tables, interval_table, join_tables, point_tables
from stagestack.results.result import Result, frame
from stagestack.solver.compressor import Compressor
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.operation import Operation, by_spool
from stagestack.solver.sizing import size
from stagestack.solver.stack import CHUNK

QUANTITIES = ("flow", "exit_flow", "pressure_ratio")
_LINES_AT_ONCE = 500


def locate(compressor: Compressor, speed: Array, targets: dict[str, Array]) -> Iterator[tuple[Index, Operation]]:
    """Find points of the whole machine, a batch at a time, each with its places in the input.

    `targets` holds some of `QUANTITIES`; each point has a number in one of them and NaN in the others.
    """
    speeds, line = np.unique(speed, return_inverse=True)
    for first in range(0, len(speeds), _LINES_AT_ONCE):
        lines = Lines(compressor, compressor.conditions(speeds[first : first + _LINES_AT_ONCE]))
        places = np.flatnonzero((line >= first) & (line < first + _LINES_AT_ONCE))
        throttle = np.full(len(places), np.nan)
        for quantity, target in targets.items():
            given = ~np.isnan(target[places])
            if given.any():
                throttle[given] = lines.throttle_for(quantity, target[places[given]], line[places[given]] - first)
        whole = Operation(Limits(lines), throttle, line[places] - first)
        for start in range(0, len(places), CHUNK):  # with several spools, each point has speed lines of its own
            yield places[start : start + CHUNK], whole.take(slice(start, start + CHUNK))


def whole_choke(machine: Machine, speed: float) -> tuple[int, float]:
    """The stage that chokes first, on whichever spool, and the machine's inlet flow when it does."""
    compressor = size(machine)
    lines = Lines(compressor, compressor.conditions(speed))
    return int(lines.choke_stage[0]), float(lines.choke_flow[0])


def solve_points(
    machine: MachineSource, *, speed: Any, flow: Any = None, exit_flow: Any = None, pressure_ratio: Any = None
) -> Result:
    """Solve points by `speed` and one of `flow`, `exit_flow` and `pressure_ratio`: numbers or sequences.

    A speed is corrected, in percent, or the shaft's own, as `"3600 rpm"`. Where a pressure ratio occurs twice, the
    point nearer to choke is taken. The result has the tables `points` and `stages`, and `rows` and `bleeds` where the
    machine has them.
    """
    machine = as_machine(machine)
    given = {k: v for k, v in zip(QUANTITIES, (flow, exit_flow, pressure_ratio), strict=True) if v is not None}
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

    options = {
        name: pl.Series(values).fill_nan(None).to_list() for name, values in {"speed": speeds, **targets}.items()
    }
    return points_result(machine, locate(size(machine), speeds, targets), options)


def points_result(machine: Machine, located: Iterable[tuple[Index, Operation]], options: dict[str, Any]) -> Result:
    """The result for points of the whole machine, as `locate` yields them."""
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
