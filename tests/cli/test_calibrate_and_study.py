"""`calibrate`, `characteristics` and `study`, as a user runs them."""

import shutil
from pathlib import Path

import pytest

from stagestack import load_machine, load_result
from stagestack.files.examples import DATA
from support.commands import run, table

STUDY = """
machine = "stage.toml"
speeds = [80, 100]
samples = 16
[[vary]]
name = "$stall_ <b>"
key = "correction.stall"
change = "set"
uniform = [0.95, 1.05]
[[vary]]
key = "fouling"
change = "set"
values = [0, 0.02]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copy(DATA / "validation/nasa-stage-37/design-point.toml", tmp_path / "stage.toml")
    shutil.copy(DATA / "nasa-stage-37/measured.csv", tmp_path)
    (tmp_path / "study.toml").write_text(STUDY)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("stagestack.studies.workers.usable_cores", lambda: 1)  # tests/studies has the other workers
    return tmp_path


def test_calibrate_writes_a_machine_that_has_the_errors_it_reports(folder):
    arguments = "stage.toml", "measured.csv", "-o", "new.toml", "--results", "fit.h5", "--speeds", "70,100"
    text = run("calibrate", *arguments, "--corrections", "work,loss,loss_tilt").stdout
    assert "On lines left out of the fit" in text and "95 % intervals" in text
    assert "# Figures from NASA" in (folder / "new.toml").read_text()
    points = load_result("fit.h5")["points"]
    reported = points.filter(points["model"].is_in(["after", "left-out"])).sort("point")
    compared = table("compare", "new.toml", "measured.csv")
    for name in ("flow_error", "efficiency_error"):
        assert compared[name].to_list() == pytest.approx(reported[name].to_list(), abs=0.01)
    run("plot", "fit.h5", "-o", "fit.svg")
    assert "Measured, not fitted" in (folder / "fit.svg").read_text("utf-8")


def test_characteristics_takes_a_lone_stages_overall_points():
    printed = table("characteristics", "stage.toml", "measured.csv", "-o", "new.toml")
    assert set(printed["stage"]) == {1}
    assert load_machine("new.toml").stage[0].model == "table"


def test_a_study_may_not_set_a_valve_that_is_held():
    valve = '\n[[bleed]]\nname = "valve"\nafter_stage = 1\narea = 0.001\n'
    Path("valved.toml").write_text(Path("stage.toml").read_text() + valve)
    vary = '[[vary]]\nkey = "bleed[valve].area"\nchange = "set"\nvalues = [0, 0.002]\n'
    Path("held.toml").write_text('machine = "valved.toml"\n' + vary)
    assert "is held at one value" in run("study", "held.toml", "-o", "out.h5", "--set", "valve=0", status=2).stderr


def test_characteristics_writes_table_stages():
    stages = DATA / "nasa-two-stage-fan/measured-stages.csv"
    printed = table("characteristics", "nasa-two-stage-fan-design-point", stages, "-o", "new.toml")
    assert printed.filter(stage=2)["phi"].to_list() == list(load_machine("new.toml").stage[1].characteristic.phi)


def test_study_prints_stores_and_draws_its_bands(folder):
    printed = table("study", "study.toml", "-o", "out.h5")
    assert printed["samples"].to_list() == [32, 32]
    assert printed["surge_margin_p05"].to_list() == load_result("out.h5")["bands"]["surge_margin_p05"].to_list()
    run("plot", "out.h5", "-o", "out.svg")
    assert "$stall_ &lt;b&gt;" in (folder / "out.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("calibrate stage.toml measured.csv -o measured.csv", "is also an input"),
        ("calibrate stage.toml measured.csv -o new.toml --results new.toml", "two outputs have the same name"),
        ("calibrate stage.toml -o new.toml", "no measurements"),
        ("calibrate stage.toml measured.csv -o new.toml --speeds 75", "no line was measured at 75"),
        ("calibrate stage.toml measured.csv -o new.toml --corrections flwo", "did you mean 'flow'"),
        ("calibrate stage.toml measured.csv -o new.toml --flow-error -1", "must be between"),
        ("characteristics nasa-two-stage-fan measured.csv -o new.toml", "every stage at every point"),
        ("study study.toml -o stage.toml", "is also an input"),
        ("study stage.toml -o out.h5", "looks like a machine file"),
        ("study study.toml -o out.h5 --workers 0", "whole number from 1"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(folder, arguments, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert message in run(*arguments.split(), status=2).stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
