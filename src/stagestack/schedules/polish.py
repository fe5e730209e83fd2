"""The local search: linear programmes, solved by SciPy, propose steps, and the solver judges them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from stagestack.arrays import Array, Index
from stagestack.schedules.paths import best_mixture
from stagestack.schedules.plant import EFFICIENCY
from stagestack.schedules.problem import CUSHION, PENALTY, ROUGHNESS, Problem, spread, watch_knots

_PROBE = 0.004
"""The step of the finite differences, as a share of travel, like the reaches."""
_LEAST_REACH, _MOST_REACH = 0.004, 0.4
_TRIALS = ((2.5, 1.0), (1.0, 0.5), (1.0, 0.1), (0.35, 0.1), (0.1, 0.02))
"""Each step's share of the reach, and the points of margin that it keeps for what a straight line leaves out."""
_MENDING = ((0.02, 0.03), (0.05, 0.15), (0.15, 0.6))
"""The reach and the points to spare of each try at mending a shortfall."""
_SETTLED = 1e-4
"""A gain in mean efficiency that is not worth another step."""


@dataclass(frozen=True)
class _Linear:
    """The problem near a schedule. Slopes are per travel, with the schedule's elements laid in a row."""

    gain: Array
    slack: Array
    slopes: Array


def _slopes(
    problem: Problem, read: Callable[[Array, Array], Array], speeds: Array, settings: Array, probed: Index
) -> Array:
    """Of readings, by actuator and then as read: differences at some of the speeds, and straight lines between."""
    at = settings[probed]
    step = np.where(at + _PROBE * problem.travel > problem.high, -_PROBE, _PROBE)
    moved = at + np.eye(at.shape[1])[:, None] * step * problem.travel
    readings = read(speeds[probed], np.concatenate([at[None], moved]))
    slopes = np.nan_to_num((readings[1:] - readings[0]) / step.T[..., None, None])
    between = np.array([np.interp(speeds, speeds[probed], unit) for unit in np.eye(len(probed))])
    return np.einsum("ps,jp...->js...", between, slopes)


def _linearise(problem: Problem, schedule: Array) -> _Linear:
    speeds = problem.speeds
    ((working, surge),) = problem.read(schedule[None])
    slack = problem.slack(speeds, working, surge)
    at_knots = np.searchsorted(speeds, problem.knots)
    tightest = slack.min(axis=(1, 2))
    between = [a + 1 + tightest[a + 1 : b].argmin() for a, b in pairwise(at_knots) if b > a + 1]
    probed = np.union1d(at_knots, [row for row in between if tightest[row] < 3]).astype(int)
    weights = problem.working_weights
    by_setting = _slopes(problem, problem.working, speeds, spread(weights, schedule), probed)
    if surge is not None:
        along, shares = problem.surge_speeds, problem.surge_weights
        on_line = _slopes(problem, problem.surge, along, spread(shares, schedule), np.arange(0, len(along), 3))

    tiny, applies, values = 1e-6, np.isfinite(slack), problem.goal.values(working, surge)
    slopes, points = [], [demand.weight for demand in problem.goal.demands]
    for knot, column in np.ndindex(schedule.shape):
        moved = working + tiny * weights[:, knot, column, None, None] * by_setting[column]
        line = None if surge is None else surge + tiny * shares[:, knot, column, None, None] * on_line[column]
        slopes.append(np.nan_to_num((problem.goal.values(moved, line) - values) * points)[applies] / tiny)
    rough = 2 * ROUGHNESS * np.diff(schedule, axis=0) / problem.travel / np.maximum(problem.gaps, 1.0)
    gain = by_setting[:, at_knots, 0, EFFICIENCY].T + np.diff(np.pad(rough, ((1, 1), (0, 0))), axis=0)
    return _Linear(gain.ravel(), slack[applies], np.transpose(slopes))


def _step(
    problem: Problem, linear: _Linear, schedule: Array, reach: Array, spare: float, nearest: bool = False
) -> Array:
    """The best schedule within reach, or the `nearest` that meets the goal, if all were straight.

    Shortfalls are allowed at a price, so there always is one. A move is the difference of a rise and a fall.
    """
    size, width = schedule.size, schedule.shape[1]
    most_change = np.abs(linear.slopes) @ reach.ravel()
    near = linear.slack - most_change < spare + CUSHION
    rows = int(near.sum())
    change = (np.diff(schedule, axis=0) / problem.travel).ravel()
    rounding = 10.0 ** -np.array(problem.decimals) / problem.travel
    most = np.maximum(np.minimum(problem.max_rate / 100 * problem.gaps, 2.0) - rounding, 0).ravel()
    most = np.maximum(most, np.abs(change))
    slopes = sparse.csr_array(linear.slopes[near])
    blocks = [[-slopes, slopes, -sparse.eye_array(rows)]]
    bounds = [linear.slack[near] - spare - CUSHION]
    if len(change):
        difference = sparse.eye_array(len(change), size, k=width) - sparse.eye_array(len(change), size)
        blocks += [[difference, -difference, None], [-difference, difference, None]]
        direction = np.resize(problem.direction, len(change))
        bounds += [np.maximum(most * (direction >= 0) - change, 0), np.maximum(most * (direction <= 0) + change, 0)]
    down = np.maximum(-reach, (problem.bounds[0] - schedule) / problem.travel).ravel()
    up = np.minimum(reach, (problem.bounds[1] - schedule) / problem.travel).ravel()
    answer = linprog(
        np.concatenate(
            [np.ones(2 * size) if nearest else np.append(-linear.gain, linear.gain), np.full(rows, PENALTY)]
        ),
        sparse.block_array(blocks),
        np.concatenate(bounds),
        bounds=[*((0, max(most, 0)) for most in np.append(up, -down)), *[(0, None)] * rows],
    )
    if not answer.success:
        return schedule
    move = answer.x[:size] - answer.x[size : 2 * size]
    stepped = problem.allowed(schedule + move.reshape(schedule.shape) * problem.travel)
    sign = problem.direction  # rounding may have turned a level stretch the wrong way
    return np.where(sign, sign * np.maximum.accumulate(sign * stepped), stepped) + 0.0


def mend(problem: Problem, schedule: Array) -> Array:
    """A schedule close by that meets the goal, or else the least costly that was tried."""
    linear, tried = _linearise(problem, schedule), [schedule]
    for reach, spare in _MENDING:
        tried.append(_step(problem, linear, schedule, np.full(schedule.shape, reach), spare, nearest=True))
        if problem.slack_of(tried[-1]).min() >= 0:
            return tried[-1]
    return best_mixture(problem, np.array(tried))


def polish(
    problem: Problem, schedule: Array, steps: int, first_reach: float, tick: Callable[[], None]
) -> tuple[Array, Problem]:
    """A schedule that costs no more than the one given, and the problem with the faults that bind it.

    Margin has kinks and jumps, so several steps are tried at once and each knot takes the one that suits it. Every
    setting has its own reach, which grows while it keeps moving one way.
    """
    reach, last = np.full(schedule.shape, first_reach), np.zeros(schedule.shape)
    idle = 0
    for _ in range(0 if problem.switched.all() else steps):
        problem = watch_knots(problem, schedule)
        cost = problem.costs(schedule[None])[0]
        linear = _linearise(problem, schedule)
        scale = min(10 * float(reach.mean()), 1.0)
        trials = [_step(problem, linear, schedule, share * reach, spare * scale + CUSHION) for share, spare in _TRIALS]
        best = best_mixture(problem, np.array([schedule, *trials]))
        move, wish = ((other - schedule) / problem.travel for other in (best, trials[2]))
        taken = np.abs(move).max(axis=1, keepdims=True) / np.maximum(np.abs(wish).max(axis=1, keepdims=True), 1e-9)
        factor = np.where(wish * last < 0, 0.5, np.where(np.abs(wish) > 0.5 * reach, np.clip(1.4 * taken, 0.5, 2.5), 1))
        reach, last = np.clip(reach * factor, _LEAST_REACH, _MOST_REACH), np.where(move != 0, move, last)
        schedule, before, cost = best, cost, problem.costs(best[None])[0]
        tick()
        # Points short of the goal, hundredths of a point are not worth another step either.
        worthwhile = 0.1 * PENALTY if cost > 5 * PENALTY else _SETTLED * len(schedule)
        idle = idle + 1 if before - cost < worthwhile else 0
        if idle == 3 or not wish.any():
            break
    return schedule, problem
