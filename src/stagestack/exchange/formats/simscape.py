"""Matrices in MATLAB's syntax, as Simscape's and T-MATS's compressors take them: speeds down, and beta across."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from stagestack.arrays import Array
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
from stagestack.exchange.formats.source import MAX_POINTS, Format, Source, Written, digits, surge_table
from stagestack.exchange.grid_map import GridMap

_NAME = r"(?m)(?:^|(?<=[; \t]))([A-Za-z][\w.]{0,80})"
_ASSIGNMENT = re.compile(_NAME + r"(?:\[[0-9:, ]{1,20}\])?[ \t]{0,40}=[ \t]{0,40}\[")
_CHANGE = re.compile(_NAME + r"(?:\([^\n=]{0,80}\))?[ \t]{0,40}=(?!=)")
_MOST_NUMBERS = MAX_POINTS + 5000
"""With room for the axes, which may border a matrix."""
_TITLES = ("Corrected mass flow", "Pressure ratio", "Isentropic efficiency")


def _code(text: str) -> str:
    """The text less its comments, with every line in its place."""
    text = re.sub(r"(?ms)^[ \t]*%\{[ \t]*$.*?(^[ \t]*%\}[ \t]*$|\Z)", lambda block: "\n" * block[0].count("\n"), text)
    return re.sub(r"(?:%|//).*", "", text)


def _role(name: str) -> str | None:
    return role_of(name.rpartition(".")[2])


def recognises(source: Source) -> bool:
    return any(_role(found[1]) in QUANTITIES for found in _ASSIGNMENT.finditer(_code(source.start)))


def _arrays(source: Source) -> Iterator[tuple[int, str, str, Array]]:
    """Each array that has a role: its line, name, role and numbers. One that is computed or changed is refused."""
    code, at, counted, seen = _code(source.text), 1, 0, set()
    for found in _CHANGE.finditer(code):
        at, counted = at + code.count("\n", counted, found.start()), found.start()
        name, role = found[1], _role(found[1])
        literal = _ASSIGNMENT.match(code, found.start())
        if name in seen or (role in QUANTITIES and "(" in found[0]):
            raise source.error(at, f"{name} is changed or filled in parts; write it out once, as one matrix")
        if role and literal:
            seen.add(name)
            yield at, name, role, _numbers(source, code, literal.end(), at, name)
        elif role in ("speed", "line") and (
            steps := re.match(r" *([0-9.]+):([0-9.]+):([0-9.]+) *;", code[found.end() :][:60])
        ):
            first, step, last = (source.number(word, at) for word in steps.groups())
            if step > 0 and 0 < (last - first) / step < 1000:
                yield at, name, role, np.arange(first, last + step / 2, step).round(12)[None]
    for found in _ASSIGNMENT.finditer(code):  # Modelica's own syntax, with the size behind the name
        if found[1] not in seen and (role := _role(found[1])) in QUANTITIES:
            seen.add(found[1])
            at = code.count("\n", 0, found.start()) + 1
            yield at, found[1], str(role), _numbers(source, code, found.end(), at, found[1])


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
    lines = source.text.split("\n")
    tables: dict[str, Matrix] = {}
    axes: dict[str, tuple[str, Array]] = {}
    surge: dict[str | None, tuple[int, Array]] = {}
    for at, name, role, values in _arrays(source):
        if role == "surge":
            surge[role_of(re.sub(r"(?i)surge|stall|sm", " ", name.rpartition(".")[2]))] = at, values.ravel()
        elif role in QUANTITIES:
            comment = lines[at - 1].partition("%")[2].strip()
            add_matrix(
                source,
                tables,
                role,
                Matrix.bordered(at, f"{name} ({comment})" if comment else name, values)._replace(values=values),
            )
        elif role in axes:
            raise source.error(
                at, f"both {axes[role][0]} and {name} could be the {'speeds' if role == 'speed' else 'betas'}"
            )
        else:
            axes[role] = name, values.ravel()
    if len(axes) == 2:
        speeds, axis = axes["speed"][1], axes["line"][1]
        for role, one in tables.items():
            values = one.values if one.values.shape == (len(speeds), len(axis)) else one.values.T
            tables[role] = one._replace(down=speeds, across=axis, values=values)
    elif axes or any(one.values[0, 0] for one in tables.values()):
        raise source.error(source.last_line, "the file needs a vector of speeds, such as Nc, and one of beta or Rline")
    else:
        tables = {role: one._replace(values=one.values[1:, 1:]) for role, one in tables.items()}
    tmats = "flow" in tables and "WcArray" in tables["flow"].title
    grid = map_from(source, tables, speeds_down=bool(axes), flow_unit="lbm/s" if tmats else "kg/s")
    if not {"flow", "pressure_ratio"} <= surge.keys():
        return grid
    (at, flows), (_, ratios) = surge["flow"], surge["pressure_ratio"]
    if len(flows) != len(ratios):
        raise source.error(at, "the surge line's two vectors differ in length")
    source.notes[:] = [note for note in source.notes if not note.endswith("is taken as the surge line.")]
    corners = surge_table(source, at, np.stack([flows * source.flow_scale, ratios]))
    return replace(grid, planes=(replace(grid.planes[0], surge_table=corners),))


def write(grid: GridMap, path: Path, unit: str, lines: int | None) -> Written:
    """A MATLAB script if the name ends in .m, and otherwise the same matrices under titles, for a spreadsheet."""
    grid = as_matrices(grid, lines)
    axis, per_percent = grid.planes[0].lines[0].line, (grid.design_rpm or 100) / 100
    speeds, betas = grid.planes[0].speeds * per_percent, ((axis[-1] - axis) / np.ptp(axis))[::-1]
    design = grid.design and (grid.design.speed * per_percent, (axis[-1] - grid.design.line) / np.ptp(axis))
    speed_unit = "rpm" if grid.design_rpm else "percent"
    if not grid.design_rpm:
        grid = grid.noting("Speeds are written in percent; --design-rpm gives them in rpm, as Simscape wants them.")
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


FORMAT = Format("simscape", "MATLAB matrices", "kg/s", recognises, read, write, takes=("polytropic",))
