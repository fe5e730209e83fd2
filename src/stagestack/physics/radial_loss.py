"""Losses of a centrifugal stage: in J/kg, or as a share of a dynamic head where so stated. Angles are in radians."""

import numpy as np

from stagestack import chosen
from stagestack.arrays import Values


def incidence_loss(flow_angle: Values, best_angle: Values) -> Values:
    """Galvas (1973): the kinetic energy across the direction of least loss is lost, `0.8 sin^2 (b - b_best)` of all.

    The share 0.8 is Aungier's (1995). It is used to about 20 degrees either way.

    >>> round(float(incidence_loss(np.radians(70), np.radians(60))), 4)
    0.0241
    """
    return chosen.RADIAL_INCIDENCE_LOSS * np.sin(flow_angle - best_angle) ** 2


def near_choke_loss(capacity_ratio: Values) -> Values:
    """Aungier (1995): `(0.05 X + X^7) / 2` of the inlet head, with `X = 11 - 10 A / A*`, as a throat nears Mach 1.

    `capacity_ratio` is `A / A*`, the choking flow over the flow. The loss acts between 1.1 and 1.

    >>> round(float(near_choke_loss(1.05)), 4)
    0.0164
    """
    nearness = np.minimum(np.maximum(11 - 10 * capacity_ratio, 0.0), 1.0)
    return (0.05 * nearness + nearness**7) / 2


def skin_friction(reynolds: Values) -> Values:
    """A curved passage's friction coefficient, `0.005 (3e5 / Re)^0.2`: Jansen's (1967) level, at a pipe's slope.

    It is for turbulent flow, with `Re` on the hydraulic diameter, and is held between 0.002 and 0.02.

    >>> round(float(skin_friction(1e5)), 4)
    0.0062
    """
    return np.minimum(np.maximum(chosen.PASSAGE_FRICTION * (3e5 / reynolds) ** 0.2, 0.002), 0.02)


def passage_friction(friction: Values, slenderness: Values, inlet: Values, outlet: Values) -> Values:
    """Jansen (1967): pipe friction, `2 Cf (L / d) W^2`, here on the mean of the squares of inlet and exit speed.

    >>> round(passage_friction(0.005, 6, 200, 100))
    1500
    """
    return friction * slenderness * (inlet * inlet + outlet * outlet)


def blade_loading_loss(diffusion: Values, tip_speed: Values) -> Values:
    """Coppage and others (1956): `0.05 D^2 U2^2`, for boundary layers and secondary flow, with `D` to about 0.7.

    >>> round(blade_loading_loss(0.5, 400))
    2000
    """
    return 0.05 * (diffusion * tip_speed) ** 2


def leakage_loss(
    clearance_ratio: Values, passage_shape: Values, density_ratio: Values, exit_whirl: Values, inlet_velocity: Values
) -> Values:
    """Jansen (1967): `0.6 (gap / b2) Cw2 sqrt(shape Cw2 Cx1 / (1 + rho2 / rho1))`, for gaps to a tenth of `b2`.

    `passage_shape` is `4 pi (r1t^2 - r1h^2) / (b2 Z (r2 - r1t))`.

    >>> round(float(leakage_loss(0.02, 3.0, 2.0, 300, 120)))
    683
    """
    whirl = np.abs(exit_whirl)
    return 0.6 * clearance_ratio * whirl * np.sqrt(passage_shape * whirl * inlet_velocity / (1 + density_ratio))


def wake_mixing_loss(jet_velocity: Values, blockage: Values, width_ratio: Values) -> Values:
    """Johnston and Dean (1966): the jet's radial velocity expands suddenly, `(Cm_jet (1 - (1 - B) / b*))^2 / 2`.

    `width_ratio` is `b*`, the diffuser's width over the impeller's, and is 1 or more.

    >>> round(wake_mixing_loss(150, 0.2, 1.0))
    450
    """
    return (jet_velocity * (1 - (1 - blockage) / width_ratio)) ** 2 / 2


def vaneless_friction(reynolds: Values) -> Values:
    """Japikse (1982): the wall friction of a vaneless diffuser, `0.010 (1.8e5 / Re)^0.2`, here with `Re` on `2 b`.

    Single diffusers need from half to twice this. It is held between 0.004 and 0.04.

    >>> round(float(vaneless_friction(5.76e6)), 4)
    0.005
    """
    return np.minimum(np.maximum(0.010 * (1.8e5 / reynolds) ** 0.2, 0.004), 0.04)


def whirl_kept(friction: Values, length: Values, width: Values, cosine: Values) -> Values:
    """Stanitz (1952): `d(r Cw) / (r Cw) = -Cf dr / (b cos a)`. This is the share of `r Cw` left after a short length.

    With `cos a` rising as the whirl falls, as it does in a strong swirl, that is `1 / (1 + Cf dr / (b cos a))`.

    >>> round(whirl_kept(0.005, 0.02, 0.01, 0.25), 3)
    0.962
    """
    return cosine / (cosine + friction * length / width)


def ideal_recovery(area_ratio: Values) -> Values:
    """The share of a throat's head that a loss-free passage turns into pressure at low Mach number, `1 - 1 / AR^2`.

    >>> ideal_recovery(2.0)
    0.75
    """
    return 1 - area_ratio**-2
