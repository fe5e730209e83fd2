"""What stall costs a centrifugal stage."""

import numpy as np

from stagestack.arrays import Values
from stagestack.stages.centrifugal.diffuser import Delivery
from stagestack.stages.centrifugal.impeller import Discharge

ONSET = 0.01
"""How far past the stall point, as a share of flow, the loss takes to set in."""
HEAD_LOST = 0.15
"""The share of the diffuser's inlet dynamic head that is lost between stall and shut-off."""
STEEPEST_FALL = 0.7
"""A bound on the slope of log pressure against log flow, which keeps exit corrected flow rising with inlet flow."""
HARMFUL_MACH = (0.5, 0.8)
"""Between these blade Mach numbers a stalled inducer goes from harmless to as bad as a stalled diffuser."""


def _depth(margin: Values) -> Values:
    """Zero until stall, then the share of the stalling flow that is missing, with a rounded corner."""
    depth = np.maximum(-margin, 0.0)
    return depth * depth / (depth + ONSET)


def stall_losses(discharge: Discharge, delivery: Delivery) -> tuple[Values, Values]:
    """The entropy over R charged to the inducer and to the diffuser. The deeper stall of the two sets the sum.

    A stalled stage loses what a falling flow would gain, from backsweep, prewhirl and a slower diffuser throat, and a
    little more. So its pressure ratio peaks just past the stall point.
    """

    def loss(depth: Values) -> Values:
        left = np.maximum(1 - depth, 0.05)
        gain = (discharge.sweep_head + discharge.prewhirl_head + delivery.behind_throat * (1 + left) / left) / left
        return depth * np.minimum(gain + HEAD_LOST * delivery.inlet_head, STEEPEST_FALL)

    diffuser = loss(_depth(delivery.stall_margin))
    inducer = loss(_depth(discharge.stall_margin) * np.interp(discharge.eye_mach, HARMFUL_MACH, (0, 1)))
    return np.maximum(inducer - diffuser, 0.0), diffuser
