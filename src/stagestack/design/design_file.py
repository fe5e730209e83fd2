"""A design as a commented machine file."""

import textwrap
from pathlib import Path
from typing import Any

import tomlkit

from stagestack.design.tables import describe_broken
from stagestack.errors import InputError
from stagestack.files.atomic import write_text
from stagestack.machine.validation import machine_to_data
from stagestack.results.result import Result

_NOTES = {
    "rpm": "corrected",
    "flow": "corrected, kg/s",
    "pressure_ratio": "places the working line",
    "clearance": "running tip gap",
    "inlet_radius": "hub, mean and tip",
    "inlet_angle": "metal angles",
    "thickness": "greatest",
    "correction": "the work-done factor",
    "fraction": "of inlet flow",
    "angle": "closed from the design setting",
    "limits": "what `stagestack schedule` may use",
    "ratio": "degrees for each degree of the row that it follows",
}


def _keys(table: dict[str, Any], noted: set[str]) -> list[str]:
    """The lines of a table, with a note on each key the first time that it appears."""
    lines = []
    for key, value in table.items():
        if isinstance(value, dict):
            value = tomlkit.inline_table().append("work", value["work"])
        note = f"  # {_NOTES[key]}" if key in _NOTES and key not in noted else ""
        lines.append(f"{key} = {tomlkit.item(value).as_string()}{note}")
        noted.add(key)
    return lines


def _heading(result: Result) -> list[str]:
    summary = result["summary"].row(0, named=True)
    margin = summary["surge_margin_constant_speed"]
    options = (
        f"--{key.replace('_', '-')}={value:.12g}" if isinstance(value, float) else f"--{key.replace('_', '-')}={value}"
        for key, value in result.options.items()
        if value is not None and key != "name"
    )
    paragraphs = (
        "Sized by: stagestack design " + " ".join(options),
        f"Predicted at the design point: efficiency {summary['efficiency']:.3f}"
        + ("." if margin is None else f", surge margin at constant speed {margin:.1f} %."),
        *describe_broken(result["broken_limits"]),
        "Lengths are in metres, and angles in degrees from the axis: a rotor's against rotation, the others' with it.",
    )
    return [
        f"# {line}"
        for text in paragraphs
        for line in textwrap.wrap(text, 116, subsequent_indent="  ", break_on_hyphens=False)
    ]


def design_text(result: Result) -> str:
    """The machine file of a design."""
    if result.kind != "design":
        raise InputError(f"expected the result of design, not of {result.kind}")
    data = machine_to_data(result.machine)
    noted: set[str] = set()
    lines = [*_heading(result), "", *_keys({key: data[key] for key in ("name", "surge_criterion")}, noted)]
    lines += ["", "[design]", *_keys(data["design"], noted)]
    if "igv" in data:
        lines += ["", "[igv]", *_keys(data["igv"], noted)]
    for stage, figures in zip(data["stage"], result["stages"].iter_rows(named=True), strict=True):
        rows = {row: stage.pop(row) for row in ("rotor", "stator")}
        about = "pressure ratio {pressure_ratio:.3f}, phi {phi:.3f}, psi {psi:.3f}, reaction {reaction:.2f}"
        lines += ["", f"# Stage {figures['stage']}: {about.format(**figures)}", "[[stage]]", *_keys(stage, noted)]
        for row, keys in rows.items():
            lines += ["", f"[stage.{row}]", *_keys(keys, noted)]
    for table in ("bleed", "vane"):
        for control in data.get(table, ()):
            control.pop("design_fraction", None)
            control["limits"] = control.pop("limits", None)
            lines += ["", f"[[{table}]]", *_keys({key: v for key, v in control.items() if v is not None}, noted)]
    return "\n".join(lines) + "\n"


def write_design(result: Result, path: str | Path) -> None:
    """Write the machine file of a design."""
    write_text(path, design_text(result))
