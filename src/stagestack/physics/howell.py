"""Howell's cascade rules, taken at second hand. Angles are in degrees, as in `cascade`, which holds his deviation."""

import numpy as np

from stagestack.arrays import Values
from stagestack.physics.cascade import carter_deviation
from stagestack.physics.cascade_loss import loss_per_drag


def nominal_deflection(exit_angle: Values, solidity: Values) -> Values:
    """From `tan b1 - tan b2 = 1.55 / (1 + 1.5 / solidity)`, a fit for exit angles of 0 to 40 degrees.

    It is 0.8 of the stalling deflection, at which the loss is twice its least.
    """
    return np.degrees(np.arctan(np.tan(np.radians(exit_angle)) + 1.55 / (1 + 1.5 / solidity))) - exit_angle


def nominal_deviation(deflection: Values, exit_angle: Values, solidity: Values) -> Values:
    """The deviation of the circular-arc blade that gives a deflection at zero incidence."""
    per_camber = carter_deviation(1.0, solidity, exit_angle)
    return deflection * per_camber / (1 - per_camber)


def mean_angle(inlet_angle: Values, exit_angle: Values) -> Values:
    """The direction of the vector mean velocity."""
    return np.degrees(np.arctan((np.tan(np.radians(inlet_angle)) + np.tan(np.radians(exit_angle))) / 2))


def drag_coefficient(inlet_angle: Values, exit_angle: Values, solidity: Values, loss: Values) -> Values:
    """On the vector mean velocity, from a loss coefficient on the inlet dynamic head."""
    cosines = np.cos(np.radians(inlet_angle)), np.cos(np.radians(mean_angle(inlet_angle, exit_angle)))
    return loss / loss_per_drag(solidity, *cosines)


def lift_coefficient(inlet_angle: Values, exit_angle: Values, solidity: Values, drag: Values = 0.0) -> Values:
    """`(2 / solidity) cos bm (tan b1 - tan b2) - CD tan bm`."""
    mean = np.radians(mean_angle(inlet_angle, exit_angle))
    turning = np.tan(np.radians(inlet_angle)) - np.tan(np.radians(exit_angle))
    return 2 / solidity * np.cos(mean) * turning - drag * np.tan(mean)
