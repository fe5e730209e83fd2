"""What `schedule` and `sweep` say about settings that they replace, and about how far to trust a margin."""

import numpy as np
import pytest

from stagestack import find_schedule, load_machine, load_result, save_machine, solve_map, sweep_control
from stagestack.schedules.plant import actuators
from stagestack.schedules.sweep_figure import draw
from stagestack.schedules.tables import replaced_table
from stagestack.schedules.words import schedule_verdict
from stagestack.screen import before_and_after
from stagestack.solver.sizing import size
from support.commands import run
from support.machines import matched
from support.schedules import BLEED, IGV, MARGIN, fresh, small

START_BLEED = BLEED | {"fraction": {"speed": [40, 40], "value": [0.25, 0]}}


def test_replaced_settings_and_the_moved_design_point_are_shown():
    result = find_schedule(small(bleed=[START_BLEED]), min_surge_margin=33, speeds=[80])
    level, told = result["schedule"]["handling_fraction"].item(), " ".join(schedule_verdict(result))
    for where, was in (("below 80", "between 0 and 0.25"), ("above 80", "0")):
        assert (
            f"{where} % speed, outside the search: its fraction was {was} there, and is now level at {level:.4g}"
            in told
        )
    assert "widen --speeds" in told
    shown = before_and_after(result)
    assert shown["speed"].to_list() == [80, 100]
    assert shown["surge_margin_after"][1] == pytest.approx(fresh(result.machine, 100)[MARGIN].item())


@pytest.mark.parametrize(("slowest", "rows"), [(60, [("handling", "fraction", None, 40, 0.25, 0.25, 0)]), (30, [])])
def test_only_the_speeds_that_differ_count_as_replaced(slowest, rows):
    new = small(bleed=[BLEED if rows else START_BLEED])
    assert replaced_table(actuators(size(small(bleed=[START_BLEED]))), new, np.array([slowest, 90.0])).rows() == rows


@pytest.mark.parametrize("days", [(), ("--vary", "inlet_temperature=280,300")])
def test_a_sweep_gives_each_margin_its_interval_and_evidence(days, tmp_path):
    source, chart, stored = (tmp_path / name for name in ("rig.toml", "chart.svg", "sweep.h5"))
    save_machine(matched(1, "design-point", vane=[IGV]), source)
    options = ("--speeds", 100, "--points", 2, "--figure", chart, "-o", stored)
    printed = " ".join(run("sweep", source, "--vary", "igv=0,15", *days, *options).stdout.split())
    closed = load_machine(source, hold={"igv": 15}, inlet_temperature=300 if days else None)
    low = solve_map(closed, speeds=[100], points=2)["working_line"][f"{MARGIN}_low"].item()
    assert load_result(stored)["gains"].select(f"{MARGIN}_low", "evidence").row(-1) == (pytest.approx(low), "outside")
    assert all(words in printed for words in ("(90 % interval", "vanes reset", f"{low:.2f}"))
    assert "Hollow: outside the evidence" in chart.read_text()


def test_a_sweep_at_one_speed_plots_the_margin_against_every_value():
    angles = [0, 3, 6, 9, 12, 15, 18]
    result = sweep_control(matched(1, "design-point", vane=[IGV]), name="igv", values=angles, speeds=[90], points=2)
    (axes,) = (each for each in draw(result).axes if each.get_ylabel().startswith("Surge margin"))
    assert axes.get_xlabel() == "igv angle (deg), at 90 % speed"
    assert axes.lines[0].get_xdata().tolist() == angles
    assert axes.lines[0].get_ydata().tolist() == result["gains"][MARGIN].to_list()
