"""Holding a schedule's margin at the low edge of its interval."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import GoalError, InputError
from stagestack.machine.fields import Schedule, value_at
from stagestack.machine.spec import Machine
from stagestack.maps.evidence import measured_errors
from stagestack.maps.intervals import margin_interval
from stagestack.schedules.goal import Goal
from stagestack.schedules.problem import Problem, with_schedule
from stagestack.schedules.search import search, unmet
from stagestack.solver.sizing import size

MOST_ROUNDS = 8
_OVERSHOOT = (0.05, 0.3)
"""A goal is raised by these points more than it lacks, and by this share more, since the settings will move again."""


def search_at_low_edge(
    machine: Machine, problem: Problem, present: Array, tick: Callable[[], None]
) -> tuple[Array, Problem]:
    """`search`, with the goal raised at each speed until the interval's low edge meets it.

    The interval widens as vanes close and bleeds open, so the search is repeated for as long as they move further.
    """
    if problem.goal.needs_surge_line:
        raise InputError("low_edge: only the constant-speed margin has an interval at every point")
    if not measured_errors(machine):
        raise InputError("low_edge: every stage is a table, so the margin has no interval; raise min_surge_margin")
    (surge, *others), speeds = problem.goal.demands, problem.speeds

    def needed(settings: dict[str, Array]) -> Array:
        low = margin_interval(machine, speeds, 0.0, settings).low
        level = (100 + value_at(surge.level, speeds)) / (1 + low / 100) - 100
        if any(control.positions for control in machine.controls.values()):  # it may switch between two speeds
            level = np.max([level, np.append(level[1:], level[-1]), np.append(level[0], level[:-1])], axis=0)
        return level

    settings = size(machine).conditions(speeds).controls
    shut = settings | {actuator.control.name: np.zeros(len(speeds)) for actuator in problem.actuators}
    level = np.minimum(needed(settings), needed(shut)) + _OVERSHOOT[0]
    for _ in range(MOST_ROUNDS):
        by_speed = Schedule(speed=tuple(speeds.tolist()), value=tuple(level.tolist()))
        raised = surge._replace(label=f"{surge.label} that the interval's low edge calls for", level=by_speed)
        schedule, searched = search(replace(problem, goal=Goal((raised, *others))), present, tick)
        if unmet(searched, schedule).size:
            return schedule, searched
        lack = needed(size(with_schedule(machine, searched, schedule)).conditions(speeds).controls) - level
        if (lack <= 0).all():
            return schedule, searched
        level = level + np.maximum(lack * (1 + _OVERSHOOT[1]) + _OVERSHOOT[0], 0)
    raise GoalError(
        "no schedule was found that holds the goal at the interval's low edge: as the vanes and bleeds move, the "
        "interval widens about as fast as the margin grows. Lower the goal, or calibrate to a test with them moved"
    )
