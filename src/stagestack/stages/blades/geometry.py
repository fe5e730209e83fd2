"""Everything about a blade row that does not depend on the flow, worked out once."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Like, Values
from stagestack.machine.blades import BladeRow
from stagestack.physics import cascade, stall
from stagestack.physics.triangles import annulus_area, mean_radius
from stagestack.stages.blades.constants import Constants

STEEPEST = np.radians(chosen.STEEPEST_ANGLE)


def flow_angle(radians: Like) -> Like:
    """An angle that is no steeper than any flow is let be."""
    return np.minimum(np.maximum(radians, -STEEPEST), STEEPEST)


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
    def solidity(self) -> float:
        """Chord over pitch."""
        return self.chord / self.pitch

    @property
    def camber(self) -> float:
        """Inlet less exit metal angle."""
        return self.inlet_angle - self.exit_angle

    @property
    def gap(self) -> float:
        """The staggered gap between neighbouring blades."""
        return self.pitch * np.cos(np.radians(self.inlet_angle + self.exit_angle) / 2)


@dataclass(frozen=True)
class Reference:
    """A cascade at its incidence of least loss, at low speed. Angles are in degrees."""

    inlet_angle: Values
    exit_angle: Values
    deviation_slope: Values
    negative_range: Values
    positive_range: Values

    @cached_property
    def exit_direction(self) -> tuple[Values, Values]:
        """The cosine and the sine of the exit angle."""
        angle = flow_angle(np.radians(self.exit_angle))
        return np.cos(angle), np.sin(angle)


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
    stall_factor: Values
    """What a rotor's gap, hub and aspect ratio make of its stage's limit of loading."""
    roundness: Values
    """1 for the round nose of a subsonic section, and 0 for a sharp one."""
    near_angle: Values
    """The inlet angle at which the cascade rules are read, degrees."""
    reference: Reference
    opening: Values
    """Throat over pitch, as it limits the flow."""
    span_radii: Array
    """The middles of the rings of equal area over which the shock loss is averaged, over the mean radius."""
    supersonic_turning: Array
    """In those rings, degrees."""
    part_span: Values
    """1 for long blades, which stall over part of their span and go on working, and 0 for short ones."""
    damper: Values = 0.0
    """The share of the annulus that a damper's ring takes."""
    loss_level: Values = 1.0
    """A factor on the losses that the row has at its best incidence."""

    @cached_property
    def sparseness(self) -> Values:
        """A factor on its loading. Blades too sparse to form a passage diffuse less, but stall all the sooner."""
        return np.minimum(self.solidity, 1.0) ** -chosen.SPARSE_POWER


def usual_clearance(tip_radius: float, height: float) -> float:
    """The running gap of a rotor that is given none."""
    return min(
        max(chosen.USUAL_CLEARANCE * tip_radius, chosen.CLEARANCE_LIMITS[0]), chosen.CLEARANCE_LIMITS[1] * height
    )


def rings(hub: float, tip: float) -> Array:
    """The middle radii of three rings of equal area, as a column."""
    return np.sqrt(hub**2 + (np.arange(3)[:, None] + 0.5) / 3 * (tip**2 - hub**2))


def underturning(k: Constants, clearance: float, height: float) -> float:
    """The deviation in degrees that a gap adds."""
    return k.clearance_deviation * min(100 * clearance / height, chosen.MOST_UNDERTURNING_GAP)


def _stall_factor(section: Section, k: Constants, clearance: float, hub_to_tip: float) -> Values:
    """Koch's factor for the gap, and less on a high hub, where the end walls rule and slender blades stall sooner."""
    least, usual, most = chosen.ASPECT_RATIOS
    slenderness = np.clip(section.height / section.chord, least, most) / usual
    high = np.interp(hub_to_tip, chosen.HIGH_HUB, (0, 1))
    gap = stall.koch_clearance_factor(clearance / section.gap) ** chosen.STALL_FACTOR_POWERS[0]
    return gap * (1 - k.stall_high_hub * high) * slenderness ** (-k.stall_aspect * high)


def plain_row(
    section: Section, k: Constants, profile: str, near: Values, clearance: float, radii: Array, turning: Array
) -> Row:
    """A row with no blockage, and a throat as wide as its pitch."""
    half = section.inlet_annulus / (2 * np.pi * section.inlet_radius**2)
    hub_to_tip = float(np.sqrt(max(1 - half, 0.0) / (1 + half)))
    return Row(
        section=section,
        profile=profile,
        solidity=section.solidity,
        inlet_area=section.inlet_annulus,
        exit_area=section.exit_annulus,
        clearance=clearance,
        underturning=underturning(k, clearance, section.height),
        stall_factor=_stall_factor(section, k, clearance, hub_to_tip),
        roundness=float(profile in cascade.ROUND_NOSED),
        near_angle=near,
        reference=reference(section, profile, near),
        opening=1.0,
        span_radii=radii / section.inlet_radius,
        supersonic_turning=turning,
        part_span=float(np.interp(hub_to_tip, chosen.PART_SPAN_HUB_TIP, (1, 0))),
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

    settled = min(k.blockage * section.gap / section.height, chosen.MOST_BLOCKAGE)
    ahead, behind = -settled * np.expm1(-np.array([rows_ahead, rows_ahead + 1]) / chosen.SETTLING_ROWS)
    inlet_blockage = ahead if blockage is None else blockage
    per_gap, most = chosen.CLEARANCE_BLOCKAGE
    exit_blockage = inlet_blockage + behind - ahead + min(per_gap * clearance / section.height, most)
    damper = 0.0 if spec.damper is None else chosen.USUAL_DAMPER
    if spec.damper_thickness is not None:
        damper = spec.damper_thickness / section.height
    relief = (1 - chosen.THROAT_BLOCKAGE * inlet_blockage) / (1 - inlet_blockage)
    return replace(
        row,
        inlet_area=section.inlet_annulus * (1 - inlet_blockage),
        exit_area=section.exit_annulus * (1 - exit_blockage),
        opening=min(_opening(spec, section) * (1 - damper) * relief, 1.0),
        damper=damper,
    )


def _front_camber(profile: str) -> float:
    return chosen.MCA_FRONT_CAMBER if profile == "mca" else 1.0


def _passage(section: Section, profile: str) -> tuple[float, float, float, float, float]:
    return section.inlet_angle, section.camber, section.solidity, section.thickness_ratio, _front_camber(profile)


def shaped_opening(section: Section, profile: str) -> Values:
    """Throat over pitch, from the blades' shape, less boundary layers and the annulus's contraction."""
    contraction = 1 - section.exit_annulus / section.inlet_annulus
    return chosen.OPEN_THROAT * cascade.throat_opening(*_passage(section, profile), contraction=contraction)


def _opening(spec: BladeRow, section: Section) -> Values:
    """The same, scaled to the throat if that is given."""
    opening = shaped_opening(section, spec.profile)
    if spec.throat is None:
        return opening
    return (
        opening
        * spec.on_mean_line(spec.by_section("throat"))
        / cascade.throat_opening(*_passage(section, spec.profile))
    )


def _supersonic_turning(spec: BladeRow, section: Section, radii: Array) -> Array:
    """Suction-surface turning ahead of the shock: as given, or else that of the uncovered part of the mean section."""
    if spec.supersonic_turning is not None:
        return np.interp(radii, spec.by_section("inlet_radius"), spec.by_section("supersonic_turning"))
    uncovered = min(np.sin(np.radians(abs(section.inlet_angle - section.camber / 3))) / section.solidity, 1.0)
    per_thickness, most = chosen.SUPERSONIC_TURNING
    surface = _front_camber(spec.profile) * section.camber + np.degrees(per_thickness * section.thickness_ratio)
    return np.full_like(radii, np.clip(uncovered * surface, 0, most))
