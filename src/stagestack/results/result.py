"""What an analysis returns."""

from collections.abc import ItemsView, Iterator, KeysView, Mapping, ValuesView
from dataclasses import dataclass, field
from html import escape
from typing import Any

import polars as pl

from stagestack.errors import InputError, suggest, warnings_so_far
from stagestack.machine.provenance import MODEL_VERSION
from stagestack.machine.spec import Machine
from stagestack.machine.summary import html_block, html_facts, listed, shortened
from stagestack.physics.efficiency import meaningful
from stagestack.results.text import formatted
from stagestack.slips import find_slips

UNSET: Any = None
NO_MACHINE: Any = None
"""The `machine` of a trend against a map, which alone has none."""
_MARGINS = [f"surge_margin_constant_speed{end}" for end in ("", "_low", "_high")]
_SHOWN = ("spool", "speed", "flow", "pressure_ratio", "efficiency", *_MARGINS, "status", "evidence")
_MOST_ROWS = 16


@dataclass(frozen=True)
class Result:
    """Named Polars tables, with the machine and the options that made them. `result["limits"]` is one table.

    It iterates as a dict of its tables does. For pandas, install `pandas` and `pyarrow` and call a table's
    `to_pandas()`.
    """

    kind: str
    """Which analysis made it, such as "map"."""
    machine: Machine
    tables: Mapping[str, pl.DataFrame] = field(repr=False)
    options: Mapping[str, Any] = field(default_factory=dict)
    """The keyword arguments that repeat the run, as plain JSON values."""
    warnings: tuple[str, ...] = UNSET
    """Why the answer may be wrong, and what to check: about the machine, its files and the run. Empty if sound."""
    model_version: int = MODEL_VERSION
    """Of the stage models that made it. It differs from today's only in a result that another release stored."""

    def __post_init__(self) -> None:
        if self.warnings is UNSET:
            own = (*self.machine.reading_warnings, *find_slips(self.machine)) if self.has_machine else ()
            found = (*own, *warnings_so_far())
            object.__setattr__(self, "warnings", tuple(dict.fromkeys(found)))

    @property
    def has_machine(self) -> bool:
        """False only for a trend against a map."""
        return self.machine is not NO_MACHINE

    @property
    def name(self) -> str:
        """That of its machine, or of the map that it was made against."""
        return self.machine.name if self.has_machine else self["summary"]["name"][0]

    @property
    def title(self) -> str:
        """Its name, with what sets the surge line."""
        return f"{self.name} (surge by {self.machine.surge_criterion if self.has_machine else 'the map'})"

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self.tables:
            raise InputError(f"there is no table '{name}'; {suggest(name, self.tables)}")
        return self.tables[name]

    def __contains__(self, name: object) -> bool:
        return name in self.tables

    def __iter__(self) -> Iterator[str]:
        return iter(self.tables)

    def __len__(self) -> int:
        return len(self.tables)

    def keys(self) -> KeysView[str]:
        """The names of its tables."""
        return self.tables.keys()

    def values(self) -> ValuesView[pl.DataFrame]:
        """Its tables."""
        return self.tables.values()

    def items(self) -> ItemsView[str, pl.DataFrame]:
        """Each name with its table."""
        return self.tables.items()

    def _repr_html_(self) -> str:
        return _html(self)

    def __repr__(self) -> str:
        warned = "; see its warnings" * bool(self.warnings)
        return f"<{self.kind} result for {self.name!r}: {', '.join(self.tables)}{warned}>"


def frame(columns: Mapping[str, Any]) -> pl.DataFrame:
    """A table from arrays, in which NaN becomes null."""
    return pl.DataFrame(dict(columns)).fill_nan(None)


def with_meaningful_efficiency(table: pl.DataFrame) -> pl.DataFrame:
    """A table whose `efficiency` is empty where no work is taken, or its `pressure_ratio` shows no rise."""
    efficiency = meaningful(table["efficiency"].to_numpy(), table["pressure_ratio"].to_numpy())
    return table.with_columns(pl.Series("efficiency", efficiency, nan_to_null=True))


def _html(result: Result) -> str:
    """For a notebook: its warnings, its working line or points if it has them, and what tables it holds."""
    parts = [f"<p>Warning: {escape(shortened(warning, 600))}</p>" for warning in result.warnings]
    main = {"map": "working_line", "points": "points"}.get(result.kind, "")
    if main in result:
        table = result[main]
        shown = table.select(name for name in _SHOWN if name in table.columns and table[name].count()).head(_MOST_ROWS)
        more = f", the first {_MOST_ROWS} rows" if table.height > _MOST_ROWS else ""
        parts.append(f"<p>{main}{more}:</p>{_html_table(shown)}")
    contents = {
        shortened(name): f"{table.height:,} by {table.width}: {listed(table.columns, 4)}"
        for name, table in result.tables.items()
    }
    title = f"{result.kind} result for {result.title}"
    return html_block(shortened(title, 260), *parts, "<p>Tables, rows by columns:</p>", html_facts(contents))


def _html_table(table: pl.DataFrame) -> str:
    columns = formatted(table)
    head = "".join(f"<th>{escape(f'{name} ({unit})' if unit else name)}</th>" for name, unit, _ in columns)
    rows = zip(*(cells for _, _, cells in columns), strict=True)
    body = "".join("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
