"""What must hold for any machine, whatever its stage models."""

import os

import numpy as np
import polars as pl
import pytest

from stagestack import load_machine, solve_map, solve_points
from stagestack.physics.gas import liquid_water_enthalpy

SPEEDS = [10, 25, 50, 70, 85, 100, 115, 130]
STATUSES = {"ok", "stalled", "surge", "choked"}


def seeds(usual):
    """More of them if STAGESTACK_SEEDS says so."""
    return range(int(os.environ.get("STAGESTACK_SEEDS", usual)))


def whole_map(data):
    return solve_map(load_machine(data), speeds=SPEEDS, points=25)


def check_map(result):
    """Every check that a `whole_map` must pass."""
    every_point_has_a_status_and_none_is_a_hole(result)
    flow_never_turns_back_along_a_line(result)
    mass_water_energy_and_entropy_balance(result)
    a_point_found_by_exit_flow_is_the_point_on_the_map(result)


def every_point_has_a_status_and_none_is_a_hole(result):
    points, stages = result["points"], result["stages"]
    assert points.height == len(SPEEDS) * 25
    assert set(points["status"]) <= STATUSES
    rises = pl.col("pressure_ratio") > 1 + 1e-8
    for table, driven in ((points, pl.col("power") > 0), (stages, pl.col("temperature_ratio") > 1)):
        assert table.drop("^.*efficiency.*$").null_count().sum_horizontal().item() == 0
        assert table.select((pl.col("efficiency").is_not_null() == (rises & driven)).all()).item()
    assert points.filter(rises).null_count().sum_horizontal().item() == 0
    assert np.isfinite(points.select(pl.col(pl.Float64)).fill_null(0).to_numpy()).all()
    assert stages["choke_room"].min() > -1e-6
    # The test tables lose pressure in deep stall, so a long stack of them may never fill its nozzle.
    missing = result["working_line"].filter(pl.col("flow").is_null())
    assert set(zip(missing["status"], missing["limit_status"], strict=True)) <= {("unreachable", "no-working-point")}
    assert missing.is_empty() or any(stage.model == "table" for stage in result.machine.stage)


def flow_never_turns_back_along_a_line(result):
    for (speed,), line in result["points"].group_by("speed"):
        assert (np.diff(line["flow"]) >= 0).all()
        assert line["flow"].max() <= result["limits"].filter(speed=speed)["choke_flow"].item()
        assert (np.diff(line.filter(pl.col("status") != "surge")["exit_flow"]) > 0).all()


def mass_water_energy_and_entropy_balance(result):
    machine, points, bleeds = result.machine, result["points"], result["bleeds"]
    gas = machine.gas.build(machine.inlet)
    flow = points["mass_flow"].to_numpy()
    temperature, pressure = np.full(len(flow), 288.15), np.full(len(flow), 101325.0)
    net_inflow = flow * gas.enthalpy(temperature) + points["shaft_power"].to_numpy()
    for (number,), stage in result["stages"].group_by("stage", maintain_order=True):
        assert stage["mass_flow"].to_numpy() == pytest.approx(flow, rel=1e-12)
        assert stage["inlet_temperature"].to_numpy() == pytest.approx(temperature, rel=1e-10)
        before, ratio = gas.enthalpy(temperature), stage["pressure_ratio"].to_numpy()
        temperature = temperature * stage["temperature_ratio"].to_numpy()
        pressure = stage["inlet_pressure"].to_numpy() * ratio
        assert (gas.log_pressure(gas.enthalpy(temperature)) - gas.log_pressure(before) - np.log(ratio) > -1e-10).all()
        for _, port in bleeds.filter(after_stage=number).group_by("name"):
            flow = flow - port["mass_flow"].to_numpy()
            net_inflow -= port["mass_flow"].to_numpy() * gas.enthalpy(port["temperature"].to_numpy())
        for cooler in (c for c in machine.intercooler if c.after_stage == number):
            cooled = temperature - cooler.effectiveness * (temperature - 288.15)
            net_inflow -= flow * (gas.enthalpy(temperature) - gas.enthalpy(cooled))
            temperature = cooled
        for spray in (s for s in machine.water_injection if s.after_stage == number):
            net_inflow += spray.fraction * flow * liquid_water_enthalpy(300)
            flow, gas = flow * (1 + spray.fraction), gas.with_water(spray.fraction)
            temperature = result["stages"].filter(stage=number + 1)["inlet_temperature"].to_numpy()
    assert flow * gas.enthalpy(temperature) == pytest.approx(net_inflow, rel=1e-9)
    assert points["pressure_ratio"].to_numpy() == pytest.approx(pressure / 101325, rel=1e-12)
    assert points["exit_flow"].to_numpy() == pytest.approx(
        flow * np.sqrt(temperature / 288.15) * 101325 / pressure, rel=1e-10
    )


def a_point_found_by_exit_flow_is_the_point_on_the_map(result):
    # At the very peak of a long, fast machine, heating can outrun the fall in flow and repeat an exit flow.
    known = result["points"].filter(pl.col("status") != "surge", pl.col("point") % 25 != 1).gather_every(3)
    found = solve_points(result.machine, speed=known["speed"], exit_flow=known["exit_flow"])["points"]
    for name in ("flow", "pressure_ratio", "temperature_ratio"):
        assert found[name].to_numpy() == pytest.approx(known[name].to_numpy(), rel=1e-6)


def corrected_results_do_not_depend_on_inlet_state(standard):
    hot = solve_map(load_machine(standard.machine, inlet_temperature=400, inlet_pressure=3e4), speeds=SPEEDS, points=25)
    for name in ("flow", "pressure_ratio", "efficiency", "power", "surge_margin_constant_speed"):
        expected = standard["working_line"][name].to_numpy()
        assert hot["working_line"][name].to_numpy() == pytest.approx(expected, rel=1e-4, abs=1e-3, nan_ok=True)
    assert hot["limits"]["choke_flow"].to_numpy() == pytest.approx(
        standard["limits"]["choke_flow"].to_numpy(), rel=1e-8
    )


def a_zero_bleed_or_reset_changes_nothing(data):
    closing_later = {"speed": [100, 140], "value": [0, 5]}  # a vane that never moves is not even looked at
    controls = {
        "bleed": [{"name": "a", "after_stage": 1, "fraction": 0}, {"name": "b", "after_stage": 1, "area": 0}],
        "vane": [{"name": f"v{n}", "before_stage": n + 1, "angle": closing_later} for n in range(len(data["stage"]))],
    }
    plain, idle = (solve_map(load_machine(keys), speeds=[40, 100], points=8) for keys in (data, data | controls))
    for name in ("flow", "pressure_ratio", "efficiency_with_bleed"):
        assert idle["points"][name].to_numpy() == pytest.approx(plain["points"][name].to_numpy(), rel=1e-7, nan_ok=True)
