"""Why a goal was not met, in words."""

import numpy as np

from stagestack.arrays import Array
from stagestack.maps.startup import spans
from stagestack.schedules.paths import survey
from stagestack.schedules.plant import MARGIN, NEVER_STABLE
from stagestack.schedules.problem import Problem, penalty

_NO_MARGIN = "none, for want of a working point or a limit (see limit_status in the map)"


def explain(problem: Problem, schedule: Array) -> str:
    """The speeds at which the best schedule found falls short, the best that is possible there, and what limits it."""
    speeds = problem.speeds
    ((working, surge),) = problem.read(schedule[None])
    lines = ["no schedule within the controls' limits was found that meets the goal."]
    advice = []
    if surge is None:
        # Without the ties between speeds, some may do better than the schedule does.
        short = np.flatnonzero(problem.slack(speeds, working).min(axis=(1, 2)) < 0)
        others = problem.plant.working(speeds[short], np.vstack([survey(problem), schedule])[:, None])
        tried = np.concatenate([working[None, short], others])
        alone = working.copy()
        alone[short] = tried[penalty(problem.slack(speeds[short], tried)).argmin(axis=0), np.arange(len(short))]
        if problem.slack(speeds, alone).min() < 0:
            working = alone
        else:
            freedoms = ["more speeds", "a greater max_rate"] + ["no demand to be monotonic"] * bool(
                problem.direction.any()
            )
            advice = [f"Each speed can meet it alone, so a freer schedule may: try {', or '.join(freedoms)}."]
    values, slack = problem.goal.values(working, surge), problem.slack(speeds, working, surge)
    levels, spools = problem.goal.levels(speeds), problem.plant.compressor.spools
    for column, demand in enumerate(problem.goal.demands):
        least = slack[..., column].min(axis=1)
        failing = np.flatnonzero(least < 0)
        if not failing.size:
            continue
        lines.append(f"The {demand.label} falls short at {spans(speeds[failing], speeds)} % speed. The best found:")
        worst = least.argmin()
        for row in np.union1d(failing[np.isin(speeds[failing], problem.knots)], [worst]):
            spool = slack[row, :, column].argmin()
            value, stage = values[row, spool, column], working[row, spool, demand.stage]
            words = f"{value:.2f} % against {levels[row, 0, column]:g} %" if np.isfinite(value) else _NO_MARGIN
            if demand.reading == MARGIN and value <= NEVER_STABLE:
                words = "none, as the whole speed line is unstable"
            words += f", limited by stage {stage:.0f}" if np.isfinite(value + stage) else ""
            words += f" on spool {spools[spool].spool_name}" if len(spools) > 1 else ""
            lines.append(f"  at {speeds[row]:g} % speed, {words}" + " (the worst)" * bool(row == worst))
    return "\n".join(lines + advice)
