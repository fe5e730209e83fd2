"""Maps as three matrices over speed and beta: what Modelica tables, MATLAB files and spreadsheets have in common."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import InputError, suggest
from stagestack.exchange.formats.source import RawLine, Source, build_map, digits, flow_factor, one_line, remarks
from stagestack.exchange.grid import MapPoint
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.grid_shaping import as_rectangle, at_angle, regrid
from stagestack.exchange.line_ends import carried_by_efficiency
from stagestack.files.headings import known_unit

QUANTITIES = ("flow", "pressure_ratio", "efficiency")
_ROLES = (
    ("surge", "surge stall sm"),
    ("efficiency", "efficiency eff effs eta etas etais etap etac effc η"),
    ("pressure_ratio", "pr prc pi pic pratio ratio pressureratio π"),
    ("flow", "flow massflow wc wcorr mdot mdotc mflow mcorr phic w m"),
    ("speed", "speed speeds n nc ncorr omega rpm"),
    ("line", "beta betas β rline r"),
)
_ALIASES = {"rpm": "speed", "beta": "line", "r_line": "line"}
FLOW_NUMBER = "kg/s sqrt(K)/Pa"


class Matrix(NamedTuple):
    """One quantity, with the line on which it starts, its title, and the values of its rows and columns."""

    at: int
    title: str
    down: Array
    across: Array
    values: Array

    @classmethod
    def bordered(cls, at: int, title: str, cells: Array) -> "Matrix":
        """From a table whose first row and column hold its axes."""
        return cls(at, title, cells[1:, 0], cells[0, 1:], cells[1:, 1:])

    def has_axes_of(self, other: "Matrix") -> bool:
        return self.values.shape == other.values.shape and all(map(np.allclose, self[2:4], other[2:4]))


def _words(title: str) -> list[str]:
    """Of a title or a variable's name, as in `tablePR`, `WcArray` or `mdot_TLU`, less its unit and arguments."""
    plain = re.sub(r"[\[(].*", "", title[:200])
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", plain).lower())


def role_of(title: str) -> str | None:
    """Which quantity or axis a title names, if any; `surge` for either vector of a surge line."""
    words = _words(title)
    return next((role for role, known in _ROLES if set(words) & set(known.split())), None) if len(words) < 9 else None


def unit_in(text: str) -> str | None:
    """The unit of flow that a title or comment gives."""
    for word in re.findall(r"(?<=[\[(])[^\])]{1,30}|[A-Za-z0-9^³]{1,5}/[A-Za-z]{1,4}|cfm", text[:300]):
        try:
            if word.strip() and flow_factor(word):
                return known_unit(word) or word
        except InputError:
            continue
    return None


def role_in(source: Source, name: str) -> str | None:
    """The role of a variable: as --column gives it, or else as its name does if no other was given that role."""
    named = {_ALIASES.get(role, role): given for role, given in source.options.table.columns.items()}
    if unknown := named.keys() - {*QUANTITIES, "speed", "line"}:
        raise InputError(f"--column {min(unknown)}: {suggest(min(unknown), [*QUANTITIES, 'speed', 'line'])}")
    for role, given in named.items():
        if name == given or name.endswith(f".{given}"):
            return role
    usual = role_of(name.rpartition(".")[2])
    return None if usual in named else usual


def _is_multiple(first: Matrix, second: Matrix) -> bool:
    """Whether two tables hold the same, in whatever units."""
    scale = np.abs(first.values).max(initial=0), np.abs(second.values).max(initial=0)
    return first.has_axes_of(second) and np.allclose(first.values * scale[1], second.values * scale[0], 1e-6, 0)


def _chosen(source: Source, tables: Sequence[tuple[str, Matrix]], named: bool) -> dict[str, Matrix]:
    """One table for each quantity. Of several, such as a turbine's too, that with the pressure ratio's axes."""
    found: dict[str, Matrix] = {}
    for role in ("pressure_ratio", "flow", "efficiency"):
        own = [one for its, one in tables if its == role]
        if "pressure_ratio" in found:
            own = [one for one in own if one.has_axes_of(found["pressure_ratio"])] or own[:1]
        for other in (one for one in own[1:] if not _is_multiple(one, own[0])):
            remedy = f"name one with --column {role}=NAME" if named else "remove one"
            raise source.error(
                other.at,
                f"'{one_line(other.title)[:40]}' is a second table of {role.replace('_', ' ')}, after "
                f"'{one_line(own[0].title)[:40]}'; {remedy}",
            )
        if own:
            found[role] = own[0]
    if others := [one for role, one in tables if one is not found[role] and not _is_multiple(one, found[role])]:
        names = ", ".join(f"'{one_line(one.title)[:40]}'" for one in others[:12])
        source.notes.append(f"Left out, as their axes are not those of the pressure ratio: {names}.")
    return {role: found[role] for role in QUANTITIES if role in found}


def flow_scale(source: Source, title: str, usual: str) -> float:
    """The corrected flow in one unit of a table of flow. ThermoPower's `Phic` is a flow number."""
    if "phic" in _words(title):
        return source.flow_factor(FLOW_NUMBER, None if "sqrt" in title else unit_in(title))
    return source.flow_factor(usual, unit_in(title) or _stated(source, r"Flow unit: (.{1,30})"))


def _speed_runs_down(flow: Array, ratio: Array, usual: bool) -> bool:
    """With speed, flow and pressure ratio rise together. Along a speed line they mostly part."""
    down, across = (np.sign(np.diff(flow, axis=n) * np.diff(ratio, axis=n)) for n in (0, 1))
    shares = [one.mean() if one.size else 0.0 for one in (down, across)]
    return usual if abs(shares[0] - shares[1]) < 0.25 else bool(shares[0] > shares[1])


def map_from(
    source: Source,
    tables: Sequence[tuple[str, Matrix]],
    *,
    speeds_down: bool,
    flow_unit: str = "kg/s",
    named: bool = True,
) -> GridMap:
    """The map in some matrices. Their values tell which axis is speed; if they cannot, `speeds_down` does.

    `named` says that they are variables, which --column can choose among.
    """
    found = _chosen(source, tables, named)
    for role in QUANTITIES[:2]:
        if role not in found:
            listed = ", ".join(f"'{one.title[:30]}'" for one in found.values()) or "none"
            raise source.error(
                source.last_line, f"there is no table of {role.replace('_', ' ')}; those read are {listed}"
            )
    flows = found["flow"]
    for matrix in found.values():
        if not matrix.values.size or matrix.values.shape != (len(matrix.down), len(matrix.across)):
            raise source.error(matrix.at, f"the table '{matrix.title[:30]}' does not fit its speeds and betas")
        if not matrix.has_axes_of(flows):
            raise source.error(matrix.at, f"this table has other speeds or betas than '{flows.title[:30]}'")
    ratio = found["pressure_ratio"].values
    efficiency = efficiency_in(source, found.get("efficiency"), ratio)
    blocks, (speeds, axis) = np.stack([flows.values, ratio, efficiency]), flows[2:4]
    if not _speed_runs_down(flows.values, ratio, speeds_down):
        blocks, speeds, axis = blocks.transpose(0, 2, 1), axis, speeds
    way = "down" if speeds is flows.down else "across"
    taken = ", ".join(f"{role} from '{one_line(one.title)[:40]}'" for role, one in found.items())
    source.notes.append(f"Took {taken}, with {len(speeds)} speeds {way} and {len(axis)} betas.")
    factor = flow_scale(source, flows.title, flow_unit)
    raws = [RawLine(flows.at, 0.0, speed, axis, *blocks[:, row]) for row, speed in enumerate(speeds.tolist())]
    point = re.search(r"Design point: speed ([0-9.]{1,20}) and beta ([0-9.]{1,20})", source.text[:2000])
    design = MapPoint(source.number(point[1], 1), source.number(point[2], 1)) if point else None
    grid = build_map(source, raws, factor, name=_stated(source, "Compressor map: (.*)") or "", design=design)
    if not grid.design_rpm and (rpm := _stated(source, r"100 % speed is ([1-9][0-9.]{0,19}) rpm")):
        grid = replace(grid, design_rpm=source.number(rpm, 1))
    if not source.options.surge_file:
        source.notes.append(f"{grid.line_name} = {grid.planes[0].lines[0].line[0]:g} is taken as the surge line.")
    return grid


def _stated(source: Source, pattern: str) -> str | None:
    found = re.search(rf"(?m)^[#%] {pattern}", source.text[:2000])
    return found[1].strip(" ,;") if found else None


def efficiency_in(source: Source, matrix: Matrix | None, ratio: Array) -> Array:
    """Isentropic, as fractions."""
    if matrix is None:
        source.notes.append("There is no table of efficiency.")
        return np.full(ratio.shape, np.nan)
    efficiency = matrix.values / (100 if (matrix.values > 2).sum() > (np.abs(matrix.values - 1) < 1).sum() else 1)
    if source.options.polytropic or re.search(r"(?i)poly|eta_?p\b", matrix.title):
        source.notes.append("Polytropic efficiency was turned into isentropic.")
        return source.options.gas.isentropic_efficiency(ratio, efficiency)
    return efficiency


def as_matrices(grid: GridMap, lines: int | None, end: Callable[[GridMap], GridMap] = carried_by_efficiency) -> GridMap:
    """The map at one vane angle, on one set of R-lines of which the first is the surge line. `end` ends its lines."""
    if len(grid.planes) > 1:
        note = f"These tables hold one vane angle, {grid.design_angle:g}; --angle chooses another."
        grid = at_angle(grid).noting(note)
    grid = as_rectangle(end(grid), lines)
    axis = grid.planes[0].lines[0].line
    if grid.stall_line is not None and grid.stall_line > axis[0]:
        grid = regrid(grid, max(len(axis), 21)).noting("Speed lines were cut at the surge line and re-gridded.")
    return grid


def blocks_of(grid: GridMap, unit: str) -> Array:
    """Flow, pressure ratio and efficiency, each with speeds down and the surge line in its first column."""
    return np.stack([line.values for line in grid.planes[0].lines], axis=1) / np.reshape(
        [flow_factor(unit), 1, 1], (3, 1, 1)
    )


def heading_lines(grid: GridMap, unit: str, design: tuple[float, float] | None) -> list[str]:
    """What a file's opening comments say. `design` is the design point's speed and beta, as the file counts them."""
    point = [f"Design point: speed {digits(design[0])} and beta {digits(design[1])}"] if design else []
    rpm = [f"100 % speed is {digits(grid.design_rpm)} rpm"] if grid.design_rpm else []
    return [f"Compressor map: {one_line(grid.name)}", *remarks(grid), f"Flow unit: {unit}", *rpm, *point]
