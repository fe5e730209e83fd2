"""The map down to rest, against the closed forms that follow from Euler's equation and similarity."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from stagestack import InputError, audit_margin, draw_figure, load_machine, solve_map, solve_points
from support.machines import matched

MODELS = ["table", "design-point", "naca-ten-stage", "nasa-cc3"]
"""The last two are of blades and centrifugal."""


@cache
def machine(name):
    return matched(3, name) if name in MODELS[:2] else load_machine(name)


@cache
def slow(name):
    return solve_map(machine(name), speeds=[0, 3, 6], points=40, min_pressure_ratio=0.9)


@pytest.mark.parametrize("name", MODELS)
def test_a_locked_rotor_does_no_work_and_has_two_square_laws(name):
    locked = slow(name)["points"].filter(speed=0)
    flow, ratio, torque = locked.select("flow", "pressure_ratio", "torque").to_numpy().T
    assert ratio[-1] == pytest.approx(0.9) and (np.diff(flow) > 0).all() and (torque < 0).all()
    assert set(locked["power"]) == set(locked["rpm"]) == {0} and locked["efficiency"].count() == 0
    assert locked["temperature_ratio"].to_numpy() == pytest.approx(1, abs=1e-7)
    for law in (torque / flow**2, (1 - ratio) / flow**2):
        assert law[:6] == pytest.approx(law[0], rel=0.01)
    assert slow(name)["limits"]["limit_status"][0] == "no-surge-point"


@pytest.mark.parametrize("name", MODELS)
def test_windmilling_is_a_ray_on_which_pressure_is_lost(name):
    free = slow(name)["windmilling"]
    assert free["flow"][2] == pytest.approx(2 * free["flow"][1], rel=0.01)
    assert free["pressure_ratio"][2] < free["pressure_ratio"][1] < free["pressure_ratio"][0] == 1
    torque = solve_points(machine(name), speed=6, flow=free["flow"][2] * np.array([0.99, 1.01]))["points"]["torque"]
    assert torque[0] > 0 > torque[1]


@pytest.mark.parametrize("name", MODELS)
def test_slow_lines_collapse_with_the_square_of_speed(name):
    flow = slow(name)["working_line"]["flow"][1] * np.array([0.95, 1.05])
    low, high = (solve_points(machine(name), speed=3 * n, flow=n * flow)["points"] for n in (1, 2))
    assert (high["pressure_ratio"] - 1).to_numpy() == pytest.approx(4 * (low["pressure_ratio"] - 1), rel=0.015)
    assert high["torque"].to_numpy() == pytest.approx(4 * low["torque"], rel=0.015)
    assert high["efficiency"].to_numpy() == pytest.approx(low["efficiency"], rel=0.015)


@pytest.mark.parametrize("name", MODELS)
def test_a_line_compresses_then_stirs_then_turbines_and_entropy_never_falls(name):
    line = slow(name)["points"].filter(speed=6)
    modes = line.select(rises=pl.col("pressure_ratio") > 1, takes=pl.col("torque") > 0).unique(maintain_order=True)
    assert modes.rows() == [(True, True), (False, True), (False, False)]
    stages = slow(name)["stages"]
    entropy = 3.5 * stages["temperature_ratio"].log() - stages["pressure_ratio"].log()
    assert entropy.null_count() == 0 and entropy.min() > -1e-9


def test_margins_do_not_collapse_at_the_lowest_speeds():
    line = solve_map(load_machine("pw-3s1"), speeds=[2, 5, 10, 25], points=2)["working_line"]
    assert np.ptp(line["surge_margin_constant_speed"].to_numpy()) < 1 and line["extrapolated"][:3].all()


def test_a_stage_tends_to_the_pressure_rise_of_full_span_stall_at_shut_off():
    for name in ("naca-ten-stage", "pw-3s1"):
        first = solve_points(load_machine(name), speed=30, flow=1e-3)["stages"].row(0, named=True)
        assert first["psi_isentropic"] == pytest.approx(0.11, abs=0.005)


def test_the_torque_figure_has_the_locked_rotor_and_the_windmilling_line():
    upper = draw_figure(slow("table"), kind="torque").axes[0]
    drawn = {line.get_label(): line.get_xydata() for line in upper.lines}
    assert drawn["Locked rotor"] == pytest.approx(slow("table")["points"].filter(speed=0)["flow", "torque"].to_numpy())
    assert drawn["Windmilling: no torque"][:, 0].tolist() == slow("table")["windmilling"]["flow"].to_list()


def test_an_analysis_of_margins_refuses_a_rotor_at_rest():
    with pytest.raises(InputError, match="between 2 and 150"):
        audit_margin(machine("table"), speeds=[0])
