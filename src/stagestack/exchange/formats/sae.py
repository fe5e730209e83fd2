"""SAE turbocharger maps: rows of speed, flow, pressure ratio and efficiency, and then perhaps a surge line."""

import re
from collections.abc import Sequence
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import InputError, warn
from stagestack.exchange.formats.long_table import loose_map
from stagestack.exchange.formats.matrices import Matrix, efficiency_in, role_of, unit_in
from stagestack.exchange.formats.source import MAX_POINTS, NO_SURGE_LINE, Format, Source
from stagestack.exchange.formats.surge_file import with_surge_line
from stagestack.exchange.grid_map import GridMap
from stagestack.files import cells
from stagestack.files.cells import Cell, Row
from stagestack.files.headings import find_columns, known_unit

_ORDER = ("speed", "flow", "pressure_ratio", "efficiency")
_MOST_TITLES = 30


class _Parts(NamedTuple):
    titles: list[Row]
    headings: Row | None
    points: list[Row]
    surge: list[Row]


def _numeric(row: Row) -> bool:
    return all(cell == "" or cells.is_number(cell) for cell in row.cells)


def _trimmed(row: Row) -> Row:
    filled = [at for at, cell in enumerate(row.cells) if cell != ""]
    return row._replace(cells=row.cells[: filled[-1] + 1])


def _as_words(row: Row) -> Row:
    """A title, less any mark of a comment. It may be set apart by blanks, whatever the rows are."""
    words: list[Cell] = row.cells if len(row.cells) > 1 else [*str(row.cells[0]).split()]
    return row._replace(cells=words[words[0] in ("%", "#", "//") :])


def _split(source: Source, rows: Sequence[Row]) -> _Parts | None:
    """The parts of such a file. A plain table under headings is not one, as the reader of tables knows more of it."""
    rows = [_trimmed(row) for row in rows]
    full = (at for at, row in enumerate(rows[:_MOST_TITLES]) if len(row.cells) >= len(_ORDER) and _numeric(row))
    if (first := next(full, None)) is None or len(rows[first].cells) != len(_ORDER):
        return None
    titles, body = [_as_words(row) for row in rows[:first]], rows[first:]
    points = list(takewhile(lambda row: _numeric(row) or not re.search("(?i)surge|stall", str(row.cells)), body))
    worded = [row for row in titles if sum(not cells.is_number(cell) for cell in row.cells) >= len(_ORDER)]
    worded += [row for row in titles if len(find_columns(row.cells[:50], _ORDER)) > 1]
    named = (row for row in titles if {"flow", "pressure_ratio"} <= {role_of(str(cell)) for cell in row.cells})
    headings, surge = next(named, None), body[len(points) + 1 :]
    marked = any(map(_numeric, surge)) and not any(map(cells.is_number, body[len(points)].cells))
    if marked or (not headings and source.path.suffix.lower() == ".sae"):
        return _Parts(titles, headings, points, list(surge))
    plain = not (worded or headings or surge) and set(source.options.table.columns.values()) <= set("1234")
    numbers = [row for row in points if not cells.is_comment(row)]
    return _Parts(titles, None, points, []) if plain and len(numbers) > 3 and all(map(_numeric, numbers[:4])) else None


def _parts(source: Source, most: int | None = None) -> _Parts | None:
    ways = [rows[:most] for rows in source.sheets.values()] if len(source.sheets) == 1 else []
    if not source.sheets:
        delimiters = [one for one in cells.DELIMITERS if one in source.text] + [cells.BLANKS]
        ways = [list(islice(cells.text_rows(source.text, one, source.path), most)) for one in delimiters]
        # Headings that any delimiter shows are not to be taken for a title by another.
        ways = [rows for rows in ways if any(len(row.cells) > 3 and _numeric(row) for row in rows[:_MOST_TITLES])][:1]
    return _split(source, ways[0]) if ways else None


def recognises(source: Source) -> bool:
    return _parts(source, 2000) is not None


def _order(source: Source, headings: Row | None) -> list[int]:
    """The columns of speed, flow, pressure ratio and efficiency."""
    roles = [role_of(str(cell)) for cell in headings.cells] if headings else []
    order = [roles.index(name) for name in _ORDER] if sorted(map(str, roles)) == sorted(_ORDER) else [0, 1, 2, 3]
    for name, number in source.options.table.columns.items():
        if name not in _ORDER or number not in ("1", "2", "3", "4"):
            raise InputError(f"--column {name}={number}: in this file, give one of {', '.join(_ORDER)} a number to 4")
        at, other = _ORDER.index(name), order.index(int(number) - 1)
        order[at], order[other] = order[other], order[at]
    known = list(dict.fromkeys(role for role in roles if role in _ORDER))
    if headings and order == sorted(order) and known != sorted(known, key=_ORDER.index) and not source.options.table:
        raise source.error(headings.line, "these headings do not show the order; give it, as --column flow=2")
    return order


def _numbers(source: Source, rows: Sequence[Row], width: int, marks: set[str], speed: int | None) -> Array:
    found = []
    for row in rows:
        if len(row.cells) != width or "" in row.cells:
            count = sum(cell != "" for cell in row.cells)
            raise source.error(row.line, f"has {count} cells, and the rows of this part have {width} numbers")
        found.append([source.cell_number(one, row.line, marks, large=at == speed) for at, one in enumerate(row.cells)])
    return np.array(found).T


def read(source: Source) -> GridMap:
    if source.text.count("\n") > 1.2 * MAX_POINTS:
        raise source.too_large(source.last_line)
    titles, headings, points, surge = _parts(source) or _Parts([], None, [], [])
    order = _order(source, headings)
    points, surge = (
        [row for row in rows if not cells.is_comment(row) and any(map(cells.is_number, row.cells))]
        for rows in (points, surge)
    )
    marks = cells.decimal_marks(cell for row in points for cell in row.cells[1:])
    speed, flow, ratio, efficiency = _numbers(source, points, len(_ORDER), marks, order[0])[order]
    said = ", ".join(f"{name.replace('_', ' ')} from column {at + 1}" for name, at in zip(_ORDER, order, strict=True))
    said += "; --column flow=NUMBER and the like change that"
    if np.median(ratio) <= 1 or 1.05 < np.median(efficiency) < 20:
        raise source.error(points[0].line, f"these rows are no map if one takes {said}")
    if headings or surge or source.options.table.columns or source.path.suffix.lower() == ".sae":
        source.notes.append(f"Took {said}.")
    else:
        warn(f"{source.path}: has no row of headings, so SAE's order was assumed: {said}")
    words = " ".join(str(cell) for row in titles for cell in row.cells)
    efficiency = efficiency_in(source, Matrix(0, words if headings else "", speed, speed, efficiency), ratio)
    spelled = [unit for row in titles for cell in row.cells if (unit := known_unit(str(cell))) and "/" in unit]
    factor = source.flow_factor("kg/s", unit_in(words) or unit_in(" ".join(spelled)))
    speed *= 1000 if "krpm" in words.lower() else 1
    grid = loose_map(source, [row.line for row in points], speed, np.stack([flow, ratio, efficiency]), factor)
    if not surge:
        return grid
    # A surge line's rows are as the map's, or lack the efficiency, or the speed too.
    columns = sorted(order[{2: slice(1, 3), 3: slice(3)}.get(len(surge[0].cells), slice(4))])
    values = _numbers(source, surge, len(columns), marks, columns.index(order[0]) if order[0] in columns else None)
    source.notes[:] = [note for note in source.notes if note != NO_SURGE_LINE]
    corners = values[[columns.index(at) for at in order[1:3]]] * [[factor], [1]]
    return with_surge_line(source, surge[0].line, grid, corners)


FORMAT = Format("sae", "an SAE turbocharger map", "kg/s", recognises, read, takes=("polytropic", "columns"))
