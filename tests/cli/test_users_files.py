"""A small file of each kind that users bring, through the commands. Every expected value is worked by hand."""

import shutil
from math import sqrt
from pathlib import Path

import polars as pl
import pytest

from stagestack import draw_figure, load_machine, load_result, load_test_data, save_machine
from stagestack.figures.subjects import load_subjects
from support.commands import run, table

FILES = Path(__file__).parents[1] / "fixtures" / "tables"
STAGE, DESIGN_RPM = "nasa-stage-35", 17188.7
MARGIN = "surge_margin_constant_speed"


@pytest.fixture
def converted(tmp_path):
    def convert(name, *options, warns=False):
        said = run("convert", FILES / name, tmp_path / "out.csv", "--to", "csv", *options)
        assert ("Warning:" in said.stderr) == warns, said.stderr
        return pl.read_csv(tmp_path / "out.csv", infer_schema_length=None), said.output

    return convert


def margin(name, *options):
    return table("margin", FILES / name, *options).row(0, named=True)


@pytest.fixture(scope="module")
def stage():
    return load_machine(STAGE)


@pytest.mark.parametrize(
    ("name", "speed", "flow", "ratio"),
    [
        ("raw-flow/rig.csv", 99.95, 19.984, 176 / 94),
        ("corrected-rpm/rig.csv", 100.00, 20.0, 1.88),
        ("inlet-state/rig.csv", 100.00, 19.993, 1.87),
        ("engine-stations/engine.csv", 100.02, 19.966, 1.87),
        ("raw-pressures/rig.csv", 99.78, 19.939, 180 / 98),
        ("gauge-pressures/rig.csv", 99.81, 18.9 * sqrt(539.67 / 518.67) * 14.696 / 14.1, 26.2 / 14.1),
    ],
)
def test_a_rig_log_is_corrected_once(stage, converted, name, speed, flow, ratio):
    first = load_test_data(FILES / name, stage).row(0, named=True)
    assert first["speed"] == pytest.approx(speed, abs=0.005)
    assert (first["flow"], first["pressure_ratio"]) == pytest.approx((flow, ratio), abs=5e-4)
    points, _ = converted(name, "--design-rpm", DESIGN_RPM)
    same = points.filter((pl.col("flow") - flow).abs() < 5e-4)
    assert same.select("speed", "pressure_ratio").row(0) == pytest.approx((first["speed"], ratio))


def test_one_rig_log_gives_the_same_points_through_every_command(tmp_path, converted):
    log = FILES / "raw-pressures/rig.csv"
    names = ("flow", "pressure_ratio", "efficiency")

    def points(frame, prefix=""):
        return frame.select("speed", *(prefix + name for name in names)).head(3).sort(f"{prefix}flow").rows()

    compared = points(table("compare", STAGE, log), "measured_")
    assert compared[1] == pytest.approx((99.78, 19.939, 1.837, 0.835), abs=5e-4)
    fit = ("-o", tmp_path / "fit.toml", "--constant", "--corrections", "flow", "--results", tmp_path / "fit.h5")
    said = run("calibrate", STAGE, log, *fit).output
    assert "Speed and flow were corrected to 288.15 K and 101325 Pa, by 'T1 [K]' and 'p1 [kPa]'." in said
    shutil.copy(log, tmp_path / "measured.csv")
    fitted = load_machine(tmp_path / "fit.toml").model_copy(update={"measured": None})
    save_machine(fitted, tmp_path / "own.toml")
    (tmp_path / "own.toml").write_text('measured = "measured.csv"\n' + (tmp_path / "own.toml").read_text())
    run("characteristics", STAGE, log, "-o", tmp_path / "tables.toml")
    for found in (
        points(load_result(tmp_path / "fit.h5")["points"], "measured_"),
        points(table("compare", tmp_path / "own.toml"), "measured_"),
        points(load_subjects(tmp_path / "own.toml")[0].measured),
        points(load_subjects(STAGE, measured=log)[0].measured),
        points(converted("raw-pressures/rig.csv", "--design-rpm", DESIGN_RPM)[0]),
        points(table("margin", log, "--design-rpm", DESIGN_RPM, "--from", log)),
    ):
        assert found == [pytest.approx(row, rel=1e-9) for row in compared]
    assert table("compare", tmp_path / "tables.toml", log)["pressure_ratio_error"].abs().max() < 0.1


def test_a_head_unit_says_that_curves_are_head_whatever_the_files_name(converted):
    options = ("--polytropic", "--efficiency-curves", FILES / "head-curves/vendor-b.csv")
    points, _ = converted("head-curves/vendor-a.csv", "--head-unit", "kJ/kg", *options)
    assert points["pressure_ratio"][0] == pytest.approx(1.939, abs=5e-4)
    assert "look more like head" in converted("head-curves/vendor-a.csv", *options, warns=True)[1]


def test_a_vendors_table_of_head_and_volume_flow_is_a_map(converted):
    options = ("--flow-unit", "m3/h", "--head-unit", "m", "--polytropic")
    first = converted("head-table/chart.csv", *options)[0].row(0, named=True)
    assert (first["rpm"], first["flow"], first["pressure_ratio"]) == pytest.approx((8000, 1.0208, 1.739), abs=5e-4)
    gas = ("--molar-mass", 16.04, "--gamma", 1.3, "--reference-temperature", "30 degC", "--reference-pressure", "5 bar")
    first = converted("head-table/chart.csv", *options, *gas)[0].row(0, named=True)
    constant, exponent = 8314.46 / 16.04, 0.3 / 1.3 / 0.74
    assert first["pressure_ratio"] == pytest.approx(
        (1 + 5200 * 9.80665 * exponent / constant / 303.15) ** (1 / exponent)
    )
    assert first["flow"] == pytest.approx(3000 / 3600 * 101325 / constant / sqrt(303.15 * 288.15), rel=2e-5)


def test_speeds_that_jitter_make_one_line():
    found = margin("speed-jitter/stand.csv", "--design-rpm", 120000, "--speed", 83.333, "--flow", 0.11)
    limits = [found[name] for name in ("surge_flow", "surge_pressure_ratio", "choke_flow")]
    assert limits == pytest.approx([0.07, 2, 0.14], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "where", "expected"),
    [
        ("surge-marks/rig.csv", ("--flow", 10), 17.65),
        ("speed-given-once-per-block/map.csv", ("--flow", 10), 17.65),
        ("pycycle-module/booster.py.txt", ("--line", 2), 18.80),
        ("modelica-tables/tables.txt", ("--line", 2), 15.15),
    ],
)
def test_the_margin_at_design_speed(name, where, expected):
    assert margin(name, "--speed", 100, *where)[MARGIN] == pytest.approx(expected, abs=0.005)


def test_a_closed_curve_is_an_efficiency_contour(converted):
    points, said = converted("efficiency-islands/chart.csv")
    assert points["speed"].unique().sort().to_list() == [60, 80, 100] and "efficiency contours" in said
    assert points.filter(speed=100, flow=10)["efficiency"].item() == 0.84


def test_a_stray_cell_draws_a_warning_with_its_line(tmp_path, converted):
    assert "map.csv: line 4: the flow of 90 cannot" in converted("stray-cell/map.csv", warns=True)[1]
    (tmp_path / "map.csv").write_text((FILES / "stray-cell/map.csv").read_text().replace("2,90", "2,9.0"))
    assert margin(tmp_path / "map.csv", "--speed", 90, "--line", 2)[MARGIN] == pytest.approx(16.88, abs=0.005)
    (tmp_path / "map.py").write_text((FILES / "pycycle-module/booster.py.txt").read_text().replace("0.86", "8.4", 1))
    assert "map.py: line 12: the efficiency of 8.4 cannot" in converted(tmp_path / "map.py", warns=True)[1]


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("polytropic-efficiency/map.csv", {"pressure_ratio": 3, "efficiency": 0.8371}),
        ("percent-sign-headings/map.txt", {"rpm": 60000, "flow": 0.05, "pressure_ratio": 1.42, "efficiency": 0.66}),
        ("ordinary-headings/map.csv", {"flow": 0.06, "pressure_ratio": 1.5, "efficiency": 0.68}),
        ("other-reference-state/turbo.csv", {"flow": 0.08164, "rpm": 80000 * sqrt(518.67 / 545)}),
    ],
)
def test_the_first_point_of_a_map(converted, name, first):
    points, _ = converted(name)
    assert points["speed"].n_unique() == 2
    assert points.select(list(first)).row(0, named=True) == pytest.approx(first, rel=1e-4)


def test_a_reference_state_is_an_option_and_every_export_states_its_own(tmp_path, converted):
    state = ("--reference-temperature", "545 degR", "--reference-pressure", "13.95 psia")
    assert converted("rpm-map/turbo.csv", *state)[0]["flow"][0] == pytest.approx(0.08164, rel=1e-4)
    for to in ("npss", "gasturb", "pycycle", "modelica", "simscape", "csv"):
        run("convert", FILES / "rpm-map/turbo.csv", tmp_path / to, "--to", to, *state)
        assert "288.15" in (text := (tmp_path / to).read_text()) and "101325" in text
        assert converted(tmp_path / to)[0]["flow"][0] == pytest.approx(0.08164, rel=1e-4)


@pytest.mark.parametrize("speed", ["80000", "80000 rpm"])
def test_a_map_in_rpm_is_queried_in_rpm(speed):
    found = margin("rpm-map/turbo.csv", "--speed", speed, "--flow", "15 lb/min")
    assert (found["rpm"], found["pressure_ratio"], found[MARGIN]) == pytest.approx((80000, 1.5, 60))
    refusal = run("margin", FILES / "two-speeds/map.csv", "--speed", speed, "--flow", 10, status=2)
    assert "--design-rpm" in refusal.stderr


def test_a_map_in_rpm_is_labelled_in_rpm():
    labels = {text.get_text() for text in draw_figure(FILES / "rpm-map/turbo.csv").axes[0].texts}
    assert {"80000 rpm", "120000 rpm"} <= labels


def test_a_surge_line_may_have_its_unit():
    surge = ("--surge-line", FILES / "surge-line-with-unit/surge.csv")
    found = margin("surge-line-with-unit/turbo.csv", *surge, "--flow", "15 lb/min", "--pressure-ratio", 1.5)
    assert found["surge_margin_constant_flow"] == pytest.approx(40)


def test_the_fan_laws_extend_a_map_on_request_and_say_so(converted):
    point = ("one-speed/one.csv", "--speed", 90, "--flow", 9.9)
    assert margin(*point)["status"] == "low-speed"
    found = margin(*point, "--fan-laws")
    assert found["extrapolated"] and found["pressure_ratio"] == pytest.approx(1.0436, abs=5e-5)
    points, _ = converted("one-speed/one.csv", "--fan-law-speeds", "90,110")
    assert points["extrapolated_by_fan_laws"].to_list() == [1] * 3 + [0] * 3 + [1] * 3
    assert "fan laws hold" in converted("two-speeds/map.csv", "--fan-law-speeds", 50, warns=True)[1]


def test_a_foreign_map_has_a_margin_in_flow_and_a_control_line():
    found = margin("two-speeds/map.csv", "--speed", 100, "--flow", 10, "--control-margin", 10)
    assert (found["surge_margin_flow"], found["control_flow"]) == pytest.approx((100 / 9, 9.9))
    command = ("margin", FILES / "two-speeds/map.csv", "--control-margin")
    assert table(*command, 10)["flow"].to_list() == pytest.approx([8.8, 9.9])
    assert table(*command, 24).select("flow", "status").rows() == [(pytest.approx(9.92), "ok"), (None, "unreachable")]
    assert "unreachable at 100 % speed: it needs 11.16 kg/s" in run(*command, 24).output


def test_a_running_line_with_no_pressure_is_compared_with_the_working_line():
    compared = table("compare", FILES / "running-line/machine.toml", FILES / "running-line/run.csv")
    assert compared["flow"].null_count() == 0 and set(compared["matched_at"]) == {"working_line"}
    assert compared.select("flow", "flow_error").row(-1) == pytest.approx((24, 0.84), abs=0.005)


def test_a_lone_point_among_semicolons_is_ambiguous():
    refusal = run("point", STAGE, "--from", FILES / "thousands/points.csv", status=2)
    assert "line 2, column 'flow [kg/h]': '72.000' may be 72.000 or 72000" in refusal.stderr


@pytest.mark.parametrize("temperature", ["302.15 deg K", "29 degrees celsius"])
def test_degrees_of_temperature_are_not_angles(converted, temperature):
    points, _ = converted("two-speeds/map.csv", "--reference-temperature", temperature)
    assert points["flow"][0] == pytest.approx(8 * sqrt(302.15 / 288.15))
    assert "not a unit" in run("margin", FILES / "two-speeds/map.csv", "--flow", "9 deg kg/s", status=2).stderr


@pytest.mark.parametrize(
    "command",
    [
        "compare",
        "calibrate",
        "characteristics",
        "point",
        "convert",
        "infer",
        "scale",
        "margin",
        "plot",
        "report",
        "surge",
        "transient",
    ],
)
def test_every_command_that_reads_a_table_has_the_readers_options(command):
    text = run(command, "--help").output
    names = ("column", "sheet", "barometer", "reference-temperature", "reference-pressure")
    assert all(f"--{name}" in text for name in names)


def test_a_named_heading_goes_with_whichever_file_has_it(tmp_path):
    (tmp_path / "points.csv").write_text("speed,FT-7\n100,36000\n")
    reading = ("two-speeds/map.csv", "--from", tmp_path / "points.csv", "--column")
    assert margin(*reading, "flow=FT-7 [kg/h]")[MARGIN] == pytest.approx(17.65, abs=0.005)
    assert "no heading 'FT-8'" in run("margin", FILES / reading[0], *reading[1:], "flow=FT-8", status=2).stderr
