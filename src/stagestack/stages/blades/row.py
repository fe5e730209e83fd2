"""The flow through one blade row, in its own frame."""

from dataclasses import dataclass

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Like, Points, Values
from stagestack.physics import cascade, cascade_loss
from stagestack.physics.compressible import Stagnation
from stagestack.stages.blades import losses
from stagestack.stages.blades.approach import Approach, pitch_capacity, swirl_change
from stagestack.stages.blades.constants import Constants
from stagestack.stages.blades.geometry import Reference, Row, reference

STEEPEST = np.radians(chosen.STEEPEST_ANGLE)


@dataclass(slots=True)
class Passage:
    """What a row does. Speeds are in its frame, and the angle in radians."""

    state: Stagnation[Array]
    """At the trailing edge, but for the loss."""
    exit_velocity: Array
    exit_angle: Array
    exit_axial: Array
    exit_whirl: Array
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
    choke_margin: Array


def turned(row: Row, reset: Values) -> Values:
    """Throat over pitch after a reset. The gap between the blades turns, and their thickness stays in it."""
    metal = np.minimum(chosen.THROAT_METAL * row.section.thickness_ratio * row.solidity, 1 - row.opening)
    angle = np.arccos(np.minimum(row.opening + metal, 1.0))
    angle = np.minimum(np.maximum(angle + chosen.THROAT_TURN * reset, 0.0), np.maximum(angle, STEEPEST))
    return np.maximum(np.cos(angle) - metal, chosen.LEAST_OPENING)


def _bounded(degrees: Like) -> Like:
    return np.minimum(np.maximum(np.radians(degrees), -STEEPEST), STEEPEST)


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
    if np.any(flow.reset):
        best = reference(section, row.profile, row.near_angle, np.degrees(flow.reset))
        opening = turned(row, flow.reset)
    capacity = pitch_capacity(flow) * opening * flow.choke_factor
    state, flux = flow.state, flow.mass_flow / row.exit_area
    if rotor:
        state = state.shifted(flow.omega**2 * ((section.exit_radius**2 - section.inlet_radius**2) / 2))

    shock, best_angle = losses.shock(row, k, flow), _bounded(best.exit_angle)
    cosine = np.cos(best_angle)
    usual_flux = flux / cosine * np.exp((shock + chosen.USUAL_LOSS) * flow.head)
    usual = state.speed(np.minimum(usual_flux, chosen.MOST_USUAL_FLUX * state.sonic_flux))
    whirl, ratio = usual * np.sin(best_angle), usual / flow.velocity
    turning = np.abs(swirl_change(row, flow.omega, flow.whirl, whirl)) / flow.velocity
    off, axial_ratio = flow.angle - best.inlet_angle, ratio * cosine / flow.cosine
    diffusion = cascade.peak_velocity_ratio(flow.cosine, turning, row.solidity) / ratio
    excess = cascade.incidence_diffusion(off, row.profile) / ratio

    causes = losses.viscous(row, k, flow, diffusion, ratio * cosine, whirl / flow.velocity, turning)
    causes["shock"] = shock
    causes["incidence"] = losses.incidence(k, best, flow.angle, flow.mach, row.profile, row.roundness)
    causes["choke"], total = losses.near_choke(k, capacity), sum(causes.values())
    entropy = (cascade_loss.within_limit(total) + causes["choke"]) * flow.head

    angle = _bounded(exit_angle(k, best, off, flow.mach, axial_ratio, excess) + row.underturning)
    cosine = np.cos(angle)
    needed = flux / cosine * np.exp(entropy)
    margin = np.minimum(np.minimum(capacity, flow.annulus_capacity), state.sonic_flux * flow.choke_factor / needed) - 1
    velocity = state.speed(needed * np.exp(choke_loss))
    axial, whirl = velocity * cosine, velocity * np.sin(angle)
    if rotor:  # towards choke, and in it, the shock moves aft and the blades turn the flow less
        blade_speed = flow.omega * section.exit_radius
        work = k.choke_unloading * flow.energy * (causes["choke"] * flow.head + choke_loss)
        most = chosen.MOST_UNLOADING * blade_speed
        whirl = whirl + most * np.tanh(work / (most * blade_speed))
        velocity, angle = np.sqrt(axial * axial + whirl * whirl), np.arctan2(whirl, axial)
    loading = (diffusion + excess, excess, axial_ratio, off)
    return Passage(state, velocity, angle, axial, whirl, *loading, causes, entropy + choke_loss, margin)
