"""The known physics of a start, and its tables."""

import numpy as np
import polars as pl
import pytest

from stagestack import load_machine, solve_map, solve_points
from stagestack.maps.startup import solve_startup, spans, start_verdict
from support.machines import matched

E3 = "ge-e3-hpc-design-point"
VANES = {"igv": 20, "s1": 10, "s2": 5}


@pytest.fixture(scope="module")
def fixed():
    return solve_startup(load_machine(E3))


def at(result, speed, column, table="startup"):
    return result[table].filter(pl.col("speed") == speed)[column].to_numpy()


def test_at_low_speed_the_e3s_front_stalls_and_its_rear_runs_far_above_design(fixed):
    for speed in (10, 30, 50):
        share = at(fixed, speed, "phi_over_design")
        assert set(at(fixed, speed, "state")[:3]) == {"stalled"}
        assert share[0] < 0.5 and share[-1] > 1.25
        assert (np.diff(share) > 0).all()
    assert at(fixed, 100, "phi_over_design") == pytest.approx(1, abs=1e-6)
    assert start_verdict(fixed)[0].startswith("The machine does not start")


def test_a_stage_is_stalled_just_below_its_clearing_speed_and_not_just_above(fixed):
    clearing = fixed["clearing"].drop_nulls("clearing_speed")
    assert clearing["stage"].to_list()[:3] == [1, 2, 3]
    around = [speed + step for speed in clearing["clearing_speed"] for step in (-0.2, 0.2)]
    fresh = solve_map(fixed.machine, speeds=around, points=2)
    for stage, speed in clearing.select("stage", "clearing_speed").iter_rows():
        assert [at(fresh, speed + step, "state")[stage - 1] for step in (-0.2, 0.2)] == ["stalled", "normal"]


def test_power_is_torque_times_shaft_speed(fixed):
    table = fixed["startup"]
    assert table.height == 19 * 10
    assert table["power"].to_numpy() == pytest.approx(table["torque"] * table["speed"] / 100 * 12303 * np.pi / 30)


def test_bleed_raises_the_front_stages_flow_coefficient_on_the_working_line(fixed):
    bled = solve_map(load_machine(E3, hold={"stage5": 0.1}), speeds=[70], points=2)
    for speed in (30, 50, 70):
        assert (at(bled, speed, "phi")[:5] > 1.02 * at(fixed, speed, "phi")[:5]).all()


def test_at_fixed_inlet_flow_bleed_lowers_the_flow_coefficient_behind_the_port_only():
    shut, bled = (
        solve_points(load_machine(E3, hold={"stage5": fraction}), speed=60, flow=9.0)["stages"]["phi"].to_numpy()
        for fraction in (0.013, 0.1)
    )
    assert bled[:5] == pytest.approx(shut[:5], rel=1e-12)
    assert (bled[5:] < 0.95 * shut[5:]).all()


def test_closing_the_front_vanes_lowers_flow_and_delays_front_stall(fixed):
    closed = solve_startup(load_machine(E3, hold=VANES))
    for speed in (95, 100):
        assert at(closed, speed, "flow", "working_line") < 0.95 * at(fixed, speed, "flow", "working_line")
    assert (closed["clearing"]["clearing_speed"][:3] < fixed["clearing"]["clearing_speed"][:3] - 2).all()


def test_two_spools_ease_the_mismatch_of_the_same_stages(fixed):
    split = solve_startup(load_machine("two-spool", hold={"handling": 0}))
    assert split.machine.stage == fixed.machine.stage
    # At equal pressure ratio, as the two machines' speeds do not mean the same.
    line = split["working_line"].filter(pl.col("spool") == "lp")
    single = fixed["working_line"]
    spread = pl.col("phi_over_design").max() / pl.col("phi_over_design").min()
    mismatch = fixed["startup"].group_by("speed").agg(spread).sort("speed")["phi_over_design"]
    for speed in (40, 50, 60, 70):
        ratio = line.filter(pl.col("speed") == speed)["overall_pressure_ratio"].item()
        own = split["startup"].filter(pl.col("overall_speed") == speed).select(spread).item()
        assert own < 0.8 * np.interp(ratio, single["pressure_ratio"], mismatch)


@pytest.mark.parametrize("name", ["two-spool", "ge-e3-hpc-scheduled"])
def test_the_bundled_cures_start(name):
    assert start_verdict(solve_map(load_machine(name), speeds=[100], points=2))[0].startswith("The machine starts")


def test_a_working_line_that_covers_only_some_speeds_is_not_called_a_start():
    flow = matched(2).design.flow
    line = {"model": "table", "points": {"speed": [80, 100], "flow": [0.8 * flow, flow]}}
    sentences = start_verdict(solve_startup(matched(2, working_line=line)))
    assert "wherever it has a point" in sentences[0]
    assert sentences[1] == "There is no working point at 10 to 79 % speed."


def test_neighbours_are_joined_into_spans():
    assert spans([1, 2, 3, 7, 9, 10], range(1, 11)) == "1 to 3, 7, 9 to 10"
