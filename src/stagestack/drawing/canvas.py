"""Where a figure is drawn: on a page of its own, which becomes a file or shows in a notebook, or on a user's axes."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import RLock
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from stagestack.drawing import fonts
from stagestack.errors import InputError

_WAITING: ContextVar[list[Axes] | None] = ContextVar("waiting", default=None)
"""The user's axes that no panel has yet taken, while a figure is being drawn on them."""
_SAVING = RLock()
"""Matplotlib's settings and Python's warning filters belong to the whole process, so threads take turns with them."""


class Page(Figure):
    """A figure that pyplot does not hold, so that none is ever left open, but that shows like one that it does."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=100)[0]

    def show(self, warn: bool = True) -> None:
        """Hand the figure to pyplot, and show it in a window or a notebook."""
        from matplotlib import pyplot

        if self.canvas.manager is None:
            itself: Any = lambda **_: self  # noqa: E731
            pyplot.figure(FigureClass=itself)
        pyplot.show()


def users_axes() -> Axes | None:
    """The next of the axes that `draw_on` was given, if any is left."""
    waiting = _WAITING.get()
    return waiting.pop(0) if waiting else None


def draw_on(ax: Any, draw: Callable[[], Figure]) -> Figure:
    """Draw a figure's panels, in order, on one or several of a user's axes, and return the figure that holds those."""
    given = np.ravel(np.array(ax, dtype=object)).tolist()
    if not given or not all(isinstance(axes, Axes) for axes in given):
        raise InputError("ax must be Matplotlib axes, or a list or array of them")
    holder, waiting = given[0].figure.figure, list(given)
    token = _WAITING.set(waiting)
    try:
        page = draw()
    finally:
        _WAITING.reset(token)
    _label([axes for axes in given if axes not in waiting and axes.figure is not None], page)
    return holder


def _label(panels: list[Axes], page: Figure) -> None:
    """Give the panels the title, legend and shared axis labels that their page would have had."""
    across = [label for axes in (*panels, *page.axes) if (label := axes.get_xlabel())]
    named: set[str] = set()
    for axes in panels:
        axes.set_xlabel(axes.get_xlabel() or "".join(across[-1:]))
        axes.set_ylabel(axes.get_ylabel() or page.get_supylabel())
        handles, names = axes.get_legend_handles_labels()
        if entries := {name: handle for handle, name in zip(handles, names, strict=True) if name not in named}:
            axes.legend(entries.values(), entries, fontsize=7.5, handlelength=3.0, framealpha=0.85).set_zorder(9)
            named |= entries.keys()
    if panels and not panels[0].get_title():
        panels[0].set_title(page.get_suptitle(), size=10)


def render(figure: Figure, form: str, dpi: float = 150) -> tuple[bytes, list[str]]:
    """A figure's file, the same from run to run, and the characters that no font could draw."""
    undated = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}.get(form)
    buffer = io.BytesIO()
    with _own_settings(), warnings.catch_warnings(), _drawable(figure, form == "svg") as missing:
        if form == "svg":  # its text stays text, and the viewer finds the fonts
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=form, dpi=dpi, metadata=undated)
    return buffer.getvalue(), missing


@contextmanager
def _own_settings() -> Iterator[None]:
    """Change three settings, and put back those alone: `rc_context` would undo other threads' changes to the rest."""
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "stagestack", "savefig.bbox": None}
    with _SAVING:
        usual = {key: rcParams[key] for key in settings}
        try:
            rcParams.update(settings)
            yield
        finally:
            rcParams.update(usual)


@contextmanager
def _drawable(figure: Figure, keep: bool) -> Iterator[list[str]]:
    """While saving, give each text the fonts that it needs, and unless `keep` spell out what none of them has."""
    missing: list[str] = []
    changed = [(text, text.get_text()) for text in figure.findobj(Text) if fonts.uncovered(text.get_text())]
    for text, words in changed:
        families = [fonts.FAMILY]
        for character in fonts.uncovered(words):
            if found := fonts.fallbacks(character):
                families.append(found[0].name)
            elif not keep:
                missing.append(character)
                text.set_text(text.get_text().replace(character, fonts.spelled(character)))
        text.set_fontfamily([*dict.fromkeys(families), "sans-serif"])
    try:
        yield missing
    finally:
        for text, words in changed:
            text.set_text(words)
