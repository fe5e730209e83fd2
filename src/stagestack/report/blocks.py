"""What a report is made of. All text here is plain: each writer escapes it in its own way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, Literal, NamedTuple

import polars as pl
from matplotlib.figure import Figure

from stagestack.results.text import formatted

MAX_ROWS = 210
_MAX_COLUMNS = 12
_MAX_CELL = 400
_KEYS = ("spool", "speed", "value", "point", "stage")
"""Leading columns that name a row, and so are repeated in every piece of a wide table."""


@dataclass(frozen=True)
class Text:
    """A paragraph, a note in small print, a heading within a section, or a warning."""

    text: str
    role: Literal["paragraph", "note", "heading", "warning"] = "paragraph"


@dataclass(frozen=True)
class Points:
    """A list of sentences."""

    sentences: Sequence[str]


class Card(NamedTuple):
    """One headline figure."""

    label: str
    value: str
    detail: str
    alarm: bool = False


@dataclass(frozen=True)
class Cards:
    """Headline figures side by side."""

    cards: Sequence[Card]


@dataclass(frozen=True)
class Facts:
    """Names, each with its value or meaning."""

    pairs: Sequence[tuple[str, str]]


class Column(NamedTuple):
    """A column, ready to print."""

    heading: str
    unit: str
    cells: list[str]
    numeric: bool


@dataclass(frozen=True)
class Table:
    """Columns under a caption."""

    caption: str
    columns: Sequence[Column]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


@dataclass(frozen=True)
class Picture:
    """A figure. On a page that can respond, pointing at one of its `spots` shows that spot's values."""

    figure: Figure
    caption: str
    spots: Sequence[dict[str, Any]] = field(default=(), repr=False)


Block = Text | Points | Cards | Facts | Table | Picture


class Section(NamedTuple):
    """A titled part of the report."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    """The whole of it. `findings` are the sentences of the verdict."""

    title: str
    subtitle: str
    issue: Sequence[tuple[str, str]]
    """Author, revision, date and the digest of the inputs."""
    sections: Sequence[Section]
    findings: Sequence[str]


def table_blocks(
    caption: str,
    table: pl.DataFrame,
    units: str,
    names: Sequence[str] | None = None,
    headings: Mapping[str, str] | None = None,
) -> list[Block]:
    """Whichever of the `names` a table has and fills, in pieces that fit a page. `headings` renames columns."""
    table = table.select(n for n in names or table.columns if n in table and table[n].null_count() < table.height)
    if table.is_empty():
        return []
    if table.height > MAX_ROWS:
        caption += f" (the first {MAX_ROWS} of {table.height:,} rows)"
    columns = []
    for column, (heading, unit, cells) in zip(
        table, formatted(table.head(MAX_ROWS), units, prefixes=True), strict=True
    ):
        heading = (headings or {}).get(column.name, heading)
        columns.append(Column(heading, unit, list(map(_cut, cells)), column.dtype.is_numeric()))
    if table.height == 1 and table.width > _MAX_COLUMNS:
        return [Text(caption, "heading"), Facts([(c.heading.capitalize(), f"{c.cells[0]} {c.unit}") for c in columns])]
    lead = max(len(list(takewhile(_KEYS.__contains__, table.columns))), 1)
    pieces = max(-(-(len(columns) - lead) // (_MAX_COLUMNS - lead)), 1)
    step = max(-(-(len(columns) - lead) // pieces), 1)
    return [
        Table(caption + ", continued" * (start > lead), columns[:lead] + columns[start : start + step])
        for start in range(lead, lead + pieces * step, step)
    ]


def _cut(cell: str) -> str:
    return cell if len(cell) <= _MAX_CELL else cell[:_MAX_CELL] + "…"
