"""The inducer: incidence, shock and choke between the eye and the impeller's throat, and its stall."""

from __future__ import annotations

from dataclasses import dataclass
from math import atan, cos, radians, tan

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Values
from stagestack.machine.centrifugal import CentrifugalStage
from stagestack.physics import radial_loss, radial_stall
from stagestack.physics.cascade_loss import normal_shock_entropy, passage_shock_mach
from stagestack.physics.compressible import Stagnation
from stagestack.physics.triangles import Triangle, annulus_area, mean_radius
from stagestack.stages.blades.geometry import rings
from stagestack.stages.centrifugal.common import entropy_of, head, speed_for
from stagestack.stages.centrifugal.constants import Constants
from stagestack.stages.protocol import Inflow


@dataclass(slots=True)
class Entry:
    """The flow into an impeller. Losses are entropy over R."""

    total: Stagnation[Array]
    triangle: Triangle[Array]
    """At the mean radius, like `density`, `mach` and `head`."""
    density: Array
    mach: Array
    head: Array
    tip_speed: Array
    """Relative, like `tip_mach`."""
    tip_mach: Array
    losses: dict[str, Values]
    stall_margin: Array
    surge_margin: Array
    choke_margin: Array

    @property
    def prework(self) -> Values:
        """What prewhirl takes from Euler's work, J/kg."""
        return self.triangle.blade_speed * self.triangle.whirl


@dataclass(frozen=True)
class Inducer:
    """An inducer's geometry. Angles are in radians, and at the mean radius unless they say not."""

    radius: Values
    tip_radius: Values
    exit_radius: Values
    """The impeller's."""
    area: Values
    angle: Values
    best_angle: Values
    """The relative flow angle that passes the blades' thickness without turning."""
    throat_area: Values
    """Less blockage."""
    annulus_radius: Array
    """With a row for each annulus, like `annulus_angle`."""
    annulus_angle: Array

    @classmethod
    def of(cls, stage: CentrifugalStage, constants: Constants) -> Inducer:
        """Fill in what the file leaves out, and work out the throat."""
        spec = stage.impeller
        hub, tip = spec.inlet_radius
        radius, annulus = float(mean_radius(hub, tip)), annulus_area(hub, tip)
        if isinstance(spec.inlet_angle, tuple):
            tangents = np.tan(np.radians(spec.inlet_angle))
        else:
            tangents = tan(radians(spec.inlet_angle)) * np.array([hub, tip]) / radius
        angle = atan(np.interp(radius, (hub, tip), tangents))
        radii = rings(hub, tip)
        open_area = annulus * cos(angle)
        metal = spec.blades * (spec.thickness or chosen.INDUCER_THICKNESS * tip) * (tip - hub)
        throat = spec.throat_area or max(open_area - metal, chosen.LEAST_INDUCER_THROAT * open_area)
        return cls(
            radius=radius,
            tip_radius=tip,
            exit_radius=spec.exit_radius,
            area=annulus * (1 - stage.blockage),
            angle=angle,
            best_angle=atan(tan(angle) / min(throat / open_area, 1.0)),
            throat_area=throat * (1 - stage.blockage) * (1 - constants.throat_blockage),
            annulus_radius=radii,
            annulus_angle=np.arctan(np.interp(radii, (hub, tip), tangents)),
        )

    def run(self, total: Stagnation[Array], inflow: Inflow, swirl: Values, choke_loss: Values) -> Entry:
        """Carry the flow from the total state at the eye through the throat."""
        flow, eye = inflow.mass_flow, self.area * np.cos(swirl)
        speed = speed_for(total, flow / eye)
        inlet = Triangle(inflow.omega * self.radius, speed * np.cos(swirl), speed * np.sin(swirl))
        inlet_speed, sound = inlet.relative_velocity, total.sound_speed(speed)
        tip_speed = np.hypot(self._relative_whirl(inlet, self.tip_radius), inlet.axial_velocity)
        relative = total.shifted(inlet.blade_speed * (inlet.blade_speed / 2 - inlet.whirl))

        shock = self._shock_entropy(inlet, sound, total.gamma)
        capacity = relative.sonic_flux * np.exp(-shock) * self.throat_area
        throat_ratio = capacity * inflow.choke_factor / flow
        kinetic = entropy_of(inlet_speed**2 / 2, total, speed)
        throat_speed = speed_for(relative, flow / self.throat_area)
        return Entry(
            total=total,
            triangle=inlet,
            density=total.density(speed),
            mach=inlet_speed / sound,
            head=head(relative, inlet_speed),
            tip_speed=tip_speed,
            tip_mach=tip_speed / sound,
            losses={
                "incidence": kinetic * radial_loss.incidence_loss(np.radians(inlet.relative_angle), self.best_angle),
                "shock": shock + kinetic * radial_loss.near_choke_loss(throat_ratio),
                "choke": choke_loss,
            },
            stall_margin=radial_stall.inducer_stall_margin(throat_speed / inflow.stall_factor, tip_speed),
            surge_margin=flow / (capacity * self._surge_share(total, inflow.omega) * inflow.stall_factor) - 1,
            choke_margin=np.minimum(total.sonic_flux * eye / flow, throat_ratio) - 1,
        )

    def _relative_whirl(self, mean: Triangle[Array], radius: Values) -> Values:
        """At another radius, with any prewhirl a free vortex."""
        reach = radius / self.radius
        return mean.blade_speed * reach - mean.whirl / reach

    def _shock_entropy(self, mean: Triangle[Array], sound: Values, gamma: Values) -> Array:
        """The mean over the annuli of a normal shock's entropy over R. It stands ahead of the throat."""
        whirl = self._relative_whirl(mean, self.annulus_radius)
        incidence = np.degrees(np.arctan2(whirl, mean.axial_velocity) - self.annulus_angle)
        mach = np.hypot(whirl, mean.axial_velocity) / sound
        shock = passage_shock_mach(mach, chosen.INDUCER_TURNING + np.maximum(incidence, 0.0))
        return normal_shock_entropy(shock, gamma).mean(axis=0)

    def _surge_share(self, total: Stagnation[Array], omega: Values) -> Values:
        """The share of its choking flow at which the inducer surges the stage: next to none if it is slow."""
        mach_per_metre = omega / total.sound_speed(0.0)
        harm = np.interp(mach_per_metre * self.tip_radius, chosen.SURGING_MACH, (1e-3, 1.0))
        return harm * radial_stall.surge_over_choke_flow(mach_per_metre * self.exit_radius)
