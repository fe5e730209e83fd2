"""A table of points in the course of being read: its columns, and the account of what was done with them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import polars as pl

from stagestack.arrays import Array, Mask
from stagestack.errors import InputError, suggest, warn
from stagestack.files import cells
from stagestack.files.cells import shown
from stagestack.files.headings import STATIC, find_columns
from stagestack.files.points.left_out import LeftOut, wild
from stagestack.files.points.state import ChartGas, State, reference_state
from stagestack.files.points.times import Times, check_order, read_times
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
    "barometer", "ambient_temperature", "firing_temperature",
    "surge", "lowest_flow", "remark", "stage", "reading", *ERRORS,
    "line", "beta", "r_line", "angle", "surge_flow", "surge_pressure_ratio", "extrapolated_by_fan_laws",
)  # fmt: skip
_POSITIVE = (*SPEEDS, *FLOWS, "exit_flow", "pressure_ratio", "temperature_ratio", *HEADS, *EFFICIENCIES)
_SENSORS = (*_POSITIVE[len(SPEEDS) :], *(f"{place}_{kind}" for place in PLACES for kind in ("pressure", "temperature")))
_LABELS = ("surge", "lowest_flow", "remark", "reading", "barometer", *ERRORS)
"""These may be empty in any row of a log."""
_MOST_LISTED = 12


class ColumnError(InputError):
    """A fault in one column, which a table may be able to do without."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


@dataclass(frozen=True)
class Chart:
    """What is known of a table besides its cells: from the options for maps, or from the machine that was tested."""

    design_rpm: float | None = None
    flow_unit: str | None = None
    head_unit: str | None = None
    polytropic: bool = False
    gas: ChartGas = field(default_factory=ChartGas)
    cooled: bool = False


class Sheet:
    """A table that has been found. Only the columns that are asked for are read."""

    def __init__(
        self,
        path: str | Path,
        options: TableOptions,
        settings: Mapping[str, Sequence[str]],
        most_rows: int,
        may_be_log: bool,
        chart: Chart,
    ) -> None:
        """`settings` holds further names, each with its headings, the first of which `options` may know it by."""
        self.options = options
        self.layout = _locate(path, options, settings, most_rows)
        self.lines = self.layout.lines
        self._units = dict.fromkeys(FLOWS, chart.flow_unit) | dict.fromkeys(HEADS, chart.head_unit)
        self.marks = decimal_marks(self.layout)
        self._aside = {"remark", "reading", "date", *filter(self._is_empty, self.layout.matches)}
        self._raw = RawTable(self.source, self.layout.row_word, self.lines, {})
        self.remarks = [caption.text for caption in self.layout.captions[:200]]
        self._lasting: list[str] = []
        self.times = self._times() if may_be_log and not self.has("stage") else None
        """Those of a log. Any other table has none."""
        if self.layout.ragged and (not self.times or len(self.layout.ragged) > len(self.lines)):
            raise InputError(self.layout.ragged[0].text)
        self._static = self._pass_over_static()
        self.begin()

    def begin(self) -> None:
        """Start the account afresh, and leave out the rows in which the machine does not run."""
        self.taken: dict[str, str] = {}
        """For each quantity, where it came from."""
        self.notes = list(self._lasting)
        self._used = set(self.times.columns if self.times else ())
        self.left_out = LeftOut(self.layout, self.times)
        self._idle = np.zeros(len(self.lines), dtype=bool)
        if self.times:
            speed = self.first(*SPEEDS)
            self.left_out.screen_log(self.times.seconds, self._read(speed).values if speed else None)
        elif flow := self.first(*FLOWS):
            rise = self.first("pressure_ratio", "pressure_rise", *HEADS)
            rising = self._read(rise).values > (rise == "pressure_ratio") if rise else False
            self.left_out.add((self._read(flow).values == 0) & ~np.asarray(rising), "zeros")
        self._idle = ~self.kept
        self.left_out.check_rows_remain()
        self.reference = self._reference()

    def do_without(self, names: Sequence[str], reason: str) -> None:
        """Set aside some columns that are not needed, and start again."""
        self._lasting.append(f"{' and '.join(map(self.quoted, names))}: left out as not needed ({reason}).")
        if not self.kept.any():
            warn(f"{self.source}: {reason}, so it was left out")
        self._aside |= set(names)
        self.begin()

    def _times(self) -> Times | None:
        layout, asked = self.layout, self.options.columns.get("time")
        read = {one.column for name, each in layout.matches.items() for one in each if name not in self._aside}
        columns = {index: column for index, column in layout.body.items() if index not in read}
        headings = {index: f"{layout.header.cells[index]} {layout.units.cell(index)}".strip() for index in columns}
        if asked:
            index = layout.matches["date"][0].column
            columns, headings[index] = {index: columns[index]} | columns, f"time: {asked}"
        times = None if asked == "" else read_times(columns, headings)
        if asked and not (times and index in times.columns):
            raise self.column_error("date", "holds no dates, such as 2024-05-31 14:30")
        return times

    def time(self) -> pl.Series | None:
        """The time of each row of a log."""
        if self.times is None:
            return None
        first, *others = (str(self.layout.header.cells[index]) for index in self.times.columns)
        check_order(self.times, self.source, first)
        self.taken["time"] = " and ".join(map(shown, (first, *others))) + " (turned into UTC)" * self.times.zoned
        return self.times.series()

    def _screen_column(self, name: str, column: Column) -> None:
        """Leave out the rows of a log that a column spoils. A column that is mostly empty has no gaps."""
        empty = np.isnan(column.values)
        if column.unread is not None:
            self.left_out.add(column.unread, "word", name)
        if 2 * empty[self.kept].sum() < self.kept.sum():
            self.left_out.add(empty, "gap", name)
        if name in _POSITIVE:
            self.left_out.add(wild(column.values), "impossible", name)
        if name in _SENSORS:
            self.left_out.screen_sensor(name, column.values)
        if not self.kept.any():
            raise self.column_error(name, f"holds no sound reading; that leaves out {self.left_out.in_words()}")

    @property
    def kept(self) -> Mask:
        return self.left_out.kept

    def _pass_over_static(self) -> str:
        """Set aside a total-to-static ratio or efficiency, unless the user named it. Gives the words for any such."""
        layout, passed = self.layout, []
        for index, heading in enumerate(map(str, layout.header.cells[:200])):
            if not STATIC.search(f"{heading} {layout.units.cell(index)}"):
                continue
            bare = re.sub(r"[\[(].*", "", STATIC.sub("", heading))
            for name in ("pressure_ratio", *EFFICIENCIES, "exit_pressure"):
                others = [one for one in layout.matches.get(name, ()) if one.column != index]
                if name in layout.matches and not others and name in self.options.columns:
                    warn(
                        f"{self.source}: {shown(heading)} is total to static, but is taken as total to total; pressure "
                        "ratio and efficiency are then too low, most of all towards choke"
                    )
                elif others:
                    layout.matches[name] = others
                elif layout.matches.pop(name, None) or find_columns([bare], [name]):
                    passed.append(f'{shown(heading)} was passed over, as it is total to static; --column "{name}='
                                  f'{heading}" takes it all the same.')  # fmt: skip
        return " ".join(passed)

    @property
    def source(self) -> str:
        return self.layout.source

    def _is_empty(self, name: str) -> bool:
        return bool(self.layout.cells(name).str.to_lowercase().is_in(list(cells.EMPTY)).all())

    def has(self, name: str) -> bool:
        """Whether there is such a column, with anything in it."""
        return name in self.layout.matches and name not in self._aside

    def first(self, *names: str) -> str | None:
        return next(filter(self.has, names), None)

    def heading(self, name: str) -> str:
        return self.layout.heading(name)

    def quoted(self, name: str) -> str:
        return shown(self.heading(name))

    def _read(self, name: str) -> Column:
        if name not in self._raw.columns:
            unit = self._units.get(name)
            try:
                column = read_column(self.layout, name, self.marks, unit=unit or "", of_log=bool(self.times))
            except InputError as error:
                raise ColumnError(str(error), name) from None
            self._raw.columns[name] = column
        return self._raw.columns[name]

    def raw(self, name: str) -> Column:
        """A column's numbers and unit as written, with NaN where the machine does not run. This is no use of it."""
        column = self._read(name)
        return replace(column, values=np.where(self._idle, np.nan, column.values)) if self._idle.any() else column

    def use(self, name: str) -> Column:
        """A column as written. In a log, the rows that it spoils are left out."""
        column, index = self.raw(name), self.layout.column(name).column
        if index not in self._used and name not in _LABELS:
            if self.times:
                self._screen_column(name, column)
            elif name not in SPEEDS and len(gaps := np.flatnonzero(np.isnan(column.values) & self.kept)):
                more = f" and {len(gaps) - 1} more" * (len(gaps) > 1)
                self.notes.append(f"{self.quoted(name)} has no value on {self.layout.place(gaps[0])}{more}.")
        self._used.add(index)
        return replace(column, values=np.where(self.kept, column.values, np.nan)) if self.times else column

    def use_text(self, name: str) -> list[str]:
        self._used.add(self.layout.matches[name][0].column)
        return self.layout.cells(name).to_list()

    def take_words(self, name: str, meanings: Mapping[str, float]) -> Array:
        """What the words in a column stand for, and NaN elsewhere. Among its numbers they then count as zeros."""
        texts = self.layout.body[at := self.layout.column(name).column]
        found = texts.str.to_lowercase().replace_strict(meanings, default=None, return_dtype=pl.Float64)
        layout = replace(self.layout, body={at: texts.set(found.is_not_null(), "")})
        column = read_column(layout, name, self.marks, of_log=bool(self.times))
        self._raw.columns[name] = replace(column, values=np.where(found.is_null(), column.values, 0.0))
        return found.to_numpy()

    def values(self, name: str, like: str | None = None, beside: Array | None = None) -> Array:
        """A column in this project's unit for its name, or for the name that it is `like`; `beside` is PR."""
        return self._converted(name, self.use(name), like, beside)

    def peek(self, name: str, like: str | None = None, beside: Array | None = None) -> Array:
        """`values`, without counting the column as used."""
        return self._converted(name, self.raw(name), like, beside)

    def _converted(self, name: str, column: Column, like: str | None, beside: Array | None) -> Array:
        table = replace(self._raw, columns={like or name: column})
        if beside is not None:
            table.columns["pressure_ratio"] = Column("", "", beside)
        try:
            return column_values(table, like or name)
        except InputError as error:
            remedy = f'; to give another unit, use --column "{name}={column.heading} [UNIT]", with [-] for none'
            raise ColumnError(f"{error}{remedy * ('is not a unit' in str(error))}", name) from None

    def error(self, name: str, row: int, reason: str) -> InputError:
        """An error about one cell."""
        return ColumnError(f"{self.source}: {self.layout.place(row)}, column {self.quoted(name)}: {reason}", name)

    def column_error(self, name: str, reason: str) -> InputError:
        place = f"{self.layout.row_word} {self.layout.header.line}"
        return ColumnError(f"{self.source}: {place}, column {self.quoted(name)}: {reason}", name)

    @contextmanager
    def blaming(self, name: str) -> Iterator[None]:
        """Lay any `InputError` in a block, such as one about a unit, to a column."""
        try:
            yield
        except InputError as error:
            raise self.column_error(name, str(error)) from None

    def refuse(self, name: str, wrong: Mask, reason: str, cause: str = "impossible") -> None:
        """Raise for the first faulty cell of a column; the reason follows its value.

        A log only loses those rows, unless nearly all are faulty, as a wrong unit makes them.
        """
        wrong = wrong & self.kept
        if self.times and wrong.sum() < 0.9 * self.kept.sum():
            self.left_out.add(wrong, cause, name)
        elif wrong.any():
            row = int(wrong.argmax())
            raise self.error(name, row, f"{self.raw(name).values[row]:g} {reason}")

    def compare(self, quantity: str, values: Array, other: str, others: Array, tolerance: float) -> None:
        """Warn if what was taken for a quantity is not, within a share, what some `other` columns make it."""
        with np.errstate(all="ignore"):
            apart = np.abs(others / values - 1)
        rows = np.flatnonzero(np.isfinite(apart) & self.kept)
        if len(rows) and (np.median if self.times else np.max)(apart[rows]) > tolerance:
            row = rows[np.argsort(apart[rows])[len(rows) // 2 if self.times else -1]]
            warn(
                f"{self.source}: {self.taken[quantity]} was taken for {quantity}, but disagrees with {other}, by "
                f"{100 * apart[row]:.2g} % on {self.layout.place(row)}; check which is right, and choose it with "
                "--column"
            )

    def lacks(self, words: str) -> NoTableError:
        header = self.layout.header
        return NoTableError(
            f"{self.source}: has no column for {words}; {self.layout.row_word} {header.line} has {listed(header)}. "
            f"--column NAME=HEADING names one.{self.layout.hint}{' ' * bool(self._static)}{self._static}"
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
            raise InputError(f"{self.source}: {self.layout.place(0)}: {error}") from None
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
        # The bundled test points have this mark of ours. Only a calibration needs it, so nothing is lost without it.
        unused = [heading for heading, _ in self.unused() if heading != "lowest_flow"]
        more = f" and {len(unused) - _MOST_LISTED} more" * (len(unused) > _MOST_LISTED)
        left_out = [f"Left out: {', '.join(map(shown, unused[:_MOST_LISTED]))}{more}."] * bool(unused)
        if counts := self.left_out.counts():
            left_out.append(f"Left out {self.left_out.in_words()}.")
            if sum(number for cause, number in counts.items() if cause not in ("stopped", "starting")) > max(count, 9):
                warn(f"{self.source}: most readings are faulty. {left_out[-1]}")
        notes = [*self.notes, *filter(None, [self._static])]
        return [f"Read {count} point{'s' * (count != 1)} from {self.source}: {taken}.", *notes, *left_out]


def _locate(path: str | Path, options: TableOptions, settings: Mapping[str, Sequence[str]], most_rows: int) -> Layout:
    known = {name: name for name in NAMES} | {"time": "date"}
    known |= {labels[0]: name for name, labels in settings.items()}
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
    layout = find_table(path, [], NAMES, named=named, most_rows=most_rows, sheet=options.sheet, may_be_ragged=True)
    for name, heading in asked.items():
        if heading and name not in layout.matches:
            raise InputError(
                f"{layout.source}: has no heading {shown(heading)}; {layout.row_word} {layout.header.line} has "
                f"{listed(layout.header)}"
            )
    return layout
