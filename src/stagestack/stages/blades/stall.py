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
APPROACH = 0.25
"""The loss of an approaching stall starts this share of flow above it."""
SPENT = 0.1
"""About how much of the slope of the work the blade rows' own losses take up near stall, over `W1^2`."""
SHUT_OFF_DROP = 0.4
"""The share of its pressure rise that a stage loses between stall and shut-off."""


def koch_loading(rotor_row: Row, stator_row: Row, rotor: Passage, stator: Passage, swirl: Values) -> Values:
    """The stage's effective static-pressure rise over the one at which Koch's correlation has it stall."""
    first, second = rotor.inlet_velocity**2, stator.inlet_velocity**2
    rise = first + second - rotor.free_exit_velocity**2 - stator.free_exit_velocity**2
    head = first * stall.koch_dynamic_head_factor(np.degrees(rotor.inlet_angle), np.degrees(swirl))
    head = head + second * stall.koch_dynamic_head_factor(np.degrees(stator.inlet_angle), np.degrees(rotor.exit_angle))
    length = (first * rotor_row.diffusion_length + second * stator_row.diffusion_length) / (first + second)
    return rise / (head * stall.koch_stalling_rise(length, rotor.reynolds, rotor_row.clearance / rotor_row.section.gap))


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
    cosine = np.minimum(ratio * rotor.opening, 0.95)
    return 1 / np.maximum(swirl_tangent + np.sqrt(1 - cosine * cosine) / cosine, 0.3)


def stall_loss(k: Constants, share: Values, work: Values, blade_speed: Values, inlet_velocity: Values) -> Values:
    """The head lost to stall, J/kg, at `share` of the stalling flow.

    Euler's work rises steadily as the flow falls. This loss takes up that slope, part by the stall point and the rest
    just past it, so that the pressure rise peaks there; it then brings the pressure rise down towards shut-off.
    """
    slope = np.maximum(blade_speed * blade_speed - work, 0) / share
    early = k.levelling * np.maximum(slope - SPENT * inlet_velocity * inlet_velocity, 0)
    near, past = np.minimum(np.maximum(1 + APPROACH - share, 0), APPROACH), np.maximum(1 - share, 0)
    square = past * past
    return (
        early * (near * near / (2 * APPROACH) + past)
        + (slope - early) * square / (past + 0.03)
        + SHUT_OFF_DROP * 1.3 * square / (past + 0.3) * np.maximum(work - slope * past, 0)
    )
