"""A machine that reproduces a data sheet: the usual flow path, trimmed to the duty and given the stated margin."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stagestack.arrays import Array
from stagestack.design.duty import Duty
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

STALL_FACTORS = np.geomspace(0.5, 1.6, 24)
"""The range of the one correction that moves the surge point to the stated margin."""
TOLERANCE = 1e-4
"""On the logs of flow and pressure ratio, and on efficiency. That on the margin is five times this."""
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


def from_data_sheet(sheet: Sheet) -> tuple[Machine, FlowPath]:
    """The machine, and the flow path that its stages came from.

    Its stages meet their figures exactly at the standard inlet. Another inlet, or a stall point moved close to the
    design point, shifts the speed line a little; it is moved back along its working line.
    """
    duty, corrected = sheet.duty, sheet.duty.corrected()
    path = usual_flow_path(corrected, sheet.polytropic_efficiency, sheet.tip_radius)
    correction: dict[str, float] = {}
    for _ in range(MOST_TRIMS):
        keys = duty_keys(duty, sheet.exit_flow) | control_keys(duty, len(path.share)) | {"stage": path.stage_keys()}
        machine, compressor = build(keys | {"correction": correction or None})
        lines = Lines(compressor, compressor.conditions(100.0))
        point = lines.at(lines.throttle_for("exit_flow", np.array([sheet.exit_flow])))
        flow, ratio, work = point.flow.item(), point.pressure_ratio.item(), point.work.item()
        shortfall = sheet.polytropic_efficiency - polytropic_efficiency(dry_air(), duty.temperature, ratio, work)
        errors = [np.log(flow / corrected.flow), np.log(ratio / duty.pressure_ratio), shortfall]
        if not np.isfinite(errors).all():
            break
        if np.abs(errors).max() > TOLERANCE:
            correction["flow"] = rounded(correction.get("flow", 1.0) * corrected.flow / flow, 6)
            matched = replace(path.duty, pressure_ratio=path.duty.pressure_ratio * duty.pressure_ratio / ratio)
            path = replace(path, duty=matched, efficiency=path.efficiency + shortfall)
        elif sheet.surge_margin is None or abs(_margins(sheet, lines).item() - sheet.surge_margin) < 500 * TOLERANCE:
            return machine, path
        else:
            correction["stall"] = rounded(_stall_factor(sheet, compressor, sheet.surge_margin), 5)
    raise GoalError(
        "no usual stages hold this design point on the stable part of their speed line; check the speed, the number "
        "of stages and the margin"
    )


def _margins(sheet: Sheet, lines: Lines) -> Array:
    """The margin at constant speed from the sheet's own point to each line's surge point."""
    surge, duty = Limits(lines).at_surge, sheet.duty.corrected()
    return 100 * (surge.pressure_ratio / surge.flow * duty.flow / duty.pressure_ratio - 1)


def _stall_factor(sheet: Sheet, compressor: Compressor, margin: float) -> float:
    """The `stall` correction that gives a margin: bracketed on a row of speed lines, and again within the bracket."""
    factors = STALL_FACTORS
    conditions = compressor.conditions(np.full(len(factors), 100.0))
    for _ in range(2):
        stall = {(slot.number, "stall"): factors for slot in compressor.slots}
        margins = _margins(sheet, Lines(compressor, replace(conditions, factors=conditions.factors | stall)))
        falls = np.flatnonzero((margins[:-1] >= margin) & (margins[1:] < margin))
        if not falls.size:
            raise GoalError(
                f"a surge margin of {margin:g} % is out of reach: wherever these stages stall, it is at most "
                f"{np.nanmax(margins, initial=0):.0f} %. The margin is at constant speed, in percent"
            )
        pair = falls[-1] + np.array([1, 0])
        found = float(np.interp(margin, margins[pair], factors[pair]))
        factors = np.linspace(*factors[pair[::-1]], len(factors))
    return found
