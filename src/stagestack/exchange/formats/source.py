"""What the readers and writers of map formats share."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array, Mask, Values
from stagestack.errors import InputError, warn
from stagestack.exchange.grid import MapPoint, Plane, SpeedLine, opens_with_line
from stagestack.exchange.grid_map import GridMap
from stagestack.files.cells import PLAIN_NUMBER, Cell, Row, is_workbook, shown, to_number
from stagestack.files.points import state
from stagestack.files.points.speeds import HIGHEST_FRACTION, HIGHEST_PERCENT
from stagestack.files.points.strays import Suspect, warn_of_strays
from stagestack.files.table_options import TableOptions
from stagestack.files.text import decode, read_bytes

MAX_POINTS = 250_000
LARGEST = 1e12
NO_SURGE_LINE = "There is no surge line: the end of each speed line is taken as surge."


def flow_factor(unit: str) -> float:
    """Kilograms a second in one `unit`. A volume flow is taken as air at the standard inlet."""
    return float(state.flow_factor(unit))


@dataclass(frozen=True)
class ReadOptions:
    """What the user adds to a file; see `read_map`."""

    flow_unit: str | None = None
    design_rpm: float | None = None
    efficiency_file: str | Path | None = None
    surge_file: str | Path | None = None
    head_unit: str | None = None
    polytropic: bool = False
    table: TableOptions = field(default_factory=TableOptions)
    gas: state.ChartGas = field(default_factory=state.ChartGas)
    design_values: Sequence[float | str] | None = None


@dataclass
class Source:
    """A file being read, and the notes that reading it has given rise to."""

    path: Path
    text: str
    options: ReadOptions = field(default_factory=ReadOptions)
    notes: list[str] = field(default_factory=list)
    companions: list[Path] = field(default_factory=list)
    """Other files that were read with it."""
    flow_scale: float = 1.0
    """What `flow_factor` settled on."""
    sheets: dict[str, list[Row]] = field(default_factory=dict)
    """Of a workbook, which has no text."""
    suction: state.State | None = None
    """If the file gives one apart from its `reference`."""
    flow_unit: str = ""
    polytropic: bool = False
    """Whether the file itself says so of its head or efficiency."""

    @classmethod
    def beside_map(cls, path: str | Path) -> "Source":
        """A further file, of curves or a table. A workbook has no text, and is left to the reader of tables."""
        data = read_bytes(path)
        return cls(Path(path), "" if is_workbook(data) else decode(data, path))

    @cached_property
    def reference(self) -> state.State:
        """The inlet state that the file's flows, rpm and head belong to."""
        rows = (" ".join(map(str, row.cells[:20])) for rows in self.sheets.values() for row in rows[:20])
        return state.reference_state(self.path, self.options.table, [*self.text[:4000].split("\n"), *rows], self.notes)

    def place(self, numbers: Array, index: int, start: int) -> str:
        """The file and line on which one of a run of numbers stands: beside its neighbour, or else from `start` on."""
        index %= len(numbers)
        value, neighbours, found = numbers[index], numbers[max(index - 1, 0) : index + 2], []
        previous = np.nan
        for line, text in self.numbered_lines():
            for word in PLAIN_NUMBER.findall(text):
                if (number := float(word)) == value:
                    found.append((previous not in neighbours, line < start, line))
                elif previous == value and number in neighbours:
                    found[-1] = (False, *found[-1][1:])
                previous = number
        return self.where(min(found)[2] if found else start)

    def where(self, line: int) -> str:
        """The file and a line of it. A file that is no text has only line 0."""
        return f"{self.path}: line {line}" if line else str(self.path)

    def error(self, line: int, reason: str) -> InputError:
        return InputError(f"{self.where(line)}: {reason}")

    def too_large(self, line: int) -> InputError:
        return self.error(line, f"the map has more than the limit of {MAX_POINTS:,} points")

    @property
    def start(self) -> str:
        """As much of the text as tells its format."""
        return self.text[:200_000]

    @property
    def last_line(self) -> int:
        return self.text.rstrip().count("\n") + bool(self.text or self.sheets)

    def numbered_lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are not blank, stripped."""
        lines = (found[0].strip() for found in re.finditer(r"(?m)^.*", self.text))
        return ((number, line) for number, line in enumerate(lines, 1) if line)

    def number(self, word: str, line: int) -> float:
        """A number, which may have a decimal comma or a Fortran exponent."""
        plain = word.replace(",", ".").lower().replace("d", "e").replace("\N{MINUS SIGN}", "-")
        if not PLAIN_NUMBER.fullmatch(plain):
            raise self.error(line, f"{shown(word)} is not a number")
        if not abs(float(plain)) < LARGEST:
            raise self.error(line, f"{shown(word)} is too large")
        return float(plain)

    def cell_number(self, cell: Cell, line: int, marks: set[str], *, large: bool = False) -> float:
        """The number in a cell, less any percent sign. `marks` and `large` are as in `to_number`."""
        try:
            number = to_number(cell.removesuffix("%").strip() if isinstance(cell, str) else cell, marks, large=large)
        except InputError as error:
            raise self.error(line, str(error)) from None
        if not abs(number) < LARGEST:
            raise self.error(line, "a number is too large")
        return number

    def flow_factor(self, usual: str, declared: str | None = None) -> float:
        """The corrected flow in one of the file's units of flow: the user's, else the file's, else the usual one."""
        unit, reference = self.options.flow_unit or declared or usual, self.reference
        if self.options.flow_unit or declared:
            self.notes.append(f"Flow was read as {one_line(unit)}.")
        else:
            self.notes.append(f"The file gives no flow unit: {usual} is assumed (--flow-unit overrides this).")
        try:
            self.flow_scale, self.flow_unit = float(state.flow_factor(unit, reference, self.options.gas)), unit
        except InputError as error:
            if self.options.flow_unit:
                raise
            raise self.error(self.text.count("\n", 0, max(self.text.find(unit), 0)) + 1, str(error)) from None
        return self.flow_scale

    def speed_scale(
        self, highest: float, *, in_rpm: bool = False, design: float | None = None
    ) -> tuple[float, float | None]:
        """Percent in one of the file's units of speed, and the design rpm if known. Size tells the unit."""
        rpm = self.options.design_rpm
        if highest <= 0 or (not in_rpm and highest <= HIGHEST_PERCENT):
            return 100.0 if highest <= HIGHEST_FRACTION else 1.0, rpm
        correction = float(self.reference.speed_factor)
        if rpm is None:
            rpm = correction * (design if design and design > highest / 3 else highest)
            self.notes.append(f"Speeds are in rpm: {rpm:g} rpm is taken as 100 % (--design-rpm overrides this).")
        return 100 * correction / rpm, rpm


class RawLine(NamedTuple):
    """A speed line in the file's own units and order, and the line of the file on which it starts."""

    at: int
    angle: float
    speed: float
    line: Sequence[float] | Array
    flow: Sequence[float] | Array
    pressure_ratio: Sequence[float] | Array
    efficiency: Sequence[float] | Array
    torque: Array | None = None
    """As a `SpeedLine` holds it."""


def check_values(source: Source, at: int, flow: Array, pressure_ratio: Array, what: str) -> None:
    """Refuse flows and pressure ratios that no compressor has."""
    for name, values, least in (("flow", flow, 0), ("pressure ratio", pressure_ratio, 1e-9)):
        wrong = ~((values >= least) & (values < LARGEST))
        if wrong.any():
            raise source.error(at, f"{what} has a {name} of {values[wrong][0]:g}, which is not possible")


def surge_table(source: Source, at: int, values: Array) -> Array:
    """A checked surge table, from low speed to high."""
    check_values(source, at, values[0], values[1], "the surge line")
    if not values.size or (np.abs(np.diff(values)) <= 1e-9 * values.max(axis=1, keepdims=True)).all():
        raise source.error(at, "the surge line needs two different points")
    return values if values[:, 0].prod() <= values[:, -1].prod() else values[:, ::-1]


def with_surge_table(source: Source, at: int, grid: GridMap, values: Array) -> GridMap:
    """A map of one vane angle with a checked surge table."""
    return replace(grid, planes=(replace(grid.planes[0], surge_table=surge_table(source, at, values)),))


def is_padding(speed: Values, flow: Array, pressure_ratio: Array) -> Mask:
    """Points with no flow and no pressure rise, which only fill out a shorter line. A locked rotor does have one."""
    return (np.nan_to_num(flow) == 0) & ~(pressure_ratio > 1) & ((speed != 0) | (pressure_ratio != 1))


def _unpadded(source: Source, raw: RawLine) -> RawLine | None:
    padding = is_padding(raw.speed, np.asarray(raw.flow), np.asarray(raw.pressure_ratio))
    if not padding.any():
        return raw
    count = f"{padding.sum()} point{'s' * bool(padding.sum() > 1)}"
    source.notes.append(f"Left out at speed {raw.speed:g}: {count} with no flow and no pressure rise.")
    kept = (None if values is None else np.asarray(values)[~padding] for values in raw[3:])
    return None if padding.all() else RawLine(*raw[:3], *kept)  # type: ignore[arg-type]


def warn_if_turned_back(speed: str, points: Array, place: Callable[[int], str]) -> None:
    """From a line's flows and heights in the file's order: warn of an end point that doubles back, off the line."""
    for end, (flow, height) in ((-1, points[:2]), (0, points[:2, ::-1])) if points.shape[1] > 3 else ():
        way, size = np.sign(flow[-2] - flow[0]), np.abs(flow).max()
        steady = (way * np.diff(flow[:-1]) > -0.005 * size).all()
        spans = np.array([[max(np.ptp(flow[:-1]), 0.1 * size)], [np.ptp(height[:-1])]])
        if not steady or way * (flow[-2] - flow[-1]) <= max(0.02 * size, 0.1 * spans[0, 0]) or not spans[1] > 0:
            continue
        steps = np.linspace(0, len(flow) - 2, 200)
        gaps = np.array([np.interp(steps, np.arange(len(own)), own) - own[-1] for own in (flow, height)]) / spans
        # A point that was added later may lie on the line, or carry it on beyond its start.
        carries_on = way * (flow[0] - flow[-1]) > 0 and way * gaps[1, 0] < 0.3
        if np.hypot(*gaps).min() > 0.15 and not carries_on:
            warn(
                f"{place(end)}: the {'last' if end else 'first'} point of the line at {speed} turns it back, from a "
                f"flow of {flow[-2]:.6g} to {flow[-1]:.6g}; check that point"
            )
            return


def _checked(source: Source, raw: RawLine, speed_scale: float, flow_scale: float) -> SpeedLine:
    what = f"the line for speed {raw.speed:g}"
    line, flow, pressure_ratio, efficiency = (np.asarray(values, dtype=float) for values in raw[3:7])
    if len(line) < 2:
        raise source.error(raw.at, f"{what} needs at least two points")
    if not 0 <= raw.speed < LARGEST:
        raise source.error(raw.at, f"a speed of {raw.speed:g} is not possible")
    if not (np.abs(line) < LARGEST).all() or (np.abs(efficiency) >= LARGEST).any():
        raise source.error(raw.at, f"{what} holds a number that is too large")
    steps = np.diff(line)
    if not ((steps > 1e-8).all() or (steps < -1e-8).all()):
        raise source.error(raw.at, f"{what} has beta or R values that repeat or are out of order")
    check_values(source, raw.at, flow, pressure_ratio, what)
    speed = round(raw.speed * speed_scale, 10)
    checked = SpeedLine(speed, line, flow * flow_scale, pressure_ratio, efficiency, raw.torque)
    return checked if steps[0] > 0 else checked.reversed()


def _suspect(source: Source, raw: RawLine) -> Suspect:
    values = np.array(raw[4:7], dtype=float)
    values = (
        values if raw.torque is None or np.isnan(raw.torque).all() else values[:, values[1] >= min(values[1].max(), 1)]
    )
    return Suspect(f"speed {raw.speed:g}", values, values, True, lambda row, at: source.place(values[row], at, raw.at))


def _same_lines(first: Plane, second: Plane) -> bool:
    return len(first.lines) == len(second.lines) and all(
        one.speed == other.speed
        and np.array_equal(one.line, other.line)
        and np.array_equal(one.values, other.values, equal_nan=True)
        for one, other in zip(first.lines, second.lines, strict=True)
    )


def build_map(
    source: Source,
    raws: Sequence[RawLine],
    flow_scale: float,
    *,
    name: str = "",
    in_rpm: bool = False,
    design: MapPoint | None = None,
    stall_line: float | None = None,
    vetted: bool = False,
    in_percent: bool = False,
) -> GridMap:
    """A checked map in this project's units and order. The values tell which end of the lines is the surge side.

    Stray readings are warned of, unless the lines are `vetted` already.
    """
    if sum(len(raw.line) for raw in raws) > MAX_POINTS:
        raise source.too_large(raws[-1].at)
    at, raws = raws[0].at, [kept for raw in raws if (kept := _unpadded(source, raw))]
    if not raws:
        raise source.error(at, "no point has any flow")
    highest = max(raw.speed for raw in raws)
    speed_scale, design_rpm = 1.0, None
    if not in_percent:
        speed_scale, design_rpm = source.speed_scale(highest, in_rpm=in_rpm, design=design.speed if design else None)
    ordered = sorted(raws, key=lambda raw: (raw.angle, raw.speed))
    lines = [_checked(source, raw, speed_scale, flow_scale) for raw in ordered]
    for (raw, line), (next_raw, next_line) in pairwise(zip(ordered, lines, strict=True)):
        if raw.angle == next_raw.angle and next_line.speed - line.speed < 1e-6:
            raise source.error(next_raw.at, f"speed {raw.speed:g} is given twice")
        if min(line.line[-1], next_line.line[-1]) <= max(line.line[0], next_line.line[0]):
            raise source.error(next_raw.at, f"speeds {raw.speed:g} and {next_raw.speed:g} share no range of beta or R")
    if not vetted:
        suspects = [_suspect(source, raw) for raw in ordered]
        warn_of_strays(suspects)
        for one in suspects:
            warn_if_turned_back(one.speed, one.values, partial(one.place, 0))
    rising = opens_with_line(lines)
    groups: dict[float, list[SpeedLine]] = {}
    for raw, line in zip(ordered, lines, strict=True):
        groups.setdefault(raw.angle, []).append(line if rising else line.reversed())
    planes = [Plane(angle, tuple(group)) for angle, group in groups.items()]
    if all(_same_lines(plane, planes[0]) for plane in planes[1:]):
        planes = planes[:1]
    if stall_line is not None and not all(line.line[0] <= stall_line <= line.line[-1] for line in lines):
        source.notes.append(f"Not every speed line reaches the stall line, {stall_line:g}; their ends are used.")
    grid = GridMap(name or source.path.stem, tuple(planes), "r" if rising else "beta", stall_line, None, design_rpm)
    return with_design(grid, design and design._replace(speed=round(design.speed * speed_scale, 10)))


def with_design(grid: GridMap, design: MapPoint | None) -> GridMap:
    """The map with a design point, if that lies on it."""
    plane = grid.planes[0]
    if design is None or not plane.speeds[0] <= design.speed <= plane.speeds[-1]:
        return grid
    axis = min(plane.lines, key=lambda line: abs(line.speed - design.speed)).line
    angle = float(np.clip(design.angle, grid.angles[0], grid.angles[-1]))
    return replace(grid, design=design._replace(angle=angle)) if axis.min() <= design.line <= axis.max() else grid


def digits(value: float) -> str:
    """A number to nine figures, with no exponent. What is left of 0 by rounding is 0."""
    return np.format_float_positional(value if abs(value) > 1e-12 else 0.0, precision=9, fractional=False, trim="0")


def one_line(text: str) -> str:
    """Users' text as one short line that cannot end, open or continue a comment."""
    plain = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())[:120]
    return plain.replace("*/", "* /").replace("/*", "/ *").rstrip("\\ ")


def remarks(grid: GridMap) -> list[str]:
    """What every file that has room for it says of its map."""
    said = [f"Flow and speed are corrected to {state.STANDARD}."]
    if grid.own_speeds:
        said.append("Lines outside {:.6g} to {:.6g} % speed are extrapolated by the fan laws.".format(*grid.own_speeds))
    return said


class Written(NamedTuple):
    """The text of each file to write, and the map as they hold it."""

    texts: dict[Path, str]
    grid: GridMap


Writer = Callable[[GridMap, Path, str, int | None], Written]
"""Takes the map, the path, the flow unit and the number of lines asked for."""


class Format(NamedTuple):
    """A map format."""

    name: str
    title: str
    flow_unit: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source], GridMap]
    write: Writer | None = None
    takes: tuple[str, ...] = ()
    """Those of `FORMAT_OPTIONS` that mean something for it."""


FORMAT_OPTIONS = {
    "efficiency_file": "--efficiency-curves",
    "head_unit": "--head-unit",
    "polytropic": "--polytropic",
    "columns": "--column",
}
