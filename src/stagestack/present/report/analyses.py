"""The sections of results that are not maps: audits, studies, schedules and the rest."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from stagestack.analysis.result import Result
from stagestack.present.plots import draw_subjects, has_own_figure
from stagestack.present.report.blocks import Block, Picture, Points, Section, Text, table_blocks
from stagestack.present.subjects import Subject

_LONG = 60
"""A table that nobody chose is printed only up to this many rows."""


class Layout(NamedTuple):
    """How one kind of result is reported."""

    title: str
    caption: str = ""
    findings: Callable[[Result], list[str]] | None = None
    tables: Mapping[str, tuple[str, Sequence[str] | None]] | None = None
    """Captions and columns by table; None for every short table."""


LAYOUTS: dict[str, Layout] = {}


def analysis_section(subject: Subject, units: str, named: bool) -> tuple[Section, list[str]]:
    """A result's findings, figure and chief tables; and the findings alone."""
    result = subject.result
    layout = LAYOUTS.get(result.kind) or Layout(result.kind.capitalize())
    findings = layout.findings(result) if layout.findings else []
    blocks: list[Block] = [Points(findings)] if findings else []
    if has_own_figure(subject):
        blocks.append(Picture(draw_subjects([subject], None, units), layout.caption))
    short = {
        name: (name.replace("_", " ").capitalize(), None) for name, t in result.tables.items() if t.height <= _LONG
    }
    chosen = short if layout.tables is None else layout.tables
    for name, (caption, columns) in chosen.items():
        blocks += table_blocks(caption, result[name], units, columns) if name in result else []
    if rest := [name for name, table in result.tables.items() if name not in chosen and table.height]:
        blocks.append(Text(f"The result has more tables, which `stagestack table` prints: {', '.join(rest)}.", "note"))
    return Section(layout.title + f": {subject.name}" * named, blocks), findings
