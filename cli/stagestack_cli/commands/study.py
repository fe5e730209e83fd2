"""`stagestack study`."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack import GoalError, InputError
from stagestack_cli.figure_option import check_outputs, figure_option, save_outputs
from stagestack_cli.options import FILE, adjustment_options, output_option, table_options
from stagestack_cli.output import print_table, progress, say, say_all, verdict_round

_SUMMARY = r"^(setting|spool|speed|missing|chance_below|surge_margin_.*)$"
_MOST_SWEEP_ROWS = 100


@click.command()
@click.argument("path", metavar="STUDY.toml", type=FILE)
@output_option("The HDF5 results file to write.")
@click.option("--workers", type=int, help="Local processes to use.  [default: one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler instead.")
@click.option("--restart", is_flag=True, help="Discard the batches that an interrupted run left.")
@figure_option
@adjustment_options
@table_options
def command(
    path: Path,
    output: Path,
    figure: Path | None,
    workers: int | None,
    scheduler: str | None,
    restart: bool,
    adjustments: dict[str, Any],
    output_format: str,
    units: str,
) -> None:
    """Put error bars on surge margin, by sweeps and Monte Carlo.

    Prints the margin's band at each speed, the chance of too little, and its causes; with csv or json, the bands table.
    To resume a study that was interrupted, give the same command again. A small STUDY.toml:

    \b
        machine = "nasa-two-stage-fan"
        min_surge_margin = 10
        model_error = true
        [[vary]]
        key = "stage[*].rotor.clearance"
        change = "scale"
        uniform = [0.5, 2]
    """
    from stagestack.studies.workers import starting_early, usable_cores

    if workers is not None and scheduler is not None:
        raise InputError("give --workers or --scheduler, not both: a cluster has its own workers")
    workers = usable_cores() if workers is None else workers
    click.get_current_context().with_resource(starting_early(1 if scheduler else workers))

    from stagestack.files.inputs import study_files
    from stagestack.screen import chief_causes

    reads = [path]
    with suppress(InputError):  # the run says more fully what is wrong with the study's files
        reads = study_files(path)
    check_outputs(figure, output, reads=reads)
    try:
        with progress("Samples") as report:
            result = stagestack.run_study(
                path,
                output=output,
                workers=workers,
                scheduler=scheduler,
                restart=restart,
                progress=report,
                **adjustments,
            )
    except (KeyboardInterrupt, GoalError):
        click.echo("\nFinished batches are kept: give the same command again to resume.", err=True)
        raise
    with verdict_round(result, output_format, units):
        if output_format != "text":
            print_table(result["bands"], output_format)
        else:
            print_table(result["bands"].select(_SUMMARY), units=units, title="Surge margin")
            if "sweep" in result and result["sweep"].height <= _MOST_SWEEP_ROWS:
                print_table(result["sweep"].select(_SUMMARY).drop("surge_margin_nominal"), units=units, title="By case")
            if (causes := chief_causes(result)).height:
                print_table(causes, title="Causes, with the change of margin for one standard deviation")
    say(f"Wrote {result['samples'].height:,} samples to {output}", output_format)
    if (result["samples"]["status"] == "failed").all():
        raise GoalError("every sample failed")
    say_all(save_outputs(result, None, figure, units), output_format)
