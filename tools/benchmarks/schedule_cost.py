"""The cost of a robust schedule for the E3 compressor, in ordinary maps measured in the same run.

python tools/benchmarks/schedule_cost.py [RESULTS.h5]

An ordinary map is `solve_map` with its defaults. Times are CPU seconds. The goal is that of `ge-e3-hpc-scheduled`, and
the schedule is then held to it by fresh maps with the vanes off. Exits with status 1 above a limit.
"""

import sys
import time

import numpy as np

from stagestack import find_schedule, load_machine, save_result, solve_map
from stagestack.machine.validation import machine_from_data, machine_to_data

LIMIT = 150
GOAL = {80: 15, 95: 10, 100: 8}
VANE_ERROR = 2
SPEEDS = np.arange(50, 100.1, 0.5)


def timed(function):
    start = time.process_time()
    result = function()
    return time.process_time() - start, result


def least_to_spare(machine, names, error):
    """Points of margin above the goal, in a fresh map with some vanes off."""
    data = machine_to_data(machine)
    for vane in (vane for vane in data["vane"] if vane["name"] in names):
        angle = vane["angle"]
        vane["angle"] = (
            angle | {"value": [v + error for v in angle["value"]]} if isinstance(angle, dict) else angle + error
        )
    line = solve_map(machine_from_data(data), speeds=SPEEDS, points=2)["working_line"]
    return np.min(line["surge_margin_constant_speed"].to_numpy() - np.interp(SPEEDS, list(GOAL), list(GOAL.values())))


def main():
    machine = load_machine("ge-e3-hpc-design-point")
    one_map = min(timed(lambda: solve_map(machine))[0] for _ in range(3))
    options = {"min_surge_margin": GOAL, "hold_design": True, "robust": True, "vane_error": VANE_ERROR}
    seconds, result = timed(lambda: find_schedule(machine, **options))
    for path in sys.argv[1:]:
        save_result(result, path)
    print(f"one map: {one_map:.2f} s")
    print(
        f"robust schedule, with its checks and failures: {seconds:.1f} s = {seconds / one_map:.0f} maps (limit {LIMIT})"
    )

    design = result["design_point"].row(0, named=True)
    moved = [100 * (design[f"{name}_after"] / design[f"{name}_before"] - 1) for name in ("flow", "pressure_ratio")]
    print(f"at 100 % speed, flow moved {moved[0]:+.2f} % and pressure ratio {moved[1]:+.2f} % (limit 0.2)")
    names = [vane.name for vane in machine.vane]
    groups = [*([name] for name in names), names]
    spare = np.min([least_to_spare(result.machine, group, way * VANE_ERROR) for group in groups for way in (-1, 1)])
    print(f"least margin over the goal with vanes off, at every 0.5 % of speed: {spare:+.2f} points (limit -0.2)")
    return not (seconds / one_map <= LIMIT and np.abs(moved).max() <= 0.2 and spare >= -0.2)


if __name__ == "__main__":
    sys.exit(main())
