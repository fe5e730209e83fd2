"""The 90 % intervals of surge, as bands. Where they lie outside the evidence they are paler, with a dotted edge."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from stagestack.arrays import Array
from stagestack.drawing import style

LABELS = {"within": "90 % interval", "outside": "90 % interval, outside the evidence"}


def draw_surge_band(axes: Axes, band: pl.DataFrame | None, units: str, colour: Any = None) -> None:
    """The band round a map's surge line."""
    if band is not None:
        low, high = (style.map_curve(band, units, end).T for end in ("low_", "high_"))
        _fill(axes, low, high, band["evidence"], colour or style.LINES["surge"]["color"])


def draw_margin_band(axes: Axes, line: pl.DataFrame, colour: Any) -> None:
    """The band round the constant-speed margin, against speed."""
    if "evidence" in line.columns:
        low, high = (
            np.column_stack([style.values(line, name) for name in ("speed", f"surge_margin_constant_speed_{end}")])
            for end in ("low", "high")
        )
        _fill(axes, low, high, line["evidence"], colour)


def _fill(axes: Axes, low: Array, high: Array, evidence: pl.Series, colour: Any) -> None:
    for word, rows in _stretches(np.where(np.isfinite(low + high).all(axis=1), evidence.to_numpy(), "")):
        outside = word == "outside"
        look: dict[str, Any] = {"facecolor": to_rgba(colour, 0.07 if outside else 0.16), "zorder": 1.2}
        look |= {"edgecolor": to_rgba(colour, 0.6), "linestyle": ":" if outside else "-", "linewidth": 0.8 * outside}
        edge = np.vstack([low[rows], high[rows][::-1]])
        if len(edge) == 2:  # one speed, whose band is a bar
            look |= {"edgecolor": to_rgba(colour, 0.3), "linewidth": 4}
        axes.fill(*edge.T, label=LABELS[word], **look)


def _stretches(words: Array) -> Iterator[tuple[str, slice]]:
    """Runs of one word. A stretch that is outside reaches to its neighbours, so that no gap is left."""
    for word, run in groupby(range(len(words)), words.__getitem__):
        first, last = (rows := list(run))[0], rows[-1]
        if word == "outside":
            first -= bool(first and words[first - 1])
            last += bool(last + 1 < len(words) and words[last + 1])
        if word:
            yield word, slice(first, last + 1)
