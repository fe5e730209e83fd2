"""A log beside a machine: what each period has lost, the fouling that would lose it, and the margin that is left.

1. Each group of readings is set beside the machine as given, at its own speed, settings and throttle.
2. The mean of those residuals is put on the machine's point at the period's mean conditions. That makes one test point
   for each period, from which the weather and the settings have been taken out.
3. Fouling and a further loss are fitted to each such point, with all periods as speed lines of one batch.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Index, Mask
from stagestack.calibration.fit import Fit, settle
from stagestack.calibration.misfit import Linearised
from stagestack.errors import InputError
from stagestack.maps.intervals import DEVIATIONS, margin_interval
from stagestack.maps.margins import MARGIN
from stagestack.maps.rig_points import row_conditions
from stagestack.physics.compressible import nozzle_flux_share
from stagestack.physics.fouling import FOULING_RANGE, fouled, front_heavy
from stagestack.solver import batch
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.operation import Operation, by_spool, operate_on
from stagestack.solver.stack import State, quotient
from stagestack.solver.working_line import design_point, size_working_line
from stagestack.solver.working_line.firing_temperature import TURBINE_GAMMA
from stagestack.trend.periods import Groups

_CHANNELS = ("flow", "pressure_ratio", "efficiency")
_ROOT = np.diag(list(chosen.TREND_SPREAD.values()))
_STEP = 2e-3
_MOST_STEPS = 6
_LINES_AT_ONCE = 1500
_FIRST_READINGS = 12


class Health(NamedTuple):
    """What was found of each period that could be solved."""

    periods: Groups
    """Its columns are those of the table."""
    left_out: dict[str, int]
    flow_from: str
    """`meter`, `turbine`, `first readings`, `working line` or `nothing`."""
    outside: Sequence[str] = ()
    """What lies outside the evidence for the margin's interval."""


@dataclass(frozen=True)
class Sensors:
    """What a log tells of a machine's points, and how the model's are found from that."""

    compressor: Compressor
    measured: frozenset[str]
    delivered: bool = False
    """Whether its flow is what is left behind the bleeds."""

    @property
    def on_working_line(self) -> bool:
        """Whether nothing tells the throttle."""
        return "pressure_ratio" not in self.measured or not self.measured & {"flow", "efficiency"}

    @cached_property
    def used(self) -> Mask:
        """The channels that the throttle does not already fix."""
        spare = () if self.on_working_line else ("pressure_ratio",)
        return np.array([name in self.measured and name not in spare for name in _CHANNELS])

    def throttle(self, flow: Array, pressure_ratio: Array, temperature_ratio: Array) -> Array:
        """It rises towards choke. It is the log of exit flow, as far as that is measured.

        With no flow it is made of both ratios, since a flat line holds one of them level and a choked line the other.
        """
        heating = np.log(temperature_ratio) if "temperature_ratio" in self.measured else 0.0
        return (np.log(flow) + heating / 2 if "flow" in self.measured else -heating) - np.log(pressure_ratio)

    def _flow(self, state: State) -> Array:
        return state.flow * _delivered(state) if self.delivered else state.flow

    def points(self, conditions: Conditions, throttle: Array, exit_flow: bool = False) -> Iterator[Operation]:
        """On each line, the point at a `throttle`, or at an exit flow in its place; a batch at a time."""
        for start in range(0, len(throttle), _LINES_AT_ONCE):
            part = slice(start, start + _LINES_AT_ONCE)
            lines = Lines(self.compressor, batch.take(conditions, part))
            every = np.arange(len(lines))
            if exit_flow:
                yield Operation(Limits(lines), lines.throttle_for("exit_flow", throttle[part]), every)
            elif self.on_working_line:
                yield operate_on(lines, size_working_line(self.compressor))
            else:
                yield Operation(Limits(lines), lines.search(partial(self._excess, throttle[part]), every), every)

    def _excess(self, wanted: Array, state: State, rows: Index) -> Array:
        return self.throttle(self._flow(state), state.pressure_ratio, state.temperature_ratio) - wanted[rows]

    def channels(self, points: Iterable[Operation]) -> Array:
        """By point: the logs of flow and of pressure ratio, efficiency, and last the exit flow."""
        state = batch.concatenate([each.state for each in points])
        logs = np.log([self._flow(state), state.pressure_ratio])
        return np.vstack([logs, np.clip(state.efficiency, -1, 2), state.exit_flow]).T

    def throttles(self, groups: Groups) -> Array:
        """`throttle` as it was measured."""
        if self.on_working_line:
            return 0 * groups.readings
        return self.throttle(*(groups.columns.get(n, groups.readings) for n in (*_CHANNELS[:2], "temperature_ratio")))


@dataclass
class _Errors:
    """Those of the periods' points, as a fit wants them."""

    deviation: Array
    kind: Index
    stated: Mask


def _delivered(state: State) -> Array:
    return state.exit_mass_flow / state.mass_flow


def _with_work(compressor: Compressor, groups: Groups) -> Groups:
    """With both efficiency and temperature ratio, where one tells the other."""
    machine, columns = compressor.machine, dict(groups.columns)
    if machine.intercooler or machine.water_injection or "pressure_ratio" not in columns:
        columns.pop("temperature_ratio", None)
        return replace(groups, columns=columns)
    gas = compressor.slots[0].stage.gas
    inlet = columns.get("inlet_temperature", np.full(len(groups.readings), machine.inlet.temperature))
    start, ideal = gas.enthalpy(inlet), gas.isentropic_work(inlet, columns["pressure_ratio"])
    if "temperature_ratio" in columns:
        columns["efficiency"] = quotient(ideal, gas.enthalpy(inlet * columns["temperature_ratio"]) - start)
    elif "efficiency" in columns:
        columns["temperature_ratio"] = gas.temperature(start + quotient(ideal, columns["efficiency"])) / inlet
    return replace(groups, columns=columns)


def _per_capacity(ratio: Array, inlet: Array, firing: Array | float) -> Array:
    """The flow that a turbine of unit capacity takes, corrected to the compressor's inlet."""
    return nozzle_flux_share(ratio, TURBINE_GAMMA) * ratio * np.sqrt(inlet / firing)


def _through_turbine(compressor: Compressor, groups: Groups) -> tuple[Groups, str]:
    """With the delivered flow that a turbine of fixed capacity passes, and what that capacity came from."""
    sensors = Sensors(compressor, frozenset(groups.columns))
    conditions, line = row_conditions(compressor, groups.columns), compressor.machine.working_line
    flow = _per_capacity(groups.columns["pressure_ratio"], conditions.temperature, groups.columns["firing_temperature"])
    firing = getattr(line, "turbine_inlet_temperature", None)
    if firing and (design := design_point(compressor, getattr(line, "exit_flow", None))):
        usual = _per_capacity(design.pressure_ratio, design.conditions.temperature, firing)
        return groups.with_columns(flow=flow * design.flow * _delivered(design) / usual), "turbine"
    enough = np.searchsorted(np.cumsum(np.bincount(groups.period, groups.readings)), _FIRST_READINGS)
    first = groups.period <= enough
    points = sensors.points(batch.take(conditions, first), sensors.throttles(groups)[first])
    capacity = np.exp(replace(sensors, delivered=True).channels(points)[:, 0]) / flow[first]
    if not (found := np.isfinite(capacity)).any():
        return groups, "nothing"
    mean = np.average(capacity[found], weights=groups.readings[first][found])
    return groups.with_columns(flow=flow * mean), "first readings"


def _dirty(compressor: Compressor, conditions: Conditions, unknowns: Array, stall: float = 0.0) -> Conditions:
    """With a row of `unknowns` for each line. `stall` is how far each stage's stall follows its flow capacity."""
    shares = front_heavy(len(compressor.slots), np.clip(unknowns[:, 0], *FOULING_RANGE))
    factors = fouled(conditions.factors, shares)
    for number, share in shares.items():
        factors[number, "loss"] = factors[number, "loss"] * np.exp(unknowns[:, 1])
        factors[number, "stall"] = factors[number, "stall"] * (1 - stall * share)
    return replace(conditions, factors=factors)


def _deviations(periods: Groups, conditions: Conditions) -> Array:
    """Of each period's mean, by channel. That of efficiency grows as the temperature rise falls."""
    error, each = chosen.TREND_ERROR, np.zeros((len(periods.readings), len(_CHANNELS)))
    if (heating := periods.columns.get("temperature_ratio")) is not None:
        each[:, 2] = error["rise"] / np.maximum((heating - 1) * conditions.temperature, error["rise"])
    return np.hypot(np.hypot(each, error["reading"]) / np.sqrt(periods.readings)[:, None], error["least"])


def _fit(sensors: Sensors, periods: Groups, conditions: Conditions, deviation: Array) -> list[Fit]:
    """Fouling and a further loss for each period."""
    throttle, used = periods.columns["throttle"], sensors.used
    measured = np.column_stack([periods.columns[f"{name}_residual"] for name in _CHANNELS])
    steps = _STEP * np.eye(3)[:, 1:]

    def predict(unknowns: Array, points: Index) -> Array:
        every, trials = np.tile(points, len(steps)), (unknowns + steps[:, None]).reshape(-1, 2)
        dirty = _dirty(sensors.compressor, batch.take(conditions, every), trials)
        return sensors.channels(sensors.points(dirty, throttle[every]))[:, :3].reshape(len(steps), len(points), 3)

    def linearised(values: Array, points: Index) -> list[Linearised]:
        misfit, slopes = values[0] - measured[points], np.moveaxis(values[1:] - values[0], 0, -1) / _STEP
        solved = np.isfinite(misfit[:, used]).all(axis=1)
        misfit, slopes = np.nan_to_num(misfit) * used, np.nan_to_num(slopes) * used[:, None]
        return [Linearised(misfit[[n]], slopes[[n]], np.zeros((1, 3)), solved[[n]]) for n in range(len(points))]

    def linearise(unknowns: list[Array], points: list[Index]) -> list[Linearised]:
        return linearised(predict(np.array(unknowns), np.concatenate(points)), np.concatenate(points))

    every = np.arange(len(throttle))
    clean = predict(np.zeros((len(every), 2)), every)
    measured += clean[0]
    errors = _Errors(deviation, np.arange(3), np.ones(3, dtype=bool))
    fits = [
        Fit(errors, _ROOT, every[[n]], np.zeros(2), at, np.ones(3)) for n, at in enumerate(linearised(clean, every))
    ]
    settle(fits, linearise, most_steps=_MOST_STEPS)
    return fits


def _margins(points: Iterable[Operation]) -> Array:
    """The least of any spool's."""
    return np.concatenate([np.fmin.reduce([one.constant_speed_margin for one in by_spool(each)]) for each in points])


def _fouled_margins(sensors: Sensors, conditions: Conditions, exit_flow: Array, fits: list[Fit]) -> Array:
    """Each margin, and its standard deviation from that of its unknowns and from where a fouled stage stalls.

    Dirt makes no stage better, so a further loss below zero earns no margin. Where flow tells the fouling, a
    further loss counts as far as it stands clear of its own error.
    """
    unknowns = np.maximum([fit.logs for fit in fits], [-np.inf, 0.0])
    roots, dirty = np.linalg.cholesky([fit.covariance for fit in fits]), partial(_dirty, sensors.compressor, conditions)
    if sensors.used[0]:
        unknowns[:, 1] = np.sqrt(np.maximum(unknowns[:, 1] ** 2 - np.sum(roots[:, 1] ** 2, axis=1), 0))
    trials = [
        dirty(unknowns),
        *(dirty(unknowns + roots[..., n]) for n in range(2)),
        dirty(unknowns, chosen.STALL_DOUBT),
    ]
    points = sensors.points(batch.concatenate(trials), np.tile(exit_flow, len(trials)), exit_flow=True)
    margins = _margins(points).reshape(len(trials), -1)
    return np.array([margins[0], np.sqrt(np.nansum((margins - margins[0]) ** 2, axis=0))])


def machine_health(compressor: Compressor, groups: Groups) -> Health:
    """The changes from the machine as given, at equal corrected speed, settings and exit flow, and the margins."""
    groups, flow_from = _with_work(compressor, groups), "meter" if "flow" in groups.columns else "nothing"
    if flow_from == "nothing" and {"firing_temperature", "pressure_ratio"} <= groups.columns.keys():
        groups, flow_from = _through_turbine(compressor, groups)
    sensors = Sensors(compressor, frozenset(groups.columns), flow_from in ("turbine", "first readings"))
    throttle, unknown = sensors.throttles(groups), np.nan * groups.readings
    flow, ratio, efficiency = (groups.columns.get(name, unknown) for name in _CHANNELS)
    given = sensors.channels(sensors.points(row_conditions(compressor, groups.columns), throttle))[:, :3].T
    names = [f"{name}_residual" for name in _CHANNELS]
    residuals = dict(zip(names, [np.log(flow), np.log(ratio), efficiency] - given, strict=True))
    groups, left_out = groups.with_columns(throttle=throttle, **residuals).screened(*np.array(names)[sensors.used])
    if not len(groups.readings):
        raise InputError(f"no reading lies on a speed line of '{compressor.machine.name}'; check the log's units")

    periods = groups.by_period()
    conditions, throttle = row_conditions(compressor, periods.columns), periods.columns["throttle"]
    deviation = _deviations(periods, conditions)
    fits = _fit(sensors, periods, conditions, deviation)
    unknowns = np.array([fit.logs for fit in fits])
    now = sensors.channels(sensors.points(_dirty(compressor, conditions, unknowns), throttle))
    exit_flow, solved = np.nan_to_num(now[:, 3], nan=1.0), np.where(np.isnan(now[:, 3]), np.nan, 1.0)
    clean = list(sensors.points(conditions, exit_flow, exit_flow=True))
    # What the fit leaves unexplained was measured all the same.
    change = (now - sensors.channels(clean))[:, :3] - np.vstack([fit.at.misfit for fit in fits])

    margin, spread = _fouled_margins(sensors, conditions, exit_flow, fits) * solved
    model = margin_interval(compressor.machine, conditions.speed, np.nan_to_num(margin), conditions.controls)
    own = DEVIATIONS * np.hypot(spread, deviation[:, 0] * (100 + margin))
    below, above = (np.hypot(np.nan_to_num(end - margin), own) for end in (model.low, model.high))
    flow_from = "working line" if sensors.on_working_line else flow_from
    columns = {
        "flow_change": 100 * np.expm1(change[:, 0]) * (np.nan if flow_from == "nothing" else 1),
        "efficiency_change": 100 * change[:, 2] * (1 if sensors.used[2] else np.nan),
        MARGIN: margin,
        f"{MARGIN}_low": margin - below,
        f"{MARGIN}_high": margin + above,
        "surge_margin_change": margin - _margins(clean),
        "fouling": np.clip(unknowns[:, 0], *FOULING_RANGE) * solved,
        "speed": conditions.speed,
    }
    return Health(replace(periods, columns=columns), left_out, flow_from, model.outside)
