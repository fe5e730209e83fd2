"""A result at a glance, for a notebook."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

import polars as pl

from stagestack.machine.summary import html_block, html_facts, listed, shortened
from stagestack.results.text import formatted

if TYPE_CHECKING:
    from stagestack.results.result import Result

_MARGIN = "surge_margin_constant_speed"
_LEADING = ("spool", "speed", "flow", "pressure_ratio", "efficiency", "status", "evidence")
_MOST_ROWS = 16


def result_html(result: Result) -> str:
    """Its warnings, its working line or points if it has them, and what tables it holds."""
    parts = [f"<p>Warning: {escape(shortened(warning, 600))}</p>" for warning in result.warnings]
    main = {"map": "working_line", "points": "points"}.get(result.kind, "")
    if main in result:
        table = result[main]
        names = (*_LEADING[:-2], _MARGIN, f"{_MARGIN}_low", f"{_MARGIN}_high", *_LEADING[-2:])
        shown = table.select(name for name in names if name in table.columns and table[name].count()).head(_MOST_ROWS)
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
