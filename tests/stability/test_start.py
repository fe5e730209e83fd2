"""A spool on its own torques: cranks, starts and run-downs."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from stagestack import InputError, load_machine, load_result, save_machine, solve_map, solve_transient
from stagestack.figures.subjects import load_subjects
from stagestack.maps.margins import MARGIN
from stagestack.report import content
from stagestack.report.blocks import Text
from stagestack.stability.transient_words import transient_verdict
from support.commands import run
from support.engines import GAS_GENERATOR, HANDLING, engine, two_spools

LINE = GAS_GENERATOR | {"light_off": 15, "max_turbine_inlet_temperature": 1000, "drag_torque": 20}
STARTER = {"torque": {"speed": [0, 80], "value": [600, 0]}, "power": "70 kW", "cut_out": 55}


def started(starter=STARTER, line=LINE, **keys):
    return engine(working_line=line, starter=starter, bleed=[HANDLING], **keys)


def summary(result):
    return result["summary"].row(0, named=True)


def omega(history):
    return history["rpm"].to_numpy() * np.pi / 30


@cache
def start(**options):
    return solve_transient(started(), start=0, end=60, min_surge_margin=4, **options)


@cache
def resistance():
    """`c` in `Q = c w^2`, from the steady map of a compressor that blows through a nozzle."""
    point = solve_map(engine(working_line={}), speeds=[4], points=2)["working_line"]
    return point["torque"].item() / omega(point).item() ** 2


def test_a_crank_follows_the_hyperbolic_tangent():
    torque, inertia = 5.0, 2.0
    result = solve_transient(engine(working_line={}, starter={"torque": torque}), start=0, end=50, inertia=inertia)
    time, c = result["transient"]["time"].to_numpy(), resistance()
    expected = np.sqrt(torque / c) * np.tanh(time * np.sqrt(torque * c) / inertia)
    assert omega(result["transient"]) == pytest.approx(expected, rel=0.01)
    assert (summary(result)["outcome"], summary(result)["hung_cause"]) == ("hung", "dry-crank")


def test_a_run_down_follows_the_hyperbola():
    result = solve_transient(engine(working_line={}), start=8, end=0, inertia=2)
    speed, time = omega(result["transient"]), result["transient"]["time"].to_numpy()
    assert speed == pytest.approx(speed[0] / (1 + resistance() * speed[0] * time / 2), rel=0.01)
    assert summary(result)["end_speed"] == 2 and "never quite stop" in transient_verdict(result).head[0]


def test_drag_alone_stops_a_slow_spool_in_its_momentum_over_its_torque():
    result = solve_transient(started(line=LINE | {"drag_torque": 500}), start=3, end=0)
    assert summary(result)["end_time"] == pytest.approx(omega(result["transient"])[0] / 500, rel=0.01)
    assert result["transient"].select("speed", "flow", "status").row(-1) == (0, 0, "at-rest")


@pytest.mark.parametrize("lag", [0, 0.5])
def test_a_start_keeps_its_limits_and_balances_its_energy(lag):
    row, history = summary(start(actuator_lag=lag)), start(actuator_lag=lag)["transient"]
    assert (row["outcome"], row["end_speed"]) == ("completed", 60)
    assert row["surplus_energy"] == pytest.approx(row["kinetic_energy_rise"], rel=1e-3)
    assert row["least_surge_margin"] >= 4 and row["peak_turbine_inlet_temperature"] < 1000.01
    assert row["peak_starter_power"] == pytest.approx(70e3)
    assert history.filter(pl.col("speed") > 55)["starter_power"].max() == 0
    assert history.filter(pl.col("speed") < 15)["fuel_flow"].max() == 0
    lit = history.filter(pl.col("speed") > 15)
    assert ((lit["turbine_inlet_temperature"] > 999.99) | (lit[MARGIN] < 4.01)).all()


def test_halving_the_tolerance_leaves_the_time():
    assert summary(start(tolerance=5e-5))["end_time"] == pytest.approx(summary(start())["end_time"], rel=1e-3)


def test_light_off_moves_the_point_towards_stall():
    before, after = start()["transient"].filter((pl.col("speed") - 15).abs() < 1e-3).rows(named=True)
    assert after["flow"] < before["flow"] and after["pressure_ratio"] > before["pressure_ratio"]
    assert after[MARGIN] < before[MARGIN] - 5


def test_a_weaker_starter_is_slower_and_then_hangs():
    rows = [summary(solve_transient(started({"torque": torque}), start=0, end=60)) for torque in (600, 300, 30, 10)]
    assert rows[0]["end_time"] < rows[1]["end_time"]
    assert [row["hung_cause"] for row in rows] == [None, None, "no-light-off", "no-light-off"]
    assert 15 > rows[2]["end_speed"] > rows[3]["end_speed"] == 0


def test_the_starter_must_stay_in_until_the_self_sustaining_speed():
    sustains = summary(start())["self_sustaining_speed"]
    early, late = (
        solve_transient(started(STARTER | {"cut_out": sustains + off}), start=0, end=60, min_surge_margin=4)
        for off in (-0.5, 0.5)
    )
    assert (summary(early)["hung_cause"], summary(late)["outcome"]) == ("cut-out", "completed")
    assert "the starter cuts out before" in transient_verdict(early).head[0]


@pytest.mark.parametrize(
    ("keys", "margin", "cause"), [({"max_turbine_inlet_temperature": 330}, 1, "temperature"), ({}, 90, "surge-margin")]
)
def test_a_limit_that_allows_too_little_fuel_is_named(keys, margin, cause):
    machine = started({"torque": 150}, LINE | keys)
    assert summary(solve_transient(machine, start=0, end=60, min_surge_margin=margin))["hung_cause"] == cause


def test_a_blocked_engine_hangs_in_stall():
    shut = load_machine("invented-heavy-duty", hold={"front": 0, "rear": 0, "igv": 0})
    assert summary(solve_transient(shut, start=0, end=70, tolerance=1e-2))["hung_cause"] == "stall"


def test_the_starters_speeds_are_the_shafts_own_on_a_cold_day():
    history = solve_transient(load_machine(started(), inlet_temperature=240), start=0, end=30)["transient"]
    assert history.filter(pl.col("fuel_flow") > 0)["rpm"][0] == pytest.approx(0.15 * started().design.rpm)


def test_two_spools_start_together_if_both_begin_at_rest():
    machine = two_spools(working_line=LINE, starter=STARTER)
    with pytest.raises(InputError, match="spool 'high' would turn while the first is at rest"):
        solve_transient(machine, start=0, end=40)
    data = machine.model_dump(exclude_none=True)
    data["spool"][1]["speed"] = {"speed": [0, 100], "value": [0, 100]}
    row = summary(solve_transient(load_machine(data), start=0, end=40, tolerance=1e-2))
    assert row["outcome"] == "completed" and row["surplus_energy"] == pytest.approx(
        row["kinetic_energy_rise"], rel=0.02
    )


def test_a_start_with_no_starter_names_that_cause():
    for options in ({}, {"ramp": 20}):
        with pytest.raises(InputError, match="has no starter"):
            solve_transient(engine(), start=0, end=60, **options)
    said = " ".join(transient_verdict(solve_transient(engine(), start=5, end=60, ramp=1)))
    assert "turned by its starter" in said and "longer ramp" not in said


def test_the_command_stores_and_draws_a_start_and_the_report_gains_it(tmp_path, monkeypatch):
    save_machine(started(), tmp_path / "m.toml")
    files = ["-o", tmp_path / "s.h5", "--figure", tmp_path / "s.svg"]
    told = run("transient", tmp_path / "m.toml", "--start", 0, "--end", 60, *files)
    assert "The start reaches 60 % speed" in told.stdout and "Following the spool" in told.stderr
    assert load_result(tmp_path / "s.h5").machine == started() and "Light-off" in (tmp_path / "s.svg").read_text()
    monkeypatch.setattr(content, "_picture", lambda *_: Text(""))
    monkeypatch.setattr("stagestack.report.analyses.has_own_figure", lambda _: False)
    for sources in (["m.toml"], ["m.toml", "s.h5"]):
        report = content.build_report(load_subjects([tmp_path / name for name in sources]), "si")
        assert [section.title for section in report.sections].count("Start from rest") == 1
