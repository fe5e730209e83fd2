"""A blade row's loss coefficients, by cause, from the rules in `physics.cascade_loss`."""

import numpy as np

from stagestack.arrays import Values
from stagestack.physics import cascade, cascade_loss
from stagestack.stages.blades.approach import Approach
from stagestack.stages.blades.constants import Constants
from stagestack.stages.blades.geometry import Reference, Row

CHOKE_APPROACH = 0.05
"""The loss near choke grows by e as the throat's spare capacity shrinks by this much."""
DAMPER_DRAG = 1.0
"""A damper's drag coefficient on the frontal area of its ring, with its interference with the blades."""


def damper(row: Row, flow: Approach) -> Values:
    """The ring's drag, as entropy over R. Its wake is narrow, and mixes out only behind the stage."""
    return DAMPER_DRAG * row.loss_level * row.damper * flow.head


def shock(row: Row, k: Constants, flow: Approach) -> Values:
    """The passage shock, averaged over rings of equal area in a free vortex."""
    blade_speed = flow.omega * row.section.inlet_radius
    whirl = blade_speed * row.span_radii - (blade_speed - flow.whirl) / row.span_radii
    mach = np.sqrt(whirl * whirl + flow.axial * flow.axial) / flow.sound_speed
    entropy, fast = np.zeros(mach.shape), mach > cascade_loss.CRITICAL_MACH
    if fast.any():
        turning, gamma = ((each + entropy)[fast] for each in (row.supersonic_turning, flow.state.gamma))
        entropy[fast] = cascade_loss.normal_shock_entropy(cascade_loss.passage_shock_mach(mach[fast], turning), gamma)
    return k.shock_loss * row.loss_level / len(mach) * entropy.sum(axis=0) / (flow.head + 1e-12)


def incidence(row: Row, k: Constants, flow: Approach, reference: Reference) -> Values:
    """Aungier's bucket, which moves towards stall, narrows and steepens as the Mach number rises."""
    square = flow.mach * flow.mach
    off = flow.angle - reference.inlet_angle - k.mach_incidence * square
    positive = off > 0
    mach = flow.mach * np.where(positive, min(cascade.SHAPE_FACTOR[row.profile], 1.0), 1.0)
    half_width = cascade.range_at_mach(np.where(positive, reference.positive_range, reference.negative_range), mach)
    level = np.where(positive, k.stall_side_loss * (1 + square), k.choke_side_loss)
    return level * cascade_loss.bucket(off / half_width)


def near_choke(k: Constants, capacity: Values) -> Values:
    """Parts of the span choke before the whole does. `capacity` is what the throat can pass over what it does."""
    return k.near_choke_loss * np.exp(np.minimum(1 - capacity, CHOKE_APPROACH) / CHOKE_APPROACH)


def viscous(
    row: Row, k: Constants, flow: Approach, diffusion: Values, axial: Values, whirl: Values, turning: Values
) -> dict[str, Values]:
    """The losses of blades, walls and gap. The exit velocities and the change of whirl are over the inlet velocity."""
    section, friction = row.section, row.loss_level * cascade_loss.reynolds_factor(flow.reynolds)
    leaving = np.sqrt(axial * axial + whirl * whirl)
    profile = cascade_loss.profile_loss(diffusion, np.minimum(leaving, 2.0), row.solidity, axial / leaving)
    # Howell's mean cosine is bounded, so that his drags stay finite towards shut-off.
    mean_axial = (flow.cosine + axial) / 2
    mean = np.sqrt(mean_axial * mean_axial + (flow.whirl / flow.velocity + whirl) ** 2 / 4)
    mean_cosine, mean = np.maximum(mean_axial / mean, 0.25), np.minimum(mean, 2.0)
    per_drag = row.solidity * mean * mean / mean_cosine
    lift = np.minimum(2 * turning / (row.solidity * mean), 2.0)
    gaps = (row.clearance / section.height, row.clearance / section.chord)
    return {
        "profile": k.profile_loss * friction * profile,
        "end_wall": cascade_loss.annulus_drag(section.pitch, section.height) * friction * per_drag,
        "secondary": row.loss_level * cascade_loss.secondary_drag(lift) * per_drag,
        "clearance": row.loss_level * cascade_loss.clearance_loss(turning, mean, mean_cosine, *gaps),
    }
