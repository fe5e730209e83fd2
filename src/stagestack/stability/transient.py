"""Surge margin while a spool speeds up or slows down."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy.optimize import brentq

from stagestack.arrays import Array, Values
from stagestack.errors import GoalError, InputError, keeping_warnings
from stagestack.files.machine_file import MachineSource, as_machine, read_columns
from stagestack.files.table_options import TableOptions, is_table_file
from stagestack.machine.arguments import number
from stagestack.machine.fields import SPEED_RANGE
from stagestack.machine.spec import Machine
from stagestack.machine.speeds import corrected_speed
from stagestack.machine.stability import INERTIA, FuelHistory
from stagestack.machine.validation import validate
from stagestack.machine.working_line import GasGenerator
from stagestack.maps.solve import map_tables
from stagestack.results.result import Result
from stagestack.solver.engine import Engine
from stagestack.solver.operation import Operation, operate
from stagestack.solver.sizing import size
from stagestack.solver.spool_motion import Instants, Motion, fuel_motion, ramp_motion
from stagestack.solver.stack import quotient
from stagestack.solver.starting import Spool
from stagestack.solver.working_line import size_working_line
from stagestack.stability.start import check_free_run, follow_spool
from stagestack.stability.transient_tables import history_tables, summary_table

RAMP_RANGE = (1e-3, 1e6)
_MAP_TABLES = ("points", "limits", "working_line", "fine_limits", "fine_working_line")


@keeping_warnings()
def solve_transient(
    machine: MachineSource,
    *,
    start: float | str | None = None,
    end: float | str | None = None,
    ramp: float | None = None,
    min_surge_margin: float | None = None,
    fuel: FuelHistory | Mapping[str, Any] | str | Path | None = None,
    actuator_lag: float = 0.0,
    inertia: float | None = None,
    turbine_inlet_temperature: float | None = None,
    tolerance: float = 1e-4,
    options: TableOptions | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Follow a change of speed, until it ends, hangs or surges.

    Give `start` and `end` (percent) with a `ramp` in seconds, or with the `min_surge_margin` that the fastest ramp must
    keep. Or give `fuel`, with the columns `time` and `fuel_flow`. With none of the three, the spool follows its own
    torques: up on the machine's starter, or down with the fuel cut. A `start` of 0 is such a start, and
    `min_surge_margin` is then one of its limits. `fuel` may be a file, which `options` say how to read.

    `inertia` and `turbine_inlet_temperature` replace the machine's; where neither gives them they are assumed, and the
    `assumptions` table says so. `docs/guides/transients.md` describes the tables.
    """
    machine = as_machine(machine)
    if is_table_file(fuel, options, "fuel"):
        fuel = read_columns(fuel, FuelHistory, options=options)
    given = {
        "ramp": (ramp, "time", *RAMP_RANGE),
        "min_surge_margin": (min_surge_margin, "percent", 0, 1000),
        "actuator_lag": (actuator_lag, "time", 0, 1000),
        "inertia": (inertia, *INERTIA),
        "turbine_inlet_temperature": (turbine_inlet_temperature, "temperature", 100, 2500),
        "tolerance": (tolerance, "ratio", 1e-6, 1e-2),
    }
    asked: dict[str, Any] = {name: number(name, *check) for name, check in given.items() if check[0] is not None}
    ends = (("start", start), ("end", end))
    asked |= {name: corrected_speed(speed, machine, rest=True) for name, speed in ends if speed is not None}
    if fuel is not None:
        asked["fuel"] = validate(FuelHistory, fuel, "fuel").model_dump(mode="json")
    free = _runs_free(machine, asked)

    hot = asked.get("turbine_inlet_temperature")
    if hot and isinstance(machine.working_line, GasGenerator):
        spec = machine.working_line.model_copy(update={"turbine_inlet_temperature": hot})
        machine = machine.model_copy(update={"working_line": spec})
    compressor = size(machine)
    line = size_working_line(compressor)
    ending: dict[str, Any]
    if free:
        spool, run = follow_spool(compressor, line, asked, progress or (lambda done, total: None))
        engine, motion, drive = spool.engine, run.motion, partial(_free_drive, spool)
        batches = [motion.at(motion.time)]
        ending = {"outcome": run.outcome, "self_sustaining_speed": run.self_sustaining_speed, "cause": run.hung_cause}
    else:
        low, high = SPEED_RANGE if fuel is not None else sorted((asked["start"], asked["end"]))
        every = np.linspace(low, high, int(np.ceil(high - low)) + 1)
        steady = operate(compressor, line, compressor.conditions(every))
        engine = Engine.of(steady, hot, asked.get("inertia"))
        motion, ramp = _motion(steady, engine, asked)
        (batches, outcome), drive = _follow(motion), partial(_drive, engine)
        ending = {"outcome": outcome, "ramp": ramp}

    speeds = np.concatenate([batch.whole.lines.conditions.speed for batch in batches])
    tens = np.arange(np.floor(speeds.min() / 10 + 1e-6), np.ceil(speeds.max() / 10 - 1e-6) + 1)
    around = map_tables(compressor, line, np.unique(np.clip(10 * tens, *SPEED_RANGE)), 30)
    tables = history_tables(batches, drive, around["fine_limits"], motion.lag > 0)
    tables["summary"] = summary_table(tables["transient"], engine, **ending)
    tables["assumptions"] = pl.DataFrame({"assumption": pl.Series(list(engine.assumptions.values()), dtype=pl.String)})
    return Result("transient", machine, tables | {name: around[name] for name in _MAP_TABLES}, asked)


def _runs_free(machine: Machine, options: dict[str, Any]) -> bool:
    """Whether the options ask for a spool that follows its own torques. They are refused if they ask for no one run."""
    ways = [way for way in ("ramp", "min_surge_margin", "fuel") if way in options]
    start, end = options.get("start"), options.get("end")
    if start == 0 and machine.starter is None:
        check_free_run(machine, 0.0, 100.0)
    if 0 in (start, end) and ways not in ([], ["min_surge_margin"]):
        raise InputError("a run from rest or down to rest takes as long as its torques give it: drop ramp and fuel")
    if len(ways) > 1 or (not ways and (start is None or end is None or (end > start and machine.starter is None))):
        raise InputError("give exactly one of ramp, min_surge_margin and fuel")
    if ways == ["fuel"]:
        if end is not None:
            raise InputError("a fuel history sets the end speed, so give none")
        return False
    if start is None or end is None:
        raise InputError("a ramp needs a start and an end speed")
    if start == end:
        raise InputError(f"start and end are both {start:g} %, so there is no transient")
    if ways == ["min_surge_margin"] and end < start:
        raise InputError("min_surge_margin finds the fastest acceleration, so end must be above start")
    if ways and start > 0:
        return False
    check_free_run(machine, start, end)
    return True


def _drive(engine: Engine, instants: Instants, starter: Values = 0.0) -> dict[str, Any]:
    """The columns of the history that tell what turns the spool. `starter` is its torque."""
    state = instants.whole.state
    hot, speed = engine.hot_end(state), state.conditions.speed
    helping = starter * engine.omega * speed
    return {
        "turbine_inlet_temperature": hot.temperature,
        "fuel_flow": hot.fuel_flow,
        "turbine_power": hot.power,
        "acceleration": quotient(hot.net_power + helping - state.shaft_power, engine.power_for(speed, 1.0)),
        "starter_power": helping,
        "drag_power": hot.drag_power,
    }


def _free_drive(spool: Spool, instants: Instants) -> dict[str, Any]:
    """The same for a spool that follows its own torques."""
    engine, speed = spool.engine, instants.whole.lines.conditions.speed
    starter, lit = spool.starter_torque(speed), speed >= spool.light_off
    columns = _drive(engine, instants, starter)
    at_rest = np.maximum(starter - spool.drag_torque(speed), 0) / (engine.inertia * engine.omega)
    hottest = columns["turbine_inlet_temperature"] >= spool.hottest * (1 - 1e-6)
    return columns | {
        "turbine_inlet_temperature": columns["turbine_inlet_temperature"] + (np.nan if spool.nozzle else 0.0),
        "fuel_flow": np.where(lit, np.maximum(columns["fuel_flow"], 0.0), 0.0),
        "turbine_power": np.where(speed > 0, columns["turbine_power"], 0.0),
        "acceleration": np.where(speed > 0, columns["acceleration"], at_rest),
        "starter_torque": starter,
        "fuel_limit": np.select([~lit, hottest], ["unlit", "temperature"], "surge-margin"),
    }


def _motion(steady: Operation, engine: Engine, options: dict[str, Any]) -> tuple[Motion, float | None]:
    """The motion that the options ask for, and its ramp time if it is a ramp."""
    compressor, tolerance = steady.lines.compressor, options["tolerance"]
    lag = options["actuator_lag"] if compressor.controls else 0.0
    steps = round(tolerance**-0.5)
    if "fuel" in options:
        time, fuel = (np.array(options["fuel"][name]) for name in ("time", "fuel_flow"))
        time = time + 1e-7 * np.ptp(time) * (np.diff(time, prepend=-np.inf) == 0)  # a step takes a moment
        start = options.get("start") or _steady_speed(steady, engine, fuel[0])
        return fuel_motion(steady.lines, engine, start, (time, fuel), lag, steps, tolerance), None

    def build(ramp: float) -> Motion:
        return ramp_motion(compressor, engine, options["start"], options["end"], ramp, lag, steps)

    ramp = options.get("ramp") or _shortest_ramp(build, options["min_surge_margin"], tolerance)
    return build(ramp), ramp


def _steady_speed(steady: Operation, engine: Engine, fuel_flow: float) -> float:
    """The lowest speed at which a fuel flow holds the spool steadily."""
    needed = engine.hot_end(steady.state).fuel_flow
    for index in np.flatnonzero((needed[:-1] <= fuel_flow) & (needed[1:] > fuel_flow)):
        return float(np.interp(fuel_flow, needed[index : index + 2], engine.speeds[index : index + 2]))
    design = np.interp(100, engine.speeds, needed)
    raise InputError(
        f"no steady speed burns the first fuel flow, {fuel_flow:g} kg/s (design speed takes {design:.4g} kg/s); "
        "check its unit, or give a start speed"
    )


def _shortest_ramp(build: Callable[[float], Motion], required: float, tolerance: float) -> float:
    """The ramp time at which the least margin is just the required one."""
    slowest = build(RAMP_RANGE[1])
    shared = None if slowest.lag else slowest.limits(slowest.time)  # without lag, every ramp meets the same lines

    @cache
    def least(pace: float) -> float:
        motion = build(1 / pace)
        instants = motion.at(motion.time, shared)
        return float(np.where(np.isnan(instants.whole.throttle), -100, np.nan_to_num(instants.margin, nan=-100)).min())

    if least(1 / RAMP_RANGE[1]) <= required:
        instants = slowest.at(slowest.time, shared)
        index = np.argmin(np.nan_to_num(instants.margin, nan=-np.inf))
        margin, speed = instants.margin[index], instants.whole.lines.conditions.speed[index]
        found = "there is none" if np.isnan(margin) else f"it is {margin:.1f} %"
        raise GoalError(
            f"no acceleration keeps a surge margin of {required:g} %: in steady running at {speed:.4g} % speed {found}"
        )
    slow, fast, wanted = 1 / RAMP_RANGE[1], 0.25, required
    while least(fast) > required:
        slow, fast = fast, 4 * fast
        if slow > 1 / RAMP_RANGE[0]:
            raise GoalError(f"even a ramp of {RAMP_RANGE[0]:g} s keeps the margin; check the inertia")
    for _ in range(4):
        pace = brentq(lambda pace, level=wanted: least(pace) - level, slow, fast, rtol=tolerance) * (1 - tolerance)
        # The least margin may lie between the instants of the search.
        short = required - min(np.nanmin(batch.margin, initial=np.inf) for batch in _follow(build(1 / pace))[0])
        slow, wanted = 1 / RAMP_RANGE[1], wanted + short + tolerance
        if short <= 0 or least(slow) <= wanted:
            break
    return 1 / pace


def _follow(motion: Motion) -> tuple[list[Instants], str]:
    """Instants up to the end or the first failure, closing in on that or on the least margin; and the outcome."""
    batches = [motion.at(motion.time)]
    for last in (False, False, True):
        time, failed, margin = (np.concatenate([getattr(b, n) for b in batches]) for n in ("time", "failed", "margin"))
        order = np.argsort(time)
        time, failed, margin = time[order], failed[order], margin[order]
        index = int(np.argmax(failed) if failed.any() else np.argmin(np.nan_to_num(margin, nan=np.inf)))
        near = time[max(index - 1, 0) : index + (1 if failed.any() else 2)]
        between = np.setdiff1d(np.linspace(near[:-1], near[1:], 13 if failed.any() else 7), time)
        if last or not between.size:
            break
        batches.append(motion.at(between))
    if not failed.any():
        return batches, "completed"
    parts = [(batch, batch.time < time[index]) for batch in batches]
    kept = [Instants(batch.time[before], batch.whole.take(before)) for batch, before in parts if before.any()]
    final, outcome = _ending(motion, time[index : index + 1])
    return [*kept, final], outcome


def _ending(motion: Motion, time: Array) -> tuple[Instants, str]:
    """The instant at which a run fails, and why."""
    final = motion.at(time)
    whole, speed = final.whole, motion.speed(time)
    if final.surging.item():
        # More fuel carries the point up its line, and it surges on reaching the top, however much more was asked.
        steady = operate(motion.compressor, size_working_line(motion.compressor), whole.lines.conditions)
        beyond, within = whole.throttle.item(), np.fmax(steady.throttle, whole.throttle).item()
        for _ in range(3):
            trials = np.linspace(beyond, within, 41)
            index = np.flatnonzero(Instants(time, Operation(whole.limits, trials, np.zeros(41, dtype=np.intp))).surging)
            beyond, within = trials[np.minimum(index.max(initial=0) + np.arange(2), 40)]
        return Instants(time, Operation(whole.limits, np.array([beyond]), whole.line)), "surge"
    return final, "no-match" if SPEED_RANGE[0] <= speed.item() <= SPEED_RANGE[1] else "out-of-range"
