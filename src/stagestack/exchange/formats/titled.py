"""A spreadsheet's matrices, each under its title or on its own sheet: speeds down, and beta across."""

from collections.abc import Iterator, Sequence
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array
from stagestack.exchange.formats.matrices import QUANTITIES, Matrix, map_from, role_of
from stagestack.exchange.formats.source import Format, Source
from stagestack.exchange.grid_map import GridMap
from stagestack.files import cells
from stagestack.files.cells import Cell, Row
from stagestack.files.headings import known_unit

_MOST_ROWS = 2000
_LABEL_ROWS = 3


class _Block(NamedTuple):
    """The rows of numbers below a title, cut to its columns. The first may begin with a label, or be one short."""

    role: str
    title: str
    at: int
    rows: list[Row]


def _run(row: Row, start: int) -> list[Cell]:
    """A row's cells from one column, up to the first gap after the next."""
    return [row.cell(start), *takewhile(lambda cell: cell != "", row.cells[start + 1 :])]


def _is_axis(run: Sequence[Cell]) -> bool:
    return len(run) > 2 - cells.is_number(run[0]) and all(map(cells.is_number, run[1:]))


def _block(rows: Sequence[Row], first: int, column: int, role: str, title: str) -> _Block | None:
    """The numbers that start within a few rows of `first`."""
    for start in range(first, min(first + _LABEL_ROWS, len(rows) - 1)):
        if _is_axis(head := _run(rows[start], column)):
            body = takewhile(lambda row: cells.is_number(row.cell(column)), islice(rows, start + 1, None))
            below = [Row(row.line, _run(row, column)) for row in body]
            return _Block(role, title, rows[start].line, [Row(rows[start].line, head), *below]) if below else None
        if start > first and any(role_of(str(cell)) in QUANTITIES for cell in rows[start].cells[column : column + 1]):
            break
    return None


def _blocks(rows: Sequence[Row], sheet: str) -> Iterator[_Block]:
    count = 0
    for index, row in enumerate(rows):
        if all(cell == "" or cells.is_number(cell) for cell in row.cells[:50]):
            continue
        for column, cell in enumerate(row.cells[:200]):
            role = role_of(cell) if isinstance(cell, str) and cell else None
            before, after = row.cell(column - 1) if column else "", row.cell(column + 1)
            unit = isinstance(after, str) and not cells.is_number(after) and known_unit(after) is not None
            if role in QUANTITIES and before == "" and (unit or cells.is_number(after)):
                title = f"{cell} [{after}]" if unit and after else str(cell)
                for corner in (column, column - 1)[: 1 + bool(column)]:
                    if block := _block(rows, index, corner, str(role), title):
                        count += 1
                        yield block
                        break
    if not count and (role := role_of(sheet)) in QUANTITIES:
        found = (_block(rows, first, corner, str(role), sheet) for first in (0, _LABEL_ROWS) for corner in (0, 1))
        yield from islice(filter(None, found), 1)


def _spaced(row: Row) -> Row:
    """Between blanks, the words of a title or label are one cell."""
    words = list(takewhile(lambda cell: not cells.is_number(cell), row.cells))
    return row._replace(cells=[" ".join(map(str, words)), *row.cells[len(words) :]]) if words else row


def _layouts(source: Source) -> Iterator[tuple[list[_Block], list[Row]]]:
    """For each way to read the file that finds two matrices or more: those, and all its rows."""
    if source.sheets:
        ways = [{name: rows[:_MOST_ROWS] for name, rows in source.sheets.items()}]
    else:
        ways = []
        for delimiter in (*(one for one in cells.DELIMITERS if one in source.text), cells.BLANKS):
            rows = list(islice(cells.text_rows(source.text, delimiter, source.path), _MOST_ROWS))
            ways.append({"": list(map(_spaced, rows)) if delimiter == cells.BLANKS else rows})
    for whole in ways:
        sheets = {name: [row for row in rows if not cells.is_comment(row)] for name, rows in whole.items()}
        blocks = [block for name, rows in sheets.items() for block in islice(_blocks(rows, name), 10)]
        if len({block.role for block in blocks}) > 1:
            for rows in (rows for rows in whole.values() if len(rows) >= _MOST_ROWS):
                raise source.error(rows[-1].line, f"matrices under titles must have fewer than {_MOST_ROWS:,} rows")
            yield blocks, [row for rows in sheets.values() for row in rows]


def recognises(source: Source) -> bool:
    return next(_layouts(source), None) is not None


def read(source: Source) -> GridMap:
    blocks, rows = next(_layouts(source))
    marks = cells.decimal_marks(cell for block in blocks for row in block.rows for cell in row.cells)

    def numbers(line: int, own: Sequence[Cell], large: bool = False) -> Array:
        return np.array([source.cell_number(cell, line, marks, large=large) for cell in own])

    vectors = {
        role: numbers(row.line, run[1:], role == "speed")
        for row in rows
        if _is_axis(run := _run(row, 0)) and (role := role_of(str(run[0]))) in ("speed", "line")
        if not any(row.line == block.at for block in blocks)
    }
    found: list[tuple[str, Matrix]] = []
    for role, title, at, (head, *body) in blocks:
        bare = len(vectors) == 2 and cells.is_number(head.cells[0]) and len(head.cells) == len(vectors["line"])
        width = len(head.cells) + (not bare and cells.is_number(head.cells[0]) and len(body[0].cells) > len(head.cells))
        for row in body:
            if len(row.cells) != width:
                raise source.error(row.line, f"has {len(row.cells)} numbers in a table whose rows have {width}")
        if bare:
            values = np.array([numbers(row.line, row.cells) for row in (head, *body)])
            matrix = Matrix(at, title, vectors["speed"], vectors["line"], values)
        else:
            down = np.concatenate([numbers(row.line, row.cells[:1], True) for row in body])
            values = np.array([numbers(row.line, row.cells[1:]) for row in body])
            matrix = Matrix(at, title, down, numbers(at, head.cells[1 - width :], True), values)
        found.append((role, matrix))
    titles = (row for row in rows if role_of(str(row.cells[0])) == "efficiency" and len(_run(row, 0)) == 1)
    if "efficiency" not in dict(found) and (title_row := next(titles, None)):
        raise source.error(title_row.line, "there is no matrix of numbers below this title")
    return map_from(source, found, speeds_down=True, named=False)


FORMAT = Format("matrices", "matrices under titles", "kg/s", recognises, read, takes=("polytropic",))
