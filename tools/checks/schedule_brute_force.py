"""The optimiser beside an exhaustive search, on six table stages with one bleed.

python tools/checks/schedule_brute_force.py

Prints mean efficiencies with bleed, and exits with status 1 if the optimiser is 0.5 points short under equal rules.
"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

from stagestack import find_schedule, load_machine
from stagestack.solver.operation import operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import size_working_line

MACHINE = load_machine(Path(__file__).parents[2] / "tests" / "fixtures" / "reference-stack" / "machine.toml")
SPEEDS, BLEEDS = np.arange(50.0, 101.0), np.linspace(0, 0.3, 121)
KNOTS = range(0, len(SPEEDS), 5)


def survey():
    """Margin and efficiency, by speed and bleed."""
    compressor = size(MACHINE)
    conditions = compressor.conditions(np.repeat(SPEEDS, len(BLEEDS)), {"handling": np.tile(BLEEDS, len(SPEEDS))})
    points = operate(compressor, size_working_line(compressor), conditions)
    margin = np.nan_to_num(points.constant_speed_margin, nan=-100)
    return margin.reshape(len(SPEEDS), -1), points.state.efficiency_with_bleed.reshape(len(SPEEDS), -1)


def best_schedule(margin, efficiency, goal, direction):
    """Of all that hold the goal at every speed, and move in one direction (either, if that is 0)."""
    first, second = BLEEDS[:, None], BLEEDS[None]
    best = efficiency[0]
    for start, stop in pairwise(KNOTS):
        allowed = direction * (second - first) >= 0
        for row in range(start, stop + 1):
            allowed &= np.interp(first + (second - first) * (row - start) / (stop - start), BLEEDS, margin[row]) >= goal
        best = np.where(allowed, best[:, None] + efficiency[stop], -np.inf).max(axis=0)
    return best.max() / len(KNOTS)


def main():
    margin, efficiency = survey()
    knots, worst = SPEEDS[KNOTS].tolist(), 0
    for goal in (25, 30, 35, 40):
        for monotonic, directions in ((True, (-1, 1)), (False, (0,))):
            best = max(best_schedule(margin, efficiency, goal, direction) for direction in directions)
            table = find_schedule(MACHINE, min_surge_margin=goal, speeds=knots, monotonic=monotonic)["comparison"]
            found = table.filter(pl.col("speed").is_in(knots))["efficiency_with_bleed_after"].to_numpy()
            alone = np.where(margin >= goal, efficiency, -np.inf).max(axis=1)[KNOTS]
            worst = max(worst, 100 * (best - found.mean()))
            print(
                f"margin {goal}, monotonic {monotonic}: found {found.mean():.4f}, best {best:.4f}; against each speed "
                f"set alone it loses {100 * (alone - found).mean():.2f} points, and {100 * (alone - found).max():.2f} "
                "at worst"
            )
    print(f"Greatest shortfall: {worst:.2f} points")
    return bool(worst > 0.5)


if __name__ == "__main__":
    sys.exit(main())
