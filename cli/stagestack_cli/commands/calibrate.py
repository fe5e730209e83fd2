"""`stagestack calibrate`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from stagestack_cli.figure_option import check_outputs, figure_option, save_outputs
from stagestack_cli.map_options import reader_options
from stagestack_cli.options import (
    FILE,
    Quantity,
    machine_argument,
    output_option,
    sheet_option,
    speeds_option,
    table_options,
)
from stagestack_cli.output import print_table, progress, say_all, verdict_round

if TYPE_CHECKING:
    from stagestack.files.table_options import TableOptions
    from stagestack.machine.spec import Machine


@click.command()
@machine_argument
@click.argument("measured", metavar="[MEASURED.csv]", type=FILE, required=False)
@output_option("The calibrated machine file to write.")
@click.option(
    "--corrections",
    metavar="A,B,...",
    help="Fit only these, of flow, work, loss, stall, choke, work_tilt and loss_tilt.  [default: all]",
)
@click.option("--constant", is_flag=True, help="Keep each correction the same at all speeds.")
@speeds_option("fit every line, and test by leaving each out in turn")
@click.option("--flow-error", type=Quantity("percent"), help="Standard deviation of measured flow, percent.")
@click.option("--pressure-ratio-error", type=Quantity("percent"), help="The same for pressure ratio.")
@click.option("--efficiency-error", type=Quantity("percent"), help="The same for efficiency, in points.")
@click.option("--results", type=FILE, metavar="FILE.h5", help="Store every table of the fit, for table and plot.")
@reader_options
@sheet_option
@figure_option
@table_options
def command(
    machine: Machine,
    measured: Path | None,
    output: Path,
    corrections: str | None,
    constant: bool,
    speeds: list[float] | None,
    flow_error: float | None,
    pressure_ratio_error: float | None,
    efficiency_error: float | None,
    results: Path | None,
    options: TableOptions,
    figure: Path | None,
    output_format: str,
    units: str,
) -> None:
    """Fit a machine to test data, and write it as a new machine file.

    MEASURED is read as for compare: speed, flow, and whatever else was measured, corrected or as the rig read them.
    With a stage column, each stage gets its own corrections. A 1 in a surge column
    marks a surge point. It may be left out if the machine file names its own.

    Prints the errors before, after and on lines left out of the fit, and each correction with its 95 % interval; with
    csv or json, the corrections table.
    """
    from stagestack.calibration.calibrate import calibrate_machine
    from stagestack.calibration.rig_data import own_test_data, read_test_data
    from stagestack.calibration.scores import calibration_verdict
    from stagestack.calibration.words import intervals_by_speed
    from stagestack.files.machine_edit import save_machine

    source = click.get_current_context().params["source"]
    measured = measured or own_test_data(source, options)
    check_outputs(figure, results, machine=output, reads=[measured])
    table, reading = read_test_data(measured, machine, options) if measured else (None, [])
    say_all(reading, output_format)
    with progress("Fits") as report:
        result = calibrate_machine(
            machine,
            table,
            corrections=None if corrections is None else [name.strip() for name in corrections.split(",")],
            speeds=speeds,
            constant=constant,
            flow_error=flow_error,
            pressure_ratio_error=pressure_ratio_error,
            efficiency_error=efficiency_error,
            progress=report,
        )
    verdict = calibration_verdict(result)
    note = [f"Calibrated to {measured.name if measured else 'its measured points'}.", *verdict.head[1:3]]
    save_machine(result.machine, output, source=source, note="\n".join(note))
    notes = save_outputs(result, results, figure, units)
    with verdict_round(machine, verdict, output_format, units):
        if output_format == "text":
            title = "Mean absolute errors at equal exit flow (efficiency in points)"
            print_table(result["errors"].drop("unsolved"), units=units, title=title)
            if (lines := result["lines"].filter(model="left-out")).height:
                print_table(lines.drop("model", "unsolved"), units=units, title="Each line, left out of the fit")
            print_table(intervals_by_speed(result["corrections"]), title="Corrections, with their 95 % intervals")
        else:
            print_table(result["corrections"], output_format)
    say_all([f"Wrote {output}", *notes], output_format)
