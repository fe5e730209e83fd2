"""Why a goal was not met, in words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stagestack.arrays import Array, Index
from stagestack.results.text import spans
from stagestack.schedules.paths import survey
from stagestack.schedules.plant import MARGIN, NEVER_STABLE
from stagestack.schedules.problem import Problem, penalty, spread

_NO_MARGIN = "none, for want of a working point or a limit (see limit_status in the map)"


def explain(problem: Problem, schedule: Array) -> str:
    """The speeds at which the best schedule found falls short, the best that is possible there, and what binds."""
    speeds = problem.speeds
    ((working, surge),) = problem.read(schedule[None])
    settings = problem.timed(problem.own(speeds), spread(problem.working_weights, schedule))
    short = np.flatnonzero(problem.slack(speeds, working, surge).min(axis=(1, 2)) < 0)
    binding: list[str] = []
    if surge is None:
        # Without the ties between speeds, some may do better than the schedule does.
        free = replace(problem, timing={})
        told = short[np.isin(speeds[short], problem.knots) | (speeds[short] % 1 == 0)] if len(short) > 60 else short
        others = np.vstack([survey(free), settings[np.isin(speeds, problem.knots)]])
        tried = np.concatenate([settings[None, told], np.repeat(others[:, None], len(told), axis=1)])
        readings = free.working(speeds[told], tried)
        slack = free.slack(speeds[told], readings)
        best = penalty(slack).argmin(axis=0), np.arange(len(told))
        if slack[best].min() >= 0:
            binding = [_ties(problem, schedule, short)]
        else:
            speeds, working, settings = speeds[told], readings[best], tried[best]
            binding = list(_conflicts(problem, speeds, slack))
    if not binding:
        worst = problem.slack(speeds, working, surge).min(axis=(1, 2)).argmin()
        binding = [_at_limits(problem, speeds[worst], settings[worst])]
    lines = _shortfalls(problem, speeds, working, surge)
    return "\n".join(["no schedule within the controls' limits was found that meets the goal.", *lines, *binding])


def _spans(problem: Problem, failing: Array, solved: Array) -> str:
    """Speeds that were passed over between two that fail are taken to fail too."""
    holding = problem.speeds[(problem.speeds % 1 == 0) & ~np.isin(problem.speeds, solved)]
    return spans(failing.round(4), np.union1d(solved, holding).round(4))


def _shortfalls(problem: Problem, speeds: Array, working: Array, surge: Array | None) -> Iterator[str]:
    values, slack = problem.goal.values(working, surge), problem.slack(speeds, working, surge)
    levels, spools = problem.goal.levels(speeds), problem.plant.compressor.spools
    for column, demand in enumerate(problem.goal.demands):
        least = slack[..., column].min(axis=1)
        failing = np.flatnonzero(least < 0)
        if not failing.size:
            continue
        fails = "is not held" if demand.holds_design else "falls short"
        yield f"The {demand.label} {fails} at {_spans(problem, speeds[failing], speeds)} % speed. The best found:"
        worst = least.argmin()
        for row in np.union1d(failing[np.isin(speeds[failing], problem.knots)], [worst]):
            case = int(slack[row, :, column].argmin())
            value, fault = values[row, case, column], problem.plant.faults[problem.watch.numbers[case // len(spools)]]
            shown = f"{value:.2f}" if demand.unit == " %" else f"{value:.5g}"
            words = f"{shown}{demand.unit} against {levels[row, column]:.5g}{demand.unit}"
            if not np.isfinite(value):
                words = _NO_MARGIN
            elif demand.reading == MARGIN and value <= NEVER_STABLE:
                words = "none, as the whole speed line is unstable"
            if demand.stage is not None:
                stage = working[row, case, demand.stage]
                words += f", limited by stage {stage:.0f}" if np.isfinite(value + stage) else ""
                words += f" on spool {spools[case % len(spools)].spool_name}" if len(spools) > 1 else ""
            words += f", with {fault.name} {fault.words}" if fault.name else ""
            yield f"  at {round(speeds[row], 4):g} % speed, {words}" + " (the worst)" * bool(row == worst)


def _conflicts(problem: Problem, speeds: Array, slack: Array) -> Iterator[str]:
    """What binds where dropping one part of the goal would let the rest be met. `slack` runs first by setting tried."""
    demands, spools = problem.goal.demands, len(problem.plant.compressor.spools)
    names = np.array(["holding the design point" if d.holds_design else f"the {d.label}" for d in demands])
    without = {str(name): slack[..., names != name] for name in dict.fromkeys(names[1:])}
    if problem.robust:
        without["the error of the vanes"] = slack[:, :, :spools]
    impossible = slack.min(axis=(2, 3)).max(axis=0) < 0
    for name, rest in without.items():
        freed = impossible & (rest.min(axis=(2, 3)).max(axis=0) >= 0)
        if freed.any():
            where = _spans(problem, speeds[freed], speeds)
            yield f"What binds at {where} % speed is {name}: the rest can be met without it."


def _at_limits(problem: Problem, speed: float, settings: Array) -> str:
    ends = [
        f"'{a.control.name}' at its {'least' if value <= a.low else 'greatest'} "
        f"{'position' if a.control.positions else a.control.key}, {value:g}"
        for a, value in zip(problem.actuators, settings, strict=True)
        if not a.low < value < a.high
    ]
    where = f"What binds at {round(speed, 4):g} % speed is"
    if ends:
        return f"{where} the travel of the controls: {'; '.join(ends)}."
    return f"{where} the machine itself: no control is at the end of its travel."


def _ties(problem: Problem, schedule: Array, short: Index) -> str:
    """What binds when each speed could meet the goal alone."""
    speeds, knots = problem.speeds[short], problem.knots
    near = ((speeds >= knots[:-1, None]) & (speeds <= knots[1:, None])).any(axis=1)
    rate = 100 * np.abs(np.diff(schedule, axis=0)) / problem.travel
    fast = (rate >= 0.97 * problem.max_rate * problem.gaps)[near].any(axis=0) & ~problem.switched
    if fast.any():
        names = ", ".join(f"'{a.control.name}'" for a, bound in zip(problem.actuators, fast, strict=True) if bound)
        return f"Each speed can meet it alone. What binds is max_rate, at which {names} cannot move fast enough."
    freedoms = ["more speeds"] * (not problem.switched.all())
    freedoms += ["no demand to be monotonic"] * bool(problem.direction.any())
    freedoms += ["more positions, since the goal must hold on both sides of a switch"] * bool(problem.switched.any())
    return f"Each speed can meet it alone, so what binds is the schedule's shape: try {', or '.join(freedoms)}."
