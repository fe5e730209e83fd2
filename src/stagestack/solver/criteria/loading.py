"""The `loading` surge criterion: stall is a stage's matter, and surge the machine's."""

from dataclasses import replace

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Mask
from stagestack.solver.criteria.protocol import Criterion, Surge, first_zero
from stagestack.solver.lines import Lines
from stagestack.solver.stack import State, stall_room


def machine_margin(state: State) -> Array:
    """The least margin of any group of stages that ends at the delivery, or the room left for stall if that is less.

    A weak stage is held up by the sound ones behind it, so the last has no help, and one that turbines is no better
    than sound. A group's margin is its stages' mean, with the weakest counted several times. But only so much of a
    machine can be stalled, however sound the rest. A choked throat steadies the flow a little.
    """
    if len(state.surge_margin) == 1:
        return state.surge_margin[0]
    from_rear, weight = np.minimum(state.surge_margin[::-1], chosen.MOST_HELP), chosen.WEAKEST_WEIGHT
    sizes = np.arange(1, len(from_rear) + 1)[:, None]
    groups = (np.cumsum(from_rear, axis=0) + weight * np.minimum.accumulate(from_rear, axis=0)) / (sizes + weight)
    return np.minimum(groups.min(axis=0) + chosen.CHOKE_RELIEF * state.choke_loss, stall_room(state))


def _surge(lines: Lines) -> Surge:
    """A lone stage can be throttled past its pressure peak, as on a rig. Several together cannot.

    A table tells nothing of loading, so a machine that has one surges at the peak, or in full-span stall.
    """
    stages = lines.compressor.machine.stage
    if any(stages[slot.number - 1].model == "table" for slot in lines.compressor.slots):
        peak, full_span = lines.pressure_peak, first_zero(lines, stall_room)
        never = full_span.never_stable
        return Surge(np.where(never, 1.0, np.fmax(peak, full_span.throttle)), never)
    limit = first_zero(lines, machine_margin)
    if len(stages) == 1:
        return limit
    first = np.where(limit.never_stable, limit.throttle, np.fmax(limit.throttle, lines.peak_beyond(limit.throttle)))
    return replace(limit, throttle=first)


def _steps(lines: Lines, throttle: Array) -> Mask:
    """Where what limits a line is nearly as true some way from its surge point, to which the surge point could step."""
    stages = lines.compressor.machine.stage
    if len(stages) == 1:
        return np.zeros(len(lines), dtype=bool)
    (reach, margin, ratio), at = chosen.SURGE_STEP, lines.at(throttle)
    line = np.tile(np.arange(len(lines)), 2)
    wanted = np.nan_to_num(np.outer([1 + reach, 1 - reach], at.exit_flow), nan=1.0).ravel()
    near = lines.at(lines.throttle_for("exit_flow", wanted, line, tolerance=reach / 100), line)
    level = np.abs(near.pressure_ratio.reshape(2, -1) / at.pressure_ratio - 1) < ratio
    stable, unstable = machine_margin(near).reshape(2, -1)
    if any(stage.model == "table" for stage in stages):
        return np.logical_or(*level)
    peaked = machine_margin(at) > margin
    return level[0] | (stable < margin) | np.where(peaked, level[1], unstable > -margin)


CRITERION = Criterion(
    "surge is where the whole machine or its rear stages together reach their limit of loading, or where too much of "
    "it is stalled, or where the pressure ratio of several stages peaks, whichever comes first",
    _surge,
    (machine_margin,),
    _steps,
)
