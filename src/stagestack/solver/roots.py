"""SciPy's elementwise solvers, started from brackets that a scan has already evaluated."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import elementwise

from stagestack.arrays import Array, Index, Mask

Function = Callable[[Array, Index], Array]
"""Takes trial values, and the row of the scan to which each belongs."""

_GENTLE = 0.2
_CHEAP_POINTS = 500
_RESOLUTION = 1e-14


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


def _last_rise(grid: Array, values: Array) -> tuple[Array, Array, Mask]:
    """Each row's last pair of points between which the values rise through zero, and whether it has one."""
    column, found = last_true((values[:, :-1] <= 0) & (values[:, 1:] > 0))
    pair = column[:, None] + (0, 1)
    return np.take_along_axis(grid, pair, 1), np.take_along_axis(values, pair, 1), found


def last_root(function: Function, grid: Array, values: Array, tolerance: float = 1e-9) -> Array:
    """For each row of a scan, the greatest argument at which a function of order one rises through zero, or NaN.

    A long stack can amplify a change a millionfold, and on such a cliff SciPy's method can only halve its bracket.
    A pass costs little more for hundreds of points than for one, so steep brackets are first scanned again.
    """
    ends, heights, found = _last_rise(grid, values)
    while True:
        narrow = ends[:, 1] - ends[:, 0] < _RESOLUTION * (1 + np.abs(ends[:, 1]))
        steep = np.flatnonzero(found & ~narrow & (heights[:, 1] - heights[:, 0] > _GENTLE))
        count = min(_CHEAP_POINTS // max(steep.size, 1), 63)
        if not steep.size or count < 3:
            break
        finer = np.linspace(ends[steep, 0], ends[steep, 1], count + 2, axis=1)
        inner = function(finer[:, 1:-1].ravel(), np.repeat(steep, count)).reshape(-1, count)
        along = np.column_stack([heights[steep, 0], inner, heights[steep, 1]])
        ends[steep], heights[steep], found[steep] = _last_rise(finer, along)
    roots = np.where(found, ends[:, 0], np.nan)
    rows = np.flatnonzero(found & ~narrow)
    if rows.size:
        primed = _primed(function, list(zip(ends[rows].T, heights[rows].T, strict=True)))
        tolerances = {"fatol": tolerance, "xatol": _RESOLUTION, "xrtol": _RESOLUTION}
        roots[rows] = elementwise.find_root(primed, tuple(ends[rows].T), args=(rows,), tolerances=tolerances).x
    return roots


def last_peak(function: Function, grid: Array, values: Array, above: float) -> Array:
    """For each row of a scan, the greatest argument at which a function peaks above a level; NaN if it never does."""
    middle = values[:, 1:-1]
    column, found = last_true((values[:, :-2] < middle * (1 - 1e-12)) & (middle >= values[:, 2:]) & (middle > above))
    peaks = np.full(len(grid), np.nan)
    rows = np.flatnonzero(found)
    if rows.size:
        # Each bracket is stretched to [0, 1], so that the tolerance suits lines of any steepness.
        start, width = np.zeros(len(grid)), np.ones(len(grid))
        start[rows] = grid[rows, column[rows]]
        width[rows] = grid[rows, column[rows] + 2] - start[rows]
        known = [
            ((grid[rows, column[rows] + step] - start[rows]) / width[rows], -values[rows, column[rows] + step])
            for step in (0, 1, 2)
        ]
        bracket = [argument for argument, _ in known]
        depth = _primed(lambda trial, which: -function(start[which] + trial * width[which], which), known)
        tolerances = {"xatol": 1e-4, "xrtol": 0.0, "fatol": 0.0, "frtol": 1e-13}
        peaks[rows] = (
            start[rows] + width[rows] * elementwise.find_minimum(depth, bracket, args=(rows,), tolerances=tolerances).x
        )
    return peaks
