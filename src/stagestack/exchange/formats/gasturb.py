"""GasTurb, GSP and GSPy beta-line maps."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import InputError
from stagestack.exchange.formats.source import (
    Format,
    RawLine,
    Source,
    Written,
    build_map,
    digits,
    flow_factor,
    one_line,
    remarks,
    with_surge_table,
)
from stagestack.exchange.grid import MapPoint, Plane
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.grid_shaping import as_beta_lines
from stagestack.exchange.line_ends import carried_by_efficiency

_TABLES = {"massflow": "Mass Flow", "efficiency": "Efficiency", "pressureratio": "Pressure Ratio"}
_KEYWORDS = {**_TABLES, "surgeline": "Surge Line"}
_FEWEST, _MOST_BETAS, _MOST_SPEEDS = 4, 40, 150
_DECIMAL = r"([0-9]*[.,]?[0-9]+)"
_DESIGN_IN_TITLE = rf" ?\(N={_DECIMAL}; Beta={_DECIMAL}\)$"
_UNIT_IN_TITLE = r" ?\[flow in ([^\]]{1,30})\]$"


class _Table(NamedTuple):
    cells: Array
    lines: list[int]
    """Where each row starts."""


def _keyword(text: str) -> str:
    return "".join(text.lower().split()).rstrip(":")


def recognises(source: Source) -> bool:
    first = next(source.numbered_lines(), (0, ""))[1]
    numbered = re.match(r"99(\s|$)", first) and not re.fullmatch(r"99\s+\d+", first)
    return bool(
        numbered or re.search(r"(?im)^[ \t]*(Reynolds:|Mass ?Flow[ \t]*\n\s*[1-9]\d*[.,]\d{3,}\s)", source.start)
    )


def _table(source: Source, title: str, start: int, words: list[tuple[str, int]]) -> _Table:
    """A table from its words. Only their count tells where rows begin: line breaks mean nothing."""
    numbers = [source.number(word, line) for word, line in words]
    if not numbers:
        raise source.error(start, f"the {title} table is empty")
    rows, columns = int(numbers[0]), round(numbers[0] % 1 * 1000)
    if rows < 2 or columns < 3 or (title == "Surge Line" and rows != 2):
        raise source.error(words[0][1], f"{words[0][0]} is not the size of a {title} table, as rows + columns/1000")
    if len(numbers) != rows * columns:
        raise source.error(
            words[min(len(words) - 1, rows * columns)][1],
            f"the {title} table has {len(numbers)} numbers, but {words[0][0]} asks for {rows} rows of {columns}",
        )
    return _Table(np.reshape(numbers, (rows, columns)), [line for _, line in words[::columns]])


def _split(source: Source) -> tuple[list[str], dict[str, _Table]]:
    """The lines above the first table, and the tables."""
    header: list[str] = []
    found: dict[str, tuple[int, list[tuple[str, int]]]] = {}
    words: list[tuple[str, int]] | None = None
    for number, text in source.numbered_lines():
        keyword = _keyword(text)
        if keyword in ("minpressureratio", "maxpressureratio"):
            raise source.error(number, "this is a turbine map; only compressor maps can be read")
        if keyword in found:
            raise source.error(number, f"there is a second {_KEYWORDS[keyword]} table")
        if keyword in _KEYWORDS:
            words = []
            found[keyword] = (number, words)
        elif words is None:
            header.append(text)
        else:
            words += [(word, number) for word in text.split()]
    tables = {keyword: _table(source, _KEYWORDS[keyword], *content) for keyword, content in found.items()}
    for keyword, title in _KEYWORDS.items():
        if keyword not in tables and not (keyword == "surgeline" and source.options.surge_file):
            hint = "; beta = 1 is not the surge line, so give one with --surge-line" if keyword == "surgeline" else ""
            raise source.error(source.last_line, f"the file ends without a {title} table{hint}")
    return header, tables


def read(source: Source) -> GridMap:
    header, tables = _split(source)
    flows = tables["massflow"]
    for keyword, title in _TABLES.items():
        table = tables[keyword]
        if table.cells.shape != flows.cells.shape or not np.allclose(table.cells[0], flows.cells[0], atol=1e-4):
            raise source.error(table.lines[0], f"the {title} table has other sizes or betas than the Mass Flow table")
        differs = ~np.isclose(table.cells[:, 0], flows.cells[:, 0], rtol=1e-4)
        if differs.any():
            raise source.error(table.lines[differs.argmax()], "this speed is not the one in the Mass Flow table")
    title = header[0][2:2000].strip() if header and header[0].startswith("99") else ""
    declared = re.search(_UNIT_IN_TITLE, title)
    factor = source.flow_factor("kg/s", declared[1] if declared else None)
    blocks = [tables[keyword].cells[:, 1:] for keyword in ("massflow", "pressureratio", "efficiency")]
    raws = [
        RawLine(flows.lines[row], 0.0, flows.cells[row, 0], flows.cells[0, 1:], *(block[row] for block in blocks))
        for row in range(1, len(flows.lines))
    ]
    free = " ".join(header[1:])[:2000].replace(" ", "")
    title = re.sub(r" ?\[Flow and speed are [^\]]*\]$", "", re.sub(_UNIT_IN_TITLE, "", title))
    hint = re.search(_DESIGN_IN_TITLE, title) or re.search(rf"(?i)\bN={_DECIMAL};Beta={_DECIMAL}", free)
    design = MapPoint(source.number(hint[1], 3), source.number(hint[2], 3)) if hint else None
    grid = build_map(source, raws, factor, name=re.sub(_DESIGN_IN_TITLE, "", title), design=design)
    if reynolds := re.search(rf"(?i)RNI={_DECIMAL}f={_DECIMAL}RNI={_DECIMAL}f={_DECIMAL}", free):
        grid = replace(grid, reynolds=tuple(source.number(word, 2) for word in reynolds.groups()))
        if grid.reynolds[1::2] != (1, 1):
            source.notes.append("The Reynolds correction is not applied, and is kept only in GasTurb files.")
    if "surgeline" not in tables:
        return grid
    surge = tables["surgeline"]
    return with_surge_table(source, surge.lines[0], grid, surge.cells[:, 1:] * [[factor], [1]])


def _block(title: str, rows: list[list[float]]) -> str:
    """A table whose first cell becomes its key, five numbers to a line."""
    words = [[digits(value) for value in row] for row in rows]
    words[0][0] = f"{len(rows) + len(rows[0]) / 1000:.5f}"
    lines = [row[start : start + 5] for row in words for start in range(0, len(row), 5)]
    return "\n".join([title, *("".join(f" {word:>13}" for word in line) for line in lines), ""])


def _text(grid: GridMap, plane: Plane, title: str, unit: str) -> str:
    factor = flow_factor(unit)
    blocks = []
    for keyword, name, scale in zip(_TABLES, ("flow", "efficiency", "pressure_ratio"), (factor, 1, 1), strict=True):
        rows = [[line.speed / 100, *getattr(line, name)[::-1] / scale] for line in plane.lines]
        blocks.append(_block(_TABLES[keyword], [[0, *plane.lines[0].line[::-1]], *rows]))
    flow, pressure_ratio = grid.surge_line(plane)
    blocks.append(_block("Surge Line", [[0, *flow / factor], [1, *pressure_ratio]]))
    title += " [" + " ".join(remarks(grid)) + "]"
    title += "" if factor == 1 else f" [flow in {unit}]"
    reynolds = "Reynolds: RNI={:g} f={:g} RNI={:g} f={:g}".format(*grid.reynolds)
    return f"99 {title}\n{reynolds}\n" + "\n".join(blocks)


def write(grid: GridMap, path: Path, unit: str, lines: int | None) -> Written:
    """The design vane angle goes to `path`, and each other angle to a file beside it."""
    grid = as_beta_lines(carried_by_efficiency(grid), lines, fewest=_FEWEST, most=_MOST_BETAS)
    main = min(grid.planes, key=lambda plane: abs(plane.angle - grid.design_angle))
    texts = {}
    for plane in grid.planes:
        count = len(plane.lines)
        if not 2 <= count <= _MOST_SPEEDS or grid.surge_line(plane).shape[1] > 998:
            raise InputError(
                f"{grid.name}: has {count} speed lines; a beta map takes 2 to {_MOST_SPEEDS}, and 998 surge points"
            )
        if count < _FEWEST:
            grid = grid.noting(f"There are only {count} speed lines; GSPy's cubic interpolation needs {_FEWEST}.")
        target = path if plane is main else path.with_stem(f"{path.stem}_angle{plane.angle:.9g}")
        title = one_line(grid.name)
        if len(grid.planes) > 1:
            title += f", vane angle {plane.angle:g}"
            grid = grid.noting(f"A beta map holds one vane angle: {plane.angle:g} is in {target}.")
        if grid.design and plane is main:  # the format has no field for it
            title += f" (N={digits(grid.design.speed / 100)}; Beta={digits(grid.design.line)})"
            grid = grid.noting(f"The design point is at {grid.design.speed:g} % speed and beta {grid.design.line:.4f}.")
        texts[target] = _text(grid, plane, title, unit)
    return Written(texts, grid)


FORMAT = Format("gasturb", "a GasTurb beta map", "kg/s", recognises, read, write)
