"""A blade row's loss coefficients, by cause, from the rules in `physics.cascade_loss`."""

import numpy as np

from stagestack import chosen
from stagestack.arrays import Values, is_nothing
from stagestack.physics import cascade, cascade_loss
from stagestack.stages.blades.approach import Approach
from stagestack.stages.blades.constants import Constants
from stagestack.stages.blades.geometry import Reference, Row


def damper(row: Row, flow: Approach) -> Values:
    """The ring's drag, as entropy over R. Its wake is narrow, and mixes out only behind the stage."""
    return 0.0 if is_nothing(row.damper) else chosen.DAMPER_DRAG * row.loss_level * row.damper * flow.head


def shock(row: Row, k: Constants, flow: Approach) -> Values:
    """The passage shock. A rotor's is averaged over rings of equal area in a free vortex."""
    mach = flow.mach[None]
    if len(row.span_radii) > 1:
        blade_speed = flow.omega * row.section.inlet_radius
        whirl = blade_speed * row.span_radii - (blade_speed - flow.whirl) / row.span_radii
        mach = np.sqrt(whirl**2 + flow.axial**2) / flow.sound_speed
    fast = mach > chosen.SHOCK_ONSET_MACH
    if not np.count_nonzero(fast):
        return 0.0
    entropy = np.zeros(mach.shape)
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
    positive, shape = off > 0.0, cascade.SHAPE_FACTOR[profile]
    narrowing = np.where(positive, shape * mach, mach) if shape < 1 else mach
    width = cascade.range_at_mach(np.where(positive, reference.positive_range, reference.negative_range), narrowing)
    share = off / width
    if not is_nothing(roundness):
        share = share - np.minimum(np.maximum(share, 0.0), roundness * chosen.ROUND_NOSE_RANGE)
    stall_side = k.stall_side_loss * (1 + roundness * (chosen.ROUND_NOSE_STEEPNESS - 1)) * (1.0 + square)
    return np.where(positive, stall_side, k.choke_side_loss) * cascade_loss.bucket(share)


def near_choke(k: Constants, capacity: Values) -> Values:
    """Parts of the span choke before the whole does. `capacity` is what the throat can pass over what it does."""
    return k.near_choke_loss * np.exp(np.minimum(1.0 - capacity, chosen.CHOKE_APPROACH) / chosen.CHOKE_APPROACH)


def viscous(
    row: Row, k: Constants, flow: Approach, best: Reference, leaving: Values, diffusion: Values, turning: Values
) -> dict[str, Values]:
    """The losses of blades, walls and gap. The exit velocity and the change of whirl are over the inlet velocity."""
    section, level, (cosine, sine) = row.section, row.loss_level, best.exit_direction
    friction = cascade_loss.reynolds_factor(flow.reynolds)
    wake = cascade_loss.profile_loss(diffusion, np.minimum(leaving, 2.0), row.solidity, cosine)
    # Howell's mean velocity is half the sum of the two. Its cosine is bounded, so that his drags stay finite.
    axial, whirl = flow.cosine + leaving * cosine, flow.whirl / flow.velocity + leaving * sine
    both = np.sqrt(axial**2 + whirl**2)
    mean_cosine, mean = np.maximum(axial / both, chosen.LEAST_MEAN_COSINE), np.minimum(0.5 * both, 2.0)
    per_drag = level * row.solidity * mean**2 / mean_cosine
    lift = np.minimum(2 / row.solidity * turning / mean, 2.0)
    causes = {
        "profile": level * k.profile_loss * friction * wake,
        "end_wall": cascade_loss.annulus_drag(section.pitch, section.height) * friction * per_drag,
        "secondary": cascade_loss.secondary_drag(lift) * per_drag,
        "clearance": 0.0,
    }
    if not is_nothing(row.roundness):
        causes["profile"] += level * row.roundness * cascade_loss.round_nose_loss(flow.mach, section.thickness_ratio)
    if not is_nothing(row.clearance):
        gaps = (row.clearance / section.height, row.clearance / section.chord)
        causes["clearance"] = level * cascade_loss.clearance_loss(turning, mean, mean_cosine, *gaps)
    return causes
