"""Where a stage stalls, and what stall costs.

A stage stalls at a limit of loading: when the mean of its two rows' equivalent diffusion, with Lieblein's term for
incidence, reaches a constant. Koch's factors for tip gap, Reynolds number and effective dynamic head move that limit.
"""

import numpy as np

from stagestack.arrays import Values
from stagestack.physics import stall
from stagestack.stages.blades.approach import Approach
from stagestack.stages.blades.constants import Constants
from stagestack.stages.blades.geometry import Row
from stagestack.stages.blades.row import Passage

LOADING_SLOPE = 1.6
"""Near stall the loading rises by about this many percent for each percent less axial velocity."""
SHUT_OFF_FALL = 0.65
"""Deep in stall, the share of the head that is lost for each share of the flow."""
ROUNDING = 0.1
"""That fall sets in over about this share of the flow."""


def loading(k: Constants, rotor: Passage, stator: Passage) -> Values:
    """The rows' mean equivalent diffusion, raised where the annulus speeds the flow up.

    That happens at part speed. It eases the diffusion on the mean line, but not that at the walls, where stall begins.
    """
    return (rotor.diffusion + stator.diffusion) / 2 * rotor.axial_velocity_ratio**k.stall_acceleration


def limit(k: Constants, rotor: Row, first: Approach, second: Approach, speed: Values, exit_speed: Values) -> Values:
    """The loading at stall. Koch's factors are on pressure, so a ratio of velocities takes their root.

    A damper's ring takes its share of the passage from the limit.
    """
    ahead, behind = first.velocity * first.velocity, second.velocity * second.velocity
    head = ahead * stall.koch_dynamic_head_factor(first.axial, first.whirl, speed)
    head = head + behind * stall.koch_dynamic_head_factor(second.axial, second.whirl, exit_speed)
    factors = head / (ahead + behind) * rotor.clearance_factor * stall.koch_reynolds_factor(first.reynolds)
    return k.stall_diffusion * (1 - rotor.damper) * np.sqrt(factors)


def flow_share(load_share: Values, flow: Approach, stall_factor: Values) -> Values:
    """About the flow coefficient over its value at stall, from the loading over its limit.

    `stall_factor` is a correction to the mass flow at stall, which moves the axial velocity by more.
    """
    share = load_share ** (-1 / LOADING_SLOPE)
    if np.ndim(stall_factor) or stall_factor != 1:
        share = share / stall_factor ** (1 / np.maximum(1 - (flow.mach * flow.cosine) ** 2, 0.5))
    return share


def lost_share(share: Values) -> Values:
    """The share of the rows' head that stall takes: none down to the stall point, and 0.6 at shut-off.

    >>> [round(float(lost_share(share)), 2) for share in (1.1, 1.0, 0.9, 0.0)]
    [0.0, 0.0, 0.03, 0.59]
    """
    depth = np.maximum(1 - share, 0.0)
    return SHUT_OFF_FALL * depth * depth / (depth + ROUNDING)
