"""Rebuild the sample report in this folder, and the manual's pictures: `python reports/build.py`."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import polars as pl

from stagestack import (
    calibrate_machine,
    draw_figure,
    find_schedule,
    infer_machine,
    load_machine,
    load_test_data,
    save_figure,
    save_result,
    solve_map,
    solve_transient,
    sweep_control,
    write_inferred,
    write_report,
)

HERE = Path(__file__).parent
FIGURES = HERE.parent / "docs" / "figures"
FAN = "nasa-two-stage-fan"


def data_sheet_figures(folder):
    """Those of docs/tutorials/data-sheet.md."""
    sheet = {"flow": 25, "pressure_ratio": 5, "rpm": 14000, "stages": 7, "efficiency": 0.85, "surge_margin": 18}
    write_inferred(infer_machine(**sheet, bleed_after=[3]), folder / "plant.toml")
    results = {folder / "shut.h5": 0.0, folder / "open.h5": 0.1}
    for path, bleed in results.items():
        machine = load_machine(folder / "plant.toml", hold={"handling": bleed})
        save_result(solve_map(machine, speeds=[50, 60, 80, 100]), path)
    save_figure(draw_figure(folder / "shut.h5"), FIGURES / "inferred-map.png", dpi=85)
    save_figure(draw_figure(list(results), kind="margins"), FIGURES / "inferred-bleed.png", dpi=85)


def schedule_figures():
    """Those of docs/tutorials/schedules.md."""
    goal = {"min_surge_margin": {80: 15, 95: 10, 100: 8}, "hold_design": True, "robust": True, "vane_error": 2}
    schedule = find_schedule(load_machine("ge-e3-hpc-design-point"), **goal)
    save_figure(draw_figure(schedule), FIGURES / "schedule.png", dpi=85)
    days, vanes = [f"{celsius} degC" for celsius in (-20, 0, 20, 40)], {"igv": [0, 15, 30]}
    chart = sweep_control(load_machine("invented-industrial"), name="inlet_temperature", values=days, settings=vanes)
    save_figure(draw_figure(chart), FIGURES / "ambient.png", dpi=85)


def start_figures():
    """Those of docs/tutorials/start.md and docs/guides/starting.md."""
    start = solve_transient(load_machine("invented-heavy-duty"), start=0, end=70, min_surge_margin=8)
    save_figure(draw_figure(start), FIGURES / "start.png", dpi=85)
    save_figure(draw_figure("naca-ten-stage", kind="torque"), FIGURES / "torque.png", dpi=85)


def learning_figures():
    """Those of docs/tutorials/testing.md."""
    machine = load_machine("naca-ten-stage")
    point = pl.DataFrame({"speed": [100], "flow": [24.35], "pressure_ratio": [7.64], "lowest_flow": [1]})
    lines = load_test_data(HERE.parent / "data" / "naca-ten-stage" / "measured.csv", machine)
    steps = {
        "untested": machine,
        "one-point": calibrate_machine(machine, point).machine,
        "two-lines": calibrate_machine(machine, lines, speeds=[80, 100]).machine,
    }
    for name, each in steps.items():
        result = solve_map(each, speeds=[70, 80, 90, 95, 100])
        save_figure(draw_figure(result), FIGURES / f"testing-{name}.png", dpi=85)


if __name__ == "__main__":
    learning_figures()
    schedule_figures()
    start_figures()
    with tempfile.TemporaryDirectory() as scratch:
        data_sheet_figures(Path(scratch))
    save_figure(draw_figure(FAN), HERE / "map.png", dpi=110)
    for kind in ("map", "stages", "margins"):
        save_figure(draw_figure(FAN, kind=kind), FIGURES / f"fan-{kind}.png", dpi=85)
    save_figure(draw_figure("ge-e3-hpc-design-point", kind="startup"), FIGURES / "startup.png", dpi=85)
    for name in ("sample.html", "sample.pdf"):
        write_report(FAN, HERE / name, revision="A")
    if shutil.which("pdftoppm"):
        first_page = ["pdftoppm", "-png", "-r", "80", "-singlefile", HERE / "sample.pdf", FIGURES / "report-page"]
        subprocess.run(first_page, check=True)
    else:
        print("docs/figures/report-page.png was not rebuilt: that needs pdftoppm, from Poppler")
