"""A blade row's loss coefficients, by cause, from the rules in `physics.cascade_loss`."""

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Values
from stagestack.physics import cascade, cascade_loss
from stagestack.stages.blades.approach import Approach
from stagestack.stages.blades.constants import Constants
from stagestack.stages.blades.geometry import Reference, Row


def damper(row: Row, flow: Approach) -> Array:
    """The ring's drag, as entropy over R. Its wake is narrow, and mixes out only behind the stage."""
    return chosen.DAMPER_DRAG * row.loss_level * row.damper * flow.head


def shock(row: Row, k: Constants, flow: Approach) -> Values:
    """The passage shock, averaged over rings of equal area in a free vortex."""
    blade_speed = flow.omega * row.section.inlet_radius
    whirl = blade_speed * row.span_radii - (blade_speed - flow.whirl) / row.span_radii
    mach = np.sqrt(whirl * whirl + flow.axial * flow.axial) / flow.sound_speed
    entropy, fast = np.zeros(mach.shape), mach > chosen.SHOCK_ONSET_MACH
    if fast.any():
        turning, gamma = ((each + entropy)[fast] for each in (row.supersonic_turning, flow.state.gamma))
        entropy[fast] = cascade_loss.normal_shock_entropy(cascade_loss.passage_shock_mach(mach[fast], turning), gamma)
    return k.shock_loss * row.loss_level / len(mach) * entropy.sum(axis=0) / (flow.head + 1e-12)


def incidence(
    k: Constants, reference: Reference, angle: Values, mach: Values, profile: str, roundness: Values
) -> Values:
    """Aungier's bucket, which moves towards stall, narrows and steepens as the Mach number rises.

    On its stall side a sharp nose loses at once. A round one holds the flow over most of the range, and then lets go.
    """
    square = mach * mach
    off = angle - reference.inlet_angle - k.mach_incidence * square
    positive = off > 0
    narrowing = mach * np.where(positive, min(cascade.SHAPE_FACTOR[profile], 1.0), 1.0)
    width = cascade.range_at_mach(np.where(positive, reference.positive_range, reference.negative_range), narrowing)
    share = off / width
    share = np.where(positive, np.maximum(share - roundness * chosen.ROUND_NOSE_RANGE, 0.0), share)
    stall_side = k.stall_side_loss * (1 + roundness * (chosen.ROUND_NOSE_STEEPNESS - 1)) * (1 + square)
    return np.where(positive, stall_side, k.choke_side_loss) * cascade_loss.bucket(share)


def near_choke(k: Constants, capacity: Values) -> Values:
    """Parts of the span choke before the whole does. `capacity` is what the throat can pass over what it does."""
    return k.near_choke_loss * np.exp(np.minimum(1 - capacity, chosen.CHOKE_APPROACH) / chosen.CHOKE_APPROACH)


def viscous(
    row: Row,
    k: Constants,
    flow: Approach,
    diffusion: Values,
    leaving: Values,
    axial: Values,
    whirl: Values,
    turning: Values,
) -> dict[str, Values]:
    """The losses of blades, walls and gap. The exit velocities and the change of whirl are over the inlet velocity."""
    section, friction = row.section, row.loss_level * cascade_loss.reynolds_factor(flow.reynolds)
    profile = cascade_loss.profile_loss(diffusion, np.minimum(leaving, 2.0), row.solidity, axial / leaving)
    # Howell's mean cosine is bounded, so that his drags stay finite towards shut-off.
    mean_axial = (flow.cosine + axial) / 2
    mean = np.sqrt(mean_axial * mean_axial + (flow.whirl / flow.velocity + whirl) ** 2 / 4)
    mean_cosine, mean = np.maximum(mean_axial / mean, chosen.LEAST_MEAN_COSINE), np.minimum(mean, 2.0)
    per_drag = row.solidity * mean * mean / mean_cosine
    lift = np.minimum(2 * turning / (row.solidity * mean), 2.0)
    drag_rise = row.loss_level * row.roundness * cascade_loss.round_nose_loss(flow.mach, section.thickness_ratio)
    gaps = (row.clearance / section.height, row.clearance / section.chord)
    return {
        "profile": k.profile_loss * friction * profile + drag_rise,
        "end_wall": cascade_loss.annulus_drag(section.pitch, section.height) * friction * per_drag,
        "secondary": row.loss_level * cascade_loss.secondary_drag(lift) * per_drag,
        "clearance": row.loss_level * cascade_loss.clearance_loss(turning, mean, mean_cosine, *gaps),
    }
