"""`stagestack margin`."""

from pathlib import Path
from typing import Any

import click

from stagestack.errors import InputError
from stagestack_cli.map_options import MAP_PATH, reading_options
from stagestack_cli.options import FILE, Quantity, table_options
from stagestack_cli.output import print_table, say

_DEFINITIONS = (
    "With s on the surge line: at constant flow (SMW) the margin is 100 (PRs/PR - 1), "
    "and at constant speed (SMN) 100 ((PRs/PR)(W/Ws) - 1)."
)


@click.command()
@click.argument("source", metavar="MAP", type=MAP_PATH)
@click.option("--speed", type=Quantity("percent"), help="Corrected speed, percent.")
@click.option("--line", type=Quantity("ratio"), help="R or beta.")
@click.option("--flow", type=Quantity("mass_flow"), help='Corrected flow: kg/s, or as "206 lbm/s".')
@click.option("--pressure-ratio", type=Quantity("ratio"), help="Total to total.")
@click.option("--from", "points_file", type=FILE, help="A table of such points, or a results file's working line.")
@click.option("--angle", type=Quantity("angle"), help="Vane angle.  [default: the map's design angle]")
@click.option("--flow-scalar", type=Quantity("ratio"), help="Scale the map's flow first.")
@click.option("--pressure-ratio-scalar", type=Quantity("ratio"), help="Scale its pressure ratio less 1.")
@click.option("--efficiency-scalar", type=Quantity("ratio"), help="Scale its efficiency.")
@reading_options
@table_options
def command(
    source: Path,
    points_file: Path | None,
    angle: float | None,
    reading: dict[str, Any],
    output_format: str,
    units: str,
    **values: Any,
) -> None:
    """Surge margins of a point or working line on any map.

    MAP is anything that convert reads. Give --speed with one of --line, --flow and --pressure-ratio; or --flow and
    --pressure-ratio; or --from. A point off the map is an answer too: its status names the limit that it breaks.
    """
    from stagestack.exchange.convert import design_rpm_of, read_map_points
    from stagestack.exchange.formats import read_map
    from stagestack.exchange.grid_margins import map_margins
    from stagestack.exchange.grid_shaping import Scalars, design_angle
    from stagestack.results.hdf5 import is_results_file

    given = {name: value for name, value in values.items() if value is not None}
    scalars = {name.removesuffix("_scalar"): given.pop(name) for name in list(given) if name.endswith("_scalar")}
    if bool(points_file) == bool(given):
        raise InputError("give one point, by --speed, --line, --flow and --pressure-ratio, or else --from FILE")
    spool = reading["spool"]
    if points_file and is_results_file(points_file) and not is_results_file(source):
        reading["spool"] = None
    grid = read_map(source, **reading)
    angle = design_angle(grid) if angle is None else angle
    points: Any = given
    if points_file:
        points = read_map_points(points_file, design_rpm=design_rpm_of(grid), spool=spool, angle=angle)
    table = map_margins(grid, points, angle=angle, scalars=Scalars(**scalars) if scalars else None)
    for note in grid.notes:
        say(note, output_format)
    if output_format == "text":  # the title says it
        table = table.drop("scaling")
    vanes = f", vane angle {angle:g}" if len(grid.planes) > 1 else ""
    print_table(table, output_format, units, f"{grid.name}{vanes}, {'scaled' if scalars else 'unscaled'}")
    say(_DEFINITIONS, output_format)
