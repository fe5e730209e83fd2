"""Surge margin while a spool speeds up or slows down."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
import polars as pl
from scipy.optimize import brentq

from stagestack.arrays import Array
from stagestack.errors import GoalError, InputError, keeping_warnings
from stagestack.findings.verdicts import Verdict
from stagestack.machine.arguments import number
from stagestack.machine.fields import SPEED_RANGE
from stagestack.machine.spec import Machine
from stagestack.machine.speeds import corrected_speed
from stagestack.machine.stability import INERTIA, FuelHistory
from stagestack.machine.validation import validate
from stagestack.machine.working_line import GasGenerator
from stagestack.maps.solve import map_tables
from stagestack.maps.tabulate import Tables, join_tables, margin_table, point_tables
from stagestack.results.result import Result, frame
from stagestack.solver.engine import Engine
from stagestack.solver.operation import Operation, operate
from stagestack.solver.sizing import size
from stagestack.solver.spool_motion import Instants, Motion, fuel_motion, ramp_motion
from stagestack.solver.working_line import size_working_line

MARGIN = "surge_margin_constant_speed"
RAMP_RANGE = (1e-3, 1e6)
_AT_SURGE = 0.5
_MAP_TABLES = ("points", "limits", "working_line", "fine_limits", "fine_working_line")
_ENDINGS = {
    "surge": "The compressor surges at {}, and the run stops there.",
    "no-match": "The run stops at {}: no point of the speed line matches the turbine and nozzle.",
    "out-of-range": "The run stops at {}: that is the end of the range of speeds.",
}


@keeping_warnings()
def solve_transient(
    machine: Machine,
    *,
    start: float | str | None = None,
    end: float | str | None = None,
    ramp: float | None = None,
    min_surge_margin: float | None = None,
    fuel: FuelHistory | Mapping[str, Any] | None = None,
    actuator_lag: float = 0.0,
    inertia: float | None = None,
    turbine_inlet_temperature: float | None = None,
    tolerance: float = 1e-4,
) -> Result:
    """Follow a change of speed, until it ends or the compressor surges.

    Give `start` and `end` (percent) with a `ramp` in seconds, or with the `min_surge_margin` that the fastest ramp must
    keep. Or give `fuel`, with the columns `time` and `fuel_flow`. `inertia` and `turbine_inlet_temperature` replace the
    machine's; where neither gives them they are assumed, and the `assumptions` table says so.
    `docs/guides/transients.md` describes the tables.
    """
    if sum(way is not None for way in (ramp, min_surge_margin, fuel)) != 1:
        raise InputError("give exactly one of ramp, min_surge_margin and fuel")
    if fuel is None and (start is None or end is None):
        raise InputError("a ramp needs a start and an end speed")
    if fuel is not None and end is not None:
        raise InputError("a fuel history sets the end speed, so give none")
    given = {
        "ramp": (ramp, "time", *RAMP_RANGE),
        "min_surge_margin": (min_surge_margin, "percent", 0, 1000),
        "actuator_lag": (actuator_lag, "time", 0, 1000),
        "inertia": (inertia, *INERTIA),
        "turbine_inlet_temperature": (turbine_inlet_temperature, "temperature", 100, 2500),
        "tolerance": (tolerance, "ratio", 1e-6, 1e-2),
    }
    options: dict[str, Any] = {name: number(name, *check) for name, check in given.items() if check[0] is not None}
    options |= {name: corrected_speed(s, machine) for name, s in (("start", start), ("end", end)) if s is not None}
    if fuel is not None:
        options["fuel"] = validate(FuelHistory, fuel, "fuel").model_dump(mode="json")
    elif options["start"] == options["end"]:
        raise InputError(f"start and end are both {options['start']:g} %, so there is no transient")
    elif ramp is None and options["end"] < options["start"]:
        raise InputError("min_surge_margin finds the fastest acceleration, so end must be above start")

    hot = options.get("turbine_inlet_temperature")
    if hot and isinstance(machine.working_line, GasGenerator):
        spec = machine.working_line.model_copy(update={"turbine_inlet_temperature": hot})
        machine = machine.model_copy(update={"working_line": spec})
    compressor = size(machine)
    line = size_working_line(compressor)
    low, high = SPEED_RANGE if fuel is not None else sorted((options["start"], options["end"]))
    steady = operate(compressor, line, compressor.conditions(np.linspace(low, high, int(np.ceil(high - low)) + 1)))
    engine = Engine.of(steady, hot, options.get("inertia"))
    motion, ramp = _motion(steady, engine, options)
    batches, outcome = _follow(motion)

    speeds = np.concatenate([batch.whole.lines.conditions.speed for batch in batches])
    tens = np.arange(np.floor(speeds.min() / 10 + 1e-6), np.ceil(speeds.max() / 10 - 1e-6) + 1)
    around = map_tables(compressor, line, np.unique(np.clip(10 * tens, *SPEED_RANGE)), 30)
    tables = _history(batches, engine, around["fine_limits"], motion.lag > 0)
    tables["summary"] = _summary(tables["transient"], engine, outcome, ramp)
    tables["assumptions"] = pl.DataFrame({"assumption": pl.Series(list(engine.assumptions.values()), dtype=pl.String)})
    return Result("transient", machine, tables | {name: around[name] for name in _MAP_TABLES}, options)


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


def _rows(instants: Instants, engine: Engine, surge_line: pl.DataFrame, lagging: bool) -> Iterator[Tables]:
    state = instants.whole.state
    hot = engine.hot_end(state)
    turbine = {
        "turbine_inlet_temperature": hot.temperature,
        "fuel_flow": hot.fuel_flow,
        "turbine_power": hot.power,
        "acceleration": (hot.power - state.shaft_power) / engine.power_for(state.conditions.speed, 1.0),
    }
    if len(instants.spools) > 1:
        turbine |= {"overall_speed": state.conditions.speed, "overall_shaft_power": state.shaft_power}
    for spool in instants.spools:
        name = spool.lines.compressor.spool_name
        own = surge_line if name is None else surge_line.filter(pl.col("spool") == name)
        margins = margin_table(spool, own)
        if lagging:
            moved = pl.Series("surge_margin_constant_flow", _lagged_flow_margin(spool, own), nan_to_null=True)
            margins = margins.with_columns(moved)
        points = point_tables(spool, np.arange(len(instants.time)))["points"]
        yield {"transient": frame({"time": instants.time}).hstack(points).hstack(margins).hstack(frame(turbine))}
    compressor = instants.whole.lines.compressor
    scheduled = compressor.conditions(state.conditions.speed).controls
    for control in compressor.controls:
        values = {"value": state.conditions.controls[control.name], "scheduled_value": scheduled[control.name]}
        names = {"name": [control.name] * len(instants.time), "quantity": [control.key] * len(instants.time)}
        yield {"actuators": frame({"time": instants.time, **names, **values})}


def _lagged_flow_margin(spool: Operation, surge_line: pl.DataFrame) -> Array:
    """The constant-flow margin, with the whole surge line moved as late settings move its point at that speed."""
    speed, surge, moved = surge_line["speed"].to_numpy(), spool.limits.at_surge, []
    for name in ("flow", "pressure_ratio"):
        line = np.where(surge_line["limit_status"] == "never-stable", np.nan, surge_line[f"surge_{name}"].to_numpy())
        moved.append(
            np.outer((getattr(surge, name) / np.interp(surge.conditions.speed, speed, line))[spool.line], line)
        )
    return spool.constant_flow_margin(speed, *moved)


def _history(batches: list[Instants], engine: Engine, surge_line: pl.DataFrame, lagging: bool) -> Tables:
    tables = join_tables(part for batch in batches for part in _rows(batch, engine, surge_line, lagging))
    tables = {name: table.sort("time", maintain_order=True) for name, table in tables.items()}
    tables["transient"] = tables["transient"].with_columns(point=pl.col("time").rank("dense").cast(pl.Int64))
    return tables


def _summary(history: pl.DataFrame, engine: Engine, outcome: str, ramp: float | None) -> pl.DataFrame:
    least = next(history.drop_nulls(MARGIN).sort(MARGIN, maintain_order=True).iter_rows(named=True), {})
    whole, prefix = history.unique("time", keep="first", maintain_order=True), "overall_" * ("spool" in history.columns)
    solved = whole.drop_nulls("turbine_power")
    time, speed = solved["time"].to_numpy(), solved["speed"].to_numpy()
    surplus = (solved["turbine_power"] - solved[f"{prefix}shaft_power"]).to_numpy()
    numbers = {
        "least_surge_margin": least.get(MARGIN),
        "least_at_time": least.get("time"),
        "least_at_speed": least.get("speed"),
        "ramp": ramp,
        "end_time": whole["time"][-1],
        "end_speed": whole["speed"][-1],
        "peak_turbine_inlet_temperature": whole["turbine_inlet_temperature"].max(),
        "surplus_energy": np.trapezoid(surplus, time),
        "kinetic_energy_rise": np.sum(np.diff(0.5 * engine.inertia * (engine.omega * speed) ** 2)),
        "inertia": engine.inertia,
        "design_turbine_inlet_temperature": engine.design_temperature,
    }
    spool = {"spool": pl.Series([least.get("spool")], dtype=pl.String)} if prefix else {}
    floats = {name: pl.Series([value], dtype=pl.Float64) for name, value in numbers.items()}
    return frame({"outcome": [outcome], **spool, **floats})


def _slowing(result: Result) -> bool:
    return "end" in result.options and result.options["end"] < result.options["start"]


def _remedy(result: Result, row: dict[str, Any]) -> list[str]:
    """Whether the pace stopped a run, or the steady working line would have too."""
    steady = result["fine_working_line"]
    speed = "overall_speed" if "spool" in steady.columns else "speed"
    margins = [
        np.interp(row["end_speed"], line[speed], line[MARGIN].to_numpy())
        for line in (steady.partition_by("spool") if "spool" in steady.columns else [steady])
    ]
    if np.min(margins) < _AT_SURGE:
        return ["The steady working line has little or no margin there either, so a slower change will not help."]
    if np.isnan(margins).any() or row["ramp"] is None:
        return []
    return [f"Steady running there has a margin of {min(margins):.1f} %, so try a longer ramp."]


def transient_verdict(result: Result) -> Verdict:
    """How a transient ended, its least margin and when, then warnings and assumptions."""
    row, history, sentences = result["summary"].row(0, named=True), result["transient"], []
    if "min_surge_margin" in result.options:
        rate = (result.options["end"] - result.options["start"]) / row["ramp"]
        sentences.append(
            f"The fastest ramp that keeps {result.options['min_surge_margin']:g} % takes {row['ramp']:.4g} s, at "
            f"{rate:.3g} % of design speed a second."
        )
    if row["outcome"] in _ENDINGS:
        sentences.append(_ENDINGS[row["outcome"]].format(f"{row['end_time']:.4g} s and {row['end_speed']:.4g} % speed"))
        sentences += _remedy(result, row)
    if row["least_surge_margin"] is None:
        sentences.append("No surge margin could be found.")
    else:
        spool = f" on spool {row['spool']}" if "spool" in row else ""
        sentences.append(
            f"Least surge margin at constant speed: {row['least_surge_margin']:z.1f} % at {row['least_at_time']:.4g} s "
            f"and {row['least_at_speed']:.4g} % speed{spool}."
        )
    if (hottest := row["peak_turbine_inlet_temperature"]) is not None and not _slowing(result):
        design = row["design_turbine_inlet_temperature"]
        sentences.append(f"The turbine inlet reaches {hottest:.0f} K, against {design:.0f} K at design.")
    braking = [
        f"From {time:.4g} s the fuel flow is negative: no real spool would slow this fast without a brake."
        for time in history.filter(pl.col("fuel_flow") < -1e-7)["time"].head(1)
    ]
    return Verdict([" ".join(sentences)], braking, result["assumptions"]["assumption"].to_list())
