"""Valves, ganged vanes, spools, coolers, inlet states and working lines, against hand calculations."""

import math

import numpy as np
import polars as pl
import pytest

from stagestack import load_machine, solve_map, solve_points
from stagestack.errors import StagestackWarning
from stagestack.machine.validation import machine_to_data
from support.machines import matched, matched_data

CP = 3.5 * 287.05


def at_design_flow(machine):
    return solve_points(machine, speed=100, flow=machine.design.flow)


def nozzle_flow(area, pressure, temperature, back):
    ratio = max(back / pressure, (2 / 2.4) ** 3.5)
    return area * pressure * math.sqrt(7 / (287.05 * temperature) * (ratio ** (2 / 1.4) - ratio ** (2.4 / 1.4)))


@pytest.mark.parametrize(("stage", "back"), [(1, 101325), (4, 101325), (4, 2e5)])
def test_a_valve_passes_what_a_nozzle_would(stage, back):
    valve = {"name": "valve", "after_stage": stage, "area": "20 cm^2", "back_pressure": back}
    port = at_design_flow(matched(5, bleed=[valve]))["bleeds"].row(0, named=True)
    assert port["mass_flow"] == pytest.approx(nozzle_flow(0.002, port["pressure"], port["temperature"], back))


def test_bleed_is_charged_with_the_work_done_on_it():
    machine = matched(4, bleed=[{"name": "port", "after_stage": 2, "fraction": 0.1}])
    result = at_design_flow(machine)
    point, port = result["points"].row(0, named=True), result["bleeds"].row(0, named=True)
    early, whole = 2 * 0.33 * 260**2, CP * 288.15 * (point["temperature_ratio"] - 1)
    assert port["work_fraction"] == pytest.approx(early / whole)
    assert port["pressure_fraction"] == pytest.approx((port["pressure"] / 101325 - 1) / (point["pressure_ratio"] - 1))
    assert point["power"] == pytest.approx(machine.design.flow * (0.9 * whole + 0.1 * early))
    assert point["efficiency_with_bleed"] == pytest.approx(point["efficiency"] * whole / (whole + early / 9))


def test_schedules_are_straight_between_speeds_and_ganged_vanes_follow():
    vanes = [
        {"name": "igv", "before_stage": 1, "angle": {"speed": [60, 100], "value": [30, 0]}},
        {"name": "s1", "before_stage": 2, "follows": "igv", "ratio": 0.5},
    ]
    machine = matched(2, "table", vane=vanes)

    def values(**hold):
        return solve_map(load_machine(machine, hold=hold), speeds=[40, 80], points=2)["controls"]["value"].to_list()

    assert values() == [30, 15, 15, 7.5]
    assert values(igv=8) == [8, 4, 8, 4]
    assert values(s1=2) == [30, 2, 15, 2]


def test_the_nozzle_stays_as_sized_in_the_design_state():
    machine = matched(5, "table", bleed=[{"name": "port", "after_stage": 2, "fraction": 0.0}])
    shut, bled = (
        solve_map(load_machine(machine, hold={"port": value}), speeds=[40, 100], points=2)["working_line"]
        for value in (0, 0.1)
    )
    assert shut["flow"][1] == pytest.approx(machine.design.flow)
    lines = pl.concat([shut, bled]).select("exit_flow", "pressure_ratio").rows()
    areas = [flow / nozzle_flow(1, 101325, 288.15, 101325 / ratio) for flow, ratio in lines]
    assert areas == pytest.approx([areas[1]] * 4, rel=1e-6)


def test_a_design_pressure_ratio_or_an_exit_flow_places_the_working_line():
    data = matched_data(3, "table")
    flow = data["design"]["flow"]
    placed = solve_map(load_machine(data | {"design": data["design"] | {"pressure_ratio": 2.0}}), speeds=[100])
    assert placed["working_line"].select(pl.col("pressure_ratio") / pl.col("flow")).item() == pytest.approx(2 / flow)
    sized = solve_map(load_machine(data | {"working_line": {"exit_flow": 0.6 * flow}}), speeds=[100])
    assert sized["working_line"]["exit_flow"].item() == pytest.approx(0.6 * flow)


def test_a_table_working_line_is_followed_and_never_extended():
    points = {"flow": [20, 34], "pressure_ratio": [1.3, 2.0]}
    result = solve_map(matched(3, working_line={"model": "table", "points": points}), speeds=[30, 85, 100])
    line = result["working_line"]
    assert line["limit_status"][0] == "no-working-point"
    assert line["status"][0] == "unreachable"
    assert line["pressure_ratio"][1:].to_numpy() == pytest.approx(np.interp(line["flow"][1:], *points.values()))


def test_another_inlet_state_gives_physical_flow_speed_power_and_torque():
    machine = matched(2, inlet={"temperature": "50 degC", "pressure": "0.5 bar"})
    point = at_design_flow(machine)["points"].row(0, named=True)
    theta, delta = 323.15 / 288.15, 5e4 / 101325
    assert point["mass_flow"] == pytest.approx(machine.design.flow * delta / math.sqrt(theta))
    assert point["rpm"] == pytest.approx(machine.design.rpm * math.sqrt(theta))
    assert point["shaft_power"] == pytest.approx(point["mass_flow"] * 2 * 0.33 * 260**2 * theta)
    assert point["torque"] == pytest.approx(point["shaft_power"] / (point["rpm"] * math.pi / 30))
    assert point["power"] == pytest.approx(machine.design.flow * 2 * 0.33 * 260**2)


def test_an_intercooler_takes_its_share_of_heat_and_pressure():
    cooler = {"after_stage": 1, "effectiveness": 0.6, "pressure_loss": 0.03, "coolant_temperature": 280}
    first, second = at_design_flow(matched(2, intercooler=[cooler]))["stages"].rows(named=True)
    hot = 288.15 + 0.33 * 260**2 / CP
    assert second["inlet_temperature"] == pytest.approx(hot - 0.6 * (hot - 280))
    assert second["inlet_pressure"] == pytest.approx(101325 * first["pressure_ratio"] * 0.97)


def test_a_spray_cools_by_its_latent_heat_and_is_flagged_beyond_saturation():
    hot = 288.15 + 3 * 0.33 * 260**2 / CP
    little, much = (
        at_design_flow(matched(4, water_injection=[{"after_stage": 3, "fraction": fraction}]))["stages"]
        for fraction in (0.005, 0.03)
    )
    # Water at 15 degC takes 2466 kJ/kg to evaporate, and its vapour 1.87 kJ/(kg K).
    expected = (CP * hot - 0.005 * (2466e3 - 1870 * 288.15)) / (CP + 0.005 * 1870)
    assert little["inlet_temperature"][3] == pytest.approx(expected, abs=0.02)
    assert (little["extrapolated"][3], much["extrapolated"][3]) == (False, True)


def two_spools(speed, model="design-point"):
    data = matched_data(6, model)
    second = {"name": "HP", "first_stage": 4, "rpm": data["design"]["rpm"], "speed": speed}
    return data, load_machine(data | {"spool": [{"name": "LP", "first_stage": 1}, second]})


def test_two_spools_at_design_are_the_single_shaft_machine():
    data, machine = two_spools(100, "table")
    low, high = solve_map(machine, speeds=[100], points=4)["working_line"].rows(named=True)
    assert (low["spool"], high["spool"]) == ("LP", "HP")
    assert high["overall_pressure_ratio"] == pytest.approx(
        math.prod(s["pressure_ratio"] for s in matched_data(6)["stage"])
    )
    assert high["rpm"] == pytest.approx(data["design"]["rpm"])


def test_each_spool_is_corrected_to_its_own_inlet_along_the_common_working_line():
    data, machine = two_spools({"speed": [40, 100], "value": [70, 100]}, "table")  # which know no Reynolds number
    result = solve_map(machine, speeds=[40, 70, 85], points=6)
    low, high = (result["working_line"].filter(spool=name) for name in ("LP", "HP"))
    assert high["speed"].to_list() == pytest.approx([70, 85, 92.5])
    assert high["flow"].to_numpy() == pytest.approx(low["exit_flow"].to_numpy(), rel=1e-7)
    product = low["pressure_ratio"] * high["pressure_ratio"]
    assert product.to_numpy() == pytest.approx(low["overall_pressure_ratio"].to_numpy(), rel=1e-6)
    assert all("spool" in table.columns for table in result.tables.values())

    # The rear spool's map and margin are those of its stages as a machine of their own.
    heating = 1 + 3 * 0.33 * 260**2 / CP / 288.15
    ratio = math.prod(stage["pressure_ratio"] for stage in matched_data(3)["stage"])
    design = {"rpm": data["design"]["rpm"] / heating**0.5, "flow": data["design"]["flow"] * heating**0.5 / ratio}
    alone = load_machine(data | {"design": design, "stage": data["stage"][3:]})
    points = solve_points(alone, speed=high["speed"], exit_flow=high["exit_flow"])["points"]
    assert points["surge_margin_constant_speed"].to_numpy() == pytest.approx(
        high["surge_margin_constant_speed"].to_numpy(), abs=0.02
    )
    assert result["limits"].filter(spool="HP")["surge_flow"].to_numpy() == pytest.approx(
        solve_map(alone, speeds=[40, 70, 85], points=2)["limits"]["surge_flow"].to_numpy(), rel=2e-4
    )


def test_phi_is_set_against_the_working_point_where_blades_cannot_pass_the_design_flow():
    data = machine_to_data(load_machine("pw-3s1"))
    data["design"] |= {"flow": 3 * data["design"]["flow"], "pressure_ratio": 3 * data["design"]["pressure_ratio"]}
    with pytest.warns(StagestackWarning, match="do not belong together"):
        machine = load_machine(data)
    stages = solve_map(machine, speeds=[100], points=2)["working_stages"]
    assert stages["phi_over_design"].to_list() == pytest.approx([1, 1, 1])
