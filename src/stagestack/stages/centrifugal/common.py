"""What the inducer, the impeller and the diffuser share."""

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Values
from stagestack.physics.compressible import Stagnation
from stagestack.physics.efficiency import exit_temperature, log_ideal_ratio


def compressed(state: Stagnation[Array], work: Values, entropy: Values = 0.0) -> Stagnation[Array]:
    """`state.shifted`, but with cp(T) followed all the way, as an impeller heats the air by hundreds of kelvin."""
    gas, start = state.gas, state.temperature
    work = np.maximum(work, -chosen.RADIAL_GUARDS[0] * state.cp * start)
    rise = np.exp(log_ideal_ratio(gas, start, work) - entropy)
    return Stagnation.of(gas, exit_temperature(gas, start, work), state.pressure * rise)


def speed_for(state: Stagnation[Array], flux: Values) -> Array:
    """`state.speed`, level over the last 0.1 % of flux: at Mach 1 a rounding of the flux would move it visibly."""
    return state.speed(np.minimum(flux, chosen.RADIAL_GUARDS[1] * state.sonic_flux))


def head(state: Stagnation[Array], speed: Values) -> Array:
    """The entropy over R made by losing all of a stream's dynamic pressure: `ln(p0 / p)`."""
    return state.cp / state.gas.gas_constant * np.log(state.temperature / state.static_temperature(speed))


def entropy_of(loss: Values, state: Stagnation[Array], speed: Values) -> Array:
    """The entropy over R made by dissipating some energy (J/kg) in a stream, at its static temperature."""
    return loss / (state.gas.gas_constant * state.static_temperature(speed))
