"""A machine's inputs, and what its models assume, as parts of a report."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import polars as pl

from stagestack.columns import kind_of
from stagestack.figures.annulus import annulus_figure
from stagestack.figures.subjects import Subject
from stagestack.machine.spec import DEFAULT_SURGE_CRITERION, Machine
from stagestack.machine.validation import machine_to_data
from stagestack.maps.expected_error import EXPECTED_ERROR
from stagestack.maps.verdict import MARGIN_DEFINITIONS
from stagestack.report.blocks import Block, Facts, Picture, Points, Text, table_blocks
from stagestack.solver.criteria import CRITERIA
from stagestack.stages.blades.geometry import Section
from stagestack.units import display

_TABULATED = ("model", "hub_radius", "tip_radius", "inlet_swirl", "blockage", "pressure_ratio", "efficiency")
_MOST_VALUES = 16
_MODELS = {
    "table": "A table stage follows its given characteristic, and is as good as that table. Beyond the table's ends "
    "it is extended, and the point is flagged as extrapolated.",
    "design-point": "A design-point stage meets its design figures exactly. The rest of its characteristic, its stall "
    "and its choke are estimated from velocity triangles and Mach number.",
    "blades": "A blades stage is predicted row by row on the mean line, with correlations for deviation, loss, "
    "blockage, choke and stall. A point outside their range is flagged as extrapolated.",
    "centrifugal": "A centrifugal stage is predicted on the mean line, with correlations for slip, loss, choke and "
    "stall in the impeller and the diffuser.",
}
_LINES = {
    "nozzle": "The working line is that of a fixed convergent nozzle that discharges to inlet pressure.",
    "table": "The working line is the one given in the machine file.",
    "gas-generator": "The working line is matched with a turbine and nozzle.",
}
_DEFINITIONS = (
    ("Speed", "Corrected speed, in percent of design."),
    ("Flow", "Inlet flow, corrected to 288.15 K and 101,325 Pa. Exit flow is corrected at delivery."),
    ("Pressure ratio, efficiency", "Total to total, and isentropic, from inlet to delivery."),
    ("φ (phi), ψ (psi)", "Axial velocity over blade speed U, and work over U², at the rotor inlet's mean radius."),
    ("Stall room", "About φ over its value at stall, less 1. It is negative in stall."),
    ("Stall onset", "Where the first stage stalls on throttling. A machine may run stably beyond it."),
    ("Status of a point", "ok; stalled (stable, with a stage stalled); surge (beyond the surge line); choked; or "
     "unreachable (there is no such point)."),
    ("State of a stage", "normal, stalled, choked, or turbining (taking work out of the flow)."),
)  # fmt: skip


def _in_words(value: Any, kind: str, units: str) -> str:
    """A number, list, schedule or word from the machine file."""
    unit, factor = display(kind, units)
    if isinstance(value, Mapping):
        return f"{_in_words(value['value'], kind, units)} at {_in_words(value['speed'], 'percent', units)} speed"
    numbers = value if isinstance(value, list) else [value]
    if not all(isinstance(number, float) for number in numbers):
        return str(value)
    if len(numbers) > _MOST_VALUES:
        return f"{len(numbers)} values from {factor * min(numbers):.5g} to {factor * max(numbers):.5g} {unit}".strip()
    return f"{', '.join(f'{factor * number:.6g}' for number in numbers)} {unit}".strip()


def _describe(data: Mapping[str, Any], units: str, kinds: Mapping[str, str] | None = None) -> str:
    """The keys of one table of the machine file."""
    parts = []
    for key, value in sorted(data.items(), key=lambda item: item[0] == "limits"):
        if key == "correction":
            factors = {name: factor for name, factor in value.items() if factor != 1}
            words = _describe(factors, units, dict.fromkeys(factors, "ratio")) or "none"
            parts.append(f"correction factors: {words}")
        elif isinstance(value, Mapping) and set(value) != {"speed", "value"}:
            parts.append(f"{key}: {_describe(value, units)}")
        else:
            words = _in_words(value, (kinds or {}).get(key) or kind_of(key), units)
            words = words.replace(",", " to") if key == "limits" else words
            parts.append(words if key in ("model", "rpm") else f"{key.replace('_', ' ')} {words}")
    return "; ".join(parts)


def _facts(subject: Subject, units: str) -> Iterator[tuple[str, str]]:
    machine = subject.machine
    data = machine_to_data(machine)
    if subject.origin:
        yield "Read from", Path(subject.origin).name
    yield "Surge criterion", machine.surge_criterion
    for key in ("design", "gas", "inlet", "working_line", "dynamics", "flutter"):
        if data.get(key):
            yield key.replace("_", " ").capitalize(), _describe(data[key], units)
    if "correction" in data:
        yield "Every stage", _describe({"correction": data["correction"]}, units)
    for key in ("spool", "bleed", "vane", "intercooler", "water_injection"):
        for part in data.get(key, ()):
            name = part.pop("name", "")
            kinds = {"limits": machine.controls[name].span[0]} if key in ("bleed", "vane") else {}
            yield f"{key.replace('_', ' ').capitalize()} {name}".strip(), _describe(part, units, kinds)
    for number, stage in enumerate(data["stage"], start=1):
        if table := stage.pop("characteristic", None):
            stage["characteristic"] = f"of {len(table['phi'])} rows"
        if rest := {key: value for key, value in stage.items() if key not in (*_TABULATED, "rotor", "stator")}:
            yield f"Stage {number}", _describe(rest, units)


def _blade_rows(machine: Machine) -> Iterator[dict[str, Any]]:
    rows = [("guide vanes", machine.igv)] if machine.igv else []
    for number, stage in enumerate(machine.stage, start=1):
        if stage.model == "blades":
            rows += [(f"rotor {number}", stage.rotor), (f"stator {number}", stage.stator)]
    for name, row in rows:
        section, radii = Section.of(row, accelerating=row is machine.igv), row.by_section("inlet_radius")
        yield {
            "row": name,
            "blades": row.blades,
            "profile": row.profile,
            "hub_radius": radii[0],
            "tip_radius": radii[-1],
            **{key: float(getattr(section, key)) for key in ("chord", "solidity", "inlet_angle", "exit_angle")},
            "clearance": row.clearance,
        }


def input_blocks(subject: Subject, units: str) -> list[Block]:
    """The machine as it was solved."""
    machine = subject.machine
    stages = pl.DataFrame(
        [
            {"stage": number} | {key: getattr(stage, key, None) for key in _TABULATED}
            for number, stage in enumerate(machine.stage, start=1)
        ]
    )
    given = any(column.null_count() < stages.height for column in stages.drop("stage", "model"))
    annulus = annulus_figure(machine, units)
    annulus.suptitle("")
    return [
        Facts(list(_facts(subject, units))),
        Picture(annulus, "The flow path. Radii are to scale; axial positions are assumed."),
        *(table_blocks("Stages, at the rotor inlet", stages, units) if given else ()),
        *table_blocks(
            "Blade rows: radii at the leading edge, and metal angles on the mean line",
            pl.DataFrame(list(_blade_rows(machine)), infer_schema_length=None),
            units,
        ),
    ]


def margin_caution(machine: Machine) -> str:
    """One sentence on how far to trust a machine's surge margin."""
    models = sorted({stage.model for stage in machine.stage} - {"table"})
    errors = {model: EXPECTED_ERROR[model].surge_point for model in models}
    if unknown := [model for model, error in errors.items() if error is None]:
        return f"The error in surge margin has not been measured for {' or '.join(unknown)} stages."
    if not errors:
        return "The margins are as good as the stage tables that they come from."
    worst = max(error or 0.0 for error in errors.values())
    criterion = f", by the {DEFAULT_SURGE_CRITERION} criterion" * (machine.surge_criterion != DEFAULT_SURGE_CRITERION)
    return f"On measured machines, the mean error in surge margin is {worst:g} points{criterion}."


def _expected_errors(model: str) -> dict[str, str]:
    row = {"stage_model": model}
    for key, error in list(asdict(EXPECTED_ERROR[model]).items())[:5]:
        unit = "points" if key in ("efficiency",) else "%"
        row[key] = "not measured" if error is None else f"{error:g} {unit}"
    return row


def method_blocks(machines: Sequence[Machine]) -> list[Block]:
    """Assumptions, definitions and expected error, for the models that these machines use."""
    models = list(dict.fromkeys(stage.model for machine in machines for stage in machine.stage))
    assumptions = [
        "The flow is steady and one-dimensional: each stage's exit state is the next one's inlet. No heat passes to "
        "the metal, and the inlet is undistorted.",
        *(_MODELS[model] for model in models),
        *(f"By the {m.surge_criterion} criterion, {CRITERIA[m.surge_criterion].meaning}." for m in machines),
        *(_LINES[machine.working_line.model] for machine in machines),
    ]
    if any(len(machine.spool) > 1 for machine in machines):
        assumptions.append("Each spool's speed and flow are corrected to its own inlet.")
    margins = [(name.replace("_", " ").capitalize(), f"{words}.") for name, words in MARGIN_DEFINITIONS.items()]
    symbols = ("PR, W, s", "Pressure ratio and flow at the working point; with s, on the surge line.")
    errors = [_expected_errors(model) for model in models if model in EXPECTED_ERROR]
    caption = "Mean absolute error against measured machines, at equal speed and exit flow"
    return [
        Text("Assumptions", "heading"),
        Points(list(dict.fromkeys(assumptions))),
        Text("Definitions", "heading"),
        Facts([*margins, symbols, *_DEFINITIONS]),
        Text("Expected error", "heading"),
        *table_blocks(caption, pl.DataFrame(errors), "si"),
        Text(
            "These are means for uncorrected models, and one machine can be further out. Little has been measured "
            "at low speed or past stall: read the start-up chart as a trend. The manual lists the machines."
            if errors
            else "Stacking adds little error of its own: the results are as good as the stage tables."
        ),
    ]
