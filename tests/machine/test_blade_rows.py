"""Blade rows that cannot be built are refused, with the key and the reason."""

import pytest

from stagestack.errors import InputError
from stagestack.files.machine_file import load_machine
from support.blades import bladed_data


def with_rotor(**keys):
    data = bladed_data()
    rotor = data["stage"][0]["rotor"] | keys
    data["stage"][0]["rotor"] = {key: value for key, value in rotor.items() if value is not None}
    return data


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"blades": 0}, "blades"),
        ({"blades": 30.5}, "blades"),
        ({"blades": 900}, "solidity"),
        ({"profile": "naca"}, "naca65"),
        ({"inlet_radius": 0.2}, "inlet_radius needs two or more sections"),
        ({"inlet_radius": [0.3, 0.2]}, "must rise from hub to tip"),
        ({"inlet_radius": [180, 300]}, "inlet_radius"),
        ({"exit_radius": []}, "exit_radius"),
        ({"inlet_angle": [50, 55, 60]}, "inlet_angle has 3 values, but inlet_radius has 2"),
        ({"inlet_angle": -55}, "positive against rotation"),
        ({"inlet_angle": 95}, "inlet_angle"),
        ({"exit_angle": float("nan")}, "exit_angle"),
        ({"exit_angle": None}, "give inlet_angle and exit_angle"),
        ({"stagger": 40}, "found inlet_angle, exit_angle, stagger"),
        ({"inlet_angle": None, "exit_angle": None, "stagger": 40, "lift_coefficient": 1, "profile": "c4"}, "naca65"),
        ({"chord": -0.05}, "chord"),
        ({"chord": "5 kg/s"}, "chord"),
        ({"chord": float("inf")}, "chord"),
        ({"thickness": 0.08}, "a length, not a ratio"),
        ({"clearance": 0.4}, "quarter of the blade height"),
        ({"damper": 52}, "damper"),
        ({"throat": 0.6, "throat_area_margin": 0.03}, "not both"),
        ({"throat_area_margin": 3.7}, "throat_area_margin"),
        ({"clearence": 0.001}, "clearance"),
    ],
)
def test_a_bad_row_is_refused(keys, message):
    with pytest.raises(InputError, match=message) as error:
        load_machine(with_rotor(**keys))
    assert "rotor" in str(error.value)


def test_sections_take_units():
    rotor = load_machine(with_rotor(chord=["3 in", "80 mm"], inlet_angle="1 rad")).stage[0].rotor
    assert rotor.chord == pytest.approx((0.0762, 0.08))
    assert rotor.inlet_angle == pytest.approx(57.29578)
