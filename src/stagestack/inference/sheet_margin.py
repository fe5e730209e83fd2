"""Giving a rated machine a surge margin, by shrinking or stretching its stages' range."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from stagestack.arrays import Array
from stagestack.design.keys import rounded
from stagestack.errors import GoalError
from stagestack.inference.data_sheet import Rated, build, margin_from
from stagestack.machine.spec import Machine
from stagestack.machine.validation import machine_from_data
from stagestack.solver.compressor import Compressor
from stagestack.solver.lines import Lines
from stagestack.solver.sizing import design_conditions
from stagestack.solver.stack import StageRecord, State, march

SHRINKS, STRETCHES = (-0.1, -0.2, -0.4), (0.05, 0.1, 0.2, 0.3)
"""Brackets, tried in turn, for the share of their flow by which the stages stall later."""
FADE_SPEEDS = np.arange(60.0, 101.0, 5.0)
FADE = np.sin(np.linspace(0, np.pi / 2, len(FADE_SPEEDS))) ** 2
STRETCH_SPEEDS = np.linspace(80.0, 100.0, len(FADE_SPEEDS))
"""A gain of range fades sooner than a loss, since too much margin is the unsafe error."""
MARGIN_TOLERANCE = 0.03


def _shrunk(rated: Rated, amount: float) -> Compressor:
    """With stages that stall sooner at design speed.

    That fades as speed falls: a sheet tells nothing of part speed, where the front stages are near stall already.
    """
    stall = {"speed": FADE_SPEEDS.tolist(), "value": rounded(np.exp(amount * FADE), 5)}
    keys = rated.keys | {"correction": rated.keys.get("correction", {}) | {"stall": stall}}
    return replace(rated.compressor, machine=machine_from_data(keys, "the inferred machine"))


def _stretched(rated: Rated, amount: float) -> Compressor:
    """With stages that stall later, on steeper characteristics: else the line would reach its peak first.

    As speed falls, a `stall` correction brings the stall point back.
    """
    keys, compressor, design = rated.keys, rated.compressor, rated.compressor.machine.design
    conditions = design_conditions(compressor.machine, design.matched_speed)
    matched = march(compressor, conditions, np.array([design.matched_flow or design.flow]))
    room = 1 + np.maximum(matched.stall_margin[:, 0], 0)
    stall_phi = rounded(matched.phi[:, 0] / (room + amount), 5)
    back = {"speed": STRETCH_SPEEDS.tolist(), "value": rounded((1 + amount / room.mean()) ** (1 - FADE), 5)}
    keys = keys | {"correction": keys.get("correction", {}) | {"stall": back}}
    stages = [stage | {"stall_phi": phi} for stage, phi in zip(keys["stage"], stall_phi, strict=True)]
    compressor, tilt = build(keys | {"stage": stages}, rated.constants)[1], rounded(np.exp(amount), 5)
    for stage, work in zip(stages, rounded(1 / _tilted_work(compressor, rated.point, tilt)), strict=True):
        stage["correction"] = {"work": work, "work_tilt": tilt}
    return replace(compressor, machine=machine_from_data(keys | {"stage": stages}, "the inferred machine"))


def _tilted_work(compressor: Compressor, point: State, tilt: float) -> Array:
    """The factor by which a `work_tilt` changes each stage's work at a point: one pass, with each tilted alone."""
    count = len(compressor.slots)
    conditions, records = compressor.conditions(np.full(count, 100.0)), list[StageRecord]()
    tilts = {(slot.number, "work_tilt"): own for slot, own in zip(compressor.slots, tilt ** np.eye(count), strict=True)}
    march(compressor, replace(conditions, factors=conditions.factors | tilts), point.flow.repeat(count), None, records)
    return np.diagonal([record.work / record.outflow.work for record in records])


def with_margin(rated: Rated, wanted: float) -> Machine:
    """The machine with its stages' range stretched, or shrunk, until it has a margin. Its design point stays put."""
    usual = rated.margin

    @cache
    def trial(stretch: float) -> tuple[Machine, float]:
        if stretch == 0:
            return rated.compressor.machine, usual
        sized = _stretched(rated, stretch) if stretch > 0 else _shrunk(rated, -stretch)
        return sized.machine, margin_from(rated.point, Lines(sized, sized.conditions(100.0)))

    def excess(stretch: float) -> float:
        """Close enough counts as zero, which ends the search. A line with no surge point has too much range."""
        error = np.nan_to_num(trial(stretch)[1] - wanted, nan=100.0)
        return float(error) * (abs(error) > MARGIN_TOLERANCE)

    ends = SHRINKS if not usual < wanted else STRETCHES
    start = 0.0
    for end in ends:
        if excess(start) * excess(end) <= 0:
            machine, margin = trial(brentq(excess, start, end, xtol=1e-6))
            if abs(margin - wanted) < 10 * MARGIN_TOLERANCE:
                return machine
            break
        start = end
    raise GoalError(
        f"a surge margin of {wanted:g} % is out of reach: usual stages give {usual:.0f} %, and with their range "
        f"{'stretched' if usual < wanted else 'shrunk'} as far as it goes, {trial(end)[1]:.0f} %. The margin is at "
        "constant speed, in percent"
    )
