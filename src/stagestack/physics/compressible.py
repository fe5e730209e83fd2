"""One-dimensional compressible flow about a total state."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, NamedTuple

import numpy as np

from stagestack.arrays import Array, Points, Values, times_exp
from stagestack.physics.gas import Gas

_STEPS = 4000.0


@dataclass(slots=True)
class Stagnation(Generic[Points]):
    """A total state, and the isentropic flow that it can feed.

    Specific heat is held at its value for the total temperature. Speeds are in the frame of that state.
    """

    gas: Gas
    temperature: Points
    pressure: Points
    cp: Values
    gamma: Values
    exponent: Values
    """`cp / R`: along an isentrope, pressure goes as this power of temperature."""
    sonic_speed: Points
    """The speed at Mach 1, m/s."""
    sonic_flux: Points
    """The greatest mass flow through unit area, kg/(s m^2)."""

    @classmethod
    def of(cls, gas: Gas, temperature: Points, pressure: Points) -> Stagnation[Points]:
        """The state at a total temperature and pressure."""
        cp = gas.cp(temperature)
        gamma, exponent = cp / (cp - gas.gas_constant), cp / gas.gas_constant
        cooling = 2.0 / (gamma + 1.0)
        energy = gas.gas_constant * temperature
        speed = np.sqrt(gamma * cooling * energy)
        flux = pressure / energy * cooling ** (exponent - 1.0) * speed
        return cls(gas, temperature, pressure, cp, gamma, exponent, speed, flux)

    def shifted(self, enthalpy: Values, entropy: Values = 0.0) -> Stagnation[Points]:
        """The state after a rise of total enthalpy (J/kg) and entropy (over R), as in a change of frame or a loss."""
        ratio = np.maximum(1.0 + enthalpy / (self.cp * self.temperature), 0.05)
        rise, root = times_exp(ratio**self.exponent, -entropy), np.sqrt(ratio)
        return Stagnation(
            self.gas,
            self.temperature * ratio,
            self.pressure * rise,
            self.cp,
            self.gamma,
            self.exponent,
            self.sonic_speed * root,
            self.sonic_flux * rise / root,
        )

    def speed(self, flux: Values, most: float = 1.0) -> Points:
        """The subsonic speed that carries a mass flow per unit normal area, or else `most` of the sonic flux."""
        share = np.minimum(flux / self.sonic_flux, most)
        root = np.fmin(np.sqrt(1.0 - share), 1.0)
        line = _density_table(*self.gas.gamma_range).take((root * _STEPS).astype(np.intp), axis=1)
        found = line[0] + line[1] * root
        if len(line) > 2:
            found += (line[2] + line[3] * root) * self.gamma
        return self.sonic_speed * share * found

    def cooling(self, speed: Values) -> Points:
        """Static over total temperature at a speed."""
        return np.maximum(1.0 - 0.5 * speed**2 / (self.cp * self.temperature), 0.05)

    def static_temperature(self, speed: Values) -> Points:
        """Static temperature at a speed, K."""
        return self.temperature * self.cooling(speed)

    def static_pressure(self, speed: Values) -> Points:
        """Static pressure at a speed, Pa."""
        return self.pressure * self.cooling(speed) ** self.exponent

    def density(self, speed: Values) -> Points:
        """Static density at a speed, kg/m^3."""
        return self.static_pressure(speed) / (self.gas.gas_constant * self.static_temperature(speed))

    def sound_speed(self, speed: Values) -> Points:
        """The speed of sound in flow at a speed, m/s."""
        return np.sqrt(self.gamma * self.gas.gas_constant * self.static_temperature(speed))


@lru_cache(maxsize=128)
def _density_table(low: float, high: float) -> Array:
    """Sonic over static density against `sqrt(1 - flux / sonic flux)`, in which it is smooth up to Mach 1.

    The steps are even, so that none has to be searched for. Each has a column: the intercept and the slope of a
    straight line. Where gamma varies, from `low` to `high`, two more rows hold what each unit of gamma adds to those.
    """
    knots = np.arange(_STEPS + 2) / _STEPS

    def straight_lines(gamma: float) -> Array:
        speed = np.linspace(1, 0, int(4 * _STEPS) + 1)
        density = ((gamma + 1 - (gamma - 1) * speed**2) / 2) ** (1 / (gamma - 1))
        values = np.interp(knots, np.sqrt(np.maximum(1 - speed * density, 0)), 1 / density)
        slope = np.diff(values) * _STEPS
        return np.array([values[:-1] - slope * knots[:-1], slope])

    table = straight_lines(high)
    if low == high:
        return table
    per_gamma = (table - straight_lines(low)) / (high - low)
    return np.vstack([table - high * per_gamma, per_gamma])


def nozzle_flux_share(pressure_ratio: Points, gamma: Values) -> Points:
    """A convergent nozzle's flow over its choked flow, at a ratio of total to back pressure; zero up to 1."""
    cooling = np.maximum(np.maximum(pressure_ratio, 1.0) ** ((1 - gamma) / gamma), 2 / (gamma + 1))
    return np.sqrt((1 - cooling) * (gamma + 1) / (gamma - 1)) * (cooling * (gamma + 1) / 2) ** (1 / (gamma - 1))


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
