"""Drive a turbojet in real pyCycle with an exported map, and set its surge margins beside ours.

    python tests/benchmarks/pycycle_check.py [MACHINE_OR_MAP] [--environment FOLDER]

pyCycle needs an older NumPy, so the first run builds an environment for it in the user's cache folder.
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

from stagestack.analysis.grid_from_result import map_from_result
from stagestack.analysis.grid_margins import map_margins
from stagestack.analysis.grid_shaping import design_point
from stagestack.analysis.maps import solve_map
from stagestack.files.machine_file import load_machine
from stagestack.files.maps import read_map, write_map

ROOT = Path(__file__).resolve().parents[2]
POUND = 0.45359237
LIMIT = 1.0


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


def map_of(source):
    if Path(source).is_file() and Path(source).suffix != ".toml":
        return read_map(source)
    return map_from_result(solve_map(load_machine(source), speeds=[*range(60, 80, 5), *range(80, 121, 2)], points=40))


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
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("source", nargs="?", default="naca-ten-stage", metavar="MACHINE_OR_MAP")
    parser.add_argument("--environment", type=Path, default=cache / "stagestack" / "pycycle")
    options = parser.parse_args()
    python, grid = environment(options.environment.resolve()), map_of(options.source)
    print(f"{grid.name}\nfile      point      speed      R   SMN pyCycle     ours   SMW pyCycle     ours  status")
    differences = []
    for name in ("map.json", "map.py"):
        for point, theirs in run_turbojet(python, grid, name).items():
            # Ours come from the map before export, at pyCycle's flow and pressure ratio: its R and speed are not used.
            where = {"flow": theirs["WcMap"] * POUND, "pressure_ratio": theirs["PRmap"]}
            ours = map_margins(grid, where).fill_null(float("nan")).row(0, named=True)
            speed_margin, flow_margin = ours["surge_margin_constant_speed"], ours["surge_margin_constant_flow"]
            differences += [abs(theirs["SMN"] - speed_margin), abs(theirs["SMW"] - flow_margin)]
            print(
                f"{name:9} {point:9} {100 * theirs['NcMap']:6.2f} {theirs['RlineMap']:6.3f} {theirs['SMN']:13.3f} "
                f"{speed_margin:8.3f} {theirs['SMW']:13.3f} {flow_margin:8.3f}  {ours['status']}"
            )
    print(f"Every point converged. Largest difference: {max(differences):.3f} points; the limit is {LIMIT:g}.")
    return 0 if all(difference <= LIMIT for difference in differences) else 1


if __name__ == "__main__":
    sys.exit(main())
