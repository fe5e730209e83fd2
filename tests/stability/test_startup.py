"""The known physics of a start, and its tables."""

import numpy as np
import polars as pl
import pytest

from stagestack import load_machine, solve_points
from stagestack.findings.verdicts import start_verdict
from stagestack.maps.tabulate import point_tables
from stagestack.results.text import spans
from stagestack.solver.operation import by_spool, operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import size_working_line
from stagestack.stability.startup import solve_startup
from support.machines import matched

E3 = "ge-e3-hpc-design-point"
VANES = {"igv": 20, "s1": 10, "s2": 5}


@pytest.fixture(scope="module")
def fixed():
    return solve_startup(load_machine(E3))


def working_line(machine, speeds):
    compressor = size(machine)
    return operate(compressor, size_working_line(compressor), compressor.conditions(speeds))


def working_stages(machine, speeds, column):
    """A column of the stages on the working line, by speed and stage."""
    stages = point_tables(working_line(machine, speeds), np.arange(len(speeds)))["stages"]
    return stages[column].to_numpy().reshape(len(speeds), -1)


def at(result, speed, column, table="startup"):
    return result[table].filter(pl.col("speed") == speed)[column].to_numpy()


def test_at_low_speed_the_e3s_front_stalls_and_its_rear_runs_far_above_design(fixed):
    for speed in (10, 30, 50):
        share = at(fixed, speed, "phi_over_design")
        assert set(at(fixed, speed, "state")[:3]) == {"stalled"}
        assert share[0] < 0.5 and share[-1] > 1.25
        assert (np.diff(share) > 0).all()
    assert at(fixed, 100, "phi_over_design") == pytest.approx(1, abs=1e-6)
    assert start_verdict(fixed).head[0].startswith("The start is blocked")


def test_a_stage_is_stalled_just_below_its_clearing_speed_and_not_just_above(fixed):
    clearing = fixed["clearing"].drop_nulls("clearing_speed")
    assert clearing["stage"].to_list()[:3] == [1, 2, 3]
    around = [speed + step for speed in clearing["clearing_speed"] for step in (-0.2, 0.2)]
    fresh = working_stages(fixed.machine, around, "state").reshape(clearing.height, 2, -1)
    for stage, states in zip(clearing["stage"], fresh, strict=True):
        assert list(states[:, stage - 1]) == ["stalled", "normal"]


def test_power_is_torque_times_shaft_speed(fixed):
    table = fixed["startup"]
    assert table.height == 19 * 10
    assert table["power"].to_numpy() == pytest.approx(table["torque"] * table["speed"] / 100 * 12303 * np.pi / 30)


def test_bleed_raises_the_front_stages_flow_coefficient_on_the_working_line(fixed):
    bled = working_stages(load_machine(E3, hold={"stage5": 0.1}), [30, 50, 70], "phi")
    for speed, phi in zip((30, 50, 70), bled, strict=True):
        assert (phi[:5] > 1.02 * at(fixed, speed, "phi")[:5]).all()


def test_at_fixed_inlet_flow_bleed_lowers_the_flow_coefficient_behind_the_port_only():
    shut, bled = (
        solve_points(load_machine(E3, hold={"stage5": fraction}), speed=60, flow=9.0)["stages"]["phi"].to_numpy()
        for fraction in (0.013, 0.1)
    )
    assert bled[:5] == pytest.approx(shut[:5], rel=1e-12)
    assert (bled[5:] < 0.95 * shut[5:]).all()


def test_closing_the_front_vanes_lowers_flow_and_delays_front_stall(fixed):
    closed = solve_startup(load_machine(E3, hold=VANES))
    for speed in (98, 100):  # lower down the open vanes leave the front stalled, which costs as much flow
        assert at(closed, speed, "flow", "fine_working_line") < 0.95 * at(fixed, speed, "flow", "fine_working_line")
    assert (closed["clearing"]["clearing_speed"][:3] < fixed["clearing"]["clearing_speed"][:3] - 2).all()


def test_two_spools_ease_the_mismatch_of_the_same_stages(fixed):
    machine = load_machine("two-spool", hold={"handling": 0, "stage7": 0.023})
    assert machine.stage == fixed.machine.stage
    speeds = [40, 50, 60, 70]
    ratios, shares = (
        working_line(machine, speeds).state.pressure_ratio,
        working_stages(machine, speeds, "phi_over_design"),
    )
    # At equal pressure ratio, as the two machines' speeds do not mean the same.
    single = fixed["working_line"]
    spread = pl.col("phi_over_design").max() / pl.col("phi_over_design").min()
    mismatch = fixed["startup"].group_by("speed").agg(spread).sort("speed")["phi_over_design"]
    for ratio, own in zip(ratios, shares.max(axis=1) / shares.min(axis=1), strict=True):
        assert own < 0.8 * np.interp(ratio, single["pressure_ratio"], mismatch)


@pytest.mark.parametrize("name", ["two-spool", "ge-e3-hpc-scheduled"])
def test_the_bundled_cures_start(name):
    for spool in by_spool(working_line(load_machine(name), np.arange(10, 101))):
        assert not {"surge", "unreachable"} & set(spool.status())


def test_a_working_line_that_covers_only_some_speeds_is_not_called_a_start():
    flow = matched(2).design.flow
    line = {"model": "table", "points": {"speed": [80, 100], "flow": [0.8 * flow, flow]}}
    sentences = start_verdict(solve_startup(matched(2, working_line=line))).head
    assert "The start is doubtful: there is no working point at 10 to 79 %" in sentences[0]


def test_neighbours_are_joined_into_spans():
    assert spans([1, 2, 3, 7, 9, 10], range(1, 11)) == "1 to 3, 7, 9 to 10"
