"""The figures of docs/guides/inference.md. Each check exits with status 1 if it misses its aim.

python tools/checks/inference_checks.py sheets [COUNT]
python tools/checks/inference_checks.py e3
python tools/checks/inference_checks.py bleed [SEED...]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from stagestack import infer_machine, load_machine, save_result, solve_map, write_inferred
from stagestack.files.examples import DATA
from support.inference import disorder, hidden_machine, random_sheet, sheet_errors, surge_flows

CRITERIA = ("peak-pressure", "loading", "first-stall")
E3 = {"rpm": 12303, "stages": 10, "variable_rows": 5}
E3_LINES = DATA / "validation" / "ge-e3-hpc" / "measured.csv"


def sheets(folder, count=12):
    """Each seeded sheet is inferred, written, read back and mapped."""
    rows = []
    for seed in range(int(count)):
        sheet = random_sheet(seed)
        write_inferred(infer_machine(**sheet), folder / "sheet.toml")
        solved = solve_map(load_machine(folder / "sheet.toml"))
        point = solved["working_line"].filter(speed=100).row(0, named=True)
        rows.append(sheet_errors(sheet, point) | {"faults": len(faults := disorder(solved))})
        print(
            seed,
            *(f"{key} {value:.4g}" for key, value in sheet.items()),
            point["status"],
            *faults,
            sep=", ",
            flush=True,
        )
    table = pl.DataFrame(rows)
    worst = table.drop("faults").select(pl.all().abs().max()).row(0)
    print("greatest errors of flow, pressure ratio, efficiency and margin:", *(f"{error:.3f}" for error in worst))
    print("maps with a line out of order or rough:", (table["faults"] > 0).sum())
    return table["faults"].sum() > 0 or not (np.array(worst) <= (0.2, 0.2, 0.2, 0.5)).all()


def line_errors(machine, points):
    """At equal pressure ratio over flow, read from a fresh map: the greatest error of flow, and those at surge."""
    solved = solve_map(machine, speeds=[points["speed"][0]], points=200)
    line, top = solved["points"], points.sort("flow").row(0, named=True)
    throttles = (table["flow"] / table["pressure_ratio"] for table in (points, line))
    flow = 100 * (np.interp(*throttles, line["flow"]) / points["flow"] - 1)
    surge_flow, surge_ratio = (line[name][0] / top[name] for name in ("flow", "pressure_ratio"))
    return flow.abs().max(), *(100 * (each - 1) for each in (surge_flow, surge_ratio, surge_ratio / surge_flow))


def e3(folder):
    """Fit the four measured lines, and then each three of them to predict an inner one."""
    measured, missed = pl.read_csv(E3_LINES, comment_prefix="#"), False
    print("speed, greatest error of flow, and errors of surge flow, surge pressure ratio and surge point, %")
    for left_out in (None, 90, 95):
        measured.filter(pl.col("speed").ne_missing(left_out)).write_csv(folder / "lines.csv")
        machine = infer_machine(map=folder / "lines.csv", **E3).machine
        for speed in [left_out] if left_out else measured["speed"].unique():
            flow, *surge = line_errors(machine, measured.filter(speed=speed))
            print(
                speed, "left out" if left_out else "fitted", *(f"{error:.2f}" for error in (flow, *surge)), flush=True
            )
            missed |= not left_out and (flow > 2 or max(map(abs, surge)) > 3)
    return missed


def bleed(folder, *seeds):
    """Infer each hidden machine from its map with the bleed shut, and open the bleed by 12 % on both."""
    every = []
    print("seed, stages, criterion, bleed after, errors of the fit; surge flow at 70 and 80 %: its change, its error")
    for seed in map(int, seeds or range(6)):
        data = hidden_machine(seed) | {"surge_criterion": CRITERIA[seed % len(CRITERIA)]}
        save_result(solve_map(load_machine(data)), folder / "map.h5")
        place, stages = data["bleed"][0]["after_stage"], len(data["stage"])
        result = infer_machine(map=folder / "map.h5", rpm=data["design"]["rpm"], stages=stages, bleed_after=[place])
        write_inferred(result, folder / "inferred.toml")
        shut, true = (surge_flows(data, [70, 80], fraction) for fraction in (0, 0.12))
        every.append(100 * (surge_flows(folder / "inferred.toml", [70, 80], 0.12) / true - 1))
        fit = result["errors"].select("flow_error", "efficiency_error", "surge_point_error").to_numpy()[0]
        figures = (each.round(1) for each in (fit, 100 * (true / shut - 1), every[-1]))
        print(seed, stages, data["surge_criterion"], place, *figures, flush=True)
    print(f"mean absolute error {np.abs(every).mean():.1f} %, greatest {np.abs(every).max():.1f} %")
    return not np.abs(every).max() <= 5


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(bool({"sheets": sheets, "e3": e3, "bleed": bleed}[sys.argv[1]](Path(scratch), *sys.argv[2:])))
