"""A table of a few long rows, turned on its side for the terminal."""

import polars as pl

from stagestack.results.text import formatted


def side_by_side(table: pl.DataFrame, units: str = "si") -> str:
    """One line for each column: its heading, its cells and its unit."""
    columns = formatted(table, units)
    left = max(len(heading) for heading, _, _ in columns)
    width = max(len(cell) for _, _, cells in columns for cell in cells) + 2
    lines = (
        f"{heading:<{left}}{''.join(cell.rjust(width) for cell in cells)}  {unit}".rstrip()
        for heading, unit, cells in columns
    )
    return "\n".join(lines)
