"""The margin audit: what each threat costs in surge margin at each speed, and what is left."""

from typing import Any

import numpy as np
import polars as pl

from stagestack import chosen
from stagestack.errors import InputError
from stagestack.files.machine_file import MachineSource, as_machine
from stagestack.findings.others import audit_findings, conditions_of, other_release
from stagestack.findings.verdicts import Line, Verdict
from stagestack.machine.arguments import number
from stagestack.machine.speeds import Speeds, corrected_speeds
from stagestack.machine.stability import INERTIA
from stagestack.maps.margins import least_of
from stagestack.maps.solve import DEFAULT_SPEEDS
from stagestack.maps.tabulate import with_spool
from stagestack.results.result import Result, frame
from stagestack.solver.operation import Operation, by_spool, operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import size_working_line
from stagestack.stability.threats import LEFT_OUT, Outcome, Threats

THREATS = (
    "acceleration",
    "clearance",
    "fouling",
    "rigging",
    "pressure_distortion",
    "temperature_distortion",
    "heat_soak",
)
_USUAL = chosen.THREAT_SIZES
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
    "heat_soak": ("ratio", 0, 0.3),
}
_SIZE_UNITS = {
    "acceleration": "percent of design speed a second",
    "excess_power": "fraction of compressor power",
    "clearance": "fraction of blade height",
    "fouling": "fraction of flow capacity",
    "rigging": "degrees",
    "pressure_distortion": "fraction of inlet dynamic head",
    "temperature_distortion": "fraction of inlet temperature",
    "heat_soak": "fraction of stage work",
}


def audit_margin(
    machine: MachineSource,
    *,
    speeds: Speeds | None = None,
    acceleration: float | None = None,
    excess_power: float | None = None,
    inertia: float | None = None,
    clearance: float = _USUAL["clearance"],
    fouling: float = _USUAL["fouling"],
    rigging: float = _USUAL["rigging"],
    pressure_distortion: float = _USUAL["pressure_distortion"],
    temperature_distortion: float = _USUAL["temperature_distortion"],
    sector_angle: float = _USUAL["sector_angle"],
    heat_soak: float = _USUAL["heat_soak"],
) -> Result:
    """Find what each threat alone takes from the constant-speed surge margin. A size of 0 leaves a threat out.

    `acceleration` is in percent of design speed a second; without it, `excess_power` (0.08) is the turbine's surplus
    share. `clearance` is added tip gap over blade height, `fouling` the share of flow capacity lost, `rigging`
    an angle, `pressure_distortion` the coefficient DC, `temperature_distortion` a share of the mean temperature, and
    `heat_soak` the heat that hot metal gives the air, over the work.
    The tables are `audit` and `threats`; `docs/guides/stability.md` describes them.
    """
    machine = as_machine(machine)
    if acceleration is not None and excess_power is not None:
        raise InputError("give acceleration or excess_power, not both")
    if acceleration is None and excess_power is None:
        excess_power = _USUAL["excess_power"]
    given = (acceleration, excess_power, inertia, clearance, fouling, rigging)
    named = zip(_BOUNDS, (*given, pressure_distortion, temperature_distortion, sector_angle, heat_soak), strict=True)
    sizes = {name: number(name, value, *_BOUNDS[name]) for name, value in named if value is not None}
    asked = np.unique(corrected_speeds(DEFAULT_SPEEDS if speeds is None else speeds, machine))
    if len(asked) > MAX_AUDIT_SPEEDS:
        raise InputError(f"{len(asked)} speeds is beyond an audit's limit of {MAX_AUDIT_SPEEDS}")
    compressor = size(machine)
    line = size_working_line(compressor)
    whole = operate(compressor, line, compressor.conditions(asked))
    threats = Threats(compressor, line, whole, by_spool(whole), sizes)
    outcomes = {threat: getattr(threats, threat)() if sizes[_option(threat, sizes)] else LEFT_OUT for threat in THREATS}
    table = pl.concat(_budget(index, spool, outcomes) for index, spool in enumerate(threats.spools))
    tables = {"audit": table, "threats": _threats(outcomes, sizes)}
    return Result("audit", machine, tables, {"speeds": asked.tolist(), **sizes})


def _option(threat: str, sizes: dict[str, float]) -> str:
    """The option that holds a threat's size."""
    return threat if threat in sizes else "excess_power"


def _threats(outcomes: dict[str, Outcome], sizes: dict[str, float]) -> pl.DataFrame:
    rows = []
    for threat, outcome in outcomes.items():
        option = _option(threat, sizes)
        rows.append(
            {
                "threat": threat,
                "applied": outcome.margins is not None,
                "description": outcome.description,
                "threat_status": outcome.status,
                "reason": outcome.reason,
                "option": option,
                "size": sizes[option],
                "size_unit": _SIZE_UNITS[option],
                "default_size": sizes[option] == _USUAL.get(option),
            }
        )
    return pl.DataFrame(rows, schema_overrides={"reason": pl.String, "size": pl.Float64})


def _budget(index: int, spool: Operation, outcomes: dict[str, Outcome]) -> pl.DataFrame:
    clean, state, compressor = spool.constant_speed_margin, spool.state, spool.lines.compressor
    columns: dict[str, Any] = {"speed": state.conditions.speed, "surge_margin_constant_speed": clean}
    remaining, unknown = clean, np.full(len(clean), "", dtype=object)
    for threat, (margins, *_) in outcomes.items():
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


def has_assumed_sizes(result: Result) -> bool:
    """Whether any threat that an audit counted has its default size."""
    counted = result["threats"].filter("applied")["threat"].replace("acceleration", "excess_power")
    return any(result.options.get(name) == _USUAL[name] for name in counted)


def audit_verdict(result: Result) -> Verdict:
    """The least remaining margin and its greatest threat, then what was not counted or gains margin."""
    table, assumed = result["audit"], has_assumed_sizes(result)
    left, *cautions = audit_findings(result, assumed=assumed)
    answer: list[Line] = [left]
    if "flutter_margin" in table.columns:
        row = least_of(table, "flutter_margin")
        answer.append(
            f"Least flutter margin: {row['flutter_margin']:.1f} % at {row['speed']:g} % speed."
            if row
            else "The flutter boundary has none of the working flows, so there is no flutter margin."
        )
    placeholders = ["Default threat sizes are only placeholders: give your own to the audit."] * assumed
    return Verdict(answer, [*other_release(result), *cautions], [*conditions_of(result.machine), *placeholders])
