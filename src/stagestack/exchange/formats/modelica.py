"""Modelica's text tables, as `CombiTable2D` reads them: speeds across, and beta down."""

import re
from pathlib import Path

import numpy as np

from stagestack.exchange.formats.matrices import (
    QUANTITIES,
    Matrix,
    add_matrix,
    as_matrices,
    blocks_of,
    heading_lines,
    map_from,
    role_of,
)
from stagestack.exchange.formats.source import MAX_POINTS, Format, Source, Written, digits
from stagestack.exchange.grid_map import GridMap

_DECLARATION = re.compile(
    r"(?:double|float)[ \t]+(\w{1,80})[ \t]*\([ \t]*([0-9]{1,6})[ \t]*,[ \t]*([0-9]{1,6})[ \t]*\)"
)


def recognises(source: Source) -> bool:
    return bool(re.search(rf"(?m)^[ \t]{{0,40}}{_DECLARATION.pattern}", source.start))


def read(source: Source) -> GridMap:
    tables: list[tuple[int, re.Match[str], str, list[list[float]]]] = []
    for number, line in source.numbered_lines():
        text, _, comment = line.partition("#")
        if declared := _DECLARATION.match(text):
            if (int(declared[2]) - 1) * (int(declared[3]) - 1) > MAX_POINTS:
                raise source.too_large(number)
            tables.append((number, declared, comment, []))
        elif tables and (words := re.findall(r"[^\s,;]+", text)):
            width = int(tables[-1][1][3])
            if len(words) != width:
                raise source.error(number, f"has {len(words)} numbers, and the rows of {tables[-1][1][1]} have {width}")
            tables[-1][3].append([source.number(word, number) for word in words])
    found: dict[str, Matrix] = {}
    for at, declared, comment, rows in tables:
        name = declared[1]
        if len(rows) != int(declared[2]) or not rows:
            raise source.error(at, f"{name} is declared with {declared[2]} rows, but has {len(rows)}")
        if (role := role_of(name)) in QUANTITIES:
            title = f"{name} ({comment.strip()})" if comment.strip() else name
            add_matrix(source, found, str(role), Matrix.bordered(at, title, np.array(rows)))
        else:
            source.notes.append(f"The table {name} was left out.")
    return map_from(source, found, speeds_down=False)


def write(grid: GridMap, path: Path, unit: str, lines: int | None) -> Written:
    grid = as_matrices(grid, lines)
    speeds, axis = grid.planes[0].speeds, grid.planes[0].lines[0].line
    comments = [
        *heading_lines(grid, unit, grid.design and grid.design[:2]),
        "Percent speed runs across. Beta runs down, from surge to choke. Efficiency is isentropic.",
    ]
    text = ["#1", *(f"# {line}" for line in comments)]
    for name, block in zip(("flow", "PR", "eta"), blocks_of(grid, unit), strict=True):
        rows = np.block([[np.zeros((1, 1)), speeds[None]], [axis[:, None], block.T]])
        text += [f"double {name}({len(rows)},{len(rows[0])})", *(" ".join(map(digits, row)) for row in rows)]
    return Written({path: "\n".join(text) + "\n"}, grid)


FORMAT = Format("modelica", "Modelica tables", "kg/s", recognises, read, write, takes=("polytropic",))
