"""Work, pressure ratio and efficiency of an adiabatic compression from a total temperature, in any ideal gas."""

import numpy as np

from stagestack.arrays import Array, Points, Values
from stagestack.physics.gas import Gas

NO_RISE = 1 + 1e-8
"""A pressure ratio up to this is 1, to the precision with which a point is solved."""


def meaningful(efficiency: Values, pressure_ratio: Values) -> Array:
    """An efficiency where work is taken and pressure rises, and otherwise NaN.

    With a rise, the ideal work is positive, so the efficiency has the sign of the work.

    >>> meaningful(np.array([0.9, 1.1, -0.2, 97.9, -49.9]), np.array([2, 2, 1.01, 0.9, 0.9])).tolist()
    [0.9, 1.1, nan, nan, nan]
    """
    return np.where((pressure_ratio <= NO_RISE) | (efficiency <= 0), np.nan, efficiency)


def exit_temperature(gas: Gas, temperature: Values, work: Points) -> Points:
    """Total temperature after some work (J/kg), K."""
    return gas.temperature(gas.enthalpy(temperature) + work)


def log_ideal_ratio(gas: Gas, temperature: Values, work: Points) -> Points:
    """The log of the pressure ratio that some work would give with no loss. Entropy over R is taken from it."""
    start = gas.enthalpy(temperature)
    return gas.log_pressure(start + work) - gas.log_pressure(start)


def isentropic_efficiency(gas: Gas, temperature: Values, pressure_ratio: Values, work: Points) -> Points:
    """Loss-free work over actual work."""
    return gas.isentropic_work(temperature, pressure_ratio) / work


def polytropic_efficiency(gas: Gas, temperature: Values, pressure_ratio: Values, work: Points) -> Points:
    """The efficiency of each small step of the compression, `R ln(PR) / integral of cp dT / T`."""
    return np.log(pressure_ratio) / log_ideal_ratio(gas, temperature, work)


def compression_work(
    gas: Gas, temperature: Values, pressure_ratio: Values, efficiency: Values, *, polytropic: bool = False
) -> Values:
    """The work that a pressure ratio takes at an isentropic or polytropic efficiency, J/kg."""
    if polytropic:
        return gas.isentropic_work(temperature, pressure_ratio ** (1 / efficiency))
    return gas.isentropic_work(temperature, pressure_ratio) / efficiency


def pressure_ratio_from_work(
    gas: Gas, temperature: Values, work: Values, efficiency: Values, *, polytropic: bool = False
) -> Values:
    """The inverse of `compression_work`; in a perfect gas `(1 + eta dT0 / T01)^(gamma / (gamma - 1))`."""
    if polytropic:
        return np.exp(efficiency * log_ideal_ratio(gas, temperature, work))
    return np.exp(log_ideal_ratio(gas, temperature, efficiency * work))


def stage_count(
    gas: Gas,
    temperature: Values,
    pressure_ratio: Values,
    stage_work: Values,
    efficiency: Values,
    *,
    polytropic: bool = False,
) -> Values:
    """How many stages of equal work (J/kg) give a pressure ratio at an overall efficiency; not rounded."""
    return compression_work(gas, temperature, pressure_ratio, efficiency, polytropic=polytropic) / stage_work
