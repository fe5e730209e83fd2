"""The impeller behind its inducer: slip, work, blockage and losses."""

from __future__ import annotations

from dataclasses import dataclass
from math import cos, pi, radians

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Values
from stagestack.machine.centrifugal import CentrifugalStage
from stagestack.physics import radial, radial_loss
from stagestack.physics.compressible import Stagnation
from stagestack.physics.triangles import Triangle, annulus_area
from stagestack.stages.centrifugal.common import compressed, entropy_of, speed_for
from stagestack.stages.centrifugal.constants import Constants
from stagestack.stages.centrifugal.inducer import Entry, Inducer
from stagestack.stages.protocol import Inflow


@dataclass(slots=True)
class Discharge:
    """The flow that leaves an impeller. Losses are entropy over R, and include the inducer's."""

    exit: Triangle[Array]
    """Of the jet, between the wakes."""
    state: Stagnation[Array]
    work: Array
    losses: dict[str, Values]
    choke_margin: Array
    diffusion_factor: Array
    exit_mach: Array
    reynolds: Array
    flow_head: Array
    """What backsweep and prewhirl take from the log of the pressure ratio; it is in proportion to flow."""


@dataclass(frozen=True)
class Impeller:
    """An impeller's geometry on its mean line. Angles are in radians."""

    exit_radius: Values
    exit_area: Values
    radius_ratio: Values
    """Inlet tip over exit."""
    width_ratio: Values
    """The diffuser's width over the exit's, and at least 1."""
    backsweep: Values
    slip_factor: Values
    power_input_factor: Values | None
    blades: Values
    """Splitters count by their length."""
    length: Values
    hydraulic_diameter: Values
    clearance_ratio: Values
    passage_shape: Values
    wake_blockage: Values

    @classmethod
    def of(cls, stage: CentrifugalStage, inducer: Inducer, constants: Constants) -> Impeller:
        """Fill in what the file leaves out, and work out areas and lengths."""
        spec = stage.impeller
        (hub, tip), outer, width = spec.inlet_radius, spec.exit_radius, spec.exit_width
        lead, trail = cos(inducer.angle), cos(radians(spec.backsweep))
        blades = spec.blades + spec.splitters * (1 - spec.splitter_start)
        axial = spec.axial_length or chosen.IMPELLER_LENGTH * outer
        meridional = pi / 4 * (outer - (hub + tip) / 2 + max(axial - width / 2, 0))
        passages = (
            (pi * (hub + tip) * lead / spec.blades, tip - hub),
            (2 * pi * outer * trail / (spec.blades + spec.splitters), width),
        )
        return cls(
            exit_radius=outer,
            exit_area=radial.ring_area(outer, width),
            radius_ratio=tip / outer,
            width_ratio=max(stage.diffuser_width(outer) / width, 1.0),
            backsweep=radians(spec.backsweep),
            slip_factor=spec.slip_factor or float(radial.wiesner_slip(blades, spec.backsweep, inducer.radius / outer)),
            power_input_factor=spec.power_input_factor,
            blades=blades,
            length=meridional / ((lead + trail) / 2),
            hydraulic_diameter=sum(gap * span / (gap + span) for gap, span in passages),
            clearance_ratio=chosen.IMPELLER_CLEARANCE if spec.clearance is None else spec.clearance / width,
            passage_shape=4 * annulus_area(hub, tip) / (width * blades * (outer - tip)),
            wake_blockage=constants.wake_blockage,
        )

    def run(self, entry: Entry, inflow: Inflow, viscosity: Values, choke_loss: Values) -> Discharge:
        """Carry the flow from the inducer's throat to the mixed-out state at the tip."""
        flow, total, inlet = inflow.mass_flow, entry.total, entry.triangle
        tip_speed, inlet_speed = inflow.omega * self.exit_radius, inlet.relative_velocity
        ideal = compressed(total, tip_speed**2 / 2 - entry.prework, sum(entry.losses.values()))
        slip, sine, cosine = (1 - self.slip_factor) * tip_speed, np.sin(self.backsweep), np.cos(self.backsweep)
        # No loss may fall with the throat's speed, which leaps as it chokes: that would make a false pressure peak.
        reynolds = entry.density * inlet_speed * self.hydraulic_diameter / viscosity
        friction, slenderness = radial_loss.skin_friction(reynolds), self.length / self.hydraulic_diameter
        # A shock's loss lies in the wakes, and blocks as much of the exit as it takes of the inlet head.
        shock_blockage = np.minimum(entry.losses["shock"] / entry.head, chosen.MOST_SHOCK_BLOCKAGE)
        inside: Values = 0.0
        blockage: Values = 0.0
        along = inlet.axial_velocity
        for done in range(chosen.RADIAL_PASSES[0]):  # exit density and the losses depend on each other, weakly
            channel = ideal.shifted(-slip * (slip / 2 + along * sine), inside)
            jet_area = self.exit_area * (1 - blockage) * cosine
            along = speed_for(channel, flow / jet_area)
            outlet = radial.impeller_exit(tip_speed, along * cosine, self.slip_factor, np.degrees(self.backsweep))
            exit_speed, compression = outlet.relative_velocity, channel.density(along) / entry.density
            euler = tip_speed * outlet.whirl - entry.prework
            loading = np.clip(euler / tip_speed**2, 0, 1)
            diffusion = radial.impeller_diffusion(entry.tip_speed, exit_speed, loading, self.blades, self.radius_ratio)
            diffusing = np.clip(diffusion, 0, 1)
            if not done:  # the wakes grow with the diffusion that a full passage would ask for
                blockage = self.wake_blockage * diffusing + shock_blockage
            lost = {
                "friction": radial_loss.passage_friction(friction, slenderness, inlet_speed, exit_speed),
                "loading": radial_loss.blade_loading_loss(diffusing, tip_speed),
                "clearance": radial_loss.leakage_loss(
                    self.clearance_ratio, self.passage_shape, compression, outlet.whirl, inlet.axial_velocity
                ),
            }
            per_joule = entropy_of(1.0, channel, along)
            inside = sum(lost.values()) * per_joule
        lost["mixing"] = radial_loss.wake_mixing_loss(outlet.axial_velocity, blockage, self.width_ratio)
        losses = entry.losses | {cause: loss * per_joule for cause, loss in lost.items()}
        losses["choke"] = losses["choke"] + choke_loss

        density = entry.density * (1 + compression) / 2
        parasitic = self._parasitic_work(euler, outlet, diffusing, density, viscosity, flow)
        worked, gas_constant = compressed(total, euler, sum(losses.values())), total.gas.gas_constant
        losses["parasitic"] = worked.cp / gas_constant * np.log1p(parasitic / (worked.cp * worked.temperature))
        return Discharge(
            exit=outlet,
            state=worked.shifted(parasitic, losses["parasitic"]),
            work=euler + parasitic,
            losses=losses,
            choke_margin=channel.sonic_flux * jet_area / flow - 1,
            diffusion_factor=diffusion,
            exit_mach=exit_speed / channel.sound_speed(along),
            reynolds=reynolds,
            flow_head=(tip_speed * along * sine + np.maximum(entry.prework, 0)) / (gas_constant * worked.temperature),
        )

    def _parasitic_work(
        self,
        euler: Values,
        outlet: Triangle[Array],
        diffusion: Values,
        density: Values,
        viscosity: Values,
        flow: Values,
    ) -> Values:
        """Work that heats the air and raises no pressure: disc friction and recirculation, J/kg."""
        if self.power_input_factor is not None:
            return (self.power_input_factor - 1) * np.abs(euler)
        tip_speed = outlet.blade_speed
        least = chosen.LEAST_THROUGHFLOW * tip_speed
        disc = radial.disc_friction_power(density, tip_speed, self.exit_radius, viscosity)
        tangent = np.maximum(outlet.whirl, 0) / np.hypot(outlet.axial_velocity, least)
        return disc / np.hypot(flow, density * self.exit_area * least) + radial.recirculation_work(
            diffusion, tip_speed, tangent
        )
