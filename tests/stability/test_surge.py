import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from stagestack import InputError, load_machine, solve_points
from stagestack.stability.surge import solve_surge, surge_verdict
from support.engines import two_spools
from support.machines import matched

MACHINE = matched(1, "table", blade_speed=40.0)
DESIGN = MACHINE.design.flow
CUBIC = {"shutoff_fraction": 0.30 / 0.66}


def run(share, volume, **options):
    return solve_surge(MACHINE, speed=100, exit_flow=share * DESIGN, plenum_volume=volume, duct_length=2, **options)


def summary(*arguments, **options):
    return run(*arguments, **options)["summary"].row(0, named=True)


@pytest.fixture(scope="module")
def deep():
    return run(0.7, 1000, **CUBIC)


def test_a_stable_point_stays_where_the_steady_solver_puts_it():
    result = run(1, 100)
    point, row = solve_points(MACHINE, speed=100, exit_flow=DESIGN)["points"], result["summary"].row(0, named=True)
    assert (row["outcome"], row["frequency"], row["critical_b"]) == ("stable", None, None)
    assert result["history"]["pressure_ratio"][-1] - 1 == pytest.approx(point["pressure_ratio"][0] - 1, rel=1e-3)
    sound = np.sqrt(1.4 * 287.05 * 288.15 * point["temperature_ratio"][0])
    assert row["b_parameter"] == pytest.approx(40 / (2 * sound) * np.sqrt(100 / (0.2 * 2)))
    assert row["helmholtz_frequency"] == pytest.approx(sound / (2 * np.pi) * np.sqrt(0.2 / (100 * 2)))


def test_the_critical_plenum_parts_rotating_stall_from_surge(deep):
    row = deep["summary"].row(0, named=True)
    assert row["outcome"] == "deep-surge"
    assert row["least_flow"] < 0 < row["frequency"] < row["helmholtz_frequency"]
    assert summary(0.7, 0.9 * row["critical_plenum_volume"], **CUBIC)["outcome"] == "rotating-stall"
    assert "an assumption" in " ".join(surge_verdict(deep))


def test_hysteresis_is_that_of_the_analytic_stalled_branch():
    x, shutoff = np.linspace(0, 1, 1001), 0.2
    opening = (1 + x) / 2 / np.sqrt(shutoff + (1 - shutoff) / 2 * (1 - 1.5 * x + 2.5 * x**3))
    row = summary(1, 100, shutoff_fraction=shutoff)
    assert row["hysteresis_percent"] == pytest.approx(100 * (opening.max() - 1), rel=0.02)
    assert row["recovery_exit_flow"] > row["stall_exit_flow"]


def test_halving_the_tolerance_changes_no_figure(deep):
    assert_frame_equal(run(0.7, 1000, tolerance=5e-7, **CUBIC)["summary"], deep["summary"], rel_tol=0.01)


def test_the_stalled_line_is_the_one_that_a_map_has():
    machine = matched(3)
    result = solve_surge(machine, speed=70, exit_flow=0.6 * machine.design.flow)
    curve = result["characteristic"].filter(pl.col("flow") > 0, curve="post-stall")[::10]
    points = solve_points(machine, speed=70, flow=curve["flow"])["points"]
    assert curve["pressure_ratio"].to_numpy() - 1 == pytest.approx(points["pressure_ratio"].to_numpy() - 1, rel=2e-3)
    assert result["summary"]["post_stall_curve"].item() == "stages"


def test_a_point_that_a_map_calls_surge_is_not_called_stable_without_a_word():
    machine = load_machine("naca-ten-stage")
    row = solve_surge(machine, speed=40, exit_flow=6)["summary"].row(0, named=True)
    between = (row["stall_exit_flow"] + row["surge_exit_flow"]) / 2
    assert solve_points(machine, speed=40, exit_flow=between)["points"]["status"].item() == "surge"
    assert "a map calls this point surge" in surge_verdict(solve_surge(machine, speed=40, exit_flow=between)).head[1]


def test_a_users_curve_sets_the_stalled_pressure():
    curve = {"flow": [-1, 0, 0.3 * DESIGN, 0.6 * DESIGN], "pressure_ratio": [1.004, 1.003, 1.003, 1.003]}
    row = summary(0.35, 5, post_stall=curve, model="greitzer", tolerance=1e-5)
    assert (row["outcome"], row["post_stall_curve"]) == ("rotating-stall", "given")
    assert row["least_pressure_ratio"] == pytest.approx(1.003, abs=1e-6)


def test_several_spools_are_taken_as_one_compressor():
    result = solve_surge(two_spools(), speed=100, exit_flow=16)
    assert result["summary"]["outcome"][0] == "stable"
    assert "stall as one" in result["assumptions"]["assumption"][-1]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((100, 1), {}, "no point has that exit flow"),
        ((1, -1), {}, "plenum_volume"),
        ((1, 1e9), {}, "give B ="),
        ((float("nan"), 1), {}, "finite"),
        ((1, 1), {"model": "greizer"}, "did you mean 'greitzer'"),
        ((1, 1), {"post_stall": {"flow": [1], "pressure_ratio": [1]}}, "zero flow"),
        ((1, 1), {"post_stall": {"flow": [0], "pressure_ratio": [2]}}, "same speed"),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises(InputError, match=message):
        run(*arguments, **options)
