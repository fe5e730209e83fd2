"""The margin audit: what each threat costs in surge margin at each speed, and what is left."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.errors import GoalError, InputError
from stagestack.machine.arguments import number
from stagestack.machine.spec import Machine
from stagestack.machine.speeds import Speeds, corrected_speeds
from stagestack.machine.stability import INERTIA
from stagestack.machine.validation import machine_from_data, machine_to_data
from stagestack.maps.solve import DEFAULT_SPEEDS
from stagestack.maps.tabulate import with_spool
from stagestack.physics.fouling import LOSS_PER_FLOW, fouling_factors
from stagestack.results.result import Result, frame
from stagestack.solver import batch
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.distortion import distorted_margin, inlet_dynamic_head
from stagestack.solver.engine import Engine
from stagestack.solver.operation import Operation, by_spool, operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import WorkingLine, size_working_line
from stagestack.stages.blades.guide_vanes import GuidedStage

THREATS = ("acceleration", "clearance", "fouling", "rigging", "pressure_distortion", "temperature_distortion")
USUAL_EXCESS_POWER = 0.08
MAX_AUDIT_SPEEDS = 200
_BOUNDS = {
    "acceleration": ("ratio", 0, 1000),
    "excess_power": ("ratio", 0, 1),
    "inertia": INERTIA,
    "clearance": ("ratio", 0, 0.1),
    "fouling": ("ratio", 0, 0.2),
    "rigging": ("angle", 0, 15),
    "pressure_distortion": ("ratio", 0, 1),
    "temperature_distortion": ("ratio", 0, 0.2),
    "sector_angle": ("angle", 10, 180),
}

Outcome = tuple[Array | None, str]
"""Margins by spool and speed under a threat, or None if it was not worked out, and words that describe it."""


def audit_margin(
    machine: Machine,
    *,
    speeds: Speeds | None = None,
    acceleration: float | None = None,
    excess_power: float | None = None,
    inertia: float | None = None,
    clearance: float = 0.002,
    fouling: float = 0.01,
    rigging: float = 2.0,
    pressure_distortion: float = 0.05,
    temperature_distortion: float = 0.005,
    sector_angle: float = 60.0,
) -> Result:
    """Find what each threat alone takes from the constant-speed surge margin. A size of 0 leaves a threat out.

    `acceleration` is in percent of design speed a second; without it, `excess_power` (0.08) is the turbine's surplus
    share. `clearance` is added tip gap over blade height, `fouling` the share of flow capacity lost, `rigging`
    an angle, `pressure_distortion` the coefficient DC and `temperature_distortion` a share of the mean temperature.
    The tables are `audit` and `threats`; `docs/guides/stability.md` describes them.
    """
    if acceleration is not None and excess_power is not None:
        raise InputError("give acceleration or excess_power, not both")
    if acceleration is None and excess_power is None:
        excess_power = USUAL_EXCESS_POWER
    given = (acceleration, excess_power, inertia, clearance, fouling, rigging)
    named = zip(_BOUNDS, (*given, pressure_distortion, temperature_distortion, sector_angle), strict=True)
    sizes = {name: number(name, value, *_BOUNDS[name]) for name, value in named if value is not None}
    asked = np.unique(corrected_speeds(DEFAULT_SPEEDS if speeds is None else speeds, machine))
    if len(asked) > MAX_AUDIT_SPEEDS:
        raise InputError(f"{len(asked)} speeds is beyond an audit's limit of {MAX_AUDIT_SPEEDS}")
    compressor = size(machine)
    line = size_working_line(compressor)
    whole = operate(compressor, line, compressor.conditions(asked))
    audit = _Audit(compressor, line, whole, by_spool(whole), sizes)
    outcomes = {
        threat: getattr(audit, threat)() if sizes.get(threat, sizes.get("excess_power")) else (None, "Left out.")
        for threat in THREATS
    }
    threats = {
        "threat": THREATS,
        "applied": [margins is not None for margins, _ in outcomes.values()],
        "description": [words for _, words in outcomes.values()],
    }
    table = pl.concat(_budget(index, spool, outcomes) for index, spool in enumerate(audit.spools))
    return Result("audit", machine, {"audit": table, "threats": frame(threats)}, {"speeds": asked.tolist(), **sizes})


def _margins(whole: Operation) -> Array:
    return np.array([spool.constant_speed_margin for spool in by_spool(whole)])


@dataclass(frozen=True)
class _Audit:
    """The clean machine, with a method for each threat."""

    compressor: Compressor
    line: WorkingLine
    whole: Operation
    spools: list[Operation]
    sizes: dict[str, float]

    @property
    def conditions(self) -> Conditions:
        return self.whole.lines.conditions

    def acceleration(self) -> Outcome:
        try:
            engine = Engine.of(self.whole, inertia=self.sizes.get("inertia"))
        except (GoalError, InputError) as error:
            return None, f"Cannot be worked out: {error}."
        rate, share = self.sizes.get("acceleration", 0.0), self.sizes.get("excess_power", 0.0)
        words = f"The turbine gives {100 * share:g} % more power than the compressor takes."
        if rate:
            words = f"Speed rises by {rate:g} % of design a second."
        notes = [note for key, note in engine.assumptions.items() if rate or key != "inertia"]
        power = engine.power_for(self.conditions.speed, rate)
        return _margins(engine.with_surplus(self.whole.limits, power, share)), " ".join([words, *notes])

    def clearance(self) -> Outcome:
        data, share = machine_to_data(self.compressor.machine), self.sizes["clearance"]
        pairs = zip(data["stage"], self.compressor.slots, strict=True)
        opened = [slot.number for keys, slot in pairs if _open_clearance(keys, slot.stage, share)]
        if not opened:
            return None, "Cannot be worked out: table and design-point stages have no tip clearance to open."
        try:
            worn = size(machine_from_data(data, "with the gaps opened"))
        except InputError as error:
            return None, f"Cannot be worked out: {error}."
        # Everything else keeps the size that it had when new.
        slots = tuple(
            replace(old, stage=new.stage) if old.number in opened else old
            for old, new in zip(self.compressor.slots, worn.slots, strict=True)
        )
        words = f"Rotor tip gaps open by {100 * share:g} % of blade height."
        if len(opened) < len(slots):
            words += f" Only stage {', '.join(map(str, opened))} is included: the others have no clearance to open."
        if any(keys["model"] == "centrifugal" for keys in data["stage"]):
            words += " An impeller's gap opens by that share of its exit width and only adds loss, so its cost is low."
        return _margins(operate(replace(self.compressor, slots=slots), self.line, self.conditions)), words

    def fouling(self) -> Outcome:
        share, factors = self.sizes["fouling"], dict(self.conditions.factors)
        for slot in self.compressor.slots:
            for name, factor in fouling_factors(share).items():
                factors[slot.number, name] = factor * factors.get((slot.number, name), np.ones(len(self.conditions)))
        words = (
            f"Every stage passes {100 * share:g} % less flow, with {100 * LOSS_PER_FLOW * share:g} % more loss, and "
            "stalls at the same flow as when clean."
        )
        return _margins(operate(self.compressor, self.line, replace(self.conditions, factors=factors))), words

    def rigging(self) -> Outcome:
        vanes, error, controls = self.compressor.machine.vane, self.sizes["rigging"], self.conditions.controls
        if not vanes:
            return None, "Does not apply: the machine has no variable vanes."
        both = [
            replace(self.conditions, controls=controls | {vane.name: controls[vane.name] + off for vane in vanes})
            for off in (-error, error)
        ]
        margins = _margins(operate(self.compressor, self.line, batch.concatenate(both)))
        words = f"Every variable row is {error:g} degrees off its schedule, open or closed, whichever is worse."
        return margins.reshape(len(margins), 2, -1).min(axis=1), words

    def pressure_distortion(self) -> Outcome:
        angle, coefficient = self.sizes["sector_angle"], self.sizes["pressure_distortion"]
        margins = [distorted_margin(s, angle / 360, pressure=coefficient * inlet_dynamic_head(s)) for s in self.spools]
        words = f"A {angle:g} degree sector is {coefficient:g} of the inlet dynamic head below the mean total pressure."
        return np.array(margins), words + self._each_spool

    def temperature_distortion(self) -> Outcome:
        angle, share = self.sizes["sector_angle"], self.sizes["temperature_distortion"]
        margins = [distorted_margin(spool, angle / 360, temperature=share) for spool in self.spools]
        words = f"A {angle:g} degree sector is {100 * share:g} % above the mean total temperature."
        return np.array(margins), words + self._each_spool

    @property
    def _each_spool(self) -> str:
        return " Each spool meets it in full." if len(self.spools) > 1 else ""


def _open_clearance(keys: dict[str, Any], stage: Any, share: float) -> bool:
    """Widen the tip gap in a stage's keys, if it has one. Its model knows the gap where the file gives none."""
    stage = stage.stage if isinstance(stage, GuidedStage) else stage
    if keys["model"] == "blades":
        keys["rotor"]["clearance"] = float(np.ravel(stage.rotor.clearance + share * stage.rotor.section.height)[0])
    elif keys["model"] == "centrifugal":
        keys["impeller"]["clearance"] = float(stage.impeller.clearance_ratio + share) * keys["impeller"]["exit_width"]
    else:
        return False
    return True


def _budget(index: int, spool: Operation, outcomes: dict[str, Outcome]) -> pl.DataFrame:
    clean, state, compressor = spool.constant_speed_margin, spool.state, spool.lines.compressor
    columns: dict[str, Any] = {"speed": state.conditions.speed, "surge_margin_constant_speed": clean}
    remaining, unknown = clean, np.full(len(clean), "", dtype=object)
    for threat, (margins, _) in outcomes.items():
        cost = columns[f"{threat}_margin_cost"] = clean - (np.nan if margins is None else margins[index])
        if margins is not None:
            remaining = remaining - np.maximum(cost, 0)
            unknown = unknown + np.where(np.isnan(cost), f" {threat}", "")
    columns["remaining_margin"] = remaining
    if flutter := compressor.machine.flutter:
        flow, ratio = np.array(sorted(zip(flutter.flow, flutter.pressure_ratio, strict=True))).T
        boundary = np.interp(state.flow, flow, ratio, left=np.nan, right=np.nan) if index == 0 else np.nan
        columns["flutter_margin"] = 100 * (boundary / state.pressure_ratio - 1)
    reasons = [np.isnan(spool.throttle), np.isnan(clean), np.isnan(remaining), remaining < 0]
    words = ["no-working-point", "no-surge-margin", ("unknown:" + unknown).astype(str), "overdrawn"]
    return with_spool(frame(columns | {"audit_status": np.select(reasons, words, "ok")}), compressor)


def audit_verdict(result: Result) -> list[str]:
    """The least remaining margin and its greatest threat, then where it is exceeded or could not be worked out."""
    table, sentences = result["audit"], []

    def place(row: dict[str, Any]) -> str:
        return f"{row['speed']:g} % speed" + (f" on spool {row['spool']}" if "spool" in row else "")

    def speeds(test: pl.Expr) -> str:
        return ", ".join(f"{speed:g}" for speed in table.filter(test)["speed"].unique().sort())

    for row in table.drop_nulls("remaining_margin").sort("remaining_margin").head(1).iter_rows(named=True):
        costs = {threat.replace("_", " "): row[f"{threat}_margin_cost"] or 0.0 for threat in THREATS}
        worst = max(costs, key=lambda threat: costs[threat])
        sentences.append(
            f"Least margin left after all threats: {row['remaining_margin']:.1f} % at {place(row)}, out of "
            f"{row['surge_margin_constant_speed']:.1f} %."
            + (f" There {worst} costs most, {costs[worst]:.1f} points." if costs[worst] > 0 else "")
        )
    if exceeded := speeds(pl.col("remaining_margin") < 0):
        sentences.append(f"The threats together take more than the whole margin at {exceeded} % speed.")
    if unknown := speeds(pl.col("remaining_margin").is_null()):
        sentences.append(
            f"What is left cannot be worked out at {unknown} % speed: a working or surge point is missing."
        )
    if skipped := result["threats"].filter(~pl.col("applied"))["threat"].to_list():
        sentences.append(f"Not counted: {', '.join(skipped).replace('_', ' ')}.")
    if "flutter_margin" in table.columns:
        least = table.drop_nulls("flutter_margin").sort("flutter_margin").head(1).rows(named=True)
        sentences += [f"Least flutter margin: {row['flutter_margin']:.1f} % at {place(row)}." for row in least] or [
            "The flutter boundary has none of the working flows, so there is no flutter margin."
        ]
    usual = {**(audit_margin.__kwdefaults__ or {}), "excess_power": USUAL_EXCESS_POWER}
    if any(result.options.get(name) == usual[name] for name in ("excess_power", *THREATS[1:])):
        sentences.append("Default threat sizes are only placeholders: give your own to the audit.")
    return sentences
