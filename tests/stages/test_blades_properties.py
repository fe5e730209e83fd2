"""The solver's general properties on seeded machines of 1 to 22 blade stages."""

from functools import cache

import pytest

from support import properties
from support.blades import bladed_data, random_data

SEEDS = properties.seeds(4)
pytestmark = pytest.mark.filterwarnings(
    "ignore:The stages miss design.pressure_ratio:stagestack.errors.StagestackWarning"
)


@cache
def solved(seed):
    """Every fourth machine may be a long one."""
    data = random_data(seed, 6 if seed % 4 else 22)
    data["design"]["pressure_ratio"] = 1.02 ** len(data["stage"])  # its design flow may lie beyond choke
    data.setdefault("bleed", [{"name": "port", "after_stage": 1, "fraction": 0.02}])
    return properties.whole_map(data)


@pytest.mark.parametrize("seed", SEEDS)
def test_what_holds_for_other_stages_holds_for_blades(seed):
    properties.check_map(solved(seed))


def test_with_a_perfect_gas_corrected_results_do_not_depend_on_inlet_state():
    properties.corrected_results_do_not_depend_on_inlet_state(solved(1))


def test_a_zero_bleed_or_reset_changes_nothing():
    properties.a_zero_bleed_or_reset_changes_nothing(bladed_data(3))
