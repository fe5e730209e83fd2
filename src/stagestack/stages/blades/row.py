"""The flow through one blade row, in its own frame."""

from dataclasses import dataclass

import numpy as np

from stagestack.arrays import Values
from stagestack.physics import cascade, cascade_loss
from stagestack.physics.compressible import Stagnation
from stagestack.stages.blades.constants import Constants
from stagestack.stages.blades.geometry import Row

STEEPEST = np.radians(80.0)
"""No flow leaves a row further from the axis than this, however it is reset."""
THROAT_TURN = 0.85
"""The share of a reset by which the throat turns: closing also moves it aft, to where the camber line is more axial."""
NEGATIVE_INCIDENCE = 0.7
"""The loss coefficient per squared sine of the angle below that of least loss."""
POSITIVE_INCIDENCE = 0.5
"""The same above it, at low speed."""
CHOKE_APPROACH = 0.05
"""The loss near choke grows by e as the throat's margin shrinks by this much."""
MOST_UNLOADING = 0.25
"""The most whirl that a rotor can lose to choke, over its blade speed."""
USUAL_DIFFUSION = 1.7
"""The equivalent diffusion at which a rotor's deviation is that of its design rule."""
STATOR_CHOKE_SHARE = 0.3
"""A stator's loss near choke, over a rotor's."""


@dataclass(slots=True)
class Approach:
    """The flow at a leading edge, in the row's frame."""

    state: Stagnation
    mass_flow: Values
    axial: Values
    whirl: Values
    annulus_capacity: Values
    """The greatest flow that the annulus could carry here, over this flow."""
    viscosity: Values
    omega: Values = 0.0
    reset: Values = 0.0
    choke_factor: Values = 1.0


@dataclass(slots=True)
class Passage:
    """What a row does. Speeds are in its frame, and angles in radians."""

    state: Stagnation
    """At the trailing edge, but for the loss."""
    inlet_velocity: Values
    inlet_angle: Values
    inlet_mach: Values
    exit_velocity: Values
    free_exit_velocity: Values
    """About what it would be with no loss in a choked throat."""
    exit_angle: Values
    exit_axial: Values
    exit_whirl: Values
    reynolds: Values
    head: Values
    """Inlet total less static pressure, over total."""
    losses: dict[str, Values]
    """Each cause's rise of entropy over R, divided by `head`."""
    entropy: Values
    margin: Values
    throat_capacity: Values
    """What would pass over what does, if the throat were as wide as the pitch."""


def turned(opening: Values, reset: Values) -> Values:
    """Throat over pitch after a reset."""
    angle = np.arccos(np.minimum(opening, 1.0))
    return np.cos(np.clip(angle + THROAT_TURN * reset, 0.0, np.maximum(angle, STEEPEST)))


def pass_row(row: Row, k: Constants, flow: Approach, choke_loss: Values, *, rotor: bool) -> Passage:
    """Carry the flow from leading to trailing edge.

    Loss depends on the exit velocity and that on loss, so one pass without the diffusion losses comes first.
    """
    state, axial, whirl, section = flow.state, flow.axial, flow.whirl, row.section
    velocity = np.sqrt(axial * axial + whirl * whirl)
    angle, cosine = np.arctan2(whirl, axial), axial / velocity
    static = state.static_temperature(velocity)
    pressure_share = (static / state.temperature) ** (state.cp / state.gas.gas_constant)
    energy = state.gas.gas_constant * static
    sound = np.sqrt(state.gamma * energy)
    mach, head = velocity / sound, 1 - pressure_share
    viscosity = flow.viscosity * (static / state.temperature) ** 0.7
    reynolds = np.maximum(state.pressure * pressure_share * velocity * section.chord / (energy * viscosity), 1e3)

    capacity = _throat_capacity(mach, cosine, state.gamma) * np.minimum(flow.annulus_capacity, 1.0)
    throat = capacity * (row.opening if rotor else turned(row.opening, flow.reset)) * flow.choke_factor

    off_design = np.minimum(np.maximum(angle - flow.reset - row.best_angle, -1.5), 1.5)
    positive = POSITIVE_INCIDENCE * (1 + k.narrowing * mach * mach) if rotor else POSITIVE_INCIDENCE
    near_choke = k.near_choke_loss * (1.0 if rotor else STATOR_CHOKE_SHARE)
    losses = {
        "incidence": row.incidence_factor
        * np.where(off_design < 0, NEGATIVE_INCIDENCE, positive)
        * np.sin(off_design) ** 2,
        "choke": near_choke * np.exp(np.minimum(1 - throat, 0.05) / CHOKE_APPROACH),
        "shock": k.shock_loss * _shock_entropy(row, flow, sound, rotor) / (head + 1e-12),
        "damper": row.damper_loss * cosine * cosine,
    }
    known = sum(losses.values())

    exit_angle = row.exit_angle + flow.reset + 0.3 * row.deviation_slope * np.tanh(off_design / 0.3)
    exit_angle = np.minimum(np.maximum(exit_angle, -STEEPEST), STEEPEST)
    exit_cosine, exit_sine = np.cos(exit_angle), np.sin(exit_angle)
    ideal = state.shifted(flow.omega**2 * ((section.exit_radius**2 - section.inlet_radius**2) / 2)) if rotor else state
    flux = flow.mass_flow / row.exit_area
    guess = ideal.speed(np.minimum(flux / exit_cosine * np.exp((known + 0.05) * head), 0.98 * ideal.sonic_flux))

    guess_whirl = guess * exit_sine
    turning = swirl_change(row, flow.omega, whirl, guess_whirl)
    diffusion = cascade.equivalent_diffusion(velocity, guess, np.abs(turning), axial, row.solidity)
    friction = cascade_loss.reynolds_factor(reynolds)
    ratio = np.minimum(guess / velocity, 2.0)
    profile = cascade_loss.profile_loss(np.maximum(diffusion, 1.0), ratio, row.solidity, exit_cosine)
    losses["profile"] = friction * profile
    # Howell's drags, with his cosines written as velocities so that they stay finite towards shut-off.
    mean_axial = (axial + guess * exit_cosine) / 2
    mean = np.sqrt(mean_axial**2 + ((whirl + guess_whirl) / 2) ** 2)
    lift_square = np.minimum((2 * turning / (row.solidity * mean)) ** 2, 4.0)
    per_drag = row.solidity * np.minimum(mean / velocity, 2.0) ** 2 * np.minimum(mean / mean_axial, 4.0)
    losses["end_wall"] = (row.wall_drag * friction + row.growth_drag * lift_square) * per_drag
    losses["secondary"] = cascade_loss.secondary_drag(1.0) * lift_square * per_drag
    meeting_shock = 1 + np.minimum(mach * mach, 1.44) ** 2
    losses["clearance"] = row.clearance_drag * meeting_shock * lift_square * per_drag
    entropy = (known + losses["profile"] + losses["end_wall"] + losses["secondary"] + losses["clearance"]) * head

    if rotor:
        underturning = np.radians(k.loading_deviation) * np.tanh(diffusion - USUAL_DIFFUSION)
        exit_angle = np.minimum(exit_angle + underturning, STEEPEST)
        exit_cosine, exit_sine = np.cos(exit_angle), np.sin(exit_angle)
    needed = flux / exit_cosine * np.exp(entropy)
    margin = np.minimum(np.minimum(throat, flow.annulus_capacity), ideal.sonic_flux * flow.choke_factor / needed) - 1
    exit_velocity = ideal.speed(needed * np.exp(choke_loss))
    exit_axial, exit_whirl = exit_velocity * exit_cosine, exit_velocity * exit_sine
    if rotor:  # towards choke, and in it, the shock moves aft and the blades turn the flow less
        blade_speed = flow.omega * section.exit_radius
        most = MOST_UNLOADING * blade_speed
        work = k.choke_unloading * energy * (losses["choke"] * head + choke_loss)
        exit_whirl = exit_whirl + most * np.tanh(work / (most * blade_speed))
        exit_velocity, exit_angle = np.sqrt(exit_axial**2 + exit_whirl**2), np.arctan2(exit_whirl, exit_axial)
    return Passage(
        state=ideal,
        inlet_velocity=velocity,
        inlet_angle=angle,
        inlet_mach=mach,
        exit_velocity=exit_velocity,
        free_exit_velocity=guess,
        exit_angle=exit_angle,
        exit_axial=exit_axial,
        exit_whirl=exit_whirl,
        reynolds=reynolds,
        head=head,
        losses=losses,
        entropy=entropy + choke_loss,
        margin=margin,
        throat_capacity=capacity,
    )


def swirl_change(row: Row, omega: Values, inlet_whirl: Values, exit_whirl: Values) -> Values:
    """The change of angular momentum that loads the blades, over the mean radius, from whirl in the row's frame."""
    first, second = row.section.inlet_radius, row.section.exit_radius
    return (first * inlet_whirl - second * exit_whirl + omega * (second**2 - first**2)) * (2 / (first + second))


def _throat_capacity(mach: Values, cosine: Values, gamma: Values) -> Values:
    """The pitch over the throat that the approaching stream tube needs.

    Below Mach 1 that throat is the critical area. Above it, waves from the suction surface hold the inflow at a unique
    incidence, taken as the one at which the passage chokes at Mach 1.
    """
    subsonic = np.minimum(mach, 1.0)
    warming = (2 + (gamma - 1) * subsonic * subsonic) / (gamma + 1)
    return warming ** ((gamma + 1) / (2 * (gamma - 1))) / (subsonic * cosine)


def _shock_entropy(row: Row, flow: Approach, sound: Values, rotor: bool) -> Values:
    """The passage shock's entropy over R, averaged over three rings in a free vortex."""
    if rotor:
        blade_speed = flow.omega * row.section.inlet_radius
        whirl = blade_speed * row.span_radii - (blade_speed - flow.whirl) / row.span_radii
    else:
        whirl = flow.whirl / row.span_radii
    mach = np.sqrt(whirl * whirl + flow.axial * flow.axial) * row.span_shock / sound
    rings = cascade_loss.normal_shock_entropy(mach, flow.state.gamma)
    return (rings[0] + rings[1] + rings[2]) / 3
