"""The `loading` surge criterion: stall is a stage's matter, and surge the machine's."""

from dataclasses import replace

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Mask
from stagestack.solver.criteria.protocol import Criterion, Surge, first_zero
from stagestack.solver.lines import Lines, Measure, pressure_ratio
from stagestack.solver.stack import State, full_span_room, quotient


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
    return np.minimum(groups.min(axis=0) + chosen.CHOKE_RELIEF * state.choke_loss, full_span_room(state))


def _has_table(lines: Lines) -> bool:
    """Whether any of these stages is a table, which tells nothing of loading."""
    stages = lines.compressor.machine.stage
    return any(stages[slot.number - 1].model == "table" for slot in lines.compressor.slots)


def _is_lone_stage(lines: Lines) -> bool:
    """Whether the whole machine is one stage. A spool of one stage is not alone."""
    return len(lines.compressor.machine.stage) == 1


def _surge(lines: Lines) -> Surge:
    """A lone stage can be throttled past its pressure peak, as on a rig. Several together cannot.

    Stages among which there is a table surge at the peak, or in full-span stall.
    """
    if _has_table(lines):
        peak, full_span = lines.pressure_peak, first_zero(lines, full_span_room)
        never = full_span.never_stable
        return Surge(np.where(never, 1.0, np.fmax(peak, full_span.throttle)), never)
    limit = first_zero(lines, machine_margin)
    if _is_lone_stage(lines):
        return limit
    first = np.where(limit.never_stable, limit.throttle, np.fmax(limit.throttle, lines.peak_beyond(limit.throttle)))
    return replace(limit, throttle=first)


def _is_loosely_placed(lines: Lines, throttle: Array) -> Mask:
    """Where a slight change to the machine could move the surge point far.

    The line is looked at a little to each side of surge. If its pressure ratio is nearly level that far, or its margin
    of loading is still nearly zero, then surge could as well be there.
    """
    if _is_lone_stage(lines):
        return np.zeros(len(lines), dtype=bool)
    distance, slight_margin, slight_change = chosen.SURGE_STEP
    steps = np.log([1 + distance, 1 - distance])
    surge, sides = lines.at(throttle), lines.beside(throttle, steps.tolist())
    scale = quotient(steps[:, None], np.log(sides.exit_flow.reshape(2, -1) / surge.exit_flow))

    def at_sides(measure: Measure) -> Array:
        """A measure at the very distance on each side, along a straight line through the rough point."""
        return measure(surge) + scale * (measure(sides).reshape(2, -1) - measure(surge))

    level_before, level_beyond = np.abs(at_sides(pressure_ratio) / surge.pressure_ratio - 1) < slight_change
    if _has_table(lines):
        return level_before | level_beyond
    margin_before, margin_beyond = at_sides(machine_margin)
    set_by_peak = machine_margin(surge) > slight_margin
    loose_beyond = np.where(set_by_peak, level_beyond, margin_beyond > -slight_margin)
    return level_before | (margin_before < slight_margin) | loose_beyond


CRITERION = Criterion(
    "surge is where the whole machine or its rear stages together reach their limit of loading, or where too much of "
    "it is stalled, or where the pressure ratio of several stages peaks, whichever comes first",
    _surge,
    (machine_margin,),
    _is_loosely_placed,
)
