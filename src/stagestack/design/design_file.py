"""A designed or inferred machine's file, with comments for its reader."""

import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from stagestack.design.tables import describe_broken
from stagestack.errors import InputError
from stagestack.files.atomic import write_text
from stagestack.files.machine_edit import fresh_text
from stagestack.machine.spec import Machine
from stagestack.results.result import Result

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
_PROVENANCE = "# Where the machine came from. This sets intervals and marks reports, and changes no prediction."


def _comment_lines(paragraphs: Iterable[str]) -> list[str]:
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


def commented_text(heading: Iterable[str], machine: Machine, stages: Iterable[str], notes: Mapping[str, str]) -> str:
    """A machine file with a comment at its head, above each stage, and on a key the first time that it appears."""
    lines, unused = [*_comment_lines(heading), ""], {**_NOTES, **notes}
    above = (f"# Stage {number}: {note}" for number, note in enumerate(stages, start=1))
    for line in fresh_text(machine).split("\n"):
        if line == "[[stage]]":
            lines.append(next(above))
        elif line.startswith(("[provenance]", "[provenance.")) and _PROVENANCE not in lines:
            lines.append(_PROVENANCE)
        key = line.partition(" = ")[0]
        lines.append(f"{line}  # {unused.pop(key)}" if key in unused else line)
    return "\n".join(lines)


def write_design(result: Result, path: str | Path) -> None:
    """Write the machine file of a design."""
    if result.kind != "design":
        raise InputError(f"expected the result of design, not of {result.kind}")
    summary = result["summary"].row(0, named=True)
    margin = summary["surge_margin_constant_speed"]
    heading = (
        f"Sized by: {command_line('design', result.options)}",
        f"Predicted at the design point: efficiency {summary['efficiency']:.3f}"
        + ("." if margin is None else f", surge margin at constant speed {margin:.1f} %."),
        *describe_broken(result["broken_limits"]),
        "Lengths are in metres, and angles in degrees from the axis: a rotor's against rotation, the others' with it.",
    )
    about = "pressure ratio {pressure_ratio:.3f}, phi {phi:.3f}, psi {psi:.3f}, reaction {reaction:.2f}"
    stages = [about.format(**figures) for figures in result["stages"].iter_rows(named=True)]
    write_text(path, commented_text(heading, result.machine, stages, {"correction": "the work-done factor"}))
