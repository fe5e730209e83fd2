"""The threats of the margin audit: the surge margin of a machine that meets each one alone."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import GoalError, InputError
from stagestack.machine.validation import machine_from_data, machine_to_data
from stagestack.physics.fouling import LOSS_PER_FLOW, fouled
from stagestack.solver import batch
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.distortion import distorted_margin, inlet_dynamic_head
from stagestack.solver.engine import Engine
from stagestack.solver.operation import Operation, by_spool, operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import WorkingLine
from stagestack.stages.blades.guide_vanes import GuidedStage
from stagestack.stages.design_point import DesignPoint
from stagestack.stages.protocol import Stage


class Outcome(NamedTuple):
    """What came of one threat."""

    margins: Array | None
    """By spool and speed; None if it was not worked out."""
    description: str
    status: str = "counted"
    reason: str | None = None
    """Why it was not counted in full, as a clause."""


LEFT_OUT = Outcome(None, "Left out.", "left-out", "its size is 0")


def _unknown(reason: object) -> Outcome:
    return Outcome(None, f"Cannot be worked out: {reason}.", "unknown", str(reason))


def _margins(whole: Operation) -> Array:
    return np.array([spool.constant_speed_margin for spool in by_spool(whole)])


@dataclass(frozen=True)
class Threats:
    """The clean machine, with a method for each threat."""

    compressor: Compressor
    line: WorkingLine
    whole: Operation
    spools: list[Operation]
    sizes: dict[str, float]

    @property
    def conditions(self) -> Conditions:
        """Those of the clean machine's lines."""
        return self.whole.lines.conditions

    def acceleration(self) -> Outcome:
        """The turbine gives more power than the compressor takes."""
        try:
            engine = Engine.of(self.whole, inertia=self.sizes.get("inertia"))
        except (GoalError, InputError) as error:
            return _unknown(error)
        rate, share = self.sizes.get("acceleration", 0.0), self.sizes.get("excess_power", 0.0)
        words = f"The turbine gives {100 * share:g} % more power than the compressor takes."
        if rate:
            words = f"Speed rises by {rate:g} % of design a second."
        notes = [note for key, note in engine.assumptions.items() if rate or key != "inertia"]
        power = engine.power_for(self.conditions.speed, rate)
        return Outcome(_margins(engine.with_surplus(self.whole.limits, power, share)), " ".join([words, *notes]))

    def clearance(self) -> Outcome:
        """Tip gaps open, and everything else keeps the size that it had when new."""
        data, share = machine_to_data(self.compressor.machine), self.sizes["clearance"]
        new = self.compressor.slots
        given = [_open_given_gap(keys, slot.stage, share) for keys, slot in zip(data["stage"], new, strict=True)]
        try:
            rebuilt = size(machine_from_data(data, "with the gaps opened")).slots if any(given) else new
        except InputError as error:
            return _unknown(error)
        stages = [
            slot.stage if opened else _open_usual_gap(old.stage, share)
            for opened, old, slot in zip(given, new, rebuilt, strict=True)
        ]
        gapless = [str(slot.number) for slot, stage in zip(new, stages, strict=True) if stage is None]
        if len(gapless) == len(new):
            return _unknown("table stages have no tip clearance to open")
        slots = tuple(replace(slot, stage=stage or slot.stage) for slot, stage in zip(new, stages, strict=True))
        margins = self._margins_of(replace(self.compressor, slots=slots), self.conditions)
        models = {keys["model"] for keys in data["stage"]}
        words = f"Rotor tip gaps open by {100 * share:g} % of blade height."
        if "design-point" in models:
            words += " A design-point stage starts from usual blades with a usual gap."
        if "centrifugal" in models:
            words += " An impeller's gap opens by that share of its exit width and only adds loss, so its cost is low."
        if not gapless:
            return Outcome(margins, words)
        reason = f"there is no tip clearance to open in stage {', '.join(gapless)}"
        return Outcome(margins, f"{words} It is counted in part: {reason}.", "partly-counted", reason)

    def fouling(self) -> Outcome:
        """Every stage is dirty."""
        share = self.sizes["fouling"]
        shares = {slot.number: np.full(len(self.conditions), share) for slot in self.compressor.slots}
        factors = fouled(self.conditions.factors, shares)
        words = (
            f"Every stage passes {100 * share:g} % less flow, with {100 * LOSS_PER_FLOW * share:g} % more loss, and "
            "stalls at the same flow as when clean."
        )
        return Outcome(self._margins_of(self.compressor, replace(self.conditions, factors=factors)), words)

    def rigging(self) -> Outcome:
        """The variable vanes are off their schedule."""
        vanes, error, controls = self.compressor.machine.vane, self.sizes["rigging"], self.conditions.controls
        if not vanes:
            reason = "the machine has no variable vanes"
            return Outcome(None, f"Does not apply: {reason}.", "does-not-apply", reason)
        both = [
            replace(self.conditions, controls=controls | {vane.name: controls[vane.name] + off for vane in vanes})
            for off in (-error, error)
        ]
        margins = self._margins_of(self.compressor, batch.concatenate(both))
        words = f"Every variable row is {error:g} degrees off its schedule, open or closed, whichever is worse."
        return Outcome(margins.reshape(len(margins), 2, -1).min(axis=1), words)

    def pressure_distortion(self) -> Outcome:
        """A sector of the inlet lacks total pressure."""
        angle, coefficient = self.sizes["sector_angle"], self.sizes["pressure_distortion"]
        margins = [distorted_margin(s, angle / 360, pressure=coefficient * inlet_dynamic_head(s)) for s in self.spools]
        words = f"A {angle:g} degree sector is {coefficient:g} of the inlet dynamic head below the mean total pressure."
        return Outcome(np.array(margins), words + self._each_spool)

    def temperature_distortion(self) -> Outcome:
        """A sector of the inlet is hot."""
        angle, share = self.sizes["sector_angle"], self.sizes["temperature_distortion"]
        margins = [distorted_margin(spool, angle / 360, temperature=share) for spool in self.spools]
        words = f"A {angle:g} degree sector is {100 * share:g} % above the mean total temperature."
        return Outcome(np.array(margins), words + self._each_spool)

    def heat_soak(self) -> Outcome:
        """The metal is still hot from full power, and warms the air, as in a reslam."""
        share = self.sizes["heat_soak"]
        hot = replace(self.compressor, slots=tuple(replace(slot, heat=share) for slot in self.compressor.slots))
        words = f"As in a reslam, hot metal gives the air in every stage heat equal to {100 * share:g} % of its work."
        return Outcome(self._margins_of(hot, self.conditions), words)

    def _margins_of(self, compressor: Compressor, conditions: Conditions) -> Array:
        return _margins(operate(compressor, self.line, conditions))

    @property
    def _each_spool(self) -> str:
        return " Each spool meets it in full." if len(self.spools) > 1 else ""


def _open_given_gap(keys: dict[str, Any], stage: Any, share: float) -> bool:
    """Widen the tip gap in a stage's keys, if they have one. Its model knows the gap where the file gives none."""
    stage = stage.stage if isinstance(stage, GuidedStage) else stage
    if keys["model"] == "blades":
        keys["rotor"]["clearance"] = float(np.ravel(stage.rotor.clearance + share * stage.rotor.section.height)[0])
    elif keys["model"] == "centrifugal":
        keys["impeller"]["clearance"] = float(stage.impeller.clearance_ratio + share) * keys["impeller"]["exit_width"]
    else:
        return False
    return True


def _open_usual_gap(stage: Stage, share: float) -> Stage | None:
    """A design-point stage with a wider gap; None for any other."""
    if isinstance(stage, GuidedStage):
        inner = _open_usual_gap(stage.stage, share)
        return inner and replace(stage, stage=inner)
    return stage.with_wider_gap(share) if isinstance(stage, DesignPoint) else None
