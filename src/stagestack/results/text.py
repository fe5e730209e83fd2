"""Tables as text, CSV and JSON."""

import json
import math
import re
import shutil
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import polars as pl

from stagestack.columns import in_points, kind_of
from stagestack.units import display

_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_PREFIXES = {unit: {"M": 1e6, "k": 1e3} for unit in ("W", "J")} | {u: {"k": 1e3} for u in ("Pa", "N m", "J/kg")}
_KEYS = ("spool", "point", "speed", "stage", "row", "name")


def printable(text: str) -> str:
    """Users' text with control characters spelled out, so that it cannot steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def spans(values: Iterable[Any], among: Iterable[Any]) -> str:
    """Some numbers in words, with those that are neighbours `among` a longer list joined: "1 to 4, 7"."""
    chosen = set(values)
    runs = (list(run) for inside, run in groupby(sorted(set(among)), chosen.__contains__) if inside)
    return ", ".join(f"{run[0]:g} to {run[-1]:g}" if len(run) > 1 else f"{run[0]:g}" for run in runs)


def _decimals(column: pl.Series, kind: str) -> int:
    """Enough places for about five figures in a column's typical value, or fewer if nothing is lost."""
    sizes = column.drop_nulls().drop_nans().abs()
    sizes = sizes.filter(sizes.is_finite() & (sizes > 1e-12))
    if sizes.is_empty():
        return 0
    typical: Any = sizes.quantile(0.75, "higher")
    most = {"percent": 2, "angle": 1, "ratio": 4}.get(kind, 8)
    places = min(max(4 - math.floor(math.log10(typical)), 0), most)
    return next((fewer for fewer in range(places) if ((sizes.round(fewer) - sizes).abs() < 1e-9 * sizes).all()), places)


def _with_prefix(column: pl.Series, unit: str) -> tuple[str, float]:
    """The unit in which an engineer would write a column's greatest value, as 28.5 MW, and the factor to it."""
    most: Any = column.filter(column.is_finite()).abs().max() or 0.0
    prefix, size = next(((p, size) for p, size in _PREFIXES.get(unit, {}).items() if most >= size), ("", 1.0))
    return prefix + unit, 1 / size


def formatted(table: pl.DataFrame, units: str = "si", prefixes: bool = False) -> list[tuple[str, str, list[str]]]:
    """Each column as its heading, its unit and its cells, rounded for reading. `prefixes` allows kW, MW and such."""
    columns = []
    for column in table:
        unit = ""
        if column.dtype.is_float():
            kind = kind_of(column.name)
            unit, factor = ("points", 1.0) if in_points(column.name) else display(kind, units)
            unit, more = _with_prefix(column, unit) if prefixes else (unit, 1.0)
            scaled = column * (factor * more)
            places = _decimals(scaled, kind)
            cells = ["-" if value is None or value != value else f"{value:z.{places}f}" for value in scaled]
        elif column.dtype == pl.Boolean:
            cells = [{True: "yes", False: "no", None: "-"}[value] for value in column]
        else:
            cells = ["-" if value is None else printable(str(value)) for value in column]
        columns.append((printable(column.name).replace("_", " "), unit, cells))
    return columns


def as_text(table: pl.DataFrame, units: str = "si", title: str | None = None) -> str:
    """A table for the terminal. No cell is ever cut: a wide table goes on in blocks, and one wide row runs down."""
    import textwrap

    from rich.cells import cell_len

    def pad(text: str, width: int, right: bool) -> str:
        space = " " * (width - cell_len(text))
        return space + text if right else text + space

    lines = [printable(title)] if title else []
    columns = formatted(table, units)
    if table.height == 1 and table.width > 8:
        left = max(len(heading) for heading, _, _ in columns)
        lines += [f"  {name:<{left}}  {cell} {unit * (cell != '-')}".rstrip() for name, unit, (cell,) in columns]
        return "\n".join(lines) + "\n"
    widths = [max(map(cell_len, [*name.split(), unit, *cells, " "])) for name, unit, cells in columns]
    headings = [textwrap.wrap(name, width) for (name, _, _), width in zip(columns, widths, strict=True)]
    keys = [index for index, name in enumerate(table.columns[:4]) if index == 0 or name in _KEYS]
    for block in _blocks(widths, keys, shutil.get_terminal_size((160, 24)).columns):
        depth = max(len(headings[index]) for index in block)
        any_unit = any(columns[index][1] for index in block)
        texts = []
        for index in block:
            _, unit, cells = columns[index]
            head = [""] * (depth - len(headings[index])) + headings[index] + [unit] * any_unit + ["-" * widths[index]]
            texts.append([pad(text, widths[index], table.dtypes[index].is_numeric()) for text in head + cells])
        lines += ["  ".join(row).rstrip() for row in zip(*texts, strict=True)] + [""]
    return "\n".join(lines)


def _blocks(widths: list[int], keys: list[int], room: int) -> list[list[int]]:
    """Column numbers in groups that fit the room, each led by the columns that name a row."""
    blocks = [[0]] if widths else []
    for index in range(1, len(widths)):
        if blocks[-1][-1] > keys[-1] and sum(widths[other] + 2 for other in blocks[-1]) + widths[index] > room:
            blocks.append(list(keys))
        blocks[-1].append(index)
    return blocks


def as_csv(table: pl.DataFrame) -> str:
    """CSV at full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = pl.col(pl.String)
    table = table.with_columns(text.str.replace(_FORMULA, "'${1}"))
    return table.rename(lambda name: re.sub(_FORMULA, r"'\1", name)).write_csv()


def as_json(table: pl.DataFrame) -> str:
    """A JSON list with one object for each row, at full precision; what does not exist is null."""
    finite = [
        pl.when(pl.col(name).is_finite()).then(pl.col(name)) for name, kind in table.schema.items() if kind.is_float()
    ]
    rows = (json.dumps(row, ensure_ascii=False) for row in table.with_columns(finite).iter_rows(named=True))
    return "[\n" + ",\n".join(rows) + "\n]\n"
