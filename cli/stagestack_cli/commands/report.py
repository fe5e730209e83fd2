"""`stagestack report`."""

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack_cli.map_options import reader_options
from stagestack_cli.options import FILE, adjustment_options, output_option, speeds_option, units_option
from stagestack_cli.output import say


@click.command()
@click.argument("sources", metavar="MACHINE_OR_FILE.h5...", nargs=-1, required=True)
@output_option("The report to write: HTML or PDF, by its extension.")
@units_option
@click.option("--measured", type=FILE, help="Test points for the first input, in place of its own.")
@click.option("--title", help="Heads the report.  [default: the machine's name]")
@click.option("--author", help="Who answers for it.")
@click.option("--revision", help="Such as A, or 2.")
@click.option("--date", help="As it should be printed.  [default: today]")
@speeds_option("those of map, and any that were measured")
@adjustment_options
@reader_options
def command(sources: tuple[str, ...], output: Path, adjustments: dict[str, Any], **how: Any) -> None:
    """Write the performance-map report, as one HTML page or a PDF.

    Several machines or maps give a comparison. A results file of another kind, such as a study, adds a section. A
    machine is solved first, with --speeds, --set and the inlet options. Prints the verdict.
    """
    say("\n".join([*stagestack.write_report(sources, output, **adjustments, **how), f"Wrote {output}"]))
