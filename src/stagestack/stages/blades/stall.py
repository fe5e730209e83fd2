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
UNLOADED_INCIDENCE = 20.0
"""This many degrees below least loss a rotor is close to turbining, and its loading fades by e for as many more."""
SPARSE_POWER = 0.25
"""Below a solidity of 1 a row's limit goes as this power of it: about Koch's trend with diffusion length."""
DEEPEST_STALL = ((0.6, 0.9), (0.1, 0.3))
"""Against hub-to-tip ratio, the greatest depth of stall that counts towards surge."""
SHUT_OFF_FALL = 0.65
"""Deep in stall, the share of the head that is lost for each share of the flow."""
ROUNDING = 0.1
"""That fall sets in over about this share of the flow."""


def loading(k: Constants, rows: tuple[Row, Row], rotor: Passage, stator: Passage) -> Values:
    """The rows' mean equivalent diffusion, raised where the annulus speeds the flow up.

    That happens at part speed. It eases the diffusion on the mean line, but not that at the walls, where stall begins.
    Blades too sparse to form a passage shed their turning, and so their diffusion, but stall all the sooner.
    """
    first, second = (np.minimum(row.solidity, 1.0) ** -SPARSE_POWER for row in rows)
    diffusion = (first * rotor.diffusion + second * stator.diffusion) / 2
    unloaded = np.minimum(rotor.off_incidence / UNLOADED_INCIDENCE + 1, 0.0)
    return diffusion * np.exp(k.stall_acceleration * np.log(rotor.axial_velocity_ratio) + unloaded)


def limit(k: Constants, rotor: Row, first: Approach, second: Approach, speed: Values, exit_speed: Values) -> Values:
    """The loading at stall. Koch's factors are on pressure, so a ratio of velocities takes their root.

    That for tip gap is taken whole, since a gap also costs work, and so eases the stator's load. A damper's ring
    takes half its share of the annulus from the limit.
    """
    ahead, behind = first.velocity * first.velocity, second.velocity * second.velocity
    head = ahead * stall.koch_dynamic_head_factor(first.axial, first.whirl, speed)
    head = head + behind * stall.koch_dynamic_head_factor(second.axial, second.whirl, exit_speed)
    factors = head / (ahead + behind) * stall.koch_reynolds_factor(first.reynolds)
    return k.stall_diffusion * (1 - rotor.damper / 2) * rotor.clearance_factor * np.sqrt(factors)


def flow_share(load_share: Values) -> Values:
    """Roughly the flow coefficient over its value at stall, from the loading over its limit."""
    return load_share ** (-1 / LOADING_SLOPE)


def surge_margin(share: Values, hub_to_tip: Values) -> Values:
    """What a stage counts for in the machine's stability: its stall margin, levelled off in stall.

    Long blades stall over part of their span and go on working, so the front of a machine can run far into stall.

    >>> [round(float(surge_margin(share, 0.5)), 3) for share in (1.2, 0.98, 0.5)]
    [0.2, -0.02, -0.1]
    """
    deepest = np.interp(hub_to_tip, *DEEPEST_STALL)
    return np.maximum(share - 1, deepest * np.tanh((share - 1) / deepest))


def lost_share(share: Values) -> Values:
    """The share of the rows' head that stall takes: none down to the stall point, and 0.6 at shut-off.

    >>> [round(float(lost_share(share)), 2) for share in (1.1, 1.0, 0.9, 0.0)]
    [0.0, 0.0, 0.03, 0.59]
    """
    depth = np.maximum(1 - share, 0.0)
    return SHUT_OFF_FALL * depth * depth / (depth + ROUNDING)
