"""A design as a commented machine file."""

from pathlib import Path

from stagestack.design.tables import describe_broken
from stagestack.design.toml_lines import command_line, machine_text
from stagestack.errors import InputError
from stagestack.files.atomic import write_text
from stagestack.results.result import Result


def design_text(result: Result) -> str:
    """The machine file of a design."""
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
    return machine_text(heading, result.machine, stages, {"correction": "the work-done factor"})


def write_design(result: Result, path: str | Path) -> None:
    """Write the machine file of a design."""
    write_text(path, design_text(result))
