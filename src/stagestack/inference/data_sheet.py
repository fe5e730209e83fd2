"""A machine that reproduces a data sheet: the usual flow path, trimmed to the duty and given the stated margin."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from stagestack.arrays import Array
from stagestack.design.duty import USUAL_LOADING, Duty
from stagestack.design.keys import control_keys, duty_keys, rounded
from stagestack.errors import GoalError, InputError
from stagestack.inference.flow_path import FlowPath, usual_efficiency, usual_flow_path
from stagestack.machine.spec import Machine
from stagestack.machine.validation import machine_from_data
from stagestack.physics.efficiency import compression_work, exit_temperature, polytropic_efficiency
from stagestack.physics.gas import corrected_flow, dry_air
from stagestack.solver.compressor import Compressor
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.sizing import size
from stagestack.solver.stack import StageRecord, State, march

USUAL_MARGIN, LOADING_POWER = 23.0, 0.25
"""Stages of usual loading have about this margin. For another, loading goes as this power of the inverse ratio."""
HIGHEST_MARGIN = 60.0
SHRINKS, STRETCHES = (-0.1, -0.2, -0.4), (0.05, 0.1, 0.2, 0.3)
"""Brackets, tried in turn, for the share of their flow by which the stages stall later."""
FADE_SPEEDS = np.arange(60.0, 101.0, 5.0)
FADE = np.sin(np.linspace(0, np.pi / 2, len(FADE_SPEEDS))) ** 2
TOLERANCE = 1e-4
"""On the logs of flow and pressure ratio, and on efficiency."""
MARGIN_TOLERANCE = 0.03
MOST_TRIMS = 8


@dataclass(frozen=True)
class Sheet:
    """What is known of a machine at its design point. None is not known."""

    duty: Duty
    efficiency: float | None = None
    """Isentropic."""
    surge_margin: float | None = None
    tip_radius: float | None = None

    @property
    def work(self) -> float:
        """J/kg, at the usual efficiency if none is stated."""
        duty = self.duty
        efficiency = self.efficiency or usual_efficiency(duty.corrected().flow)
        polytropic = self.efficiency is None
        return compression_work(dry_air(), duty.temperature, duty.pressure_ratio, efficiency, polytropic=polytropic)

    @property
    def polytropic_efficiency(self) -> float:
        """As stated, or usual."""
        return float(polytropic_efficiency(dry_air(), self.duty.temperature, self.duty.pressure_ratio, self.work))

    @property
    def exit_flow(self) -> float:
        """Corrected to the delivery."""
        duty = self.duty
        temperature = exit_temperature(dry_air(), duty.temperature, self.work)
        return float(corrected_flow(duty.flow, temperature, duty.pressure * duty.pressure_ratio))


def build(keys: dict[str, Any]) -> tuple[Machine, Compressor]:
    """A machine from keys that the program chose, so that a refusal is the duty's fault and not the input's."""
    try:
        machine = machine_from_data(keys, "no usual stages can do this duty")
        return machine, size(machine)
    except InputError as error:
        reason = str(error).split("\n")[0].split("; check")[0]
        raise GoalError(f"{reason}; check the speed and the number of stages") from error


def from_data_sheet(sheet: Sheet) -> tuple[Machine, FlowPath, float]:
    """The machine, the flow path that its stages came from, and the margin that usual stages would have had."""
    loading = USUAL_LOADING
    if sheet.surge_margin is not None:
        if sheet.surge_margin > HIGHEST_MARGIN:
            raise GoalError(
                f"a surge margin of {sheet.surge_margin:g} % is out of reach: axial compressors have 10 to 30 % at "
                f"constant speed, and none has over {HIGHEST_MARGIN:g}"
            )
        loading *= np.clip(USUAL_MARGIN / sheet.surge_margin, 0.5, 2.5) ** LOADING_POWER
    path = usual_flow_path(sheet.duty.corrected(), sheet.polytropic_efficiency, sheet.tip_radius, loading)
    keys, path, lines, point = _trimmed(sheet, path)
    usual = _margin(point, lines)
    if sheet.surge_margin is None:
        return lines.compressor.machine, path, usual
    return _with_margin(keys, lines.compressor, point, usual, sheet.surge_margin), path, usual


def _trimmed(sheet: Sheet, path: FlowPath) -> tuple[dict[str, Any], FlowPath, Lines, State]:
    """The keys of a machine that meets the duty, with its flow path, its 100 % line and its point on that.

    The stages meet their figures exactly at the standard inlet. At another the gas and the Reynolds number shift the
    speed line a little, and it is moved back along its working line.
    """
    duty, corrected = sheet.duty, sheet.duty.corrected()
    keys, capacity = duty_keys(duty, sheet.exit_flow) | control_keys(duty, len(path.share)), 1.0
    for _ in range(MOST_TRIMS):
        keys["stage"] = path.stage_keys()
        compressor = build(keys)[1]
        lines = Lines(compressor, compressor.conditions(100.0))
        point = lines.at(lines.throttle_for("exit_flow", np.array([sheet.exit_flow])))
        flow, ratio, work = point.flow.item(), point.pressure_ratio.item(), point.work.item()
        shortfall = sheet.polytropic_efficiency - polytropic_efficiency(dry_air(), duty.temperature, ratio, work)
        errors = [np.log(flow / corrected.flow), np.log(ratio / duty.pressure_ratio), shortfall]
        if np.abs(errors).max() < TOLERANCE:
            return keys, path, lines, point
        if not np.isfinite(errors).all():
            break
        keys["correction"] = {"flow": rounded(capacity := capacity * corrected.flow / flow, 6)}
        matched = replace(path.duty, pressure_ratio=path.duty.pressure_ratio * duty.pressure_ratio / ratio)
        path = replace(path, duty=matched, efficiency=path.efficiency + shortfall)
    raise GoalError("no usual stages hold this design point on their speed line; check the speed and the stage count")


def _margin(point: State, lines: Lines) -> float:
    """At constant speed, from a point to a line's surge point; NaN if it has none."""
    surge = Limits(lines).at_surge
    return (100 * (surge.pressure_ratio / surge.flow * point.flow / point.pressure_ratio - 1)).item()


def _shrunk(keys: dict[str, Any], compressor: Compressor, amount: float) -> Compressor:
    """With stages that stall sooner at design speed.

    That fades as speed falls: a sheet tells nothing of part speed, where the front stages are near stall already.
    """
    stall = {"speed": FADE_SPEEDS.tolist(), "value": rounded(np.exp(amount * FADE), 5)}
    keys = keys | {"correction": keys.get("correction", {}) | {"stall": stall}}
    return replace(compressor, machine=machine_from_data(keys, "the inferred machine"))


def _stretched(keys: dict[str, Any], compressor: Compressor, point: State, amount: float) -> Compressor:
    """With stages that stall later, on steeper characteristics: else the line would reach its peak first."""
    design_phi = np.array([slot.design_phi for slot in compressor.slots])
    stall_phi = rounded(design_phi / (1 + np.maximum(point.stall_margin[:, 0], 0) + amount), 5)
    stages = [stage | {"stall_phi": phi} for stage, phi in zip(keys["stage"], stall_phi, strict=True)]
    compressor, tilt = build(keys | {"stage": stages})[1], rounded(np.exp(amount), 5)
    for stage, work in zip(stages, rounded(1 / _tilted_work(compressor, point, tilt)), strict=True):
        stage["correction"] = {"work": work, "work_tilt": tilt}
    return replace(compressor, machine=machine_from_data(keys | {"stage": stages}, "the inferred machine"))


def _tilted_work(compressor: Compressor, point: State, tilt: float) -> Array:
    """The factor by which a `work_tilt` changes each stage's work at a point: one pass, with each tilted alone."""
    count = len(compressor.slots)
    conditions, records = compressor.conditions(np.full(count, 100.0)), list[StageRecord]()
    tilts = {(slot.number, "work_tilt"): own for slot, own in zip(compressor.slots, tilt ** np.eye(count), strict=True)}
    march(compressor, replace(conditions, factors=conditions.factors | tilts), point.flow.repeat(count), None, records)
    return np.diagonal([record.work / record.outflow.work for record in records])


def _with_margin(keys: dict[str, Any], compressor: Compressor, point: State, usual: float, wanted: float) -> Machine:
    """The machine with its stages' range stretched, or shrunk, until it has a margin. Its design point stays put."""

    @cache
    def trial(stretch: float) -> tuple[Machine, float]:
        if stretch == 0:
            return compressor.machine, usual
        sized = _stretched(keys, compressor, point, stretch) if stretch > 0 else _shrunk(keys, compressor, -stretch)
        return sized.machine, _margin(point, Lines(sized, sized.conditions(100.0)))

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
