"""A table of points in the course of being read: its columns, and the account of what was done with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from stagestack.arrays import Array, Mask
from stagestack.errors import InputError, suggest
from stagestack.files import cells
from stagestack.files.cells import shown
from stagestack.files.points.state import ChartGas, State, reference_state
from stagestack.files.table_layout import Layout, NoTableError, find_table, listed
from stagestack.files.table_options import TableOptions
from stagestack.files.user_tables import Column, RawTable, column_values, decimal_marks, read_column

# Headings for one quantity. If the user names one of a group, the others are not looked for.
SPEEDS = ("corrected_speed", "speed", "rpm", "tip_speed")
FLOWS = ("corrected_flow", "flow", "mass_flow", "volume_flow")
HEADS = ("polytropic_head", "isentropic_head", "head")
EFFICIENCIES = ("efficiency", "polytropic_efficiency")
VALUES = ("flow", "pressure_ratio", "efficiency")
ERRORS = ("flow_error", "pressure_ratio_error", "efficiency_error")
PLACES = ("inlet", "exit", "station_25", "station_3", "station_0")
NAMES = (
    *SPEEDS, "nominal_speed", *FLOWS, "exit_flow", "pressure_ratio", "pressure_rise", *HEADS, *EFFICIENCIES,
    "temperature_ratio", "temperature_rise",
    *(f"{place}_{kind}" for place in (*PLACES, "reference") for kind in ("pressure", "temperature")),
    "barometer", "ambient_temperature", "surge", "lowest_flow", "remark", "stage", "reading", *ERRORS,
    "line", "beta", "r_line", "angle", "surge_flow", "surge_pressure_ratio", "extrapolated_by_fan_laws",
)  # fmt: skip
_MOST_LISTED = 12


@dataclass(frozen=True)
class Chart:
    """What is known of a table besides its cells: from the options for maps, or from the machine that was tested."""

    design_rpm: float | None = None
    flow_unit: str | None = None
    head_unit: str | None = None
    polytropic: bool = False
    gas: ChartGas = field(default_factory=ChartGas)


class Sheet:
    """A table that has been found. Only the columns that are asked for are read."""

    def __init__(
        self, path: str | Path, options: TableOptions, settings: Mapping[str, Sequence[str]], most_rows: int
    ) -> None:
        """`settings` holds further names, each with its headings, the first of which `options` may know it by."""
        self.options = options
        self.layout = _locate(path, options, settings, most_rows)
        self.lines = [row.line for row in self.layout.body]
        self.taken: dict[str, str] = {}
        """For each quantity, where it came from."""
        self.notes: list[str] = []
        self.marks = decimal_marks(self.layout)
        self._used: set[int] = set()
        self._aside = {"remark", "reading", *(name for name in self.layout.matches if not self._holds_numbers(name))}
        self._raw = RawTable(self.source, self.layout.row_word, self.lines, {})
        self.remarks = [caption.text for caption in self.layout.captions[:200]]
        self.reference = self._reference()

    @property
    def source(self) -> str:
        return self.layout.source

    def _holds_numbers(self, name: str) -> bool:
        return not all(map(cells.is_empty, self.layout.cells(name)))

    def has(self, name: str) -> bool:
        """Whether there is such a column, with anything in it."""
        return name in self.layout.matches and name not in self._aside

    def first(self, *names: str) -> str | None:
        return next(filter(self.has, names), None)

    def heading(self, name: str) -> str:
        return self.layout.heading(name)

    def quoted(self, name: str) -> str:
        return shown(self.heading(name))

    def raw(self, name: str, unit: str | None = None) -> Column:
        """A column's numbers and unit as written. Looking at it does not count as using it."""
        if name not in self._raw.columns:
            self._raw.columns[name] = read_column(self.layout, name, self.marks, unit=unit or "")
        return self._raw.columns[name]

    def use(self, name: str, unit: str | None = None) -> Column:
        """A column as written. `unit` is the one that an option gives it."""
        self._used.add(self.layout.column(name).column)
        return self.raw(name, unit)

    def use_text(self, name: str) -> list[str]:
        self._used.add(self.layout.matches[name][0].column)
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self.layout.cells(name)]

    def take_words(self, name: str, meanings: Mapping[str, float]) -> Array:
        """What the words in a column stand for, and NaN elsewhere. Among its numbers they then count as empty cells."""
        at = self.layout.column(name).column
        found = np.array([meanings.get(str(cell).lower(), np.nan) for cell in self.layout.cells(name)])
        body = [
            row if np.isnan(meaning) else row._replace(cells=[*row.cells[:at], "", *row.cells[at + 1 :]])
            for row, meaning in zip(self.layout.body, found, strict=True)
        ]
        self._raw.columns[name] = read_column(replace(self.layout, body=body), name, self.marks)
        return found

    def values(self, name: str, like: str | None = None, beside: Array | None = None) -> Array:
        """A column in this project's unit for its name, or for the name that it is `like`; `beside` is PR."""
        self.use(name)
        return self.peek(name, like, beside)

    def peek(self, name: str, like: str | None = None, beside: Array | None = None) -> Array:
        """`values`, without counting the column as used."""
        table = replace(self._raw, columns={like or name: self.raw(name)})
        if beside is not None:
            table.columns["pressure_ratio"] = Column("", "", beside)
        return column_values(table, like or name)

    def error(self, name: str, row: int, reason: str) -> InputError:
        """An error about one cell."""
        return InputError(f"{self.source}: {self.place(row)}, column {self.quoted(name)}: {reason}")

    def column_error(self, name: str, reason: object) -> InputError:
        place = f"{self.layout.row_word} {self.layout.header.line}"
        return InputError(f"{self.source}: {place}, column {self.quoted(name)}: {reason}")

    def place(self, row: int) -> str:
        return f"{self.layout.row_word} {self.lines[row]}"

    def refuse(self, name: str, wrong: Mask, reason: str) -> None:
        """Raise for the first faulty cell of a column. The reason follows its value."""
        for row in np.flatnonzero(wrong)[:1]:
            raise self.error(name, int(row), f"{self.raw(name).values[row]:g} {reason}")

    def lacks(self, words: str) -> NoTableError:
        header = self.layout.header
        return NoTableError(
            f"{self.source}: has no column for {words}; {self.layout.row_word} {header.line} has {listed(header)}. "
            f"--column NAME=HEADING names one.{self.layout.hint}"
        )

    def take(self, quantity: str, name: str, unit: str = "") -> None:
        """Record that a column is taken for a quantity."""
        self.taken[quantity] = self.quoted(name) + f" ({unit})" * bool(unit)

    def _reference(self) -> State:
        given = {}
        for name in ("reference_temperature", "reference_pressure"):
            if self.has(name) and getattr(self.options, name) is None:
                values = self.values(name)
                stated = values[~np.isnan(values)]
                self.refuse(name, np.abs(values - stated[0]) > 0, "is not as in the first row; a file has one")
                given[name] = float(stated[0])
        try:
            options = replace(self.options, **given)  # type: ignore[arg-type]
        except InputError as error:
            raise InputError(f"{self.source}: {self.place(0)}: {error}") from None
        return reference_state(self.source, options, self.remarks, self.notes)

    def unused(self) -> list[tuple[str, str]]:
        """The headings that nothing was taken from, each with the cell below it in any row of units."""
        header, units = self.layout.header, self.layout.units
        return [
            (str(one), str(units.cell(n))) for n, one in enumerate(header.cells) if n not in self._used and one != ""
        ]

    def account(self, count: int) -> list[str]:
        """What was read, in a few lines."""
        taken = ", ".join(f"{name} from {origin}" for name, origin in self.taken.items())
        unused = [heading for heading, _ in self.unused()]
        more = f" and {len(unused) - _MOST_LISTED} more" * (len(unused) > _MOST_LISTED)
        left_out = [f"Left out: {', '.join(map(shown, unused[:_MOST_LISTED]))}{more}."] * bool(unused)
        return [f"Read {count} point{'s' * (count != 1)} from {self.source}: {taken}.", *self.notes, *left_out]


def _locate(path: str | Path, options: TableOptions, settings: Mapping[str, Sequence[str]], most_rows: int) -> Layout:
    known = {name: name for name in NAMES} | {labels[0]: name for name, labels in settings.items()}
    asked = {}
    for name, heading in options.columns.items():
        if (key := known.get(name) or known.get(name.lower().replace("-", "_").replace(" ", "_"))) is None:
            raise InputError(f"--column {name}={heading}: there is no such quantity; {suggest(name, known)}")
        asked[key] = heading
    named: dict[str, Sequence[str]] = dict(settings)
    for group in (SPEEDS, FLOWS, EFFICIENCIES, ("pressure_ratio", *HEADS)):
        if any(asked.get(name) for name in group):
            named |= dict.fromkeys(group, ())
    named |= {name: [heading] * bool(heading) for name, heading in asked.items()}
    layout = find_table(path, [], NAMES, named=named, most_rows=most_rows)
    for name, heading in asked.items():
        if heading and name not in layout.matches:
            raise InputError(
                f"{layout.source}: has no heading {shown(heading)}; {layout.row_word} {layout.header.line} has "
                f"{listed(layout.header)}"
            )
    return layout


def share_options(options: TableOptions | None, *paths: str | Path) -> list[TableOptions | None]:
    """The options for each of several files that one command reads: a named heading goes with those that have it."""
    if options is None or not options.columns or len(paths) < 2:
        return [options] * len(paths)

    def holds(path: str | Path, heading: str) -> bool:
        try:
            return bool(heading and find_table(path, ["named"], named={"named": [heading]}))
        except InputError:
            return False

    homes = {heading: [holds(path, heading) for path in paths] for heading in options.columns.values()}
    return [
        replace(options, columns={n: h for n, h in options.columns.items() if homes[h][index] or not any(homes[h])})
        for index in range(len(paths))
    ]
