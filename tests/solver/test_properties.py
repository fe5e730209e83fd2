"""What must hold for any machine, tried on seeded random ones of 1 to 22 stages."""

import os
from functools import cache

import numpy as np
import polars as pl
import pytest

from stagestack.analysis.maps import solve_map
from stagestack.analysis.points import solve_points
from stagestack.files.machine_file import load_machine
from stagestack.physics.gas import liquid_water_enthalpy
from support.machines import matched_data

SEEDS = range(int(os.environ.get("STAGESTACK_SEEDS", 12)))
SPEEDS = [10, 25, 50, 70, 85, 100, 115, 130]
STATUSES = {"ok", "stalled", "surge", "choked"}


def random_data(seed):
    rng = np.random.default_rng(seed)
    stages = {0: 1, 1: 22}.get(seed, int(rng.integers(1, 23)))
    data = matched_data(
        stages,
        [["design-point"], ["table"], ["table", "design-point", "design-point"]][seed % 3],
        blade_speed=rng.uniform(150, 340),
        phi=rng.uniform(0.4, 0.62),
        psi=rng.uniform(0.22, 0.45),
        efficiency=rng.uniform(0.8, 0.93),
        swirl=rng.uniform(0, 25),
        surge_criterion=str(rng.choice(["peak-pressure", "first-stall"])),
    )
    if seed % 2:
        del data["gas"]
    return rng, data


@cache
def solved(seed):
    """A random machine with bleeds and vanes, and on some seeds an intercooler and a spray."""
    rng, data = random_data(seed)
    stages = len(data["stage"])
    first, second, third = (int(place) for place in rng.integers(1, stages + 1, 3))
    data["bleed"] = [
        {"name": "port", "after_stage": first, "fraction": {"speed": [50, 90], "value": [rng.uniform(0, 0.25), 0]}},
        {"name": "valve", "after_stage": second, "area": rng.uniform(0, 0.002)},
    ]
    data["vane"] = [
        {"name": "vane", "before_stage": third, "angle": {"speed": [50, 100], "value": [rng.uniform(0, 45), 0]}}
    ]
    if stages > 1 and seed % 4 == 3:
        data["intercooler"] = [{"after_stage": stages - 1, "effectiveness": 0.1, "pressure_loss": 0.02}]
        data["water_injection"] = [{"after_stage": stages // 2, "fraction": 0.004, "temperature": 300}]
    return solve_map(load_machine(data), speeds=SPEEDS, points=25)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_point_has_a_status_and_none_is_a_hole(seed):
    result = solved(seed)
    points, stages = result["points"], result["stages"]
    assert points.height == len(SPEEDS) * 25
    assert set(points["status"]) <= STATUSES
    assert points.null_count().sum_horizontal().item() == 0
    assert stages.null_count().sum_horizontal().item() == 0
    assert np.isfinite(points.select(pl.col(pl.Float64)).to_numpy()).all()
    assert stages["choke_room"].min() > -1e-6
    # The test tables lose pressure in deep stall, so a long stack of them may never fill its nozzle.
    missing = result["working_line"].filter(pl.col("flow").is_null())
    assert set(zip(missing["status"], missing["limit_status"], strict=True)) <= {("unreachable", "no-working-point")}
    assert missing.is_empty() or any(stage.model == "table" for stage in result.machine.stage)


@pytest.mark.parametrize("seed", SEEDS)
def test_flow_never_turns_back_along_a_line(seed):
    result = solved(seed)
    for (speed,), line in result["points"].group_by("speed"):
        assert (np.diff(line["flow"]) >= 0).all()
        assert line["flow"].max() <= result["limits"].filter(speed=speed)["choke_flow"].item()
        assert (np.diff(line.filter(pl.col("status") != "surge")["exit_flow"]) > 0).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_mass_water_energy_and_entropy_balance(seed):
    result = solved(seed)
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


@pytest.mark.parametrize("seed", SEEDS)
def test_a_point_found_by_exit_flow_is_the_point_on_the_map(seed):
    result = solved(seed)
    # At the very peak of a long, fast machine, heating can outrun the fall in flow and repeat an exit flow.
    known = result["points"].filter(pl.col("status") != "surge", pl.col("point") % 25 != 1).gather_every(3)
    found = solve_points(result.machine, speed=known["speed"], exit_flow=known["exit_flow"])["points"]
    for name in ("flow", "pressure_ratio", "temperature_ratio"):
        assert found[name].to_numpy() == pytest.approx(known[name].to_numpy(), rel=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_design_point_is_reproduced(seed):
    _, data = random_data(3 * seed)
    stages = solve_points(load_machine(data), speed=100, flow=data["design"]["flow"])["stages"]
    for name in ("pressure_ratio", "efficiency"):
        assert stages[name].to_list() == pytest.approx([stage[name] for stage in data["stage"]], rel=1e-9)
    assert set(stages["state"]) == {"normal"}


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_with_a_perfect_gas_corrected_results_do_not_depend_on_inlet_state(seed):
    standard = solved(seed)
    hot = solve_map(load_machine(standard.machine, inlet_temperature=400, inlet_pressure=3e4), speeds=SPEEDS, points=25)
    for name in ("flow", "pressure_ratio", "efficiency", "power", "surge_margin_constant_speed"):
        expected = standard["working_line"][name].to_numpy()
        assert hot["working_line"][name].to_numpy() == pytest.approx(expected, rel=1e-4, abs=1e-3, nan_ok=True)
    assert hot["limits"]["choke_flow"].to_numpy() == pytest.approx(
        standard["limits"]["choke_flow"].to_numpy(), rel=1e-8
    )


@pytest.mark.parametrize("seed", SEEDS[2:5])
def test_a_zero_bleed_or_reset_changes_nothing(seed):
    _, data = random_data(seed)
    controls = {
        "bleed": [{"name": "a", "after_stage": 1, "fraction": 0}, {"name": "b", "after_stage": 1, "area": 0}],
        "vane": [{"name": f"v{n}", "before_stage": n + 1, "angle": 0} for n in range(len(data["stage"]))],
    }
    plain, idle = (solve_map(load_machine(keys), speeds=[40, 100], points=8) for keys in (data, data | controls))
    for name in ("flow", "pressure_ratio", "efficiency_with_bleed"):
        assert idle["points"][name].to_numpy() == pytest.approx(plain["points"][name].to_numpy(), rel=1e-7)
