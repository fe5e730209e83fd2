"""Where a stage stalls, and what stall costs."""

import numpy as np

from stagestack.arrays import Values
from stagestack.stages.blades.constants import Constants
from stagestack.stages.blades.geometry import Row
from stagestack.stages.blades.row import Passage

SHUT_OFF_DROP = 0.4
"""The share of its pressure rise that a stage loses between stall and shut-off."""


def stall_phi(row: Row, k: Constants, rotor: Passage, swirl_tangent: Values) -> Values:
    """The flow coefficient at which the stage stalls."""
    ratio = k.stall_level + k.stall_mach * (1 + np.tanh((rotor.inlet_mach - 1.05) / 0.3)) / 2
    ratio = ratio + k.stall_clearance * np.minimum(row.clearance / row.section.chord - 0.01, 0.03)
    cosine = np.minimum(ratio * row.opening, 0.95)
    return 1 / np.maximum(swirl_tangent + np.sqrt(1 - cosine * cosine) / cosine, 0.3)


def stall_loss(k: Constants, share: Values, slope: Values, work: Values) -> Values:
    """The head lost to stall, J/kg, at `share` of the stalling flow."""
    depth = 1 - share
    near = np.clip(depth + k.stall_width, 0, k.stall_width)
    past = np.maximum(depth, 0)
    levelling = near * near / (2 * k.stall_width) + past
    fall = past * past / (past + 0.08) * 1.08
    return slope * levelling + SHUT_OFF_DROP * fall * np.maximum(work - slope * past, 0)
