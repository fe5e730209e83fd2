"""The whole search: survey, polish, then look between the speeds that were checked."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stagestack.arrays import Array
from stagestack.schedules.goal import DESIGN_SPEED
from stagestack.schedules.paths import best_mixture, first_guess
from stagestack.schedules.polish import mend, polish
from stagestack.schedules.problem import CLEAR_GAIN, Problem, watch_speeds
from stagestack.schedules.switching import retime, with_positions

_STEPS, _REPAIR_STEPS, _REPAIRS = 24, 5, 5
_FINE_STEP = 0.25
_BRIDGING = 20
_NEAR_DESIGN = 5.0
_BLENDS = np.array([0, 0.01, 0.03, 0.08, 0.2, 0.5, 1])[:, None, None]


def unmet(problem: Problem, schedule: Array) -> Array:
    """The speeds at which a schedule falls short."""
    return problem.speeds[problem.slack_of(schedule).min(axis=(1, 2)) < 0]


def _best_directions(problem: Problem) -> Problem:
    """Bleeds shut and vanes open as speed rises, unless either group does clearly better the other way round."""
    if not problem.direction.any() or problem.switched.all():
        return problem

    def cost(option: Problem) -> float:
        return float(option.costs(first_guess(option)[None])[0])

    stand_in = replace(problem, goal=problem.goal.at_constant_speed(0))
    best, least = problem.direction, cost(stand_in)
    for rising in (~problem.is_vane, problem.is_vane, np.ones_like(problem.is_vane)):
        option, handicap = replace(stand_in, direction=np.where(rising, 1, -1)), CLEAR_GAIN * len(problem.knots)
        # The knots alone give a bound that needs no more solving.
        if cost(replace(option, speeds=option.knots)) + handicap < least and (found := cost(option) + handicap) < least:
            best, least = option.direction, found
    return replace(problem, direction=best)


def _start(problem: Problem, present: Array) -> tuple[Array, Problem]:
    """The best of the survey and the `present` schedule. Switched controls take a position at each knot."""
    extras = (0, 6, 15, 40) if problem.goal.needs_surge_line else (0,)
    level = np.broadcast_to(present[:1] if problem.design is None else problem.design, present.shape)
    starts = np.array([*(_guess(problem, extra) for extra in extras), *problem.allowed(np.array([present, level]))])
    schedule = starts[problem.costs(starts).argmin()]
    if extras == (0,) and (short := unmet(problem, schedule)).size and not np.isin(short, problem.knots).any():
        # It fails only between knots that are far apart, which more margin at the knots may bridge.
        starts = np.array([schedule, _guess(problem, _BRIDGING)])
        schedule = starts[problem.costs(starts).argmin()]
    if problem.switched.any():
        problem = with_positions(problem, problem.knots, schedule)
    return problem.allowed(schedule), problem


def _guess(problem: Problem, extra: float) -> Array:
    return first_guess(replace(problem, goal=problem.goal.at_constant_speed(extra)))


def _search(problem: Problem, present: Array, tick: Callable[[], None]) -> tuple[Array, Problem]:
    finer = np.arange(np.ceil(problem.knots[0] / _FINE_STEP) * _FINE_STEP, problem.knots[-1], _FINE_STEP)
    finer = np.union1d(problem.speeds, finer)
    schedule, problem = _start(_best_directions(problem), present)
    tick()
    problem = retime(problem.in_full if problem.switched.all() else problem, schedule, finer)
    schedule, problem = polish(problem, schedule, _STEPS, 0.08, tick)
    if problem.switched.any() and not problem.switched.all():
        schedule, problem = polish(retime(problem, schedule, finer), schedule, _REPAIR_STEPS, 0.02, tick)
    for _ in range(0 if problem.switched.all() else _REPAIRS):
        problem = watch_speeds(problem, schedule, problem.speeds)
        if not unmet(problem, schedule).size:
            between = unmet(replace(problem, speeds=finer), schedule)
            if not between.size:
                break
            problem = replace(problem, speeds=np.union1d(problem.speeds, between))
        before, schedule = schedule, mend(problem, schedule)
        if unmet(problem, schedule).size:
            # Beyond a jump in margin no slope points the way back, so move towards safer schedules as well.
            problem = retime(problem, schedule, finer)
            safer = (_guess(problem, 10), np.vstack([schedule[:1], schedule[:-1]]))
            blends = np.concatenate([problem.allowed(schedule + _BLENDS * (other - schedule)) for other in safer])
            schedule, problem = polish(problem, best_mixture(problem, blends), _REPAIR_STEPS, 0.02, tick)
            was, now = problem.costs(np.array([before, schedule]))
            if unmet(problem, schedule).size and was - now <= 0.01 * max(now, 0):  # far off, and coming no nearer
                break
    if problem.switched.all():
        problem = replace(problem, speeds=np.union1d(problem.speeds, finer))
    return schedule, watch_speeds(problem, schedule, problem.speeds)


def _can_pin(problem: Problem) -> bool:
    """Whether the design's own settings are allowed, and may meet the goal at design speed."""
    if problem.design is None:
        return False
    for actuator, value in zip(problem.actuators, problem.design, strict=True):
        if not actuator.low <= value <= actuator.high or value not in (actuator.control.positions or [value]):
            return False
    full, speed = problem.in_full, np.array([DESIGN_SPEED])
    return problem.goal.needs_surge_line or full.slack(speed, full.working(speed, problem.design[None])).min() >= 0


def search(problem: Problem, present: Array, tick: Callable[[], None]) -> tuple[Array, Problem]:
    """The best schedule found, starting from a survey or from the `present` one, and the problem as last checked.

    A design point that is held keeps its settings, unless only others with its flow and pressure ratio meet the goal.
    """
    if _can_pin(problem):
        schedule, searched = _search(replace(problem, pinned=True), present, tick)
        if not (np.abs(unmet(searched, schedule) - DESIGN_SPEED) <= _NEAR_DESIGN).any():
            return schedule, searched
    return _search(problem, present, tick)
