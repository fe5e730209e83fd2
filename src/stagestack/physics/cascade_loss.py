"""The losses of a blade row, by cause.

A loss coefficient is the drop of total pressure in the row's frame over the inlet total less static pressure. The
published rules were taken at second hand.
"""

import numpy as np

from stagestack.arrays import Values

REFERENCE_REYNOLDS = 1e6
CRITICAL_REYNOLDS = 2e5


def profile_loss(equivalent_diffusion: Values, velocity_ratio: Values, solidity: Values, exit_cosine: Values) -> Values:
    """Lieblein's wake loss, `2 (theta/c) (solidity / cos b2) (W2/W1)^2`, with Aungier's momentum thickness.

    That is `theta/c = 0.004 (1 + 3.1 (Deq - 1)^2)`, without his eighth-power term, which stands for stall.

    >>> round(profile_loss(1.6, 0.75, 1.0, 0.9), 4)
    0.0106
    """
    return 0.008 * (1 + 3.1 * (equivalent_diffusion - 1) ** 2) * solidity / exit_cosine * velocity_ratio**2


def reynolds_factor(reynolds: Values) -> Values:
    """Koch and Smith's factor on friction: `Re^-0.166` about a chord Reynolds number of 1e6, `Re^-0.5` below 2e5.

    >>> round(float(reynolds_factor(2e5)), 3), round(float(reynolds_factor(5e4)), 3)
    (1.306, 2.613)
    """
    return (REFERENCE_REYNOLDS / reynolds) ** 0.166 * np.maximum(CRITICAL_REYNOLDS / reynolds, 1.0) ** 0.334


def wall_drag(gap: Values, height: Values) -> Values:
    """The drag coefficient of plain turbulent friction (`cf = 0.004`) on both end walls, for a staggered gap.

    It is a third or less of Howell's `0.02 pitch / height`, which also stands for the growth of the end-wall layers.
    """
    return 0.008 * gap / height


def secondary_drag(lift_coefficient: Values) -> Values:
    """Howell's drag coefficient for secondary flow, `0.018 CL^2`."""
    return 0.018 * lift_coefficient**2


def clearance_drag(lift_coefficient: Values, clearance: Values, height: Values) -> Values:
    """Lakshminarayana's drag coefficient for tip leakage, `0.7 CL^2 clearance / height`."""
    return 0.7 * lift_coefficient**2 * clearance / height


def loss_per_drag(solidity: Values, inlet_cosine: Values, mean_cosine: Values) -> Values:
    """What turns a drag coefficient into a loss coefficient: `solidity cos^2 b1 / cos^3 bm`."""
    return solidity * inlet_cosine**2 / mean_cosine**3


def normal_shock_entropy(mach: Values, gamma: Values = 1.4) -> Values:
    """The rise of entropy over R, which is minus the log of the total-pressure ratio; zero up to Mach 1.

    >>> round(float(np.exp(-normal_shock_entropy(1.5))), 4)
    0.9298
    """
    square = np.maximum(mach * mach, 1.0)
    strength = (square - 1) * (2 / (gamma + 1))
    return np.maximum((np.log1p(gamma * strength) + gamma * np.log1p(-strength / square)) / (gamma - 1), 0.0)


def passage_shock_mach(inlet_mach: Values, turning: Values) -> Values:
    """Miller, Lewis and Hartmann's shock strength: the mean of the inlet Mach number and the suction surface's.

    The Prandtl-Meyer expansion through `turning` degrees is taken as a straight line, `Ms = M1 (1 + 0.026 turning)`.
    That is within 3 % from Mach 1.2 to 1.6 and up to 15 degrees, and carries on smoothly into subsonic inflow.

    >>> round(passage_shock_mach(1.3, 10), 2)
    1.47
    """
    return inlet_mach * (1 + 0.013 * turning)
