"""The cost of inferring a machine, in ordinary maps of that machine measured in the same run.

python tools/benchmarks/inference_cost.py

An ordinary map is `solve_map` with its defaults. Times are CPU seconds. Exits with status 1 above a limit.
"""

import sys
import time

from stagestack import infer_machine, solve_map
from stagestack.files.examples import DATA

SHEET = {"flow": 440, "pressure_ratio": 17, "rpm": 3600, "stages": 17, "efficiency": 0.87, "surge_margin": 20}
E3 = {"map": DATA / "validation" / "ge-e3-hpc" / "measured.csv", "rpm": 12303, "stages": 10}
CASES = {
    "a 17-stage data sheet": (SHEET, 30),
    "the same on a hot day": (SHEET | {"inlet_temperature": 318}, 30),
    "the E3's four lines, with five variable rows": (E3 | {"variable_rows": 5}, 200),
    "the same, not told of the vanes": (E3, 200),
}


def timed(function, *arguments, **keywords):
    start = time.process_time()
    result = function(*arguments, **keywords)
    return time.process_time() - start, result


def main():
    over = False
    for name, (known, limit) in CASES.items():
        seconds, result = timed(infer_machine, **known)
        one_map = min(timed(solve_map, result.machine)[0] for _ in range(2))
        print(f"{name}: {seconds:.1f} s = {seconds / one_map:.0f} maps of {one_map:.2f} s (limit {limit})", flush=True)
        over |= seconds > limit * one_map
    return over


if __name__ == "__main__":
    sys.exit(main())
