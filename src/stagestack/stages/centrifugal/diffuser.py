"""The diffuser: a vaneless space, and perhaps vanes behind it."""

from __future__ import annotations

from dataclasses import dataclass
from math import acos, cos, radians

import numpy as np

from stagestack.arrays import Values
from stagestack.machine.centrifugal import CentrifugalStage
from stagestack.physics import radial
from stagestack.physics.cascade_loss import normal_shock_entropy
from stagestack.physics.compressible import Stagnation
from stagestack.physics.triangles import Triangle
from stagestack.stages.centrifugal.common import head, speed_for
from stagestack.stages.centrifugal.impeller import Discharge
from stagestack.stages.protocol import Inflow

THROAT_BLOCKAGE = 0.06
"""The share of the vanes' throat that boundary layers take up."""
THROAT_SHARE = 0.91
"""An estimated throat over that between vanes of no thickness. Fitted to NASA CC3."""
DIFFUSION_LOSS = 0.26
"""The share lost of the ideal pressure recovery behind the throat. Fitted to NASA CC3."""
VANE_STALL_RATIO = 0.92
"""Vanes stall when the width of the approaching stream falls to this share of their open throat. Fitted to NASA CC3."""
INCIDENCE_LOSS = 0.8
SWIRLING_FRICTION = 1.8
"""A vaneless space's friction over a straight passage's, which gives Japikse's `0.01 (1.8e5 / Re)^0.2`."""


@dataclass(slots=True)
class Delivery:
    """What a diffuser does. Losses are entropy over R."""

    inlet: Triangle
    """At the vanes' leading edges, if there are any."""
    inlet_mach: Values
    exit_speed: Values
    exit_angle: Values
    exit_mach: Values
    reynolds: Values
    inlet_head: Values
    behind_throat: Values
    """The part of the losses that goes with the square of the flow."""
    losses: dict[str, Values]
    stall_margin: Values
    choke_margin: Values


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


@dataclass(frozen=True)
class Diffuser:
    """A diffuser's geometry."""

    inner_radius: Values
    outer_radius: Values
    """Where the vaneless space ends."""
    width: Values
    stall_cosine: Values
    collector_loss: Values
    vanes: Vanes | None

    @classmethod
    def of(cls, stage: CentrifugalStage) -> Diffuser:
        """Fill in what the file leaves out, and work out the throat."""
        spec, inner = stage.diffuser, stage.impeller.exit_radius
        width = spec.width or stage.impeller.exit_width
        if spec.vanes is None or spec.inlet_radius is None or spec.inlet_angle is None or spec.exit_angle is None:
            stall = float(radial.vaneless_stall_cosine(width / inner))
            return cls(inner, spec.exit_radius, width, stall, spec.collector_loss, None)
        lead, trail = radians(spec.inlet_angle), radians(spec.exit_angle)
        opening = radial.vane_throat(spec.vanes, spec.inlet_radius, spec.exit_radius, spec.inlet_angle, spec.exit_angle)
        throat = spec.throat_area or THROAT_SHARE * spec.vanes * opening * width
        open_share = throat * (1 - THROAT_BLOCKAGE) / radial.ring_area(spec.inlet_radius, width)
        ratio = spec.area_ratio or max(0.9 * radial.ring_area(spec.exit_radius, width) * cos(trail) / throat, 1.0)
        gap = throat / (spec.vanes * width) * (1 + ratio) / 2
        length = (spec.exit_radius - spec.inlet_radius) / cos((lead + trail) / 2)
        vanes = Vanes(
            inlet_angle=lead,
            exit_angle=trail,
            throat_area=throat * (1 - THROAT_BLOCKAGE),
            throat_angle=acos(open_share),
            area_ratio=ratio,
            slenderness=length * (gap + width) / (2 * gap * width),
        )
        return cls(inner, spec.inlet_radius, width, VANE_STALL_RATIO * open_share, spec.collector_loss, vanes)

    def _ring(self, total: Stagnation, radius: Values, whirl: Values, flow: Values) -> tuple[Triangle, Values]:
        """The flow across a radius, and the most that could cross it."""
        area, meridional = radial.ring_area(radius, self.width), total.shifted(-whirl * whirl / 2)
        return Triangle(0.0, speed_for(meridional, flow / area), whirl), meridional.sonic_flux * area

    def run(self, discharge: Discharge, inflow: Inflow, viscosity: Values, choke_loss: Values) -> Delivery:
        """Carry the flow from the impeller's tip to delivery."""
        flow, total, vanes = inflow.mass_flow, discharge.state, self.vanes
        first, capacity = self._ring(total, self.inner_radius, discharge.exit.whirl, flow)
        speed = first.absolute_velocity
        reynolds = total.density(speed) * speed * 2 * self.width / viscosity
        friction = radial.skin_friction(reynolds)
        spread, cosine = self.inner_radius / self.outer_radius, first.axial_velocity / speed
        kept = radial.whirl_kept(
            SWIRLING_FRICTION * friction, self.outer_radius - self.inner_radius, self.width, cosine
        )
        entry_head = head(total, speed)
        losses = {"friction": entry_head * spread * (1 - kept * kept), "choke": choke_loss}
        total = total.shifted(0.0, losses["friction"])
        last, outer_capacity = self._ring(total, self.outer_radius, first.whirl * spread * kept, flow)
        capacity = np.minimum(capacity, outer_capacity)

        behind_throat = 0.0
        if vanes is None:
            inlet, exit_speed, exit_angle = first, last.absolute_velocity, np.radians(last.absolute_angle)
        else:
            inlet, speed, exit_angle = last, last.absolute_velocity, vanes.exit_angle
            across = np.sin(np.radians(last.absolute_angle) - vanes.throat_angle)
            losses["incidence"] = INCIDENCE_LOSS * head(total, speed) * across * across
            losses["shock"] = normal_shock_entropy(speed / total.sound_speed(speed), total.gamma)
            total = total.shifted(0.0, losses["incidence"] + losses["shock"])
            capacity = np.minimum(capacity, total.sonic_flux * vanes.throat_area * inflow.choke_factor)
            throat_head = head(total, total.speed(flow / (vanes.throat_area * inflow.choke_factor)))
            rubbing = throat_head * 4 * friction * vanes.slenderness / vanes.area_ratio
            losses["friction"] = losses["friction"] + rubbing
            losses["loading"] = throat_head * DIFFUSION_LOSS * (1 - vanes.area_ratio**-2)
            behind_throat = rubbing + losses["loading"]
            total = total.shifted(0.0, behind_throat)
            exit_speed = speed_for(total, flow / (vanes.throat_area * vanes.area_ratio))
        losses["collector"] = self.collector_loss * head(total, exit_speed)

        # Whirl alone, so that flow which a turbining impeller throws backwards never reads as stalled.
        swirling = np.hypot(inlet.axial_velocity, np.maximum(inlet.whirl, 0.0))
        stall_margin = inlet.axial_velocity / (swirling * self.stall_cosine * inflow.stall_factor) - 1
        return Delivery(
            inlet=inlet,
            inlet_mach=speed / total.sound_speed(speed),
            exit_speed=exit_speed,
            exit_angle=exit_angle,
            exit_mach=exit_speed / total.sound_speed(exit_speed),
            reynolds=reynolds,
            inlet_head=entry_head,
            behind_throat=behind_throat,
            losses=losses,
            stall_margin=stall_margin,
            choke_margin=capacity / flow - 1,
        )
