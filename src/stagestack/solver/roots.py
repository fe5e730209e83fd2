"""SciPy's elementwise solvers, started from tight brackets.

A pass through the stack costs as much as several hundred points before it carries any, and SciPy tries one value for
each root in a pass. So each bracket of a scan is first narrowed with many trials in a pass, until SciPy needs only a
step or two to close it.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import elementwise

from stagestack.arrays import Array, Index, Mask

Function = Callable[[Array, Index], Array]
"""Takes trial values, and the row of the scan to which each belongs."""

CHEAP_POINTS = 250
"""So many points add about a third to the cost of a pass."""
_RESOLUTION = 1e-14
_MOST_NARROWINGS = 16
_STRAIGHT = 10.0
"""A bracket is as good as straight once the product of its end values is within this many tolerances."""
_PEAK_TOLERANCE = 1e-4
"""As a share of the scan's bracket."""


def last_true(mask: Mask) -> tuple[Index, Mask]:
    """For each row, the last column that is true, and whether there is one."""
    return mask.shape[1] - 1 - np.argmax(mask[:, ::-1], axis=1), np.asarray(mask.any(axis=1))


def _primed(function: Function, known: list[tuple[Array, Array]]) -> Function:
    """The function, answering SciPy's opening calls on the bracket from what is known."""

    def answer(trial: Array, rows: Index) -> Array:
        if known and np.array_equal(trial, known[0][0]):
            return known.pop(0)[1]
        return function(trial, rows)

    return answer


def _columns(grid: Array, values: Array, columns: Index) -> tuple[Array, Array]:
    rows, columns = np.arange(len(grid))[:, None], np.clip(columns, 0, grid.shape[1] - 1)
    return grid[rows, columns], values[..., rows, columns]


def _last_rise(grid: Array, values: Array) -> tuple[Array, Array, Mask]:
    """Each row's last pair of points between which the values rise through zero, with a neighbour on each side."""
    greatest = values.max(axis=0)
    column, found = last_true((greatest[:, :-1] <= 0) & (greatest[:, 1:] > 0))
    return *_columns(grid, values, column[:, None] + (-1, 0, 1, 2)), found


def _with_trials(function: Function, rows: Index, x: Array, y: Array, trials: Array) -> tuple[Array, Array]:
    """Known points and new trials in rising order. Trials that are NaN or repeated are skipped, and come last."""
    trials = np.sort(np.where((trials[:, :, None] == x[:, None, :]).any(axis=2), np.nan, trials), axis=1)
    trials[:, 1:][trials[:, 1:] == trials[:, :-1]] = np.nan
    row, column = np.nonzero(~np.isnan(trials))
    values = np.full((*y.shape[:-2], *trials.shape), np.nan)
    values[..., row, column] = function(trials[row, column], rows[row])
    grid = np.hstack([x, trials])
    return _columns(grid, np.concatenate([y, values], axis=-1), np.argsort(grid, axis=1, kind="stable"))


def _estimate(x: Array, y: Array) -> tuple[Array, Array]:
    """The root between the middle two of four points, by inverse interpolation, and its likely error.

    That error is the last term of Newton's form. It is infinite where the points do not lie on a smooth curve.
    """
    width = x[:, 2] - x[:, 1]
    with np.errstate(all="ignore"):
        first = np.diff(x) / np.diff(y)
        first = np.where(first > 0, first, np.nan)
        second = np.diff(first) / (y[:, 2:] - y[:, :-2])
        secant = x[:, 1] - y[:, 1] * first[:, 1]
        bends = second * (y[:, 1] * y[:, 2])[:, None]
        left = np.isnan(bends[:, 1]) | (~np.isnan(bends[:, 0]) & (-y[:, 0] < y[:, 3]))
        bend = np.where(left, bends[:, 0], bends[:, 1])
        twist = (bends[:, 0] - bends[:, 1]) * np.where(left, y[:, 0], y[:, 3]) / (y[:, 3] - y[:, 0])
        root, error = secant + bend + np.nan_to_num(twist), np.abs(np.where(np.isnan(twist), bend, twist))
        smooth = (root >= x[:, 1]) & (root <= x[:, 2]) & (error < 0.1 * width)
    return np.where(smooth, root, x[:, 1] + width / 2), np.where(smooth, error, np.inf)


def _trials(low: Array, high: Array, root: Array, error: Array, doubtful: Mask) -> Array:
    """Trials that crowd round each estimate, and that divide the bracket evenly where it is doubtful; NaN pads them."""
    rungs = np.clip(CHEAP_POINTS // (4 * len(low)), 0, 4)
    ladder = 2 * 3.0 ** (rungs // 2 - np.arange(rungs))
    trials = root[:, None] + np.where(np.isinf(error), np.nan, error)[:, None] * np.concatenate([-ladder, [0], ladder])
    if doubtful.any():
        even = np.linspace(low, high, np.clip(CHEAP_POINTS // doubtful.sum(), 2, 48) + 2, axis=1)[:, 1:-1]
        trials = np.hstack([trials, np.where(doubtful[:, None], even, np.nan)])
    return np.where((trials > low[:, None]) & (trials < high[:, None]), trials, np.nan)


def last_root(
    function: Function, grid: Array, values: Array, tolerance: float = 1e-8, least_step: float = _RESOLUTION
) -> Array:
    """For each row of a scan, the greatest argument at which a function of order one rises through zero, or NaN.

    The function may be the greatest of several, each of which is smooth while those before it are negative, like the
    flow over the capacity of each throat. It then gives them all, along a first axis that `values` has too.
    """
    x, parts, found = _last_rise(grid, values if values.ndim == 3 else values[None])
    if not found.any():
        return np.full(len(grid), np.nan)
    for narrowing in range(_MOST_NARROWINGS + 1):
        y, ends = parts[np.argmax(parts[:, :, 2] > 0, axis=0), np.arange(len(x))], parts[:, :, 1:3].max(axis=0)
        low, high, (root, error) = x[:, 1], x[:, 2], _estimate(x, y)
        resolution = least_step * (1 + np.abs(high))
        apart = found & (high - low >= resolution)
        with np.errstate(all="ignore"):
            slope = (y[:, 2] - y[:, 1]) / (high - low)
            # A long stack can amplify a change a millionfold, so that no number meets the tolerance.
            allowed = np.where(np.isfinite(error), np.maximum(tolerance, slope * resolution / 10), tolerance)
            others = (parts[:, :, 2] > 0).sum(axis=0) > 1
            sure = (error * slope < 0.3 * allowed) & (-y[:, 1] * y[:, 2] < _STRAIGHT * allowed) & ~others
        rows = np.flatnonzero(apart & (np.abs(ends).min(axis=1) > allowed) & ~sure)
        if not rows.size or narrowing == _MOST_NARROWINGS:
            break
        trials = _trials(low[rows], high[rows], root[rows], error[rows], (others | np.isinf(error))[rows])
        x[rows], parts[:, rows], found[rows] = _last_rise(
            *_with_trials(function, rows, x[rows], parts[:, rows], trials)
        )
    roots = np.where(found, np.where(ends[:, 1] < -ends[:, 0], high, low), np.nan)
    rows = np.flatnonzero(apart & (np.abs(ends).min(axis=1) > allowed))
    if rows.size:

        def scaled(trial: Array, which: Index) -> Array:
            return np.atleast_2d(function(trial, rows[which])).max(axis=0) / allowed[rows[which]]

        roots[rows] = _close(scaled, x[rows, 1:3].T, ends[rows].T / allowed[rows], root[rows])
    return roots


def _close(function: Function, bracket: Array, ends: Array, estimate: Array) -> Array:
    """Let SciPy find where a function is within 1 of zero.

    Its first step is always to the middle. So both axes are bent, which moves no root, until the estimate is there and
    a straight function is still straight.
    """
    (low, high), (below, above) = bracket, np.clip(ends, -1e30, 1e30)
    middle = np.clip((estimate - low) / (high - low), 1e-12, 1 - 1e-12)

    def place(share: Array, rows: Index) -> Array:
        along = middle[rows] * share / (middle[rows] * share + (1 - middle[rows]) * (1 - share))
        return low[rows] + (high[rows] - low[rows]) * along

    def bent(values: Array, rows: Index) -> Array:
        values = np.clip(values, below[rows], above[rows])
        return values / (1 - values * (1 / below[rows] + 1 / above[rows]) / 2)

    every = np.arange(len(low))
    shares = (np.zeros(len(low)), np.ones(len(low)))
    known = [(shares[0], bent(below, every)), (shares[1], bent(above, every))]
    primed = _primed(lambda share, rows: bent(function(place(share, rows), rows), rows), known)
    return place(elementwise.find_root(primed, shares, args=(every,), tolerances={"fatol": 1, "xatol": 1e-12}).x, every)


def _peak_trials(x: Array, y: Array, tolerance: Array, count: int) -> Array:
    """Trials round the top of the parabola through three points, and right across, in case the peak is a corner."""
    slopes, width = np.diff(y) / np.diff(x), x[:, 2] - x[:, 0]
    with np.errstate(all="ignore"):
        top = (x[:, 0] + x[:, 1] + width * np.nan_to_num(slopes[:, 0] / (slopes[:, 0] - slopes[:, 1]), nan=0.5)) / 2
    near = np.maximum(np.minimum(np.abs(top - x[:, 1]), np.diff(x).min(axis=1)) / 8, tolerance)
    across = np.linspace(x[:, 0], x[:, 2], count + 2, axis=1)[:, 1:-1]
    trials = np.column_stack([top - near, top, top + near, across])
    return np.where((trials > x[:, :1]) & (trials < x[:, 2:]), trials, np.nan)


def last_peak(function: Function, grid: Array, values: Array, above: float) -> Array:
    """For each row of a scan, the greatest argument at which a function peaks above a level; NaN if it never does."""
    middle = values[:, 1:-1]
    column, found = last_true((values[:, :-2] < middle * (1 - 1e-12)) & (middle >= values[:, 2:]) & (middle > above))
    peaks, rows = np.full(len(grid), np.nan), np.flatnonzero(found)
    if not rows.size:
        return peaks
    x, y = _columns(grid[rows], values[rows], column[rows, None] + (0, 1, 2))
    width = x[:, 2] - x[:, 0]
    tolerance = np.maximum(_PEAK_TOLERANCE * width, _RESOLUTION)
    for narrowing in range(_MOST_NARROWINGS):
        level = 2 * y[:, 1] - y[:, 0] - y[:, 2] <= 2e-13 * y[:, 1]
        loose = np.flatnonzero((np.diff(x).max(axis=1) > 1.5 * tolerance) & ~level)
        if not loose.size:
            break
        # A flat peak is loosely placed, so its trials must not depend on which other rows are solved with it.
        trials = _peak_trials(x[loose], y[loose], tolerance[loose], 4 if narrowing < 3 else 16)
        along, heights = _with_trials(function, rows[loose], x[loose], y[loose], trials)
        best = 1 + np.argmax(np.where(np.isnan(along[:, 2:]), -np.inf, np.nan_to_num(heights[:, 1:-1])), axis=1)
        x[loose], y[loose] = _columns(along, heights, best[:, None] + (-1, 0, 1))

    # Each bracket is measured in its own tolerance, so that one suits lines of any steepness.
    known = [((x[:, step] - x[:, 1]) / tolerance, -y[:, step]) for step in (0, 1, 2)]
    depth = _primed(lambda trial, which: -function(x[which, 1] + trial * tolerance[which], rows[which]), known.copy())
    tolerances = {"xatol": 1.0, "xrtol": 0.0, "fatol": 0.0, "frtol": 1e-13}
    bracket = [argument for argument, _ in known]
    closed = elementwise.find_minimum(depth, bracket, args=(np.arange(rows.size),), tolerances=tolerances)
    peaks[rows] = x[:, 1] + tolerance * np.nan_to_num(closed.x)
    return peaks
