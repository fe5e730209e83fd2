"""`stagestack point`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack import InputError
from stagestack_cli.figure_option import check_outputs
from stagestack_cli.map_options import reader_options
from stagestack_cli.options import FILE, Quantity, Speed, machine_argument, output_option, table_options
from stagestack_cli.output import print_table, say, verdict_round


@click.command()
@click.option("--speed", type=Speed(), help='Corrected speed in percent, or as "3600 rpm".')
@click.option("--flow", type=Quantity("mass_flow"), help="Inlet corrected flow.")
@click.option("--exit-flow", type=Quantity("mass_flow"), help="Delivered flow, corrected to delivery conditions.")
@click.option("--pressure-ratio", type=Quantity("ratio"), help="Of two points that have it, the one nearer to choke.")
@click.option("--from", "source_table", type=FILE, help="A log, or a table of speed and one of those three.")
@click.option(
    "--table",
    "name",
    type=click.Choice(["points", "stages", "rows", "bleeds"]),
    help="Print just this table.  [default: all for one point as text, otherwise points]",
)
@output_option("Also store the tables in this HDF5 file.", required=False)
@machine_argument
@reader_options
@table_options
def command(
    machine: stagestack.Machine,
    source_table: Path | None,
    name: str | None,
    output: Path | None,
    options: stagestack.TableOptions,
    output_format: str,
    units: str,
    **where: Any,
) -> None:
    """Solve one point stage by stage, or a file of points.

    Give --speed with one of --flow, --exit-flow and --pressure-ratio, or else --from. A point beyond surge or choke is
    an answer too: its status says so. Each row of a file is solved at its own inlet state, vanes and bleeds.
    """
    check_outputs(None, output, reads=[source_table])
    given = {key: value for key, value in where.items() if value is not None}
    if source_table and not given:
        notes: list[str] = []
        result = stagestack.solve_points(machine, file=source_table, options=options, on_note=notes.append)
        say("\n".join(notes), output_format)
    elif options:
        raise InputError("--column, --sheet, --barometer and the reference state are for a table; name one with --from")
    elif source_table or "speed" not in given or len(given) != 2:
        raise InputError("give --speed with one of --flow, --exit-flow and --pressure-ratio, or else --from FILE")
    else:
        result = stagestack.solve_points(machine, **given)
    table = result[name or "points"]
    if output:
        stagestack.save_result(result, output)
    if name or source_table or output_format != "text":
        print_table(table, output_format, units)
    else:
        _show(result, units)


def _show(result: stagestack.Result, units: str) -> None:
    missing = result["points"]["status"][0] == "unreachable"
    with verdict_round(result, "text", units):
        print_table(result["points"].drop("point"), units=units)
        for name, title in (("stages", "Stages"), ("rows", "Blade rows"), ("bleeds", "Bleeds")):
            if name in result and not missing:
                table = result[name].drop("point")
                filled = (column.name for column in table if column.null_count() < table.height)
                print_table(table.select(filled), units=units, title=title)
