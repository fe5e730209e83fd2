"""`stagestack examples`."""

from pathlib import Path

import click

import stagestack
from stagestack_cli.options import format_option
from stagestack_cli.output import print_table, say


@click.command()
@click.argument("name", required=False)
@click.argument("folder", metavar="[DIR]", required=False, type=click.Path(file_okay=False, path_type=Path))
@format_option
def command(name: str | None, folder: Path | None, output_format: str) -> None:
    """List the bundled machines, or copy one.

    With NAME and DIR, copies that machine's file and its tables into DIR, as a start for your own.
    """
    if name is None:
        print_table(stagestack.list_examples(), output_format)
    elif folder is None:
        raise click.UsageError("Give the folder to copy it to: stagestack examples NAME DIR")
    else:
        for path in stagestack.copy_example(name, folder):
            say(f"Wrote {path}", output_format)
