"""Walks along speed lines: the throttles at which a line is sampled, and the points that are solved there."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stagestack.arrays import Array, Index, Mask
from stagestack.physics.gas import STANDARD_PRESSURE, STANDARD_TEMPERATURE
from stagestack.solver import batch
from stagestack.solver.chokes import Chokes
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.stack import State

SURVEY = np.concatenate([[1e-4, 0.01], np.linspace(0.1, 0.9, 9), [0.95, 0.975, 0.99, 0.997, 0.9998, 1.0]])
"""The throttles of the coarse walk up to choke, which brackets every search."""
SCAN = np.concatenate([[1e-4], np.linspace(0.01, 0.97, 25), [0.99, 0.997, 1.0]])
"""The same for the fine walk, which shows a line's shape."""
_ALONG_A_LINK = np.array([0.2, 0.6, 0.85, 0.95, 0.985, 0.996, 1.0])
_ALONG_A_STRAIGHT_LINK = (0.2, 1.0)
_SLOW_WALK = (0.9, 1.6)
"""On a slow line, this throttle of a walk moves to this many times the first stage's design flow coefficient."""


@dataclass(frozen=True)
class Walk:
    """Solved points along some lines, any number to a line."""

    throttle: Array
    row: Index
    """The line that each point lies on, counted among the lines of this walk."""
    state: State
    places: Index
    """A row for each line, of its points by rising throttle. A short row begins by repeating its first point."""

    @classmethod
    def of(cls, throttle: Array, row: Index, state: State) -> Walk:
        """From points in any order."""
        counts = np.bincount(row)
        ends = np.cumsum(counts)[:, None]
        columns = np.maximum(ends + np.arange(-counts.max(initial=1), 0), ends - counts[:, None])
        return cls(throttle, row, state, np.lexsort((throttle, row))[columns])

    def joined(self, other: Walk) -> Walk:
        """The points of two walks along the same lines."""
        throttle, row = np.append(self.throttle, other.throttle), np.append(self.row, other.row)
        return Walk.of(throttle, row, batch.concatenate([self.state, other.state]))

    @cached_property
    def grid(self) -> Array:
        """The throttle at each of the `places`."""
        return self.throttle[self.places]

    @property
    def choke(self) -> tuple[Index, Index]:
        """The rows and columns of the `places` at which choke begins."""
        return np.arange(len(self.places)), np.sum(self.grid < 1, axis=1)

    def table(self, measure: Callable[[State], Array]) -> Array:
        """A measure at each of the `places`."""
        return measure(self.state)[self.places]


class Answers:
    """The states at the answers of searches, so that they need not be solved again."""

    def __init__(self) -> None:
        self._places: dict[tuple[int, float], int] = {}
        """By line and throttle."""
        self._states: list[State] = []
        self._count = 0

    def add(self, throttle: Array, line: Index, state: State) -> None:
        """Keep more points."""
        places = range(self._count, self._count + len(line))
        self._places |= zip(zip(line.tolist(), throttle.tolist(), strict=True), places, strict=True)
        self._states.append(state)
        self._count += len(line)

    def find(self, throttle: Array, line: Index) -> State | None:
        """These very points, if every one of them is kept."""
        if not self._states or len(line) > self._count:
            return None
        places = [self._places.get(point) for point in zip(line.tolist(), throttle.tolist(), strict=True)]
        if None in places:
            return None
        self._states = [batch.concatenate(self._states)]
        return batch.take(self._states[0], np.array(places, dtype=np.intp))


def flat(grid: Array) -> tuple[Array, Index]:
    """The throttles of a table with a row for each line, and their rows."""
    return grid.ravel(), np.repeat(np.arange(len(grid)), grid.shape[1])


def share_at_throttle(throttle: Array) -> Array:
    """The inlet flow over the choke flow. The two forms are equal, but each keeps every digit at its own end."""
    return np.where(throttle < 0.5, throttle * (2 - throttle), 1 - np.maximum(1 - throttle, 0) ** 2)


def throttle_at_share(share: Array) -> Array:
    """The inverse, up to choke."""
    return share / (1 + np.sqrt(1 - share))


def up_to_choke(compressor: Compressor, conditions: Conditions, choke_flow: Array, throttles: Array) -> Array:
    """A row of throttles for each line. A slow line compresses only at its lowest flows, so most are moved there."""
    (knee, reach), slot = _SLOW_WALK, compressor.slots_for(conditions.sample)[0]
    blade_speed = slot.own_shaft * slot.stage.radius * conditions.speed / 100 * STANDARD_TEMPERATURE**0.5
    density = STANDARD_PRESSURE / (slot.stage.gas.gas_constant * STANDARD_TEMPERATURE)
    flow = reach * slot.design_phi * blade_speed * density * slot.stage.area
    top = throttle_at_share(np.minimum(flow / choke_flow, 1))
    top = np.where((top > 0) & (top < knee / 2), top, knee)[:, None]
    return np.where(throttles < knee, throttles * (top / knee), 1 - (1 - throttles) * ((1 - top) / (1 - knee)))


def past_choke(chokes: Chokes) -> tuple[Array, Index]:
    """Throttles along every link of every line, and their lines.

    The stages behind a loss amplify it, so the throttles crowd towards the end of each link. Behind the last two
    throats nothing does, and their links are nearly straight.
    """
    throat, line = np.nonzero(np.isfinite(chokes.start))
    wanted = (throat < len(chokes.start) - 2)[:, None] | np.isin(_ALONG_A_LINK, _ALONG_A_STRAIGHT_LINK)
    link, step = np.nonzero(wanted)
    return chokes.start[throat, line][link] + _ALONG_A_LINK[step], line[link]


def spread(walk: Walk, start: Array, stop: Array, shares: Array, *, log: Mask | bool = False) -> Array:
    """Throttles from `start` to `stop` on each walked line, at about the given shares of the change in 1 / exit flow.

    Equal steps of it are equal steps of pressure ratio down a vertical line, and nearly so of flow along a flat one.
    On the lines marked `log`, which run on into windmilling, they are steps of its log.
    """
    grid, exit_flow = walk.grid, walk.table(lambda state: state.exit_flow)
    axis = np.where(np.reshape(log, (-1, 1)), np.log(exit_flow), 1 / exit_flow)
    steps = np.abs(np.diff(axis, axis=1)) + 1e-9 * np.diff(grid, axis=1) / exit_flow[:, -1:]
    distance = np.column_stack([np.zeros(len(grid)), np.cumsum(steps, axis=1)])
    throttles = np.empty((len(grid), len(shares)))
    for row, (knots, along) in enumerate(zip(grid, distance, strict=True)):
        first, last = np.interp((start[row], stop[row]), knots, along)
        throttles[row] = np.interp(first + (last - first) * shares, along, knots)
    return throttles
