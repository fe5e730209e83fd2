"""The fuel that a burner needs."""

from functools import cache

import numpy as np

from stagestack.arrays import Values
from stagestack.physics.gas import Gas, carbon_dioxide, oxygen, water_vapour

FUEL_TEMPERATURE = 298.15
"""At which heating values are quoted, and at which the fuel is taken to arrive, K."""
KEROSENE_HEATING_VALUE = 43.1e6
"""The lower one, J/kg."""


@cache
def _kerosene_products() -> tuple[tuple[float, Gas], ...]:
    """Kilograms of each gas that one of fuel adds: C12H23 + 17.75 O2 -> 12 CO2 + 11.5 H2O."""
    fuel = 12 * 12.011 + 23 * 1.008
    parts = ((12 * 44.009, carbon_dioxide()), (11.5 * 18.015, water_vapour()), (-17.75 * 31.998, oxygen()))
    return tuple((mass / fuel, gas) for mass, gas in parts)


def fuel_air_ratio(gas: Gas, inlet: Values, outlet: Values, heating_value: Values) -> Values:
    """The fuel that takes a kilogram of gas from one total temperature to another, by complete, lean combustion.

    The burner's energy balance is `f (Q - hp) = h(T4) - h(T3)`, where `hp` warms from 298.15 K to `T4` all that a
    kilogram of fuel adds to the stream. In air that is kerosene's products less the oxygen used, in proportion to the
    heating value for another fuel; in a perfect gas it is a kilogram more of that gas. Dissociation is left out, so the
    ratio is low above about 1800 K.

    >>> from stagestack.physics.gas import dry_air
    >>> round(float(fuel_air_ratio(dry_air(), 700.0, 1400.0, 43.1e6)), 4)
    0.02
    """

    def warming(part: Gas) -> Values:
        return part.enthalpy(outlet) - part.enthalpy(FUEL_TEMPERATURE)

    if gas.perfect:
        taken = warming(gas) / heating_value
    else:
        taken = sum(mass * warming(part) for mass, part in _kerosene_products()) / KEROSENE_HEATING_VALUE
    # The floor keeps the ratio rising at temperatures that no fuel could reach, which are only ever brackets.
    return (gas.enthalpy(outlet) - gas.enthalpy(inlet)) / (heating_value * np.maximum(1 - taken, 0.05))
