"""The solver's general properties on seeded machines of 1 to 22 blade stages."""

import os
from functools import cache

import pytest
from solver import test_properties as general

from stagestack.analysis.maps import solve_map
from stagestack.files.machine_file import load_machine
from support.blades import bladed_data, random_data

SEEDS = range(int(os.environ.get("STAGESTACK_SEEDS", 4)))


@cache
def solved(seed):
    """Every fourth machine may be a long one."""
    data = random_data(seed, 6 if seed % 4 else 22)
    data["design"]["pressure_ratio"] = 1.02 ** len(data["stage"])  # its design flow may lie beyond choke
    data.setdefault("bleed", [{"name": "port", "after_stage": 1, "fraction": 0.02}])
    return solve_map(load_machine(data), speeds=general.SPEEDS, points=25)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "check",
    [
        general.test_every_point_has_a_status_and_none_is_a_hole,
        general.test_flow_never_turns_back_along_a_line,
        general.test_mass_water_energy_and_entropy_balance,
        general.test_a_point_found_by_exit_flow_is_the_point_on_the_map,
    ],
)
def test_what_holds_for_other_stages_holds_for_blades(check, seed, monkeypatch):
    monkeypatch.setattr(general, "solved", solved)
    check(seed)


def test_with_a_perfect_gas_corrected_results_do_not_depend_on_inlet_state(monkeypatch):
    monkeypatch.setattr(general, "solved", solved)
    general.test_with_a_perfect_gas_corrected_results_do_not_depend_on_inlet_state(1)


def test_a_zero_bleed_or_reset_changes_nothing(monkeypatch):
    monkeypatch.setattr(general, "random_data", lambda seed: (None, bladed_data(3)))
    general.test_a_zero_bleed_or_reset_changes_nothing(0)
