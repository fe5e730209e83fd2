"""Everything about a blade row that does not depend on the flow, worked out once."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array, Values
from stagestack.machine.blades import BladeRow
from stagestack.physics import cascade, stall
from stagestack.physics.triangles import annulus_area, mean_radius
from stagestack.stages.blades.constants import Constants

USUAL_CLEARANCE = 0.0015
"""The running gap assumed for a rotor that is given none, over its tip radius."""
CLEARANCE_LIMITS = (1.5e-4, 0.015)
"""That gap is at least this many metres, but at most this share of the blade height."""
USUAL_DAMPER = 0.018
"""The thickness assumed for a damper that is given none, over the blade height."""
FRONT_CAMBER = {"mca": 0.4}
"""Curvature of the front of a blade over that of a circular arc, where it is not 1."""
OPEN_THROAT = 0.98
"""The share of a throat that the blades' boundary layers leave open."""
SETTLING_ROWS = 3.0
"""The end-wall layers come within 1/e of their settled thickness after this many rows."""
MOST_BLOCKAGE = 0.25
THROAT_BLOCKAGE = 0.35
"""The share of those layers that is left at choke: Koch and Smith's `x^3`, at 0.6 of stalling load and not 0.85."""
CLEARANCE_BLOCKAGE = 1.7
"""Displacement thickness behind a free end, over its gap: Koch and Smith's `2 x`, at `x` = 0.85 of stalling load."""
_EQUAL_AREAS = np.array([[1 / 6], [1 / 2], [5 / 6]])


@dataclass(frozen=True)
class Section:
    """A row's shape on the mean line, in metres and degrees."""

    inlet_radius: float
    exit_radius: float
    inlet_annulus: float
    exit_annulus: float
    height: float
    pitch: float
    chord: float
    thickness_ratio: float
    inlet_angle: float
    exit_angle: float

    @classmethod
    def of(cls, spec: BladeRow, *, accelerating: bool = False) -> "Section":
        """Interpolate the sections. An `accelerating` row turns the flow away from the axis, as guide vanes do."""
        if spec.stagger is None:
            leading, trailing = spec.by_section("inlet_angle"), spec.by_section("exit_angle")
        else:
            half = cascade.naca65_camber(spec.by_section("lift_coefficient")) / 2
            stagger = spec.by_section("stagger")
            half = np.where(stagger < 0, half, -half) if accelerating else half
            leading, trailing = stagger + half, stagger - half
        inlet, outlet = spec.by_section("inlet_radius")[[0, -1]], spec.by_section("exit_radius")[[0, -1]]
        radii = float(mean_radius(*inlet)), float(mean_radius(*outlet))
        chord = spec.on_mean_line(spec.by_section("chord"))
        return cls(
            *radii,
            inlet_annulus=float(annulus_area(*inlet)),
            exit_annulus=float(annulus_area(*outlet)),
            height=float(np.ptp(inlet) + np.ptp(outlet)) / 2,
            pitch=np.pi * sum(radii) / spec.blades,
            chord=chord,
            thickness_ratio=spec.on_mean_line(spec.by_section("thickness")) / chord,
            inlet_angle=spec.on_mean_line(leading),
            exit_angle=spec.on_mean_line(trailing, "exit_radius"),
        )

    @property
    def solidity(self) -> Values:
        """Chord over pitch."""
        return self.chord / self.pitch

    @property
    def camber(self) -> Values:
        """Inlet less exit metal angle."""
        return self.inlet_angle - self.exit_angle

    @property
    def gap(self) -> Values:
        """The staggered gap between neighbouring blades."""
        return self.pitch * np.cos(np.radians(self.inlet_angle + self.exit_angle) / 2)


class Reference(NamedTuple):
    """A cascade at its incidence of least loss, at low speed. Angles are in degrees."""

    inlet_angle: Values
    exit_angle: Values
    deviation_slope: Values
    negative_range: Values
    positive_range: Values


def reference(section: Section, profile: str, near: Values, reset: Values = 0.0) -> Reference:
    """By Lieblein's and Aungier's rules, with the blades turned by `reset`. Unturned, the inlet angle is `near`."""
    angle, shape = near + reset, (section.camber, section.solidity, section.thickness_ratio, profile)
    return Reference(
        section.inlet_angle + reset + cascade.lieblein_incidence(angle, *shape),
        section.exit_angle + reset + cascade.lieblein_deviation(angle, *shape),
        cascade.deviation_slope(angle, section.solidity),
        *cascade.incidence_ranges(angle, section.camber),
    )


@dataclass(frozen=True)
class Row:
    """A rotor or stator ready to be evaluated."""

    section: Section
    profile: str
    solidity: Values
    inlet_area: Values
    """The annulus less blockage."""
    exit_area: Values
    clearance: Values
    underturning: Values
    """By the flow through the gap, degrees."""
    clearance_factor: Values
    """Koch's factor on the stalling pressure rise."""
    near_angle: Values
    """The inlet angle at which the cascade rules are read, degrees."""
    reference: Reference
    opening: Values
    """Throat over pitch, as it limits the flow."""
    span_radii: Array
    """The middles of the rings of equal area over which the shock loss is averaged, over the mean radius."""
    supersonic_turning: Array
    """In those rings, degrees."""
    hub_to_tip: Values
    damper: Values = 0.0
    """The share of the annulus that a damper's ring takes."""
    loss_level: Values = 1.0
    """A factor on the losses that the row has at its best incidence."""


def usual_clearance(tip_radius: float, height: float) -> float:
    """The running gap of a rotor that is given none."""
    return min(max(USUAL_CLEARANCE * tip_radius, CLEARANCE_LIMITS[0]), CLEARANCE_LIMITS[1] * height)


def rings(hub: float, tip: float) -> Array:
    """The middle radii of three rings of equal area, as a column."""
    return np.sqrt(hub**2 + _EQUAL_AREAS * (tip**2 - hub**2))


def underturning(k: Constants, clearance: float, height: float) -> float:
    """The deviation in degrees that a gap adds. It is held level beyond 5 % of span."""
    return k.clearance_deviation * min(100 * clearance / height, 5.0)


def plain_row(
    section: Section, k: Constants, profile: str, near: float, clearance: float, radii: Array, turning: Array
) -> Row:
    """A row with no blockage, and a throat as wide as its pitch."""
    half = section.inlet_annulus / (2 * np.pi * section.inlet_radius**2)
    return Row(
        section=section,
        profile=profile,
        solidity=section.solidity,
        inlet_area=section.inlet_annulus,
        exit_area=section.exit_annulus,
        clearance=clearance,
        underturning=underturning(k, clearance, section.height),
        clearance_factor=stall.koch_clearance_factor(clearance / section.gap),
        near_angle=near,
        reference=reference(section, profile, near),
        opening=1.0,
        span_radii=radii / section.inlet_radius,
        supersonic_turning=turning,
        hub_to_tip=float(np.sqrt(max(1 - half, 0.0) / (1 + half))),
    )


@lru_cache(maxsize=512)
def size_row(spec: BladeRow, rows_ahead: int, k: Constants, *, rotor: bool, blockage: float | None) -> Row:
    """Prepare a row that has `rows_ahead` rotors and stators before it. `blockage` overrides that at its inlet."""
    section = Section.of(spec)
    hub, tip = spec.by_section("inlet_radius")[[0, -1]]
    clearance = usual_clearance(tip, section.height) * rotor if spec.clearance is None else spec.clearance
    shape = (section.camber, section.solidity, section.thickness_ratio)
    near = cascade.minimum_loss_angle(section.inlet_angle, *shape, spec.profile)
    radii = rings(hub, tip) if rotor else np.array([[section.inlet_radius]])
    row = plain_row(section, k, spec.profile, near, clearance, radii, _supersonic_turning(spec, section, radii))

    settled = min(k.blockage * section.gap / section.height, MOST_BLOCKAGE)
    ahead, behind = -settled * np.expm1(-np.array([rows_ahead, rows_ahead + 1]) / SETTLING_ROWS)
    inlet_blockage = ahead if blockage is None else blockage
    exit_blockage = inlet_blockage + behind - ahead + min(CLEARANCE_BLOCKAGE * clearance / section.height, 0.15)
    damper = 0.0 if spec.damper is None else USUAL_DAMPER
    if spec.damper_thickness is not None:
        damper = spec.damper_thickness / section.height
    relief = (1 - THROAT_BLOCKAGE * inlet_blockage) / (1 - inlet_blockage)
    return replace(
        row,
        inlet_area=section.inlet_annulus * (1 - inlet_blockage),
        exit_area=section.exit_annulus * (1 - exit_blockage),
        opening=min(_opening(spec, section) * (1 - damper) * relief, 1.0),
        damper=damper,
    )


def _opening(spec: BladeRow, section: Section) -> Values:
    """Throat over pitch, from the blades' shape or as given, less boundary layers and the annulus's contraction."""
    front = FRONT_CAMBER.get(spec.profile, 1.0)
    passage = (section.inlet_angle, section.camber, section.solidity, section.thickness_ratio, front)
    opening = OPEN_THROAT * cascade.throat_opening(*passage, 1 - section.exit_annulus / section.inlet_annulus)
    if spec.throat is None:
        return opening
    return opening * spec.on_mean_line(spec.by_section("throat")) / cascade.throat_opening(*passage)


def _supersonic_turning(spec: BladeRow, section: Section, radii: Array) -> Array:
    """Suction-surface turning ahead of the shock: as given, or else that of the uncovered part of the mean section."""
    if spec.supersonic_turning is not None:
        return np.interp(radii, spec.by_section("inlet_radius"), spec.by_section("supersonic_turning"))
    uncovered = min(np.sin(np.radians(abs(section.inlet_angle - section.camber / 3))) / section.solidity, 1.0)
    surface = FRONT_CAMBER.get(spec.profile, 1.0) * section.camber + np.degrees(3 * section.thickness_ratio)
    return np.full_like(radii, np.clip(uncovered * surface, 0, 20))
