"""A compressor, plenum and throttle after stall: the models of Greitzer (1976) and of Moore and Greitzer (1986).

Flow is `Phi = Cx / U`, pressure rise is `Psi = dp / (rho U^2)`, and time is in radians of the Helmholtz resonance. A
stall cell is one sine wave of flow round the annulus. Without it, the equations are Greitzer's.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime, elementwise, root

from stagestack.arrays import Array, Like, Points, Values
from stagestack.errors import GoalError

B_RANGE = (0.001, 20.0)
_SINES = np.sin(np.pi * ((np.arange(32) + 0.5) / 32 - 0.5))
_MEAN, _HARMONIC = np.full(32, 1 / 32), _SINES / 16
_NOISE = 1e-3
"""The wave never dies below this share of the peak flow, so that stall can start again in each surge cycle."""
_STILL = 2e-3
_STALLED = 0.03
_MOST_WINDOWS = 30
_MOST_EVALUATIONS = 12_000
_SAMPLES = 2000


def cubic(flow: Like, shutoff: float, height: float, width: float) -> Like:
    """Moore and Greitzer's curve: `shutoff` at no flow, rising by twice `height` to a peak at twice `width`."""
    x = flow / width - 1
    return shutoff + height * (1 + 1.5 * x - 0.5 * x**3)


@dataclass(frozen=True)
class History:
    """A run, and how it ends."""

    time: Array
    flow: Array
    rise: Array
    amplitude: Array
    """Of the wave of flow round the annulus."""
    outcome: str
    settled: bool
    period: float
    """Of the last cycle, or NaN."""
    tail: slice
    """The last cycle, or the last sample if there is none."""


@dataclass(frozen=True)
class System:
    """One compressor speed line, between its ducts."""

    characteristic: Callable[[Values], Values]
    """`Psi` against `Phi`, with the flow the same all round."""
    peak_flow: float
    throttle: Callable[[Values], Values]
    """The `Phi` that it passes at a `Psi`."""
    b_parameter: float
    duct_length: float
    """Over the rotor's radius."""
    wave_inertia: float | None
    """`m + 1 / a`: the inertia of the ducts and blade rows to a wave round the annulus. None for Greitzer's model."""
    wave_characteristic: Callable[[Values], Values] | None = None
    """What the wave sees instead, if `characteristic` is too steep right of its peak for one sine wave to describe."""

    def round_annulus(self, flow: Values, amplitude: Points) -> tuple[Points, Points]:
        """The mean pressure rise, and the effective slope of the characteristic, which makes the wave grow."""
        seen = self.wave_characteristic or self.characteristic
        rise = seen(np.asarray(flow)[..., None] + np.multiply.outer(amplitude, _SINES))
        mean = self.characteristic(flow) + rise @ _MEAN - seen(flow)
        return mean, rise @ _HARMONIC / amplitude

    def _rates(self, _: float, state: Array) -> tuple[float, float, float]:
        flow, rise, amplitude = state
        twice, growth = 2 * self.b_parameter, 0.0
        if self.wave_inertia is None:
            given = self.characteristic(flow)
        else:
            noise = _NOISE * self.peak_flow
            given, slope = self.round_annulus(flow, max(amplitude, noise / 2))
            growth = twice * self.duct_length / self.wave_inertia * slope * (amplitude - noise * (slope < 0))
        return twice * (given - rise), (flow - self.throttle(rise)) / twice, growth

    def _window(self) -> float:
        """Long enough for several cycles, whether the plenum or the duct sets their pace, and for a cell to grow."""
        pace = 2 * self.b_parameter * float(self.characteristic(self.peak_flow)) / self.peak_flow
        return 8 * np.pi + 8 * pace + 8 * (1 + (self.wave_inertia or 0) / self.duct_length) / pace

    def run(self, flow: float, tolerance: float = 1e-6) -> History:
        """Start from a slightly disturbed point of the characteristic, and go on until the motion ends or repeats."""
        peak, window = self.peak_flow, self._window()
        scale = np.array([peak, self.characteristic(peak), peak])
        state = np.array([flow - 0.005 * peak, self.characteristic(flow), 0.01 * peak * bool(self.wave_inertia)])
        times, states = [np.zeros(1)], [state[:, None]]
        effort = 0
        for count in range(_MOST_WINDOWS):
            span = (count * window, (count + 1) * window)
            found = solve_ivp(
                self._rates, span, state, "LSODA", dense_output=True, rtol=tolerance, atol=tolerance * scale
            )
            if not found.success:
                raise GoalError(f"the post-stall model could not be integrated: {found.message}")
            # The solver's own steps crowd where the flow jumps.
            times.append(np.union1d(np.linspace(*span, _SAMPLES // 4), found.t[:: 1 + len(found.t) // _SAMPLES])[1:])
            states.append(found.sol(times[-1]))
            state = found.y[:, -1]
            history = self._judge(np.concatenate(times), np.hstack(states), scale, window)
            effort += found.nfev
            if history.settled or (effort > _MOST_EVALUATIONS and count >= 2):
                break
        if not history.settled and "surge" in history.outcome and (rest := self._dying_towards(history)) is not None:
            return replace(history, outcome=self._at_rest(rest[0], rest[2]), period=np.nan, tail=slice(-1, None))
        return history

    def _at_rest(self, flow: float, amplitude: float) -> str:
        stalled = flow < self.peak_flow * (1 - _STILL / 10) or amplitude > _STALLED * self.peak_flow
        return "rotating-stall" if stalled else "stable"

    def _dying_towards(self, history: History) -> Array | None:
        """The stable equilibrium inside a cycle that is still shrinking, if there is one."""
        last, earlier = history.flow[history.tail], history.flow[history.time > history.time[-1] / 2]
        if np.ptp(last) > 0.98 * np.ptp(earlier):
            return None
        size = 2 if self.wave_inertia is None else 3

        def rates(state: Array) -> Array:
            return np.array(self._rates(0, np.append(state, 0)[:3])[:size])

        middle = [values[history.tail].mean() for values in (history.flow, history.rise, history.amplitude)]
        found = root(rates, middle[:size])
        stable = found.success and np.linalg.eigvals(approx_fprime(found.x, rates, 1e-6)).real.max() < 0
        return np.append(found.x, 0) if stable else None

    def _judge(self, time: Array, states: Array, scale: Array, window: float) -> History:
        flow, rise, amplitude = states
        recent = time >= time[-1] - window / 2
        swing = np.ptp(states[:, recent], axis=1) / scale
        settled = bool(swing.max() < _STILL / 10)
        period, tail = np.nan, slice(-1, None)
        later = time >= time[-1] / 3
        level = (rise[recent].max() + rise[recent].min()) / 2
        up = np.flatnonzero(later[:-1] & (rise[:-1] < level) & (rise[1:] >= level))
        if swing[0] > _STILL and len(up) >= 3 and recent[up[-1]]:
            crossed = [np.interp(level, rise[index : index + 2], time[index : index + 2]) for index in up[-2:]]
            period, tail = crossed[1] - crossed[0], slice(up[-2], up[-1] + 2)
            before = slice(up[-3], up[-2] + 2)
            settled = all(abs(np.ptp(v[tail]) - np.ptp(v[before])) < 1e-3 * np.ptp(v[tail]) for v in (flow, rise))
            outcome = "deep-surge" if flow[tail].min() < 0 else "surge"
        else:
            outcome = self._at_rest(flow[-1], amplitude[-1])
        return History(time, flow, rise, amplitude, outcome, settled, period, tail)

    def critical_b(self, flow: float, tolerance: float = 1e-6) -> float:
        """The B above which a run from this flow ends in surge, to 0.3 %; NaN if there is none in `B_RANGE`."""

        def surges(b_parameter: float) -> bool:
            return "surge" in replace(self, b_parameter=b_parameter).run(flow, tolerance).outcome

        # Starting from its own B keeps the answer true to its own outcome.
        (low, high), middle = B_RANGE, float(np.clip(self.b_parameter, *B_RANGE))
        while high > 1.003 * low:
            low, high = (low, middle) if surges(middle) else (middle, high)
            middle = float(np.sqrt(low * high))
        return middle if B_RANGE[0] < low and high < B_RANGE[1] else np.nan

    def stalled_branch(self) -> tuple[Array, Array]:
        """Flow and pressure rise in steady stall, from no flow to where the cell can no longer live."""
        flow = self.peak_flow * np.linspace(0, 1.5, 601)[1:]
        if self.wave_inertia is None:
            flow = flow[flow <= self.peak_flow]
            return flow, np.asarray(self.characteristic(flow))
        low, high = np.zeros(len(flow)), np.zeros(len(flow))
        trials = self.peak_flow * np.linspace(0.002, 1.5, 60)
        for smaller, larger in zip(trials, trials + trials[1] - trials[0], strict=True):
            grows = self.round_annulus(flow, np.full(len(flow), smaller))[1] > 0
            low[grows], high[grows] = smaller, larger
        flow, low, high = flow[low > 0], low[low > 0], high[low > 0]
        found = elementwise.find_root(lambda wave, mean: self.round_annulus(mean, wave)[1], (low, high), args=(flow,))
        return flow[found.success], self.round_annulus(flow[found.success], found.x[found.success])[0]
