"""`stagestack trend`."""

from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack import InputError
from stagestack_cli.figure_option import check_outputs, figure_option, save_outputs
from stagestack_cli.map_options import reading_options
from stagestack_cli.options import FILE, adjustment_options, output_option, table_options
from stagestack_cli.output import print_table, say_all, verdict_round


@click.command()
@click.argument("given", metavar="MACHINE")
@click.argument("log", type=FILE)
@click.option("--every", metavar="TIME", default="1 day", show_default=True, help='A period, as "8 h" or "1 month".')
@output_option("Also store the tables in this HDF5 file.", required=False)
@figure_option
@adjustment_options
@reading_options
@table_options
def command(
    given: str,
    log: Path,
    every: str,
    output: Path | None,
    figure: Path | None,
    adjustments: dict[str, Any],
    reading: dict[str, Any],
    output_format: str,
    units: str,
) -> None:
    """Follow a running machine's flow, efficiency and surge margin through its log.

    LOG is a table with dates, speed, and whichever of flow, pressures, temperatures, firing temperature, vanes and
    bleeds were measured. Changes are from the machine as given, at equal corrected speed, settings and exit flow.
    MACHINE may also be a vendor's chart, or any other map that convert reads.
    """
    from stagestack.files.inputs import is_machine, is_results_file, machine_files, share_options

    options = reading.pop("options")
    machine: Any
    if is_machine(given):
        _refuse_any(reading, f"is for a map, and {given} is a machine")
        machine, files = stagestack.load_machine(given, **adjustments), machine_files(given)
    else:
        _refuse_any(adjustments, f"is for a machine, and {given} is a map")
        own, options = (None, options) if is_results_file(given) else share_options(options, given, log)
        machine = stagestack.read_map(given, options=own, **reading)
        files = list(machine.files)
    check_outputs(figure, output, reads=[log, *files])
    result = stagestack.find_trend(machine, log, every=every, options=options)
    written, table = save_outputs(result, output, figure, units), result["trend"]
    if output_format == "text":
        table = table.drop(column.name for column in table if not column.count())
    with verdict_round(result, output_format, units):
        print_table(table, output_format, units, "Trend")
    say_all(written, output_format)


def _refuse_any(given: dict[str, Any], reason: str) -> None:
    flags = {one.name: one.opts[-1] for one in command.params} | {"hold": "--set"}
    for name in filter(given.get, given):
        raise InputError(f"{flags[name]} {reason}")
