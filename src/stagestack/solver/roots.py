"""Roots and peaks of many functions at once. A scan brackets each, trials narrow the bracket, and SciPy closes it.

Each call of a function is a pass through the stack, which costs as much as several hundred points before it carries
any. SciPy tries one value for each row in a call. So the brackets are first narrowed with many trials in each call,
until SciPy needs only a step or two.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import elementwise

from stagestack.arrays import Array, Index, Mask

Function = Callable[[Array, Index], Array]
"""Takes trial values, and the row of the scan to which each belongs."""

CHEAP_POINTS = 500
"""So many points add about half to the cost of a pass."""
RESOLUTION = 1e-15
"""The share by which an argument must change for the effect to show above rounding."""
TOLERANCE = 1e-8
"""How near to zero a function must come."""
_MOST_NARROWINGS = 24
_SMOOTH = 0.03
"""An estimate is trusted if its likely error is under this share of its bracket."""
_STEEP = 1.0
"""No estimate is trusted if the function rises by more than this across its bracket."""
_WINDOW = 3.0
"""Trials reach at least so many likely errors to each side of an estimate."""
_SURE = 0.003
"""A row is narrowed until its likely miss is under this share of the tolerance, or every row's is under the whole."""
_PEAK_TOLERANCE = 1e-4
"""As a share of the scan's bracket."""


def last_root(
    function: Function,
    grid: Array,
    values: Array,
    resolution: Callable[[Array], Array] = lambda x: RESOLUTION * (1 + np.abs(x)),
    overshoot: float = 0.0,
) -> Array:
    """For each row of a scan, the greatest argument at which a function of order one rises through zero, or NaN.

    A root is found when the function is within `TOLERANCE` of zero. A long stack can amplify rounding so much that it
    never is. The search then ends when the bracket is as narrow as the `resolution` of its argument. It gives the
    end at which the function is nearer to zero, or the top end if the function is within `overshoot` there.

    The function may be the greatest of several smooth parts, like the overload of each throat. It then gives them all,
    along a first axis that `values` has too, and the part that crosses zero is interpolated by itself.
    """
    # Each row keeps four points: the two ends of its bracket, with a neighbour on each side.
    x, parts, found = _last_rise(grid, _in_turn(grid), values.reshape(-1, grid.size))
    for narrowing in range(_MOST_NARROWINGS + 1):
        y, width, least_step = parts.max(axis=0), x[:, 2] - x[:, 1], resolution(x[:, 1])
        rise, part = y[:, 2] - y[:, 1], _crossing_part(parts)
        estimate, error = _interpolate(x, part)
        error = np.where(rise > _STEEP, np.inf, np.maximum(error, least_step / _WINDOW))
        ended = (np.minimum(-y[:, 1], y[:, 2]) <= TOLERANCE) | (width <= 2 * least_step)
        # How far from zero SciPy's first estimate is likely to leave the function, if it has a smooth, halved bracket.
        with np.errstate(all="ignore"):
            miss = np.where(_halved(x, y).any(axis=1) & (part == y).all(axis=1), error * rise / width, np.inf)
        rows = np.flatnonzero(found & ~ended & ~(miss < _SURE * TOLERANCE))
        if (miss[rows] < TOLERANCE).all() or narrowing == _MOST_NARROWINGS:
            break
        trials = _trials(x[rows], estimate[rows], error[rows])
        tried = _with_trials(function, rows, x[rows], parts[:, rows], trials)
        x[rows], parts[:, rows], found[rows] = _last_rise(*tried)

    top = (y[:, 2] <= -y[:, 1]) | ((-y[:, 1] > TOLERANCE) & (y[:, 2] <= overshoot))
    roots = np.where(found, np.where(top, x[:, 2], x[:, 1]), np.nan)
    if (rows := np.flatnonzero(found & ~ended)).size:
        roots[rows] = _close(function, rows, x, y)
    return roots


def rough_root(grid: Array, values: Array) -> Array:
    """The same root from the scan alone, by interpolation."""
    x, (y,), found = _last_rise(grid, _in_turn(grid), values.reshape(1, -1))
    estimate, error = _interpolate(x, y)
    with np.errstate(all="ignore"):
        secant = x[:, 1] - y[:, 1] * (x[:, 2] - x[:, 1]) / (y[:, 2] - y[:, 1])
    return np.where(found, np.where(np.isfinite(error), estimate, secant), np.nan)


def last_true(mask: Mask) -> tuple[Index, Mask]:
    """For each row, the last column that is true, and whether there is one."""
    return mask.shape[1] - 1 - np.argmax(mask[:, ::-1], axis=1), np.asarray(mask.any(axis=1))


def _columns(table: NDArray[Any], columns: Index) -> NDArray[Any]:
    """Some entries of each row. A column beyond either end stands for that end."""
    return table[np.arange(len(table))[:, None], np.minimum(np.maximum(columns, 0), table.shape[1] - 1)]


def _in_turn(grid: Array) -> Index:
    """The places of a grid's points, counted row after row."""
    return np.arange(grid.size).reshape(grid.shape)


def _last_rise(grid: Array, places: Index, values: Array) -> tuple[Array, Array, Mask]:
    """Four points of each row: the last pair between which the values rise through zero, and a neighbour each side.

    `places` tells where each point of the grid stands among the `values`, which have a row for each part.
    """
    greatest = values.max(axis=0)[places]
    column, found = last_true((greatest[:, :-1] <= 0) & (greatest[:, 1:] > 0))
    four = column[:, None] + (-1, 0, 1, 2)
    return _columns(grid, four), values[:, _columns(places, four)], found


def _interpolate(x: Array, y: Array) -> tuple[Array, Array]:
    """The root between the middle two of four points, by inverse interpolation, and its likely error.

    That error is the last term of Newton's form. It is infinite where the points do not lie on a smooth curve.
    """
    with np.errstate(all="ignore"):
        slopes = np.diff(x) / np.diff(y)
        slopes = np.where(slopes > 0, slopes, np.nan)
        secant = x[:, 1] - y[:, 1] * slopes[:, 1]
        # Each neighbour gives a parabola, which bends the secant. The nearer is taken, and the other adds a twist.
        bends = np.diff(slopes) / (y[:, 2:] - y[:, :-2]) * (y[:, 1] * y[:, 2])[:, None]
        left = np.isnan(bends[:, 1]) | (~np.isnan(bends[:, 0]) & (-y[:, 0] < y[:, 3]))
        bend = np.where(left, bends[:, 0], bends[:, 1])
        twist = (bends[:, 0] - bends[:, 1]) * np.where(left, y[:, 0], y[:, 3]) / (y[:, 3] - y[:, 0])
        one_sided = np.isnan(twist)
        root, error = secant + bend + np.where(one_sided, 0.0, twist), np.abs(np.where(one_sided, bend, twist))
        smooth = (root >= x[:, 1]) & (root <= x[:, 2]) & (error < _SMOOTH * (x[:, 2] - x[:, 1]))
    return root, np.where(smooth, error, np.inf)


def _crossing_part(parts: Array) -> Array:
    """Of the parts that are above zero at the top of each bracket, the one whose chord crosses zero first."""
    low, high = parts[:, :, 1], parts[:, :, 2]
    with np.errstate(all="ignore"):
        first = np.argmin(np.where(high > 0, low / (low - high), np.inf), axis=0)
    return parts[first, np.arange(len(first))]


def _trials(x: Array, estimate: Array, error: Array) -> Array:
    """Even steps round each estimate, or many across the whole bracket where there is none. NaN pads the rows."""
    low, high, smooth = x[:, 1], x[:, 2], np.isfinite(error)
    few = min(max(CHEAP_POINTS // (4 * len(x)), 1), 4)
    many = few if smooth.all() else min(max(CHEAP_POINTS // (2 * int(np.sum(~smooth))), 1), 24)
    centre = np.where(smooth, estimate, (low + high) / 2)
    step = np.where(smooth, _WINDOW * error / few**0.5, (high - low) / (2 * many + 2))
    steps = np.arange(-many, many + 1)
    trials = centre[:, None] + step[:, None] * steps
    wanted = (trials > low[:, None]) & (trials < high[:, None]) & (~smooth[:, None] | (np.abs(steps) <= few))
    return np.where(wanted, trials, np.nan)


def _halved(x: Array, y: Array) -> Mask:
    """Whether the first three of four points, and whether the last three, are a bracket and its very middle."""
    return _same(x[:, 1:3], (x[:, :2] + x[:, 2:]) / 2) & (y[:, :2] <= 0) & (y[:, 2:] > 0)


def _close(function: Function, rows: Index, x: Array, y: Array) -> Array:
    """Let SciPy find the roots. It tries a bracket's middle first, so it is given one whose middle is known."""
    left, right = _halved(x, y).T
    low, high = np.where(left, x[:, 0], x[:, 1]), np.where(right & ~left, x[:, 3], x[:, 2])
    greatest = _knowing(lambda trial, which: np.atleast_2d(function(trial, which)).max(axis=0), x, y)
    tolerances = {"fatol": TOLERANCE, "xatol": RESOLUTION}
    return elementwise.find_root(greatest, (low[rows], high[rows]), args=(rows,), tolerances=tolerances).x


def _with_trials(function: Function, rows: Index, x: Array, y: Array, trials: Array) -> tuple[Array, Index, Array]:
    """Known points and new trials in rising order, as `_last_rise` takes them.

    Trials that are NaN or repeated are skipped. They come last, and their value is NaN.
    """
    trials = np.sort(np.where((trials[:, :, None] == x[:, None, :]).any(axis=2), np.nan, trials), axis=1)
    trials[:, 1:][trials[:, 1:] == trials[:, :-1]] = np.nan
    row, column = np.nonzero(~np.isnan(trials))
    new = np.atleast_2d(function(trials[row, column], rows[row]))
    values = np.hstack([y.reshape(len(new), -1), new, np.full((len(new), 1), np.nan)])
    new_places = np.full(trials.shape, -1)
    new_places[row, column] = x.size + np.arange(len(row))
    grid, places = np.hstack([x, trials]), np.hstack([_in_turn(x), new_places])
    order = np.argsort(grid, axis=1, kind="stable")
    return _columns(grid, order), _columns(places, order), values


def _same(first: Array, second: Array) -> Mask:
    return np.abs(first - second) <= RESOLUTION * np.abs(first)


def _knowing(function: Function, x: Array, y: Array) -> Function:
    """The function, made to look up the points that are already known rather than solve them again."""

    def answer(trial: Array, rows: Index) -> Array:
        distance = np.fmin(np.abs(x[rows] - trial[:, None]), np.inf)  # NaN becomes infinite
        nearest = distance.argmin(axis=1)
        values, new = y[rows, nearest], ~_same(trial, x[rows, nearest])
        if new.any():
            values[new] = function(trial[new], rows[new])
        return values

    return answer


def last_peak(function: Function, grid: Array, values: Array, above: float) -> Array:
    """For each row of a scan, the greatest argument at which a function peaks above a level; NaN if it never does."""
    middle = values[:, 1:-1]
    column, found = last_true((values[:, :-2] < middle * (1 - 1e-12)) & (middle >= values[:, 2:]) & (middle > above))
    peaks, rows = np.full(len(grid), np.nan), np.flatnonzero(found)
    if not rows.size:
        return peaks
    # Each row keeps five points, with the highest in the middle.
    x, y = (_columns(each[rows], column[rows, None] + (-1, 0, 1, 2, 3)) for each in (grid, values))
    tolerance = np.maximum(_PEAK_TOLERANCE * (x[:, 3] - x[:, 1]), 10 * RESOLUTION)
    for _ in range(_MOST_NARROWINGS):
        level = 2 * y[:, 2] - y[:, 1] - y[:, 3] <= 2e-13 * y[:, 2]
        loose = np.flatnonzero((np.diff(x[:, 1:4]).max(axis=1) > 1.5 * tolerance) & ~level)
        if not loose.size:
            break
        trials = _peak_trials(x[loose], y[loose], tolerance[loose])
        along, places, (tried,) = _with_trials(function, rows[loose], x[loose], y[loose], trials)
        heights, inside = tried[places], (along > x[loose, 1:2]) & (along < x[loose, 3:4])
        best = np.argmax(np.where(inside, np.nan_to_num(heights), -np.inf), axis=1)
        x[loose], y[loose] = (_columns(each, best[:, None] + (-2, -1, 0, 1, 2)) for each in (along, heights))

    x, y = x[:, 1:4], y[:, 1:4]
    # Each bracket is measured in its own tolerance, so that one suits lines of any steepness.
    steps = (x - x[:, 1:2]) / tolerance[:, None]
    depth = _knowing(lambda step, which: -function(x[which, 1] + step * tolerance[which], rows[which]), steps, -y)
    tolerances = {"xatol": 1.0, "xrtol": 0.0, "fatol": 0.0, "frtol": 1e-13}
    closed = elementwise.find_minimum(depth, tuple(steps.T), args=(np.arange(rows.size),), tolerances=tolerances)
    peaks[rows] = x[:, 1] + tolerance * np.nan_to_num(closed.x)
    return peaks


def _peak_trials(x: Array, y: Array, tolerance: Array) -> Array:
    """Trials round the place where five points suggest a peak, and a few right across their middle three.

    A round peak is at the top of a parabola. If the points hardly bend on one side, the peak is a corner on the other,
    where two chords meet. A flat peak is loosely placed, so no row's trials depend on which others are solved with it.
    """
    gaps = np.diff(x)
    with np.errstate(all="ignore"):
        slopes = np.diff(y) / gaps
        before, middle, after = (-np.diff(slopes) / (x[:, 2:] - x[:, :-2])).T
        top = (x[:, 1] + x[:, 2] + slopes[:, 1] / middle) / 2
        corners = x[:, 1:3] + gaps[:, 1:3] * (slopes[:, 1:3] - slopes[:, 2:]) / (slopes[:, :2] - slopes[:, 2:])
        guess = np.where(np.minimum(before, after) < middle / 4, np.where(before > after, *corners.T), top)
    near = np.maximum(np.minimum(np.abs(guess - x[:, 2]), gaps[:, 1:3].min(axis=1)) / 8, tolerance)
    across = np.linspace(x[:, 1], x[:, 3], 6, axis=1)[:, 1:-1]
    trials = np.column_stack([guess - near, guess - tolerance, guess, guess + tolerance, guess + near, across])
    return np.where((trials > x[:, 1:2]) & (trials < x[:, 3:4]), trials, np.nan)
