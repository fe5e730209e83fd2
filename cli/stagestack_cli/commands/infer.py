"""`stagestack infer`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

import stagestack
from stagestack import InputError
from stagestack_cli.figure_option import check_outputs, figure_option
from stagestack_cli.map_options import MAP_PATH, reading_options
from stagestack_cli.options import Quantity, duty_options, output_option, table_options
from stagestack_cli.output import print_table, progress, say_all, verdict_round

_TITLES = {
    "stages": "Stages",
    "summary": "Design point",
    "assumptions": "Assumptions",
    "errors": "Mean absolute errors of the fit (efficiency in points)",
    "lines": "Mean absolute errors of the fit on each line (efficiency in points)",
    "points": "The map's points",
}
_OF_A_MAP = ("errors", "lines", "points")


@click.command()
@click.option("--flow", type=Quantity("mass_flow"), help="The sheet's. Corrected, unless an inlet state is given.")
@click.option("--pressure-ratio", type=Quantity("ratio"), help="Total to total. On a map it places the working line.")
@click.option("--map", "map_path", type=MAP_PATH, help="In place of a sheet, any map that `convert` reads.")
@click.option("--rpm", type=Quantity("rpm"), required=True, help="100 % speed. Corrected, like the flow.")
@click.option("--stages", type=int, required=True, help="How many.")
@click.option("--efficiency", type=Quantity("ratio"), help="Isentropic, at the design point.  [default: usual]")
@click.option("--surge-margin", type=Quantity("percent"), help="At constant speed, at the design point.")
@click.option("--tip-radius", type=Quantity("length"), help="At the first rotor's inlet.  [default: usual]")
@click.option(
    "--matched-speed", type=Quantity("percent"), help="Where a sheet's stages are matched.  [default: chosen, and said]"
)
@click.option(
    "--variable-rows", type=int, help="Ganged rows, from the guide vanes on.  [default: 0, unless a map needs them]"
)
@duty_options
@reading_options
@click.option(
    "--table", type=click.Choice(list(_TITLES)), help="Print just this table.  [default: stages; a map's lines]"
)
@figure_option
@output_option("The machine file to write.")
@table_options
def command(
    map_path: Path | None,
    reading: dict[str, Any],
    table: str | None,
    figure: Path | None,
    output: Path,
    output_format: str,
    units: str,
    **known: Any,
) -> None:
    """Make a machine from a data sheet or an overall map.

    A sheet is --flow and --pressure-ratio, with whichever of efficiency, margin and tip radius are known. The stages
    follow usual practice, and each assumption is printed. Figures that no axial machine could meet exit with status 1.
    """
    if not map_path and (table in _OF_A_MAP or any(reading.values())):
        raise InputError(f"--table {table} needs --map" if table in _OF_A_MAP else "options that read a map need --map")
    grid = stagestack.read_map(map_path, **reading) if map_path else None
    check_outputs(figure, machine=output, reads=grid.files if grid else ())
    say_all([note for note in grid.notes if "is taken as 100 %" not in note] if grid else (), output_format)
    with progress("Fit steps") if grid else nullcontext() as report:
        result = stagestack.infer_machine(
            map=grid, progress=report, **{k: v for k, v in known.items() if v is not None}
        )
    stagestack.write_inferred(result, output)
    notes = []
    if figure:
        notes = stagestack.save_figure(stagestack.draw_figure(result, units=units), figure)
    with verdict_round(result, output_format, units):
        names = ["lines", "stages"] if grid else ["stages"]
        for name in [table] if table else names if output_format == "text" else names[:1]:
            print_table(result[name], output_format, units, _TITLES[name])
    assumed = [f"  {name.capitalize()}: {words[0].lower()}{words[1:]}" for name, words in result["assumptions"].rows()]
    say_all(["Assumed:", *assumed, *notes, f"Wrote {output}" + (f" and {figure}" if figure else "")], output_format)
