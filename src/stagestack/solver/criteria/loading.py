"""The `loading` surge criterion: stall is a stage's matter, and surge the machine's."""

from dataclasses import replace

import numpy as np

from stagestack.arrays import Array
from stagestack.solver.criteria import peak_pressure
from stagestack.solver.criteria.protocol import Criterion, Surge, first_zero
from stagestack.solver.lines import Lines
from stagestack.solver.stack import State

WEAKEST_WEIGHT = 3
"""How many times more the weakest stage is counted."""


def mean_margin(state: State) -> Array:
    """The stages' mean margin to their limits. Sound stages hold up a weak one, and many do so better than few."""
    margins = state.surge_margin
    return (margins.sum(axis=0) + WEAKEST_WEIGHT * margins.min(axis=0)) / (len(margins) + WEAKEST_WEIGHT)


def _surge(lines: Lines) -> Surge:
    """A lone stage can be throttled past its pressure peak, as on a rig. Several together cannot.

    A table tells nothing of loading, so a machine that has one surges at the peak.
    """
    stages = lines.compressor.machine.stage
    if any(stages[slot.number - 1].model == "table" for slot in lines.compressor.slots):
        return peak_pressure.CRITERION.find(lines)
    limit = first_zero(lines, mean_margin)
    if len(stages) == 1:
        return limit
    first = np.where(limit.never_stable, limit.throttle, np.fmax(limit.throttle, lines.peak_beyond(limit.throttle)))
    return replace(limit, throttle=first)


CRITERION = Criterion(
    "surge is where the stages together reach their limit of loading, or where the pressure ratio of several peaks if "
    "that comes first",
    _surge,
    (mean_margin,),
)
