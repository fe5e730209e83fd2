"""`stagestack explore`."""

from typing import Any

import click

import stagestack
from stagestack_cli.options import adjustment_options, units_option


@click.command()
@click.argument("source", metavar="MACHINE")
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="The port to serve on.  [default: a free one]")
@click.option("--no-browser", is_flag=True, help="Print the address without opening it.")
@units_option
@adjustment_options
def command(source: str, port: int, no_browser: bool, units: str, adjustments: dict[str, Any]) -> None:
    """Move speed, throttle, bleeds and vanes on a live page.

    The map, the surge margin and the stages follow. The page is served to this computer alone and needs no network.
    Stop it with Ctrl+C. It needs the extra: pip install "stagestack[explore]".
    """
    stagestack.serve_explorer(source, port=port, browser=not no_browser, units=units, **adjustments)
