"""`stagestack convert`."""

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack_cli.map_options import FORMATS, MAP_PATH, lines_option, output_unit_option, reading_options
from stagestack_cli.options import FILE, Quantity
from stagestack_cli.output import say


@click.command()
@click.argument("source", metavar="IN", type=MAP_PATH)
@click.argument("output", metavar="OUT", type=FILE)
@click.option("--to", metavar="FORMAT", required=True, help=f"Such as {FORMATS}.")
@output_unit_option
@lines_option
@click.option("--angle", type=Quantity("angle"), help="Write just this vane angle.")
@reading_options
def command(source: Path, output: Path, output_flow_unit: str | None, reading: dict[str, Any], **writing: Any) -> None:
    """Convert a map to or from a cycle code's format.

    IN is a results file of map or sweep; a GasTurb/GSP, NPSS, T-MATS or pyCycle map; Modelica, MATLAB or spreadsheet
    matrices; a MATLAB data file; an SAE turbocharger map; a table of points,
    a rig's log or a vendor's head chart; or digitised curves (Engauge, WebPlotDigitizer), in a file or a folder.
    Its content tells which. What was read and assumed is printed.

    pycycle is JSON, or a module if OUT ends in .py. simscape is CSV, or a script if OUT ends in .m.
    """
    for note in stagestack.write_map(source, output, flow_unit=output_flow_unit, reading=reading, **writing):
        say(note)
