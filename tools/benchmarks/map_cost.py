"""The cost of a map, as ratios measured in one run.

python tools/benchmarks/map_cost.py

It begins with `against_release.py`. Installs turbo-design 1.4.4 into build/turbo-design the first time.
Times are CPU seconds, the best of a few runs. Peak memory needs Linux.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import against_release
import numpy as np
import tomlkit

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1] / "tests"))

from stagestack import calibrate_machine, load_machine, solve_map  # noqa: E402
from support import scalar_stack  # noqa: E402
from support.machines import long_machine, matched, matched_data  # noqa: E402
from support.rig import corrected, exact_points  # noqa: E402

SPEEDS = np.linspace(30, 105, 16)
THREADS = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg"}


def seconds(function, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times)


def map_seconds(machine, points=40):
    return seconds(lambda: solve_map(machine, speeds=SPEEDS, points=points))


def map_bytes(machine, points):
    """What Python and NumPy held at the peak, and the tables that Polars holds."""
    tracemalloc.start()
    result = solve_map(machine, speeds=SPEEDS, points=points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak + sum(table.estimated_size() for table in result.tables.values())


def command(data, points):
    """CPU seconds and peak bytes of the whole `map` command."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "machine.toml").write_text(tomlkit.dumps(data))
        arguments = ["map", "machine.toml", "-o", "map.h5", "--speeds", "30:105:5", "--points", str(points)]
        call = [sys.executable, "-m", "stagestack_cli", *arguments]
        child = subprocess.Popen(call, cwd=folder, stdout=subprocess.DEVNULL, env=os.environ | THREADS)
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024


def turbo_design_seconds():
    """Per stage and point."""
    home = HERE.parents[1] / "build" / "turbo-design"
    python = home / "bin" / "python"
    if not (home / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "turbo-design==1.4.4"], check=True)
        (home / "ready").touch()
    case = matched_data(10, phi=0.55, psi=0.33, swirl=10)
    case["rotor_exit_angle"] = math.degrees(math.atan((1 - 0.33) / 0.55 - math.tan(math.radians(10))))
    call = [python, HERE / "turbo_design_run.py"]
    done = subprocess.run(
        call, input=json.dumps(case), text=True, capture_output=True, check=True, env=os.environ | THREADS
    )
    run = json.loads(done.stdout)
    each = np.median(run["seconds"]) / 10
    print(
        f"turbo-design: {1e3 * each:.1f} ms a stage and point; it solved {len(run['seconds'])} of {run['tried']} points"
    )
    return each


def calibrated_maps():
    """Each machine is fitted, in all seven corrections, to two lines of a copy that has other corrections."""
    for name in ("ge-e3-hpc", "ge-e3-hpc-design-point", "nasa-stage-37"):
        machine = load_machine(name)
        points = exact_points(corrected(machine, flow=0.99, loss=1.1, stall=1.03), (90, 100), 4)[1]
        calibrated = calibrate_machine(machine, points, speeds=[90, 100]).machine
        print(f"{name}: a calibrated map costs {map_seconds(calibrated) / map_seconds(machine):.2f} ordinary ones")


def main():
    calibrated_maps()
    against_release.main()
    theirs = turbo_design_seconds()
    tables, data = matched(10, "table"), matched_data(10, "table")
    machines = {"tables": tables, "design-point E3": "ge-e3-hpc-design-point", "blades E3": "ge-e3-hpc"}
    for name, source in machines.items():
        ours = map_seconds(load_machine(source))
        print(f"16 x 40 map, {name}: {ours:.3f} s, {theirs / (ours / 6400):.0f} times faster a stage and point")

    flow = data["design"]["flow"]
    ratio, heating = scalar_stack.stack(data, 100, flow)
    by_exit_flow = seconds(lambda: scalar_stack.flow_at_exit_flow(data, 100, flow * heating**0.5 / ratio), 20)
    by_flow = seconds(lambda: scalar_stack.stack(data, 100, flow), 200)
    added = (map_seconds(tables, 4000) - map_seconds(tables)) / (16 * 3960)
    whole = min(command(data, 40)[0] for _ in range(3))
    for name, scalar in (("exit flow", by_exit_flow), ("inlet flow", by_flow)):
        print(
            f"scalar bisection for one point by {name}: {1e3 * scalar:.2f} ms; an added point costs "
            f"{added / scalar:.4f} of that, and the whole command ({whole:.2f} s) {whole / scalar:.0f} times it"
        )

    few, many = matched(2, "table"), matched(20, "table")
    for name, small, large in (("points", (tables, 400), (tables, 4000)), ("stages", (few, 400), (many, 400))):
        time_ratio, memory_ratio = map_seconds(*large) / map_seconds(*small), map_bytes(*large) / map_bytes(*small)
        print(f"ten times the {name}: {time_ratio:.1f} times the time, {memory_ratio:.1f} times the memory")
    for blade_speed, phi in ((150.0, 0.55), (200.0, 0.6)):
        ten, hundred = (map_seconds(long_machine(count, blade_speed=blade_speed, phi=phi)) for count in (10, 100))
        print(f"100 design-point stages at {blade_speed:g} m/s cost {hundred / ten:.1f} times ten")
    print("100,000 ten-stage points: {:.1f} s, {:.0f} MB at the peak".format(*np.divide(command(data, 6250), (1, 1e6))))


if __name__ == "__main__":
    main()
