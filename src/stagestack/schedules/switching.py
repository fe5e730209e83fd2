"""The speeds at which a control with only a few positions switches, by dynamic programming along the speeds."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from stagestack.arrays import Array
from stagestack.machine.fields import Schedule
from stagestack.schedules.goal import Goal
from stagestack.schedules.paths import shortest
from stagestack.schedules.problem import CLEAR_GAIN, CUSHION, PENALTY, Problem, efficiency, penalty, spread

JUST_BELOW = 1e-6
"""How far under a switching speed its lower side is solved."""
_SWITCH_COST = 2e-4
"""In mean efficiency: a control does not switch for less."""
_MOST_TOGETHER = 16
"""Combinations of positions that are searched as one. With more, each control is timed in turn."""
_EXTRAS = (-15, -6, 0, 6, 15, 40)
"""Points added to a margin at constant flow, to make goals at constant speed from which to start."""


def _steps(own: Array, values: Array) -> float | Schedule:
    """A setting that takes each new value at the first speed that has it."""
    changes = np.flatnonzero(np.diff(values)) + 1
    if not changes.size:
        return float(values[0])
    sides = np.column_stack([values[changes - 1], values[changes]])
    return Schedule(speed=tuple(np.repeat(own[changes].round(9), 2).tolist()), value=tuple(sides.ravel().tolist()))


def with_positions(problem: Problem, speeds: Array, settings: Array) -> Problem:
    """The problem with its switched controls as they are in some settings, checked on both sides of each switch."""
    columns = np.flatnonzero(problem.switched).tolist()
    timing = {column: _steps(problem.own(speeds)[:, column], settings[:, column]) for column in columns}
    switches = speeds[1:][np.diff(settings[:, columns], axis=0).any(axis=1)]
    return replace(problem, timing=timing, speeds=np.union1d(problem.speeds, [*switches, *(switches - JUST_BELOW)]))


def switching_speeds(problem: Problem) -> Array:
    """The first spool's speeds at which anything switches."""
    speeds = problem.speeds
    settings = problem.timed(problem.own(speeds), np.zeros((1, len(problem.actuators))))
    return speeds[1:][np.diff(settings, axis=0).any(axis=1)]


def _best_positions(problem: Problem, goal: Goal, speeds: Array, settings: Array, columns: list[int]) -> Array:
    """The settings at each speed, with the best positions in some columns."""
    free = replace(problem, goal=goal, timing={})
    choices = np.array(list(product(*(problem.actuators[column].control.positions or () for column in columns))))
    tried = np.repeat(settings[None], len(choices), axis=0)
    tried[..., columns] = choices[:, None]
    readings = free.working(speeds, tried)
    short = penalty(free.slack(speeds, readings)).T
    change = choices[None] - choices[:, None]
    # The position that is left must still hold the goal at the switching speed.
    links = np.where(change.any(axis=-1), short[1:, :, None], 0)
    links += _SWITCH_COST * len(speeds) * (change != 0).sum(axis=-1)
    level = np.diff(problem.own(speeds)[:, columns], axis=0) < 1e-8
    links[(level[:, None, None] & (change != 0)).any(axis=-1)] = np.inf
    rows, gained, found = np.arange(len(speeds)), efficiency(readings).T, []
    for way in (-1, 1):
        allowed = (change * way * np.abs(problem.direction[columns]) >= 0).all(axis=-1)
        path = shortest(short - gained, np.where(allowed, links, np.inf))[0]
        missed = short[rows, path].sum() + links[rows[:-1], path[:-1], path[1:]].sum()
        found.append((missed, gained[rows, path].mean(), path))
    # A valve shuts as speed rises. It runs the other way only to meet the goal, or where it would never switch.
    (missed, mean, usual), (other_missed, other_mean, other) = found
    spared = len(set(usual)) == 1 and other_missed < missed + PENALTY * CUSHION and other_mean > mean + CLEAR_GAIN
    return tried[other if spared or other_missed < missed - PENALTY * CUSHION else usual, rows]


def _cost(problem: Problem, schedule: Array, speeds: Array, settings: Array) -> float:
    """Of some positions, by the goal itself."""
    timed = with_positions(replace(problem, speeds=speeds), speeds, settings)
    ((working, surge),) = timed.read(schedule[None])
    gained = efficiency(working[np.isin(timed.speeds, speeds)]).sum()
    return float(penalty(timed.slack(timed.speeds, working, surge)).sum() - gained)


def _shifted(problem: Problem, schedule: Array, speeds: Array, settings: Array) -> Array:
    """The positions with each switch moved to its best speed, for a goal that ties distant speeds together."""
    for column in np.flatnonzero(problem.switched):
        edges = [0, *(np.flatnonzero(np.diff(settings[:, column])) + 1), len(speeds)]
        for index in range(1, len(edges) - 1):
            first, last = edges[index - 1], edges[index + 1]
            below, above = settings[first, column], settings[last - 1, column]
            for stride in (25, 5, 1):
                places = [p for p in edges[index] + stride * np.arange(-5, 6) if first < p < last]
                trials = np.repeat(settings[None], len(places), axis=0)
                trials[:, first:last, column] = np.where(np.arange(first, last) < np.c_[places], below, above)
                best = int(np.argmin([_cost(problem, schedule, speeds, trial) for trial in trials]))
                settings, edges[index] = trials[best], places[best]
    return settings


def retime(problem: Problem, schedule: Array, speeds: Array) -> Problem:
    """The problem with the best switching speeds among `speeds`, for the other controls' schedule."""
    columns = np.flatnonzero(problem.switched).tolist()
    if not columns:
        return problem
    own = problem.own(speeds)
    count = np.prod([len(problem.actuators[column].control.positions or ()) for column in columns], dtype=float)
    groups = [columns] if count <= _MOST_TOGETHER else [[column] for column in columns] * 2
    found = []
    for extra in _EXTRAS if problem.goal.needs_surge_line else (0,):
        settings = problem.timed(own, spread(problem.weights(own), schedule))
        for group in groups:
            settings = _best_positions(problem, problem.goal.at_constant_speed(extra), speeds, settings, group)
        found.append(settings)
    if problem.goal.needs_surge_line:
        cost, halfway = partial(_cost, problem, schedule, speeds), found[0].copy()
        halfway[:, columns] = np.where((speeds < np.median(speeds))[:, None], problem.high, problem.low)[:, columns]
        found = sorted((_shifted(problem, schedule, speeds, s) for s in (min(found, key=cost), halfway)), key=cost)
    return with_positions(problem, speeds, found[0])
