"""What a centrifugal stage loses beyond its surge limit."""

import numpy as np

from stagestack.arrays import Values
from stagestack.stages.centrifugal.diffuser import Delivery
from stagestack.stages.centrifugal.impeller import Discharge
from stagestack.stages.centrifugal.inducer import Entry

ONSET = 0.01
"""How far past the limit, as a share of flow, the loss takes to set in."""
HEAD_LOST = 0.15
"""The share of the diffuser's inlet dynamic head that is lost between the limit and shut-off."""
STEEPEST_FALL = 0.7
"""A bound on the slope of log pressure against log flow, which keeps exit corrected flow rising with inlet flow."""


def stall_losses(entry: Entry, discharge: Discharge, delivery: Delivery) -> tuple[Values, Values]:
    """The entropy over R charged to the inducer and to the diffuser. The one further past its limit sets the sum.

    There the stage loses what a falling flow would gain, from backsweep, prewhirl and a slower diffuser throat, and a
    little more. So its pressure ratio peaks just past the limit, unless other losses have turned it over already.
    """

    def loss(margin: Values) -> Values:
        missing = np.maximum(-margin, 0.0)
        depth = missing * missing / (missing + ONSET)
        left = np.maximum(1 - depth, 0.05)
        gain = (discharge.flow_head + delivery.behind_throat * (1 + left) / left) / left
        return depth * np.minimum(gain + HEAD_LOST * delivery.inlet_head, STEEPEST_FALL)

    diffuser = loss(delivery.surge_margin)
    return np.maximum(loss(entry.surge_margin) - diffuser, 0.0), diffuser
