"""The performance map: speed lines, limits, the working line and the start-up mismatch."""

from numbers import Integral

import numpy as np
import polars as pl

from stagestack.arrays import Array, Index
from stagestack.errors import InputError, keeping_warnings
from stagestack.files.machine_file import MachineSource, as_machine
from stagestack.machine.arguments import number
from stagestack.machine.spec import Machine
from stagestack.machine.speeds import Speeds, corrected_speeds
from stagestack.maps.control_line import checked_margin, control_line_tables
from stagestack.maps.tabulate import (
    Tables,
    join_tables,
    limit_table,
    margin_table,
    overall_columns,
    point_tables,
    with_spool,
)
from stagestack.physics.gas import STANDARD_TEMPERATURE
from stagestack.results.result import Result, frame, with_meaningful_efficiency
from stagestack.solver import roots
from stagestack.solver.compressor import Compressor
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines, pressure_ratio
from stagestack.solver.operation import SURGE_LINE_SPEEDS, Operation, by_spool, operate_on
from stagestack.solver.sizing import size
from stagestack.solver.walks import Walk, spread
from stagestack.solver.working_line import WorkingLine, size_working_line

DEFAULT_SPEEDS = (50.0, 60.0, 70.0, 80.0, 90.0, 95.0, 100.0, 105.0)
DEFAULT_POINTS = 30
STARTUP_SPEEDS = np.arange(10.0, 101.0, 5.0)
_SHORT_FALL = 0.9
"""A line that compresses nowhere is followed to this share of its highest pressure ratio, unless a floor is given."""
_NEAR_SHUT_OFF = (0.04, 50.0)
"""No line starts below this throttle. Under this percent speed, that throttle falls in proportion."""
MAX_SPEEDS = 2000
MAX_LOAD = 6_000_000
"""Points times the machine's weight, in one run. `tools/checks/memory_limit.py` shows that so much fits in 4 GB."""


def map_speeds(speeds: Speeds, machine: Machine, *, rest: bool = False) -> Array:
    """The speeds of a map's lines: rising, and each once."""
    asked = np.unique(corrected_speeds(speeds, machine, rest=rest))
    if len(asked) > MAX_SPEEDS:
        raise InputError(f"{len(asked)} speeds is beyond the limit of {MAX_SPEEDS}")
    return asked


def most_points(machine: Machine) -> int:
    """How many fit in memory. A machine's weight follows what its tables hold for each point."""
    stages = sum(1 if stage.model in ("table", "design-point") else 5 for stage in machine.stage)
    return MAX_LOAD // (4 + stages + len(machine.bleed) + 10 * len(machine.spool))


def check_size(machine: Machine, points: int) -> None:
    """Refuse a run that would not fit in memory."""
    if points > (most := most_points(machine)):
        raise InputError(f"{points:,} points is too many: the limit is {most:,} points for this machine")


@keeping_warnings()
def solve_map(
    machine: MachineSource,
    *,
    speeds: Speeds | None = None,
    points: int = DEFAULT_POINTS,
    min_pressure_ratio: float = 1.0,
    control_margin: float | None = None,
) -> Result:
    """Solve a machine's map.

    Each speed (corrected, in percent, or the shaft's own, as `"3600 rpm"`) gets `points` points, from surge down to
    `min_pressure_ratio`. A ratio under 1 carries the lines on into windmilling, and speed 0 is the locked rotor.
    `control_margin` (percent) adds the table `control_line`, at that much more flow than at surge. The tables are
    described in `docs/reference/results.md`.
    """
    machine = as_machine(machine)
    asked = map_speeds(DEFAULT_SPEEDS if speeds is None else speeds, machine, rest=True)
    if isinstance(points, bool) or not isinstance(points, Integral) or points < 2:
        raise InputError(f"points = {points}: a speed line needs a whole number of points, at least 2")
    check_size(machine, len(asked) * int(points))
    floor = number("min_pressure_ratio", min_pressure_ratio, "ratio", 0.1, 1000)
    options = {"speeds": asked.tolist(), "points": int(points), "min_pressure_ratio": floor}
    margin = None if control_margin is None else checked_margin(control_margin)
    compressor = size(machine)
    tables = map_tables(compressor, size_working_line(compressor), asked, int(points), floor)
    if margin is not None:
        lines = control_line_tables(compressor, tables, margin)
        tables |= {name: with_meaningful_efficiency(line) for name, line in lines.items()}
        options["control_margin"] = margin
    return Result("map", machine, tables, options)


def map_tables(
    compressor: Compressor, working_line: WorkingLine, asked: Array, points: int, floor: float = 1.0
) -> Tables:
    """The tables of a map, for a compressor and working line that are already sized.

    A line is solved at each speed that was asked for, and at each speed of the surge line. Every line gets its limits
    and its working point. Only the lines that were asked for get points all along them.
    """
    speeds, spools = np.union1d(SURGE_LINE_SPEEDS, asked), compressor.spools
    whole = operate_on(Lines(compressor, compressor.conditions(speeds), whole=True), working_line, len(spools) == 1)
    # The points on the speed lines are numbered first, spool by spool, and then the working points.
    line_numbers = 1 + np.arange(len(spools) * len(asked) * points).reshape(len(spools), -1)
    working_numbers = 1 + line_numbers.size + np.arange(len(spools) * len(asked)).reshape(len(spools), -1)
    parts = []
    for working, *numbers in zip(by_spool(whole), line_numbers, working_numbers, strict=True):
        spool = working.lines.compressor
        # A spool's own map is drawn at its design inlet state, and not at the states that it meets in the machine.
        limits = whole.limits if spool is compressor else Limits(Lines(spool, spool.conditions(speeds), whole=True))
        parts.append(_spool_tables(limits, working, whole, asked, floor, *numbers))
    return join_tables(parts)


def _spool_tables(
    limits: Limits,
    working: Operation,
    whole: Operation,
    asked: Array,
    floor: float,
    line_numbers: Index,
    working_numbers: Index,
) -> Tables:
    """One spool's tables, given the numbers of the points on its speed lines and of the working points on them."""
    speeds = limits.lines.conditions.speed
    lines = np.searchsorted(speeds, asked)

    def at(some: Array, table: pl.DataFrame) -> pl.DataFrame:
        """The rows at some speeds, of a table that has a row for every line."""
        return table.filter(np.isin(speeds, some))

    # Working points at other speeds get spare numbers, which are never stored.
    numbers = working_numbers[-1] + 1 + np.arange(len(speeds))
    numbers[lines] = working_numbers
    on_lines = _speed_lines(limits, lines, len(line_numbers) // len(asked), floor)
    tables, along = _point_tables(on_lines, line_numbers, working, numbers)
    every_limit = limit_table(limits)
    surge_line = at(SURGE_LINE_SPEEDS, every_limit)
    margins = margin_table(working, surge_line)
    working_line = _with_overall(along.pop("points").hstack(margins), working, whole)

    tables["limits"] = at(asked, every_limit)
    if floor < 1 or asked[0] == 0:
        tables["windmilling"] = _windmilling(limits.lines, lines)
    tables["working_line"] = at(asked, working_line)
    tables |= {f"working_{name}": table.filter(pl.col("point") <= working_numbers[-1]) for name, table in along.items()}
    tables["controls"] = _controls(limits.lines, lines)
    tables["startup"] = _startup(at(np.union1d(STARTUP_SPEEDS, asked), working_line), along["stages"])
    tables["fine_limits"] = surge_line
    tables["fine_working_line"] = at(SURGE_LINE_SPEEDS, working_line).drop("point")
    return tables


def _with_overall(table: pl.DataFrame, working: Operation, whole: Operation) -> pl.DataFrame:
    """A spool's working points, with the whole machine's performance if it has other spools."""
    if working is whole:
        return table
    overall, names = overall_columns(whole.state), ("speed", "pressure_ratio", "efficiency", "efficiency_with_bleed")
    return table.with_columns(pl.Series(f"overall_{name}", overall[name]).fill_nan(None) for name in names)


def _point_tables(first: Operation, numbers: Index, second: Operation, later: Index) -> tuple[Tables, Tables]:
    """The tables of two sets of points. They are solved in one pass if they lie on the same lines."""
    if first.limits is not second.limits:
        return point_tables(first, numbers), point_tables(second, later)
    both = Operation(first.limits, np.append(first.throttle, second.throttle), np.append(first.line, second.line))
    tables = point_tables(both, np.append(numbers, later))
    ends = {name: table.height // len(both.line) * len(numbers) for name, table in tables.items()}
    return {n: t[: ends[n]] for n, t in tables.items()}, {n: t[ends[n] :] for n, t in tables.items()}


def _speed_lines(limits: Limits, line: Index, points: int, floor: float) -> Operation:
    """Points from surge down to the pressure ratio `floor`."""
    lines, scan = limits.lines, limits.lines.scan_of(line)
    start, top = _first_points(limits, line, scan)
    stop = _last_points(lines, line, scan, start, top, floor)
    mostly_windmilling = top - 1 < 1 - floor
    throttle = spread(scan, start, stop, np.linspace(0, 1, points), log=mostly_windmilling)
    throttle[:, 0], throttle[:, -1] = start, stop
    if lines.conditions.speed[line[0]] == 0:  # a locked rotor has no top: its line rises to a ratio of 1 at no flow
        throttle[0] = _locked_rotor(lines, line[0], floor if floor < 1 else _SHORT_FALL, points)
    return Operation(limits, throttle.ravel(), np.repeat(line, points))


def _first_points(limits: Limits, line: Index, scan: Walk) -> tuple[Array, Array]:
    """Throttle and pressure ratio at surge; or at the top of a line that has no surge point at which it compresses."""
    grid, ratio = scan.grid, scan.table(pressure_ratio)
    least_throttle, full_speed = _NEAR_SHUT_OFF
    clear = grid > least_throttle * np.minimum(limits.lines.conditions.speed[line, None] / full_speed, 1)
    highest = np.arange(len(line)), np.where(clear, ratio, 0).argmax(axis=1)
    surge, surge_ratio = limits.surge.throttle[line], limits.at_surge.pressure_ratio[line]
    usable = (surge_ratio > 1) & ~limits.surge.never_stable[line]
    return np.where(usable, surge, grid[highest]), np.where(usable, surge_ratio, ratio[highest])


def _last_points(lines: Lines, line: Index, scan: Walk, start: Array, top: Array, floor: float) -> Array:
    """The throttle at the floor. A line that starts below it ends at a lower ratio, and none goes beyond its foot."""
    target = np.where(top > floor, floor, np.where(top > 1, 1.0, _SHORT_FALL * top))

    def shortfall(throttle: Array, rows: Index) -> Array:
        return np.log(target[rows] / lines.at(throttle, line[rows]).pressure_ratio)

    # The scan may miss the very top of the line, so the start stands in for all that lies before it.
    before = scan.grid <= start[:, None]
    heights = np.log(target[:, None] / np.where(before, top[:, None], scan.table(pressure_ratio)))
    stop = roots.last_root(shortfall, np.where(before, start[:, None], scan.grid), heights)
    return np.where(stop > start, stop, lines.end[line])


def _locked_rotor(lines: Lines, line: int, floor: float, points: int) -> Array:
    """Throttles at equal steps of exit flow, from next to none up to a pressure ratio."""
    one, every = np.array([line]), np.full(points, line)
    stop = np.fmin(lines.throttle_for("pressure_ratio", np.array([floor]), one), lines.end[one])
    steps = lines.at(stop, one).exit_flow * np.arange(1, points + 1) / points
    return np.append(lines.throttle_for("exit_flow", steps, every)[:-1], stop)


def _windmilling(lines: Lines, line: Index) -> pl.DataFrame:
    """Where each line needs no torque. At rest that is at no flow, and a fast line chokes before it gets there."""
    speed, shaft = lines.conditions.speed[line], lines.compressor.slots[0]
    blade_energy = (shaft.own_shaft * shaft.stage.radius * np.maximum(speed, 1.0) / 100) ** 2 * STANDARD_TEMPERATURE
    state = lines.at(lines.search(lambda s, rows: -s.shaft_power / (s.mass_flow * blade_energy[rows]), line), line)
    flow, ratio = np.where(speed == 0, 0.0, state.flow), np.where(speed == 0, 1.0, state.pressure_ratio)
    status = np.where(np.isnan(flow), "unreachable", "ok")
    return with_spool(
        frame({"speed": speed, "flow": flow, "pressure_ratio": ratio, "status": status}), lines.compressor
    )


def _controls(lines: Lines, line: Index) -> pl.DataFrame:
    controls, conditions = lines.compressor.controls, lines.conditions
    rows = [(conditions.speed[i], c.name, conditions.controls[c.name][i], c.key) for i in line for c in controls]
    schema = {"speed": pl.Float64, "name": pl.String, "value": pl.Float64, "quantity": pl.String}
    return with_spool(pl.DataFrame(rows, schema=schema, orient="row"), lines.compressor)


def _startup(line: pl.DataFrame, stages: pl.DataFrame) -> pl.DataFrame:
    keys = [name for name in ("spool", "speed") if name in line.columns]
    own = (
        "stage",
        "phi",
        "phi_over_design",
        "state",
        "incidence",
        "stall_room",
        "choke_room",
        "extrapolated",
        "stall_depth",
    )
    shared = [name for name in ("status", "overall_speed") if name in line.columns]
    joined = line.select("point", *keys, *shared).join(
        stages.select("point", *own), on="point", maintain_order="left_right"
    )
    return joined.select(*keys, *own, *shared)
