import polars as pl
import pytest

from stagestack.results.hdf5 import save_result
from stagestack.schedules.sweep import sweep_control
from support import map_files as files
from support.commands import run, table
from support.machines import matched
from support.map_files import POUND, saved

STANDARD = {"reference_temperature": 288.15, "reference_pressure": 101325}
HEATING = "temperature_ratio"
"""Which tells the work of the sample's point that has no rise."""


def test_convert_says_what_it_assumed_and_writes_the_documented_columns(tmp_path):
    said = run("convert", saved(tmp_path, files.NPSS), tmp_path / "out.csv", "--to", "csv").output
    assert "NPSS map" in said and "lbm/s is assumed" in said
    written = pl.read_csv(tmp_path / "out.csv")
    assert written.columns == ["speed", "line", "flow", "pressure_ratio", "efficiency", "angle", *STANDARD, HEATING]
    assert written.row(0)[:-1] == pytest.approx((60, 1, 20 * POUND, 1.9, 0.8034, 0, *STANDARD.values()))


def test_convert_takes_a_unit_and_one_angle(tmp_path):
    run(
        "convert",
        saved(tmp_path, files.NPSS),
        tmp_path / "out.csv",
        "--to",
        "csv",
        "--flow-unit",
        "kg/s",
        "--angle",
        20,
    )
    assert pl.read_csv(tmp_path / "out.csv").drop(HEATING).row(0) == (80, 1, 30, 2.9, 0.8, *STANDARD.values())


def test_convert_never_replaces_its_input(tmp_path):
    path = saved(tmp_path, files.NPSS)
    assert "is also an input" in run("convert", path, path, "--to", "csv", status=2).stderr


def test_curves_of_head_still_convert_to_a_table(tmp_path):
    run("convert", saved(tmp_path, files.ENGAUGE, "a-head.csv"), tmp_path / "out.csv", "--to", "csv")
    assert pl.read_csv(tmp_path / "out.csv", infer_schema_length=None).row(3, named=True) == {
        "speed": 100,
        "flow": 153.823,
        "head": 2.5,
        **STANDARD,
    }


def test_digitised_curves_become_measurements_for_compare(tmp_path):
    saved(tmp_path, files.WEBPLOTDIGITIZER_EFFICIENCY, "fan-eff.csv")
    run("convert", saved(tmp_path, files.WEBPLOTDIGITIZER, "fan-pr.csv"), tmp_path / "measured.csv", "--to", "csv")
    compared = table("compare", "nasa-two-stage-fan", tmp_path / "measured.csv")
    assert compared.select("speed", "measured_flow", "measured_efficiency").row(1) == pytest.approx((90, 27, 0.83))


def test_scale_prints_the_four_scalars_and_writes_the_map(tmp_path):
    design = ["--flow", 60, "--pressure-ratio", 7, "--efficiency", "77.4 %", "--rpm", 9000]
    scalars = table("scale", saved(tmp_path, files.GASTURB), *design, "-o", tmp_path / "out.map", "--to", "gasturb")
    assert scalars.row(0) == pytest.approx((9000, 2, 3, 0.9))
    point = table("margin", tmp_path / "out.map", "--speed", 100, "--line", 0.5)
    assert point.select("flow", "pressure_ratio").row(0) == pytest.approx((60, 7))


def test_margin_labels_its_definitions_and_scaling(tmp_path):
    point = ["--speed", 90, "--flow", "60 lb/s", "--pressure-ratio-scalar", 0.5]
    said = " ".join(run("margin", saved(tmp_path, files.NPSS), *point).stdout.split())
    assert "0.845 surge margin constant flow 20 %" in said and "unscaled surge margin constant flow 25 %" in said
    assert "100 (PRs/PR - 1)" in said


def test_margin_reads_a_working_line_and_names_a_bad_row(tmp_path):
    path, text = saved(tmp_path, files.NPSS), "N,Wc [lb/s],PR\n90,60,\n,50,5\n120,,7\n"
    margins = table("margin", path, "--from", saved(tmp_path, text, "line.csv"))
    assert margins["status"].to_list() == ["ok", "surge", "high-speed"]
    assert "line 5" in run("margin", path, "--from", saved(tmp_path, text + "80,,\n", "line.csv"), status=2).stderr


def test_a_results_file_gives_a_map_and_a_working_line(tmp_path):
    run("map", "nasa-two-stage-fan", "-o", tmp_path / "fan.h5", "--speeds", "80,90,100")
    run("convert", tmp_path / "fan.h5", tmp_path / "fan.map", "--to", "npss")
    ours = table("table", tmp_path / "fan.h5", "working_line")["surge_margin_constant_speed"]
    theirs = table("margin", tmp_path / "fan.map", "--from", tmp_path / "fan.h5")["surge_margin_constant_speed"]
    assert theirs.to_list() == pytest.approx(ours.to_list(), abs=1e-5)
    line = saved(tmp_path, "N [rpm],PR\n16042.8,2.3\n", "line.csv")
    assert table("margin", tmp_path / "fan.h5", "--from", line)["speed"][0] == pytest.approx(100)


def test_a_file_of_the_wrong_kind_gets_the_command_that_it_needs(tmp_path):
    assert "stagestack map" in run("convert", "nasa-cc3", tmp_path / "a.map", "--to", "npss", status=2).stderr
    curves = saved(tmp_path, files.WEBPLOTDIGITIZER, "fan-pr.csv")
    assert "stagestack convert" in run("compare", "nasa-two-stage-fan-design-point", curves, status=2).stderr


def test_a_vane_sweep_becomes_the_angle_axis(tmp_path):
    vane = {"name": "igv", "before_stage": 1, "angle": 0}
    swept = sweep_control(matched(vane=[vane]), name="igv", values=[0, 15], speeds=[90, 100], points=8)
    save_result(swept, tmp_path / "sweep.h5")
    run("convert", tmp_path / "sweep.h5", tmp_path / "sweep.map", "--to", "npss")
    run("convert", tmp_path / "sweep.map", tmp_path / "sweep.csv", "--to", "csv")
    names = ["speed", "flow", "pressure_ratio", "efficiency"]
    written = pl.read_csv(tmp_path / "sweep.csv").select("angle", *names).to_numpy()
    assert written == pytest.approx(swept["points"].select("value", *names).drop_nulls().to_numpy(), rel=6e-9)
    margins = table("margin", tmp_path / "sweep.map", "--from", tmp_path / "sweep.h5", "--angle", 15)
    expected = swept["working_line"].filter(pl.col("value") == 15)["surge_margin_constant_speed"]
    assert margins["surge_margin_constant_speed"].to_list() == pytest.approx(expected.to_list(), abs=1e-5)
