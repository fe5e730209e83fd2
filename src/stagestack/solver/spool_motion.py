"""How speed, bleeds and vanes move in time, under a speed ramp or a fuel history.

The gas is steady at every instant, so once speed and settings are known in time, all instants are solved together.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

from stagestack.arrays import Array, Mask
from stagestack.errors import GoalError
from stagestack.machine.fields import SPEED_RANGE
from stagestack.solver.compressor import Compressor
from stagestack.solver.engine import Engine
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.operation import Operation, by_spool

SETTLING_LAGS = 5
"""A ramp is followed by this many actuator lags at constant speed."""
_LAG_STEPS = 20_000
_MOST_SWEEPS = 30
_MOST_KNOTS = 300


@dataclass(frozen=True)
class Instants:
    """Solved instants of a transient."""

    time: Array
    whole: Operation

    @cached_property
    def spools(self) -> list[Operation]:
        """The points as each spool sees them."""
        return by_spool(self.whole)

    @property
    def margin(self) -> Array:
        """The least constant-speed surge margin of any spool."""
        return np.fmin.reduce([spool.constant_speed_margin for spool in self.spools])

    @cached_property
    def surging(self) -> Mask:
        """Whether any spool is beyond surge."""
        return np.logical_or.reduce([spool.limits.beyond_surge(spool.throttle, spool.line) for spool in self.spools])

    @property
    def failed(self) -> Mask:
        """Where the run cannot go on."""
        speed = self.whole.lines.conditions.speed
        return self.surging | np.isnan(self.whole.throttle) | (speed > SPEED_RANGE[1]) | (speed < SPEED_RANGE[0])


@dataclass(frozen=True)
class Motion:
    """Speed in time, and what is asked of the engine."""

    compressor: Compressor
    time: Array
    """Instants that show the whole run."""
    speed: Callable[[Array], Array]
    lag: float
    match: Callable[[Limits, Array], Operation]
    """The points on the speed lines of some instants."""

    @cached_property
    def lateness(self) -> tuple[Array, dict[str, Array]]:
        """Each setting less its schedule: a first-order lag, exact for a schedule that is straight between steps."""
        time, step = np.linspace(self.time[0], self.time[-1], _LAG_STEPS + 1, retstep=True)
        gain = np.expm1(-step / self.lag)
        return time, {
            name: lfilter([gain * self.lag / step], [1, -1 - gain], np.diff(wanted, prepend=wanted[0]))
            for name, wanted in self.compressor.conditions(self.speed(time)).controls.items()
        }

    def limits(self, time: Array) -> Limits:
        """The speed lines at some instants."""
        speed = self.speed(time)
        conditions = self.compressor.conditions(speed)
        if self.lag:
            steps, late = self.lateness
            hold = {name: value + np.interp(time, steps, late[name]) for name, value in conditions.controls.items()}
            conditions = self.compressor.conditions(speed, hold)
        return Limits(Lines(self.compressor, conditions))

    def at(self, time: Array, limits: Limits | None = None) -> Instants:
        """Solve some instants. `limits` spares finding their speed lines again."""
        return Instants(time, self.match(limits or self.limits(time), time))


def ramp_motion(
    compressor: Compressor, engine: Engine, start: float, end: float, ramp: float, lag: float, steps: int
) -> Motion:
    """A steady change of speed, with an instant at each corner of a schedule."""
    corners = np.array([speed for c in compressor.controls for speed in getattr(c.setting, "speed", ())])
    shares = np.concatenate([np.linspace(0, 1, steps + 1), (corners[:_MOST_KNOTS] - start) / (end - start)])
    time = ramp * np.unique(shares[(shares >= 0) & (shares <= 1)].round(12))
    if lag:
        time = np.union1d(time, ramp + SETTLING_LAGS * lag * np.linspace(1e-3, 1, steps // 4) ** 2)

    def speed(time: Array) -> Array:
        return np.interp(time, (0, ramp), (start, end))

    def match(limits: Limits, time: Array) -> Operation:
        power = engine.power_for(speed(time), np.where(time <= ramp, (end - start) / ramp, 0.0))
        return engine.with_surplus(limits, power, cap=True)

    return Motion(compressor, time, speed, lag, match)


def _rough_acceleration(engine: Engine, lines: Lines) -> Callable[[float, float], float]:
    """Acceleration by speed and fuel flow, read from the scans of scheduled speed lines one percent apart."""
    state, places, speeds = lines.scan.state, lines.scan.places, lines.conditions.speed
    hot = engine.hot_end(state)
    fuel = np.maximum.accumulate(hot.fuel_flow[places][:, ::-1], axis=1)
    rate = (hot.net_power - state.shaft_power) / engine.power_for(state.conditions.speed, 1.0)
    rate = np.nan_to_num(rate)[places][:, ::-1].copy()

    def acceleration(speed: float, fuel_flow: float) -> float:
        row = min(max(int(speed - speeds[0]), 0), len(speeds) - 2)
        low, high = (float(np.interp(fuel_flow, fuel[index], rate[index])) for index in (row, row + 1))
        return low + (high - low) * min(max(speed - speeds[row], 0), 1)

    return acceleration


def fuel_motion(
    steady: Lines, engine: Engine, start: float, history: tuple[Array, Array], lag: float, steps: int, tolerance: float
) -> Motion:
    """The speed that follows from fuel flow in time.

    The spool is integrated on a rough table. Every instant is then solved in full, and the difference from the table
    is added for the next sweep, until the speed no longer changes.
    """
    rough, (knots, fuel) = _rough_acceleration(engine, steady), history
    span, slowest, fastest = knots[-1] - knots[0], SPEED_RANGE[0] - 0.01, SPEED_RANGE[1] + 0.01

    def integrate(time: Array, defect: Array) -> Callable[[Array], Array]:
        def rate(now: float, speed: Array) -> list[float]:
            return [rough(speed[0], float(np.interp(now, knots, fuel))) + float(np.interp(now, time, defect))]

        gaps = np.diff(knots)
        longest = max(gaps[gaps > 1e-6 * span].min(initial=span), span / 2000)  # so that no pulse is stepped over
        options = {"rtol": tolerance / 1000, "atol": tolerance / 100, "max_step": min(longest, span / steps)}
        solution = solve_ivp(rate, knots[[0, -1]], [start], "LSODA", dense_output=True, **options)
        if not solution.success:
            raise GoalError(f"the spool's speed could not be integrated: {solution.message}")
        return lambda time: np.clip(solution.sol(time)[0], slowest, fastest)

    def match(limits: Limits, time: Array) -> Operation:
        return engine.with_fuel(limits, np.interp(time, knots, fuel))

    speed = integrate(knots[:1], np.zeros(1))
    time = _even_in_change(speed, knots, steps)
    for _ in range(_MOST_SWEEPS):
        instants = Motion(steady.compressor, time, speed, lag, match).at(time)
        state, good = instants.whole.state, slice(int(np.argmax([*instants.failed, True])))
        if not good.stop:
            break
        before = state.conditions.speed
        exact = (engine.hot_end(state).net_power - state.shaft_power) / engine.power_for(before, 1.0)
        table = [rough(*pair) for pair in zip(before, np.interp(time, knots, fuel), strict=True)]
        speed = integrate(time[good], (exact - table)[good])
        if np.abs(speed(time) - before)[good].max() < 30 * tolerance:
            break
    else:
        raise GoalError("the spool's speed did not settle on one history; try a larger tolerance")
    return Motion(steady.compressor, time, speed, lag, match)


def _even_in_change(speed: Callable[[Array], Array], knots: Array, steps: int) -> Array:
    """Instants that crowd where speed changes fastest, with the history's own rows."""
    fine = np.union1d(np.linspace(knots[0], knots[-1], _LAG_STEPS), knots)
    change = np.abs(np.diff(speed(fine)))
    distance = np.append(0, np.cumsum(np.diff(fine) / np.ptp(fine) + change / max(change.sum(), 1.0)))
    time = np.interp(np.linspace(0, distance[-1], 3 * steps // 2), distance, fine)
    return np.union1d(time, knots[:: -(-len(knots) // _MOST_KNOTS)])
