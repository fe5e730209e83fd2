"""Speed lines, each walked by one coordinate from no flow, through choke, to the foot of its vertical part.

That coordinate is the *throttle*. From 0 to 1 the inlet flow is `choke_flow (1 - (1 - throttle)^2)`, which removes the
square-root singularity at Mach 1. From 1 to 2 the flow is fixed and the choked throat takes a growing loss, until a
throat behind it chokes too; that one's loss grows from 2 to 3, and so on.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from stagestack.arrays import Array, Index
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import corrected_flow
from stagestack.solver import batch, roots
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.stack import StageRecord, State, march

CHUNK = 4096
"""Points marched at once: enough to hide NumPy's overhead, few enough to stay in the cache."""
GREATEST_CHOKE_LOSS = 4.0
"""Entropy over R. A line ends where its last choked throat has divided the pressure by e to this power."""

_FLOW_TRIALS = np.concatenate([[1e-6, 1e-3, 0.01], np.geomspace(0.03, 1.2, 17), [3.0]])
_LOSS_TRIALS = np.concatenate([[0], np.geomspace(1e-3, GREATEST_CHOKE_LOSS, 11)])
_BEFORE_CHOKE = np.concatenate([[1e-4], np.linspace(0.01, 0.97, 25), [0.99, 0.997, 1.0]])
_IN_CHOKE = np.linspace(0, 1, 15)[1:]
_REFINEMENT = (np.arange(28) + 0.5) / 28

Measure = Callable[[State], Array]


class Lines:
    """The speed lines of a compressor under some conditions, with their chokes found."""

    def __init__(self, compressor: Compressor, conditions: Conditions) -> None:
        self.compressor = compressor
        self.conditions = conditions
        shape = (len(compressor.throat_stage), len(conditions))
        self.choke_start = np.full(shape, np.inf)
        """The throttle at which each throat chokes."""
        self._choke_loss = np.zeros(shape)
        self.choke_flow = self._find_choke_flow()
        self.end = np.ones(len(conditions))
        """The throttle at the foot of each line."""
        self._follow_chokes()

    def __len__(self) -> int:
        return len(self.conditions)

    def _march(self, line: Index, flow: Array, loss: Array | None, records: list[StageRecord] | None = None) -> State:
        step = CHUNK if records is None else max(len(line), 1)
        parts = [slice(start, start + step) for start in range(0, max(len(line), 1), step)]
        return batch.concatenate(
            [
                march(
                    self.compressor,
                    batch.take(self.conditions, line[part]),
                    flow[part],
                    None if loss is None else loss[:, part],
                    records,
                )
                for part in parts
            ]
        )

    def _find_choke_flow(self) -> Array:
        conditions = self.conditions
        slot = self.compressor.slots_for(conditions.sample)[0]
        inlet = Stagnation.of(slot.stage.gas, conditions.temperature, conditions.pressure)
        annulus = corrected_flow(slot.stage.area * inlet.sonic_flux, conditions.temperature, conditions.pressure)
        annulus = annulus * conditions.factors.get((slot.number, "flow"), 1.0)

        def excess(flow: Array, line: Index) -> Array:
            return _excess(self._march(line, flow, None).choke_margin.min(axis=0))

        return _limit(excess, annulus[:, None] * _FLOW_TRIALS)

    def _follow_chokes(self) -> None:
        """Find, for each throat that chokes in turn, the loss at which the next one does."""
        throats = np.arange(len(self.choke_start))[:, None]
        lines, ahead = np.arange(len(self)), np.full(len(self), -1)
        while lines.size:
            margin = self._march(lines, self.choke_flow[lines], self._choke_loss[:, lines]).choke_margin
            ahead = np.argmin(np.where(throats > ahead, margin, np.inf), axis=0)
            self.choke_start[ahead, lines] = self.end[lines]
            self.end[lines] += 1
            self._choke_loss[ahead, lines] = GREATEST_CHOKE_LOSS
            more = ahead < len(throats) - 1
            lines, ahead = lines[more], ahead[more]
            if not lines.size:
                return

            def excess(trial: Array, rows: Index, lines: Index = lines, ahead: Index = ahead) -> Array:
                loss = np.where(throats == ahead[rows], trial, self._choke_loss[:, lines[rows]])
                margin = self._march(lines[rows], self.choke_flow[lines[rows]], loss).choke_margin
                return _excess(np.where(throats > ahead[rows], margin, np.inf).min(axis=0))

            self._choke_loss[ahead, lines] = _limit(excess, np.tile(_LOSS_TRIALS, (len(lines), 1)))
            more = self._choke_loss[ahead, lines] < GREATEST_CHOKE_LOSS
            lines, ahead = lines[more], ahead[more]

    @property
    def choke_stage(self) -> Index:
        """The stage that chokes first on each line."""
        return self.compressor.throat_stage[np.argmin(self.choke_start, axis=0)]

    def choke_loss(self, throttle: Array, line: Index) -> Array:
        """The extra entropy behind each throat at some points."""
        return self._choke_loss[:, line] * np.minimum(np.maximum(throttle - self.choke_start[:, line], 0), 1)

    def at(self, throttle: Array, line: Index | None = None, records: list[StageRecord] | None = None) -> State:
        """Points by throttle: one on each line, or on the lines named. Where the throttle is NaN, so is the state."""
        line = np.arange(len(self)) if line is None else line
        missing = np.isnan(throttle)
        throttle = np.where(missing, 0.5, throttle)
        before = np.minimum(throttle, 1)
        state = self._march(
            line, self.choke_flow[line] * before * (2 - before), self.choke_loss(throttle, line), records
        )
        if missing.any():
            solved = {name: value for name, value in vars(state).items() if name != "conditions"}
            state = State(
                state.conditions, **batch.map_arrays(lambda values: np.where(missing, np.nan, values), solved)
            )
        return state

    def throttle_for_flow(self, flow: Array, line: Index) -> Array:
        """Where inlet flows are met; NaN above choke. The choke flow itself, to the solver's tolerance, is choked."""
        share = flow / self.choke_flow[line]
        capped = np.where(share >= 1 - 1e-9, 1.0, share)
        return np.where(share <= 1 + 1e-9, capped / (1 + np.sqrt(1 - capped)), np.nan)

    def _on_grid(self, grid: Array) -> State:
        return self.at(grid.ravel(), np.repeat(np.arange(len(self)), grid.shape[1]))

    @cached_property
    def scan(self) -> tuple[Array, State]:
        """Rising throttles with a row for each line, and their states laid end to end: the brackets for every search.

        A coarse walk along the whole line is followed by a fine one from just past the pressure peak into choke.
        """
        count = len(self)
        coarse = np.hstack([np.tile(_BEFORE_CHOKE, (count, 1)), 1 + (self.end[:, None] - 1) * _IN_CHOKE])
        first = self._on_grid(coarse)
        ratio, exit_flow = first.pressure_ratio.reshape(coarse.shape), first.exit_flow.reshape(coarse.shape)
        peak, found = roots.last_true((ratio[:, :-1] < ratio[:, 1:]) & (ratio[:, 1:] > 1))
        start = np.where(found, np.maximum(peak - 1, 1), 1)
        stop = np.minimum(np.maximum(roots.last_true(ratio > 1)[0] + 1, start + 3), coarse.shape[1] - 1)
        rows = np.arange(count)
        fine = spread(coarse, exit_flow, coarse[rows, start], coarse[rows, stop], _REFINEMENT)
        grid = np.hstack([coarse, fine])
        order = np.argsort(grid, axis=1, kind="stable")
        places = np.hstack(
            [np.arange(coarse.size).reshape(coarse.shape), coarse.size + np.arange(fine.size).reshape(fine.shape)]
        )
        both = batch.concatenate([first, self._on_grid(fine)])
        return np.take_along_axis(grid, order, 1), batch.take(both, np.take_along_axis(places, order, 1).ravel())

    def scanned(self, measure: Measure) -> Array:
        """A measure on the scan, with a row for each line."""
        grid, state = self.scan
        return measure(state).reshape(grid.shape)

    def crossings(self, measures: Sequence[Measure]) -> Array:
        """For each measure and line, the first throttle met from choke at which the measure falls to zero, or NaN."""
        count = len(self)

        def function(throttle: Array, rows: Index) -> Array:
            state = self.at(throttle, rows % count)
            return np.choose(rows // count, [measure(state) for measure in measures])

        grid = np.tile(self.scan[0], (len(measures), 1))
        return roots.last_root(function, grid, np.vstack([self.scanned(m) for m in measures])).reshape(-1, count)

    def throttle_for(self, quantity: str, target: Array, line: Index | None = None) -> Array:
        """Where a `flow`, `exit_flow` or `pressure_ratio` is first met on throttling from choke; NaN if it is not."""
        line = np.arange(len(self)) if line is None else line
        if quantity == "flow":
            return self.throttle_for_flow(target, line)
        sign = 1 if quantity == "exit_flow" else -1
        grid, values = self.scan[0], self.scanned(lambda state: getattr(state, quantity))
        # The scan may miss the very top of the line, and stops short of no flow.
        extra = np.nan_to_num(self.pressure_peak, nan=1e-6) if sign < 0 else np.full(len(self), 1e-6)
        grid = np.column_stack([grid, extra])
        values = np.column_stack([values, getattr(self.at(extra), quantity) * (1 - sign * 1e-11)])
        order = np.argsort(grid, axis=1, kind="stable")
        grid, values = np.take_along_axis(grid, order, 1), np.take_along_axis(values, order, 1)
        found = []
        for start in range(0, len(line), CHUNK):
            which, wanted = line[start : start + CHUNK], target[start : start + CHUNK]

            def function(throttle: Array, rows: Index, which: Index = which, wanted: Array = wanted) -> Array:
                return sign * np.log(getattr(self.at(throttle, which[rows]), quantity) / wanted[rows])

            found.append(roots.last_root(function, grid[which], sign * np.log(values[which] / wanted[:, None])))
        return np.concatenate(found)

    @cached_property
    def pressure_peak(self) -> Array:
        """The throttle at the first peak of pressure ratio met from choke, or NaN."""
        values = self.scanned(lambda state: state.pressure_ratio)
        return roots.last_peak(lambda throttle, line: self.at(throttle, line).pressure_ratio, self.scan[0], values, 1.0)


def _excess(margin: Array) -> Array:
    """The log of flow over capacity, which is nearly linear in loss."""
    return -np.log(np.maximum(1 + margin, 1e-30))


def _limit(excess: roots.Function, trials: Array) -> Array:
    """The greatest value on each row at which the flow still passes, held within the trials."""
    rows = np.repeat(np.arange(len(trials)), trials.shape[1])
    values = excess(trials.ravel(), rows).reshape(trials.shape)
    found = roots.last_root(excess, trials, values)
    return np.where(np.isnan(found), np.where(values[:, -1] <= 0, trials[:, -1], trials[:, 0]), found)


def spread(grid: Array, exit_flow: Array, start: Array, stop: Array, shares: Array) -> Array:
    """Throttles from `start` to `stop` on each scanned line, at about the given shares of the change in 1 / exit flow.

    Equal steps of it are equal steps of pressure ratio down a vertical line, and nearly so of flow along a flat one.
    """
    steps = np.abs(np.diff(1 / exit_flow, axis=1)) + 1e-9 * np.diff(grid, axis=1) / exit_flow[:, -1:]
    distance = np.column_stack([np.zeros(len(grid)), np.cumsum(steps, axis=1)])
    throttles = np.empty((len(grid), len(shares)))
    for row, (knots, along) in enumerate(zip(grid, distance, strict=True)):
        first, last = np.interp((start[row], stop[row]), knots, along)
        throttles[row] = np.interp(first + (last - first) * shares, along, knots)
    return throttles
