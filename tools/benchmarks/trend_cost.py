"""What a trend of a year's log costs in ordinary maps and in memory, and how soon a log past the limit is refused.

Each case runs in a process of its own, so that its peak memory is its own.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from stagestack import InputError, find_trend, infer_machine, load_machine, save_machine, solve_map

MINUTES = 525_600
SHEET = {"flow": 400.0, "pressure_ratio": 16.0, "rpm": 3600.0, "stages": 18, "variable_rows": 1}


def write_log(machine_file: Path, path: Path, rows: int) -> None:
    """A year with seasons, days, a moving vane, noise and two washes. Only its cost matters, so it is a rough one."""
    machine, random, day = load_machine(machine_file), np.random.default_rng(0), np.arange(rows) * 365 / rows
    line = solve_map(machine, speeds=[94, 97, 100, 103, 106], points=2)["working_line"]
    inlet = 288.15 - 12 * np.cos(2 * np.pi * day / 365) - 5 * np.cos(2 * np.pi * day)
    speed, dirt = 100 * np.sqrt(288.15 / inlet), 0.03 * (day % 130) / 130
    flow, ratio, heating = (
        np.interp(speed, line["speed"], line[n]) for n in ("flow", "pressure_ratio", "temperature_ratio")
    )
    vane, noise = 3 + 3 * np.sin(2 * np.pi * day), random.normal(size=(5, rows))
    less = (1 - dirt) * (1 - 0.004 * vane)
    columns = {
        "Time": np.datetime64("2024-01-01", "ms") + (day * 86400).round().astype("timedelta64[s]"),
        "N [rpm]": np.full(rows, machine.design.rpm),
        "Mass flow [kg/s]": flow * less * speed / 100 * (1 + 0.005 * noise[0]),
        "p1 [kPa]": 101.325 * (1 + 0.002 * noise[1]),
        "T1 [K]": inlet + 0.7 * noise[2],
        "p2 [kPa]": 101.325 * ratio * less * (1 + 0.002 * noise[3]),
        "T2 [K]": inlet * heating * (1 - 0.0012 * vane) + 0.7 * noise[4],
        machine.vane[0].name: vane,
    }
    pl.DataFrame(columns).write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S", float_precision=3)


def measure(machine_file: str, log: str) -> None:
    """Print the cost in ordinary maps, the peak memory in MB, and the outcome."""
    machine, costs = load_machine(machine_file), []
    for _ in range(3):
        start = time.process_time()
        solve_map(machine)
        costs.append(time.process_time() - start)
    start = time.process_time()
    try:
        result = find_trend(machine, log)
        outcome = f"{result['trend'].height} periods, {result['washes'].height} washes"
    except InputError as error:
        outcome = "refused: " + str(error).removeprefix(f"{log}: ")
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{seconds:.1f} | {seconds / min(costs):.1f} | {peak:.0f} | {outcome} |")


def main() -> None:
    print("| Rows | CPU seconds | Ordinary maps | Peak MB | Outcome |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        machine, log = Path(folder) / "machine.toml", Path(folder) / "log.csv"
        save_machine(infer_machine(**SHEET).machine, machine)
        for rows in (MINUTES // 10, MINUTES, 2 * MINUTES):
            write_log(machine, log, rows)
            print(f"| {rows:,} | ", end="", flush=True)
            subprocess.run([sys.executable, __file__, machine, log], check=True)


if __name__ == "__main__":
    measure(*sys.argv[1:]) if sys.argv[1:] else main()
