"""Inlets and margins that no rig had."""

import pytest

from stagestack import InputError, StagestackWarning, load_machine
from stagestack.maps.intervals import margin_interval

FAN = "nasa-two-stage-fan"


def test_a_hot_day_in_bare_fahrenheit_is_named_and_lies_outside_the_evidence():
    with pytest.warns(StagestackWarning, match="104 degF"):
        machine = load_machine(FAN, inlet_temperature=104)
    assert "an inlet at 104 K" in margin_interval(machine, 100).outside[0]


def test_a_day_in_bare_celsius_is_refused_with_the_remedy():
    with pytest.raises(InputError, match='"35 degC"'):
        load_machine(FAN, inlet_temperature=35)


def test_thin_air_and_a_vast_margin_lie_outside_the_evidence():
    assert margin_interval(load_machine(FAN, inlet_pressure=5e3), 100).evidence.tolist() == ["outside"]
    assert margin_interval(load_machine(FAN), 100, [20, 109]).evidence.tolist() == ["within", "outside"]
