"""The whole search: survey, polish, then look between the speeds that were checked."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stagestack.arrays import Array
from stagestack.schedules.paths import best_mixture, first_guess
from stagestack.schedules.polish import polish
from stagestack.schedules.problem import Problem

_STEPS, _REPAIR_STEPS, _REPAIRS = 24, 5, 3
_FINE_STEP = 0.25
_CLEAR_GAIN = 0.004
"""In mean efficiency."""
_BLENDS = np.array([0, 0.01, 0.03, 0.08, 0.2, 0.5, 1])[:, None, None]


def unmet(problem: Problem, schedule: Array) -> Array:
    """The speeds at which a schedule falls short."""
    ((working, surge),) = problem.read(schedule[None])
    return problem.speeds[problem.slack(problem.speeds, working, surge).min(axis=(1, 2)) < 0]


def _best_directions(problem: Problem) -> Problem:
    """Bleeds shut and vanes open as speed rises, unless either group does clearly better the other way round."""
    if not problem.direction.any():
        return problem

    def cost(option: Problem) -> float:
        return float(option.costs(first_guess(option)[None])[0])

    stand_in = replace(problem, goal=problem.goal.at_constant_speed(0))
    best, least = problem.direction, cost(stand_in)
    for rising in (~problem.is_vane, problem.is_vane, np.ones_like(problem.is_vane)):
        option, handicap = replace(stand_in, direction=np.where(rising, 1, -1)), _CLEAR_GAIN * len(problem.knots)
        # The knots alone give a bound that needs no more solving.
        if cost(replace(option, speeds=option.knots)) + handicap < least and (found := cost(option) + handicap) < least:
            best, least = option.direction, found
    return replace(problem, direction=best)


def search(problem: Problem, present: Array, tick: Callable[[], None]) -> tuple[Array, Problem]:
    """The best schedule found, starting from a survey or from the `present` one, and the problem as last checked."""
    problem = _best_directions(problem)

    def guess(extra: float) -> Array:
        return problem.snap(first_guess(replace(problem, goal=problem.goal.at_constant_speed(extra))))

    extras = (0, 6, 15, 40) if problem.goal.needs_surge_line else (0,)
    level = np.broadcast_to(problem.snap(present[:1]), present.shape)
    starts = np.array([*map(guess, extras), problem.snap(present), level])
    tick()
    schedule = polish(problem, starts[problem.costs(starts).argmin()], _STEPS, 0.08, tick)

    finer = np.arange(np.ceil(problem.knots[0] / _FINE_STEP) * _FINE_STEP, problem.knots[-1], _FINE_STEP)
    fine = replace(problem, speeds=np.union1d(problem.speeds, finer))
    for _ in range(_REPAIRS):
        if not unmet(problem, schedule).size:
            between = unmet(fine, schedule)
            if not between.size:
                break
            problem = replace(problem, speeds=np.union1d(problem.speeds, between))
        # Beyond a jump in margin no slope points the way back, so move towards safer schedules as well.
        before = schedule
        safer = (guess(10), np.vstack([schedule[:1], schedule[:-1]]))
        blends = np.concatenate([problem.snap(schedule + _BLENDS * (other - schedule)) for other in safer])
        schedule = polish(problem, best_mixture(problem, blends), _REPAIR_STEPS, 0.02, tick)
        was, now = problem.costs(np.array([before, schedule]))
        if was - now <= 0.01 * max(now, 0):  # a goal that is far off is coming no nearer
            break
    return schedule, problem
