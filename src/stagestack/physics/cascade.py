"""How a two-dimensional cascade turns and diffuses the flow.

Angles are in degrees from the axis, positive in the row's own frame, so that a compressor row's angle falls from inlet
to exit. Camber is the inlet metal angle less the exit one. Lieblein's rules are Aungier's (2003) fits to the charts of
NASA SP-36, and were taken at second hand, as were the others.
"""

import numpy as np

from stagestack import chosen
from stagestack.arrays import Points, Values

SHAPE_FACTOR = {"naca65": 1.0, "c4": 1.1, "dca": 0.7, "mca": 0.7, "cda": 1.0}
"""Lieblein's thickness-distribution factor. The last two take that of the nearest family that he tested."""

ROUND_NOSED = ("naca65", "c4", "cda")
"""The subsonic families. The circular arcs of transonic blades have sharp noses."""

SWAN_LEAST_MACH = 0.6

LIEBLEIN_RANGE = {"solidity": (0.4, 2.0), "inlet angle": (0.0, 70.0), "thickness ratio": (0.02, 0.12)}
"""What the cascade tests behind the incidence and deviation rules cover."""


def naca65_camber(lift_coefficient: Values) -> Values:
    """The camber of the circular arc that is equivalent to a NACA 65 mean line: `tan(camber / 4) = 0.1103 CL0`.

    >>> round(float(naca65_camber(1.2)), 1)
    30.2
    """
    return 4 * np.degrees(np.arctan(0.1103 * lift_coefficient))


def lieblein_incidence(
    inlet_angle: Values, camber: Points, solidity: Values, thickness_ratio: Values, profile: str = "naca65"
) -> Points:
    """Minimum-loss incidence at low speed, `Ksh Kt i0 + n camber`, for an inlet flow angle in `LIEBLEIN_RANGE`.

    >>> round(float(lieblein_incidence(50, 25, 1.0, 0.1)), 1)
    -0.6
    """
    angle, solidity = np.clip(inlet_angle, 0, 75), np.minimum(solidity, 2.5)
    uncambered = angle ** (0.914 + solidity**3 / 160) / (5 + 46 * np.exp(-2.3 * solidity))
    uncambered = uncambered - 0.1 * solidity**3 * np.exp((np.minimum(angle, 70) - 70) / 4)
    slope = 0.025 * solidity - 0.06 - (angle / 90) ** (1 + 1.2 * solidity) / (1.5 + 0.43 * solidity)
    thickness = (10 * thickness_ratio) ** (0.28 / (0.1 + thickness_ratio**0.3))
    return SHAPE_FACTOR[profile] * thickness * uncambered + slope * camber


def minimum_loss_angle(
    metal_angle: Values, camber: Values, solidity: Values, thickness_ratio: Values, profile: str = "naca65"
) -> Values:
    """The inlet flow angle at which a blade of this inlet metal angle meets Lieblein's incidence."""
    angle = metal_angle
    for _ in range(12):
        wanted = metal_angle + lieblein_incidence(angle, camber, solidity, thickness_ratio, profile)
        angle = angle + 0.7 * (wanted - angle)
    return angle


def carter_deviation(camber: Values, solidity: Values, exit_angle: Values, camber_position: Values = 0.5) -> Values:
    """Carter's rule with Howell's coefficient: `(0.23 (2a)^2 + exit_angle / 500) camber / sqrt(solidity)`.

    `camber_position` is `a`, the place of greatest camber as a fraction of chord.

    >>> round(float(carter_deviation(30, 1.0, 20)), 1)
    8.1
    """
    return (0.92 * camber_position**2 + exit_angle / 500) * camber / np.sqrt(solidity)


def lieblein_deviation(
    inlet_angle: Values, camber: Points, solidity: Values, thickness_ratio: Values, profile: str = "naca65"
) -> Points:
    """Deviation at minimum-loss incidence and low speed, `Ksh Kt d0 + m camber / solidity^b`, for an inlet flow angle.

    The slope `m` is that of NACA 65 mean lines for that family, and of circular arcs for the rest.

    >>> round(float(lieblein_deviation(50, 25, 1.0, 0.1)), 1)
    7.2
    """
    angle, solidity = np.clip(inlet_angle, 0, 75), np.minimum(solidity, 2.5)
    x = angle / 100
    uncambered = solidity * x + (0.74 * solidity**1.9 + 3 * solidity) * (angle / 90) ** (1.67 + 1.09 * solidity)
    thickness = 6.25 * thickness_ratio + 37.5 * thickness_ratio**2
    arc = 0.249 + x * (0.074 + x * (-0.132 + 0.316 * x))
    slope = 0.17 + x * (-0.0333 + 0.333 * x) if profile == "naca65" else arc
    exponent = 0.9625 - x * (0.17 + 0.85 * x * x)
    return SHAPE_FACTOR[profile] * thickness * uncambered + slope * camber / solidity**exponent


def deviation_slope(inlet_angle: Values, solidity: Values) -> Values:
    """Lieblein's rise of deviation with incidence near minimum loss, `(1 + (s + s^4 / 4)(b1 / 53)^2.5) / exp(3.1 s)`.

    >>> round(float(deviation_slope(53, 1.0)), 3)
    0.101
    """
    angle, solidity = np.clip(inlet_angle, 0, 75), np.minimum(solidity, 2.5)
    return (1 + (solidity + 0.25 * solidity**4) * (angle / 53) ** 2.5) / np.exp(3.1 * solidity)


def axial_velocity_deviation(axial_velocity_ratio: Values) -> Values:
    """Aungier's `10 (1 - Wm2 / Wm1)`: a stream that slows is turned less. It is held level beyond a ratio of 1.5.

    >>> round(float(axial_velocity_deviation(0.85)), 2)
    1.5
    """
    return 10.0 * (1.0 - np.minimum(axial_velocity_ratio, chosen.MOST_AXIAL_RATIO))


def swan_deviation(inlet_mach: Values, excess_diffusion: Values) -> Values:
    """Swan (1961): the rise of deviation towards stall, `(6.40 - 9.45 (M1 - 0.6)) (Deq - Deq*)`.

    It was made for Mach numbers over 0.6, and is held level below that, above 1.4, and beyond an excess of 1.5.

    >>> round(float(swan_deviation(0.8, 0.5)), 3)
    2.255
    """
    mach = np.minimum(np.maximum(inlet_mach, SWAN_LEAST_MACH), chosen.MOST_SWAN[0])
    return (12.07 - 9.45 * mach) * np.minimum(excess_diffusion, chosen.MOST_SWAN[1])


def incidence_ranges(inlet_angle: Values, camber: Values) -> tuple[Values, Values]:
    """Aungier's degrees from minimum loss to negative and to positive stall, where the loss has doubled, at low speed.

    `Rc = 9 - (1 - (30 / b1c)^0.48) camber / 4.176` and `Rs = 10.3 + (2.92 - b1s / 15.6) camber / 8.2`, each at its
    own inlet angle, found from the `inlet_angle` of minimum loss. Neither is let fall below 4 degrees.

    >>> [round(float(each), 1) for each in incidence_ranges(50, 25)]
    [8.1, 7.9]
    """
    camber = np.maximum(camber, 0)
    negative = 9 - (1 - (30 / np.maximum(inlet_angle - 8, 20)) ** 0.48) * camber / 4.176
    positive = (10.3 + (2.92 - inlet_angle / 15.6) * camber / 8.2) / (1 + camber / (15.6 * 8.2))
    return np.maximum(negative, chosen.LEAST_INCIDENCE_RANGE), np.maximum(positive, chosen.LEAST_INCIDENCE_RANGE)


def range_at_mach(low_speed_range: Values, mach: Values) -> Values:
    """Aungier's narrowing of an incidence range, `R / (1 + 0.5 M^3)`. On the stall side `M` is `Ksh M1`.

    >>> range_at_mach(9.0, 1.0)
    6.0
    """
    return low_speed_range / (1.0 + 0.5 * mach * mach * mach)


def peak_velocity_ratio(inlet_cosine: Values, whirl_change: Values, solidity: Values) -> Values:
    """Lieblein (1959): `Wmax / W1 = 1.12 + 0.61 cos(b1) dW_theta / (solidity W1)`; `whirl_change` is over `W1`.

    Times `W1 / W2` it is his equivalent diffusion `Deq`. Cascades stall near `Deq = 2`.

    >>> round(peak_velocity_ratio(0.5, 0.4, 1.0), 3)
    1.242
    """
    return 1.12 + 0.61 / solidity * inlet_cosine * whirl_change


def incidence_diffusion(excess_incidence: Values, profile: str = "naca65") -> Values:
    """Lieblein's addition to `Wmax / W1` above the incidence of least loss: `c (i - i*)^1.43`.

    `c` is 0.0117 for NACA 65 blades and 0.007 for C4 blades on circular arcs, which the other families take too.

    >>> round(float(incidence_diffusion(5.0)), 3)
    0.117
    """
    return (0.0117 if profile == "naca65" else 0.007) * np.maximum(excess_incidence, 0.0) ** 1.43


def diffusion_factor(inlet_velocity: Points, exit_velocity: Values, swirl_change: Values, solidity: Values) -> Points:
    """Lieblein's `D = 1 - W2/W1 + dW_theta / (2 solidity W1)`. Cascades stall near 0.6.

    >>> round(diffusion_factor(200, 150, 80, 1.0), 2)
    0.45
    """
    return 1 + (swirl_change / (2 * solidity) - exit_velocity) / inlet_velocity


def throat_opening(
    metal_angle: Values,
    camber: Values,
    solidity: Values,
    thickness_ratio: Values,
    front_camber: Values = 1.0,
    contraction: Values = 0.0,
) -> Values:
    """The narrowest part of the passage over the pitch, from the shape of the blades.

    The passage is walked from where it is first covered to where it opens again. Its width is the pitch times the
    cosine of the camber line's angle, less half of each neighbour's thickness. `front_camber` is the curvature of the
    front of the blade over that of a circular arc, and `contraction` the share of annulus area lost across the row.

    >>> round(float(throat_opening(60, 0, 2.0, 0.0)), 3)
    0.5
    """

    def turned(along: Values) -> Values:
        return camber * along**2 * (front_camber / 2 + (1 - front_camber) * along / 3)

    def half_thickness(along: Values) -> Values:
        return thickness_ratio * solidity * (0.05 + 1.8 * along * (1 - along))

    offset = np.clip(np.sin(np.radians(np.abs(metal_angle - camber / 3))) / solidity, 0.02, 1.0)
    narrowest: Values = 1.0
    for step in np.linspace(0, 1, 9):
        front = step * (1 - offset)
        back = front + offset
        angle = metal_angle - (turned(back) - turned(front)) / offset
        width = np.cos(np.radians(angle)) - half_thickness(front) - half_thickness(back)
        narrowest = np.minimum(narrowest, width * (1 - contraction * (front + back) / 2))
    return np.maximum(narrowest, chosen.LEAST_OPENING)
