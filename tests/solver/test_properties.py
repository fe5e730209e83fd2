"""What must hold for any machine, tried on seeded random ones of 1 to 22 stages."""

from functools import cache

import numpy as np
import pytest

from stagestack.files.machine_file import load_machine
from stagestack.maps.points import solve_points
from support import properties
from support.machines import matched_data

SEEDS = properties.seeds(12)


def random_data(seed):
    rng = np.random.default_rng(seed)
    # Tables are quick. STAGESTACK_SEEDS adds long machines of every kind.
    most = 22 if seed % 3 == 1 or seed >= 12 else 6
    stages = {0: 1, 1: 22, 3: 12}.get(seed, int(rng.integers(1, most + 1)))
    data = matched_data(
        stages,
        [["design-point"], ["table"], ["table", "design-point", "design-point"]][seed % 3],
        blade_speed=rng.uniform(150, 340),
        phi=rng.uniform(0.4, 0.62),
        psi=rng.uniform(0.22, 0.45),
        efficiency=rng.uniform(0.8, 0.93),
        swirl=rng.uniform(0, 25),
        surge_criterion=str(rng.choice(["loading", "peak-pressure", "first-stall"])),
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
    return properties.whole_map(data)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_point_is_solved_and_balances(seed):
    properties.check_map(solved(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_design_point_is_reproduced(seed):
    _, data = random_data(3 * seed)
    stages = solve_points(load_machine(data), speed=100, flow=data["design"]["flow"])["stages"]
    for name in ("pressure_ratio", "efficiency"):
        assert stages[name].to_list() == pytest.approx([stage[name] for stage in data["stage"]], rel=1e-9)
    assert set(stages["state"]) == {"normal"}


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_with_a_perfect_gas_corrected_results_do_not_depend_on_inlet_state(seed):
    properties.corrected_results_do_not_depend_on_inlet_state(solved(seed))


@pytest.mark.parametrize("seed", SEEDS[4:7])
def test_a_zero_bleed_or_reset_changes_nothing(seed):
    properties.a_zero_bleed_or_reset_changes_nothing(random_data(seed)[1])
