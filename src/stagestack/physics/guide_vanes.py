"""Inlet guide vanes, after Banjac and others (2014), J. Turbomach. 136, 071011, and the loss of resetting any vanes.

Their rules are fits to blade-to-blade computations in axial inflow, not to tests. Angles are in degrees. `camber` is
the exit less the inlet metal angle, and is not negative. `reset` is counted from the setting of least loss, and is
positive in the sense of the camber. Losses are on the inlet dynamic head. Their terms for a change of axial velocity
and for secondary flow are left out.
"""

import numpy as np

from stagestack import chosen
from stagestack.arrays import Values

RANGE = {"camber": (0.0, 40.0), "solidity": (0.6, 1.8), "reset": (-10.0, 40.0), "mach": (0.2, 0.5)}
"""What the fits cover."""
RESET_RANGE = {"solidity": (0.8, 1.8)}
"""The deviation of a reset covers less, and was computed at Mach 0.2 alone."""
_DEVIATION = {
    True: (0.293615, -0.119002, -0.172188, 1.226289, -0.224200, 0.192262),
    False: (0.401695, -0.081487, -0.408090, 1.101494, -0.244558, 0.440575),
}
_LOSS = {
    True: (-10.75333, 0.0720483, 1.481823, 4.076325, 0.0121276),
    False: (-7.83636, 0.0380755, 1.186934, 1.41946, 0.00951139),
}
"""For the NACA 65 mean line, and for a circular arc, which the other families take."""


def reference_inlet_angle(camber: Values, solidity: Values) -> Values:
    """The inlet metal angle of least loss, `(0.025 s - 0.06) camber`.

    >>> round(reference_inlet_angle(20, 1.0), 2)
    -0.7
    """
    return (0.025 * solidity - 0.06) * camber


def reference_deviation(
    camber: Values, solidity: Values, mach: Values, thickness_ratio: Values, profile: str = "naca65"
) -> Values:
    """Deviation at that setting, `(a + b s + c M) camber^(d + e s + f M)`, and more for sections under 10 % thick.

    >>> [round(reference_deviation(20, 1.0, 0.35, thickness), 2) for thickness in (0.1, 0.06)]
    [2.82, 3.14]
    """
    a, b, c, d, e, f = _DEVIATION[profile == "naca65"]
    thinness = (3 + 9.44 * solidity) * (0.1 - thickness_ratio) * camber / 40 * (2 * mach + 0.6)
    return (a + b * solidity + c * mach) * camber ** (d + e * solidity + f * mach) + thinness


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


def reference_loss(
    camber: Values, solidity: Values, mach: Values, thickness_ratio: Values, profile: str = "naca65"
) -> Values:
    """Profile loss at the setting of least loss, `exp(A + B camber + C s + D M) + E s`, and less for thin sections.

    >>> [round(float(reference_loss(20, 1.0, 0.35, thickness)), 4) for thickness in (0.1, 0.06)]
    [0.0138, 0.0116]
    """
    a, b, c, d, e = _LOSS[profile == "naca65"]
    thinness = (0.0429 - 0.0704 * solidity) * (0.1 - thickness_ratio) * (6.7 * mach - 0.34)
    return np.maximum(np.exp(a + b * camber + c * solidity + d * mach) + e * solidity + thinness, 0.0)


def reset_loss(reset: Values) -> Values:
    """What any vanes lose by a reset, either way: the kinetic energy normal to them, once the flow leaves their noses.

    This stands in for the paper's own rule, which rests partly on judgement and has an arbitrary cap.

    >>> [round(float(reset_loss(reset)), 3) for reset in (5, -14, 45)]
    [0.001, 0.029, 0.456]
    """
    square = reset * reset
    return np.sin(np.radians(reset)) ** 2 * square / (square + chosen.SEPARATION_RESET**2)
