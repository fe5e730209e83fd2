"""Inlet guide vanes, after Banjac and others (2014), J. Turbomach. 136, 071011.

Their rules are fits to blade-to-blade computations of NACA 65 sections in axial inflow, not to tests. Angles are in
degrees. `camber` is the exit less the inlet metal angle, and is not negative. `reset` is counted from the setting of
least loss, and is positive in the sense of the camber. Losses are on the inlet dynamic head.
"""

import numpy as np

from stagestack.arrays import Values

RANGE = {"camber": (0.0, 40.0), "solidity": (0.6, 1.8), "reset": (-10.0, 40.0)}
"""What the fits cover, at inlet Mach numbers of 0.2 to 0.5."""
MACH = 0.35
"""The middle of that range, at which the rules are taken."""
SEPARATED_LOSS = 0.5


def reference_inlet_angle(camber: Values, solidity: Values) -> Values:
    """The inlet metal angle of least loss, `(0.025 s - 0.06) camber`.

    >>> round(reference_inlet_angle(20, 1.0), 2)
    -0.7
    """
    return (0.025 * solidity - 0.06) * camber


def reference_deviation(camber: Values, solidity: Values) -> Values:
    """Deviation at that setting, `(a + b s + c M) camber^(d + e s + f M)`, for sections 10 % thick.

    >>> round(reference_deviation(20, 1.0), 2)
    2.82
    """
    factor = 0.293615 - 0.119002 * solidity - 0.172188 * MACH
    return factor * camber ** (1.226289 - 0.2242 * solidity + 0.192262 * MACH)


def reset_deviation(reset: Values, camber: Values, solidity: Values) -> Values:
    """What a reset adds to the deviation. The example is a point of the paper's own plot.

    Above a solidity of about 1 the fit has the flow turn further than the vane. That is not followed here.

    >>> round(float(reset_deviation(20.0, 10, 0.8)), 2)
    0.6
    """
    opening = 0.20545 + 2.9165e-5 * camber**2 + solidity * (0.09036 * solidity - 0.313651)
    closing = 0.272548 + 3.7159e-5 * camber**2 + solidity * (0.126291 * solidity - 0.411102)
    closing = closing + 7.6708e-8 * camber * np.abs(reset) ** 2.630323
    return reset * np.maximum(np.where(reset > 0, closing, opening), 0.0)


def reference_loss(camber: Values, solidity: Values) -> Values:
    """Profile loss at the setting of least loss, `exp(A + B camber + C s + D M) + E s`.

    >>> round(float(reference_loss(20, 1.0)), 4)
    0.0138
    """
    return np.exp(-10.75333 + 0.0720483 * camber + 1.481823 * solidity + 4.076325 * MACH) + 0.0121276 * solidity


def reset_loss(reset: Values, camber: Values, solidity: Values) -> Values:
    """What a reset adds to the loss as the flow leaves the leading edge: `0.0002 1.48^R 0.09^s (1 + 0.01 camber)`.

    That grows without bound, and the paper calls its own cap arbitrary. Here it gives way smoothly to the loss of a
    separated blade: `SEPARATED_LOSS` of the kinetic energy normal to it.

    >>> [round(float(reset_loss(reset, 10, 1.0)), 3) for reset in (10, 20, 45)]
    [0.001, 0.027, 0.25]
    """
    onset = 0.0002 * 1.48 ** np.abs(reset) * 0.09**solidity * (1 + 0.01 * camber)
    separated = SEPARATED_LOSS * np.sin(np.radians(reset)) ** 2
    return onset * separated / (onset + separated)
