"""Which errors of the vanes bind a robust schedule, and where."""

from dataclasses import replace

import numpy as np

from stagestack.arrays import Array
from stagestack.schedules.problem import Problem, Watch

_AS_BAD = 0.1
"""A fault within this many points of the worst one is watched too."""
_NEAR = 1.0
"""One that is watched stays so while it leaves fewer points than this to spare."""
_FAR = 4.0
"""Where even the worst leaves more points than this, none is watched."""


def watch_speeds(problem: Problem, schedule: Array, speeds: Array) -> Problem:
    """The problem, watching the faults that bind a schedule at some speeds, and on from each to its neighbours."""
    if not problem.robust:
        return problem
    full = replace(problem.in_full, speeds=speeds)
    numbers = full.watch.numbers
    slack = full.slack_of(schedule).reshape(len(speeds), len(numbers), -1).min(axis=2)
    worst = slack.min(axis=1, keepdims=True)
    # Far short of the goal nearly every fault fails, and the worst alone shows the way.
    binding = (slack <= worst + _AS_BAD) | (problem.watch.at(speeds)[:, numbers] & (slack < worst + _NEAR))
    binding |= (slack < 0) & (worst > -_NEAR)
    faults = np.zeros((len(speeds), len(problem.plant.faults)), dtype=bool)
    faults[:, numbers] = binding & (slack < _FAR)
    faults[:, 0] = True
    if problem.goal.needs_surge_line:  # a fault's surge line is needed whole
        return problem.watching(np.max(faults, axis=0))
    return replace(problem, watch=Watch(speeds, faults))


def watch_knots(problem: Problem, schedule: Array) -> Problem:
    """`watch_speeds` at the knots, which is cheap. Faults that were found to bind between them stay watched."""
    found = watch_speeds(problem, schedule, problem.knots)
    old = problem.watch
    if not problem.robust or len(old.speeds) == len(problem.knots) > 1:
        return found
    speeds = np.union1d(old.speeds, found.watch.speeds)
    return replace(problem, watch=Watch(speeds, old.at(speeds) | found.watch.at(speeds)))
