import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from stagestack import GoalError, InputError
from stagestack.maps.margins import MARGIN
from stagestack.stability.transient import solve_transient
from stagestack.stability.transient_words import transient_verdict
from support.engines import HANDLING, engine, steady_margin, two_spools

MACHINE = engine(bleed=[HANDLING])


def ramp(seconds, machine=MACHINE, start=70, end=100, **options):
    return solve_transient(machine, start=start, end=end, ramp=seconds, **options)


def lost(result):
    """Steady margin less the transient's, at every instant."""
    history = result["transient"]
    return steady_margin(result.machine, history["speed"].to_numpy()) - history[MARGIN].to_numpy()


def summary(result):
    return result["summary"].row(0, named=True)


@pytest.fixture(scope="module")
def usual():
    return ramp(3)


@pytest.mark.parametrize("line", [MACHINE.working_line.model_dump(), {"model": "nozzle"}])
def test_a_very_slow_ramp_follows_the_machines_own_working_line(line):
    result = ramp(1000, engine(bleed=[HANDLING], working_line=line))
    assert np.abs(lost(result)).max() < 0.1
    assert ("Assumed an inertia" in " ".join(transient_verdict(result))) == (line["model"] == "nozzle")


def test_a_faster_acceleration_loses_more_and_a_deceleration_gains(usual):
    assert lost(ramp(1.5, tolerance=1e-2)).min() > lost(usual).min() > 1
    assert lost(ramp(3, start=100, end=70, tolerance=1e-2)).max() < -1


def test_the_surplus_of_turbine_work_is_the_rise_of_kinetic_energy(usual):
    history, omega = usual["transient"], MACHINE.design.rpm * np.pi / 30
    surplus = np.trapezoid(history["turbine_power"] - history["shaft_power"], history["time"])
    assert surplus == pytest.approx(0.5 * omega**2 * (1 - 0.7**2), rel=1e-6)


def test_the_fuel_that_a_ramp_burns_drives_the_same_ramp():
    history = ramp(3, actuator_lag=0.3)["transient"]
    fuel = history.select("time", "fuel_flow").to_dict(as_series=False)
    result = solve_transient(MACHINE, start=70, fuel=fuel, actuator_lag=0.3)
    driven = result["transient"]
    assert driven["speed"].to_numpy() == pytest.approx(np.interp(driven["time"], (0, 3), (70, 100)), abs=0.02)
    assert summary(result)["surplus_energy"] == pytest.approx(summary(result)["kinetic_energy_rise"], rel=1e-3)


def test_a_fuel_step_goes_from_one_steady_speed_to_another_whatever_the_tolerance():
    low, high = ramp(1e6, start=85, end=95)["transient"]["fuel_flow"][[0, -1]]
    fuel = {"time": [0, 1, 1, 12], "fuel_flow": [low, low, high, high]}
    result = solve_transient(MACHINE, fuel=fuel)
    assert result["transient"]["speed"][[0, -1]].to_list() == pytest.approx([85, 95], abs=0.02)
    assert summary(result)["least_at_time"] == pytest.approx(1, abs=0.01)
    assert_frame_equal(solve_transient(MACHINE, fuel=fuel, tolerance=5e-5)["summary"], result["summary"], rel_tol=0.01)


def test_halving_the_tolerance_changes_no_figure_of_a_ramp(usual):
    assert_frame_equal(ramp(3, tolerance=5e-5)["summary"], usual["summary"], rel_tol=0.01)


def test_a_lagging_bleed_follows_the_analytic_response():
    bleed = ramp(1.5, start=75, end=90, actuator_lag=0.4)["actuators"].filter(pl.col("time") < 1.5)
    time = bleed["time"].to_numpy()
    assert bleed["value"].to_numpy() == pytest.approx(0.15 - 0.1 * (time - 0.4 * (1 - np.exp(-time / 0.4))), abs=1e-6)


def test_a_run_stops_where_it_crosses_the_surge_line():
    result = solve_transient(MACHINE, start=80, fuel={"time": [0, 0.2], "fuel_flow": [0.25, 2.0]})
    history = result["transient"]
    assert history["status"].to_list().index("surge") == history.height - 1 > 0
    assert history[MARGIN][-2:].to_list() == pytest.approx([0, 0], abs=0.05)
    assert summary(result)["outcome"] == "surge"
    assert "stops there" in transient_verdict(result).head[0]


@pytest.mark.parametrize("machine", [engine(1, model="table"), two_spools()])
def test_a_demand_beyond_every_point_surges_at_once_on_the_surge_line(machine):
    row = summary(ramp(0.001, machine, tolerance=1e-2))
    assert (row["outcome"], row["end_time"]) == ("surge", 0)
    assert -0.05 < row["least_surge_margin"] <= 0


@pytest.mark.parametrize("lag", [0, 0.3])
def test_the_fastest_ramp_just_keeps_the_required_margin(lag):
    row = summary(solve_transient(MACHINE, start=70, end=100, min_surge_margin=12, actuator_lag=lag))
    assert 12 <= row["least_surge_margin"] < 12.02


def test_a_margin_that_steady_running_lacks_cannot_be_kept():
    with pytest.raises(GoalError, match="in steady running"):
        solve_transient(MACHINE, start=70, end=100, min_surge_margin=90)


def test_a_deceleration_that_needs_a_brake_says_so():
    machine = engine(model="design-point", bleed=[HANDLING])
    assert "without a brake" in " ".join(transient_verdict(ramp(0.25, machine, start=100, end=80, tolerance=1e-2)))
    assert summary(ramp(0.01, start=100, end=80, tolerance=1e-2))["outcome"] == "no-match"


def test_each_spool_has_its_own_rows():
    result = ramp(5, two_spools(), tolerance=1e-2)
    assert result["transient"]["spool"][:2].to_list() == ["low", "high"]
    assert summary(result)["least_surge_margin"] == result["transient"][MARGIN].min()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 70, "end": 100}, "exactly one"),
        ({"start": 70, "end": 70, "ramp": 1}, "no transient"),
        ({"start": 0.7, "end": 100, "ramp": 1}, "percent"),
        ({"start": 70, "end": 100, "ramp": 0}, "ramp = 0"),
        ({"start": 70, "end": 100, "ramp": 1, "inertia": -1}, "inertia"),
        ({"start": 90, "end": 80, "min_surge_margin": 5}, "above start"),
        ({"fuel": {"time": [0, 2, 1], "fuel_flow": [1, 1, 1]}}, "time must rise"),
        ({"fuel": {"time": [0, 1], "fuel_flow": [900, 900]}}, "check its unit"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        solve_transient(MACHINE, **options)


def test_a_stopped_run_says_whether_a_longer_ramp_would_help():
    assert "try a longer ramp" in transient_verdict(ramp(0.001, tolerance=1e-2)).head[0]
    throttled = engine(
        model="design-point", working_line={"model": "table", "points": {"speed": [70, 100], "exit_flow": [5, 10]}}
    )
    assert "will not help" in transient_verdict(ramp(100, throttled, tolerance=1e-2)).head[0]
