"""`examples`, `map`, `table`, `point` and `compare`, and what all commands share."""

import json
import re
import subprocess
import sys

import pytest
import tomlkit

from stagestack import load_result, solve_points
from support.commands import run, table
from support.figures import two_spool_data
from support.machines import matched_data

FAN = "nasa-two-stage-fan-design-point"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("map") / "fan.h5"
    return path, run("map", FAN, "-o", path, "--speeds", "50,80:100:10", "--points", 7).stdout


def test_help_loads_no_heavy_library():
    script = """
import sys
from stagestack_cli.main import main
for words in [[], *([name] for name in main.list_commands(None))]:
    main([*words, "--help"], standalone_mode=False)
print(sorted({"scipy", "polars", "matplotlib", "numpy", "h5py", "pydantic", "pint"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.endswith("[]\n")


def test_map_opens_with_the_least_margin_its_speed_and_its_stage(stored):
    path, text = stored
    least = load_result(path)["working_line"].sort("surge_margin_constant_speed").row(0, named=True)
    words = "{surge_margin_constant_speed:.1f} % at {speed:g} % speed, set by stage {surge_stage}".format(**least)
    assert "surge by loading" in text.splitlines()[0]
    assert words in text.splitlines()[1]


def test_csv_and_json_are_pure_and_at_full_precision(stored):
    path, _ = stored
    points = load_result(path)["points"]
    assert points["speed"].value_counts(sort=True)["count"].to_list() == [7] * 4
    assert table("table", path, "points").equals(points)
    assert json.loads(run("table", path, "points", "--format", "json").stdout) == points.to_dicts()
    assert len(json.loads(run("map", FAN, "--speeds", 90, "--format", "json").stdout)) == 1


def test_us_units_convert_text(stored):
    flow = load_result(stored[0])["limits"]["surge_flow"][3]
    text = run("table", stored[0], "limits", "--columns", "speed,surge_flow", "--units", "us").stdout
    assert "lbm/s" in text
    assert float(text.split()[-1]) == pytest.approx(flow / 0.45359237, rel=1e-4)


def test_a_point_takes_units_and_an_impossible_one_is_an_answer():
    assert table("point", FAN, "--speed", 100, "--flow", "73.3 lb/s")["flow"].item() == pytest.approx(33.2483, rel=1e-5)
    assert "There is no such point: stage" in run("point", FAN, "--speed", 100, "--flow", 50).stdout


def test_a_file_of_points_is_answered_in_order(tmp_path):
    (tmp_path / "points.csv").write_text("N [%];Wc;PR\n100;33,2;\n70;;1,3\n100;50;\n")
    points = table("point", FAN, "--from", tmp_path / "points.csv")
    assert points["speed"].to_list() == [100, 70, 100]
    assert (points["flow"][0], points["pressure_ratio"][1]) == pytest.approx((33.2, 1.3))
    assert points["status"][2] == "unreachable"


def test_compare_finds_a_known_error_at_equal_exit_flow(tmp_path):
    true = table("point", FAN, "--speed", 90, "--exit-flow", 16)
    measured = true.select("speed", true["flow"] * 1.02, true["pressure_ratio"] * 1.02, "temperature_ratio")
    measured.write_csv(tmp_path / "rig.csv")
    row = table("compare", FAN, tmp_path / "rig.csv").row(0, named=True)
    assert (row["flow_error"], row["pressure_ratio_error"]) == pytest.approx((100 / 1.02 - 100,) * 2, abs=1e-5)


def test_compare_names_a_users_unread_column_but_not_the_mark_of_the_last_stable_point(tmp_path):
    assert "Left out" not in run("compare", "nasa-stage-35").output
    (tmp_path / "rig.csv").write_text("speed,flow,pressure_ratio,lowest_flow,Oil\n100,20.1,1.9,1,7\n")
    assert "Left out: 'Oil'." in run("compare", "nasa-stage-35", tmp_path / "rig.csv").output


def test_interstage_data_are_not_taken_for_the_whole_machines(tmp_path):
    (tmp_path / "rig.csv").write_text(
        "stage,speed,flow,pressure_ratio,efficiency\n1,90,30,1.5,0.88\n2,90,21,1.38,0.86\n"
    )
    assert "several stages" in run("compare", FAN, tmp_path / "rig.csv", status=2).stderr


def test_users_text_stays_text(tmp_path):
    data = matched_data(1, name="\x1b[2J[red]x", bleed=[{"name": "=1+1", "after_stage": 1, "fraction": 0.0}])
    (tmp_path / "m.toml").write_text(tomlkit.dumps(data).replace("\\e", "\\u001b"))
    text = run("map", tmp_path / "m.toml", "--speeds", 90, "--set", "=1+1=0.05", "-o", tmp_path / "m.h5").stdout
    assert "\\x1b[2J[red]x" in text
    assert table("table", tmp_path / "m.h5", "controls").select("name", "value").row(0) == ("'=1+1", 0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--speeds", "0.7"], "write 70"),
        (["--speeds", "fast"], "expected a number"),
        (["--points", "1"], "at least 2"),
        (["--points", "100000000"], "the limit is"),
        (["--set", "igv=3"], "no bleed or vane named 'igv'"),
        (["--set", "igv"], "expected NAME=VALUE"),
        (["--surge-criterion", "first_stall"], "did you mean 'first-stall'"),
        (["--inlet-temperature", "15"], "must be between 100 and 2500 K"),
    ],
)
def test_bad_input_exits_2_and_leaves_the_output_alone(tmp_path, options, message):
    (tmp_path / "old.h5").write_text("kept")
    done = run("map", FAN, "-o", tmp_path / "old.h5", *options, status=2)
    assert message in done.stderr
    assert (done.stdout, (tmp_path / "old.h5").read_text()) == ("", "kept")


def test_an_output_never_replaces_an_input(tmp_path):
    run("examples", FAN, tmp_path)
    for name in (f"{FAN}.toml", "measured.csv"):
        assert "is also an input" in run("map", tmp_path / f"{FAN}.toml", "-o", tmp_path / name, status=2).stderr


def test_an_unknown_name_gets_the_nearest(stored):
    assert "did you mean 'nasa-stage-35'" in run("map", "nasa-stage35", status=2).stderr
    assert "did you mean 'working_line'" in run("table", stored[0], "working-line", status=2).stderr


def test_a_stored_limit_given_back_is_on_that_limit(stored):
    result = load_result(stored[0])
    limits = result["limits"]
    choke = solve_points(result.machine, speed=limits["speed"], flow=limits["choke_flow"] * (1 - 1e-10))
    surge = solve_points(result.machine, speed=limits["speed"], flow=limits["surge_flow"] * (1 - 1e-6))
    assert set(choke["points"]["status"]) == {"choked"}
    assert "surge" not in surge["points"]["status"]


def test_results_are_not_mistaken_for_other_kinds_of_file(stored, tmp_path):
    other = tmp_path / "other.toml"
    other.write_text("mine")
    assert "name a .h5 file" in run("map", FAN, "--speeds", 90, "-o", other, status=2).stderr
    assert other.read_text() == "mine"
    assert "is a results file" in run("map", stored[0], status=2).stderr


def test_a_wide_table_repeats_the_columns_that_name_a_row(stored, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    headings = [line.split() for line in run("table", stored[0], "stages").stdout.splitlines() if line[:5] == "point"]
    assert len(headings) > 1
    assert all(words[1] == "stage" for words in headings)


def test_an_empty_value_has_no_unit():
    assert "kg/s" not in run("point", FAN, "--speed", 100, "--flow", 99).stdout.splitlines()[2]


def test_a_working_line_that_cannot_be_sized_is_blamed_on_the_right_key(tmp_path):
    data = matched_data(1, bleed=[{"name": "dump", "after_stage": 1, "fraction": 0}], working_line={"exit_flow": 900})
    path = tmp_path / "m.toml"
    path.write_text(tomlkit.dumps(data))
    reason = "no pressure rise at working_line.exit_flow"
    assert reason in run("map", path, "--speeds", 90).stdout
    assert reason in run("startup", path).stdout
    assert reason in run("schedule", path, "--min-surge-margin", 10, status=1).stderr


def test_a_flow_that_a_later_spool_cannot_pass_is_blamed_on_that_spool(tmp_path):
    data, path = two_spool_data(), tmp_path / "m.toml"
    data["spool"][1]["speed"] = 50
    path.write_text(tomlkit.dumps(data))
    said = run("point", path, "--speed", 100, "--flow", data["design"]["flow"]).stdout
    stage, flow = re.search(r"stage (\d) chokes at an inlet flow of (\S+)", said).groups()
    assert int(stage) >= 3
    assert float(flow) < data["design"]["flow"]


def test_scheduling_again_replaces_the_note_and_queries_a_margin_that_looks_like_a_fraction(tmp_path):
    path = tmp_path / "m.toml"
    path.write_text(tomlkit.dumps(matched_data(1, bleed=[{"name": "dump", "after_stage": 1, "fraction": 0}])))
    first, second = tmp_path / "first.toml", tmp_path / "second.toml"
    told = run("schedule", path, "--min-surge-margin", 0.15, "--speeds", 90, "-o", first).stderr
    assert "Warning: min_surge_margin = 0.15 looks like a fraction" in told
    run("schedule", first, "--min-surge-margin", 5, "--speeds", 90, "-o", second)
    assert re.findall(r"margin of (\S+)", second.read_text()) == ["5"]
