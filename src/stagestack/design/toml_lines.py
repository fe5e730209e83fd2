"""The lines of a machine file that the program writes whole, with comments for its reader."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import tomlkit

from stagestack.machine.spec import Machine

_NOTES = {
    "rpm": "corrected",
    "flow": "corrected, kg/s",
    "pressure_ratio": "places the working line",
    "temperature": "total, K",
    "pressure": "total, Pa",
    "exit_flow": "puts the working line through the duty at this inlet",
    "clearance": "running tip gap",
    "inlet_radius": "hub, mean and tip",
    "inlet_angle": "metal angles",
    "thickness": "greatest",
    "fraction": "of inlet flow",
    "angle": "closed from the design setting",
    "limits": "what `stagestack schedule` may use",
    "ratio": "degrees for each degree of the row that it follows",
}
_OPENING_TABLES = ("design", "inlet", "working_line", "correction", "igv")


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    return tomlkit.item(value).as_string()


def comment_lines(paragraphs: Iterable[str]) -> list[str]:
    """Paragraphs as comments. Nothing in them can end a line."""
    printable = ("".join(c if c.isprintable() else " " for c in text) for text in paragraphs)
    wrapped = (textwrap.wrap(text, 116, subsequent_indent="  ", break_on_hyphens=False) for text in printable)
    return [f"# {line}" for lines in wrapped for line in lines]


def command_line(command: str, options: Mapping[str, Any]) -> str:
    """The command that has some keyword arguments as its options, apart from the machine's name."""

    def spelled(value: Any) -> str:
        if isinstance(value, list):
            return ",".join(map(spelled, value))
        return f"{value:.12g}" if isinstance(value, float) else str(value)

    given = {key: value for key, value in options.items() if value is not None and key != "name"}
    return " ".join(["stagestack", command, *(f"--{k.replace('_', '-')}={spelled(v)}" for k, v in given.items())])


def machine_text(heading: Iterable[str], machine: Machine, stage_notes: Iterable[str], notes: Mapping[str, str]) -> str:
    """A machine file with a comment at its head, above each stage, and on a key the first time that it appears."""
    data = machine.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
    unused = {**_NOTES, **notes}

    def keys(table: Mapping[str, Any]) -> list[str]:
        return [f"{k} = {_value(v)}" + (f"  # {unused.pop(k)}" if k in unused else "") for k, v in table.items()]

    lines = [*comment_lines(heading), "", *keys({"name": machine.name, "surge_criterion": machine.surge_criterion})]
    for table in _OPENING_TABLES:
        if data.get(table):
            lines += ["", f"[{table}]", *keys(data[table])]
    for number, (stage, note) in enumerate(zip(data["stage"], stage_notes, strict=True), start=1):
        rows = {row: stage.pop(row) for row in ("rotor", "stator") if row in stage}
        lines += ["", f"# Stage {number}: {note}", "[[stage]]", *keys({"model": stage["model"]} | stage)]
        for row, own in rows.items():
            lines += ["", f"[stage.{row}]", *keys(own)]
    for table in ("bleed", "vane"):
        for control in data.get(table, ()):
            lines += ["", f"[[{table}]]", *keys(dict(sorted(control.items(), key=lambda item: item[0] == "limits")))]
    provenance = data.get("provenance", {})
    inner = {name: provenance.pop(name) for name in ("inferred", "tested") if name in provenance}
    lines += ["", "# Where the machine came from. This sets intervals and marks reports, and changes no prediction."]
    lines += ["[provenance]", *keys(provenance)]
    for name, table in inner.items():
        lines += ["", f"[provenance.{name}]", *keys(table)]
    return "\n".join(lines) + "\n"
