"""How a blade stage responds to its geometry, and what its `rows` table says."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from stagestack.files.machine_file import load_machine
from stagestack.maps.points import solve_points
from stagestack.maps.solve import solve_map
from stagestack.physics.cascade import naca65_camber
from support.blades import bladed_data, guide_vanes


def line(data, speed=100, **adjustments):
    """A speed line's limits, with its best efficiency."""
    result = solve_map(load_machine(data, **adjustments), speeds=[speed], points=30)
    return result["limits"].row(0, named=True) | {"efficiency": result["points"]["efficiency"].max()}


@cache
def with_rows(**rows):
    return line(bladed_data(rows=rows))


def design_point(data, share=1.0):
    return solve_points(load_machine(data), speed=100, flow=share * data["design"]["flow"])


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        ({"solidity": 1.6}, {"solidity": 0.9}),
        ({"aspect_ratio": 1.0}, {"aspect_ratio": 3.0}),
        ({"clearance": 0.0003}, {"clearance": 0.003}),
    ],
)
def test_sparse_slender_or_loose_blades_stall_sooner_and_lower(better, worse):
    better, worse = with_rows(**better), with_rows(**worse)
    for limit in ("stall_onset", "surge"):
        assert worse[f"{limit}_flow"] > 1.03 * better[f"{limit}_flow"]
        assert worse[f"{limit}_pressure_ratio"] < better[f"{limit}_pressure_ratio"]


def test_a_wider_gap_costs_efficiency():
    assert with_rows(clearance=0.003)["efficiency"] < with_rows(clearance=0.0003)["efficiency"] - 0.01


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
