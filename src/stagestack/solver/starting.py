"""A spool that follows its own torques: a start, a dry crank or a run-down.

The gas is steady at every instant, and the fuel is either off or the most that the limits allow. So the net torque
depends on speed alone, and the time is the integral of inertia over that torque.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import elementwise

from stagestack.arrays import Array, Index, Points, Values
from stagestack.machine.fields import SPEED_RANGE, value_at
from stagestack.machine.stability import Starter
from stagestack.solver.compressor import Compressor
from stagestack.solver.engine import Engine
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.operation import Operation, operate_on
from stagestack.solver.spool_motion import Instants, Motion
from stagestack.solver.stack import State
from stagestack.solver.working_line import WorkingLine

SLOWEST = 1.0
"""Percent. Below this speed no line is solved, and the gas's torque goes as the square of speed."""
SETTLED = 0.995
"""A run that would take for ever to reach the speed at which it hangs is ended after this share of the way."""
_SIDE = 1e-6
"""Percent of speed. A step is solved this far to each side."""
_FINE_STEPS = 20_000
_MOST_SWEEPS = 8


@dataclass(frozen=True)
class Spool:
    """All that turns a spool or holds it back. Speeds are corrected, in percent."""

    compressor: Compressor
    engine: Engine
    nozzle: WorkingLine | None
    """What the compressor blows through if it has no turbine."""
    starter: Starter | None
    light_off: float
    """Infinite if the burner is never lit."""
    hottest: float
    least_margin: float

    @property
    def cut_out(self) -> float:
        """Where the starter lets go."""
        cut_out = self.starter.cut_out if self.starter else None
        return np.inf if cut_out is None else cut_out / self.engine.to_actual

    def starter_torque(self, speed: Array) -> Array:
        """At the shaft, N m."""
        if self.starter is None:
            return np.zeros(len(speed))
        torque = value_at(self.starter.torque, speed * self.engine.to_actual)
        if self.starter.power is not None:
            torque = np.minimum(torque, self.starter.power / np.maximum(self.engine.omega * speed, 1e-12))
        return np.where(speed < self.cut_out, torque, 0.0)

    def drag_torque(self, speed: Points) -> Points:
        """Of bearings and accessories, N m."""
        return value_at(self.engine.turbojet.drag_torque, speed * self.engine.to_actual)

    def gas_torque(self, state: State) -> Array:
        """The turbine's less the compressor's, N m."""
        return (self.engine.hot_end(state).power - state.shaft_power) / (self.engine.omega * state.conditions.speed)

    def points(self, limits: Limits) -> tuple[Operation, Any]:
        """The point on each line, and what limits the fuel there: `unlit`, `temperature` or `surge-margin`."""
        lines, every = limits.lines, np.arange(len(limits.lines))
        if self.nozzle is not None:
            return Operation(limits, operate_on(lines, self.nozzle).throttle, every), np.full(len(every), "unlit")
        cold = self._at_temperature(lines, lambda state: state.exit_temperature)
        lit = lines.conditions.speed >= self.light_off
        hot = np.where(lit, np.minimum(self._at_temperature(lines, lambda _: self.hottest), cold), cold)

        def spare(throttle: Array, line: Index) -> Array:
            at = Instants(np.zeros(len(line)), Operation(limits, throttle, line))
            margin = np.nan_to_num(at.margin, nan=1e3)
            return np.where(at.surging, -np.abs(margin), margin) - self.least_margin

        held, throttle = lit & (spare(hot, every) < 0), hot.copy()
        throttle[held] = cold[held]
        if (rows := every[held & (spare(cold, every) > 0)]).size:
            found = elementwise.find_root(spare, (hot[rows], cold[rows]), args=(rows,), tolerances={"xrtol": 1e-7})
            throttle[rows] = np.where(found.f_x >= 0, found.x, found.bracket[1])
        return Operation(limits, throttle, every), np.select([held, lit], ["surge-margin", "temperature"], "unlit")

    def _at_temperature(self, lines: Lines, wanted: Callable[[State], Values]) -> Array:
        """The throttles at which the turbine passes the compressor's flow with its inlet at a temperature."""

        def residual(state: State, _: Index) -> Array:
            found = self.engine.turbojet.hot_end(state).temperature
            return (wanted(state) - found) / (wanted(state) + found)

        return lines.search(residual, np.arange(len(lines)))


@dataclass(frozen=True)
class Run:
    """A spool's motion, and how it ends."""

    motion: Motion
    outcome: str
    """`completed`, `hung` or `no-match`."""
    hung_cause: str | None
    self_sustaining_speed: float | None


def free_run(
    spool: Spool, start: float, end: float, lag: float, tolerance: float, report: Callable[[int, int], None]
) -> Run:
    """Follow a spool from one speed towards another. Late bleeds and vanes are found by sweeping the run again."""
    compressor, steps = spool.compressor, round(tolerance**-0.5)
    if end < SPEED_RANGE[0] and not spool.drag_torque(0.0):  # the air alone never quite stops it
        end = min(SPEED_RANGE[0], start)
    corners = _corners(spool)
    low, high = max(min(start, end), SLOWEST), max(start, end)
    beyond = np.arange(high + 1, 100.0) if spool.light_off < np.inf else np.empty(0)
    speeds = np.unique(np.concatenate([np.linspace(low, high, steps + 1), beyond, corners[corners > low]]))
    conditions, before, sweeps = compressor.conditions(speeds), np.inf, _MOST_SWEEPS if lag else 1
    for sweep in range(sweeps):
        report(sweep, sweeps)
        whole, fuel_limit = spool.points(Limits(Lines(compressor, conditions)))
        gas = spool.gas_torque(whole.state)
        time, speed, stop = _integrate(spool, speeds, gas, start, end, corners)
        motion = _motion(spool, time, speed, corners, lag, steps)
        if abs(time[-1] - before) <= tolerance * time[-1] or not time[-1]:
            break
        if lag:
            before, (when, late) = time[-1], motion.lateness
            order = slice(None, None, 1 if end > start else -1)
            passed, wanted = motion.speed(when)[order], compressor.conditions(speeds).controls
            hold = {name: wanted[name] + np.interp(speeds, passed, late[name][order], 0, 0) for name in wanted}
            conditions = compressor.conditions(speeds, hold)
    report(sweeps, sweeps)
    sustains = _self_sustaining(spool, speeds, gas, end)
    if stop is None:
        return Run(motion, "completed", None, sustains)
    row = min(int(np.searchsorted(speeds, stop)), len(speeds) - 1)
    if np.isnan(np.interp(stop, speeds, gas)):
        return Run(motion, "no-match", None, sustains)
    stalled = Instants(speeds[:1], whole.take([row])).surging.item()
    causes = {
        "dry-crank": spool.light_off == np.inf,
        "no-light-off": stop < spool.light_off,
        "stall": stalled,
        "cut-out": abs(stop - spool.cut_out) <= 2 * _SIDE,
        fuel_limit[row]: True,
    }
    return Run(motion, "hung", next(str(cause) for cause, holds in causes.items() if holds), sustains)


def _corners(spool: Spool) -> Array:
    """The speeds on each side of every step or bend in the torque."""
    controls = [speed for c in spool.compressor.controls for speed in getattr(c.setting, "speed", ())[:100]]
    corners = np.array([spool.light_off, spool.cut_out, *controls])
    return np.unique(corners[(corners > 0) & (corners < SPEED_RANGE[1]), None] + [-_SIDE, _SIDE])


def _integrate(
    spool: Spool, speeds: Array, gas: Array, start: float, end: float, corners: Array
) -> tuple[Array, Array, float | None]:
    """Times and speeds, from the gas's torque at some speeds; and the speed at which the run stops short, if any."""
    sign = np.sign(end - start)

    def towards(last: float) -> tuple[Array, Array]:
        """Speeds, and the net torque that carries the run on."""
        inside = corners[(corners - start) * (last - corners) > 0]
        speed = np.union1d(np.linspace(start, last, _FINE_STEPS), inside)[:: 1 if last >= start else -1]
        own = np.interp(speed, speeds, gas / speeds**2) * speed**2
        return speed, sign * (own + spool.starter_torque(speed) - spool.drag_torque(speed))

    (speed, torque), stop = towards(end), None
    if (failed := np.flatnonzero(~(torque > 0))).size:
        stop, last = float(speed[failed[0]]), speed[max(failed[0] - 1, 0)]
        sudden = abs(stop - last) < 3 * _SIDE or np.isnan(torque[failed[0]])
        speed, torque = towards(last if sudden else start + SETTLED * (last - start))
    if len(speed) == 1:
        return np.zeros(1), speed, stop
    momentum = spool.engine.inertia * spool.engine.omega * np.abs(speed - start)
    return cumulative_trapezoid(1 / torque, momentum, initial=0), speed, stop


def _motion(spool: Spool, time: Array, speed: Array, corners: Array, lag: float, steps: int) -> Motion:
    """With instants that crowd where speed changes fastest, and one on each side of every corner."""
    distance = time / (time[-1] or 1.0) + np.abs(speed - speed[0]) / (np.ptp(speed) or 1.0)
    even = np.interp(np.linspace(0, distance[-1], 3 * steps // 2), distance, time)
    shown = np.union1d(even, time[np.isin(speed, corners)])
    shown = np.union1d(shown[np.interp(shown, time, speed) >= SLOWEST], time[[0, -1]])
    return Motion(
        spool.compressor,
        shown,
        lambda when: np.interp(when, time, speed),
        lag * bool(time[-1]),
        lambda limits, _: spool.points(limits)[0],
    )


def _self_sustaining(spool: Spool, speeds: Array, gas: Array, end: float) -> float | None:
    """From where the lit engine speeds up with no starter, all the way to `end` or, failing that, beyond it."""
    surplus = np.where(speeds >= spool.light_off, gas - spool.drag_torque(speeds), np.nan)
    gaining = surplus > 0
    rises = np.flatnonzero(gaining & ~np.append(False, gaining[:-1]))
    if not rises.size:
        return None
    later = rises[speeds[rises] > end]
    short = not gaining[np.searchsorted(speeds, end)]
    row = later[0] if later.size and short else rises[speeds[rises] <= end][-1]
    if not row or np.isnan(surplus[row - 1]):
        return float(speeds[row].round(4))
    return float(np.interp(0, surplus[row - 1 : row + 1], speeds[row - 1 : row + 1]))
