"""How a blade stage responds to its geometry, and what its `rows` table says."""

import tomllib
from functools import cache

import numpy as np
import polars as pl
import pytest

from stagestack.files.examples import DATA
from stagestack.files.machine_file import load_machine
from stagestack.maps.points import solve_points
from stagestack.maps.solve import solve_map
from stagestack.physics.cascade import naca65_camber
from support.blades import bladed_data, guide_vanes


def line(data, speed=100, **adjustments):
    """A speed line's limits, with its best efficiency and its margin."""
    result = solve_map(load_machine(data, **adjustments), speeds=[speed], points=30)
    return result["limits"].row(0, named=True) | {
        "efficiency": result["points"]["efficiency"].max(),
        "margin": result["working_line"]["surge_margin_constant_speed"].item(),
    }


@cache
def with_rows(**rows):
    return line(bladed_data(rows=rows))


def design_point(data, share=1.0):
    return solve_points(load_machine(data), speed=100, flow=share * data["design"]["flow"])


def test_sparse_blades_stall_sooner_and_lower():
    better, worse = with_rows(solidity=1.6), with_rows(solidity=0.7)
    assert worse["surge_flow"] > better["surge_flow"]
    assert worse["surge_pressure_ratio"] < better["surge_pressure_ratio"]


def test_a_wider_gap_costs_margin():
    better, worse = with_rows(clearance=0.0003), with_rows(clearance=0.003)
    assert worse["surge_flow"] > better["surge_flow"]
    assert worse["surge_pressure_ratio"] < better["surge_pressure_ratio"]
    assert worse["margin"] < better["margin"]


@pytest.mark.xfail(raises=AssertionError, strict=True, reason="they move by 1.4 % and 2.2 points")
def test_a_gap_ten_times_as_wide_costs_2_percent_of_surge_flow_and_3_points_of_margin():
    better, worse = with_rows(clearance=0.0003), with_rows(clearance=0.003)
    assert worse["surge_flow"] > 1.02 * better["surge_flow"] and worse["margin"] < better["margin"] - 3


@cache
def nasa(stage, row="rotor", **changes):
    path = {35: "nasa-stage-35/nasa-stage-35.toml", 52: "validation/nasa-stage-52/blades.toml"}[stage]
    data = tomllib.loads((DATA / path).read_text("utf-8"))
    data.pop("measured", None)
    data["stage"][0][row] |= changes
    return line(data)


def test_fewer_stator_blades_cost_margin():
    whole, fewer, third = (nasa(35, "stator", blades=count)["margin"] for count in (46, 34, 15))
    assert whole > fewer + 1 > third + 5


@pytest.mark.parametrize("stage", [35, 52])
def test_a_damper_costs_under_four_points_and_does_not_delay_stall(stage):
    plain, damped = nasa(stage), nasa(stage, damper=0.55)
    assert 0.01 < plain["efficiency"] - damped["efficiency"] < 0.04
    assert damped["stall_onset_flow"] >= plain["stall_onset_flow"]


def test_a_dampers_cost_goes_with_its_thickness():
    thin, thick = (
        nasa(52)["efficiency"] - nasa(52, damper=0.55, damper_thickness=t)["efficiency"] for t in (1e-3, 2e-3)
    )
    assert thick == pytest.approx(2 * thin, rel=0.05)


def test_a_stator_stalls():
    """At 25 degrees more incidence, by opening it, both its deviation and its loss have grown."""
    data = bladed_data(2, vane=[{"name": "s1", "before_stage": 2, "angle": 0}])
    stators = []
    for angle in (0, -25):
        data["vane"][0]["angle"] = angle
        stators.append(design_point(data, 0.9)["rows"].row(1, named=True))
    assert stators[1]["incidence"] == pytest.approx(stators[0]["incidence"] + 25)
    assert stators[1]["deviation"] > stators[0]["deviation"] + 4
    assert stators[1]["loss"] > 2 * stators[0]["loss"]


def weakened(data, stage):
    for row in ("rotor", "stator"):
        data["stage"][stage][row]["inlet_angle"] -= 6
    return line(data)


def test_a_weak_stage_is_held_up_by_those_behind_it_but_the_last_is_not():
    sound = line(bladed_data(6, blade_speed=120))
    front, rear = (weakened(bladed_data(6, blade_speed=120), stage) for stage in (1, -1))
    assert (front["stall_stage"], rear["stall_stage"]) == (2, 6)
    assert rear["margin"] < front["margin"] < sound["margin"] - 2
    assert front["surge_flow"] < 0.98 * front["stall_onset_flow"]
    assert rear["surge_flow"] == pytest.approx(rear["stall_onset_flow"], rel=1e-6)


def test_a_round_nose_loses_less_than_a_sharp_one_at_high_incidence_and_more_at_high_mach_number():
    def rotor(profile, blade_speed, share):
        return design_point(bladed_data(1, blade_speed, rows={"profile": profile}), share)["rows"].row(0, named=True)

    assert rotor("c4", 120, 0.85)["loss_incidence"] == 0 < 0.01 < rotor("dca", 120, 0.85)["loss_incidence"]
    assert rotor("c4", 320, 0.9)["loss_profile"] > rotor("dca", 320, 0.9)["loss_profile"] + 0.02


def test_a_rule_that_is_used_beyond_its_sources_mach_numbers_is_named():
    slow, fast = (design_point(bladed_data(1, speed), 0.9)["rows"].row(0, named=True) for speed in (120, 250))
    assert slow["inlet_mach"] < 0.6 < fast["inlet_mach"]
    assert (slow["stretched_rules"], fast["stretched_rules"]) == ("Swan's deviation: Mach number", "")
    rows = solve_points(load_machine("nasa-stage-37"), speed=100, flow=20.4)["rows"]
    assert rows["inlet_mach"][0] > 1.28 and "Miller's shock" in rows["stretched_rules"][0]


def test_moving_the_stall_point_moves_it_by_that_factor_and_leaves_stable_points_alone():
    plain, moved = bladed_data(), bladed_data(correction={"stall": 1.05})
    assert line(moved)["surge_flow"] == pytest.approx(1.05 * line(plain)["surge_flow"], rel=1e-6)
    assert design_point(moved)["points"]["efficiency"].item() == design_point(plain)["points"]["efficiency"].item()


def test_a_turbining_stage_is_not_taken_for_a_stalled_one():
    working = solve_map(load_machine("nasa-two-stage-fan"), speeds=[5, 10, 20], points=2)["working_line"]
    assert working["surge_margin_constant_speed"].to_list() == pytest.approx(
        [working["surge_margin_constant_speed"][2]] * 3, abs=8
    )


def test_the_naca_ten_stages_working_line_is_not_choked_at_part_speed():
    working = solve_map(load_machine("naca-ten-stage"), speeds=[50, 60, 70, 80, 90], points=2)["working_line"]
    assert set(working["status"]) <= {"ok", "stalled"}
    assert working["choke_margin"].min() > 1


def test_a_wider_gap_costs_efficiency():
    assert with_rows(clearance=0.003)["efficiency"] < with_rows(clearance=0.0003)["efficiency"] - 0.01


@pytest.mark.filterwarnings("ignore:The stages do not compress at design.flow")
def test_mach_number_narrows_the_range_and_costs_efficiency():
    slow, fast = (line(bladed_data(blade_speed=350, phi=0.5), speed) for speed in (50, 110))
    assert fast["stall_onset_flow"] / fast["choke_flow"] > slow["stall_onset_flow"] / slow["choke_flow"] + 0.2
    assert fast["efficiency"] < slow["efficiency"] - 0.02


def test_a_low_reynolds_number_costs_efficiency_and_stall_range():
    dense, thin = (line(bladed_data() | {"gas": {}}, inlet_pressure=pressure) for pressure in (1e5, 1e4))
    assert thin["efficiency"] < dense["efficiency"] - 0.02
    assert thin["stall_onset_flow"] > 1.005 * dense["stall_onset_flow"]


def test_a_damper_costs_efficiency_and_flow():
    data = bladed_data(blade_speed=380, phi=0.48)
    plain = line(data)
    data["stage"][0]["rotor"]["damper"] = 0.6
    damped = line(data)
    assert damped["efficiency"] < plain["efficiency"] - 0.01
    assert damped["choke_flow"] < plain["choke_flow"]


@pytest.mark.parametrize(("key", "tight", "wide"), [("throat", 0.38, 0.40), ("throat_area_margin", -0.15, -0.1)])
def test_a_given_throat_sets_the_choke_flow(key, tight, wide):
    data, flows = bladed_data(blade_speed=380, phi=0.45), []
    for value in (tight, wide):
        data["stage"][0]["rotor"][key] = value
        flows.append(line(data)["choke_flow"])
    assert flows[1] / flows[0] == pytest.approx(1.055, abs=0.02)  # the throats differ by 5 to 6 %


@pytest.mark.parametrize("exit_flow", [11.0, 13.0, 17.0])
def test_the_rows_triangles_give_eulers_work_from_stall_into_choke(exit_flow):
    result = solve_points(load_machine("nasa-stage-37"), speed=100, exit_flow=exit_flow)
    rotor = result["rows"].row(0, named=True)
    inlet = rotor["blade_speed"] - rotor["inlet_velocity"] * np.sin(np.radians(rotor["inlet_angle"]))
    outlet = rotor["exit_blade_speed"] - rotor["exit_velocity"] * np.sin(np.radians(rotor["exit_angle"]))
    work = rotor["exit_blade_speed"] * outlet - rotor["blade_speed"] * inlet
    assert work == pytest.approx(result["stages"]["psi"].item() * rotor["blade_speed"] ** 2, rel=1e-9)


def test_the_rows_losses_add_up_to_the_stages():
    data = bladed_data()
    result = design_point(data, 0.9)
    rows, stage = result["rows"], result["stages"].row(0, named=True)
    assert rows.select(pl.sum_horizontal("^loss_.*$")).to_series().to_list() == pytest.approx(rows["loss"].to_list())
    head = 1 - (1 + 0.2 * rows["inlet_mach"] ** 2) ** -3.5
    kept = (1 - rows["loss"] * head).product()
    assert stage["pressure_ratio"] == pytest.approx(kept * stage["temperature_ratio"] ** 3.5, rel=1e-9)


def test_a_correlation_out_of_its_range_is_named():
    assert not design_point(bladed_data())["points"]["extrapolated"].item()
    crowded = design_point(bladed_data(rows={"solidity": 2.3}), 0.9)
    assert crowded["points"]["extrapolated"].item()
    assert set(crowded["rows"]["out_of_range"]) == {"cascade rules: solidity"}
    assert "past stall" in design_point(bladed_data(), 0.6)["rows"]["out_of_range"][0]


def test_a_slow_stage_turbines_at_high_flow():
    data = bladed_data()
    stage = solve_points(load_machine(data), speed=20, flow=0.6 * data["design"]["flow"])["stages"].row(0, named=True)
    assert stage["state"] == "turbining"
    assert stage["temperature_ratio"] < 1


def test_lift_coefficient_and_stagger_stand_for_metal_angles():
    data, half = bladed_data(), naca65_camber(1.0) / 2
    rotor = data["stage"][0]["rotor"]
    rotor.update(inlet_angle=46 + half, exit_angle=46 - half)
    expected = design_point(data)["points"]["pressure_ratio"].item()
    del rotor["inlet_angle"], rotor["exit_angle"]
    rotor.update(lift_coefficient=1.0, stagger=46)
    assert design_point(data)["points"]["pressure_ratio"].item() == pytest.approx(expected)


def test_guide_vanes_deliver_swirl_and_closing_them_lowers_flow_and_pressure():
    igv = guide_vanes(*bladed_data()["stage"][0]["rotor"]["inlet_radius"])
    data = bladed_data(igv=igv, vane=[{"name": "igv", "before_stage": 1, "angle": 0}])
    rows = design_point(data)["rows"]
    assert rows["row"].to_list() == ["igv", "rotor", "stator"]
    assert 8 < rows["exit_angle"][0] < 12
    opened, closed = (line(data, hold={"igv": angle}) for angle in (0, 25))
    for name in ("surge_flow", "choke_flow", "surge_pressure_ratio"):
        assert closed[name] < opened[name]


def test_blockage_grows_through_the_machine():
    """The annulus is drawn for one axial velocity, which growing end-wall layers then exceed."""
    data = bladed_data(4, blade_speed=60)
    grown = design_point(data)["stages"]["phi"]
    for stage in data["stage"]:
        stage["blockage"] = 0.0
    excess = (grown / design_point(data)["stages"]["phi"]).to_numpy()
    assert excess[0] == pytest.approx(1)
    assert (np.diff(excess) > 0).all()


def test_a_correction_of_loss_leaves_the_surge_point_near_stall():
    igv = guide_vanes(*bladed_data()["stage"][0]["rotor"]["inlet_radius"])
    plain, corrected = (line(bladed_data(igv=igv, correction={"loss": factor})) for factor in (1, 0.5))
    assert corrected["efficiency"] > plain["efficiency"] + 0.02
    assert corrected["surge_flow"] == pytest.approx(corrected["stall_onset_flow"], rel=0.04)
