"""The rotor inlet of a stage that is described as a whole, and not row by row."""

import math
from dataclasses import dataclass

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Values
from stagestack.machine.lumped import LumpedStage
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import Gas
from stagestack.stages.protocol import Inflow, Site

_MOST_SWIRL = math.radians(chosen.TABLE_MOST_SWIRL)


@dataclass(slots=True)
class Entry:
    """The flow at the rotor inlet."""

    total: Stagnation[Array]
    blade_speed: Array
    axial: Array
    tangent: Values
    """Of the swirl angle."""
    cosine: Values
    margin: Array
    """Before the annulus reaches Mach 1."""
    vane_entropy: Values


@dataclass(frozen=True)
class Lumped:
    """What table and design-point stages share."""

    gas: Gas
    radius: Values
    area: Values
    swirl: Values
    vanes_unknown: bool
    """Whether the loss of resetting the vanes ahead is counted here, because no model holds them."""
    viscous = False

    def enter(self, inflow: Inflow) -> Entry:
        """Solve continuity at the rotor inlet."""
        total = Stagnation.of(self.gas, inflow.temperature, inflow.pressure)
        angle, reset = self.swirl, np.ndim(inflow.inlet_reset) > 0 or inflow.inlet_reset != 0
        if reset:
            angle = np.minimum(np.maximum(angle + inflow.inlet_reset, -_MOST_SWIRL), _MOST_SWIRL)
        cosine = np.cos(angle)
        flux = inflow.mass_flow / (self.area * cosine)
        speed = total.speed(flux)
        entropy = inflow.reset_entropy(total, self.area) if self.vanes_unknown else 0.0
        margin = total.sonic_flux / flux - 1
        return Entry(total, inflow.omega * self.radius, speed * cosine, np.tan(angle), cosine, margin, entropy)


def annulus(spec: LumpedStage, site: Site) -> Lumped:
    """The rotor inlet that a stage's keys describe."""
    return Lumped(
        gas=site.gas,
        radius=math.sqrt((spec.hub_radius**2 + spec.tip_radius**2) / 2),
        area=math.pi * (spec.tip_radius**2 - spec.hub_radius**2) * (1 - spec.blockage),
        swirl=math.radians(spec.inlet_swirl or 0.0),
        vanes_unknown=not site.vanes_modelled_ahead,
    )
