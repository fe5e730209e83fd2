"""Where the throats of each speed line choke: the first as the flow rises, the others as the back pressure falls."""

from collections.abc import Callable

import numpy as np

from stagestack.arrays import Array, Index
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import corrected_flow
from stagestack.solver import batch, roots
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.stack import Stream, march_lines

GREATEST_CHOKE_LOSS = 4.0
"""Entropy over R. A line ends where its last choked throat has divided the pressure by e to this power."""
_NEARBY = 2
"""How many throats behind a choked one are first looked at."""

Margins = Callable[[Array, Index, int], Array]
"""Choke margins by throat, for trial values and their rows. Only so many throats are needed."""


class Chokes:
    """The choke flow of some speed lines, and the throats that choke behind the first.

    Those are followed only on lines that need them: at high speed nearly every throat chokes in its turn, and each
    costs a search.
    """

    def __init__(self, compressor: Compressor, conditions: Conditions) -> None:
        self._compressor, self._conditions = compressor, conditions
        count = len(conditions)
        self._slot_of = compressor.throat_stage - compressor.slots[0].number
        self.flow, self._last = self._find_flow()
        self.start = np.full((len(compressor.throat_stage), count), np.inf)
        """The throttle at which each throat chokes."""
        self.start[self._last, np.arange(count)] = 1.0
        self.loss = np.zeros(self.start.shape)
        """The greatest loss behind each throat."""
        self.reach = np.ones(count)
        """The throttle at the foot of each line, or 1 if it has not been followed."""

    def _find_flow(self) -> tuple[Array, Index]:
        conditions = self._conditions
        slot = self._compressor.slots_for(conditions.sample)[0]
        inlet = Stagnation.of(slot.stage.gas, conditions.temperature, conditions.pressure)
        annulus = corrected_flow(slot.stage.area * inlet.sonic_flux, conditions.temperature, conditions.pressure)
        annulus = annulus * conditions.factors.get((slot.number, "flow"), 1.0)

        def margins(flow: Array, line: Index, _: int) -> Array:
            return march_lines(self._compressor, conditions, line, flow).choke_margin

        inner = np.geomspace(0.06, 1.0, min(max(roots.CHEAP_POINTS // max(len(conditions), 1), 6), 100))
        shares = np.concatenate([[1e-6, 0.01], inner, [3.0]])
        return _limit(margins, annulus[:, None] * shares, len(self._compressor.throat_stage))

    def follow(self, lines: Index) -> None:
        """Find the rest of some lines.

        The next throat to choke is mostly one of the nearest, and a search among those passes through few stages. So
        each line is first followed on that guess, and one pass shows how far the guess held. Where it failed, one
        search that looks right down the stack serves all lines at once.
        """
        lines = np.unique(lines[self.reach[lines] == 1])
        while (lines := lines[self._last[lines] < len(self.start)]).size:
            start = self.reach[lines]
            self._follow_nearby(lines)
            failed, most = self._undo_failures(lines, start)
            if failed.size:
                index = int(self._slot_of[self._last[failed].min()])
                self._follow_once(failed, self._stream(failed, index), index, len(self.start), most)

    def _stream(self, lines: Index, index: int, stream: Stream | None = None, begin: int = 0) -> Stream:
        """The flow into the slot at `index`, carried from the inlet, or on from a stream into the slot at `begin`."""
        conditions = stream.conditions if stream else batch.take(self._conditions, lines)
        slots = self._compressor.slots_for(conditions.sample)
        stream = stream or Stream.entering(slots[0], conditions, self.flow[lines])
        for place in range(begin, index):
            stream.through(self._compressor, slots[place], self.loss[self._slot_of == place][:, lines])
            stream.cool(slots[place])
        return stream

    def _follow_nearby(self, lines: Index) -> None:
        """Walk down the stack, looking only a short way behind each choked throat, until a guess has plainly failed."""
        stream, reached, going = None, 0, np.ones(len(lines), dtype=bool)
        for throat, index in enumerate(self._slot_of.tolist()):
            rows = np.flatnonzero(going & (self._last[lines] == throat))
            if rows.size:
                stream, reached = self._stream(lines, index, stream, reached), index
                self._follow_once(lines[rows], stream.take(rows), index, min(throat + 1 + _NEARBY, len(self.start)))
                going[rows] = self.loss[throat, lines[rows]] > 0

    def _undo_failures(self, lines: Index, start: Array) -> tuple[Index, Array]:
        """Take lines back to the first throat, from `start` on, whose loss overloads one far behind it.

        Returns those lines, and that loss.
        """
        guessed = np.isfinite(self.start[:, lines]) & (self.start[:, lines] >= start)
        guessed &= self.start[:, lines] < self.reach[lines]
        throat, row = np.nonzero(guessed[: max(len(self.start) - 1 - _NEARBY, 0)])
        if not row.size:
            return row, start[:0]
        line = lines[row]
        loss = np.where(self.start[:, line] <= self.start[throat, line], self.loss[:, line], 0.0)
        margin = march_lines(self._compressor, self._conditions, line, self.flow[line], loss).choke_margin
        failed = ((margin < 0) & (np.arange(len(margin))[:, None] > throat + _NEARBY)).any(axis=0)
        line, first = np.unique(line[failed], return_index=True)
        self._last[line] = throat = throat[failed][first]
        self.reach[line] = self.start[throat, line]
        most = self.loss[throat, line]
        self.loss[:, line] *= self.start[:, line] < self.reach[line]
        self.start[:, line] = np.where(self.start[:, line] <= self.reach[line], self.start[:, line], np.inf)
        return line, most

    def _follow_once(self, lines: Index, stream: Stream, index: int, stop: int, most: Array | None = None) -> None:
        """Find the loss behind the last choked throat of some lines at which another, ahead of throat `stop`, chokes.

        The `stream` enters the slot at `index`. `most` is a loss known to be too great. A line that ends is left with
        no last throat.
        """
        first, ahead = int(np.searchsorted(self._slot_of, index)), self._last[lines]
        throats = np.arange(first, len(self.start))[:, None]

        def margins(trial: Array, rows: Index, needed: int) -> Array:
            part, loss = stream.take(rows), np.where(throats == ahead[rows], trial, self.loss[first:, lines[rows]])
            found: list[Array] = []
            for slot in self._compressor.slots_for(part.conditions.sample)[index:]:
                losses = loss[len(found) : len(found) + slot.stage.throats]
                found.extend(part.through(self._compressor, slot, losses).outflow.choke_margin)
                if len(found) >= needed:
                    break
                part.cool(slot)
            return np.where(throats[:needed] > ahead[rows], found[:needed], 1e9)

        loss, behind = np.full(len(lines), GREATEST_CHOKE_LOSS), ahead
        if ahead.min() < len(self.start) - 1:
            count = min(max(roots.CHEAP_POINTS // len(lines), 7), 24)
            if most is None:
                trials = np.concatenate([[0], np.geomspace(2e-3, 0.4, count), [1.2, GREATEST_CHOKE_LOSS]])
                trials = np.tile(trials, (len(lines), 1))
            else:
                trials = most[:, None] * (1 - np.linspace(1, 0, count + 6) ** 2)
            loss, behind = _limit(margins, trials, stop - first)
        self.loss[ahead, lines] = loss
        self.reach[lines] += 1
        more = loss < GREATEST_CHOKE_LOSS
        self._last[lines] = np.where(more, first + behind, len(self.start))
        self.start[first + behind[more], lines[more]] = self.reach[lines[more]]


def _limit(margins: Margins, trials: Array, throats: int) -> tuple[Array, Index]:
    """The greatest value on each row at which the flow still passes, within the trials, and the throat that sets it."""
    tried: list[tuple[Array, Index, Index]] = []
    needed = np.full(len(trials), throats)

    def excess(trial: Array, rows: Index) -> Array:
        """The log of flow over capacity, which is nearly linear in loss."""
        margin = margins(trial, rows, needed[rows].max(initial=1))
        tried.append((trial, rows, margin.argmin(axis=0)))
        # Throats that pass a trial which is too great will pass the answer, and need not be reached again.
        last, failed = roots.last_true(margin.T < 0)
        if len(tried) > 1:
            np.minimum.at(needed, rows[failed], last[failed] + 1)
        values = np.full((throats, len(rows)), -1.0)
        values[: len(margin)] = -np.log(np.maximum(1 + margin, 1e-30))
        return values

    values = excess(trials.ravel(), np.repeat(np.arange(len(trials)), trials.shape[1])).reshape(throats, *trials.shape)
    found = roots.last_root(excess, trials, values)
    found = np.where(np.isnan(found), np.where(values[:, :, -1].max(axis=0) <= 0, trials[:, -1], trials[:, 0]), found)
    trial, rows, throat = (np.concatenate(part) for part in zip(*tried, strict=True))
    order = np.lexsort((np.abs(trial - found[rows]), rows))
    return found, throat[order[np.searchsorted(rows[order], np.arange(len(trials)))]]
