"""The `dynamic` surge criterion: where the linearised stage-by-stage model first loses stability."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.optimize import elementwise

from stagestack.arrays import Array, Index, Mask
from stagestack.solver import roots
from stagestack.solver.criteria.protocol import Criterion, Surge
from stagestack.solver.dynamic_model import Model
from stagestack.solver.lines import Lines

LEAST_RISE = 1e-4
"""Below this share of the ambient pressure, the throttle has nothing to work on and stability is not asked."""
DRIVING_SHARE = 0.1
"""A stage is named as driving a mode if it gives this share of the power that feeds it."""
_STRIDE = 4
_RESOLUTION = 3e-4
_MATRIX_CELLS = 4_000_000


def _models(lines: Lines, throttle: Array, line: Index) -> Iterator[Model]:
    step = max(_MATRIX_CELLS // (3 * len(lines.compressor.slots)) ** 2, 1)
    return (Model(lines, throttle[at : at + step], line[at : at + step]) for at in range(0, len(line), step))


def _damping(lines: Lines, throttle: Array, line: Index) -> Array:
    """The decay rate of the least damped mode, over the shaft's angular speed."""
    models = _models(lines, throttle, line)
    return np.concatenate(
        [-np.linalg.eigvals(m.jacobian()).real.max(axis=1) / m.records[0].inflow.omega for m in models]
    )


def _crossings(damping: Array) -> Mask:
    return (damping[:, :-1] <= 0) & (damping[:, 1:] > 0)


def _walk(lines: Lines) -> tuple[Array, Array]:
    """Every other throttle of the scan, and the damping from choke to the first loss of stability; NaN elsewhere."""
    grid = lines.scan.grid[:, 2::2]
    ratio = lines.scan.table(lambda state: state.exit_pressure / state.conditions.ambient_pressure)[:, 2::2]
    waiting, damping = ratio > 1 + LEAST_RISE, np.full(grid.shape, np.nan)
    while waiting.any():
        rows, columns = np.nonzero(waiting & (np.cumsum(waiting[:, ::-1], axis=1)[:, ::-1] <= _STRIDE))
        damping[rows, columns] = _damping(lines, grid[rows, columns], rows)
        waiting[rows, columns] = False
        waiting[_crossings(damping).any(axis=1)] = False
    return grid, damping


def _refine(lines: Lines, start: Array, stop: Array, line: Index) -> tuple[Array, Array]:
    """The neutral throttle in each bracket, and one just on its unstable side.

    Damping jumps at a corner of a characteristic, so the search ends on the width of the bracket.
    """

    def damping(share: Array, rows: Index) -> Array:
        return _damping(lines, start[rows] + share * (stop - start)[rows], line[rows])

    found = elementwise.find_root(
        damping, (0.0, 1.0), args=(np.arange(len(line)),), tolerances={"xatol": _RESOLUTION, "fatol": 1e-8}
    )
    share = np.nan_to_num(found.x)
    return start + share * (stop - start), start + (share - 2 * _RESOLUTION) * (stop - start)


def _modes(model: Model) -> Iterator[tuple[float, list[int]]]:
    """The least damped mode at each point: its frequency, and the stages that feed it, strongest first."""
    values, vectors = np.linalg.eig(model.jacobian())
    points, least = np.arange(len(values)), values.real.argmax(axis=1)
    flow, pressure, temperature = np.moveaxis(model.scale, 1, 0)
    # A rising characteristic does work on a wave: its slope, times the swings of mass flow and of volume flow.
    slope = np.diagonal(model.jacobian(damping=0), axis1=1, axis2=2)[:, ::3].T
    slope = np.array([row * inertance for row, inertance in zip(slope, model.ducts.inertance, strict=True)])
    power = slope * np.abs(vectors[points, ::3, least].T * flow) ** 2 * temperature / pressure
    for value, given in zip(values[points, least], power.T, strict=True):
        order = np.argsort(-given)
        count = max(np.sum(given > DRIVING_SHARE * given[given > 0].sum()), 1)
        yield abs(value.imag) / (2 * np.pi), [model.records[index].slot.number for index in order[:count]]


def _surge(lines: Lines) -> Surge:
    """The first loss of stability met on throttling, with the frequency and the driving stages of its mode."""
    grid, damping = _walk(lines)
    never_stable = np.asarray((damping <= 0).any(axis=1) & ~(damping > 0).any(axis=1))
    column, crosses = roots.last_true(_crossings(damping))
    found = np.flatnonzero(crosses)
    throttle, stage, frequency = np.full((3, len(lines)), np.nan)
    names: list[str | None] = [None] * len(lines)
    if found.size:
        throttle[found], unstable = _refine(lines, grid[found, column[found]], grid[found, column[found] + 1], found)
        modes = (mode for model in _models(lines, unstable, found) for mode in _modes(model))
        for line, (hertz, stages) in zip(found, modes, strict=True):
            frequency[line], stage[line], names[line] = hertz, stages[0], " ".join(map(str, stages))
    columns = {"surge_frequency": frequency, "surge_driving_stages": pl.Series(names, dtype=pl.String)}
    return Surge(np.where(never_stable, 1.0, throttle), never_stable, stage, columns)


CRITERION = Criterion("surge is where the linearised stage-by-stage model loses stability", _surge)
