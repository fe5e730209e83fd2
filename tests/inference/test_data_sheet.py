"""Machines inferred from data sheets, written, read back and solved afresh."""

import re

import pytest

from stagestack import InputError, infer_machine, load_machine, solve_map, solve_points, write_inferred
from support.commands import run, table
from support.inference import disorder, random_sheet, sheet_errors

SHEET = {"flow": 20, "pressure_ratio": 2.2, "rpm": 14000, "stages": 3}
AIMS = {"flow": 0.2, "pressure_ratio": 0.2, "efficiency": 0.2, "surge_margin": 0.5}


def options(keywords):
    return [f"--{key.replace('_', '-')}={value}" for key, value in keywords.items()]


@pytest.mark.parametrize(("seed", "margin"), [(2, 15), (0, 40)])
def test_a_fresh_map_reproduces_the_sheet_and_its_other_lines_are_in_order(seed, margin, tmp_path):
    """One margin is less than usual stages have and one is more."""
    sheet = random_sheet(seed) | {"surge_margin": margin}
    write_inferred(infer_machine(**sheet), tmp_path / "new.toml")
    machine = load_machine(tmp_path / "new.toml")
    solved = solve_map(machine, speeds=[60, 90, 100], points=12)
    errors = sheet_errors(sheet, solved["working_line"].row(-1, named=True))
    assert all(abs(errors[name]) < aim for name, aim in AIMS.items()), errors
    assert disorder(solved) == []
    assert len(machine.stage) == sheet["stages"]
    if "tip_radius" in sheet:
        assert machine.stage[0].tip_radius == pytest.approx(sheet["tip_radius"], rel=1e-4)


LONG = {"flow": 40, "pressure_ratio": 6, "rpm": 9000, "stages": 9, "efficiency": 0.84}


@pytest.mark.parametrize(("given", "speed", "words"), [(None, 90, "fixed geometry"), (96, 96, "as stated")])
def test_a_long_machine_is_matched_below_its_rating_and_meets_both_points(given, speed, words):
    result = infer_machine(**LONG, matched_speed=given)
    machine, rating = result.machine, result["summary"].row(0, named=True)
    assert (machine.design.matched_speed, machine.design.flow) == (speed, 40)
    assert words in result["assumptions"].filter(subject="matching")["assumption"].item()
    assert [rating[name] for name in ("flow", "pressure_ratio", "efficiency")] == pytest.approx([40, 6, 0.84], rel=5e-4)
    stages = solve_points(machine, speed=speed, flow=machine.design.matched_flow)["stages"]
    assert stages["pressure_ratio"].to_list() == pytest.approx([stage.pressure_ratio for stage in machine.stage])


@pytest.mark.parametrize(
    "sheet",
    [
        {"flow": 292, "pressure_ratio": 12.3, "rpm": 3600, "stages": 17, "variable_rows": 1},
        {"flow": 30, "pressure_ratio": 1.5, "rpm": 8000, "stages": 4},
        {"flow": 100, "pressure_ratio": 3, "rpm": 5000, "stages": 12},
    ],
)
def test_with_no_stated_margin_a_lightly_loaded_sheet_gets_that_of_real_machines(sheet):
    assert 10 < infer_machine(**sheet)["summary"]["surge_margin_constant_speed"].item() < 25


def test_an_actual_duty_is_stored_corrected_and_met_at_its_own_inlet(tmp_path):
    """16 sqrt(365 / 288.15) 101325 / 230000 = 7.933 kg/s, and 15500 sqrt(288.15 / 365) = 13772 rpm."""
    duty = {"flow": 16, "pressure_ratio": 5, "rpm": 15500, "inlet_temperature": 365, "inlet_pressure": "2.3 bar"}
    run("infer", *options(duty), "--stages", 6, "--efficiency", 0.85, "-o", tmp_path / "new.toml")
    machine = load_machine(tmp_path / "new.toml")
    assert (machine.design.flow, machine.design.rpm) == pytest.approx((7.933, 13772), rel=1e-4)
    point = solve_points(machine, speed=100, exit_flow=machine.working_line.exit_flow)["points"].row(0, named=True)
    found = [point[name] for name in ("mass_flow", "rpm", "pressure_ratio", "efficiency")]
    assert found == pytest.approx([16, 15500, 5, 0.85], rel=5e-4)


def test_the_command_prints_its_assumptions_and_its_heading_makes_the_file_again(tmp_path):
    more = ("--bleed-after", "1,3", "--variable-rows", 2)
    printed = run("infer", *options(SHEET), *more, "-o", tmp_path / "first.toml")
    text = (tmp_path / "first.toml").read_text()
    for subject in (
        "Inferred:",
        "Matching: at 100 %",
        "Annulus:",
        "Work:",
        "Efficiency:",
        "Stall:",
        "Bleeds: shut, after stages 1, 3",
    ):
        assert subject in printed.stdout and subject in text
    assert "Warning" not in printed.stderr
    machine = load_machine(tmp_path / "first.toml")
    assert [bleed.after_stage for bleed in machine.bleed] == [1, 3]
    assert [vane.before_stage for vane in machine.vane] == [1, 2]
    stages = table("infer", *re.findall(r"--\S+", text.split("Inferred:")[0]), "-o", tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text() == text
    assert stages["pressure_ratio"].product() == pytest.approx(2.2, rel=1e-4)
    assert stages["psi"].is_between(0.25, 0.45).all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"pressure_ratio": 20}, "stage loading"),
        ({"rpm": 1400}, "stage loading"),
        ({"rpm": 60000}, "Mach"),
        ({"efficiency": 0.99}, "polytropic"),
        ({"tip_radius": 0.15}, "passes at most"),
        ({"tip_radius": 2.5}, "radius"),
        ({"flow": 0.1, "rpm": 150000, "pressure_ratio": 15, "stages": 14}, "mm high"),
        ({"surge_margin": 190}, "out of reach"),
    ],
)
def test_a_sheet_that_no_axial_machine_meets_exits_1_with_the_reason(change, words, tmp_path):
    (tmp_path / "old.toml").write_text("kept")
    assert words in run("infer", *options(SHEET | change), "-o", tmp_path / "old.toml", status=1).stderr
    assert (tmp_path / "old.toml").read_text() == "kept"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"flow": None}, "or else a map"),
        ({"map": "any.csv"}, "leave out flow"),
        ({"matched_speed": 0.9}, "matched_speed = 0.9"),
        ({"flow": None, "map": "any.csv", "matched_speed": 90}, "leave out matched_speed"),
        ({"efficiency": 87}, "fraction, not percent"),
        ({"surge_margin": 0.2}, "is in percent"),
        ({"bleed_after": [4]}, "too few for a bleed after stage 4"),
        ({"bleed_after": [1, 1]}, "each once"),
        ({"bleed_after": [1], "bleeds": 2}, "leave out one"),
        ({"variable_rows": 4}, "too few for 4 variable rows"),
        ({"inlet_temperature": 15}, "inlet_temperature = 15"),
        ({"inlet_pressure": 101.3}, "inlet_pressure = 101.3"),
    ],
)
def test_a_bad_argument_is_named(change, words):
    with pytest.raises(InputError, match=words):
        infer_machine(**SHEET | change)
