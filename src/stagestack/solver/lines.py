"""Speed lines, each walked by one coordinate from no flow, through choke, to the foot of its vertical part.

That coordinate is the *throttle*. From 0 to 1 the inlet flow is `choke_flow (1 - (1 - throttle)^2)`, which removes the
square-root singularity at Mach 1. From 1 to 2 the flow is fixed and the choked throat takes a growing loss, until a
throat behind it chokes too; that one's loss grows from 2 to 3, and so on. So a greater throttle is a more open one.

Any point on a line is found in three steps, each of which serves all the lines at once:

1. `chokes` finds where the throats choke. That fixes what each throttle means.
2. A coarse walk along the line, the *survey*, brackets the point.
3. `roots` closes the bracket.

The part of a line past choke is worked out only if a search runs into it.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from stagestack.arrays import Array, Index, Mask
from stagestack.solver import batch, roots, walks
from stagestack.solver.chokes import Chokes
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.stack import CHUNK, StageRecord, State, least_stall_margin, march_lines
from stagestack.solver.walks import Answers, Walk

_SCAN_PAST_CHOKE = np.linspace(0, 1, 15)[1:]
_SCAN_REFINEMENT = (np.arange(28) + 0.5) / 28
_JUST_BEYOND = np.array([0.0, 1e-4, 0.012, 0.03, 0.06, 0.1, 0.17])
_CHOKE_TOLERANCE = 3e-8
"""By how much two solutions of one choke flow can differ."""
_SHUT = 1e-6
"""The throttle that stands for no flow."""
_MOST_KEPT = 1000
"""The most searches at once whose answers are kept."""

Measure = Callable[[State], Array]
"""A number for each point, of order one, that is positive on the choke side of what is sought."""
Residual = Callable[[State, Index], Array]
"""The same, told which search each point belongs to."""


def pressure_ratio(state: State) -> Array:
    """As a function, for `Walk.table`."""
    return state.pressure_ratio


class Lines:
    """The speed lines of a compressor under some conditions, with their choke flows found.

    A caller that will go past choke in any case can say so with `whole`, which saves several passes.
    """

    def __init__(self, compressor: Compressor, conditions: Conditions, *, whole: bool = False) -> None:
        self.compressor = compressor
        self.conditions = conditions
        self._chokes = Chokes(compressor, conditions, whole=whole)
        self.choke_flow = self._chokes.flow
        self._every = np.arange(len(conditions))
        self._crossings: dict[Measure, Array] = {}
        self._answers = Answers()
        self._whole = whole
        """Whether the survey goes past choke."""

    def __len__(self) -> int:
        return len(self.conditions)

    # Step 1: what a throttle means

    @cached_property
    def chokes(self) -> Chokes:
        """The throats that choke in turn on each line."""
        self._chokes.follow()
        return self._chokes

    @property
    def end(self) -> Array:
        """The throttle at the foot of each line."""
        return self.chokes.end

    @property
    def choke_stage(self) -> Index:
        """The stage that chokes first on each line."""
        return self.compressor.throat_stage[np.argmin(self._chokes.start, axis=0)]

    def choked(self, throttle: Array, line: Index) -> Mask:
        """Whether each throat is choked at some points."""
        if (throttle >= 1).any():
            return throttle >= self.chokes.start[:, line]
        return np.full((len(self.compressor.throat_stage), len(line)), False)

    def choke_loss(self, throttle: Array, line: Index) -> Array:
        """The extra entropy behind each throat at some points."""
        if (throttle > 1).any():
            return self.chokes.loss_at(throttle, line)
        return np.zeros((len(self.compressor.throat_stage), len(line)))

    def throttle_for_flow(self, flow: Array, line: Index) -> Array:
        """Where inlet flows are met; NaN above choke. The choke flow itself, to the solver's tolerance, is choked."""
        share = flow / self.choke_flow[line]
        capped = np.where(share >= 1 - _CHOKE_TOLERANCE, 1.0, share)
        return np.where(share <= 1 + _CHOKE_TOLERANCE, walks.throttle_at_share(capped), np.nan)

    def _march(self, throttle: Array, line: Index, records: list[StageRecord] | None = None) -> State:
        flow, loss = self.choke_flow[line] * walks.share_at_throttle(throttle), self.choke_loss(throttle, line)
        return march_lines(self.compressor, self.conditions, line, flow, loss, records)

    def at(self, throttle: Array, line: Index | None = None, records: list[StageRecord] | None = None) -> State:
        """Points by throttle: one on each line, or on the lines named. Where the throttle is NaN, so is the state."""
        line = self._every if line is None else line
        missing = np.isnan(throttle)
        throttle = np.where(missing, 1.0, throttle)
        state = self._answers.find(throttle, line) if records is None else None
        state = state or self._march(throttle, line, records)
        return state.without(missing) if missing.any() else state

    # Step 2: walks along the lines

    def _walk(self, throttle: Array, row: Index, line: Index) -> Walk:
        """Some points, each on the line that its `row` names in `line`."""
        return Walk.of(throttle, row, self._march(throttle, line[row]))

    @cached_property
    def _survey(self) -> Walk:
        """Every line, coarsely: up to choke, or down to its foot if the lines are wanted whole."""
        parts = [walks.flat(walks.up_to_choke(self.compressor, self.conditions, self.choke_flow, walks.SURVEY))]
        if self._whole:
            parts.append(walks.past_choke(self.chokes))
        survey = self._walk(*batch.concatenate(parts), self._every)
        self._answers.add(np.ones(len(self)), self._every, batch.take(survey.state, survey.places[survey.choke]))
        return survey

    def _survey_past_choke(self) -> None:
        """Carry the survey on to the foot of the lines, unless it is there already."""
        if not self._whole:
            self._survey = self._survey.joined(self._walk(*walks.past_choke(self.chokes), self._every))
            self._whole = True

    def _surveyed(self, tabulate: Callable[[Walk], Array], line: Index) -> tuple[Array, Array]:
        """Throttles and residuals, with a row for each search. A row goes on past choke if it is not positive there."""
        values = tabulate(self._survey)
        short = values[np.arange(len(line)), self._survey.choke[1][line]] <= 0
        if short.any() and not self._whole:
            self._survey_past_choke()
            values = tabulate(self._survey)
        grid = self._survey.grid[line]
        return grid, np.where(short[:, None] | (grid <= 1), values, np.nan)

    def scan_of(self, line: Index) -> Walk:
        """Whole lines in detail: a walk along each, and a finer one from just past its pressure peak into choke."""
        conditions, rows = batch.take(self.conditions, line), np.arange(len(line))
        before = walks.up_to_choke(self.compressor, conditions, self.choke_flow[line], walks.SCAN)
        grid = np.hstack([before, 1 + (self.end[line, None] - 1) * _SCAN_PAST_CHOKE])
        coarse = self._walk(*walks.flat(grid), line)
        ratio = coarse.table(pressure_ratio)
        peak, found = _last_climb(ratio)
        start = np.where(found, np.maximum(peak - 1, 1), 1)
        stop = np.minimum(np.maximum(roots.last_true(ratio > 1)[0] + 1, start + 3), grid.shape[1] - 1)
        fine = walks.spread(coarse, grid[rows, start], grid[rows, stop], _SCAN_REFINEMENT)
        return coarse.joined(self._walk(*walks.flat(fine), line))

    @cached_property
    def scan(self) -> Walk:
        """`scan_of` every line."""
        return self.scan_of(self._every)

    # Step 3: searches

    def _solve(self, finder: Callable[[roots.Function], Array], residual: Residual, line: Index) -> Array:
        """Run a finder from `roots` on some lines. The states at its answers are kept, as they are wanted next."""
        tried: list[tuple[Array, Index, State]] = []

        def function(throttle: Array, rows: Index) -> Array:
            state = self._march(throttle, line[rows])
            if len(line) <= _MOST_KEPT:
                tried.append((throttle, rows, state))
            return residual(state, rows)

        found = finder(function)
        for throttle, rows, state in tried:
            if (answers := np.flatnonzero(throttle == found[rows])).size:
                self._answers.add(throttle[answers], line[rows[answers]], batch.take(state, answers))
        return found

    def _root(self, residual: Residual, line: Index, grid: Array, values: Array) -> Array:
        resolution = partial(self._resolution, line)
        return self._solve(lambda f: roots.last_root(f, grid, values, resolution), residual, line)

    def _resolution(self, line: Index, throttle: Array) -> Array:
        """The least change of throttle that changes the flow, or the loss behind a throat, by more than rounding."""
        rate = 2 * (1 - throttle)
        if (throttle >= 1).any():
            link = self.chokes.start[:, line] == np.floor(throttle)
            rate = np.where(throttle < 1, rate, np.minimum((link * self.chokes.loss[:, line]).sum(axis=0), 1))
        return roots.RESOLUTION * (throttle + 0.05 / np.maximum(rate, 1e-12))

    def _peak(self, grid: Array, ratio: Array) -> Array:
        return self._solve(lambda f: roots.last_peak(f, grid, ratio, 1.0), lambda s, _: s.pressure_ratio, self._every)

    def search(self, residual: Residual, line: Index) -> Array:
        """For a search on each line named, the first throttle met from choke at which a residual is zero, or NaN."""

        def tabulate(walk: Walk) -> Array:
            places = walk.places[line].ravel()
            search = np.repeat(np.arange(len(line)), walk.places.shape[1])
            parts = (slice(start, start + CHUNK) for start in range(0, len(places), CHUNK))
            values = [residual(batch.take(walk.state, places[part]), search[part]) for part in parts]
            return np.concatenate(values).reshape(len(line), -1)

        return self._root(residual, line, *self._surveyed(tabulate, line))

    def crossings(self, measures: Sequence[Measure]) -> Array:
        """For each measure and line, the first throttle met from choke at which the measure falls to zero, or NaN.

        All are found in the same passes, and remembered.
        """
        count, new = len(self), [measure for measure in dict.fromkeys(measures) if measure not in self._crossings]
        if new:
            line = np.tile(self._every, len(new))
            grid, values = self._surveyed(lambda walk: np.vstack([walk.table(measure) for measure in new]), line)
            found = self._root(lambda s, rows: np.choose(rows // count, [m(s) for m in new]), line, grid, values)
            self._crossings |= zip(new, found.reshape(-1, count), strict=True)
        return np.array([self._crossings[measure] for measure in measures])

    def never_positive(self, measure: Measure) -> Mask:
        """Where a measure is not above zero even at the foot of the line."""
        _, values = self._surveyed(lambda walk: walk.table(measure), self._every)
        return values[:, -1] <= 0

    def throttle_for(self, quantity: str, target: Array, line: Index | None = None) -> Array:
        """Where a `flow`, `exit_flow` or `pressure_ratio` is first met on throttling from choke; NaN if it is not."""
        line = self._every if line is None else line
        if quantity == "flow":
            return self.throttle_for_flow(target, line)
        parts = np.array_split(np.arange(len(line)), len(line) // CHUNK + 1)
        return np.concatenate([self._throttle_for(quantity, target[part], line[part]) for part in parts])

    def _throttle_for(self, quantity: str, target: Array, line: Index) -> Array:
        sign = 1 if quantity == "exit_flow" else -1

        def rising(state: State) -> Array:
            """The log of the quantity, signed so that it rises towards choke."""
            return sign * np.log(getattr(state, quantity))

        wanted = sign * np.log(target)
        grid, values = self._surveyed(lambda walk: walk.table(rising)[line] - wanted[:, None], line)
        if (extreme := self._extreme(quantity, target, line)) is not None:
            value = rising(self.at(extreme))[line] - wanted - 1e-11  # so that a target at the very extreme is met
            grid, values = _in_order(np.column_stack([grid, extreme[line]]), np.column_stack([values, value]))
        return self._root(lambda state, rows: rising(state) - wanted[rows], line, grid, values)

    def _extreme(self, quantity: str, target: Array, line: Index) -> Array | None:
        """Each line's throttle of least exit flow, or of peak pressure, if a target is nearer to it than the survey."""
        survey = self._survey
        surveyed = np.where(survey.grid <= 1, survey.table(lambda state: getattr(state, quantity)), 0.0)
        if quantity == "exit_flow":
            return np.full(len(self), _SHUT) if (target < surveyed[line, 0]).any() else None
        column, climbs = _last_climb(surveyed)
        top = np.where(climbs, surveyed[self._every, column + 1], surveyed.max(axis=1))
        return np.nan_to_num(self.pressure_peak, nan=_SHUT) if (target > top[line]).any() else None

    def beside(self, throttle: Array, steps: Sequence[float]) -> State:
        """Points at roughly these changes of log exit flow from a throttle: the first on every line, then the next."""
        line, step = np.tile(self._every, len(steps)), np.repeat(steps, len(self))
        wanted = np.nan_to_num(_log_exit_flow(self.at(throttle)))[line] + step
        grid, excess = self._surveyed(lambda walk: walk.table(_log_exit_flow)[line] - wanted[:, None], line)
        known = _in_order(np.column_stack([grid, throttle[line]]), np.column_stack([excess, -step]))
        return self.at(roots.rough_root(*known), line)

    @cached_property
    def pressure_peak(self) -> Array:
        """The throttle at the first peak of pressure ratio met from choke, or NaN."""
        return self._peak(self.scan.grid, self.scan.table(pressure_ratio))

    def peak_beyond(self, start: Array) -> Array:
        """Like `pressure_peak`, but sought only on the choke side of a throttle on each line, which costs far less."""
        start = np.nan_to_num(start, nan=walks.SURVEY[1])
        survey = self._survey
        (row, column), ratio = survey.choke, survey.table(pressure_ratio)
        near_choke, at_choke = ratio[row, column - 1], ratio[row, column]
        stalled_at_choke = survey.table(least_stall_margin)[row, column] <= 0
        may_peak_in_choke = (start >= 1) | ((at_choke > 1) & (stalled_at_choke | (at_choke >= near_choke)))
        if may_peak_in_choke.any():
            self._survey_past_choke()
        survey = self._survey
        grid, ratio = survey.grid, survey.table(pressure_ratio)
        furthest = np.where(may_peak_in_choke, np.inf, 1.0)

        # More points crowd towards the start, so that a peak just beyond it shows.
        no_rise = grid[self._every, np.minimum(roots.last_true(ratio > 1)[0] + 1, grid.shape[1] - 1)]
        stop = np.maximum(np.minimum(no_rise, furthest), start)
        near = self._walk(*walks.flat(walks.spread(survey, start, stop, _JUST_BEYOND)), self._every)
        beyond = np.where((grid > near.grid[:, :1]) & (grid <= furthest[:, None]), grid, np.nan)
        return self._peak(*_in_order(np.hstack([beyond, near.grid]), np.hstack([ratio, near.table(pressure_ratio)])))


def _log_exit_flow(state: State) -> Array:
    return np.log(state.exit_flow)


def _last_climb(ratio: Array) -> tuple[Index, Mask]:
    """The last column of each row from which the pressure ratio climbs, above 1, and whether there is one."""
    return roots.last_true((ratio[:, :-1] < ratio[:, 1:]) & (ratio[:, 1:] > 1))


def _in_order(grid: Array, values: Array) -> tuple[Array, Array]:
    """Rows sorted by throttle. A throttle that is NaN or repeated goes last, with no value."""
    for _ in range(2):
        order = np.argsort(grid, axis=1, kind="stable")
        grid, values = np.take_along_axis(grid, order, 1), np.take_along_axis(values, order, 1)
        grid[:, 1:][grid[:, 1:] == grid[:, :-1]] = np.nan
    return grid, np.where(np.isnan(grid), np.nan, values)
