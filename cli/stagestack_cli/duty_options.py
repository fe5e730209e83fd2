"""Options that `design` and `infer` share."""

from collections.abc import Callable
from typing import Any

import click

from stagestack_cli.options import Quantity


def _stage_numbers(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> list[int] | None:
    try:
        return [int(word) for value in values for word in value.split(",")] or None
    except ValueError:
        raise click.BadParameter(f"{','.join(values)!r}: expected stage numbers, as in 5,9") from None


_OPTIONS = (
    click.option(
        "--inlet-temperature", type=Quantity("temperature"), help="Total. Flow and rpm are then actual, at this inlet."
    ),
    click.option("--inlet-pressure", type=Quantity("pressure"), help="Total and absolute. The same holds."),
    click.option("--bleeds", type=int, help="Shut handling bleeds to add, evenly spaced.  [default: 0]"),
    click.option(
        "--bleed-after", metavar="N,N", multiple=True, callback=_stage_numbers, help="Place them behind these stages."
    ),
    click.option("--name", help="Of the machine."),
)


def duty_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the inlet state, the bleeds and the name, as keywords of the library's functions."""
    for option in reversed(_OPTIONS):
        function = option(function)
    return function
