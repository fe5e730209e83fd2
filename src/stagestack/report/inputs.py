"""A machine's inputs, and what its models assume, as parts of a report."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from stagestack.columns import kind_of
from stagestack.figures.annulus import annulus_figure
from stagestack.figures.subjects import Subject
from stagestack.machine.spec import Machine
from stagestack.machine.validation import machine_to_data
from stagestack.report.blocks import Block, Facts, Picture, Text, table_blocks
from stagestack.report.title_block import file_digests
from stagestack.stages.blades.geometry import Section
from stagestack.units import display

_TABULATED = ("model", "hub_radius", "tip_radius", "inlet_swirl", "blockage", "pressure_ratio", "efficiency")
_MOST_VALUES = 16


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
    for key in ("design", "gas", "inlet", "working_line", "starter", "dynamics", "flutter"):
        if data.get(key):
            yield key.replace("_", " ").capitalize(), _describe(data[key], units)
    if "correction" in data:
        yield "Every stage", _describe({"correction": data["correction"]}, units)
    for key in ("spool", "bleed", "vane", "intercooler", "water_injection"):
        for part in data.get(key, ()):
            name = part.pop("name", "")
            kinds = (
                dict.fromkeys(("limits", "positions"), machine.controls[name].span[0])
                if key in ("bleed", "vane")
                else {}
            )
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


def file_blocks(subjects: Sequence[Subject]) -> list[Block]:
    """The files that were read, each with the digest that `sha256sum` gives."""
    files = list(file_digests([file for subject in subjects for file in subject.files]))
    note = (
        "The input digest at the head of the report is of the values as they were solved, with any options and test "
        "points: comments, layout and units do not change it."
    )
    return [Text("Files read", "heading"), Facts(files), Text(note, "note")] if files else []
