"""A map's tables, taken by spool, by speed line and along speed."""

from collections.abc import Mapping

import polars as pl

from stagestack.errors import InputError, suggest
from stagestack.results.result import Result

Tables = Mapping[str, pl.DataFrame]


def spool_tables(tables: Tables) -> dict[str | None, dict[str, pl.DataFrame]]:
    """The tables of each spool, by its name; a machine with one shaft has the name None."""
    names = next((t["spool"].unique(maintain_order=True) for t in tables.values() if "spool" in t.columns), None)
    if names is None:
        return {None: dict(tables)}
    return {
        name: {key: t.filter(pl.col("spool") == name) if "spool" in t.columns else t for key, t in tables.items()}
        for name in names.drop_nulls()
    }


def speed_lines(points: pl.DataFrame) -> dict[float, pl.DataFrame]:
    """The points of each speed, slowest first."""
    return {key[0]: line for key, line in sorted(points.partition_by("speed", as_dict=True).items())}


def along_speed(tables: Tables, name: str) -> pl.DataFrame | None:
    """`limits` or `working_line` over the map's range of speed, with the finer rows between its speed lines."""
    if name not in tables:
        return None
    table, fine = tables[name], tables.get(f"fine_{name}")
    # A later spool may hold its speed while the first one's changes.
    speed = "overall_speed" if "overall_speed" in table.columns else "speed"
    if fine is not None and table.height:
        between = fine.filter(pl.col(speed).is_between(table[speed].min(), table[speed].max()))
        table = pl.concat([table, between], how="diagonal_relaxed").unique(speed, keep="first")
    return table.sort(speed)


def spool_table(result: Result, name: str, spool: str | None) -> pl.DataFrame:
    """One spool's rows of a table. A machine with several must be told which."""
    table = result[name]
    spools = table["spool"].unique(maintain_order=True).to_list() if "spool" in table.columns else []
    if spool is None and spools:
        raise InputError(f"'{result.machine.name}' has the spools {', '.join(spools)}; choose one with --spool")
    if spool is not None and spool not in spools:
        raise InputError(f"'{result.machine.name}' has no spool '{spool}'; {suggest(spool, spools)}")
    return table if spool is None else table.filter(pl.col("spool") == spool)
