"""The diffuser: a vaneless space, and perhaps vanes behind it."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from math import acos, cos, radians

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Values
from stagestack.machine.centrifugal import CentrifugalStage
from stagestack.physics import radial, radial_loss, radial_stall
from stagestack.physics.cascade_loss import normal_shock_entropy
from stagestack.physics.compressible import Stagnation
from stagestack.physics.triangles import Triangle
from stagestack.stages.centrifugal.common import entropy_of, head, speed_for
from stagestack.stages.centrifugal.constants import Constants
from stagestack.stages.centrifugal.impeller import Discharge
from stagestack.stages.protocol import Inflow


@dataclass(slots=True)
class Delivery:
    """What a diffuser does. Losses are entropy over R."""

    inlet: Triangle[Array]
    """At the vanes' leading edges, if there are any."""
    inlet_mach: Array
    exit_speed: Array
    exit_angle: Values
    exit_mach: Array
    reynolds: Array
    inlet_head: Array
    behind_throat: Values
    """The part of the losses that goes with the square of the flow."""
    losses: dict[str, Values]
    stall_margin: Array
    surge_margin: Array
    choke_margin: Array


@dataclass(frozen=True)
class Ring:
    """A station in the vaneless space."""

    radius: Values
    width: Values

    @property
    def area(self) -> Values:
        """What the radial flow crosses, m^2."""
        return radial.ring_area(self.radius, self.width)

    def carry(self, total: Stagnation[Array], whirl: Array, flow: Array) -> tuple[Triangle[Array], Array]:
        """The flow across it, and the most that could cross it."""
        area, meridional = self.area, total.shifted(-whirl * whirl / 2)
        return Triangle(0.0, speed_for(meridional, flow / area), whirl), meridional.sonic_flux * area


@dataclass(frozen=True)
class Vanes:
    """The passages of a vaned diffuser. Angles are in radians."""

    inlet_angle: Values
    exit_angle: Values
    throat_area: Values
    """Less blockage."""
    throat_angle: Values
    """The flow angle at which the approaching stream is as wide as the open throat."""
    area_ratio: Values
    slenderness: Values
    """Length over hydraulic diameter."""
    diffusion_loss: Values
    """A share of the throat's head."""

    @classmethod
    def of(cls, stage: CentrifugalStage, constants: Constants) -> Vanes | None:
        """A stage's vanes, if it has any."""
        spec = stage.diffuser
        if spec.vanes is None or spec.inlet_radius is None or spec.inlet_angle is None or spec.exit_angle is None:
            return None
        first, last = (Ring(radius, stage.diffuser_width(radius)) for radius in (spec.inlet_radius, spec.exit_radius))
        lead, trail = radians(spec.inlet_angle), radians(spec.exit_angle)
        opening = radial.vane_throat(
            spec.vanes, spec.inlet_radius, spec.exit_radius, spec.inlet_angle, spec.exit_angle, constants.vane_thickness
        )
        throat = spec.throat_area or spec.vanes * opening * first.width
        ratio = spec.area_ratio or max(chosen.OPEN_DIFFUSER_EXIT * last.area * cos(trail) / throat, 1.0)
        width = (first.width + last.width) / 2
        gap = throat / (spec.vanes * width) * (1 + ratio) / 2
        length = (last.radius - first.radius) / cos((lead + trail) / 2)
        open_throat = throat * (1 - constants.throat_blockage)
        return cls(
            inlet_angle=lead,
            exit_angle=trail,
            throat_area=open_throat,
            throat_angle=acos(open_throat / first.area),
            area_ratio=ratio,
            slenderness=length * (gap + width) / (2 * gap * width),
            diffusion_loss=constants.vane_loss * radial_loss.ideal_recovery(ratio),
        )


@dataclass(frozen=True)
class Diffuser:
    """A diffuser's geometry."""

    rings: tuple[Ring, ...]
    """From the impeller's tip to where the vaneless space ends."""
    vanes: Vanes | None
    stall_cosine: Values
    """Of the flow angle into the vanes, or without them into the diffuser, like `surge_cosine`."""
    surge_cosine: Values
    collector_loss: Values

    @classmethod
    def of(cls, stage: CentrifugalStage, constants: Constants) -> Diffuser:
        """Lay out the vaneless space, and find the flow angles of stall and surge."""
        spec, impeller, vanes = stage.diffuser, stage.impeller, Vanes.of(stage, constants)
        radii = np.geomspace(
            impeller.exit_radius, spec.inlet_radius or spec.exit_radius, 2 if vanes else chosen.RADIAL_PASSES[1] + 1
        )
        rings = tuple(Ring(radius, stage.diffuser_width(radius)) for radius in radii.tolist())
        if vanes:
            stall = surge = constants.vane_stall * cos(vanes.throat_angle)
        else:
            width_ratio, pinch = rings[0].width / rings[0].radius, rings[0].width / impeller.exit_width
            parallel = acos(radial_stall.vaneless_stall_cosine(width_ratio))
            stall = cos(parallel - radial_stall.pinch_stall_shift(width_ratio, pinch))
            # Backsweep makes the work rise as the flow falls, which holds the stage up in stall.
            surge = constants.vaneless_surge * cos(radians(impeller.backsweep)) * stall
        return cls(rings, vanes, stall, surge, spec.collector_loss)

    def run(self, discharge: Discharge, inflow: Inflow, viscosity: Values, choke_loss: Values) -> Delivery:
        """Carry the flow from the impeller's tip to delivery."""
        flow, total, vanes = inflow.mass_flow, discharge.state, self.vanes
        first, capacity = self.rings[0].carry(total, discharge.exit.whirl, flow)
        speed = first.absolute_velocity
        reynolds = total.density(speed) * speed * 2 * self.rings[0].width / viscosity
        inlet_head, friction = head(total, speed), radial_loss.vaneless_friction(reynolds)
        last, losses = first, {"friction": 0.0, "choke": choke_loss}
        for inner, outer in pairwise(self.rings):
            whirl, entropy = _rub(total, last, inner, outer, friction)
            total, losses["friction"] = total.shifted(0.0, entropy), losses["friction"] + entropy
            last, most = outer.carry(total, whirl, flow)
            capacity = np.minimum(capacity, most)

        behind_throat: Values = 0.0
        exit_angle: Values
        if vanes is None:
            inlet, exit_speed, exit_angle = first, last.absolute_velocity, np.radians(last.absolute_angle)
        else:
            inlet, speed, exit_angle = last, last.absolute_velocity, vanes.exit_angle
            across = radial_loss.incidence_loss(np.radians(last.absolute_angle), vanes.throat_angle)
            losses["incidence"] = across * head(total, speed)
            losses["shock"] = normal_shock_entropy(speed / total.sound_speed(speed), total.gamma)
            total = total.shifted(0.0, losses["incidence"] + losses["shock"])
            throat = vanes.throat_area * inflow.choke_factor
            capacity = np.minimum(capacity, total.sonic_flux * throat)
            throat_head = head(total, total.speed(flow / throat))
            rubbing = throat_head * 4 * radial_loss.skin_friction(reynolds) * vanes.slenderness / vanes.area_ratio
            losses["friction"], losses["loading"] = losses["friction"] + rubbing, throat_head * vanes.diffusion_loss
            behind_throat = rubbing + losses["loading"]
            total = total.shifted(0.0, behind_throat)
            exit_speed = speed_for(total, flow / (vanes.throat_area * vanes.area_ratio))
        losses["collector"] = self.collector_loss * head(total, exit_speed)

        # Whirl alone, so that flow which a turbining impeller throws backwards never reads as stalled.
        swirling = np.hypot(inlet.axial_velocity, np.maximum(inlet.whirl, 0.0))
        cosine = inlet.axial_velocity / (swirling * inflow.stall_factor)
        return Delivery(
            inlet=inlet,
            inlet_mach=speed / total.sound_speed(speed),
            exit_speed=exit_speed,
            exit_angle=exit_angle,
            exit_mach=exit_speed / total.sound_speed(exit_speed),
            reynolds=reynolds,
            inlet_head=inlet_head,
            behind_throat=behind_throat,
            losses=losses,
            stall_margin=cosine / self.stall_cosine - 1,
            surge_margin=cosine / self.surge_cosine - 1,
            choke_margin=capacity / flow - 1,
        )


def _rub(
    total: Stagnation[Array], entering: Triangle[Array], inner: Ring, outer: Ring, friction: Values
) -> tuple[Array, Array]:
    """The whirl at the next ring, and the entropy over R that the walls make, from the velocities half way there."""
    spread = inner.radius / outer.radius
    across = entering.axial_velocity * np.sqrt(inner.area / outer.area)
    speed = np.hypot(across, entering.whirl * np.sqrt(spread))
    width = (inner.width + outer.width) / 2
    kept = radial_loss.whirl_kept(friction, outer.radius - inner.radius, width, across / speed)
    return entering.whirl * spread * kept, entropy_of(speed * speed * (1 - kept * kept) / 2, total, speed)
