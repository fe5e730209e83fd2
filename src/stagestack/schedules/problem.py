"""The optimisation problem. A schedule is an array of settings: a row for each knot, a column for each actuator."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stagestack.arrays import Array, Mask
from stagestack.schedules.goal import Goal
from stagestack.schedules.plant import EFFICIENCY, Actuator, Plant
from stagestack.solver.operation import SURGE_LINE_SPEEDS

CUSHION = 0.01
"""Points of margin kept in hand, so that no rounding can break the goal."""
PENALTY = 100.0
"""The cost of a point of shortfall, in efficiency at one knot: so high that the goal always comes first."""
ROUGHNESS = 0.01
"""The cost of squared slope, in travels and percent of speed: enough to choose the straighter of equal schedules."""
_MISSING = 300.0
"""How far below nothing a margin that does not exist is taken to be."""


@dataclass(frozen=True)
class Problem:
    """The best mean efficiency at the knots, with the goal held at every one of `speeds`."""

    plant: Plant
    goal: Goal
    actuators: tuple[Actuator, ...]
    knots: Array
    speeds: Array
    """Rising, and holding every knot."""
    direction: Array
    """For each actuator, -1 if its setting may only fall as speed rises, 1 if it may only rise, and 0 if it is free."""
    max_rate: float
    """Percent of an actuator's travel for each percent of speed."""

    @cached_property
    def low(self) -> Array:
        """Each actuator's least setting."""
        return np.array([actuator.low for actuator in self.actuators])

    @cached_property
    def high(self) -> Array:
        """Each actuator's greatest setting."""
        return np.array([actuator.high for actuator in self.actuators])

    @cached_property
    def travel(self) -> Array:
        """The scale of each actuator's settings."""
        return np.where(self.high > self.low, self.high - self.low, 1.0)

    @cached_property
    def is_vane(self) -> Mask:
        """Which actuators move vanes."""
        return np.array([actuator.control.key == "angle" for actuator in self.actuators])

    @cached_property
    def decimals(self) -> list[int]:
        """The places to which settings are written."""
        return [int(places) for places in np.ceil(np.log10(2000 / self.travel))]

    def snap(self, settings: Array) -> Array:
        """Settings as they would be written, so that what is tried is what is saved."""
        rounded = [settings[..., column].round(places) for column, places in enumerate(self.decimals)]
        return np.clip(np.stack(rounded, axis=-1), self.low, self.high) + 0.0

    def own(self, speed: Array) -> Array:
        """The speed on which each actuator is scheduled."""
        return np.stack([actuator.own_speed(speed) for actuator in self.actuators], axis=-1)

    @cached_property
    def gaps(self) -> Array:
        """Between the knots, in each actuator's own speed."""
        return np.diff(self.own(self.knots), axis=0)

    @cached_property
    def surge_speeds(self) -> Array:
        """Where the surge line is needed. A working point's flow is met there at a higher speed, or little lower."""
        first = min(self.plant.slowest(self.knots[0]) - 10, 130)
        return SURGE_LINE_SPEEDS[first <= SURGE_LINE_SPEEDS]

    def weights(self, own: Array) -> Array:
        """Each knot's share in the settings at some own speeds: by speed, knot and actuator."""
        knots = self.own(self.knots)
        own = np.broadcast_to(own, (len(own), len(self.actuators)))
        units = np.eye(len(knots))
        return np.array([[np.interp(at, k, unit) for unit in units] for at, k in zip(own.T, knots.T, strict=True)]).T

    @cached_property
    def working_weights(self) -> Array:
        """`weights` at `speeds`."""
        return self.weights(self.own(self.speeds))

    @cached_property
    def surge_weights(self) -> Array:
        """`weights` along the surge line."""
        return self.weights(self.surge_speeds[:, None])

    def read(self, schedules: Array) -> list[tuple[Array, Array | None]]:
        """For each of some schedules, the readings at `speeds`, and along the surge line if the goal needs it."""
        working = self.plant.working(self.speeds, spread(self.working_weights, schedules))
        if not self.goal.needs_surge_line:
            return [(readings, None) for readings in working]
        surge = self.plant.surge(self.surge_speeds, spread(self.surge_weights, schedules))
        return list(zip(working, surge, strict=True))

    def slack(self, speed: Array, working: Array, surge: Array | None = None) -> Array:
        """By how much each demand is exceeded, by speed, spool and demand."""
        return np.nan_to_num(self.goal.values(working, surge), nan=-_MISSING) - self.goal.levels(speed)

    def step_cost(self, change: Array, gap: Array) -> Array:
        """The cost of changes in the settings over gaps in speed; infinite where they are not allowed."""
        share = change / self.travel
        allowed = (np.abs(share) <= self.max_rate / 100 * gap + 1e-9) & (share * self.direction >= -1e-12)
        return np.where(allowed, ROUGHNESS * share**2 / np.maximum(gap, 1.0), np.inf).sum(axis=-1)

    def costs(self, schedules: Array) -> Array:
        """What the search lowers, for each of some schedules."""
        at_knots = np.searchsorted(self.speeds, self.knots)
        solved = [
            penalty(self.slack(self.speeds, working, surge)).sum() - efficiency(working[at_knots]).sum()
            for working, surge in self.read(schedules)
        ]
        return solved + self.step_cost(np.diff(schedules, axis=1), self.gaps).sum(axis=-1)


def spread(weights: Array, schedules: Array) -> Array:
    """The settings of schedules at the speeds for which the weights were found."""
    return np.einsum("skj,...kj->...sj", weights, schedules)


def penalty(slack: Array) -> Array:
    """The cost of the shortfalls at each speed."""
    return PENALTY * np.maximum(CUSHION - slack, 0).sum(axis=(-2, -1))


def efficiency(working: Array) -> Array:
    """The whole machine's, with bleed; nothing where there is no working point."""
    return np.nan_to_num(working[..., 0, EFFICIENCY])
