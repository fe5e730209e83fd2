"""Test points that lack some readings, or have settings of their own."""

import warnings

import polars as pl
import pytest

from stagestack import (
    InputError,
    StagestackWarning,
    calibrate_machine,
    compare,
    load_machine,
    load_result,
    load_test_data,
    save_machine,
    save_result,
    solve_map,
    solve_points,
)
from stagestack.machine.validation import machine_to_data
from support.machines import matched
from support.rig import corrected

CONTROLS = {
    "bleed": [{"name": "handling", "after_stage": 1, "fraction": 0.02}],
    "vane": [
        {"name": "igv", "before_stage": 1, "angle": 0},
        {"name": "s1", "before_stage": 2, "follows": "igv", "ratio": 0.5},
    ],
}
NAMES = ("speed", "flow", "pressure_ratio", "efficiency")


@pytest.fixture(scope="module")
def machine():
    return matched(2, "table", **CONTROLS)


def working_points(machine, speeds=(80, 100), **hold):
    return solve_map(load_machine(machine, hold=hold), speeds=speeds, points=2)["working_line"].select(NAMES)


@pytest.fixture(scope="module")
def log(machine, tmp_path_factory):
    """Working points with the controls as scheduled, and then held; each row lacks more than the last."""
    held = working_points(machine, igv=10, handling=0.08).with_columns(IGV=10, **{"handling [%]": 8})
    rows = pl.concat([working_points(machine), held], how="diagonal")
    path = tmp_path_factory.mktemp("log") / "log.csv"
    parts = [rows, rows.drop("efficiency"), rows.drop("efficiency", "pressure_ratio")]
    pl.concat(parts, how="diagonal").write_csv(path)
    return path


def test_the_model_meets_its_own_points_with_whatever_they_lack_and_at_their_own_settings(machine, log):
    found = compare(machine, load_test_data(log, machine))
    assert found["matched_at"].to_list()[::4] == ["exit_flow", "pressure_ratio/flow", "working_line"]
    assert found["igv"].to_list()[:4] == [0, 0, 10, 10] and found["handling"].to_list()[:4] == [0.02, 0.02, 0.08, 0.08]
    assert found["flow_error"].null_count() == 0 and found["flow_error"].abs().max() < 1e-4
    assert found["pressure_ratio_error"].null_count() == 4 and found["efficiency_error"].null_count() == 8


def test_with_no_efficiency_the_pressure_ratio_over_flow_is_equal(machine):
    on_line = solve_points(machine, speed=100, flow=0.97 * machine.design.flow)["points"]
    found = compare(machine, on_line.select("speed", pl.col("flow", "pressure_ratio") * 1.02))
    assert found.select("flow_error", "pressure_ratio_error").row(0) == pytest.approx([100 / 1.02 - 100] * 2, abs=1e-5)


def test_a_machine_keeps_such_points_from_its_file_and_through_its_results(machine, log, tmp_path):
    save_machine(machine, tmp_path / "plain.toml")
    (tmp_path / "a.toml").write_text(f"measured = '{log}'\n" + (tmp_path / "plain.toml").read_text())
    own = load_machine(tmp_path / "a.toml")
    assert compare(own).equals(compare(machine, load_test_data(log, machine)))
    save_machine(own, tmp_path / "b.toml")
    save_result(solve_points(own, speed=100, flow=own.design.flow), tmp_path / "a.h5")
    assert load_machine(tmp_path / "b.toml").measured == own.measured == load_result(tmp_path / "a.h5").machine.measured
    with pytest.raises(InputError, match="no bleed or vane named 'igv'"):
        load_machine({key: value for key, value in machine_to_data(own).items() if key != "vane"})


def test_a_fit_finds_a_known_correction_from_points_with_no_efficiency_at_several_settings(machine):
    truth = corrected(machine, flow=1.03)
    rows = [working_points(truth, igv=angle).drop("efficiency").with_columns(igv=float(angle)) for angle in (0, 12)]
    result = calibrate_machine(machine, pl.concat(rows), corrections=["flow"], constant=True, speeds=[80, 100])
    assert result["corrections"]["factor"][0] == pytest.approx(1.03, abs=0.002)


def test_a_fit_to_a_running_line_holds_in_the_machine_that_it_gives(machine):
    line = working_points(machine).select("speed", pl.col("flow") * 0.98)
    result = calibrate_machine(machine, line, corrections=["flow", "work"], constant=True, speeds=[80, 100])
    after = result["points"].filter(model="after")["flow_error"]
    assert after.abs().max() < 0.5
    assert compare(result.machine, line)["flow_error"].to_list() == pytest.approx(after.to_list(), abs=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("speed,flow,PR,vane angle\n100,20,1.5,10", "'vane angle' was left out, as .* has no vane of that name"),
        ("speed,flow,Druck\n100,20,1.5\n100,22,1.4", "has no pressure ratio.*yet flow varies"),
    ],
)
def test_a_column_that_seems_to_matter_is_not_left_out_in_silence(machine, tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.warns(StagestackWarning, match=message):
        load_test_data(tmp_path / "a.csv", machine)


def test_rpm_with_no_inlet_temperature_is_in_doubt_on_a_hot_day(machine, tmp_path):
    hot = load_machine(machine, inlet_temperature=318)
    (tmp_path / "a.csv").write_text(f"rpm,Wc\n{machine.design.rpm},20")
    with pytest.warns(StagestackWarning, match="taken as corrected.*318 K"):
        assert load_test_data(tmp_path / "a.csv", hot)["speed"][0] == pytest.approx(100)
    (tmp_path / "a.csv").write_text(f"Corrected rpm,Wc\n{machine.design.rpm},20")
    with warnings.catch_warnings(action="error"):
        load_test_data(tmp_path / "a.csv", hot)


def test_an_impossible_setting_is_refused_with_its_line(machine, tmp_path):
    (tmp_path / "a.csv").write_text("speed,flow,handling\n100,20,8")
    with pytest.raises(InputError, match=r"line 2, column 'handling': 8 is not a possible fraction.*add \[%\]"):
        load_test_data(tmp_path / "a.csv", machine)
