"""The flow that meets a blade row, in the row's own frame."""

from dataclasses import dataclass, field

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Values, add_up
from stagestack.physics.compressible import Stagnation
from stagestack.stages.blades.geometry import Row


@dataclass(slots=True)
class Approach:
    """The flow at a leading edge."""

    state: Stagnation[Array]
    mass_flow: Array
    axial: Array
    whirl: Array
    annulus_capacity: Array
    """The greatest flow that the annulus could carry here, over this flow."""
    viscosity: Array
    """At the total temperature."""
    chord: Values
    omega: Values = 0.0
    reset: Values = 0.0
    """Radians."""
    choke_factor: Values = 1.0

    velocity: Array = field(init=False)
    angle: Array = field(init=False)
    """Degrees."""
    cosine: Array = field(init=False)
    energy: Array = field(init=False)
    """Static pressure over density."""
    sound_speed: Array = field(init=False)
    mach: Array = field(init=False)
    head: Array = field(init=False)
    """Total less static pressure, over total. Times a loss coefficient, it is the rise of entropy over R."""
    reynolds: Array = field(init=False)

    def __post_init__(self) -> None:
        state = self.state
        self.velocity = np.sqrt(self.axial**2 + self.whirl**2)
        self.angle, self.cosine = np.degrees(np.arctan2(self.whirl, self.axial)), self.axial / self.velocity
        cooling = state.cooling(self.velocity)
        self.energy = state.gas.gas_constant * state.temperature * cooling
        self.sound_speed = np.sqrt(state.gamma * self.energy)
        self.mach = self.velocity / self.sound_speed
        static = cooling**state.exponent  # pressure, over the total
        self.head, density = 1.0 - static, state.pressure * static / self.energy
        viscosity = self.viscosity * cooling**chosen.VISCOSITY_POWER
        self.reynolds = np.maximum(density * self.velocity * self.chord / viscosity, chosen.LEAST_REYNOLDS)


def swirl_change(row: Row, omega: Values, inlet_whirl: Values, exit_whirl: Values) -> Values:
    """The change of angular momentum that loads the blades, over the mean radius, from whirl in the row's frame."""
    first, second = row.section.inlet_radius, row.section.exit_radius
    mean = (first + second) / 2
    return add_up(first / mean * inlet_whirl - second / mean * exit_whirl, omega * (2 * (second - first)))


def pitch_capacity(flow: Approach) -> Array:
    """What would pass over what does, if the throat were as wide as the pitch.

    Below Mach 1 the stream tube needs its critical area. Above it, waves from the suction surface hold the inflow at a
    unique incidence, taken as the one at which the passage chokes at Mach 1.
    """
    subsonic, power = np.minimum(flow.mach, 1.0), flow.state.exponent - 0.5  # (gamma + 1) / (2 (gamma - 1))
    critical = (1.0 + (subsonic**2 - 1.0) / (power + power)) ** power / (subsonic * flow.cosine)
    return critical * np.minimum(flow.annulus_capacity, 1.0)
