"""Where the throats of each speed line choke: the first as the flow rises, the others as the back pressure falls."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stagestack.arrays import Array, Index
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import corrected_flow
from stagestack.solver import roots
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.stack import Stream, march_lines

GREATEST_CHOKE_LOSS = 4.0
"""Entropy over R. A line ends where its last choked throat has divided the pressure by e to this power."""
_LEAST_FLOW = 1e-6
"""The share of a flow that stands for none."""
_NEIGHBOURS = 2
"""How many of the throats behind a choked one count as its neighbours."""
_AS_GOOD_AS_CHOKED = 1e-4
"""The margin within which a throat counts as choked, where rounding lets a search come no nearer."""

Margins = Callable[[Array, Index], Array]
"""The choke margin of each throat, for trial values and the rows to which they belong."""


class Chokes:
    """Where the throats of some speed lines choke.

    Each line is a chain of *links*, and a link takes up one unit of throttle. Along the first link the inlet flow
    rises, until a throat chokes. Along each later one a loss grows behind the throat that choked last, until it chokes
    another further back. Two steps build the chains:

    1. Extend. Draft each link as if only the nearest throats could choke: those of the first stage for the first link,
       and a throat's *neighbours* for the rest. These searches pass through few stages, so they are cheap.
    2. Cut. Search along the new links for the first overload of any other throat. End the chain there, at that throat.

    They are repeated until every chain has reached the last few throats, which have only neighbours behind them.

    A new `Chokes` is sure only of each line's first link, and `follow` finishes the chains. If they will be wanted
    `whole`, the later links are drafted at once, so that the first cut serves them too.
    """

    def __init__(self, compressor: Compressor, conditions: Conditions, *, whole: bool) -> None:
        self._compressor, self._conditions = compressor, conditions
        throats, lines = len(compressor.throat_stage), len(conditions)
        self._throats, self._rear = np.arange(throats)[:, None], max(throats - 1 - _NEIGHBOURS, 0)
        flow, first = _first_stage_chokes(compressor, conditions)
        self.flow = flow
        """The inlet flow at the end of the first link, which is the greatest that each line passes."""
        self._latest = first
        """The throat at the end of each chain: -1 for the inlet, and the number of throats once the chain is whole."""
        self.start = np.where(self._throats == first, 1.0, np.inf)
        """By throat and line, the throttle at which it chokes."""
        self.loss = np.zeros((throats, lines))
        """By throat and line, the loss at the end of its link."""
        self.end = np.ones(lines)
        """The throttle at the end of each chain."""

        if len(compressor.slots) > 1:
            if whole:
                self._extend(np.arange(lines), self._rear)
            self._cut(np.arange(lines), np.zeros(lines))

    def follow(self) -> None:
        """Make every chain whole."""
        while (unfinished := np.flatnonzero(self._latest < self._rear)).size:
            begin = self.end[unfinished]
            self._extend(unfinished, self._rear)
            self._cut(unfinished, begin)
        self._extend(np.arange(len(self.end)), len(self._throats))

    def loss_at(self, throttle: Array, line: Index) -> Array:
        """The loss behind each throat at some points."""
        return self.loss[:, line] * np.minimum(np.maximum(throttle - self.start[:, line], 0), 1)

    def _extend(self, lines: Index, stop: int) -> None:
        """Link the throats ahead of `stop` to their neighbours. A chain halts where one is already overloaded."""
        compressor = self._compressor
        stream, reached = Stream.on_lines(compressor, self._conditions, lines, self.flow[lines]), 0
        for throat in range(stop):
            rows = np.flatnonzero(self._latest[lines] == throat)
            if throat == len(self._throats) - 1:  # nothing behind it can choke
                self._add_links(lines[rows], np.full(len(rows), GREATEST_CHOKE_LOSS), self._latest[lines[rows]])
            elif rows.size:
                place = compressor.throat_place[throat]
                stream.carry(compressor, range(reached, place), self.loss[:, lines])
                reached = place
                loss, choked = self._neighbour_chokes(throat, lines[rows], stream.take(rows))
                linked = (loss > 0) | (stop == len(self._throats))
                self._add_links(lines[rows[linked]], loss[linked], choked[linked])

    def _neighbour_chokes(self, throat: int, lines: Index, stream: Stream) -> tuple[Array, Index]:
        """The loss behind a throat that chokes a neighbour, and that neighbour. `stream` enters the throat's stage."""
        neighbours = slice(throat + 1, throat + 1 + _NEIGHBOURS)
        places = range(self._compressor.throat_place[throat], self._compressor.throat_place[neighbours][-1] + 1)

        def margins(trial: Array, rows: Index) -> Array:
            loss = self.loss[:, lines[rows]]
            loss[throat] = trial
            return stream.take(rows).carry(self._compressor, places, loss)[neighbours]

        usual = np.geomspace(2e-3, 0.4, _scan_points(len(lines), 7, 24))
        trials = np.tile(np.concatenate([[0], usual, [1.2, GREATEST_CHOKE_LOSS]]), (len(lines), 1))
        loss, neighbour = _greatest_that_passes(margins, trials)
        return loss, neighbours.start + neighbour

    def _cut(self, lines: Index, begin: Array) -> None:
        """End each chain at the first overload beyond the throttle `begin`, or leave it whole if there is none."""
        unchecked = self._throats > self._link_at(self.end[lines], lines, begin)

        def margins(throttle: Array, rows: Index) -> Array:
            line = lines[rows]
            flow, loss = self.flow[line] * np.minimum(throttle, 1), self.loss_at(throttle, line)
            state = march_lines(self._compressor, self._conditions, line, flow, loss)
            return np.where(unchecked[:, rows], state.choke_margin, np.inf)

        shares = 1 - np.linspace(1, 0, _scan_points(len(lines), 10, 49)) ** 2
        trials = begin[:, None] + (self.end[lines] - begin)[:, None] * shares
        throttle, choked = _greatest_that_passes(margins, np.maximum(trials, _LEAST_FLOW))
        throat = self._link_at(throttle, lines, begin)
        self.flow[lines] *= np.minimum(throttle, 1)
        self.loss[:, lines] = self.loss_at(throttle, lines)
        self.start[:, lines] = np.where(self._throats <= throat, self.start[:, lines], np.inf)
        # The link that was cut is taken off, and put back with its new end.
        self._latest[lines], self.end[lines] = throat, _link_start(throttle, begin)
        self._add_links(lines, np.where(throat < 0, 0.0, self.loss[throat, lines]), choked)

    def _link_at(self, throttle: Array, line: Index, begin: Array) -> Index:
        """The throat whose loss grows at each throttle, or -1 on the first link."""
        return np.where(self.start[:, line] <= _link_start(throttle, begin), self._throats, -1).max(axis=0)

    def _add_links(self, lines: Index, loss: Array, choked: Index) -> None:
        """Give the throat at the end of some chains its loss. A chain is whole if the greatest loss chokes nothing."""
        self.loss[:, lines] = np.where(self._throats == self._latest[lines], loss, self.loss[:, lines])
        self.end[lines] += 1
        more = loss < GREATEST_CHOKE_LOSS
        self._latest[lines] = np.where(more, choked, len(self._throats))
        self.start[choked[more], lines[more]] = self.end[lines[more]]


def _link_start(throttle: Array, begin: Array) -> Array:
    """Where the link that holds each throttle starts. Of two links that meet it is the earlier, except at `begin`."""
    return np.maximum(np.ceil(throttle) - 1, begin)


def _first_stage_chokes(compressor: Compressor, conditions: Conditions) -> tuple[Array, Index]:
    """The greatest inlet flow that the first stage passes on each line, and the throat that sets it."""
    alone = replace(compressor, slots=compressor.slots[:1])
    (slot,) = alone.slots_for(conditions.sample)
    inlet = Stagnation.of(slot.stage.gas, conditions.temperature, conditions.pressure)
    annulus = corrected_flow(slot.stage.area * inlet.sonic_flux, conditions.temperature, conditions.pressure)
    annulus = annulus * conditions.factors.get((slot.number, "flow"), 1.0)
    shares = np.concatenate([[_LEAST_FLOW], np.linspace(0.2, 1, _scan_points(len(conditions), 7, 100)), [3.0]])

    def margins(flow: Array, line: Index) -> Array:
        return march_lines(alone, conditions, line, flow).choke_margin

    return _greatest_that_passes(margins, annulus[:, None] * shares)


def overload(margin: Array) -> Array:
    """The log of a throat's flow over its capacity. It is nearly linear in a loss just ahead of the throat."""
    return -np.log(np.clip(1 + margin, 1e-30, 1e30))


def _scan_points(rows: int, least: int, most: int) -> int:
    """How many points a row can have in a scan that is still cheap."""
    return min(max(roots.CHEAP_POINTS // max(rows, 1), least), most)


def _greatest_that_passes(margins: Margins, trials: Array) -> tuple[Array, Index]:
    """The greatest value on each row at which the flow still passes, within the trials, and the throat that sets it.

    That throat is left a shade overloaded: its state hardly changes beyond Mach 1, but steeply just short of it.
    """
    tried: list[tuple[Array, Index, Index, Array]] = []

    def overloads(trial: Array, rows: Index) -> Array:
        margin = margins(trial, rows)
        tried.append((trial, rows, margin.argmin(axis=0), margin.min(axis=0)))
        return overload(margin) - roots.TOLERANCE  # so that no root falls short of choke

    every = np.arange(len(trials))
    values = overloads(trials.ravel(), np.repeat(every, trials.shape[1])).reshape(-1, *trials.shape)
    # A row whose greatest trial passes needs no search, even if a deep stall overloads the rear at some lower flow.
    top_passes = values[:, :, -1].max(axis=0) <= 0
    values[:, top_passes] = -1.0
    root = roots.last_root(overloads, trials, values, overshoot=_AS_GOOD_AS_CHOKED)
    found = np.where(np.isnan(root), np.where(top_passes, trials[:, -1], trials[:, 0]), root)

    # The tightest throat and its margin are read at the trial of each row that came nearest to its answer.
    trial, rows, tightest, least = (np.concatenate(part) for part in zip(*tried, strict=True))
    order = np.lexsort((np.abs(trial - found[rows]), rows))
    nearest = order[np.searchsorted(rows[order], every)]
    throat = tightest[nearest]
    if (lost := np.flatnonzero(~np.isnan(root) & (np.abs(least[nearest]) > _AS_GOOD_AS_CHOKED))).size:
        found[lost], throat[lost] = _last_clear_of_rounding(margins, found[lost], lost)
    return found, throat


def _last_clear_of_rounding(margins: Margins, limit: Array, rows: Index) -> tuple[Array, Index]:
    """A value just under a limit at which no throat is choked, and the throat that stands in for the choked one.

    Dozens of stages at overspeed amplify so much that one number leaves the rear far from choke, and the very next
    overloads it. The line goes on from the last throat at which the two still agree. A minute loss behind that throat
    then does what the numbers between them would have done.
    """
    step = 10 * roots.RESOLUTION * (1 + limit)
    below, above = np.split(margins(np.append(limit - step, limit + step), np.tile(rows, 2)), 2, axis=1)
    first_apart = np.argmin(np.isclose(below, above, rtol=0, atol=_AS_GOOD_AS_CHOKED), axis=0)
    return limit - step, np.maximum(first_apart - 1, np.argmax(np.isfinite(below), axis=0))
