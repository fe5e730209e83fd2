"""The flow through one blade row, in its own frame."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Points, Values, add_up, is_nothing, times_exp
from stagestack.physics import cascade, cascade_loss
from stagestack.physics.compressible import Stagnation
from stagestack.stages.blades import losses
from stagestack.stages.blades.approach import Approach, pitch_capacity, swirl_change
from stagestack.stages.blades.constants import Constants
from stagestack.stages.blades.geometry import STEEPEST, Reference, Row, flow_angle, reference


@dataclass(slots=True)
class Swirl:
    """The direction of the flow that a row delivers, its reset included."""

    angle: Values
    """Radians."""
    tangent: Values
    cosine: Values

    @classmethod
    def of(cls, angle: Values) -> "Swirl":
        """From the angle. NumPy finds a tangent several times faster than a cosine."""
        tangent = np.tan(angle)
        return cls(angle, tangent, (1.0 + tangent**2) ** -0.5)


@dataclass
class Passage:
    """What a row does. Speeds are in its frame, and angles in radians."""

    state: Stagnation[Array]
    """At the trailing edge, but for the loss."""
    guided: Swirl
    """The direction in which the blades send the flow out."""
    flux: Array
    """The mass flow per unit normal area at the exit, raised by the row's own loss."""
    choke_loss: Values
    unloading: Values
    """The whirl that a rotor near choke fails to take out."""
    diffusion: Array
    """Lieblein's equivalent diffusion with his term for incidence, at the usual loss."""
    excess_diffusion: Array
    """That term alone."""
    axial_velocity_ratio: Array
    """Likewise at the usual loss."""
    off_incidence: Array
    """Degrees above the low-speed incidence of least loss."""
    losses: dict[str, Values]
    """Each cause's loss coefficient, before their sum is limited."""
    entropy: Array
    """The row's own, without `choke_loss`."""
    choke_margin: Array

    @cached_property
    def exit_axial(self) -> Array:
        """It is worked out on demand, like the rest of the exit triangle, which no stage needs of its stator."""
        return self.state.speed(times_exp(self.flux, self.choke_loss)) * self.guided.cosine

    @cached_property
    def exit_whirl(self) -> Array:
        """The tangential velocity."""
        return add_up(self.exit_axial * self.guided.tangent, self.unloading)

    @cached_property
    def exit_velocity(self) -> Array:
        """The speed."""
        return np.sqrt(self.exit_axial**2 + self.exit_whirl**2)

    @property
    def exit_angle(self) -> Array:
        """The flow angle."""
        return np.arctan2(self.exit_whirl, self.exit_axial)


def turned(row: Row, reset: Values) -> Values:
    """Throat over pitch after a reset. The gap between the blades turns, and their thickness stays in it."""
    metal = np.minimum(chosen.THROAT_METAL * row.section.thickness_ratio * row.solidity, 1 - row.opening)
    angle = np.arccos(np.minimum(row.opening + metal, 1.0))
    angle = np.minimum(np.maximum(angle + chosen.THROAT_TURN * reset, 0.0), np.maximum(angle, STEEPEST))
    return np.maximum(np.cos(angle) - metal, chosen.LEAST_OPENING)


def exit_angle(k: Constants, best: Reference, off: Points, mach: Values, axial_ratio: Values, excess: Values) -> Points:
    """The exit flow angle in degrees, `off` degrees above the incidence of least loss.

    `excess` is the equivalent diffusion that this incidence adds.
    """
    return (
        best.exit_angle
        + best.deviation_slope * np.minimum(np.maximum(off, -chosen.MOST_SLOPE_INCIDENCE), chosen.MOST_SLOPE_INCIDENCE)
        + k.axial_deviation * cascade.axial_velocity_deviation(axial_ratio)
        + cascade.swan_deviation(mach, excess)
    )


def pass_row(row: Row, k: Constants, flow: Approach, choke_loss: Values, *, rotor: bool) -> Passage:
    """Carry the flow from leading to trailing edge.

    Loss and deviation depend on the diffusion, and that on them. So the diffusion is first worked out with a usual loss
    and the deviation of least loss, which also keeps the stall point from moving with a damper or a dirty blade.
    """
    section, best, opening = row.section, row.reference, row.opening
    if not is_nothing(flow.reset):
        best = reference(section, row.profile, row.near_angle, np.degrees(flow.reset))
        opening = turned(row, flow.reset)
    capacity = opening * flow.choke_factor * pitch_capacity(flow)
    state, flux = flow.state, flow.mass_flow / row.exit_area
    if rotor:
        state = state.shifted(flow.omega**2 * ((section.exit_radius**2 - section.inlet_radius**2) / 2))

    shock, (cosine, sine) = losses.shock(row, k, flow), best.exit_direction
    usual = state.speed(flux / cosine * np.exp((shock + chosen.USUAL_LOSS) * flow.head), chosen.MOST_USUAL_FLUX)
    ratio = usual / flow.velocity
    turning = np.abs(swirl_change(row, flow.omega, flow.whirl, usual * sine)) / flow.velocity
    off, axial_ratio = flow.angle - best.inlet_angle, usual * cosine / flow.axial
    diffusion = cascade.peak_velocity_ratio(flow.cosine, turning, row.solidity) / ratio
    excess = cascade.incidence_diffusion(off, row.profile) / ratio

    causes = losses.viscous(row, k, flow, best, ratio, diffusion, turning)
    causes["shock"] = shock
    causes["incidence"] = losses.incidence(k, best, flow.angle, flow.mach, row.profile, row.roundness)
    causes["choke"], total = losses.near_choke(k, capacity), add_up(*causes.values())
    entropy = (cascade_loss.within_limit(total) + causes["choke"]) * flow.head

    degrees = add_up(exit_angle(k, best, off, flow.mach, axial_ratio, excess), row.underturning)
    guided = Swirl.of(flow_angle(np.radians(degrees)))
    needed = flux / guided.cosine * np.exp(entropy)
    throats = np.minimum(capacity, state.sonic_flux * flow.choke_factor / needed)
    unloading: Values = 0.0
    if rotor:  # towards choke, and in it, the shock moves aft and the blades turn the flow less
        blade_speed = flow.omega * section.exit_radius
        work = k.choke_unloading * flow.energy * add_up(flow.head * causes["choke"], choke_loss)
        most = chosen.MOST_UNLOADING * blade_speed
        unloading = most * np.tanh(work / (most * blade_speed))
    return Passage(
        state=state,
        guided=guided,
        flux=needed,
        choke_loss=choke_loss,
        unloading=unloading,
        diffusion=diffusion + excess,
        excess_diffusion=excess,
        axial_velocity_ratio=axial_ratio,
        off_incidence=off,
        losses=causes,
        entropy=entropy,
        choke_margin=np.minimum(throats, flow.annulus_capacity) - 1.0,
    )
