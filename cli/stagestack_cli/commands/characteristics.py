"""`stagestack characteristics`."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import click

import stagestack
from stagestack_cli.figure_option import check_outputs
from stagestack_cli.map_options import reader_options
from stagestack_cli.options import FILE, format_option, machine_argument, output_option
from stagestack_cli.output import print_table, say


@click.command()
@machine_argument
@click.argument("measured", metavar="STAGES.csv", type=FILE)
@output_option("The machine file to write, with table stages.")
@reader_options
@format_option
def command(
    machine: stagestack.Machine, measured: Path, output: Path, options: stagestack.TableOptions, output_format: str
) -> None:
    """Turn interstage measurements into table stages.

    STAGES has a row for each point and stage: stage, the stage's own pressure_ratio and efficiency or
    temperature_ratio, and on stage 1 the speed and flow; or raw readings, as for calibrate. MACHINE gives the annuli,
    bleeds and vane settings of the test. Prints the characteristics.
    """
    import polars as pl

    check_outputs(None, machine=output, reads=[measured])
    readings = stagestack.load_test_data(
        measured, machine, options=options, on_note=partial(say, output_format=output_format)
    )
    tabled = stagestack.tabulate_stages(machine, readings)
    stagestack.save_machine(tabled, output, note=f"Stage characteristics from the measurements in {measured.name}.")
    stages = tabled.model_dump(exclude_none=True)["stage"]
    tables = [pl.DataFrame({"stage": n, **stage["characteristic"]}) for n, stage in enumerate(stages, start=1)]
    table = pl.concat(tables).select("stage", "speed", "phi", "psi", "psi_isentropic")
    print_table(table, output_format, title=f"{machine.name}: by each stage's own corrected speed")
    by_stage = readings.filter(pl.col("stage") > 0) if "stage" in readings.columns else readings
    if unused := by_stage.height - table.height:
        say(f"Rows averaged with a neighbour, or left out as alone on a speed line: {unused}.", output_format)
    say(f"Wrote {output}", output_format)
