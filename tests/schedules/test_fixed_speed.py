import numpy as np
import polars as pl
import pytest

from stagestack import load_machine, load_result, save_machine, solve_map, solve_points, sweep_control
from support.commands import run, table
from support.schedules import IGV, MARGIN, small

FIRED = {"model": "firing-temperature", "turbine_inlet_temperature": 1400, "firing_temperature": 1300}


@pytest.fixture(scope="module")
def machine():
    return small(3, vane=[IGV], working_line=FIRED)


@pytest.fixture(scope="module")
def source(machine, tmp_path_factory):
    save_machine(machine, path := tmp_path_factory.mktemp("fixed") / "machine.toml")
    return path


def test_at_fixed_rpm_corrected_speed_follows_the_day_and_the_turbine_stays_matched(machine):
    gains = sweep_control(machine, name="inlet_temperature", values=[253, "15 degC", 318], points=2)["gains"]
    day = gains["value"].to_numpy()
    assert day == pytest.approx([253, 288.15, 318])
    assert gains["speed"].to_numpy() == pytest.approx(100 * np.sqrt(288.15 / day), rel=1e-11)
    assert gains["rpm"].to_numpy() == pytest.approx(machine.design.rpm, rel=1e-11)
    assert gains["pressure_ratio"].min() > 2  # so the turbine is choked
    capacity = (gains["pressure_ratio"] / gains["flow"]).to_numpy() * np.sqrt(day / 1300)
    assert capacity == pytest.approx(capacity[0], rel=1e-6)
    assert gains[f"{MARGIN}_gain"][1] == pytest.approx((gains[MARGIN][2] - gains[MARGIN][0]) / 65)


def test_one_command_draws_the_operators_chart(source, tmp_path):
    speed, chart, stored = ("--speeds", "12000 rpm"), tmp_path / "chart.svg", tmp_path / "days.h5"
    varied = ("--vary", "igv=0,20", "--vary", "inlet_temperature=-20:40:60 degC", "--points", 2)
    printed = table("sweep", source, *varied, *speed, "--figure", chart, "-o", stored)
    assert printed.select("igv_angle", pl.col("value").round(2)).rows() == [
        (a, t) for a in (0, 20) for t in (253.15, 313.15)
    ]
    cold = table("map", source, *speed, "--inlet-temperature", "-20 degC", "--set", "igv=20", "--points", 2)
    assert printed[MARGIN][2] == pytest.approx(cold[MARGIN].item())
    assert all(words in chart.read_text() for words in ("Ambient temperature", "12000 rpm, igv = 20"))
    assert load_result(stored).options["settings"] == {"igv": [0, 20]}
    assert "a sweep of days" in run("convert", stored, tmp_path / "map.csv", "--to", "csv", status=2).stderr


@pytest.mark.parametrize("output_format", ["text", "csv"])
def test_days_that_are_given_in_celsius_are_said_to_be_in_kelvin(output_format):
    days = ("--vary", "inlet_temperature=-20,40 degC", "--points", 2)
    said = " ".join(run("sweep", "invented-industrial", *days, "--format", output_format).output.split())
    assert "'value', that is the inlet temperature in kelvin" in said and "253.15 K is -20.00 degC" in said
    assert "A change is counted from inlet_temperature = 253.15 K." in said


def test_shaft_speeds_may_be_listed_ranged_and_mixed_with_percent(source, machine):
    printed = table(
        "map", source, "--speeds", "80,11000,11500:12000:500 rpm", "--inlet-temperature", 300, "--points", 2
    )
    assert printed["speed"][0] == 80
    assert printed["rpm"].to_list()[1:] == pytest.approx([11000, 11500, 12000])
    hot = load_machine(machine, inlet_temperature=300)
    assert solve_points(hot, speed=["200 Hz", 90], flow=33)["points"]["rpm"][0] == pytest.approx(12000)
    assert solve_map(hot, speeds="12000 rpm", points=2)["working_line"]["speed"].item() == printed["speed"][-1]
