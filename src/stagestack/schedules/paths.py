"""The global search: the best schedule through some candidate settings at each knot, by dynamic programming."""

from dataclasses import replace
from itertools import product

import numpy as np

from stagestack.arrays import Array, Index, Mask
from stagestack.schedules.goal import DESIGN_SPEED
from stagestack.schedules.problem import Problem, efficiency, penalty, spread

_LINES_A_ROUND = 250
_MOST_KNOTS = 13


def best_path(problem: Problem, candidates: Array, rounds: int) -> Array:
    """The schedule of least cost through `candidates`, which run by candidate, knot and actuator.

    The speeds between two knots can only add to the cost, so a link is solved only while it may lie on the best path.
    After some `rounds` of that, the best path of solved links is taken. The first candidates must make a schedule.
    """
    knots, count = problem.knots, len(candidates)
    readings = problem.working(knots, candidates)
    nodes = (penalty(problem.slack(knots, readings)) - efficiency(readings)).T
    at_knot = candidates.transpose(1, 0, 2)
    links = problem.step_cost(at_knot[1:, None] - at_knot[:-1, :, None], problem.gaps[:, None, None])
    for knot, row in enumerate(at_knot):  # a repeated candidate would only use up rounds
        nodes[knot, np.setdiff1d(np.arange(count), np.unique(row, axis=0, return_index=True)[1])] = np.inf
    segment = np.where(np.isin(problem.speeds, knots), -1, np.searchsorted(knots, problem.speeds) - 1)
    solved = np.zeros(links.shape, dtype=bool)
    solved[~np.isin(np.arange(len(links)), segment)] = True
    each = max(_LINES_A_ROUND // max(int(np.sum(segment >= 0)), 1), 2)
    for turn in range(rounds):
        path, through = shortest(nodes, links)
        on_path = list(zip(range(len(links)), path, path[1:], strict=False))
        if all(solved[link] for link in on_path):
            break
        wanted = on_path + ([] if turn else [(gap, 0, 0) for gap in range(len(links))])
        for gap, costs in enumerate(np.where(solved, np.inf, through)):
            likely = np.argsort(costs, axis=None, kind="stable")[:each]
            wanted += [(gap, link // count, link % count) for link in likely if np.isfinite(costs.flat[link])]
        wanted = [link for link in dict.fromkeys(wanted) if not solved[link]]
        rows = [np.flatnonzero(segment == gap) for gap, _, _ in wanted]
        settings = [
            spread(problem.working_weights[inside, gap : gap + 2], np.array([at_knot[gap, a], at_knot[gap + 1, b]]))
            for inside, (gap, a, b) in zip(rows, wanted, strict=True)
        ]
        speed = problem.speeds[np.concatenate(rows)]
        between = penalty(problem.slack(speed, problem.working(speed, np.vstack(settings))))
        where = tuple(np.transpose(wanted))
        links[where] += np.bincount(np.repeat(np.arange(len(rows)), [len(inside) for inside in rows]), between)
        solved[where] = True
    path, _ = shortest(nodes, np.where(solved, links, np.inf))
    return at_knot[np.arange(len(knots)), path]


def best_mixture(problem: Problem, schedules: Array) -> Array:
    """The best of some schedules, taken knot by knot unless the goal ties distant speeds together."""
    if problem.goal.needs_surge_line:
        return schedules[problem.costs(schedules).argmin()]
    return best_path(problem, schedules, rounds=2)


def shortest(nodes: Array, links: Array) -> tuple[list[int], Array]:
    """The candidate at each knot on the cheapest path, and the cost of the cheapest path through each link."""
    ahead, behind = nodes.copy(), nodes.copy()
    for gap, link in enumerate(links):
        ahead[gap + 1] += (ahead[gap][:, None] + link).min(axis=0)
    for gap in reversed(range(len(links))):
        behind[gap] += (behind[gap + 1] + links[gap]).min(axis=1)
    path = [int(behind[0].argmin())]
    for gap, link in enumerate(links):
        path.append(int((link[path[-1]] + behind[gap + 1]).argmin()))
    return path, ahead[:-1, :, None] + links + behind[1:, None, :]


def _sequences(stages: Index, group: Mask, steps: int) -> Array:
    """Shares of travel for a group of actuators: moving as one, and with the front ones leading."""
    if not group.any():
        return np.zeros((1, len(stages)))
    behind = (stages - stages[group].min()) / max(np.ptp(stages[group]), 1)
    lead = np.linspace(0, 1, steps)[:, None]
    return np.clip(np.vstack([lead * (1 + lag) - lag * behind for lag in (0.0, 0.8)]), 0, 1)


def survey(problem: Problem) -> Array:
    """Settings that cover the whole range: a grid, on which many vanes move together, as do many bleeds."""
    count, is_vane = len(problem.actuators), problem.is_vane
    if count <= 3:
        shares = np.array(list(product(np.linspace(0, 1, (41, 9, 5)[count - 1]), repeat=count)))
    else:
        stages = np.array([actuator.control.stage for actuator in problem.actuators])
        steps = (9, 4) if 0 < is_vane.sum() < count else (21, 21)
        pairs = product(_sequences(stages, is_vane, steps[0]), _sequences(stages, ~is_vane, steps[1]))
        # The most margin is often in a corner that moving together never reaches.
        shares = np.vstack([[np.where(is_vane, *pair) for pair in pairs], np.eye(count), 1 - np.eye(count)])
    settings = problem.snap(problem.low + shares * problem.travel)
    settings[:, list(problem.timing)] = problem.low[list(problem.timing)]
    settings = np.unique(settings, axis=0)
    return settings if problem.design is None else np.vstack([problem.snap(problem.design), settings])


def first_guess(problem: Problem) -> Array:
    """The best schedule through the survey, on fewer knots if there are many."""
    picked = np.unique(np.linspace(0, len(problem.knots) - 1, _MOST_KNOTS).round().astype(int))
    if problem.design is not None:
        picked = np.union1d(picked, np.flatnonzero(problem.knots == DESIGN_SPEED))
    coarse = replace(problem, knots=problem.knots[picked])
    candidates = np.repeat(survey(problem)[:, None], len(picked), axis=1)
    if problem.pinned:
        candidates[0] = candidates[:, coarse.knots == DESIGN_SPEED] = problem.design
    found = best_path(coarse, candidates, rounds=8 if len(problem.actuators) <= 2 else 3)
    return problem.allowed(spread(coarse.weights(problem.own(problem.knots)), found))
