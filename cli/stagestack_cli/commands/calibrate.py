"""`stagestack calibrate`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack_cli.commands.schedule import BySpeed
from stagestack_cli.figure_option import check_outputs, figure_option, save_outputs
from stagestack_cli.map_options import reader_options
from stagestack_cli.options import FILE, Quantity, machine_argument, output_option, speeds_option, table_options
from stagestack_cli.output import print_table, progress, say, say_all, verdict_round

_TESTS_SHOWN = 5


@click.command()
@machine_argument
@click.argument("measured", metavar="[MEASURED.csv]", type=FILE, required=False)
@output_option("The calibrated machine file to write.")
@click.option(
    "--corrections",
    metavar="A,B,...",
    help="Fit only these, of flow, work, loss, stall, choke, work_tilt, loss_tilt and fouling.  "
    "[default: all but fouling]",
)
@click.option("--constant", is_flag=True, help="Keep each correction the same at all speeds.")
@click.option(
    "--surge-margin",
    type=BySpeed(),
    help="A stated margin of the working line, at constant speed: 18 at 100 % speed, or by speed as 90=20,100=18.",
)
@speeds_option("fit every line, and test by leaving each out in turn")
@click.option("--flow-error", type=Quantity("percent"), help="Standard deviation of measured flow, percent.")
@click.option("--pressure-ratio-error", type=Quantity("percent"), help="The same for pressure ratio.")
@click.option("--efficiency-error", type=Quantity("percent"), help="The same for efficiency, in points.")
@click.option("--results", type=FILE, metavar="FILE.h5", help="Store every table of the fit, for table and plot.")
@reader_options
@figure_option
@table_options
def command(
    machine: stagestack.Machine,
    measured: Path | None,
    output: Path,
    corrections: str | None,
    surge_margin: float | dict[Any, float] | None,
    results: Path | None,
    options: stagestack.TableOptions,
    figure: Path | None,
    output_format: str,
    units: str,
    **fit: Any,
) -> None:
    """Fit a machine to test data, and write it as a new machine file.

    MEASURED is read as for compare: speed, flow, and whatever else was measured, corrected or as the rig read them.
    With a stage column, each stage gets its own corrections. A 1 in a surge column
    marks a surge point. It may be left out if the machine file names its own. One surge point is enough, and so
    is --surge-margin with no MEASURED.

    Prints the errors before, after and on lines left out of the fit, each correction with its 95 % interval, the
    margins with their narrowed intervals, and the best next tests; with csv or json, the corrections table.
    """
    from stagestack.files.inputs import own_test_data
    from stagestack.screen import for_reading, intervals_by_speed

    source = click.get_current_context().params["source"]
    if surge_margin is None:
        measured = measured or own_test_data(source, options)
    check_outputs(figure, results, machine=output, reads=[measured])
    tell = partial(say, output_format=output_format)
    table = stagestack.load_test_data(measured, machine, options=options, on_note=tell) if measured else None
    names = None if corrections is None else [name.strip() for name in corrections.split(",")]
    with progress("Fits") as report:
        result = stagestack.calibrate_machine(
            machine, table, corrections=names, surge_margin=surge_margin, progress=report, **fit
        )
    data = [measured.name] if measured else []
    data += ["a stated margin"] * (surge_margin is not None)
    fits = [line for line in stagestack.find_verdict(result).head if line.startswith(("After", "On lines"))]
    note = [f"Calibrated to {' and '.join(data) or 'its measured points'}.", *fits]
    stagestack.save_machine(result.machine, output, source=source, note="\n".join(note))
    notes = save_outputs(result, results, figure, units)
    with verdict_round(result, output_format, units):
        if output_format == "text":
            title = "Mean absolute errors at equal exit flow (efficiency in points)"
            if result["points"]["measured_flow"].count():
                print_table(result["errors"].drop("unsolved"), units=units, title=title)
            if (lines := result["lines"].filter(model="left-out")).height:
                print_table(lines.drop("model", "unsolved"), units=units, title="Each line, left out of the fit")
            print_table(intervals_by_speed(result["corrections"]), title="Corrections, with their 95 % intervals")
            margins = for_reading(result["working_line"], ("spool", "speed", "surge_margin_constant_speed"))
            print_table(margins, units=units, title="The calibrated machine's margins, with their 90 % intervals")
            if result["next_tests"].height:
                title = "The best next tests, and the half-width of the least margin's interval after each, in points"
                print_table(result["next_tests"].head(_TESTS_SHOWN), units=units, title=title)
        else:
            print_table(result["corrections"], output_format)
    say_all([f"Wrote {output}", *notes], output_format)
