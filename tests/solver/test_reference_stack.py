"""Definitions, checked on six synthetic table stages against the values of a separate scalar solver."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

from stagestack import load_machine, solve_map, solve_points
from support import scalar_stack
from support.machines import matched_data, parabola

CASE = Path(__file__).parents[1] / "fixtures" / "reference-stack"


@pytest.fixture(scope="module")
def machine():
    return load_machine(CASE / "machine.toml", surge_criterion="peak-pressure")


@pytest.mark.parametrize("given", ["flow", "exit_flow"])
def test_points_agree_within_five_parts_in_ten_thousand(machine, given):
    for (bleed,), expected in pl.read_csv(CASE / "expected-points.csv").group_by("handling"):
        held = load_machine(machine, hold={"handling": bleed})
        result = solve_points(held, speed=expected["speed"], **{given: expected[given]})
        for name in ("flow", "exit_flow", "pressure_ratio", "temperature_ratio", "efficiency", "power"):
            assert result["points"][name].to_numpy() == pytest.approx(expected[name].to_numpy(), rel=5e-4)
        phi = expected.select(r"^phi\d$").to_numpy().ravel()
        assert result["stages"]["phi"].to_numpy() == pytest.approx(phi, rel=5e-4)


def test_limits_and_margins_agree(machine):
    expected = pl.read_csv(CASE / "expected-limits.csv")
    result = solve_map(machine, speeds=expected["speed"], points=5)
    limits, line = result["limits"], result["working_line"]
    for name in ("stall_onset_flow", "stall_stage", "surge_flow", "surge_pressure_ratio", "choke_flow"):
        assert limits[name].to_numpy() == pytest.approx(expected[name].to_numpy(), rel=2e-3)
    for name in ("flow", "pressure_ratio"):
        assert line[name].to_numpy() == pytest.approx(expected[f"working_{name}"].to_numpy(), rel=5e-4)
    for name in ("surge_margin_constant_speed", "surge_margin_constant_flow"):
        assert line[name].to_numpy() == pytest.approx(expected[name].to_numpy(), abs=0.3)


def test_no_margin_depends_on_the_speeds_or_points_asked_for(machine):
    alone = solve_map(machine, speeds=[87.5], points=2)["working_line"]
    among = solve_map(machine, speeds=[20, 87.5, 88, 120], points=40)["working_line"].filter(speed=87.5)
    margins = "^(surge_margin_constant_(speed|flow)|choke_margin.*)$"
    assert alone.select(margins).width == 4
    assert alone.select(margins).to_numpy() == pytest.approx(among.select(margins).to_numpy(), abs=1e-3)


def test_by_first_stall_the_surge_line_is_the_stall_onset_line(machine):
    expected = pl.read_csv(CASE / "expected-limits.csv")
    limits = solve_map(load_machine(machine, surge_criterion="first-stall"), speeds=expected["speed"])["limits"]
    assert limits["surge_flow"].to_numpy() == pytest.approx(expected["stall_onset_flow"].to_numpy(), rel=2e-3)
    assert limits["surge_stage"].to_list() == expected["stall_stage"].to_list()


def test_each_status_lies_where_the_limits_put_it(machine):
    points = solve_points(machine, speed=80, flow=[11.0, 12.0, 14.0, 15.5])["points"]
    assert points["status"].to_list() == ["surge", "stalled", "ok", "unreachable"]
    assert points["pressure_ratio"].is_null().to_list() == [False, False, False, True]


def test_in_choke_the_flow_stays_fixed_and_so_do_the_stages_ahead(machine):
    limit = solve_map(machine, speeds=[100], points=2)["limits"].row(0, named=True)
    result = solve_points(machine, speed=100, exit_flow=np.array([1.1, 1.5]) * limit["choke_exit_flow"])
    points = result["points"]
    assert points["status"].to_list() == ["choked", "choked"]
    assert points["flow"].to_list() == pytest.approx([19.06503] * 2, rel=2e-3)
    assert points["pressure_ratio"][1] < 0.75 * points["pressure_ratio"][0]
    ahead = result["stages"].filter(pl.col("stage") < limit["choke_stage"])
    assert ahead.filter(point=1).drop("point").equals(ahead.filter(point=2).drop("point"))
    assert set(result["stages"].filter(stage=limit["choke_stage"])["state"]) == {"choked"}


def test_ten_stages_agree_with_a_plain_python_stack():
    data = matched_data(10, "table")
    for stage in data["stage"]:  # the plain stack is straight between rows, so they must be close
        stage["characteristic"] = parabola(0.55, 0.33, 0.89, width=1.8, rows=5001)
    speeds, flows = [95, 100, 100, 103], np.array([0.93, 0.98, 1.01, 1.04]) * data["design"]["flow"]
    points = solve_points(load_machine(data), speed=speeds, flow=flows)["points"]
    expected = np.array([scalar_stack.stack(data, *point) for point in zip(speeds, flows, strict=True)])
    assert points.select("pressure_ratio", "temperature_ratio").to_numpy() == pytest.approx(expected, rel=1e-4)
