"""What a centrifugal stage loses beyond its surge limit."""

import numpy as np

from stagestack import chosen
from stagestack.arrays import Values
from stagestack.stages.centrifugal.diffuser import Delivery
from stagestack.stages.centrifugal.impeller import Discharge
from stagestack.stages.centrifugal.inducer import Entry


def stall_losses(entry: Entry, discharge: Discharge, delivery: Delivery) -> tuple[Values, Values]:
    """The entropy over R charged to the inducer and to the diffuser. The one further past its limit sets the sum.

    There the stage loses what a falling flow would gain, from backsweep, prewhirl and a slower diffuser throat, and a
    little more. So its pressure ratio peaks just past the limit, unless other losses have turned it over already.
    """

    onset, head_lost, steepest, least = chosen.RADIAL_STALL

    def loss(margin: Values) -> Values:
        missing = np.maximum(-margin, 0.0)
        depth = missing * missing / (missing + onset)
        left = np.maximum(1 - depth, least)
        gain = (discharge.flow_head + delivery.behind_throat * (1 + left) / left) / left
        return depth * np.minimum(gain + head_lost * delivery.inlet_head, steepest)

    diffuser = loss(delivery.surge_margin)
    return np.maximum(loss(entry.surge_margin) - diffuser, 0.0), diffuser
