"""NPSS R-line compressor maps."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from stagestack.arrays import Array
from stagestack.exchange.formats.npss_syntax import Parser, Table
from stagestack.exchange.formats.scalars import with_scalars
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
)
from stagestack.exchange.grid import MapPoint, Plane
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.grid_shaping import as_r_lines, design_point
from stagestack.exchange.line_ends import carried_by_efficiency

_TABLES = ("TB_Wc", "TB_PR", "TB_eff")
_ROLES = (r"(?i)alpha|ang|vane", r"(?i)n|spe?e?d", r"(?i)r|beta")

Lines = dict[tuple[float, float], tuple[int, dict[float, float]]]
"""For each angle and speed: where it starts in the file, and the value at each R."""


def recognises(source: Source) -> bool:
    text = re.sub(r"\A\s*99 .*", "", source.start)  # a beta map's title may say anything
    return bool(re.search(r"\bSubelement\s+\w|\bTable\s+\w+\s*\(\s*real\b|\bTable\s+TB_", text))


def _lines(source: Source, table: Table) -> Lines:
    """A table by speed line. Its arguments are angle, speed and R in that order, unless their names say otherwise."""
    roles = [next((role for role in range(3) if re.match(_ROLES[role], name)), -1) for name in table.arguments]
    usual = list(range(3 - len(roles), 3))
    roles = roles if sorted(roles) == usual else usual
    lines: Lines = {}
    for leaf in table.leaves:
        if not leaf.axis or not ((np.diff(leaf.axis) > 0).all() or (np.diff(leaf.axis) < 0).all()):
            raise source.error(leaf.at, "the values of the last argument are missing, repeat or are out of order")
        for inner, value in zip(leaf.axis, leaf.values, strict=True):
            place = dict(zip(roles, (*leaf.outer, inner), strict=True))
            values = lines.setdefault((place.get(0, 0.0), place[1]), (leaf.at, {}))[1]
            if place[2] in values:
                raise source.error(leaf.at, f"speed {place[1]:g} is given twice")
            values[place[2]] = value
    return lines


def _raw_lines(source: Source, tables: dict[str, Table]) -> list[RawLine]:
    found = {name: _lines(source, tables[name]) for name in _TABLES}
    for name, lines in found.items():
        for other, other_lines in found.items():
            for angle, speed in sorted(lines.keys() - other_lines.keys()):
                raise source.error(
                    lines[angle, speed][0], f"{name} has speed {speed:g} at angle {angle:g}, but {other} has not"
                )
    raws = []
    for key, (at, flows) in found["TB_Wc"].items():
        axis = np.array(sorted(flows))
        columns = []
        for name in _TABLES:
            start, values = found[name][key]
            own, numbers = np.array(sorted(values.items())).T
            if (own[0], own[-1]) != (axis[0], axis[-1]):
                raise source.error(start, f"{name} covers another range of R than TB_Wc does on line {at}")
            columns.append(np.interp(axis, own, numbers))
        raws.append(RawLine(at, *key, axis, *columns))
    return raws


def read(source: Source) -> GridMap:
    parsed = Parser(source, _TABLES)
    if missing := [name for name in _TABLES if name not in parsed.tables]:
        raise source.error(
            source.last_line,
            f"the file ends with no table {' or '.join(missing)}; it is cut short, or not a compressor map",
        )

    def scalar(*names: str) -> float | None:
        return next((parsed.scalars[name] for name in names if name in parsed.scalars), None)

    speed, line = scalar("NcMapDes", "NcDes"), scalar("RlineMapDes", "RlineMap", "betaMapDes")
    design = None if speed is None or line is None else MapPoint(speed, line, scalar("alphaMapDes", "alpha") or 0.0)
    declared = re.search(r"(?m)^// Flow unit: (.{1,30})$", source.text)
    name = re.search(r"(?m)^// Compressor map: (.*)$", source.text)
    raws = _raw_lines(source, parsed.tables)
    grid = build_map(
        source,
        raws,
        source.flow_factor("lbm/s", declared[1].strip() if declared else None),
        name=name[1].strip() if name else "",
        design=design,
        stall_line=scalar("RlineStall"),
    )
    if any(table.endswith("Re") for table in parsed.other_tables):
        source.notes.append("The Reynolds tables are neither applied nor carried over.")
    if grid.stall_line is None:
        usual = grid.axis == "r" and all(one.line[0] <= 1 < one.line[-1] for one in grid.planes[0].lines)
        grid = replace(grid, stall_line=1.0 if usual else None)
        source.notes.append(
            f"There is no RlineStall: {'R = 1' if usual else 'the end of each line'} is taken as surge."
        )
    return with_scalars(source, grid, parsed.scalars, max(raw.speed for raw in raws))


def two_planes(grid: GridMap) -> tuple[Plane, ...]:
    """The planes of a map; a lone one twice, since cycle codes interpolate in angle whether or not there is a vane."""
    first = grid.planes[0]
    return grid.planes if len(grid.planes) > 1 else (first, replace(first, angle=first.angle + 90))


def _array(name: str, values: Array) -> str:
    words = [digits(value) for value in values]
    rows = [", ".join(words[start : start + 6]) for start in range(0, len(words), 6)]
    start = f"        {name} = {{ "
    return start + (",\n" + " " * len(start)).join(rows) + " }"


def _table(grid: GridMap, table: str, array: str, quantity: str, factor: float = 1.0) -> list[str]:
    text = [f"  Table {table}(real alphaMap, real NcorrMap, real RlineMap) {{"]
    for plane in two_planes(grid):
        text.append(f"    alphaMap = {digits(plane.angle)} {{")
        for line in plane.lines:
            text.append(f"      NcorrMap = {digits(line.speed / 100)} {{")
            text += [_array("RlineMap", line.line), _array(array, getattr(line, quantity) / factor), "      }"]
        text.append("    }")
    for axis, beyond in (("alphaMap", "none"), ("NcorrMap", "linear"), ("RlineMap", "none")):
        text.append(f'    {axis}.interp = "linear";  {axis}.extrap = "{beyond}";')
    return [*text, "    extrapIsError = 0;  printExtrap = 0;", "  }", ""]


def write(grid: GridMap, path: Path, unit: str, lines: int | None) -> Written:
    grid = as_r_lines(carried_by_efficiency(grid), lines)
    design = design_point(grid)
    text = [
        f"// Compressor map: {one_line(grid.name)}",
        f"// Flow unit: {unit}",
        *(f"// {line}" for line in remarks(grid)),
        "// Written by stagestack. Speed is a fraction of design; efficiency is isentropic.",
        "",
        "Subelement CompressorRlineMap S_map {",
        f"  alphaMapDes = {digits(design.angle)};",
        f"  NcMapDes = {digits(design.speed / 100)};",
        f"  RlineMapDes = {digits(design.line)};",
        f"  RlineStall = {digits(grid.stall_line or 0.0)};",
        "",
        *_table(grid, "TB_Wc", "WcorrMap", "flow", flow_factor(unit)),
        *_table(grid, "TB_eff", "effAdiabMap", "efficiency"),
        *_table(grid, "TB_PR", "PratioMap", "pressure_ratio"),
        "}\n",
    ]
    return Written({path: "\n".join(text)}, grid)


FORMAT = Format("npss", "an NPSS map", "lbm/s", recognises, read, write)
