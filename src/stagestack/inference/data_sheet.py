"""Usual stages that meet a data sheet's rating, wherever they are matched."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array
from stagestack.design.duty import Duty
from stagestack.design.keys import control_keys, duty_keys, rounded
from stagestack.errors import GoalError, InputError
from stagestack.inference.flow_path import FlowPath, usual_efficiency
from stagestack.machine.spec import Machine
from stagestack.machine.validation import machine_from_data
from stagestack.physics.efficiency import (
    compression_work,
    exit_temperature,
    polytropic_efficiency,
    pressure_ratio_from_work,
)
from stagestack.physics.gas import corrected_flow, dry_air
from stagestack.solver.compressor import Compressor
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.sizing import size
from stagestack.solver.stack import State

TOLERANCE = 1e-4
"""On the logs of flow and pressure ratio, and on efficiency."""
MOST_TRIMS = 20
LONGEST_STEP = np.array([0.15, 0.02])
"""As a share of the log of the matched pressure ratio, and of the matched efficiency."""


@dataclass(frozen=True)
class Sheet:
    """What is known of a machine at its design point. None is not known."""

    duty: Duty
    efficiency: float | None = None
    """Isentropic."""
    surge_margin: float | None = None
    tip_radius: float | None = None
    matched_speed: float | None = None

    @property
    def work(self) -> float:
        """J/kg, at the usual efficiency if none is stated."""
        duty = self.duty
        efficiency = self.efficiency or usual_efficiency(duty.corrected().flow)
        polytropic = self.efficiency is None
        work = compression_work(dry_air(), duty.temperature, duty.pressure_ratio, efficiency, polytropic=polytropic)
        return float(work)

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


@dataclass(frozen=True)
class Rated:
    """A machine that meets a rating."""

    keys: dict[str, Any]
    path: FlowPath
    lines: Lines
    """Its line at 100 % speed."""
    point: State
    """The rating, on that line."""
    constants: object
    """See `Site.constants`."""

    @property
    def compressor(self) -> Compressor:
        """As it was sized."""
        return self.lines.compressor

    @cached_property
    def margin(self) -> float:
        """At the rating."""
        return margin_from(self.point, self.lines)


def margin_from(point: State, lines: Lines) -> float:
    """At constant speed, from a point to a line's surge point; NaN if it has none."""
    surge = Limits(lines).at_surge
    return (100 * (surge.pressure_ratio / surge.flow * point.flow / point.pressure_ratio - 1)).item()


def build(keys: dict[str, Any], constants: object = None) -> tuple[Machine, Compressor]:
    """A machine from keys that the program chose, so that a refusal is the duty's fault and not the input's."""
    try:
        machine = machine_from_data(keys, "no usual stages can do this duty")
        return machine, size(machine, constants)
    except InputError as error:
        reason = str(error).split("\n")[0].split("; check")[0]
        raise GoalError(f"{reason}; check the speed and the number of stages") from error


def meet_rating(sheet: Sheet, path: FlowPath, speed: float, constants: object = None) -> Rated:
    """Stages on a flow path that was laid out for the rating, matched at a percent speed."""
    return _at_rating(sheet, path, constants) if speed == 100 else _off_rating(sheet, path, speed, constants)


def _solved(sheet: Sheet, keys: dict[str, Any], path: FlowPath, constants: object) -> tuple[Rated, float, float]:
    """The machine where it has the sheet's `pressure_ratio / flow`, its shortfall of log flow, and of efficiency."""
    duty = sheet.duty.corrected()
    keys = keys | control_keys(sheet.duty, len(path.share)) | {"stage": path.stage_keys()}
    compressor = build(keys, constants)[1]
    lines = Lines(compressor, compressor.conditions(100.0))

    def past(state: State) -> Array:
        return np.log(duty.pressure_ratio / duty.flow * state.flow / state.pressure_ratio)

    point = lines.at(lines.crossings([past])[0])
    found = polytropic_efficiency(dry_air(), sheet.duty.temperature, point.pressure_ratio.item(), point.work.item())
    shortfalls = float(np.log(duty.flow / point.flow.item())), float(sheet.polytropic_efficiency - found)
    return Rated(keys, path, lines, point, constants), *shortfalls


def _at_rating(sheet: Sheet, path: FlowPath, constants: object) -> Rated:
    """The stages meet their figures exactly at the standard inlet.

    At another the gas and the Reynolds number shift the speed line a little, and it is moved back.
    """
    keys, capacity = duty_keys(sheet.duty, sheet.exit_flow), 1.0
    for _ in range(MOST_TRIMS):
        rated, flow, efficiency = _solved(sheet, keys, path, constants)
        if max(abs(flow), abs(efficiency)) < TOLERANCE:
            return rated
        if not np.isfinite(flow + efficiency):
            break
        keys["correction"] = {"flow": rounded(capacity := capacity * np.exp(flow), 6)}
        matched = replace(path.duty, pressure_ratio=path.duty.pressure_ratio * np.exp(flow))
        path = replace(path, duty=matched, efficiency=path.efficiency + efficiency)
    raise GoalError("no usual stages hold this design point on their speed line; check the speed and the stage count")


def _off_rating(sheet: Sheet, path: FlowPath, speed: float, constants: object) -> Rated:
    """The matched point lies on the working line. Its pressure ratio and efficiency are found by Broyden's method.

    A sheet that states no efficiency has the usual one at the matched point, and whatever follows at the rating.
    """
    gas, start, exit_flow = dry_air(), path.duty.temperature, sheet.exit_flow
    work = compression_work(gas, start, path.duty.pressure_ratio, path.efficiency, polytropic=True) * (speed / 100) ** 2
    unknown = np.array(
        [np.log(pressure_ratio_from_work(gas, start, work, path.efficiency, polytropic=True)), path.efficiency]
    )
    slopes, last = np.eye(2), None
    for _ in range(MOST_TRIMS):
        ratio, efficiency = float(np.exp(unknown[0])), float(unknown[1])
        if ratio <= 1 or efficiency > chosen.HIGHEST_EFFICIENCY:
            break
        heated = exit_temperature(gas, start, compression_work(gas, start, ratio, efficiency, polytropic=True))
        flow = rounded(sheet.exit_flow * ratio / np.sqrt(heated / start))
        keys = duty_keys(sheet.duty, exit_flow)
        keys["design"] |= {"matched_speed": speed, "matched_flow": flow}
        rated, *short = _solved(sheet, keys, path.matched_at(speed, flow, ratio, efficiency), constants)
        shortfall = np.array(short) * (1, sheet.efficiency is not None)
        if not np.isfinite(shortfall).all():
            break
        stale, exit_flow = exit_flow, rated.point.exit_flow.item()
        if np.abs(shortfall).max() < TOLERANCE:
            if sheet.duty.at_standard_inlet or abs(stale / exit_flow - 1) < TOLERANCE:
                return rated
            continue
        if last is not None:
            step, before = last
            slopes += np.outer(before - shortfall - slopes @ step, step) / (step @ step)
        step = np.linalg.lstsq(slopes, shortfall)[0]
        step /= max(1, *np.abs(step) / (LONGEST_STEP * (unknown[0], 1)))
        unknown, last = unknown + step, (step, shortfall)
    raise GoalError(
        f"no usual stages that are matched at {speed:g} % speed meet this rating; match them nearer to 100 %, or check "
        "the efficiency"
    )
