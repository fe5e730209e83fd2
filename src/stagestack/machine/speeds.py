"""A machine's speed as users give it: corrected, in percent of design, or the shaft's own, in rpm."""

import math
import re
from collections.abc import Iterable

import numpy as np

from stagestack import units
from stagestack.arrays import Array
from stagestack.errors import InputError
from stagestack.machine.fields import SPEED_RANGE, check_speed
from stagestack.machine.spec import Machine
from stagestack.physics.gas import STANDARD_TEMPERATURE

Speeds = Iterable[float | str]
"""Numbers in percent, or strings such as "3600 rpm"."""


def is_shaft_speed(value: object) -> bool:
    """Whether a speed is written with a unit other than percent."""
    return isinstance(value, str) and bool(re.match(r"\s*[-+]?[\d.]++(?:[eE][-+]?\d+)?+\s*(?:[^\W\d]|1/)", value))


def corrected_speed(value: object, machine: Machine, *, rest: bool = False) -> float:
    """In percent of design. A shaft speed is corrected by the machine's inlet temperature: N / sqrt(T / 288.15 K).

    With `rest` it may be 0.
    """
    try:
        if rest and units.parse(value, "rpm" if is_shaft_speed(value) else "percent") == 0:
            return 0.0
        if not is_shaft_speed(value):
            if (percent := units.parse(value, "percent")) > SPEED_RANGE[1]:
                raise ValueError(
                    f"speed is in percent of design, and must be between {SPEED_RANGE[0]:g} and {SPEED_RANGE[1]:g}; "
                    f'for a shaft speed write "{percent:g} rpm"'
                )
            return check_speed(value)
        theta = machine.inlet.temperature / STANDARD_TEMPERATURE
        speed = 100 * (units.parse(value, "rpm") / machine.design.rpm) / math.sqrt(theta)
        if not SPEED_RANGE[0] <= speed <= SPEED_RANGE[1]:
            raise ValueError(
                f"at {machine.inlet.temperature:g} K that is {speed:.4g} % of the design's {machine.design.rpm:g} rpm, "
                f"and it must be between {SPEED_RANGE[0]:g} and {SPEED_RANGE[1]:g} %"
            )
    except ValueError as error:
        raise InputError(f"speed = {value}: {error}") from error
    return speed


def corrected_speeds(speeds: Speeds | float, machine: Machine, *, rest: bool = False) -> Array:
    """`corrected_speed` for one or several, in the order given."""
    listed = speeds if isinstance(speeds, Iterable) and not isinstance(speeds, str) else [speeds]
    corrected = np.array([corrected_speed(speed, machine, rest=rest) for speed in listed])
    if not corrected.size:
        raise InputError("give at least one speed")
    return corrected
