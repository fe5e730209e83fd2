"""Geometry, slip and work of a centrifugal stage. Angles are in degrees from the meridional direction."""

import numpy as np

from stagestack import chosen
from stagestack.arrays import Points, Values
from stagestack.physics.triangles import Triangle


def wiesner_slip(blades: Values, backsweep: Values, radius_ratio: Values = 0.0) -> Values:
    """Wiesner (1967): `1 - sqrt(cos b2) / Z^0.7`, lowered once inlet over exit radius passes `exp(-8.16 cos b2 / Z)`.

    It is within about 5 % of tests from radial blades to 70 degrees of backsweep.

    >>> round(float(wiesner_slip(20, 0)), 3)
    0.877
    """
    cosine = np.cos(np.radians(backsweep))
    limit = np.exp(-8.16 * cosine / blades)
    excess = np.maximum(radius_ratio - limit, 0) / (1 - limit)
    return (1 - np.sqrt(cosine) / blades**0.7) * (1 - excess**3)


def impeller_exit(
    tip_speed: Values, radial_velocity: Points, slip_factor: Values, backsweep: Values = 0.0
) -> Triangle[Points]:
    """The exit triangle, with `Cw2 = slip U2 - Cm2 tan b2`.

    >>> round(float(impeller_exit(400, 100, 0.9, 45).whirl))
    260
    """
    whirl = slip_factor * tip_speed - radial_velocity * np.tan(np.radians(backsweep))
    return Triangle(tip_speed, radial_velocity, whirl)


def radial_blade_work(tip_speed: Values, slip_factor: Values, power_input_factor: Values = 1.0) -> Values:
    """The work of radial blades with no prewhirl, `slip * power input factor * U2^2`, J/kg.

    >>> round(float(radial_blade_work(400, 0.9, 1.04)))
    149760
    """
    return power_input_factor * tip_speed * impeller_exit(tip_speed, 0.0, slip_factor).whirl


def ring_area(radius: Values, width: Values, open_share: Values = 1.0) -> Values:
    """The area that a radial flow crosses, less what the blades take up.

    >>> round(ring_area(0.2, 0.01), 5)
    0.01257
    """
    return 2 * np.pi * radius * width * open_share


def impeller_diffusion(
    tip_velocity: Values, exit_velocity: Points, loading: Values, blades: Values, radius_ratio: Values
) -> Points:
    """Coppage and others (1956): `D = 1 - W2/W1t (1 - 0.75 loading / (Z/pi (1 - r1t/r2) + 2 r1t/r2))`.

    `loading` is Euler's work over `U2^2`. Impellers usually run between 0.3 and 0.7.

    >>> round(impeller_diffusion(250, 150, 0.7, 20, 0.5), 3)
    0.475
    """
    blade_term = 0.75 * loading / (blades / np.pi * (1 - radius_ratio) + 2 * radius_ratio)
    return 1 - (1 - blade_term) * exit_velocity / tip_velocity


def disc_friction_power(density: Values, tip_speed: Values, radius: Values, viscosity: Values) -> Values:
    """Daily and Nece (1960): `f rho r2^2 U2^3 / 4` with `f = 0.0622 / Re^0.2`, W, for `Re = rho U2 r2 / mu` over 3e5.

    >>> round(disc_friction_power(2.0, 400, 0.2, 2e-5))
    3314
    """
    return 0.0622 * (viscosity / (density * tip_speed * radius)) ** 0.2 * density * radius**2 * tip_speed**3 / 4


def recirculation_work(diffusion: Values, tip_speed: Values, exit_tangent: Values) -> Values:
    """Coppage and others (1956): `0.02 D^2 U2^2 sqrt(tan a2)`, J/kg, spent again on air that flows back in.

    It was made for the working range, and gives too little near shut-off.

    >>> round(float(recirculation_work(0.5, 400, 4.0)))
    1600
    """
    return 0.02 * (diffusion * tip_speed) ** 2 * np.sqrt(exit_tangent)


def vane_throat(
    vanes: int, inlet_radius: float, exit_radius: float, inlet_angle: float, exit_angle: float, thickness: float = 0.0
) -> float:
    """The opening from a leading edge to the next vane, m, for circular arcs: `r sin a` is linear in `r^2`.

    The next vane's surface stands `thickness` of its chord off that arc, but never closes more than half the opening.
    Many thin spiral vanes open by their pitch times the cosine of their angle:

    >>> round(vane_throat(400, 1.0, 1.01, 60, 60) / (2 * np.pi / 400), 1)
    0.5
    """
    radius, (lead, trail) = np.linspace(inlet_radius, exit_radius, 2001), np.radians([inlet_angle, exit_angle])
    moment = np.interp(radius**2, radius[[0, -1]] ** 2, (inlet_radius * np.sin(lead), exit_radius * np.sin(trail)))
    turn = np.tan(np.arcsin(moment / radius)) / radius
    arc = radius * np.exp(1j * np.append(0, np.cumsum((turn[1:] + turn[:-1]) / 2 * np.diff(radius))))
    # No wider than between straight vanes, which also serves for vanes too short to overlap.
    straight = inlet_radius * (np.sin(lead) - np.sin(lead - 2 * np.pi / vanes))
    opening = min(np.abs(arc - inlet_radius * np.exp(2j * np.pi / vanes)).min(), straight)
    return float(max(opening - thickness * abs(arc[-1] - arc[0]), chosen.LEAST_DIFFUSER_THROAT * opening))
