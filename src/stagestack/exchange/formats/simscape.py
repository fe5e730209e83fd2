"""Matrices in MATLAB's syntax, as Simscape's and T-MATS's compressors take them: speeds down, and beta across."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from stagestack.arrays import Array, Mask
from stagestack.errors import warn
from stagestack.exchange.formats.matrices import QUANTITIES, as_matrices, blocks_of, heading_lines, role_in
from stagestack.exchange.formats.named_arrays import Named, map_from_arrays
from stagestack.exchange.formats.scalars import scalar_of
from stagestack.exchange.formats.source import MAX_POINTS, Format, Source, Written, digits
from stagestack.exchange.grid import SpeedLine
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.line_ends import carried_by_efficiency, compresses, ended, rising_with_speed

_ASSIGNMENT = re.compile(
    r"(?m)(?:^|(?<=[; \t]))(?P<name>[A-Za-z][\w.]{0,80})[ \t]{0,4}"
    r"(?:(?P<part>\([^\n=]{0,80}\))|(?P<size>\[[0-9:, ]{1,20}\]))?"
    r"[ \t]{0,40}=(?!=)[ \t]{0,40}(?P<array>(?:\.\.\.)?\s{0,80}\[)?"
)
_ROW_OR_COLUMN = re.compile(r"\(([0-9]{1,6}),(?::|1:end)\)|\((?::|1:end),([0-9]{1,6})\)")
_MOST_NUMBERS = MAX_POINTS + 5000
"""With room for the axes, which may border a matrix."""
_TITLES = ("Corrected mass flow", "Pressure ratio", "Isentropic efficiency")


def _code(text: str) -> str:
    """The text less its comments, with every line in its place."""
    blocks = r"(?ms)^[ \t]*%\{[ \t]*$.*?(^[ \t]*%\}[ \t]*$|\Z)|(?:%|//)[^\n]*|/\*.*?(\*/|\Z)"
    return re.sub(blocks, lambda block: "\n" * block[0].count("\n"), text)


def recognises(source: Source) -> bool:
    arrays = (found["name"] for found in _ASSIGNMENT.finditer(_code(source.start)) if found["array"])
    return any(role_in(source, name) in QUANTITIES for name in arrays)


def _arrays(source: Source) -> Iterator[Named]:
    """Each array that has a role, and each scalar. An array that is computed or changed is refused."""
    code, lines, at, counted = _code(source.text), source.text.split("\n"), 1, 0
    whole: dict[str, Named] = {}
    parts: dict[str, dict[tuple[int, int], Named]] = {}
    declared = set()
    for found in _ASSIGNMENT.finditer(code):
        at, counted = at + code.count("\n", counted, found.start()), found.start()
        name, part, rest = found["name"], found["part"], code[found.end() : found.end() + 80]
        role, comment = role_in(source, name), lines[at - 1][:500].partition("%")[2].strip()
        if name in declared and not found["array"]:  # Modelica passes a table on under its own name
            continue
        place = found["array"] and part and _ROW_OR_COLUMN.fullmatch(part.replace(" ", ""))
        key = (int(place[1] or 0), int(place[2] or 0)) if place else None
        again = name in whole or (name in parts and (key is None or key in parts[name]))
        if again or (part and not key and role in (*QUANTITIES, "surge")):
            raise source.error(
                at, f"{name} is changed, or not filled by plain rows; write it out once, as a matrix or row by row"
            )
        if scalar_of(name):
            plain = re.match(r"([-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?)[ \t]*\]?[ \t]*(?:[;,\n]|\Z)", rest)
            whole[name] = Named(at, name, np.array([[source.number(plain[1], at) if plain else np.nan]]))
        elif role and found["array"] and (key or not part):
            start = at + found[0].count("\n")
            array = Named(at, name, _numbers(source, code, found.end(), start, name), comment)
            if key:
                parts.setdefault(name, {})[key] = array
            else:
                whole[name] = array
                declared |= {name} if found["size"] else set()
        elif role in ("speed", "line") and (steps := re.match(r"([0-9.]+):([0-9.]+):([0-9.]+) *;", rest)):
            first, step, last = (source.number(word, at) for word in steps.groups())
            if step > 0 and 0 < (last - first) / step < 1000:
                whole[name] = Named(at, name, np.arange(first, last + step / 2, step).round(12)[None])
    yield from whole.values()
    yield from (_joined(source, own) for own in parts.values())


def _joined(source: Source, parts: dict[tuple[int, int], Named]) -> Named:
    """A matrix from its rows, or from its columns. Each is numbered from 1, and 0 stands for the other way."""
    first, by_columns = parts[min(parts)], not min(parts)[0]
    for number, (key, one) in enumerate(sorted(parts.items()), 1):
        word = "column" if by_columns else "row"
        if key != ((0, number) if by_columns else (number, 0)):
            raise source.error(one.at, f"{one.name} has no {word} {number}")
        if one.values.size != first.values.size or min(one.values.shape) > 1:
            raise source.error(one.at, f"the {word}s of {one.name} are not all of one length")
    rows = np.array([one.values.ravel() for _, one in sorted(parts.items())])
    return first._replace(values=rows.T if by_columns else rows)


def _numbers(source: Source, code: str, start: int, at: int, name: str) -> Array:
    end = code.find("]", start)
    if end < 0:
        raise source.error(at, f"the bracket that opens {name} is never closed")
    if len(code[start:end].replace(",", " ").split(maxsplit=_MOST_NUMBERS)) > _MOST_NUMBERS:
        raise source.too_large(at)
    rows: list[list[float]] = [[]]
    for number, line in enumerate(code[start:end].split("\n"), at):
        text, continued, _ = re.sub(r"(?<=[0-9])\.\.\.\.", ". ...", line).partition("...")
        for index, part in enumerate(text.split(";")):
            rows += [[]] * bool(index)
            rows[-1] += [source.number(word, number) for word in part.replace(",", " ").split()]
        if not continued and not text.rstrip().endswith(","):
            rows.append([])
    rows = [row for row in rows if row]
    if len({len(row) for row in rows}) != 1:
        raise source.error(at, f"the rows of {name} are not all of one length")
    turned, rest = re.match(r"(\.?'|)[ \t]*([^\n]?)", code[end + 1 : end + 200]).groups()  # type: ignore[union-attr]
    if rest not in ("", ";", ",", '"'):
        raise source.error(at, f"{name} is worked out from its numbers; write out the result")
    return np.array(rows).T if turned else np.array(rows)


def read(source: Source) -> GridMap:
    return map_from_arrays(source, list(_arrays(source)))


def _ended(grid: GridMap) -> GridMap:
    """Simscape takes no efficiency outside these bounds, whoever made the map."""

    def holds(line: SpeedLine) -> Mask:
        gap = np.isnan(line.efficiency) & (line.pressure_ratio > 1) & (line.torque is None)  # which is refused next
        return (compresses(line) & (line.efficiency > 1e-6) & (line.efficiency <= 1)) | gap

    return carried_by_efficiency(ended(grid, holds, "is above 0 and at most 1"))


def write(grid: GridMap, path: Path, unit: str, lines: int | None) -> Written:
    """A MATLAB script if the name ends in .m, and otherwise the same matrices under titles, for a spreadsheet."""
    grid = rising_with_speed(as_matrices(grid, lines, _ended))
    axis, per_percent = grid.planes[0].lines[0].line, (grid.design_rpm or 100) / 100
    speeds, betas = grid.planes[0].speeds * per_percent, ((axis[-1] - axis) / np.ptp(axis))[::-1]
    design = grid.design and (grid.design.speed * per_percent, (axis[-1] - grid.design.line) / np.ptp(axis))
    speed_unit = "rpm" if grid.design_rpm else "percent"
    if not grid.design_rpm:
        warn(f"{grid.name}: speeds are written in percent, and Simscape needs rpm; give the map's --design-rpm")
    comments = [
        *heading_lines(grid, unit, design),
        f"Speed in {speed_unit} runs down. Beta runs across from 0 at choke to 1 at surge.",
    ]
    blocks = blocks_of(grid, unit)[..., ::-1]
    if path.suffix.lower() == ".m":
        text = [f"% {line}" for line in comments]
        text += [
            f"{name} = [{' '.join(map(digits, own))}];" for name, own in (("omega_TLU", speeds), ("beta_TLU", betas))
        ]
        for name, block in zip(("mdot_TLU", "pr_TLU", "eta_TLU"), blocks, strict=True):
            text += [f"{name} = [", *("    " + " ".join(map(digits, row)) for row in block), "];"]
    else:
        text = ["# " + re.sub(r'[,;"|]', " ", line) for line in comments]
        for title, block in zip((f"{_TITLES[0]} [{unit}]", *_TITLES[1:]), blocks, strict=True):
            text += ["", title, ",".join(["speed/beta", *map(digits, betas)])]
            text += [",".join(map(digits, row)) for row in np.column_stack([speeds, block])]
    return Written({path: "\n".join(text) + "\n"}, grid)


FORMAT = Format("simscape", "MATLAB matrices", "kg/s", recognises, read, write, takes=("polytropic", "columns"))
