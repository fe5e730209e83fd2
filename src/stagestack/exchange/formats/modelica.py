"""Modelica's text tables, as `CombiTable2D` reads them: speeds across, and beta down."""

import re
from pathlib import Path

import numpy as np

from stagestack.exchange.formats.matrices import (
    FLOW_NUMBER,
    QUANTITIES,
    Matrix,
    as_matrices,
    blocks_of,
    heading_lines,
    map_from,
    role_in,
)
from stagestack.exchange.formats.source import MAX_POINTS, Format, Source, Written, digits
from stagestack.exchange.grid_map import GridMap

_DECLARATION = re.compile(
    r"(?:double|float)[ \t]+(\w{1,80})[ \t]*\([ \t]*([0-9]{1,6})[ \t]*,[ \t]*([0-9]{1,6})[ \t]*\)"
)


def recognises(source: Source) -> bool:
    return bool(re.search(rf"(?m)^[ \t]{{0,40}}{_DECLARATION.pattern}", source.start))


def read(source: Source) -> GridMap:
    tables: list[tuple[int, re.Match[str], str, dict[int, list[float]]]] = []
    for number, line in source.numbered_lines():
        text, _, comment = line.partition("#")
        if declared := _DECLARATION.match(text):
            if (int(declared[2]) - 1) * (int(declared[3]) - 1) > MAX_POINTS:
                raise source.too_large(number)
            tables.append((number, declared, comment, {}))
        elif tables and (words := re.findall(r"[^\s,;]+", text)):
            tables[-1][3][number] = [source.number(word, number) for word in words]
    found: list[tuple[str, Matrix]] = []
    for at, declared, comment, lines in tables:
        name, height, width = declared[1], int(declared[2]), int(declared[3])
        rows: list[list[float]] = []
        for number, values in lines.items():  # a row may wrap, but each starts a line
            if not rows or len(rows[-1]) == width:
                rows.append([])
                start = number, len(values)
            rows[-1] += values
            if len(rows[-1]) > width or (len(rows[-1]) < width and number == next(reversed(lines))):
                raise source.error(start[0], f"has {start[1]} numbers, and the rows of {name} have {width}")
        if len(rows) != height or not rows:
            raise source.error(at, f"{name} is declared with {height} rows, but has {len(rows)}")
        if (role := role_in(source, name)) in QUANTITIES:
            title = f"{name} ({comment.strip()})" if comment.strip() else name
            found.append((str(role), Matrix.bordered(at, title, np.array(rows))))
        else:
            source.notes.append(f"The table {name} was left out.")
    return map_from(source, found, speeds_down=False)


def write(grid: GridMap, path: Path, unit: str, lines: int | None) -> Written:
    grid = as_matrices(grid, lines)
    speeds, axis = grid.planes[0].speeds, grid.planes[0].lines[0].line
    comments = [
        *heading_lines(grid, unit, grid.design and grid.design[:2]),
        "Percent speed runs across. Beta runs down, from surge to choke. Efficiency is isentropic.",
        "tabPhic, tabPR and tabEta are the same map for ThermoPower, with flow as w sqrt(T) / p in SI units.",
    ]
    text = ["#1", *(f"# {line}" for line in comments)]
    names = ("flow", "PR", "eta", "tabPhic", "tabPR", "tabEta")
    for name, block in zip(names, (*blocks_of(grid, unit), *blocks_of(grid, FLOW_NUMBER)), strict=True):
        rows = np.block([[np.zeros((1, 1)), speeds[None]], [axis[:, None], block.T]])
        text += [f"double {name}({len(rows)},{len(rows[0])})", *(" ".join(map(digits, row)) for row in rows)]
    return Written({path: "\n".join(text) + "\n"}, grid)


FORMAT = Format("modelica", "Modelica tables", "kg/s", recognises, read, write, takes=("polytropic", "columns"))
