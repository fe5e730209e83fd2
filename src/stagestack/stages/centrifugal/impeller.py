"""The impeller: inducer incidence, stall and choke, then slip, work and losses."""

from __future__ import annotations

from dataclasses import dataclass
from math import atan, cos, pi, radians, tan

import numpy as np

from stagestack.arrays import Values
from stagestack.machine import centrifugal as specs
from stagestack.physics import radial
from stagestack.physics.cascade_loss import normal_shock_entropy
from stagestack.physics.compressible import Stagnation
from stagestack.physics.triangles import Triangle, annulus_area, euler_work, mean_radius
from stagestack.stages.centrifugal.common import compressed, head, speed_for
from stagestack.stages.protocol import Inflow

EXIT_BLOCKAGE = 0.18
"""The share of the exit that blades and wakes take up. Fitted to NASA CC3."""
INDUCER_STALL_RATIO = 1.75
"""The inducer stalls when the relative speed at its tip is this many times that in its throat."""
INCIDENCE_LOSS = 0.6
"""The share lost of the kinetic energy that lies across the inducer's blades."""
PASSES = 3


@dataclass(slots=True)
class Discharge:
    """The flow that leaves an impeller. Losses are entropy over R."""

    inlet: Triangle
    exit: Triangle
    state: Stagnation
    work: Values
    losses: dict[str, Values]
    stall_margin: Values
    choke_margin: tuple[Values, Values]
    diffusion_factor: Values
    inlet_mach: Values
    tip_mach: Values
    exit_mach: Values
    reynolds: Values
    inlet_head: Values
    sweep_head: Values
    """What backsweep takes from the log of the pressure ratio; it is in proportion to flow."""
    prewhirl_head: Values
    """Likewise for prewhirl."""
    eye_mach: Values
    """The blade speed at the inducer's tip over the speed of sound ahead of it."""


@dataclass(frozen=True)
class Impeller:
    """An impeller's geometry on its mean line. Angles are in radians."""

    radius: Values
    tip_radius: Values
    area: Values
    inlet_angle: Values
    best_angle: Values
    """The relative flow angle that passes the blades' thickness without turning."""
    throat_area: Values
    exit_radius: Values
    exit_area: Values
    backsweep: Values
    slip_factor: Values
    power_input_factor: Values | None
    blades: Values
    """Splitters count by their length."""
    length: Values
    hydraulic_diameter: Values
    clearance_ratio: Values
    passage_shape: Values

    @classmethod
    def of(cls, spec: specs.Impeller, blockage: float) -> Impeller:
        """Fill in what the file leaves out, and work out areas and lengths."""
        (hub, tip), outer, width = spec.inlet_radius, spec.exit_radius, spec.exit_width
        radius, annulus, height = float(mean_radius(hub, tip)), annulus_area(hub, tip), tip - hub
        sweep = radians(spec.backsweep)
        if isinstance(spec.inlet_angle, tuple):
            angle = atan(np.interp(radius, (hub, tip), np.tan(np.radians(spec.inlet_angle))))
        else:
            angle = radians(spec.inlet_angle)
        open_area = annulus * cos(angle)
        metal = spec.blades * (spec.thickness or 0.015 * tip) * height
        throat = spec.throat_area or max(open_area - metal, 0.4 * open_area)
        blades = spec.blades + spec.splitters * (1 - spec.splitter_start)
        axial = spec.axial_length or 0.6 * outer
        length = pi / 4 * (outer - (hub + tip) / 2 + max(axial - width / 2, 0)) / ((cos(angle) + cos(sweep)) / 2)
        passages = (
            (pi * (hub + tip) * cos(angle) / spec.blades, height),
            (2 * pi * outer * cos(sweep) / (spec.blades + spec.splitters), width),
        )
        return cls(
            radius=radius,
            tip_radius=tip,
            area=annulus * (1 - blockage),
            inlet_angle=angle,
            best_angle=atan(tan(angle) / min(throat / open_area, 1.0)),
            throat_area=throat * (1 - blockage),
            exit_radius=outer,
            exit_area=radial.ring_area(outer, width, 1 - EXIT_BLOCKAGE),
            backsweep=sweep,
            slip_factor=spec.slip_factor or float(radial.wiesner_slip(blades, spec.backsweep, radius / outer)),
            power_input_factor=spec.power_input_factor,
            blades=blades,
            length=length,
            hydraulic_diameter=sum(gap * span / (gap + span) for gap, span in passages),
            clearance_ratio=0.02 if spec.clearance is None else spec.clearance / width,
            passage_shape=4 * annulus / (width * blades * (outer - tip)),
        )

    def run(
        self, total: Stagnation, inflow: Inflow, swirl: Values, viscosity: Values, choke_loss: tuple[Values, Values]
    ) -> Discharge:
        """Carry the flow from the total state at the eye to the mixed-out state at the tip."""
        flow, gas_constant = inflow.mass_flow, total.gas.gas_constant
        eye = self.area * np.cos(swirl)
        speed = speed_for(total, flow / eye)
        inlet = Triangle(inflow.omega * self.radius, speed * np.cos(swirl), speed * np.sin(swirl))
        inlet_speed, density, sound = inlet.relative_velocity, total.density(speed), total.sound_speed(speed)
        reach = self.tip_radius / self.radius
        shroud_speed = np.hypot(inlet.blade_speed * reach - inlet.whirl / reach, inlet.axial_velocity)

        prework = inlet.blade_speed * inlet.whirl
        relative = total.shifted(inlet.blade_speed**2 / 2 - prework)
        throat = self.throat_area * inflow.choke_factor
        inducer_margin = np.minimum(total.sonic_flux * eye, relative.sonic_flux * throat) / flow - 1
        throat_speed = speed_for(relative, flow / self.throat_area)
        stall_margin = INDUCER_STALL_RATIO * throat_speed / (shroud_speed * inflow.stall_factor) - 1
        inlet_head = head(relative, inlet_speed)
        across = np.sin(np.radians(inlet.relative_angle) - self.best_angle)
        losses = {
            "incidence": INCIDENCE_LOSS * inlet_head * across * across,
            "shock": normal_shock_entropy(1.1 * shroud_speed / sound, total.gamma) / 2,
            "choke": choke_loss[0],
        }

        tip_speed = inflow.omega * self.exit_radius
        ideal = compressed(total, tip_speed**2 / 2 - prework, sum(losses.values()))
        slip, sine, cosine = (1 - self.slip_factor) * tip_speed, np.sin(self.backsweep), np.cos(self.backsweep)
        # No loss may fall with the throat's speed, which leaps as it chokes: that would make a false pressure peak.
        reynolds = density * inlet_speed * self.hydraulic_diameter / viscosity
        friction = 2 * radial.skin_friction(reynolds) * self.length / self.hydraulic_diameter
        along, inside = inlet.axial_velocity, 0.0
        for _ in range(PASSES):  # exit density and the losses depend on each other, weakly
            channel = ideal.shifted(-slip * (slip / 2 + along * sine), inside)
            along = speed_for(channel, flow / (self.exit_area * cosine))
            outlet = radial.impeller_exit(tip_speed, along * cosine, self.slip_factor, np.degrees(self.backsweep))
            exit_speed, exit_density = outlet.relative_velocity, channel.density(along)
            euler = euler_work(inlet.blade_speed, inlet.whirl, tip_speed, outlet.whirl)
            loading = np.clip(euler / tip_speed**2, 0, 1)
            diffusion = radial.impeller_diffusion(
                shroud_speed, exit_speed, loading, self.blades, self.tip_radius / self.exit_radius
            )
            diffusing = np.clip(diffusion, 0, 1)
            lost = {
                "friction": friction * (inlet_speed**2 + exit_speed**2) / 2,
                "loading": radial.blade_loading_loss(diffusing, tip_speed),
                "clearance": radial.leakage_loss(
                    self.clearance_ratio, self.passage_shape, exit_density / density, outlet.whirl, inlet.axial_velocity
                ),
            }
            energy = gas_constant * channel.static_temperature(along)
            inside = sum(lost.values()) / energy
        exit_margin = channel.sonic_flux * self.exit_area * cosine / flow - 1
        losses |= {cause: loss / energy for cause, loss in lost.items()}
        losses["mixing"] = (EXIT_BLOCKAGE * outlet.axial_velocity) ** 2 / (2 * energy)
        losses["choke"] = choke_loss[0] + choke_loss[1]

        parasitic = self._parasitic_work(euler, outlet, diffusing, (density + exit_density) / 2, viscosity, flow)
        worked = compressed(total, euler, sum(losses.values()))
        heating = parasitic / (worked.cp * worked.temperature)
        losses["parasitic"] = worked.cp / gas_constant * np.log1p(heating)
        return Discharge(
            inlet=inlet,
            exit=outlet,
            state=worked.shifted(parasitic, losses["parasitic"]),
            work=euler + parasitic,
            losses=losses,
            stall_margin=stall_margin,
            choke_margin=(inducer_margin, exit_margin),
            diffusion_factor=diffusion,
            inlet_mach=inlet_speed / sound,
            tip_mach=shroud_speed / sound,
            exit_mach=exit_speed / channel.sound_speed(along),
            reynolds=reynolds,
            inlet_head=inlet_head,
            sweep_head=tip_speed * along * sine / (gas_constant * worked.temperature),
            prewhirl_head=np.maximum(prework, 0) / (gas_constant * worked.temperature),
            eye_mach=inlet.blade_speed * reach / total.sound_speed(0.0),
        )

    def _parasitic_work(
        self, euler: Values, outlet: Triangle, diffusion: Values, density: Values, viscosity: Values, flow: Values
    ) -> Values:
        """Work that heats the air and raises no pressure: disc friction and recirculation, J/kg."""
        if self.power_input_factor is not None:
            return (self.power_input_factor - 1) * np.abs(euler)
        tip_speed = outlet.blade_speed
        least = 0.01 * tip_speed  # keeps both finite as the flow stops
        disc = radial.disc_friction_power(density, tip_speed, self.exit_radius, viscosity)
        tangent = np.maximum(outlet.whirl, 0) / np.hypot(outlet.axial_velocity, least)
        return disc / np.hypot(flow, density * self.exit_area * least) + radial.recirculation_work(
            diffusion, tip_speed, tangent
        )
