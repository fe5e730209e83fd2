"""`stagestack table`."""

from pathlib import Path

import click

import stagestack
from stagestack_cli.options import FILE, table_options
from stagestack_cli.output import print_table


@click.command()
@click.argument("file", metavar="FILE.h5", type=FILE)
@click.argument("name", required=False)
@click.option("--columns", metavar="A,B,...", help="Print only these columns.")
@table_options
def command(file: Path, name: str | None, columns: str | None, output_format: str, units: str) -> None:
    """Print a table stored in a results file.

    Without NAME, lists the tables that the file holds.
    """
    import polars as pl

    from stagestack.errors import suggest
    from stagestack.screen import rates_with_units

    result = stagestack.load_result(file)
    if name is None:
        listing = {"table": list(result.tables), "rows": [table.height for table in result.tables.values()]}
        print_table(pl.DataFrame(listing), output_format, title=f"{result.name}: {result.kind}")
        return
    table = rates_with_units(result[name]) if name == "rates" and output_format == "text" else result[name]
    wanted = list(dict.fromkeys(part.strip() for part in columns.split(","))) if columns else table.columns
    for column in wanted:
        if column not in table.columns:
            raise stagestack.InputError(f"table '{name}' has no column '{column}'; {suggest(column, table.columns)}")
    title = f"{result.name}: {name}{result.title.removeprefix(result.name)}"
    print_table(table.select(wanted), output_format, units, title)
