"""Each command that shares the limit on points, run at that limit with 4 GB of address space. Linux only.

Run it with `tests` on PYTHONPATH. Words after its name choose the cases that hold them all, as in `ge-e3-hpc map`.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from stagestack import InputError, load_machine, save_machine, solve_map
from stagestack.files import cells, measured_file
from stagestack.maps.solve import check_size
from support.machines import matched

CAPPED = """
import atexit, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
atexit.register(lambda: print(*(line for line in open("/proc/self/status") if "VmPeak" in line), file=sys.stderr))
from stagestack_cli.main import run
run()
"""
BUNDLED = ("ge-e3-hpc", "ge-e3-hpc-design-point", "two-spool", "pw-3s1", "nasa-stage-37", "nasa-cc3")


def machines():
    yield from ((name, load_machine(name)) for name in BUNDLED)
    yield "one-table", matched(1, "table")
    yield "hundred-stages", matched(100, blade_speed=120.0)
    ports = [{"name": f"b{number}", "after_stage": 1, "fraction": 1e-4} for number in range(200)]
    yield "many-bleeds", matched(2, bleed=ports)


def limit(machine):
    try:
        check_size(machine, 10**12)
    except InputError as error:
        return int(re.search(r"limit is ([\d,]+) points", str(error))[1].replace(",", ""))


def commands(machine, folder):
    most = limit(machine)
    small = solve_map(machine, speeds=[100], points=50)
    largest = max(small, key=lambda name: small[name].estimated_size() * (name in ("stages", "rows", "bleeds")))
    line = small["points"].head(50).drop_nulls("efficiency")

    def points(count, *columns):
        along = np.linspace(0, line.height - 1, min(most, count))
        table = pl.DataFrame({name: np.interp(along, range(line.height), line[name]) for name in columns})
        table.write_csv(folder / "points.csv", float_precision=6)
        return "points.csv"

    yield "map", ["--points", most // 8, "-o", "out.h5", "--figure", "out.png"]
    yield "map", ["--points", most // 2000, "--speeds", ",".join(f"{50 + n / 40}" for n in range(2000)), "-o", "out.h5"]
    yield "sweep", ["--vary", "inlet_temperature=270,300", "--points", most // 2, "-o", "out.h5"]
    listed = points(cells.MAX_ROWS - 1, "speed", "pressure_ratio")
    yield "point", ["--from", listed, "-o", "out.h5", "--table", largest, "--format", "csv"]
    yield "compare", [points(measured_file.MAX_POINTS - 1, "speed", "flow", "pressure_ratio", "efficiency")]


def main(words):
    failures = 0
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name, machine in machines():
            save_machine(machine, folder / "machine.toml")
            for command, options in commands(machine, folder):
                if not {name, command} >= set(words):
                    continue
                arguments = [sys.executable, "-c", CAPPED, command, "machine.toml", *map(str, options)]
                ran = subprocess.run(
                    arguments, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
                )
                peak = "".join(f"{int(kb) * 1024e-9:.2f} GB" for kb in re.findall(r"VmPeak:\s*(\d+)", ran.stderr))
                outcome = f"status {ran.returncode}: {ran.stderr[-300:]}" if ran.returncode else "done"
                print(f"{name:24}{limit(machine):>11,}  {command:8}{peak:9}{outcome}", flush=True)
                failures += bool(ran.returncode)
    return failures


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
