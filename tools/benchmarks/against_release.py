"""The cost of a map and of one speed line against release 0.2.0, as ratios of CPU time measured in one run.

python tools/benchmarks/against_release.py

The release is unpacked from this repository's history into build. It and today's code each run in a process of their
own, and take turns, so that both meet the same load. Each time is the best of several. Peak memory needs Linux.
"""

import io
import os
import re
import subprocess
import sys
import tarfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "76d7f67"
MACHINE = "ge-e3-hpc"
ROUNDS = 15
JOBS = {
    "new": "16 x 40 map of a machine not seen before",
    "map": "16 x 40 map, repeated",
    "line": "one speed line, its working point and margin, once sized",
}


def serve():
    """Do each job named on standard input, and answer with its CPU seconds."""
    import numpy as np

    from stagestack import load_machine, solve_map
    from stagestack.solver.operation import operate
    from stagestack.solver.sizing import size
    from stagestack.solver.working_line import size_working_line

    machine, speeds = load_machine(MACHINE), np.linspace(30, 105, 16)
    compressor = size(machine)
    working_line = size_working_line(compressor)
    for job in map(str.strip, sys.stdin):
        if job == "new":  # so that nothing remembered of the last one serves
            design = machine.design.model_copy(update={"flow": machine.design.flow * (1 + 1e-9)})
            machine = machine.model_copy(update={"design": design})
        start = time.process_time()
        if job == "line":
            assert operate(compressor, working_line, compressor.conditions(95.0)).constant_speed_margin.size
        elif job != "memory":
            points = solve_map(machine, speeds=speeds, points=40)["points"]
            assert points["pressure_ratio"].count() == 640
        print(peak_memory() if job == "memory" else time.process_time() - start, flush=True)


def peak_memory():
    """Of this program alone. The figure of `getrusage` would include that of the process which started it."""
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def unpacked_release():
    home = ROOT / "build" / "release-0.2.0"
    if not (home / "src").is_dir():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(home, filter="data")
    return home


def main():
    def start(home):
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
        settings = os.environ | threads | {"PYTHONPATH": str(home / "src")}
        call = [sys.executable, __file__, "--serve"]
        return subprocess.Popen(call, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=settings)

    def ask(child, job):
        print(job, file=child.stdin, flush=True)
        return float(child.stdout.readline())

    with start(unpacked_release()) as release, start(ROOT) as today:
        rounds = [{job: (ask(release, job), ask(today, job)) for job in JOBS} for _ in range(ROUNDS)]
        memory = ask(release, "memory"), ask(today, "memory")
    for job, words in JOBS.items():
        before, now = map(min, zip(*(each[job] for each in rounds), strict=True))
        print(f"{words}: {before:.3f} s in 0.2.0, {now:.3f} s today, {before / now:.2f} times as fast")
    print(f"peak memory of the process: {memory[0] / 1e6:.0f} MB in 0.2.0, {memory[1] / 1e6:.0f} MB today")


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
