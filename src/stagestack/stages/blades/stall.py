"""Where a stage stalls, and what stall costs.

A rotor stalls when the stream tube that enters a passage has become too narrow for the throat that it must fill. The
limiting ratio of the two widths moves with Mach number, aspect ratio, tip gap and Koch's loading of the whole stage,
which brings in the stator, solidity and Reynolds number.
"""

import numpy as np

from stagestack.arrays import Values
from stagestack.physics import stall
from stagestack.stages.blades.constants import Constants
from stagestack.stages.blades.geometry import Row
from stagestack.stages.blades.row import Passage

USUAL_LOADING = 1.15
USUAL_ASPECT_RATIO = 1.6
WIDEST_THROAT = 1.1
"""A throat margin that implies more than this times the throat of the blades' shape does not move stall further."""
APPROACH = 0.25
"""The loss of an approaching stall starts this share of flow above it."""
LOSS_GROWTH = 2.5
"""Near stall, the blade rows' own losses rise by about this many percent for each percent less flow."""
FALL = 0.25
"""Just past stall, the head falls by this many percent for each percent less flow."""
STALLED_HEAD = (0.76, 0.6)
"""The head of a well stalled stage over its work at the stall point: a straight line from there to shut-off."""


def koch_loading(rotor_row: Row, stator_row: Row, rotor: Passage, stator: Passage, swirl: Values) -> Values:
    """The stage's effective static-pressure rise over the one at which Koch's correlation has it stall."""
    first, second = rotor.inlet_velocity**2, stator.inlet_velocity**2
    rise = first + second - rotor.free_exit_velocity**2 - stator.free_exit_velocity**2
    head = first * stall.koch_dynamic_head_factor(np.degrees(rotor.inlet_angle), np.degrees(swirl))
    head = head + second * stall.koch_dynamic_head_factor(np.degrees(stator.inlet_angle), np.degrees(rotor.exit_angle))
    length = (first * rotor_row.diffusion_length + second * stator_row.diffusion_length) / (first + second)
    return rise / (head * stall.koch_stalling_rise(length, rotor.reynolds, rotor_row.clearance / rotor_row.section.gap))


def stalling_throat(rotor: Row) -> Values:
    """The throat, over the pitch, that the entering stream tube must fill."""
    return np.minimum(rotor.opening, WIDEST_THROAT * rotor.shape_opening)


def stall_phi(rotor: Row, k: Constants, mach: Values, loading: Values, swirl_tangent: Values) -> Values:
    """The flow coefficient at which the stage stalls, as seen from a point with this Mach number and Koch loading."""
    section = rotor.section
    aspect = np.minimum(np.maximum(section.height / section.chord, 0.5), 4.0)
    ratio = (
        k.stall_ratio
        + k.stall_aspect * np.log(aspect / USUAL_ASPECT_RATIO)
        + k.stall_clearance * (np.tanh(rotor.clearance / (0.015 * section.chord)) - 0.58)
        + k.stall_mach * (1 + np.tanh((mach - 1) / 0.4)) / 2
        + k.stall_loading * np.tanh(loading - USUAL_LOADING)
    )
    cosine = np.minimum(ratio * stalling_throat(rotor), 0.95)
    return 1 / np.maximum(swirl_tangent + np.sqrt(1 - cosine * cosine) / cosine, 0.3)


def stall_loss(k: Constants, share: Values, work: Values, loss: Values, blade_speed: Values) -> Values:
    """The head lost to stall, J/kg, at `share` of the stalling flow, when the blade rows lose `loss` of the `work`.

    Work less loss would go on rising as the flow falls. This takes up that slope, part by the stall point and the rest
    just past it, so that the head peaks there. Deeper in stall the rows' correlations mean little, and the head is
    drawn to a line that ends, still positive, at shut-off.
    """
    square = blade_speed * blade_speed
    euler_slope = np.maximum(square - work, 0) / share
    slope, head = np.maximum(euler_slope - LOSS_GROWTH * loss, 0), np.maximum(work - loss, 0)
    near, past = np.minimum(np.maximum(1 + APPROACH - share, 0), APPROACH), np.maximum(1 - share, 0)
    depth = past * past
    early = k.levelling * slope
    shallow = early * (near * near / (2 * APPROACH) + past) + (slope - early + FALL * head) * depth / (past + 0.02)
    stalling_work = np.maximum(square - euler_slope, 0.25 * square)
    deep = np.maximum(head - stalling_work * (STALLED_HEAD[1] + (STALLED_HEAD[0] - STALLED_HEAD[1]) * share), 0)
    return shallow + (deep - shallow) * depth / (depth + 0.06)
