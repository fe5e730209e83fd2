"""Velocity triangles of an axial stage, and how they change with radius.

Angles are in degrees from the axis: absolute ones positive with rotation, relative ones positive against it. Whirl is
the absolute tangential velocity. Everything broadcasts.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic

import numpy as np

from stagestack.arrays import Like, Points, Values

SECTIONS = ("hub", "mean", "tip")
VORTEX_LAWS = ("free", "constant-reaction")


def angular_speed(rpm: Like) -> Like:
    """Shaft speed in rad/s."""
    return rpm * (np.pi / 30)


def mean_radius(hub_radius: Values, tip_radius: Values) -> Values:
    """The root mean square radius, which halves the annulus area."""
    return np.sqrt((hub_radius**2 + tip_radius**2) / 2)


def annulus_area(hub_radius: Values, tip_radius: Values) -> Values:
    """The area between two radii."""
    return np.pi * (tip_radius**2 - hub_radius**2)


def euler_work(inlet_blade_speed: Values, inlet_whirl: Values, exit_blade_speed: Values, exit_whirl: Points) -> Points:
    """The rise of total enthalpy through any rotor, `U2 Cw2 - U1 Cw1`, J/kg."""
    return exit_blade_speed * exit_whirl - inlet_blade_speed * inlet_whirl


def _tan(angle: Values) -> Values:
    return np.tan(np.radians(angle))


@dataclass(frozen=True, slots=True)
class Triangle(Generic[Points]):
    """The velocities at one station, m/s. At an impeller's exit, `axial_velocity` is the radial one."""

    blade_speed: Values
    axial_velocity: Points
    whirl: Points

    @classmethod
    def from_absolute_angle(cls, blade_speed: Values, axial_velocity: Points, angle: Values) -> Triangle[Points]:
        """The triangle with a given absolute flow angle."""
        return cls(blade_speed, axial_velocity, axial_velocity * _tan(angle))

    @classmethod
    def from_relative_angle(cls, blade_speed: Values, axial_velocity: Points, angle: Values) -> Triangle[Points]:
        """The triangle with a given relative flow angle."""
        return cls(blade_speed, axial_velocity, blade_speed - axial_velocity * _tan(angle))

    @classmethod
    def from_angles(cls, blade_speed: Points, absolute_angle: Values, relative_angle: Values) -> Triangle[Points]:
        """The triangle with both flow angles, from `U = Cx (tan a + tan b)`."""
        axial_velocity = blade_speed / (_tan(absolute_angle) + _tan(relative_angle))
        return cls.from_absolute_angle(blade_speed, axial_velocity, absolute_angle)

    @property
    def relative_whirl(self) -> Points:
        """Tangential velocity in the rotor's frame, positive against rotation."""
        return self.blade_speed - self.whirl

    @property
    def absolute_angle(self) -> Points:
        """The flow angle that a stator sees."""
        return np.degrees(np.arctan2(self.whirl, self.axial_velocity))

    @property
    def relative_angle(self) -> Points:
        """The flow angle that a rotor sees."""
        return np.degrees(np.arctan2(self.relative_whirl, self.axial_velocity))

    @property
    def absolute_velocity(self) -> Points:
        """The speed that a stator sees."""
        return np.hypot(self.whirl, self.axial_velocity)

    @property
    def relative_velocity(self) -> Points:
        """The speed that a rotor sees."""
        return np.hypot(self.relative_whirl, self.axial_velocity)


@dataclass(frozen=True, slots=True)
class StageTriangles(Generic[Points]):
    """The triangles at a rotor's inlet and exit.

    The work-done factor is the share of Euler's work that reaches the air once the end-wall layers have grown.
    """

    inlet: Triangle[Points]
    exit: Triangle[Points]
    work_done_factor: Values = 1.0

    @classmethod
    def from_reaction(
        cls, blade_speed: Values, axial_velocity: Values, work: Values, reaction: Values, work_done_factor: Values = 1.0
    ) -> StageTriangles[Values]:
        """The stage of constant radius and axial velocity that does some work (J/kg) at some reaction."""
        mean, half = blade_speed * (1 - reaction), work / (2 * work_done_factor * blade_speed)
        inlet, outlet = (Triangle(blade_speed, axial_velocity, mean + side * half) for side in (-1, 1))
        return StageTriangles(inlet, outlet, work_done_factor)

    @classmethod
    def from_inlet(
        cls, inlet: Triangle[Points], work: Values, work_done_factor: Values = 1.0
    ) -> StageTriangles[Points]:
        """The stage of constant radius and axial velocity that does some work (J/kg) on a given inflow."""
        whirl = inlet.whirl + work / (work_done_factor * inlet.blade_speed)
        return cls(inlet, Triangle(inlet.blade_speed, inlet.axial_velocity, whirl), work_done_factor)

    @property
    def work(self) -> Points:
        """Rise of total enthalpy, J/kg."""
        inlet, outlet = self.inlet, self.exit
        return self.work_done_factor * euler_work(inlet.blade_speed, inlet.whirl, outlet.blade_speed, outlet.whirl)

    @property
    def flow_coefficient(self) -> Points:
        """`phi = Cx / U` at the inlet."""
        return self.inlet.axial_velocity / self.inlet.blade_speed

    @property
    def loading_coefficient(self) -> Points:
        """`psi = dh0 / U^2`."""
        return self.work / self.inlet.blade_speed**2

    @property
    def reaction(self) -> Points:
        """`(Ww1 + Ww2) / (U1 + U2)`: at constant radius and axial velocity, the rotor's share of the enthalpy rise."""
        inlet, outlet = self.inlet, self.exit
        return (inlet.relative_whirl + outlet.relative_whirl) / (inlet.blade_speed + outlet.blade_speed)

    @property
    def deflection(self) -> Points:
        """How far the rotor turns the relative flow."""
        return self.inlet.relative_angle - self.exit.relative_angle

    @property
    def de_haller(self) -> Points:
        """The rotor's exit over inlet relative speed."""
        return self.exit.relative_velocity / self.inlet.relative_velocity

    def free_vortex(self, radius_ratio: Values) -> StageTriangles[Points]:
        """The triangles at a multiple of this radius when `r Cw` is constant, and so are work and axial velocity."""
        inlet, outlet = (
            Triangle(side.blade_speed * radius_ratio, side.axial_velocity, side.whirl / radius_ratio)
            for side in (self.inlet, self.exit)
        )
        return StageTriangles(inlet, outlet, self.work_done_factor)

    def constant_reaction(self, radius_ratio: Values, *, equilibrium: bool = True) -> StageTriangles[Points]:
        """The triangles at a multiple of this radius when work and reaction are constant: `Cw = a r -/+ b / r`.

        Axial velocity follows from radial equilibrium, and is zero where that has no solution. Without
        `equilibrium` it is held constant, as textbooks do.
        """
        forced, free = (self.inlet.whirl + self.exit.whirl) / 2, (self.exit.whirl - self.inlet.whirl) / 2
        sides = []
        for side, vortex in ((self.inlet, -free), (self.exit, free)):
            axial = side.axial_velocity
            if equilibrium:
                axial = equilibrium_axial_velocity(axial, forced, vortex, radius_ratio)
            sides.append(
                Triangle(side.blade_speed * radius_ratio, axial, forced * radius_ratio + vortex / radius_ratio)
            )
        return StageTriangles(sides[0], sides[1], self.work_done_factor)


def radial_pressure_gradient(density: Values, whirl: Values, radius: Values) -> Values:
    """Simple radial equilibrium, `dp/dr = rho Cw^2 / r`, Pa/m."""
    return density * whirl**2 / radius


def equilibrium_axial_velocity(
    axial_velocity: Points, forced_whirl: Values, free_whirl: Values, radius_ratio: Values
) -> Points:
    """Axial velocity at `x` times a reference radius, in radial equilibrium at uniform total enthalpy and entropy.

    With `Cw = a x + b / x`, `Cx^2 = Cx0^2 - 2 a^2 (x^2 - 1) - 4 a b ln x`. It is zero where the flow would reverse.
    """
    fall = 2 * forced_whirl**2 * (radius_ratio**2 - 1) + 4 * forced_whirl * free_whirl * np.log(radius_ratio)
    return np.sqrt(np.maximum(axial_velocity**2 - fall, 0.0))
