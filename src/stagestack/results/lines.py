"""A map's tables, taken by spool, by speed line and along speed; and the table of its control line."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from stagestack.arrays import Array, Like
from stagestack.errors import InputError, suggest
from stagestack.results.result import Result, frame

Tables = Mapping[str, pl.DataFrame]


def of_spool(table: pl.DataFrame, name: str | None) -> pl.DataFrame:
    """One spool's rows; a machine with one shaft has the name None."""
    return table if name is None else table.filter(pl.col("spool") == name)


def spool_tables(tables: Tables) -> dict[str | None, dict[str, pl.DataFrame]]:
    """The tables of each spool, by its name; a machine with one shaft has the name None."""
    names = next((t["spool"].unique(maintain_order=True) for t in tables.values() if "spool" in t.columns), None)
    if names is None:
        return {None: dict(tables)}
    return {
        name: {key: of_spool(t, name) if "spool" in t.columns else t for key, t in tables.items()}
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
    return of_spool(table, spool)


def control_flow(surge_flow: Like, margin: float) -> Like:
    """`W = Ws (1 + margin / 100)`."""
    return surge_flow * (1 + margin / 100)


def control_line(limits: pl.DataFrame, margin: float, **read: Array) -> pl.DataFrame:
    """The line's points, which are empty where it cannot be reached, beside the limits that say why.

    `read` is what each speed line gives at its `control_flow`. Its `pressure_ratio` is NaN beyond the line's end.
    """
    surge, choke = (limits[name].to_numpy() for name in ("surge_flow", "choke_flow"))
    reason = np.select(
        [(limits["limit_status"] == "never-stable").to_numpy(), np.isnan(surge), np.isnan(read["pressure_ratio"])],
        ["never-stable", "no-surge-point", "beyond-choke"],
        "ok",
    )
    point = {"flow": control_flow(surge, margin), **read}
    return frame(
        {
            "speed": limits["speed"],
            **{name: np.where(reason == "ok", values, np.nan) for name, values in point.items()},
            "status": np.where(reason == "ok", "ok", "unreachable"),
            "limit_status": reason,
            "surge_flow": surge,
            "choke_flow": choke,
        }
    )
