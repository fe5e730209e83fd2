import numpy as np
import polars as pl
import pytest

from stagestack import load_machine, load_result, solve_map
from stagestack.files.machine_edit import save_machine
from stagestack.schedules.sweep import sweep_control
from support.commands import run, table
from support.machines import matched

CONTROLS = {
    "bleed": [{"name": "handling", "after_stage": 1, "fraction": 0.0}, {"name": "valve", "after_stage": 2, "area": 0}],
    "vane": [{"name": "$igv", "before_stage": 1, "angle": 0}],
}
GOAL = ("--speeds", "70,72", "--set", "valve=0", "--min-surge-margin")
MARGIN = "surge_margin_constant_speed"


@pytest.fixture
def source(tmp_path):
    save_machine(matched(2, "table", **CONTROLS), tmp_path / "rig.toml", note="My own remark")
    return tmp_path / "rig.toml"


def test_schedule_writes_the_machine_that_it_prints(source, tmp_path):
    new, results, figure = (tmp_path / name for name in ("new.toml", "new.h5", "new.svg"))
    printed = table("schedule", source, *GOAL, "70=35,72=34", "-o", new, "--results", results, "--figure", figure)
    assert printed.columns == ["speed", "handling_fraction", "valve_area", "$igv_angle"]
    controls = solve_map(load_machine(new), speeds=[70, 72], points=2)["controls"]
    assert controls["value"].to_numpy() == pytest.approx(printed.drop("speed").to_numpy().ravel())
    assert "# My own remark" in new.read_text()
    assert load_result(results).machine == load_machine(new)
    assert "$igv" in figure.read_text()


def test_an_impossible_goal_exits_1_and_writes_nothing(source, tmp_path):
    assert (
        "limited by stage"
        in run("schedule", source, *GOAL, 900, "--keep", "$igv", "-o", tmp_path / "new.toml", status=1).stderr
    )
    assert list(tmp_path.iterdir()) == [source]


def test_an_interrupt_while_writing_leaves_the_old_file(source, tmp_path, monkeypatch):
    def interrupt(descriptor):
        raise KeyboardInterrupt

    old = tmp_path / "old.toml"
    old.write_text("old")
    monkeypatch.setattr("os.fsync", interrupt)
    assert "Searching: 0 of" in run("schedule", source, *GOAL, 10, "--keep", "$igv", "-o", old, status=1).stderr
    assert sorted(tmp_path.iterdir()) == [old, source]
    assert old.read_text() == "old"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("schedule", "--min-surge-margin", "50=1,50=2"), "different speeds"),
        (("schedule", "--min-surge-margin", "10", "-o", "rig.toml"), "also an input"),
        (("schedule", "--min-surge-margin", "10", "-o", "a", "--results", "a"), "same name"),
        (("startup", "--figure", "a.bmp"), ".png, .svg or .pdf"),
        (("sweep", "--vary", "handling=0,0.1", "--vary", "valve=0,0.01"), "or one of each"),
        (("sweep", "--vary", "inlet_temperature=-20,15"), "between 100 and"),
        (("sweep", "--vary", "inlet_temperature=250,300", "--inlet-temperature", 280), "both varied and given"),
        (("map", "--speeds", "9,900 rpm"), "without one"),
        (("map", "--speeds", "9900"), 'write "9900 rpm"'),
        (("map", "--speeds", "99000 rpm"), "% of the design's"),
        (("map", "--control-margin", "-1"), "control_margin"),
        (("sweep", "--vary", "handling=0.1"), "two or more"),
        (("sweep", "--vary", "handling=0,10"), "not percent"),
        (("sweep", "--vary", "handle=0,1"), "did you mean 'handling'"),
        (("sweep", "--vary", "valve=0,0.01", "--set", "valve=0"), "both varied and held"),
    ],
)
def test_bad_input_is_named_before_any_work(source, arguments, message, monkeypatch):
    monkeypatch.chdir(source.parent)
    assert message in run(*arguments, source, status=2).stderr


def test_startup_prints_every_stage_from_10_percent(source):
    printed = table("startup", source)
    assert printed.select("speed", "stage").rows() == [(s, n) for s in range(10, 101, 5) for n in (1, 2)]
    assert "The start is clear" in run("startup", source, "--speeds", "50").stdout


def test_a_sweeps_gain_is_the_slope_between_separate_maps(source, tmp_path):
    printed = table("sweep", source, "--vary", "handling=0,5%", "--speeds", 80, "--figure", tmp_path / "a.svg")
    shut, bled = (
        solve_map(load_machine(source, hold={"handling": value}), speeds=[80], points=2)["working_line"][MARGIN].item()
        for value in (0, 0.05)
    )
    assert printed[MARGIN].to_list() == pytest.approx([shut, bled])
    assert printed[f"{MARGIN}_gain"].to_list() == pytest.approx([(bled - shut) / 5] * 2)
    assert "handling = 0.05" in (tmp_path / "a.svg").read_text()


def test_a_valves_gain_is_for_each_percent_of_the_flow_that_it_takes(source):
    result = sweep_control(load_machine(source), name="valve", values=[0, "30 cm^2"], speeds=[80], points=2)
    taken = result["working_bleeds"].filter(pl.col("name") == "valve")["fraction"][1]
    gains = result["gains"]
    assert gains[f"{MARGIN}_gain"][0] == pytest.approx(np.diff(gains[MARGIN]).item() / (100 * taken))
