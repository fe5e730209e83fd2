"""The cost of a study, as ratios measured in one run.

python tools/benchmarks/study_cost.py

The machine is the ten-stage GE E3 compressor from its design figures, at 8 speeds. One study varies only how it runs;
the other also varies each stage's efficiency, so that every sample is sized afresh. The gain from two workers is in
elapsed time, and needs two idle cores. Peak memory needs Linux.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import tomlkit

from stagestack import load_machine, solve_map
from stagestack.maps.solve import DEFAULT_SPEEDS
from stagestack.studies.run import run_study

PAIRS = 1
MACHINE = "ge-e3-hpc-design-point"
RUNNING = [
    {"key": "vane[*].angle", "change": "add", "normal": [0, 0.5], "independent": True},
    {"key": "bleed[stage5].fraction", "change": "scale", "uniform": [0.8, 1.2]},
    {"key": "fouling", "change": "set", "uniform": [0, 0.02]},
]
SIZED = [*RUNNING, {"key": "stage[*].efficiency", "change": "add", "normal": [0, 0.003], "independent": True}]


def study(vary, samples):
    return {"machine": MACHINE, "speeds": list(DEFAULT_SPEEDS), "samples": samples, "model_error": True, "vary": vary}


def seconds(function, clock=time.process_time):
    start = clock()
    function()
    return clock() - start


def command(keys, workers):
    """Elapsed seconds and peak bytes of the whole command."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(tomlkit.dumps(keys))
        call = [sys.executable, "-m", "stagestack_cli", "study", "study.toml", "-o", "out.h5", f"--workers={workers}"]
        start = time.perf_counter()
        child = subprocess.Popen(call, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss * 1024


def main():
    # A child's peak starts from its parent's, so the commands run while this process is still small.
    small, large = command(study(RUNNING, 1000), 1), command(study(RUNNING, 5000), 1)
    print(f"Memory, 5,000 samples over 1,000: {large[1] / small[1]:.2f} (at most 1.5); {large[1] / 1e6:.0f} MB")
    for samples in (1000, 5000):
        gains = sorted(command(keys, 1)[0] / command(keys, 2)[0] for keys in [study(RUNNING, samples)] * PAIRS)
        print(
            f"Two workers, whole command, {samples:,} samples: {gains[PAIRS // 2]:.2f} times faster (at least 1.6); "
            f"{gains[0]:.2f} to {gains[-1]:.2f} over {PAIRS} pairs of runs"
        )
    machine = load_machine(MACHINE)

    def mean_map():
        """A study cannot pick its quietest moment, so the map that it is set against does not either."""
        return sum(seconds(lambda: solve_map(machine)) for _ in range(10)) / 10

    solve_map(machine)
    for name, vary in (("running", RUNNING), ("sized", SIZED)):
        before, cost = mean_map(), seconds(lambda vary=vary: run_study(study(vary, 1000)))
        one_map = (before + mean_map()) / 2
        print(f"1,000 {name} samples: {cost / one_map:.0f} maps (at most 100); {cost:.1f} s against {one_map:.2f} s")


if __name__ == "__main__":
    main()
