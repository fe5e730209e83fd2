"""Everything about a blade row that does not depend on the flow, worked out once."""

from dataclasses import dataclass

import numpy as np

from stagestack.arrays import Array, Values
from stagestack.machine.blades import BladeRow
from stagestack.physics import cascade, cascade_loss, stall
from stagestack.physics.triangles import annulus_area, mean_radius
from stagestack.stages.blades.constants import Constants

USUAL_CLEARANCE = 0.01
"""The running gap assumed for a rotor that is given none, as a share of chord."""
FRONT_CAMBER = {"mca": 0.4}
"""Curvature of the front of a blade over that of a circular arc, where it is not 1."""
OPEN_THROAT = 0.98
"""The share of a throat that the blades' boundary layers leave open."""
USUAL_SPAN = 0.4
"""The square of blade height over mean radius at a hub-to-tip ratio of one half."""
SETTLING_ROWS = 3.0
"""The end-wall layers come within 1/e of their settled thickness after this many rows."""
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


@dataclass(frozen=True)
class Row:
    """A rotor or stator ready to be evaluated. Angles are in radians."""

    section: Section
    inlet_area: Values
    """The annulus less blockage."""
    exit_area: Values
    solidity: Values
    clearance: Values
    best_angle: Values
    """The inlet flow angle of least loss at low speed."""
    exit_angle: Values
    """The exit flow angle that goes with it."""
    deviation_slope: Values
    incidence_factor: Values
    """The whole span's incidence loss over that of a row of usual height."""
    opening: Values
    """Throat over pitch, as it limits the flow."""
    shape_opening: Values
    """The same from the blades' shape alone, with no regard to a damper or a throat margin."""
    diffusion_length: Values
    """Koch's `L / g2`."""
    span_radii: Array
    """The middles of three rings of equal area, over the mean radius."""
    span_shock: Array
    """Passage-shock Mach number over inlet Mach number in those rings."""
    wall_drag: Values
    """Skin friction on the end walls."""
    growth_drag: Values
    """Over the square of the lift coefficient: the part of the secondary drag that is due to the rows ahead."""
    clearance_drag: Values
    """Likewise for tip leakage."""
    damper_loss: Values


def size_row(spec: BladeRow, rows_ahead: int, constants: Constants, *, rotor: bool, blockage: float | None) -> Row:
    """Prepare a row that has `rows_ahead` rotors and stators before it. `blockage` overrides that at its inlet."""
    k, section = constants, Section.of(spec)
    clearance = USUAL_CLEARANCE * section.chord * rotor if spec.clearance is None else spec.clearance
    shape = (section.camber, section.solidity, section.thickness_ratio)
    best = cascade.minimum_loss_angle(section.inlet_angle, *shape, spec.profile)
    deviation = cascade.carter_deviation(section.camber, section.solidity, section.exit_angle)
    deviation = deviation * (k.rotor_deviation if rotor else k.stator_deviation)
    deviation = deviation + k.clearance_deviation * 6 * np.tanh(100 * clearance / section.height / 6)
    settled = np.minimum(k.blockage * section.gap / section.height, 0.25)
    grown = -np.expm1(-np.array([rows_ahead, rows_ahead + 1]) / SETTLING_ROWS)
    inlet_blockage = settled * grown[0] if blockage is None else blockage
    contraction = 1 - section.exit_annulus / section.inlet_annulus
    passage = (section.inlet_angle, *shape, FRONT_CAMBER.get(spec.profile, 1.0))
    opening = OPEN_THROAT * cascade.throat_opening(*passage, contraction)
    if spec.throat is not None:
        opening = opening * spec.on_mean_line(spec.by_section("throat")) / cascade.throat_opening(*passage)
    damper = spec.damper is not None
    radii = np.sqrt(np.interp(_EQUAL_AREAS, (0, 1), spec.by_section("inlet_radius")[[0, -1]] ** 2))
    return Row(
        section=section,
        inlet_area=section.inlet_annulus * (1 - inlet_blockage),
        exit_area=section.exit_annulus * (1 - inlet_blockage - settled * (grown[1] - grown[0])),
        solidity=section.solidity,
        clearance=clearance,
        best_angle=np.radians(best),
        exit_angle=np.radians(section.exit_angle + deviation),
        deviation_slope=cascade.deviation_slope(best, min(section.solidity, 2.5)),
        incidence_factor=1 + k.span_incidence * (min(section.height / section.inlet_radius, 1.1) ** 2 / USUAL_SPAN - 1),
        opening=opening * (1 - k.damper_blockage * damper),
        shape_opening=opening,
        diffusion_length=stall.diffusion_length(section.camber, section.solidity, section.exit_angle),
        span_radii=radii / section.inlet_radius,
        span_shock=cascade_loss.passage_shock_mach(1.0, _supersonic_turning(spec, section, radii)),
        wall_drag=cascade_loss.wall_drag(section.gap, section.height),
        growth_drag=k.end_wall_loss * grown[0] * cascade_loss.secondary_drag(1.0),
        clearance_drag=cascade_loss.clearance_drag(1.0, clearance, section.height),
        damper_loss=k.damper_loss * damper,
    )


def _supersonic_turning(spec: BladeRow, section: Section, radii: Array) -> Array:
    """Suction-surface turning ahead of the shock: as given, or else that of the uncovered part of the mean section."""
    if spec.supersonic_turning is not None:
        return np.interp(radii, spec.by_section("inlet_radius"), spec.by_section("supersonic_turning"))
    uncovered = min(np.sin(np.radians(abs(section.inlet_angle - section.camber / 3))) / section.solidity, 1.0)
    surface = FRONT_CAMBER.get(spec.profile, 1.0) * section.camber + np.degrees(3 * section.thickness_ratio)
    return np.full_like(radii, np.clip(uncovered * surface, 0, 20))
