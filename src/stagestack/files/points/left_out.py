"""The rows of a table that are left out, such as those of a log that are no steady readings of a running machine."""

import re

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Mask
from stagestack.errors import InputError
from stagestack.files.cells import shown
from stagestack.files.points.times import Times
from stagestack.files.table_layout import Layout

CAUSES = {
    "ragged": "with too many or too few cells",
    "summary": "with a total, an average or the like",
    "no time": "with no time",
    "stopped": "with the machine stopped",
    "starting": "in a start or a shut-down",
    "word": "with a word for a number, or a bad status",
    "gap": "with an empty cell",
    "frozen": "with a frozen sensor",
    "impossible": "with an impossible value",
    "zeros": "with no flow and no pressure rise",
}
"""Why a row is left out, and the words for that."""


class LeftOut:
    """The account of which rows are left out, and why. Only a log has `times`."""

    def __init__(self, layout: Layout, times: Times | None) -> None:
        self._layout = layout
        self._by_time = np.argsort(times.seconds, kind="stable") if times else np.arange(len(layout.lines))
        self._cause = np.full(len(layout.lines), -1)
        self._blamed: dict[int, str] = {}
        self._skipped = {"ragged": layout.ragged, "summary": layout.summaries}

    @property
    def kept(self) -> Mask:
        return self._cause < 0

    def add(self, rows: Mask, cause: str, name: str = "") -> None:
        """Leave out some rows for one of `CAUSES`. A row counts under the first cause that is found."""
        rows = rows & self.kept
        self._cause[rows] = list(CAUSES).index(cause)
        if name and rows.any():
            self._blamed[int(rows.argmax())] = shown(self._layout.heading(name))

    def screen_log(self, seconds: Array, speed: Array | None) -> None:
        """Leave out the rows with no time, those of stops and starts, and those that the log itself marks as bad."""
        self.add(np.isnan(seconds), "no time")
        if speed is not None:
            stopped, starting = _stops_and_starts(speed[self._by_time], seconds[self._by_time])
            self.add(self._in_file_order(stopped), "stopped")
            self.add(self._in_file_order(starting), "starting")
        for index, column in self._layout.body.items():
            if re.search("(?i)quality|status", str(self._layout.header.cells[index])):
                self.add(column.str.contains("(?i)^(bad|uncertain|questionable)").to_numpy(), "word")

    def screen_sensor(self, name: str, values: Array) -> None:
        """Leave out the rows in which a sensor is frozen."""
        self.add(self._in_file_order(_frozen(values[self._by_time])), "frozen", name)

    def _in_file_order(self, by_time: Mask) -> Mask:
        rows = np.empty_like(by_time)
        rows[self._by_time] = by_time
        return rows

    def counts(self) -> dict[str, int]:
        """How many rows were left out for each cause that there was."""
        counts = np.bincount(self._cause + 1, minlength=len(CAUSES) + 1)[1:].tolist()
        found = dict(zip(CAUSES, counts, strict=True)) | {cause: len(rows) for cause, rows in self._skipped.items()}
        return {cause: count for cause, count in found.items() if count}

    def in_words(self) -> str:
        counts, parts = self.counts(), []
        for cause, count in counts.items():
            rows = np.flatnonzero(self._cause == list(CAUSES).index(cause))[:3]
            lines = [f"{self._layout.place(row)} {self._blamed.get(row, '')}".strip() for row in rows.tolist()]
            lines = lines or [f"{self._layout.row_word} {one.line}" for one in self._skipped[cause][:3]]
            parts.append(f"{count} {CAUSES[cause]} ({', '.join(lines)}{' and more' * (count > 3)})")
        return f"{sum(counts.values())} of {sum(counts.values()) + self.kept.sum()} rows: {'; '.join(parts)}"

    def check_rows_remain(self) -> None:
        if not self.kept.any():
            raise InputError(f"{self._layout.source}: no point is left, after leaving out {self.in_words()}")


def _stops_and_starts(speed: Array, seconds: Array) -> tuple[Mask, Mask]:
    """Of readings by time: those at rest, and those that lead to or from one unbroken, at a low or changing speed."""
    ranked = np.sort(speed[(speed > 0) & (speed < 1e9)])
    if not len(ranked):
        return speed <= 0, np.zeros(len(speed), dtype=bool)
    # The median by revolutions, which neither a long rest nor one wild reading moves.
    turns = np.cumsum(np.minimum(ranked, ranked[int(0.995 * (len(ranked) - 1))]))
    share = speed / ranked[np.searchsorted(turns, turns[-1] / 2)]
    stopped = np.abs(share) < chosen.LOG_STOPPED
    step = np.where(np.diff(seconds) <= chosen.LOG_RAMP["seconds"], np.diff(share), 0.0)
    moving = np.append(step > chosen.LOG_RAMP["share"], False) | np.append(False, -step > chosen.LOG_RAMP["share"])
    unsteady = (share < chosen.LOG_STARTING) | moving
    run = np.cumsum(~unsteady & ~np.isnan(share))
    return stopped, unsteady & ~stopped & np.isin(run, run[stopped])


def _frozen(values: Array) -> Mask:
    """Of readings by time that mostly change, the repeats of a value that stands still too long to be chance."""
    known, repeats = np.flatnonzero(~np.isnan(values)), np.zeros(len(values), dtype=bool)
    same = np.append(False, np.diff(values[known]) == 0)[: len(known)]
    run = np.cumsum(~same) - 1
    lengths = np.bincount(run)
    chance = ((lengths > 1).sum() + 0.5) / (len(lengths) + 1)
    if chance < 0.5:
        unlikely = np.log(len(lengths)) + (lengths - 1) * np.log(chance) < np.log(chosen.LOG_FROZEN["chance"])
        repeats[known] = same & (unlikely & (lengths >= chosen.LOG_FROZEN["readings"]))[run]
    return repeats


def wild(values: Array) -> Mask:
    """Of a quantity that is positive by nature, the readings that are not, or are far above the usual."""
    positive = values[values > 0]
    usual = np.quantile(positive, 0.75, method="lower") if len(positive) else np.inf
    return (values <= 0) | (values > chosen.LOG_WILD * usual)
