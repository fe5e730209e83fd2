"""`stagestack validate`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack_cli.options import adjustment_options, table_options
from stagestack_cli.output import print_table, progress, say, say_all

_TITLES = {
    "cases": "Mean absolute error by machine, as fitted",
    "overall": "Mean absolute error by route and length, as fitted",
    "left_out_cases": "By machine, with its family left out of the fit",
    "families": "By family, with that family left out of the fit",
    "left_out": "By route and length, with each family left out in turn",
    "cascades": "Cascades: deviation in degrees, and loss in points",
    "rows": "Rotors and stators apart, left out: deviation in degrees, work in percent, the rest in points",
    "impellers": "Impellers and vaned diffusers apart, left out: efficiency in points, the rest in percent",
    "vanes": "Machines tested with their vanes moved, left out",
    "reported": "Figures from the machines' reports",
    "criteria": "Surge criteria",
    "tip_gap": "Stage 8E, from its tightest tip gap to its widest",
    "model_error": "The error to expect, on which intervals rest",
    "errors": "Every figure",
}


@click.command()
@click.option("--case", "names", metavar="NAME", multiple=True, help="Score only this case; repeatable.")
@click.option(
    "--model", "models", metavar="NAME", multiple=True, help="Only blades, design-point, data-sheet or centrifugal."
)
@click.option(
    "--table",
    "name",
    type=click.Choice(list(_TITLES)),
    help="The table to print.  [default: all but errors; cases for csv and json]",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder for every table as CSV, and the maps with their measurements as PNG.",
)
@adjustment_options
@table_options
def command(
    names: tuple[str, ...],
    models: tuple[str, ...],
    name: str | None,
    output: Path | None,
    adjustments: dict[str, Any],
    output_format: str,
    units: str,
) -> None:
    """Score the stage models against every bundled measured machine.

    Errors are predicted less measured, at equal speed and exit flow: in percent, and in points for efficiency and
    surge margin. Surge flow is set against the lowest measured stable flow. The surge point is pressure ratio over
    flow there. Machines of five stages or more are summed up apart, as long-blades and so on.
    """
    notes: list[str] = []
    with progress("Cases") as advance:
        tables = stagestack.validate_models(
            cases=names, models=models, output=output, progress=advance, on_note=notes.append, **adjustments
        )
    if name or output_format != "text":
        print_table(tables[name or "cases"], output_format, units, _TITLES[name or "cases"])
    else:
        for key, title in _TITLES.items():
            if key != "errors" and tables[key].height:
                print_table(tables[key], output_format, units, title)
                say("")
    say_all(notes, output_format)
