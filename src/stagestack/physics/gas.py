"""Ideal gases: dry air with cp(T), air with water vapour, and any perfect gas."""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np

from stagestack.arrays import Array, Like, Points, Values

STANDARD_TEMPERATURE = 288.15
STANDARD_PRESSURE = 101325.0
AIR_GAS_CONSTANT = 287.05
VAPOUR_GAS_CONSTANT = 461.52
VALID_TEMPERATURE = (150.0, 2000.0)
"""Where the cp(T) of air has been checked, K."""

_GRID = np.geomspace(2.0, 20000.0, 9001)


class Gas:
    """An ideal gas, held as tables of cp, enthalpy and entropy against temperature.

    Enthalpy and `exp(s / cp0)` are both nearly linear in temperature, and exactly so in a perfect gas. Linear
    interpolation between shared knots therefore makes each function here the exact inverse of its partner, which keeps
    the energy and entropy balances closed to rounding, with no iteration.
    """

    def __init__(self, gas_constant: float, cp: Array) -> None:
        self.gas_constant = gas_constant
        self._cp = cp
        self._cp0 = float(np.interp(STANDARD_TEMPERATURE, _GRID, cp))
        self._exponent = self._cp0 / gas_constant
        self.perfect = bool(np.ptp(cp) == 0)
        middle = (cp[1:] + cp[:-1]) / 2
        self._enthalpy = cp[0] * _GRID[0] + np.append(0, np.cumsum(middle * np.diff(_GRID)))
        self._ideal = _GRID[0] * np.exp(np.append(0, np.cumsum(middle / self._cp0 * np.diff(np.log(_GRID)))))
        self.enthalpy_range = (float(self.enthalpy(5.0)), float(self.enthalpy(15000.0)))
        gamma = cp / (cp - gas_constant)
        self.gamma_range = (float(np.interp(1200.0, _GRID, gamma)), float(np.interp(288.0, _GRID, gamma)))

    def cp(self, temperature: Values) -> Values:
        """Specific heat, J/(kg K)."""
        return self._cp0 if self.perfect else np.interp(temperature, _GRID, self._cp)

    def gamma(self, temperature: Values) -> Values:
        """Ratio of specific heats."""
        cp = self.cp(temperature)
        return cp / (cp - self.gas_constant)

    def enthalpy(self, temperature: Like) -> Like:
        """Enthalpy above absolute zero, J/kg."""
        return self._cp0 * temperature if self.perfect else np.interp(temperature, _GRID, self._enthalpy)

    def temperature(self, enthalpy: Like) -> Like:
        """The inverse of `enthalpy`."""
        return enthalpy / self._cp0 if self.perfect else np.interp(enthalpy, self._enthalpy, _GRID)

    def log_pressure(self, enthalpy: Like) -> Like:
        """Entropy over R at unit pressure: its change is the log of the pressure ratio along an isentrope."""
        ideal = enthalpy / self._cp0 if self.perfect else np.interp(enthalpy, self._enthalpy, self._ideal)
        return self._exponent * np.log(ideal)

    def isentropic_work(self, temperature: Values, pressure_ratio: Points) -> Points:
        """The enthalpy rise of a loss-free compression, J/kg."""
        start = self.enthalpy(temperature)
        ideal = np.exp((self.log_pressure(start) + np.log(pressure_ratio)) / self._exponent)
        return (self._cp0 * ideal if self.perfect else np.interp(ideal, self._ideal, self._enthalpy)) - start

    def with_water(self, fraction: float) -> Gas:
        """This gas after `fraction` kg of water vapour has joined each kg of it."""
        return _mixture(self, fraction)


def _vibration(temperature: Array, characteristic: float) -> Array:
    """One harmonic oscillator's share of cp / R."""
    half = characteristic / temperature / 2
    return (half / np.sinh(half)) ** 2


_CLIPPED = np.clip(_GRID, 100.0, 3000.0)


def _oxygen(t: Array) -> Array:
    """Its cp / R."""
    return 3.501 + 1.0266 * _vibration(t, 2243.0) + 0.0464 * _vibration(t, 5328.0) + 0.784 * _vibration(t, 11260.0)


def _dioxide(t: Array) -> Array:
    """The cp / R of carbon dioxide."""
    return 3.5 + 2 * _vibration(t, 960.0) + _vibration(t, 1930.0) + _vibration(t, 3380.0)


@cache
def oxygen() -> Gas:
    """Oxygen as an ideal gas."""
    return Gas(259.84, 259.84 * _oxygen(_CLIPPED))


@cache
def carbon_dioxide() -> Gas:
    """Carbon dioxide as an ideal gas."""
    return Gas(188.92, 188.92 * _dioxide(_CLIPPED))


@cache
def dry_air() -> Gas:
    """Dry air, from the rotations and vibrations of nitrogen, oxygen, argon and carbon dioxide."""
    t = _CLIPPED
    nitrogen = 3.5 + 3.066e-6 * t + 4.701e-9 * t**2 - 3.99e-13 * t**3 + 1.01294 * _vibration(t, 3364.0)
    cp = 0.78084 * nitrogen + 0.20946 * _oxygen(t) + 0.00934 * 2.5 + 0.00036 * _dioxide(t)
    return Gas(AIR_GAS_CONSTANT, AIR_GAS_CONSTANT * cp)


@cache
def water_vapour() -> Gas:
    """Steam as an ideal gas."""
    modes = ((0.012436, 833.0), (0.97315, 2289.0), (1.2795, 5009.0), (0.96956, 5982.0), (0.24873, 17800.0))
    cp = np.full_like(_GRID, 4.00632) + sum(weight * _vibration(_CLIPPED, level) for weight, level in modes)
    return Gas(VAPOUR_GAS_CONSTANT, VAPOUR_GAS_CONSTANT * cp)


@lru_cache(maxsize=128)
def perfect_gas(gamma: float, gas_constant: float) -> Gas:
    """A gas of constant specific heat."""
    return Gas(gas_constant, np.full_like(_GRID, gamma * gas_constant / (gamma - 1)))


@lru_cache(maxsize=128)
def _mixture(gas: Gas, water: float) -> Gas:
    if water == 0:
        return gas
    vapour = water_vapour()
    gas_constant = (gas.gas_constant + water * vapour.gas_constant) / (1 + water)
    return Gas(gas_constant, (gas._cp + water * vapour._cp) / (1 + water))


def saturation_pressure(temperature: Like) -> Like:
    """The vapour pressure of liquid water in Pa (Wagner and Pruss's equation), level above the critical point."""
    reduced = np.minimum(temperature / 647.096, 1.0)
    terms = (
        (-7.85951783, 1),
        (1.84408259, 1.5),
        (-11.7866497, 3),
        (22.6807411, 3.5),
        (-15.9618719, 4),
        (1.80122502, 7.5),
    )
    return 22.064e6 * np.exp(sum(factor * (1 - reduced) ** power for factor, power in terms) / reduced)


def liquid_water_enthalpy(temperature: Like) -> Like:
    """The enthalpy of liquid water, J/kg, on the same scale as `water_vapour().enthalpy`."""
    return water_vapour().enthalpy(298.15) - 2.4425e6 + 4182.0 * (temperature - 298.15)


def air_viscosity(temperature: Like) -> Like:
    """Sutherland's law for air, Pa s."""
    return 1.458e-6 * temperature * np.sqrt(temperature) / (temperature + 110.4)


def corrected_flow(mass_flow: Points, temperature: Values, pressure: Values) -> Points:
    """A mass flow referred to 288.15 K and 101325 Pa."""
    return mass_flow * np.sqrt(temperature / STANDARD_TEMPERATURE) * (STANDARD_PRESSURE / pressure)
