"""The losses of a blade row, by cause.

A loss coefficient is the drop of total pressure in the row's frame over the inlet total less static pressure. The
published rules were taken at second hand, except those of Miller, Lewis and Hartmann and of Banjac and others.
"""

import numpy as np

from stagestack import chosen
from stagestack.arrays import Points, Values

CRITICAL_REYNOLDS = 2e5
SHOCK_MACH_RANGE = (1.07, 1.28)
"""The inlet Mach numbers in Miller, Lewis and Hartmann's table."""


def profile_loss(equivalent_diffusion: Values, velocity_ratio: Values, solidity: Values, exit_cosine: Values) -> Values:
    """Lieblein's wake loss, `2 (theta/c) (solidity / cos b2) (W2/W1)^2`, with Aungier's momentum thickness.

    That is `theta/c = 0.004 (1 + 3.1 (Deq - 1)^2 + 0.4 (Deq - 1)^8)`, a fit to cascades from `Deq` = 1 to about 2.2.
    Beyond that its last term levels off smoothly, towards its value at 2.45.

    >>> round(float(profile_loss(1.6, 0.75, 1.0, 0.9)), 4)
    0.0106
    """
    square = (np.minimum(np.maximum(equivalent_diffusion, 1.0), 5.0) - 1.0) ** 2
    eighth, most = (square**2) ** 2, (chosen.WAKE_LEVELLING - 1) ** 8
    thickness = 1.0 + 3.1 * square + 0.4 * most * eighth / np.sqrt(most**2 + eighth**2)
    return 2 * 0.004 * solidity / exit_cosine * thickness * velocity_ratio**2


def bucket(share: Values) -> Values:
    """The rise of Aungier's loss bucket at a share `z` of the incidence range: `z^2`, and straight outside -2 to 1.

    >>> [float(bucket(z)) for z in (-3, -1, 0.5, 2)]
    [8.0, 1.0, 0.25, 3.0]
    """
    inside = np.minimum(np.maximum(share, -2.0), 1.0)
    return inside * (share + share - inside)


def round_nose_loss(mach: Values, thickness_ratio: Values) -> Values:
    """The drag rise of a subsonic section above its critical Mach number, `0.6 (M - 0.8 + 2.5 t/c)^2`.

    >>> [round(float(round_nose_loss(mach, 0.1)), 3) for mach in (0.5, 0.75)]
    [0.0, 0.024]
    """
    critical = chosen.ROUND_NOSE_MACH[0] - chosen.ROUND_NOSE_MACH[1] * thickness_ratio
    return chosen.ROUND_NOSE_DRAG * np.maximum(mach - critical, 0.0) ** 2


def within_limit(loss: Values) -> Values:
    """A row's whole loss coefficient, levelled off smoothly from 0.3 towards 0.6. Aungier cuts it off at 0.5.

    >>> [round(float(within_limit(loss)), 2) for loss in (0.2, 0.5, 5)]
    [0.2, 0.47, 0.6]
    """
    knee = chosen.LOSS_LEVELLING
    below = np.minimum(loss, knee)
    return below + knee * np.tanh((loss - below) / knee)


def reynolds_factor(reynolds: Values) -> Values:
    """Koch and Smith's factor on friction: `Re^-0.166` above a chord Reynolds number of 2e5, and `Re^-0.5` below.

    It is 1 at 2.5e5, where the cascades behind the loss rules were tested. Above 1e6 real blades count as rough, and
    it falls no further.

    >>> [round(float(reynolds_factor(number)), 3) for number in (5e4, 2.5e5, 1e6)]
    [2.075, 1.0, 0.794]
    """
    turbulent = (chosen.CASCADE_REYNOLDS / np.minimum(reynolds, chosen.ROUGH_REYNOLDS)) ** 0.166
    return turbulent * np.maximum(CRITICAL_REYNOLDS / reynolds, 1.0) ** 0.334


def annulus_drag(pitch: Values, height: Values) -> Values:
    """Howell's drag coefficient for the friction of the end walls, `0.02 pitch / height`.

    >>> round(annulus_drag(0.03, 0.06), 3)
    0.01
    """
    return 0.02 * pitch / height


def secondary_drag(lift_coefficient: Values) -> Values:
    """Howell's drag coefficient for secondary flow, `0.018 CL^2`.

    >>> round(secondary_drag(0.8), 4)
    0.0115
    """
    return 0.018 * lift_coefficient**2


def loss_per_drag(solidity: Values, inlet_cosine: Values, mean_cosine: Values) -> Values:
    """What turns a drag coefficient into a loss coefficient: `solidity cos^2 b1 / cos^3 bm`.

    >>> round(loss_per_drag(1.0, 0.6, 0.75), 3)
    0.853
    """
    return solidity * inlet_cosine**2 / mean_cosine**3


def clearance_loss(
    whirl_change: Values, mean_velocity: Values, mean_cosine: Values, gap_over_height: Values, gap_over_chord: Values
) -> Values:
    """Lakshminarayana (1970): `d eta = 0.7 (l psi / cos bm) (1 + 10 sqrt(phi l A / (psi cos bm)))`, as a coefficient.

    `l` is gap over height, `A` the aspect ratio and `psi = 2 dW_theta / U`. The velocities here are over `W1`, and
    the blade speed cancels. It was made for low speeds, and gaps of up to a few percent of height.

    >>> round(float(clearance_loss(0.4, 0.85, 0.7, 0.01, 0.02)), 4)
    0.0157
    """
    leakage = np.sqrt(10**2 / 2 * gap_over_chord * whirl_change * mean_velocity)
    return 2.8 * gap_over_height * whirl_change * (whirl_change + leakage) / mean_cosine


def normal_shock_entropy(mach: Points, gamma: Values = 1.4) -> Points:
    """The rise of entropy over R, which is minus the log of the total-pressure ratio; zero up to Mach 1.

    >>> round(float(np.exp(-normal_shock_entropy(1.5))), 4)
    0.9298
    """
    square = np.maximum(mach * mach, 1.0)
    strength = (square - 1.0) * (2.0 / (gamma + 1.0))
    return np.maximum((np.log1p(gamma * strength) + gamma * np.log1p(-strength / square)) / (gamma - 1.0), 0.0)


def prandtl_meyer_angle(mach: Values) -> Values:
    """The turning in degrees that expands air from Mach 1 to a Mach number.

    >>> round(float(prandtl_meyer_angle(1.5)), 2)
    11.91
    """
    root = np.sqrt(mach * mach - 1.0)
    return np.degrees(6**0.5 * np.arctan(root / 6**0.5) - np.arctan(root))


_MACH = 1 + np.linspace(0, 2, 2001) ** 2
_EXPANSION = prandtl_meyer_angle(_MACH)


def passage_shock_mach(inlet_mach: Points, turning: Values) -> Points:
    """Miller, Lewis and Hartmann (1960): the mean of the inlet Mach number and the suction surface's.

    The surface's follows from a Prandtl-Meyer expansion through `turning` degrees. Below Mach 1 the expansion starts
    from sonic speed and fades to nothing at Mach 0.75, after Banjac and others (2022).

    >>> round(float(passage_shock_mach(1.3, 10)), 2)
    1.47
    """
    supersonic = np.maximum(inlet_mach, 1.0)
    share = np.minimum(np.maximum((inlet_mach - chosen.SHOCK_ONSET_MACH) / (1 - chosen.SHOCK_ONSET_MACH), 0.0), 1.0)
    return (supersonic + np.interp(prandtl_meyer_angle(supersonic) + share * turning, _EXPANSION, _MACH)) * 0.5
