"""Work, slip and losses of a centrifugal stage.

Angles are in degrees from the meridional direction. Losses are in J/kg. Wiesner's rule was taken at second hand. The
losses have the customary one-dimensional forms that go by their authors' names; they were not checked against the
original papers.
"""

import numpy as np

from stagestack.arrays import Values
from stagestack.physics.triangles import Triangle


def wiesner_slip(blades: Values, backsweep: Values, radius_ratio: Values = 0.0) -> Values:
    """`1 - sqrt(cos b2) / Z^0.7`, lowered once the inlet over exit radius passes `exp(-8.16 cos b2 / Z)`."""
    cosine = np.cos(np.radians(backsweep))
    limit = np.exp(-8.16 * cosine / blades)
    excess = np.maximum(radius_ratio - limit, 0) / (1 - limit)
    return (1 - np.sqrt(cosine) / blades**0.7) * (1 - excess**3)


def impeller_exit(tip_speed: Values, radial_velocity: Values, slip_factor: Values, backsweep: Values = 0.0) -> Triangle:
    """The exit triangle, with `Cw2 = slip U2 - Cm2 tan b2`."""
    whirl = slip_factor * tip_speed - radial_velocity * np.tan(np.radians(backsweep))
    return Triangle(tip_speed, radial_velocity, whirl)


def radial_blade_work(tip_speed: Values, slip_factor: Values, power_input_factor: Values = 1.0) -> Values:
    """The work of radial blades with no prewhirl, `slip * power input factor * U2^2`, J/kg."""
    return power_input_factor * tip_speed * impeller_exit(tip_speed, 0.0, slip_factor).whirl


def ring_area(radius: Values, width: Values, open_share: Values = 1.0) -> Values:
    """The area that a radial flow crosses, less what the blades take up."""
    return 2 * np.pi * radius * width * open_share


def skin_friction(reynolds: Values) -> Values:
    """A turbulent passage's friction coefficient, `0.005 (3e5 / Re)^0.2`, held between 0.002 and 0.02."""
    return np.clip(0.005 * (3e5 / reynolds) ** 0.2, 0.002, 0.02)


def impeller_diffusion(
    tip_velocity: Values, exit_velocity: Values, loading: Values, blades: Values, radius_ratio: Values
) -> Values:
    """Coppage's diffusion factor, from relative speeds at the inducer tip and the exit, and Euler work over `U2^2`."""
    blade_term = 0.75 * loading / (blades / np.pi * (1 - radius_ratio) + 2 * radius_ratio)
    return 1 - (1 - blade_term) * exit_velocity / tip_velocity


def blade_loading_loss(diffusion: Values, tip_speed: Values) -> Values:
    """Coppage's `0.05 D^2 U2^2`."""
    return 0.05 * (diffusion * tip_speed) ** 2


def leakage_loss(
    clearance_ratio: Values, passage_shape: Values, density_ratio: Values, exit_whirl: Values, inlet_velocity: Values
) -> Values:
    """Jansen's `0.6 (gap / b2) Cw2 sqrt(shape Cw2 Cx1 / (1 + rho2 / rho1))`.

    `passage_shape` is `4 pi (r1t^2 - r1h^2) / (b2 Z (r2 - r1t))`.
    """
    whirl = np.abs(exit_whirl)
    return 0.6 * clearance_ratio * whirl * np.sqrt(passage_shape * whirl * inlet_velocity / (1 + density_ratio))


def disc_friction_power(density: Values, tip_speed: Values, radius: Values, viscosity: Values) -> Values:
    """Daily and Nece's drag on the back of the disc, `f rho r2^2 U2^3 / 4` with `f = 0.0622 / Re^0.2`, W."""
    return 0.0622 * (viscosity / (density * tip_speed * radius)) ** 0.2 * density * radius**2 * tip_speed**3 / 4


def recirculation_work(diffusion: Values, tip_speed: Values, exit_tangent: Values) -> Values:
    """Coppage's `0.02 D^2 U2^2 sqrt(tan a2)`: work spent again on air that flows back into the impeller."""
    return 0.02 * (diffusion * tip_speed) ** 2 * np.sqrt(exit_tangent)


def whirl_kept(friction: Values, length: Values, width: Values, cosine: Values) -> Values:
    """The share of `r Cw` left after a radial length between two walls, `1 / (1 + Cf dr / (b cos a))`."""
    return cosine / (cosine + friction * length / width)


def vaneless_stall_cosine(width_ratio: Values) -> Values:
    """The cosine of the flow angle at which a vaneless diffuser stalls, from its width over its inlet radius.

    It is `sqrt(b / r)` up to 0.4, which gives 77 degrees at a ratio of 0.05 and 72 at 0.1: a rule of thumb with the
    trend of Senoo's theory, in which a narrow diffuser stalls later.
    """
    return np.minimum(np.sqrt(width_ratio), 0.4)


def vane_throat(vanes: int, inlet_radius: float, exit_radius: float, inlet_angle: float, exit_angle: float) -> float:
    """The opening between thin vanes whose angle is linear in radius: from a leading edge to the next vane, m."""
    radius = np.linspace(inlet_radius, exit_radius, 2001)
    turn = np.tan(np.radians(np.linspace(inlet_angle, exit_angle, radius.size))) / radius
    wrap = np.append(0, np.cumsum((turn[1:] + turn[:-1]) / 2 * np.diff(radius)))
    distance = np.abs(radius * np.exp(1j * wrap) - inlet_radius * np.exp(2j * np.pi / vanes))
    # Short vanes do not overlap: their opening is then that of vanes that carry on straight.
    lead = np.radians(inlet_angle)
    straight = inlet_radius * (np.sin(lead) - np.sin(lead - 2 * np.pi / vanes))
    return float(min(distance.min(), straight))
