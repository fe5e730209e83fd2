"""Speed lines, each walked by one coordinate from no flow, through choke, to the foot of its vertical part.

That coordinate is the *throttle*. From 0 to 1 the inlet flow is `choke_flow (1 - (1 - throttle)^2)`, which removes the
square-root singularity at Mach 1. From 1 to 2 the flow is fixed and the choked throat takes a growing loss, until a
throat behind it chokes too; that one's loss grows from 2 to 3, and so on.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from stagestack.arrays import Array, Index, Mask
from stagestack.physics.gas import STANDARD_PRESSURE, STANDARD_TEMPERATURE
from stagestack.solver import batch, roots
from stagestack.solver.chokes import Chokes
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.samples import Samples
from stagestack.solver.stack import CHUNK, StageRecord, State, least_stall_margin, march_lines

_SURVEY = np.concatenate([[1e-4, 0.01], np.linspace(0.1, 0.9, 9), [0.95, 0.975, 0.99, 0.997, 1.0]])
_SURVEY_IN_CHOKE = np.array([0.2, 0.6, 0.85, 0.95, 0.985, 0.996, 1.0])
_SCAN = np.concatenate([[1e-4], np.linspace(0.01, 0.97, 25), [0.99, 0.997, 1.0]])
_SCAN_IN_CHOKE = np.linspace(0, 1, 15)[1:]
_SLOW_WALK = (0.9, 1.6)
"""On a slow line, this throttle of a walk moves to this many times the first stage's design flow coefficient."""
_NEAR_START = np.array([0.0, 1e-4, 0.012, 0.03, 0.06, 0.1, 0.17])
_REFINEMENT = (np.arange(28) + 0.5) / 28
_CHOKE_TOLERANCE = 3e-8
"""By how much two solutions of one choke flow can differ."""
_THROTTLE_RESOLUTION = 1e-12
"""Near choke, a lesser change of throttle may leave the flow the very same number."""
_MOST_KEPT = 1000
"""The most searches at once whose trials are held in memory."""

Measure = Callable[[State], Array]
"""A number for each point, of order one, that is positive on the choke side of what is sought."""
Residual = Callable[[State, Index], Array]
"""The same, told which search each point belongs to."""


class Lines:
    """The speed lines of a compressor under some conditions, with their choke flows found.

    `whole` names lines that will be wanted down to their feet, so that they can share the passes made for others.
    """

    def __init__(self, compressor: Compressor, conditions: Conditions, whole: Index | None = None) -> None:
        self.compressor = compressor
        self.conditions = conditions
        self._every = np.arange(len(conditions))
        self._whole = self._every[:0] if whole is None else whole
        self._chokes = Chokes(compressor, conditions)
        self.choke_flow = self._chokes.flow
        self.choke_start = self._chokes.start
        """The throttle at which each throat chokes, once a point past choke has been asked for on its line."""
        self._surveyed = np.zeros(len(conditions), dtype=bool)
        """Whether the survey goes on past choke."""
        self._survey = Samples(len(conditions))
        self._roots = Samples(len(conditions))
        self._crossings: dict[Measure, Array] = {}

    def __len__(self) -> int:
        return len(self.conditions)

    def _follow(self, line: Index) -> None:
        if (self._chokes.reach[line] == 1).any():
            self._chokes.follow(np.append(line, self._whole))

    def foot(self, line: Index) -> Array:
        """The throttle at which some lines end."""
        self._follow(line)
        return self._chokes.reach[line]

    @property
    def end(self) -> Array:
        """The throttle at the foot of each line."""
        return self.foot(self._every)

    @property
    def choke_stage(self) -> Index:
        """The stage that chokes first on each line."""
        return self.compressor.throat_stage[np.argmin(self.choke_start, axis=0)]

    def choke_loss(self, throttle: Array, line: Index) -> Array:
        """The extra entropy behind each throat at some points."""
        self._follow(line[throttle > 1])
        return self._chokes.loss[:, line] * np.minimum(np.maximum(throttle - self.choke_start[:, line], 0), 1)

    def _march(self, throttle: Array, line: Index, records: list[StageRecord] | None = None) -> State:
        before = np.minimum(throttle, 1)
        flow, loss = self.choke_flow[line] * before * (2 - before), self.choke_loss(throttle, line)
        return march_lines(self.compressor, self.conditions, line, flow, loss, records)

    def at(self, throttle: Array, line: Index | None = None, records: list[StageRecord] | None = None) -> State:
        """Points by throttle: one on each line, or on the lines named. Where the throttle is NaN, so is the state."""
        line = self._every if line is None else line
        missing = np.isnan(throttle)
        throttle = np.where(missing, 1.0, throttle)
        state = self._roots.find(throttle, line) if records is None else None
        state = state or self._march(throttle, line, records)
        if missing.any():
            solved = {name: value for name, value in vars(state).items() if name != "conditions"}
            state = State(
                state.conditions, **batch.map_arrays(lambda values: np.where(missing, np.nan, values), solved)
            )
        return state

    def throttle_for_flow(self, flow: Array, line: Index) -> Array:
        """Where inlet flows are met; NaN above choke. The choke flow itself, to the solver's tolerance, is choked."""
        share = flow / self.choke_flow[line]
        capped = np.where(share >= 1 - _CHOKE_TOLERANCE, 1.0, share)
        return np.where(share <= 1 + _CHOKE_TOLERANCE, capped / (1 + np.sqrt(1 - capped)), np.nan)

    def _walk(self, throttles: Array, line: Index) -> Array:
        """Throttles up to choke for some lines. A slow line compresses only at its lowest flows, so most go there."""
        conditions, (knee, reach) = batch.take(self.conditions, line), _SLOW_WALK
        slot = self.compressor.slots_for(conditions.sample)[0]
        blade_speed = slot.own_shaft * slot.stage.radius * conditions.speed / 100 * STANDARD_TEMPERATURE**0.5
        density = STANDARD_PRESSURE / (slot.stage.gas.gas_constant * STANDARD_TEMPERATURE)
        top = self.throttle_for_flow(reach * slot.design_phi * blade_speed * density * slot.stage.area, line)
        top = np.where((top > 0) & (top < knee / 2), top, knee)[:, None]
        return np.where(throttles < knee, throttles * (top / knee), 1 - (1 - throttles) * ((1 - top) / (1 - knee)))

    def _keep_survey(self, throttle: Array, line: Index, state: State) -> None:
        self._survey.add(throttle, line, state)
        choking = np.flatnonzero(throttle == 1)
        self._roots.add(throttle[choking], line[choking], batch.take(state, choking))

    def _survey_for(self, short: Callable[[], Mask], line: Index) -> None:
        """Walk every line coarsely up to choke, and on to its foot if a search on it is `short` of a bracket."""
        if not self._survey.throttle.size:
            throttle, every = self._walk(_SURVEY, self._every).ravel(), np.repeat(self._every, len(_SURVEY))
            self._keep_survey(throttle, every, self._march(throttle, every))
        if self._surveyed[line].all() or not (line := np.unique(line[short() & ~self._surveyed[line]])).size:
            return
        foot = self.foot(line)
        rows, start = np.nonzero(np.arange(1, foot.max()) < foot[:, None])
        throttle, line = (1 + start[:, None] + _SURVEY_IN_CHOKE), np.repeat(line[rows, None], len(_SURVEY_IN_CHOKE), 1)
        # With few throats behind it, a loss is hardly amplified, and its part of the line is nearly straight.
        few = (self.choke_start[-2:, line[:, 0]] == 1 + start).any(axis=0)
        wanted = ~few[:, None] | np.isin(_SURVEY_IN_CHOKE, (0.2, 1.0))
        throttle, line = throttle[wanted], line[wanted]
        self._survey.add(throttle, line, self._march(throttle, line))
        self._surveyed[line] = True

    def _short(self, residual: Residual, line: Index) -> Mask:
        """Whether the survey ends short of the choke side of some searches."""
        return residual(self._survey.take(self._survey.places[line, -1]), np.arange(len(line))) <= 0

    def _close(self, residual: Residual, line: Index, grid: Array, values: Array, tolerance: float = 1e-8) -> Array:
        """The roots that a table of residuals brackets."""

        def solve(function: roots.Function) -> Array:
            return roots.last_root(function, grid, values, tolerance, _THROTTLE_RESOLUTION)

        return self._keeping(solve, residual, line)

    def _keeping(self, solve: Callable[[roots.Function], Array], residual: Residual, line: Index) -> Array:
        """Run a search on some lines. The states at its answers are kept, since they are wanted next."""
        tried: list[tuple[Array, Index, State]] = []

        def function(throttle: Array, rows: Index) -> Array:
            state = self._march(throttle, line[rows])
            if len(line) <= _MOST_KEPT:
                tried.append((throttle, rows, state))
            return residual(state, rows)

        found = solve(function)
        for throttle, rows, state in tried:
            if (kept := np.flatnonzero(throttle == found[rows])).size:
                self._roots.add(throttle[kept], line[rows[kept]], batch.take(state, kept))
        return found

    def _peak(self, grid: Array, ratio: Array) -> Array:
        return self._keeping(
            lambda function: roots.last_peak(function, grid, ratio, 1.0),
            lambda state, _: state.pressure_ratio,
            self._every,
        )

    def search(self, residual: Residual, line: Index) -> Array:
        """For a search on each line named, the first throttle met from choke at which a residual is zero, or NaN."""
        self._survey_for(lambda: self._short(residual, line), line)
        places, values = self._survey.places[line], []
        step = max(CHUNK // places.shape[1], 1)
        for start in range(0, len(line), step):
            part = places[start : start + step]
            searches = start + np.repeat(np.arange(len(part)), part.shape[1])
            values.append(residual(self._survey.take(part.ravel()), searches).reshape(part.shape))
        return self._close(residual, line, self._survey.throttle[places], np.vstack(values))

    def crossings(self, measures: Sequence[Measure]) -> Array:
        """For each measure and line, the first throttle met from choke at which the measure falls to zero, or NaN.

        All are found in the same passes, and remembered.
        """
        count, new = len(self), [m for m in dict.fromkeys(measures) if m not in self._crossings]
        if new:

            def residual(state: State, rows: Index) -> Array:
                return np.choose(rows // count, [measure(state) for measure in new])

            line = np.tile(self._every, len(new))
            self._survey_for(lambda: self._short(residual, line), line)
            grid, values = self._survey.grid, np.vstack([self._survey.table(measure) for measure in new])
            found = self._close(residual, line, grid[line], values)
            self._crossings |= zip(new, found.reshape(-1, count), strict=True)
        return np.array([self._crossings[measure] for measure in measures])

    def never_positive(self, measure: Measure) -> Mask:
        """Where a measure is not above zero even at the foot of the line."""
        self.crossings([measure])
        return self._survey.table(measure)[:, -1] <= 0

    def throttle_for(self, quantity: str, target: Array, line: Index | None = None, tolerance: float = 1e-8) -> Array:
        """Where a `flow`, `exit_flow` or `pressure_ratio` is first met on throttling from choke; NaN if it is not."""
        line = self._every if line is None else line
        if quantity == "flow":
            return self.throttle_for_flow(target, line)
        sign = 1 if quantity == "exit_flow" else -1

        def surveyed() -> Array:
            return self._survey.table(lambda state: getattr(state, quantity))

        def solve(part: Index, grid: Array, values: Array) -> Array:
            which, wanted = line[part], target[part]
            excess = sign * np.log(values[which] / wanted[:, None])
            return self._close(
                lambda state, rows: sign * np.log(getattr(state, quantity) / wanted[rows]),
                which,
                grid[which],
                excess,
                tolerance,
            )

        self._survey_for(lambda: sign * (surveyed()[line, -1] - target) <= 0, line)
        grid, values = self._survey.grid, surveyed()
        # The survey may miss the very top of the line, and stops short of no flow.
        if (target > self._clear_of_peak(values)[line] if sign < 0 else target < values[line, 0]).any():
            top = np.nan_to_num(self.pressure_peak, nan=1e-6) if sign < 0 else np.full(len(self), 1e-6)
            grid = np.column_stack([self._survey.grid, top])
            values = np.column_stack([surveyed(), getattr(self.at(top), quantity) * (1 - sign * 1e-11)])
            grid, values = _in_order(grid, values)
        parts = np.array_split(np.arange(len(line)), len(line) // CHUNK + 1)
        return np.concatenate([solve(part, grid, values) for part in parts])

    def _clear_of_peak(self, ratio: Array) -> Array:
        """The pressure ratio below which the survey brackets each line, without its very top being known."""
        rising = (ratio[:, :-1] < ratio[:, 1:]) & (ratio[:, 1:] > 1)
        column, found = roots.last_true(rising)
        return np.where(found, ratio[self._every, column + 1], ratio.max(axis=1))

    def scan_of(self, line: Index) -> tuple[Array, State]:
        """Whole lines in detail: rising throttles with a row for each line, and their states laid end to end.

        A coarse walk along the whole line is followed by a fine one from just past the pressure peak into choke.
        """
        if "scan" in vars(self):
            grid, state = self.scan
            return grid[line], batch.take(state, np.arange(grid.size).reshape(grid.shape)[line].ravel())
        rows, samples = np.arange(len(line)), Samples(len(line))

        def walk(grid: Array) -> State:
            state = self._march(grid.ravel(), np.repeat(line, grid.shape[1]))
            samples.add(grid.ravel(), np.repeat(rows, grid.shape[1]), state)
            return state

        coarse = np.hstack([self._walk(_SCAN, line), 1 + (self.foot(line)[:, None] - 1) * _SCAN_IN_CHOKE])
        first = walk(coarse)
        ratio, exit_flow = first.pressure_ratio.reshape(coarse.shape), first.exit_flow.reshape(coarse.shape)
        peak, found = roots.last_true((ratio[:, :-1] < ratio[:, 1:]) & (ratio[:, 1:] > 1))
        start = np.where(found, np.maximum(peak - 1, 1), 1)
        stop = np.minimum(np.maximum(roots.last_true(ratio > 1)[0] + 1, start + 3), coarse.shape[1] - 1)
        walk(spread(coarse, exit_flow, coarse[rows, start], coarse[rows, stop], _REFINEMENT))
        return samples.grid, samples.take(samples.places.ravel())

    @cached_property
    def scan(self) -> tuple[Array, State]:
        """`scan_of` every line. It then brackets every later search; where they serve, those alone are far cheaper."""
        grid, state = self.scan_of(self._every)
        self._survey, self._surveyed[:] = Samples(len(self)), True
        self._keep_survey(grid.ravel(), np.repeat(self._every, grid.shape[1]), state)
        return grid, state

    def scanned(self, measure: Measure) -> Array:
        """A measure on the scan, with a row for each line."""
        grid, state = self.scan
        return measure(state).reshape(grid.shape)

    @cached_property
    def pressure_peak(self) -> Array:
        """The throttle at the first peak of pressure ratio met from choke, or NaN."""
        return self._peak(self.scan[0], self.scanned(lambda state: state.pressure_ratio))

    def peak_beyond(self, least: Array) -> Array:
        """Like `pressure_peak`, but sought only on the choke side of a throttle on each line, which costs far less."""
        least = np.nan_to_num(least, nan=_SURVEY[1])

        def ratio_of(state: State) -> Array:
            return state.pressure_ratio

        def may_turn() -> Mask:
            """Whether a line could peak again in choke."""
            ratio, choke = self._survey.table(ratio_of), roots.last_true(self._survey.grid <= 1)[0]
            stalled = self._survey.table(least_stall_margin)[self._every, choke] <= 0
            last, before = ratio[self._every, choke], ratio[self._every, choke - 1]
            return (least >= 1) | ((last > 1) & (stalled | (last >= before)))

        self._survey_for(may_turn, self._every)
        grid, ratio = self._survey.grid, self._survey.table(ratio_of)
        exit_flow = self._survey.table(lambda state: state.exit_flow)
        # The new points crowd towards the start, so that a peak just beyond it shows.
        stop = grid[self._every, np.minimum(roots.last_true(ratio > 1)[0] + 1, grid.shape[1] - 1)]
        stop = np.maximum(np.where(may_turn(), stop, np.minimum(stop, 1)), least)
        near = spread(grid, exit_flow, least, stop, _NEAR_START)
        found = ratio_of(self._march(near.ravel(), np.repeat(self._every, near.shape[1]))).reshape(near.shape)
        grid, ratio = _in_order(
            np.hstack([np.where(grid > near[:, :1], grid, np.nan), near]), np.hstack([ratio, found])
        )
        return self._peak(grid, ratio)


def _in_order(grid: Array, values: Array) -> tuple[Array, Array]:
    """Rows sorted by throttle. A throttle that is NaN or repeated goes last, with no value."""
    for _ in range(2):
        order = np.argsort(grid, axis=1, kind="stable")
        grid, values = np.take_along_axis(grid, order, 1), np.take_along_axis(values, order, 1)
        grid[:, 1:][grid[:, 1:] == grid[:, :-1]] = np.nan
    return grid, np.where(np.isnan(grid), np.nan, values)


def spread(
    grid: Array, exit_flow: Array, start: Array, stop: Array, shares: Array, *, log: Mask | bool = False
) -> Array:
    """Throttles from `start` to `stop` on each scanned line, at about the given shares of the change in 1 / exit flow.

    Equal steps of it are equal steps of pressure ratio down a vertical line, and nearly so of flow along a flat one.
    On the lines marked `log`, which run on into windmilling, they are steps of its log.
    """
    axis = np.where(np.reshape(log, (-1, 1)), np.log(exit_flow), 1 / exit_flow)
    steps = np.abs(np.diff(axis, axis=1)) + 1e-9 * np.diff(grid, axis=1) / exit_flow[:, -1:]
    distance = np.column_stack([np.zeros(len(grid)), np.cumsum(steps, axis=1)])
    throttles = np.empty((len(grid), len(shares)))
    for row, (knots, along) in enumerate(zip(grid, distance, strict=True)):
        first, last = np.interp((start[row], stop[row]), knots, along)
        throttles[row] = np.interp(first + (last - first) * shares, along, knots)
    return throttles
