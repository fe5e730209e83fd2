"""How the margin changes from the first machine of a report to each of the others."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from stagestack import chosen
from stagestack.figures.subjects import Subject
from stagestack.findings.learning import change_basis
from stagestack.findings.others import other_release
from stagestack.findings.words import say
from stagestack.findings.working import change_of
from stagestack.maps.intervals import CHANGE, Margins, change_columns
from stagestack.maps.margins import MARGIN, on_first_spool
from stagestack.report.blocks import Block, Points, table_blocks

_HEADINGS = dict(zip(CHANGE, ("change, points", "90 % interval, low", "90 % interval, high"), strict=True))


def change_blocks(maps: Sequence[Subject], units: str) -> Iterator[Block]:
    """At the first machine's speeds. Results of another release are left out, since their errors are not known."""
    current = [subject for subject in maps if not other_release(subject.result)]
    for other in current[1:]:
        yield from _against(current[0], other, units)


def _against(first: Subject, other: Subject, units: str) -> Iterator[Block]:
    if [spool.name for spool in first.machine.spool[1:]] != [spool.name for spool in other.machine.spool[1:]]:
        return
    keys = ["spool", "speed"] if "spool" in first.tables["working_line"].columns else ["speed"]
    before, *after = (
        on_first_spool(table).select(*keys, MARGIN).drop_nulls()
        for table in (first.tables["working_line"], other.tables["working_line"], other.tables["fine_working_line"])
    )
    both = before.join(pl.concat(after).unique(keys, keep="first"), on=keys, maintain_order="left")
    if both.is_empty():
        return
    old = Margins.at(first.machine, both["speed"].to_numpy(), both[MARGIN].to_numpy())
    new = Margins.at(other.machine, both["speed"].to_numpy(), both[f"{MARGIN}_right"].to_numpy())
    table = both.select(keys).hstack(change_columns(old, new))
    starting = old.places.speed < chosen.IDLE_SPEED
    row = table.row(int(np.lexsort((old.values, starting))[0]), named=True)
    where = f"from {first.name} to {other.name}, at {row['speed']:.4g} % speed"
    where += f" on spool {row['spool']}" if "spool" in row else ""
    yield Points([say(each) for each in (change_of(row, where), *change_basis([(old, new)])) if each])
    caption = f"Surge margin at constant speed: {other.name} less {first.name}"
    yield from table_blocks(caption, table, units, headings=_HEADINGS)
