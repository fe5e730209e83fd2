"""`stagestack scale`."""

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack import InputError
from stagestack_cli.map_options import FORMATS, MAP_PATH, lines_option, output_unit_option, reading_options
from stagestack_cli.options import Quantity, Speed, output_option, table_options
from stagestack_cli.output import print_table, say_all


@click.command()
@click.argument("source", metavar="MAP", type=MAP_PATH)
@click.option("--flow", type=Quantity("mass_flow"), help="Design corrected flow.")
@click.option("--pressure-ratio", type=Quantity("ratio"), help="Design pressure ratio.")
@click.option("--efficiency", type=Quantity("ratio"), help="Design isentropic efficiency, as a fraction.")
@click.option("--rpm", type=Quantity("rpm"), help="Design corrected speed.")
@click.option("--map-speed", type=Speed(), help="Speed of the map point that becomes the design point.")
@click.option("--map-line", type=Quantity("ratio"), help="Its R or beta.  [default: the map's own design point]")
@click.option("--map-angle", type=Quantity("angle"), help="Its vane angle.")
@output_option("Write the scaled map.", required=False)
@click.option("--to", metavar="FORMAT", help=f"Such as {FORMATS}.  [default: csv, for a .csv]")
@output_unit_option
@lines_option
@reading_options
@table_options
def command(
    source: Path,
    output: Path | None,
    to: str | None,
    output_flow_unit: str | None,
    lines: int | None,
    reading: dict[str, Any],
    output_format: str,
    units: str,
    **design: Any,
) -> None:
    """Scale a map to a design point, and print the four scalars.

    MAP is anything that convert reads. Flow and efficiency are multiplied by their scalars, and so is the pressure
    ratio less 1. A design value that is left out stays as on the map.
    """
    import polars as pl

    from stagestack.files.atomic import check_output

    if all(value is None for value in design.values()):
        raise InputError("give the design point: --flow, --pressure-ratio, --efficiency, --rpm")
    if output is None and (to or output_flow_unit or lines):
        raise InputError("name the file to write with -o")
    if output is not None:
        check_output(output, source)
        if to is None and output.suffix.lower() != ".csv":
            raise InputError(f"{output}: say which format to write with --to")
    grid, scalars = stagestack.scale_map(stagestack.read_map(source, **reading), **design)
    notes = list(grid.notes)
    if output:
        notes = stagestack.write_map(grid, output, to=to or "csv", flow_unit=output_flow_unit, lines=lines)
    say_all(notes, output_format)
    table = pl.DataFrame({f"{name}_factor": [scalar] for name, scalar in scalars._asdict().items()})
    print_table(table, output_format, units, f"Scalars for {grid.name}")
