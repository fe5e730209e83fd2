"""Look-ups on a tabulated map: shape-preserving cubics along speed lines, linear between them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

from stagestack.arrays import Array, Values
from stagestack.exchange.grid import Grid, Plane, SpeedLine
from stagestack.physics.efficiency import NO_RISE

TOLERANCE = 2e-8
"""Relative differences below this are the rounding of a written file, and count as none."""
_SAMPLES_PER_INTERVAL = 4


def roots(residual: Callable[[Array], Array], nodes: Array) -> list[float]:
    """Where a relative residual vanishes, in the order of `nodes`: at a node, or between two of opposite sign."""
    values = residual(nodes)
    signs = np.where(np.abs(values) <= TOLERANCE, 0, np.sign(values))
    found = {float(index): float(nodes[index]) for index in np.flatnonzero(signs == 0)}
    for index in np.flatnonzero(signs[:-1] * signs[1:] < 0):
        found[index + 0.5] = brentq(lambda at: float(residual(np.array([at]))[0]), *nodes[index : index + 2])
    return [found[place] for place in sorted(found)]


def _interpolant(line: SpeedLine) -> Callable[[Values], Array]:
    """The `rows` along a line. Efficiency is NaN next to a point that lacks it, or that only torque can carry."""
    order = np.argsort(line.line)
    at, values = line.line[order], line.rows[:, order]
    known = ~np.isnan(values[2]) & ((line.torque is None) | (values[1] > 2 - NO_RISE))
    filled = np.nan_to_num(values)
    filled[2] = np.interp(at, at[known], values[2, known]) if known.any() else 0.0
    with np.errstate(over="ignore"):  # the harmonic mean of slopes that are all but zero
        curve = PchipInterpolator(at, filled, axis=1)

    def evaluate(where: Values) -> Array:
        result = curve(where)
        if line.torque is None:
            result[3] = np.nan
        if not known.all():
            result[2] = np.where(np.interp(where, at, 1.0 - known) > 1e-9, np.nan, result[2])
        return result

    return evaluate


@dataclass(frozen=True)
class Section:
    """The speed line at any speed. Calling it with values of `line` gives flow, pressure ratio and efficiency."""

    parts: tuple[tuple[float, Callable[[Values], Array]], ...]
    knots: Array
    """The tabulated values of `line`, surge side first."""

    def __call__(self, line: Values) -> Array:
        return self.rows(line)[:3]

    def rows(self, line: Values) -> Array:
        """The same, and torque or else NaN."""
        return np.sum([weight * curve(line) for weight, curve in self.parts], axis=0)

    def opening(self, line: Values) -> Values:
        """A coordinate that rises towards choke, whichever way `line` runs."""
        return line * np.sign(self.knots[-1] - self.knots[0])

    def samples(self, start: float, end: float) -> Array:
        """Values of `line` from `start` to `end`, towards choke, close enough to bracket every root."""
        opening = self.opening(self.knots)
        inner = self.knots[(opening > self.opening(start) + 1e-9) & (opening < self.opening(end) - 1e-9)]
        knots = np.concatenate([[start], inner, [end]])
        steps = np.arange((len(knots) - 1) * _SAMPLES_PER_INTERVAL + 1) / _SAMPLES_PER_INTERVAL
        return np.interp(steps, np.arange(len(knots)), knots)


class Surface:
    """One plane of a map, ready for look-ups."""

    def __init__(self, grid: Grid, plane: Plane) -> None:
        self.plane = plane
        self.speeds = plane.speeds
        self._stall_line = grid.stall_line
        self._curves = [_interpolant(line) for line in plane.lines]

    def speed_limit(self, speed: float) -> str | None:
        """The limit that a speed breaks, if any."""
        if speed < self.speeds[0] * (1 - TOLERANCE):
            return "low-speed"
        return "high-speed" if speed > self.speeds[-1] * (1 + TOLERANCE) else None

    def section(self, speed: float) -> Section:
        """The line at a speed within the map. Between lines of unequal extent it covers the values they share."""
        place = float(np.interp(speed, self.speeds, np.arange(len(self.speeds))))
        if abs(place - round(place)) < 1e-9:
            return Section(((1.0, self._curves[round(place)]),), self.plane.lines[round(place)].line)
        low, weight = int(place), place % 1
        slower, faster = self.plane.lines[low].line, self.plane.lines[low + 1].line
        knots = np.union1d(slower, faster)
        knots = knots[(knots >= max(slower.min(), faster.min())) & (knots <= min(slower.max(), faster.max()))]
        parts = ((1 - weight, self._curves[low]), (weight, self._curves[low + 1]))
        return Section(parts, knots if slower[0] < slower[-1] else knots[::-1])

    @cached_property
    def surge_line(self) -> Array:
        """Flows and pressure ratios, one row each."""
        if self.plane.surge_table is not None:
            return self.plane.surge_table
        points = np.stack([self.surge_point(speed) for speed in self.speeds], axis=1)
        return np.where(self.speeds > 0, points, [[0.0], [1.0]])  # a locked rotor has no surge point

    def surge_point(self, speed: float) -> Array:
        """The flow and pressure ratio at surge on the line at a speed."""
        section = self.section(speed)
        return section(self.surge(section)[0])[:2]

    def surge(self, section: Section) -> tuple[float, bool]:
        """The value of `line` at surge, and whether the speed line does meet the surge line there."""
        knots = section.knots
        if self.plane.surge_table is None:
            stall = knots[0] if self._stall_line is None else self._stall_line
            return float(np.clip(stall, knots.min(), knots.max())), bool(knots.min() <= stall <= knots.max())

        def beyond(line: Values) -> Array:
            return self._beyond_surge(section(line)[:2])

        gap = float(beyond(knots[:1])[0])
        crossings = [] if abs(gap) <= TOLERANCE else roots(beyond, section.samples(knots[0], knots[-1]))
        if crossings:
            return crossings[-1], True  # the one met first on throttling
        return float(knots[0] if gap <= TOLERANCE else knots[-1]), abs(gap) < 1e-3

    @cached_property
    def _segments(self) -> tuple[Array, Array, Array]:
        size = np.maximum(self.surge_line.max(axis=1, keepdims=True), 1e-30)
        corners = self.surge_line / size
        steps = np.diff(corners)
        real = np.hypot(*steps) > 1e-12
        return size, corners[:, :-1][:, real], steps[:, real]

    def _beyond_surge(self, points: Array) -> Array:
        """The relative distance of points from the surge table, continued straight at its ends; negative if stable."""
        size, starts, steps = self._segments
        offsets = (points / size)[:, :, None] - starts[:, None, :]
        along = (offsets * steps[:, None, :]).sum(axis=0) / (steps**2).sum(axis=0)
        low, high = np.zeros(steps.shape[1]), np.ones(steps.shape[1])
        low[0], high[-1] = -np.inf, np.inf
        distance = np.hypot(*(offsets - np.clip(along, low, high) * steps[:, None, :]))
        across = (steps[0] * offsets[1] - steps[1] * offsets[0]) / np.hypot(*steps)
        # At a corner two segments are equally near, and the one faced more squarely tells the side.
        nearest = (distance - 1e-9 * np.abs(across)).argmin(axis=1)
        rows = np.arange(len(nearest))
        return distance[rows, nearest] * np.sign(across[rows, nearest])

    def surge_pressure_ratio(self, flow: float, pressure_ratio: float, near: Array | None = None) -> float:
        """The surge line at a flow, or NaN past its ends. Of several, the nearest to the surge point `near`."""
        flows, ratios = self.surge_line
        if len(flows) == 1:
            flows, ratios = np.repeat(self.surge_line, 2, axis=1)
        slack = TOLERANCE * flow
        found = []
        for index in np.flatnonzero((flows[:-1] - flow) * (flows[1:] - flow) <= slack * (abs(np.diff(flows)) + slack)):
            (first, second), ends = flows[index : index + 2], ratios[index : index + 2]
            if abs(second - first) <= slack:
                found.append(np.clip(pressure_ratio, ends.min(), ends.max()))
            else:
                found.append(ends[0] + np.clip((flow - first) / (second - first), 0, 1) * (ends[1] - ends[0]))
        target = pressure_ratio if near is None else near[1]
        return float(min(found, key=lambda ratio: abs(ratio - target), default=np.nan))


def on_ray(section: Section, flow: float, pressure_ratio: float) -> tuple[float, str | None]:
    """The value of `line` with the same flow over pressure ratio; else the nearer end, and the limit broken.

    That quotient is the throttle setting, which fixes a point on vertical and flat lines alike.
    """

    def residual(line: Values) -> Array:
        values = section(line)
        return values[0] / flow - values[1] / pressure_ratio

    knots = section.knots
    if found := roots(residual, section.samples(knots[0], knots[-1])):
        return found[-1], None
    return (float(knots[0]), "surge") if residual(knots[0]) > 0 else (float(knots[-1]), "choke")


def speed_through(surface: Surface, flow: float, pressure_ratio: float) -> tuple[float, str | None]:
    """The speed whose line passes through a point; else NaN, and the limit broken."""

    def excess(speed: float) -> float:
        section = surface.section(speed)
        values = section(on_ray(section, flow, pressure_ratio)[0])
        return float(values[0] / flow + values[1] / pressure_ratio - 2) / 2

    found = roots(np.vectorize(excess), surface.speeds)
    if not found:
        return np.nan, "low-speed" if excess(surface.speeds[0]) > 0 else "high-speed"
    limits = [on_ray(surface.section(speed), flow, pressure_ratio)[1] for speed in found]
    return (found[limits.index(None)], None) if None in limits else (np.nan, limits[0])
