"""The optimisation problem. A schedule is an array of settings: a row for each knot, a column for each actuator."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from stagestack.arrays import Array, Index, Mask
from stagestack.machine.fields import Schedule, value_at
from stagestack.machine.marks import mark_scheduled
from stagestack.machine.spec import Machine
from stagestack.machine.validation import machine_from_data, machine_to_data
from stagestack.schedules.goal import DESIGN_SPEED, Goal
from stagestack.schedules.plant import EFFICIENCY, Actuator, Plant, Reader
from stagestack.solver.operation import SURGE_LINE_SPEEDS

CUSHION = 0.01
"""Points of margin kept in hand, so that no rounding can break the goal."""
PENALTY = 100.0
"""The cost of a point of shortfall, in efficiency at one knot: so high that the goal always comes first."""
ROUGHNESS = 0.01
"""The cost of squared slope, in travels and percent of speed: enough to choose the straighter of equal schedules."""
CLEAR_GAIN = 0.004
"""The gain in mean efficiency for which controls may run the unusual way with speed."""
_MISSING = 300.0
"""How far below nothing a margin that does not exist is taken to be."""
_AS_BAD = 0.1
"""A fault within this many points of the worst one is watched too."""
_NEAR = 1.0
"""One that is watched stays so while it leaves fewer points than this to spare."""
_FAR = 4.0
"""Where even the worst leaves more points than this, none is watched."""


@dataclass(frozen=True)
class Watch:
    """The faults under which the goal is checked. Few of them bind at any speed, so the others go unsolved."""

    speeds: Array
    faults: Mask
    """By speed, and by the plant's faults. The first, which is no fault, is always watched."""

    @cached_property
    def numbers(self) -> Index:
        """The faults that are watched anywhere."""
        return np.flatnonzero(self.faults.any(axis=0))

    def at(self, speed: Array) -> Mask:
        """Of all the faults, those watched at each speed: between two of its own speeds, those of either."""
        place = np.interp(speed, self.speeds, np.arange(len(self.speeds)))
        return self.faults[np.floor(place).astype(int)] | self.faults[np.ceil(place).astype(int)]


@dataclass(frozen=True)
class Problem:
    """The best mean efficiency at the knots, with the goal held at every one of `speeds`.

    Its readings run by speed, case and quantity. A case is a spool under one of the watched faults.
    """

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
    watch: Watch
    robust: bool = False
    design: Array | None = None
    """The settings at design speed, if the design point is held."""
    pinned: bool = False
    """Whether it is held by keeping those very settings."""
    timing: Mapping[int, float | Schedule] = field(default_factory=dict)
    """The steps of each actuator that has `positions`, by its column. They override that column of a schedule."""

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
    def switched(self) -> Mask:
        """Which actuators have only a few positions."""
        return np.array([bool(actuator.control.positions) for actuator in self.actuators])

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The least and greatest schedule."""
        low, high = (np.tile(end, (len(self.knots), 1)) for end in (self.low, self.high))
        if self.pinned and self.design is not None:
            at = (self.knots == DESIGN_SPEED)[:, None]
            side = np.sign(self.knots - DESIGN_SPEED)[:, None] * self.direction
            low, high = np.where(at | (side > 0), self.design, low), np.where(at | (side < 0), self.design, high)
        high[:, list(self.timing)] = low[:, list(self.timing)]
        return low, high

    def allowed(self, schedules: Array) -> Array:
        """Schedules as they would be written, within the bounds."""
        return np.clip(self.snap(schedules), *self.bounds)

    def watching(self, faults: Mask) -> "Problem":
        """The problem with the same faults watched at every speed."""
        return replace(self, watch=Watch(self.knots[:1], faults[None]))

    @cached_property
    def in_full(self) -> "Problem":
        """The problem with every fault watched that the schedule must bear."""
        return self.watching(np.array([f.name is None or (self.robust and f.is_rigging) for f in self.plant.faults]))

    @cached_property
    def decimals(self) -> list[int]:
        """The places to which settings are written."""
        return [int(places) for places in np.ceil(np.log10(2000 / self.travel))]

    def snap(self, settings: Array) -> Array:
        """Settings as they would be written, so that what is tried is what is saved."""
        rounded = [settings[..., column].round(places) for column, places in enumerate(self.decimals)]
        for column in np.flatnonzero(self.switched):
            positions = np.array(self.actuators[column].control.positions)
            rounded[column] = positions[np.abs(settings[..., column, None] - positions).argmin(axis=-1)]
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

    def timed(self, own: Array, settings: Array) -> Array:
        """Settings at some own speeds, with the switched actuators where their steps put them."""
        settings = np.broadcast_to(settings, (*settings.shape[:-2], len(own), settings.shape[-1])).copy()
        for column, steps in self.timing.items():
            settings[..., column] = value_at(steps, np.broadcast_to(own, settings.shape[-2:])[:, column])
        return settings

    def _cases(self, read: Reader, speed: Array, settings: Array) -> Array:
        """Readings under each watched fault. Where one is not watched, those with no fault stand in."""
        watched = self.watch.at(speed)[:, self.watch.numbers]
        rows, cases = np.nonzero(watched)
        places = np.cumsum(watched).reshape(watched.shape) - 1
        readings = read(speed[rows], settings[..., rows, :], self.watch.numbers[cases])
        readings = readings[..., np.where(watched, places, places[:, :1]), :, :]
        return readings.reshape(*readings.shape[:-3], -1, readings.shape[-1])

    def working(self, speed: Array, settings: Array) -> Array:
        """The readings at working points."""
        return self._cases(self.plant.working, speed, self.timed(self.own(speed), settings))

    def surge(self, speed: Array, settings: Array) -> Array:
        """The flow and pressure ratio at surge, with every spool at the given speed of its own."""
        return self._cases(self.plant.surge, speed, self.timed(speed[:, None], settings))

    def read(self, schedules: Array) -> list[tuple[Array, Array | None]]:
        """For each of some schedules, the readings at `speeds`, and along the surge line if the goal needs it."""
        working = self.working(self.speeds, spread(self.working_weights, schedules))
        if not self.goal.needs_surge_line:
            return [(readings, None) for readings in working]
        surge = self.surge(self.surge_speeds, spread(self.surge_weights, schedules))
        return list(zip(working, surge, strict=True))

    def slack(self, speed: Array, working: Array, surge: Array | None = None) -> Array:
        """By how much each demand is exceeded, by speed, case and demand; infinite where it does not apply."""
        excess = self.goal.excess(speed, self.goal.values(working, surge))
        numbers, spools = self.watch.numbers, len(self.plant.compressor.spools)
        waived = (numbers > 0)[:, None] & [demand.holds_design for demand in self.goal.demands]
        applies = self.watch.at(speed)[:, numbers, None] & self.goal.applies(speed)[:, None] & ~waived
        missing = -_MISSING - np.abs(self.goal.levels(speed))[:, None]
        return np.where(np.repeat(applies, spools, axis=1), np.where(np.isnan(excess), missing, excess), np.inf)

    def slack_of(self, schedule: Array) -> Array:
        """A schedule's `slack` at `speeds`."""
        return self.slack(self.speeds, *self.read(schedule[None])[0])

    def step_cost(self, change: Array, gap: Array) -> Array:
        """The cost of changes in the settings over gaps in speed; infinite where they are not allowed."""
        share = change / self.travel
        slow = self.switched | (np.abs(share) <= self.max_rate / 100 * gap + 1e-9)
        allowed = slow & (share * self.direction >= -1e-12)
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


def with_schedule(machine: Machine, problem: Problem, schedule: Array) -> Machine:
    """The machine with a schedule as its settings."""
    data = machine_to_data(machine)
    entries = {entry["name"]: entry for entry in (*data.get("bleed", ()), *data.get("vane", ()))}
    for column, (actuator, values) in enumerate(zip(problem.actuators, schedule.T, strict=True)):
        speeds, first = np.unique(actuator.own_speed(problem.knots).round(9), return_index=True)
        setting = {"speed": speeds.tolist(), "value": values[first].tolist()} if np.ptp(values) else float(values[0])
        entries[actuator.control.name][actuator.control.key] = problem.timing.get(column, setting)
    return mark_scheduled(machine_from_data(data))


def watch_speeds(problem: Problem, schedule: Array, speeds: Array) -> Problem:
    """The problem, watching the faults that bind a schedule at some speeds, and on from each to its neighbours."""
    if not problem.robust:
        return problem
    full = replace(problem.in_full, speeds=speeds)
    numbers = full.watch.numbers
    slack = full.slack_of(schedule).reshape(len(speeds), len(numbers), -1).min(axis=2)
    worst = slack.min(axis=1, keepdims=True)
    # Far short of the goal nearly every fault fails, and the worst alone shows the way.
    binding = (slack <= worst + _AS_BAD) | (problem.watch.at(speeds)[:, numbers] & (slack < worst + _NEAR))
    binding |= (slack < 0) & (worst > -_NEAR)
    faults = np.zeros((len(speeds), len(problem.plant.faults)), dtype=bool)
    faults[:, numbers] = binding & (slack < _FAR)
    faults[:, 0] = True
    if problem.goal.needs_surge_line:  # a fault's surge line is needed whole
        return problem.watching(np.max(faults, axis=0))
    return replace(problem, watch=Watch(speeds, faults))


def watch_knots(problem: Problem, schedule: Array) -> Problem:
    """`watch_speeds` at the knots, which is cheap. Faults that were found to bind between them stay watched."""
    found = watch_speeds(problem, schedule, problem.knots)
    old = problem.watch
    if not problem.robust or len(old.speeds) == len(problem.knots) > 1:
        return found
    speeds = np.union1d(old.speeds, found.watch.speeds)
    return replace(problem, watch=Watch(speeds, old.at(speeds) | found.watch.at(speeds)))
