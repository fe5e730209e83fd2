"""Labels on curves that keep clear of one another and of the lines, whatever the final size of the axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation

from stagestack.arrays import Array

SIDES = {"n": (0, 1), "nw": (-1, 1), "ne": (1, 1), "w": (-1, 0), "e": (1, 0), "s": (0, -1), "sw": (-1, -1)}
SIDES |= {"se": (1, -1), "on": (0, 0)}
_GAP = 3.0
"""Points between a label and its place."""


def place_label(
    axes: Axes,
    text: str,
    places: Any,
    sides: Sequence[str] = ("n", "s", "e", "w"),
    *,
    paired: bool = False,
    **look: Any,
) -> None:
    """Put a label at the clearest of some (x, y) places and compass `sides`, each in order of preference.

    Every side is tried at every place, unless they are `paired` one to one.
    Earlier labels choose first, and one that finds no room is left out. Those that sit "on" a curve choose last.
    """
    places = np.reshape(np.asarray(places, dtype=float), (-1, 2))
    directions = np.array([SIDES[side] for side in sides], dtype=float)
    if not paired:
        places, directions = np.repeat(places, len(sides), axis=0), np.tile(directions, (len(places), 1))
    finite = np.isfinite(places).all(axis=1)
    places, directions = places[finite], directions[finite]
    if not len(places):
        return
    placer = next((artist for artist in axes.artists if isinstance(artist, _Placer)), None)
    if placer is None:
        axes.add_artist(placer := _Placer())
    look = {"size": 8.5, "zorder": 8, "ha": "center", "va": "center", "annotation_clip": False, **look}
    note = axes.annotate(text, tuple(places[0]), (0, 0), textcoords="offset points", in_layout=False, **look)
    placer.labels.append((note, places, directions))


class _Placer(Artist):
    """Draws nothing, but comes first, when the layout is settled."""

    zorder = -10

    def __init__(self) -> None:
        super().__init__()
        self.labels: list[tuple[Annotation, Array, Array]] = []
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        axes: Any = self.axes
        point: Any = renderer.points_to_pixels(1.0)
        ink, taken = _inked(axes, 2.5 * point), np.empty((0, 4))
        for note, places, sides in sorted(self.labels, key=lambda entry: not entry[2].any()):
            note.set_visible(True)
            half = np.array(note.get_window_extent(renderer).size) / 2 + point
            offsets = sides * (half + _GAP * point / np.maximum(np.hypot(*sides.T), 1)[:, None])
            centres = axes.transData.transform(places) + offsets
            inside = ((centres - half >= axes.bbox.min) & (centres + half <= axes.bbox.max + 6 * point)).all(axis=1)
            free = inside & ~(np.abs(centres[:, None] - taken[:, :2]) < half + taken[:, 2:]).all(axis=2).any(axis=1)
            cost = np.where(free, 0.02 * np.arange(len(centres)), np.inf)
            for index in np.flatnonzero(free):
                covered = np.count_nonzero((np.abs(ink - centres[index]) < half + point).all(axis=1))
                cost[index] += covered
                if not covered:
                    break
            best = int(np.argmin(cost))
            if not free.any() or (not sides.any() and cost[best] > 0.02 * best + 0.5):
                note.set_visible(False)
                continue
            note.xy, note.xyann = tuple(places[best]), tuple(offsets[best] / point)
            taken = np.vstack([taken, [*centres[best], *half]])


def _inked(axes: Axes, step: float) -> Array:
    """Pixel positions along every line, and around every marker."""
    parts = [np.empty((0, 2))]
    for line in axes.lines:
        corners = line.get_transform().transform(np.asarray(line.get_xydata(), dtype=float))
        corners = np.clip(corners[np.isfinite(corners).all(axis=1)], -1e4, 2e4)
        if len(corners) > 1 and line.get_linestyle() != "None":
            distance = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(corners, axis=0).T))])
            along = np.arange(0, distance[-1], step)
            parts.append(np.column_stack([np.interp(along, distance, column) for column in corners.T]))
        if line.get_marker() != "None":
            parts += [corners + step * np.array(side) for side in SIDES.values()]
    return np.concatenate(parts)
