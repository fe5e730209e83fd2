"""The ideal indicator diagram of a piston compressor: `p V^n` constant, and no valve or leakage losses."""

import numpy as np
from scipy.special import exprel

from stagestack.arrays import Points, Values


def polytropic_power(pressure: Values, volume_flow: Values, pressure_ratio: Points, index: Values) -> Points:
    """`n / (n - 1) p1 V1 (PR^((n - 1) / n) - 1)` in W, for the volume flow drawn in. An index of 1 is isothermal."""
    log_ratio = np.log(pressure_ratio)
    return pressure * volume_flow * log_ratio * exprel((index - 1) / index * log_ratio)


def delivery_temperature(temperature: Values, pressure_ratio: Values, index: Values) -> Values:
    """The temperature at the end of compression, K."""
    return temperature * pressure_ratio ** ((index - 1) / index)


def volumetric_efficiency(clearance: Values, pressure_ratio: Values, index: Values) -> Values:
    """Volume drawn in over swept volume, `1 - c (PR^(1/n) - 1)`; negative where the cylinder delivers nothing."""
    return 1 - clearance * (pressure_ratio ** (1 / index) - 1)


def stages_for_temperature(temperature: Values, limit: Values, pressure_ratio: Values, index: Values) -> Values:
    """How many equal, perfectly intercooled stages keep delivery at a temperature limit; not rounded."""
    return (index - 1) / index * np.log(pressure_ratio) / np.log(limit / temperature)
