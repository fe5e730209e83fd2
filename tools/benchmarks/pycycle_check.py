"""Drive a turbojet in real pyCycle with an exported map, and set its surge margins beside ours.

    python tools/benchmarks/pycycle_check.py [MACHINE_OR_MAP] [--environment FOLDER]

pyCycle needs an older NumPy, so the first run builds an environment for it in build/pycycle.
The exit status is 1 if a point does not converge or a margin differs by more than one point.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

import numpy as np

from stagestack.exchange.formats import read_map, write_map
from stagestack.exchange.grid_from_result import map_from_result
from stagestack.exchange.grid_margins import MARGINS, map_margins
from stagestack.exchange.grid_shaping import design_point
from stagestack.files.machine_file import load_machine
from stagestack.maps.solve import solve_map

ROOT = Path(__file__).resolve().parents[2]
POUND = 0.45359237
LIMIT = 1.0
SPEEDS = [*range(60, 80, 5), *range(80, 121, 2)]


def environment(folder):
    """The Python of an environment with pyCycle and with what stagestack needs."""
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needs, record = ["om-pycycle==4.4.0", "numpy<2.4", *project["dependencies"]], folder / "installed.json"
    if not record.exists() or json.loads(record.read_text()) != needs:
        print(f"Building {folder} ...", flush=True)
        if not python.exists():
            venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "--quiet", *needs], check=True)
        record.write_text(json.dumps(needs))
    return python


def map_and_judge(source):
    """The map to export, and a function that gives our two margins at pyCycle's speed, flow and pressure ratio."""
    if Path(source).is_file() and Path(source).suffix != ".toml":
        grid = read_map(source)

        def on_map(speed, flow, pressure_ratio):
            margins = map_margins(grid, {"flow": flow, "pressure_ratio": pressure_ratio})
            return margins.select(MARGINS).fill_null(float("nan")).row(0)

        return grid, on_map
    machine = load_machine(source)

    def by_solver(speed, flow, pressure_ratio):
        """Solved afresh at that speed, so that nothing comes from the exported grid."""
        limits = solve_map(machine, speeds=[speed, *np.arange(speed // 1, 126, 0.5)], points=2)["limits"]
        limits = limits.drop_nulls("surge_flow")
        flows, ratios = limits["surge_flow"].to_numpy(), limits["surge_pressure_ratio"].to_numpy()
        here = np.abs(limits["speed"].to_numpy() - speed).argmin()
        above = np.interp(flow, flows, ratios, right=np.nan)
        return 100 * (above / pressure_ratio - 1), 100 * (ratios[here] / pressure_ratio * flow / flows[here] - 1)

    return map_from_result(solve_map(machine, speeds=SPEEDS, points=40)), by_solver


def run_turbojet(python, grid, name):
    """pyCycle's answers, for an engine designed at the map's own design point."""
    design = design_point(grid)
    at = map_margins(grid, {"speed": design.speed, "line": design.line}).row(0, named=True)
    with tempfile.TemporaryDirectory() as folder:
        path, answers = Path(folder, name), Path(folder, "answers.json")
        write_map(grid, path, to="pycycle")
        arguments = [path, at["flow"] / POUND, at["pressure_ratio"], at["efficiency"], answers]
        command = [python, Path(__file__).resolve().with_name("pycycle_turbojet.py"), *map(str, arguments)]
        variables = {**os.environ, "PYTHONPATH": str(ROOT / "src")}
        done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"pyCycle failed on {name}:\n{done.stderr[-3000:]}")
        return json.loads(answers.read_text())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("source", nargs="?", default="naca-ten-stage", metavar="MACHINE_OR_MAP")
    parser.add_argument("--environment", type=Path, default=ROOT / "build" / "pycycle")
    options = parser.parse_args()
    python, (grid, judge) = environment(options.environment.resolve()), map_and_judge(options.source)
    print(f"{grid.name}\nfile      point      speed      R   SMN pyCycle     ours   SMW pyCycle     ours")
    differences = []
    for name in ("map.json", "map.py"):
        for point, theirs in run_turbojet(python, grid, name).items():
            flow_margin, speed_margin = judge(100 * theirs["NcMap"], theirs["WcMap"] * POUND, theirs["PRmap"])
            differences += [abs(theirs["SMN"] - speed_margin), abs(theirs["SMW"] - flow_margin)]
            print(
                f"{name:9} {point:9} {100 * theirs['NcMap']:6.2f} {theirs['RlineMap']:6.3f} {theirs['SMN']:13.3f} "
                f"{speed_margin:8.3f} {theirs['SMW']:13.3f} {flow_margin:8.3f}"
            )
    print(f"Every point converged. Largest difference: {np.max(differences):.3f} points; the limit is {LIMIT:g}.")
    return 0 if all(difference <= LIMIT for difference in differences) else 1


if __name__ == "__main__":
    sys.exit(main())
