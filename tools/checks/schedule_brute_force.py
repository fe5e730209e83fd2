"""The optimiser beside an exhaustive search, on six table stages with one bleed.

python tools/checks/schedule_brute_force.py

Prints mean efficiencies with bleed, and the switching speeds of that bleed as an open-or-shut valve. Exits with
status 1 if the optimiser is 0.5 points short under equal rules, or a switching speed is 1 % of speed out.
"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

from stagestack import find_schedule, load_machine, solve_map
from stagestack.solver.operation import operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import size_working_line

MACHINE = load_machine(Path(__file__).parents[2] / "tests" / "fixtures" / "reference-stack" / "machine.toml")
SPEEDS, BLEEDS = np.arange(50.0, 101.0), np.linspace(0, 0.3, 121)
KNOTS = range(0, len(SPEEDS), 5)


def survey(speeds=SPEEDS, bleeds=BLEEDS):
    """Margin and efficiency, by speed and bleed."""
    compressor = size(MACHINE)
    conditions = compressor.conditions(np.repeat(speeds, len(bleeds)), {"handling": np.tile(bleeds, len(speeds))})
    points = operate(compressor, size_working_line(compressor), conditions)
    margin = np.nan_to_num(points.constant_speed_margin, nan=-100)
    return margin.reshape(len(speeds), -1), points.state.efficiency_with_bleed.reshape(len(speeds), -1)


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


def worst_switching_speed():
    """Against the best of all speeds, 0.05 % apart, below which the valve is open and above which it is shut."""
    speeds, positions, worst = np.linspace(50, 100, 1001), (0.0, 0.12), 0
    margin, efficiency = survey(speeds, positions)
    valved = MACHINE.model_copy(update={"bleed": (MACHINE.bleed[0].model_copy(update={"positions": positions}),)})
    for goal in (22.5, 23, 24, 25, 26):
        held = [row for row in range(len(speeds)) if min(margin[: row + 1, 1].min(), margin[row:, 0].min()) >= goal]
        best = speeds[max(held, key=lambda row: efficiency[:row, 1].sum() + efficiency[row:, 0].sum())]
        result = find_schedule(valved, min_surge_margin=goal)
        found = result["switches"]["speed"].item()
        least = solve_map(result.machine, speeds=speeds[::2], points=2)["working_line"][
            "surge_margin_constant_speed"
        ].min()
        worst = max(worst, abs(found - best) if least >= goal else np.inf)
        print(
            f"margin {goal}: switches at {found:g} %, best {best:g} %; least margin at every 0.1 % of speed {least:.2f}"
        )
    return worst


def main():
    switching = worst_switching_speed()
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
    print(f"Greatest shortfall: {worst:.2f} points. Greatest error in switching speed: {switching:.2f} %")
    return bool(worst > 0.5 or switching > 1)


if __name__ == "__main__":
    sys.exit(main())
