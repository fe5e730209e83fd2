"""Options of the commands that read and write other tools' maps."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from stagestack_cli.options import FILE, Quantity

MAP_PATH = click.Path(path_type=Path)
WRITABLE = click.Choice(["gasturb", "npss", "pycycle", "csv"], case_sensitive=False)

_READING: dict[str, tuple[str, dict[str, Any]]] = {
    "flow_unit": (
        "--flow-unit",
        {"metavar": "UNIT", "help": "Of the map read.  [default: lbm/s for NPSS and T-MATS, otherwise kg/s]"},
    ),
    "design_rpm": (
        "--design-rpm",
        {"type": Quantity("rpm"), "help": "100 % speed, for a map in rpm.  [default: its own, or its highest speed]"},
    ),
    "spool": ("--spool", {"metavar": "NAME", "help": "Which spool of a results file."}),
    "surge_file": ("--surge-line", {"type": FILE, "help": "A surge line: flow in the map's unit, pressure ratio."}),
    "efficiency_file": ("--efficiency-curves", {"type": FILE, "help": "Digitised efficiency against flow."}),
    "head_unit": ("--head-unit", {"metavar": "UNIT", "help": "Turn digitised head into pressure ratio, for air."}),
    "polytropic": ("--polytropic", {"is_flag": True, "help": "Digitised head and efficiency are polytropic."}),
}


def reading_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options for reading a map, gathered as `reading`: keywords for `read_map`."""

    @wraps(function)
    def gather(**arguments: Any) -> Any:
        reading = {name: arguments.pop(name) for name in _READING}
        return function(reading=reading, **arguments)

    decorated: Callable[..., Any] = gather
    for name, (flag, settings) in reversed(_READING.items()):
        decorated = click.option(flag, name, **settings)(decorated)
    return decorated


output_unit_option = click.option(
    "--output-flow-unit", metavar="UNIT", help="Of the map written.  [default: lbm/s for npss and pycycle, else kg/s]"
)
lines_option = click.option("--lines", type=int, help="Re-grid onto this many R-lines or betas.")
