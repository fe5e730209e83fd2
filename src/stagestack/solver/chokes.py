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
        """Find the rest of some lines, in one walk down the stack: a loss changes nothing ahead of its throat."""
        lines = np.unique(lines[self.reach[lines] == 1])
        if not lines.size:
            return
        compressor, conditions = self._compressor, batch.take(self._conditions, lines)
        slots, first = compressor.slots_for(conditions.sample), 0
        stream = Stream.entering(slots[0], conditions, self.flow[lines])
        for index, slot in enumerate(slots):
            throats = range(first, first := first + slot.stage.throats)
            for throat in throats:
                if (rows := np.flatnonzero(self._last[lines] == throat)).size:
                    self._follow_throat(throat, lines[rows], stream.take(rows), index, throats.start)
            if self._last[lines].max() < first:
                return
            stream.through(compressor, slot, self.loss[throats][:, lines])
            stream.cool(slot)

    def _follow_throat(self, throat: int, lines: Index, stream: Stream, index: int, first: int) -> None:
        """Find the loss behind a throat at which another chokes, from the `stream` that enters its slot.

        That is the slot at `index`, which begins with throat `first`.
        """
        self.loss[throat, lines] = GREATEST_CHOKE_LOSS
        self.reach[lines] += 1
        if throat == len(self.start) - 1:
            return

        def margins(trial: Array, rows: Index, needed: int) -> Array:
            part, loss = stream.take(rows), self.loss[first:, lines[rows]]
            loss[throat - first] = trial
            found: list[Array] = []
            for slot in self._compressor.slots_for(part.conditions.sample)[index:]:
                losses = loss[len(found) : len(found) + slot.stage.throats]
                found.extend(part.through(self._compressor, slot, losses).outflow.choke_margin)
                if first + len(found) > throat + needed:
                    break
                part.cool(slot)
            return np.array(found[throat + 1 - first :])

        inner = np.geomspace(2e-3, 0.4, min(max(roots.CHEAP_POINTS // (2 * len(lines)), 7), 24))
        trials = np.tile(np.concatenate([[0], inner, [1.2, GREATEST_CHOKE_LOSS]]), (len(lines), 1))
        loss, behind = _limit(margins, trials, len(self.start) - 1 - throat)
        self.loss[throat, lines] = loss
        lines, behind = lines[loss < GREATEST_CHOKE_LOSS], throat + 1 + behind[loss < GREATEST_CHOKE_LOSS]
        self._last[lines], self.start[behind, lines] = behind, self.reach[lines]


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
