"""A margin of 0.15 is taken as percent, with a warning."""

import warnings

import pytest

import stagestack
from stagestack import StagestackWarning
from support.machines import matched

DAYS = [{"key": "inlet.temperature", "change": "set", "values": [280, 300]}]


def rig():
    return matched(1, bleed=[{"name": "dump", "after_stage": 1, "fraction": 0}])


CALLS = {
    "schedule": lambda margin: stagestack.find_schedule(rig(), min_surge_margin={90: margin}, speeds=[90]),
    "design": lambda margin: stagestack.design_compressor(
        flow=20, pressure_ratio=1.3, rpm=12000, min_surge_margin=margin
    ),
    "study": lambda margin: stagestack.run_study(
        {"machine": rig(), "speeds": [100], "vary": DAYS, "min_surge_margin": margin}
    ),
    "control line": lambda margin: stagestack.solve_map(rig(), speeds=[100], points=2, control_margin=margin),
}


@pytest.mark.parametrize("name", CALLS)
def test_it_is_warned_of_and_the_result_keeps_the_warning(name):
    with pytest.warns(StagestackWarning, match=r"margin = 0\.15 looks like a fraction.*give 15\."):
        result = CALLS[name](0.15)
    assert sum("looks like a fraction" in told for told in result.warnings) == 1


def test_a_transient_warns_of_it():
    with pytest.warns(StagestackWarning, match=r"min_surge_margin = 0\.15"):
        stagestack.solve_transient(matched(3), start=95, end=97, min_surge_margin=0.15, tolerance=1e-2)


@pytest.mark.parametrize("margin", [0, 1, 15])
def test_a_margin_in_percent_draws_none(margin):
    with warnings.catch_warnings(action="error", category=StagestackWarning):
        assert CALLS["control line"](margin).warnings == CALLS["study"](margin).warnings == ()
