"""Named x-y curves, as Engauge and WebPlotDigitizer export them."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import InputError
from stagestack.exchange.formats.source import LARGEST, MAX_POINTS, Source
from stagestack.files import cells
from stagestack.files.cells import Cell, Row

_TITLE_ROWS = 20


class Curve(NamedTuple):
    """The points of one curve, x and y one row each, and where it starts."""

    name: str
    source: Source
    at: int
    points: Array


def is_surge(curve: Curve) -> bool:
    return bool(re.search(r"(?i)surge|stall", curve.name))


def _is_x(cell: Cell) -> bool:
    return str(cell).lower() == "x"


def _is_x_y(row: Row) -> bool:
    return [str(cell).lower() for cell in row.cells[:2]] == ["x", "y"]


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _layout(rows: Sequence[Row]) -> str | None:
    """Which export these first rows are the start of."""
    if len(rows) > 1 and _is_x_y(rows[1]):
        return "side by side"
    if not rows or len(rows[0].cells) < 2:
        return None
    first = rows[0].cells
    if _is_x(first[0]) and str(first[1]).lower() != "y":
        return "stacked"
    numbers = rows[1:] if _is_x(first[0]) else rows
    pairs = [_filled(row) for row in numbers[:2]]
    return "bare" if pairs and all(len(pair) == 2 and all(map(cells.is_number, pair)) for pair in pairs) else None


def detect(source: Source) -> tuple[str, str] | None:
    """The delimiter and the layout, if the text is an export of curves."""
    for delimiter in (*cells.DELIMITERS, cells.BLANKS):
        if layout := _layout(list(islice(_rows(source, delimiter), 3))):
            return delimiter, layout
    return None


def _rows(source: Source, delimiter: str) -> Iterator[Row]:
    """The rows, less comments and any titles. A lone cell just above `X,Y` is a curve's name."""
    rows = (row for row in cells.text_rows(source.text, delimiter, source.path) if not cells.is_comment(row))
    start = list(islice(rows, _TITLE_ROWS))
    while len(start) > 1 and len(_filled(start[0])) == 1 and not _is_x_y(start[1]):
        if _is_x(start[0].cells[0]) or cells.is_number(_filled(start[0])[0]):
            break
        del start[0]
    return chain(start, rows)


def parse_curves(source: Source) -> list[Curve]:
    """Every curve in a file. The one curve of a file with no names takes the name of the file."""
    found = detect(source)
    if found is None:
        raise source.error(1, "expected an Engauge or WebPlotDigitizer export, or two columns of numbers")
    delimiter, layout = found
    if source.text.count("\n") > 1.2 * MAX_POINTS:
        raise source.too_large(source.last_line)
    rows = list(_rows(source, delimiter))
    marks = cells.decimal_marks(cell for row in rows if not _is_x(row.cells[0]) for cell in row.cells)
    if not marks and any("," in str(cell) for row in rows for cell in row.cells):
        marks = {","}  # digitisers write no thousands separators

    def curve(name: Cell, at: int, body: Sequence[Row], x: int, y: int) -> Curve:
        points = []
        for row in body:
            pair = (row.cell(x), row.cell(y))
            if pair == ("", "") or (pair[1] == "" and layout == "stacked" and len(row.cells) > 2):
                continue
            try:
                points.append([cells.to_number(cell, marks) for cell in pair])
            except InputError as error:
                raise source.error(row.line, "a point lacks its x or y" if "" in pair else str(error)) from None
            if max(map(abs, points[-1])) >= LARGEST:
                raise source.error(row.line, "a number is too large")
        if cells.is_number(name) and "%" not in str(name):
            try:
                name = f"{cells.to_number(name, marks, large=True):.12g}"
            except InputError as error:
                raise source.error(at, str(error)) from None
        return Curve(str(name), source, at, np.reshape(points, (-1, 2)).T)

    if layout == "side by side":
        columns = range(0, len(rows[1].cells) - 1, 2)
        _check_width(source, rows[2:], len(rows[1].cells))
        return [curve(rows[0].cell(x), rows[0].line, rows[2:], x, x + 1) for x in columns]
    if layout == "bare":
        _check_width(source, rows, 2)
        return [curve(source.path.stem, rows[0].line, rows[_is_x(rows[0].cells[0]) :], 0, 1)]
    starts = [index for index, row in enumerate(rows) if _is_x(row.cells[0])]
    curves = []
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        head, body = rows[start], rows[start + 1 : end]
        if not body:
            raise source.error(head.line, "this curve has no points")
        # A third heading over two columns is a power loss; over three, it names another curve at the same x.
        width = max(2, min(len(head.cells), len(body[0].cells)))
        _check_width(source, body, width)
        curves += [curve(head.cell(y), head.line, body, 0, y) for y in range(1, width)]
    return curves


def _check_width(source: Source, rows: Sequence[Row], width: int) -> None:
    for row in rows:
        if any(cell != "" for cell in row.cells[width:]):
            raise source.error(row.line, f"has more than {width} cells; decimal commas need quotes or semicolons")


def speed_in(name: str) -> tuple[float, bool] | None:
    """The speed that a curve's name gives, and whether it says rpm; None for names like `Design` or `Curve1`."""
    name = " ".join(name[:200].split())
    if re.search(r"(?i)(work|operat|running|choke)[a-z]*[ _-]?(line|point)|design[ _-]?point", name):
        return None
    if re.fullmatch(r"(?i)(default )?(curve|data ?set|series)[ _]?\d*", name):
        return None
    name = re.sub(r"(?i)(?<![0-9.,])([1-9][0-9]{0,2})[,. ]([0-9]{3})(?= ?rpm)", r"\1\2", name)
    found = re.findall(r"(?i)([0-9]{1,9}(?:[.,][0-9]+)?)[ _]?(%|pct|percent|k?rpm|)", name)
    marked = [one for one in found if one[1]] or found
    if not marked:
        return None
    number, unit = float(marked[-1][0].replace(",", ".")), marked[-1][1].lower()
    if unit == "krpm":
        return number * 1000, True
    return number * 100 if not unit and number <= 2 else number, unit == "rpm"


def quantity_in(path: Path) -> str | None:
    """What a file's name says that its curves show; the last such word counts."""
    meanings = {
        "efficiency": "eff effy efficiency efficiencies eta",
        "head": "head",
        "surge": "surge surgeline stall stallline",
        "pressure_ratio": "pr ratio pressureratio pi",
        "other": "power disch",
    }
    words = reversed(re.findall(r"[a-z]+", path.stem.lower()))
    return next((name for word in words for name, known in meanings.items() if word in known.split()), None)
