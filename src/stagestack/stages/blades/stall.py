"""Where a stage stalls, and what stall costs.

A stage stalls at a limit of loading: when the mean of its two rows' equivalent diffusion, with Lieblein's term for
incidence, reaches a constant. Koch's factors for tip gap, Reynolds number and effective dynamic head move that limit,
and it is lower on a high hub, most of all for slender blades.
"""

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Like, Points, Values
from stagestack.physics import stall
from stagestack.stages.blades.approach import Approach
from stagestack.stages.blades.constants import Constants
from stagestack.stages.blades.geometry import Row
from stagestack.stages.blades.row import Passage


def loading(k: Constants, rows: tuple[Row, Row], rotor: Passage, stator: Passage) -> Array:
    """The rows' mean equivalent diffusion, raised where the annulus speeds the flow up.

    That happens at part speed. It eases the diffusion on the mean line, but not that at the walls, where stall begins.
    """
    diffusion = rows[0].sparseness / 2 * rotor.diffusion + rows[1].sparseness / 2 * stator.diffusion
    unloaded = np.minimum(rotor.off_incidence / chosen.UNLOADED_INCIDENCE + 1.0, 0.0)
    return diffusion * rotor.axial_velocity_ratio**k.stall_acceleration * np.exp(unloaded)


def limit(k: Constants, rotor: Row, first: Approach, second: Approach, speed: Values, exit_speed: Values) -> Values:
    """The loading at stall. Koch's factors are on pressure, so a ratio of velocities takes their root.

    That for tip gap is taken whole, since a gap also costs work, and so eases the stator's load. A damper's ring
    takes half its share of the annulus from the limit.
    """
    ahead, behind = first.velocity**2, second.velocity**2
    head = ahead * stall.koch_dynamic_head_factor(first.axial, first.whirl, speed)
    head = head + behind * stall.koch_dynamic_head_factor(second.axial, second.whirl, exit_speed)
    factors = head / (ahead + behind) * stall.koch_reynolds_factor(first.reynolds)
    own = rotor.stall_factor * (1 - chosen.DAMPER_STALL_SHARE * rotor.damper)
    return k.stall_diffusion * own * factors ** chosen.STALL_FACTOR_POWERS[1]


def flow_share(load_share: Like) -> Like:
    """Roughly the flow coefficient over its value at stall, from the loading over its limit."""
    return load_share ** (-1 / chosen.LOADING_SLOPE)


def surge_margin(share: Points, long: Values, roundness: Values) -> Points:
    """What a stage counts for in the machine's stability: its stall margin, levelled off in stall.

    `long` is `Row.part_span`. The front of a machine can run far into stall, and more easily on round noses.

    >>> [round(float(surge_margin(share, 1.0, 1.0)), 3) for share in (1.2, 0.98, 0.5)]
    [0.2, -0.02, -0.1]
    """
    round_nosed, sharp, short = chosen.DEEPEST_STALL
    deepest = short + long * (sharp + roundness * (round_nosed - sharp) - short)
    margin = share - 1.0
    return np.maximum(margin, deepest * np.tanh(margin / deepest))


def lost_head(share: Values, head: Values, blade_head: Values, long: Values, roundness: Values) -> Values:
    """What stall takes from the rows' `head`. `blade_head` is the square of the blade speed, on the same scale.

    Stall begins over part of the span, and the stage goes on working. Deeper in, its cells fill the span, and the stage
    tends to the same small pressure rise whatever its blades are.

    >>> [round(0.4 - float(lost_head(share, 0.4, 1.0, 1.0, 1.0)), 2) for share in (1.0, 0.7, 0.35, 0.0)]
    [0.4, 0.38, 0.23, 0.11]
    """
    (onset, level), part_span = chosen.FULL_SPAN, head * lost_share(share, long, roundness)
    filled = np.maximum(1.0 - share / (1 - onset), 0.0)
    return part_span + filled**2 * (3.0 - 2.0 * filled) * np.maximum(head - part_span - level * blade_head, 0.0)


def lost_share(share: Values, long: Values, roundness: Values) -> Values:
    """The share of the rows' head that part-span stall takes: none at the stall point, and up to 0.6 at shut-off.

    >>> [round(float(lost_share(share, 0.0, 0.0)), 2) for share in (1.1, 1.0, 0.9, 0.0)]
    [0.0, 0.0, 0.03, 0.59]
    """
    (fall, rounding), depth = chosen.SHUT_OFF_FALL, np.maximum(1.0 - share, 0.0)
    return fall * (1 - chosen.GENTLE_STALL * long * roundness) * depth * depth / (depth + rounding)
