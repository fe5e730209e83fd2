"""The static state of a stream, for hand calculations."""

from typing import NamedTuple

from stagestack.arrays import Values
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import Gas


class StaticState(NamedTuple):
    """What an observer who moves with the flow would measure, in SI units."""

    temperature: Values
    pressure: Values
    density: Values
    sound_speed: Values


def static_state(gas: Gas, temperature: Values, pressure: Values, velocity: Values) -> StaticState:
    """The static state at a velocity, from total temperature and pressure."""
    total = Stagnation.of(gas, temperature, pressure)
    return StaticState(
        total.static_temperature(velocity),
        total.static_pressure(velocity),
        total.density(velocity),
        total.sound_speed(velocity),
    )
