"""The cost of scheduling the E3 compressor, in ordinary maps measured in the same run.

python tools/benchmarks/schedule_cost.py

An ordinary map is `solve_map` with its defaults. Times are CPU seconds. Exits with status 1 above the limit.
"""

import sys
import time

from stagestack import load_machine, solve_map
from stagestack.schedules.schedule import find_schedule

LIMIT = 100


def timed(function):
    start = time.process_time()
    result = function()
    return time.process_time() - start, result


def main():
    machine = load_machine("ge-e3-hpc-design-point")
    one_map = min(timed(lambda: solve_map(machine))[0] for _ in range(5))
    seconds, result = timed(lambda: find_schedule(machine, min_surge_margin=15))
    print(f"one map: {one_map:.2f} s")
    print(f"schedule, with its checks and failures: {seconds:.1f} s = {seconds / one_map:.0f} maps (limit {LIMIT})")
    print(f"least margin from 50 to 100 % speed: {result['comparison']['surge_margin_after'].min():.2f} %")
    return seconds / one_map > LIMIT


if __name__ == "__main__":
    sys.exit(main())
