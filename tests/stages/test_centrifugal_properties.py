"""The solver's general properties, and some of their own, on seeded centrifugal and axi-centrifugal machines."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from stagestack.files.machine_file import load_machine
from stagestack.maps.solve import solve_map
from support import properties
from support.centrifugal import random_radial_data

SEEDS = properties.seeds(4)


@cache
def solved(seed):
    """A random machine with a bleed and a vane ahead of the impeller."""
    rng, data = random_radial_data(seed)
    stages = len(data["stage"])
    fraction = {"speed": [50, 90], "value": [rng.uniform(0, 0.25), 0]}
    angle = {"speed": [50, 100], "value": [rng.uniform(0, 45), 0]}
    data["bleed"] = [{"name": "port", "after_stage": max(stages - 1, 1), "fraction": fraction}]
    data["vane"] = [{"name": "vane", "before_stage": stages, "angle": angle}]
    return properties.whole_map(data)


@pytest.mark.parametrize("seed", SEEDS)
def test_what_holds_for_axial_machines_holds_with_an_impeller(seed):
    properties.check_map(solved(seed))


@pytest.mark.parametrize("seed", SEEDS[:2])
def test_a_zero_bleed_or_reset_changes_nothing(seed):
    properties.a_zero_bleed_or_reset_changes_nothing(random_radial_data(seed)[1])


@pytest.mark.parametrize("seed", SEEDS[:4:3])
def test_at_equal_reynolds_number_corrected_results_do_not_depend_on_inlet_state(seed):
    standard = solved(seed)
    # Density times speed over viscosity, by Sutherland's law, is the same at this state.
    pressure = 101325 * (400 / 288.15) ** 2 * (288.15 + 110.4) / (400 + 110.4)
    hot = load_machine(standard.machine, inlet_temperature=400, inlet_pressure=pressure)
    found = solve_map(hot, speeds=properties.SPEEDS, points=2)["working_line"]
    for name in ("flow", "pressure_ratio", "efficiency"):
        assert found[name].to_numpy() == pytest.approx(standard["working_line"][name].to_numpy(), rel=2e-3)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_a_lone_stage_s_surge_line_rises_with_speed_and_is_the_top_of_each_line(seed):
    result = solve_map(load_machine(random_radial_data(seed)[1], surge_criterion="peak-pressure"), speeds=[100])
    limits = result["fine_limits"].filter(pl.col("speed") <= 120)
    assert set(limits["limit_status"]) == {"ok"}
    assert (np.diff(limits["surge_pressure_ratio"]) > 0).all()
    assert (limits["surge_pressure_ratio"] >= limits["stall_onset_pressure_ratio"] * (1 - 1e-6)).all()
    assert 0.7 < result["points"]["efficiency"].max() < 0.9
