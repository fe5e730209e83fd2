"""What every figure shares: colours and lines, axes in either system of units, literal text, and saving."""

import re
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stagestack.arrays import Array
from stagestack.columns import kind_of
from stagestack.drawing import fonts
from stagestack.drawing.canvas import Page, render, users_axes
from stagestack.files.atomic import check_figure_path, replacing
from stagestack.results.text import printable
from stagestack.units import display

INK, GREY = "#1c2733", "#66707a"
COLOURS = ("#00558f", "#d55e00", "#009e73", "#a8508a", "#8c6d00", "#56a4dc", "#444444", "#b2182b")
MARKERS = ("o", "s", "^", "D", "v", "<", "P", ">")
DASHES = ("-", (0, (5, 2)), (0, (1, 1.5)), (0, (6, 2, 1, 2)), (0, (9, 3)), (0, (4, 2, 1, 2, 1, 2)))
LINES: dict[str, dict[str, Any]] = {
    "surge": {"color": "#b2182b", "linewidth": 2.2, "linestyle": "-"},
    "stall": {"color": "#c76b00", "linewidth": 1.4, "linestyle": (0, (4, 2))},
    "choke": {"color": "#2166ac", "linewidth": 1.5, "linestyle": (0, (1, 1.6))},
    "working": {"color": "#00704a", "linewidth": 1.7, "linestyle": (0, (6, 1.5, 1, 1.5))},
    "control": {"color": "#6a3d9a", "linewidth": 1.5, "linestyle": (0, (9, 2.5))},
    "reference": {"color": GREY, "linewidth": 0.8, "linestyle": "-"},
}
"""Keywords for `Axes.plot`. They differ in weight and dashes, so that greyscale tells them apart."""
STATE_COLOURS = {"normal": "#eef3ee", "stalled": "#d6453d", "choked": "#1f4e8c", "turbining": "#b9a5dc"}
WIDTH = 8.0

_WORDS = {
    "flow": "Corrected flow",
    "exit_flow": "Exit corrected flow",
    "speed": "Corrected speed",
    "efficiency": "Isentropic efficiency",
    "phi": "Flow coefficient φ",
    "psi": "Work coefficient ψ",
    "psi_isentropic": "Pressure coefficient ηψ",
    "phi_over_design": "φ over design",
    "surge_margin_constant_speed": "Surge margin at constant speed",
    "surge_margin_constant_flow": "Surge margin at constant flow",
}
_UNIT_SIGNS = str.maketrans({"^": "", "2": "²", "3": "³"})


def series(index: int) -> dict[str, Any]:
    """Keywords for `Axes.plot` for one of several curves."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def ramp(count: int) -> list[Any]:
    """Colours from light to dark, for curves in order, such as speeds."""
    return list(colormaps["viridis"](np.linspace(0.72, 0.0, count) if count > 1 else [0.2]))


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] | None = None, title: str = "", **grid: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. `title` may be users' text; `grid` goes to `Figure.subplots`."""
    width, height = size or (WIDTH, 5.6 if rows * columns == 1 else 0.8 + 3.0 * rows)
    figure = Page(figsize=(width, height), layout="constrained")
    panels = [panel(axes) for axes in figure.subplots(rows, columns, squeeze=False, **grid).flat] if rows else []
    if title:
        figure.suptitle(literal(title, int(9.5 * width), lines=2), size=12, color=INK)
    return figure, panels


def panel(axes: Axes) -> Axes:
    """New axes made ready to draw on, or in their place the next of the user's own, which keep their style."""
    dress(axes)
    return users_axes() or axes


def dress(axes: Axes) -> None:
    """Give axes the light grid and frame of every figure."""
    axes.grid(color="#8894a0", alpha=0.25, linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(labelsize=9, color=GREY)
    axes.title.set_fontsize(10)


def label(column: str, units: str = "si", words: str | None = None) -> str:
    """An axis label, such as "Corrected flow (kg/s)". `words` replaces the usual name."""
    unit = display(kind_of(column), units)[0].translate(_UNIT_SIGNS).replace("degR", "°R")
    words = words or _WORDS.get(column) or literal(column.replace("_", " ").capitalize())
    return f"{words} ({unit})" if unit else words


def factor(column: str, units: str = "si") -> float:
    """What takes a column's stored values to those shown."""
    return display(kind_of(column), units)[1]


def values(table: pl.DataFrame, column: str, units: str = "si") -> Array:
    """A column in the units shown, with NaN where it is empty."""
    return table[column].cast(pl.Float64).to_numpy() * factor(column, units)


def map_curve(table: pl.DataFrame, units: str, prefix: str = "") -> Array:
    """Flows and pressure ratios in the units shown, one row each. A `prefix` such as "surge_" leads both names."""
    return np.stack([values(table, f"{prefix}{name}", units) for name in ("flow", "pressure_ratio")])


def label_axes(axes: Axes, x: str, y: str, units: str = "si") -> None:
    """Label both axes from the names of their columns."""
    axes.set_xlabel(label(x, units))
    axes.set_ylabel(label(y, units))


def showable(text: object) -> str:
    """Users' text without the characters that no page can hold."""
    return re.sub("[\ud800-\udfff\ufffe\uffff]", "\N{REPLACEMENT CHARACTER}", printable(str(text)))


def literal(text: str, width: int = 48, *, lines: int = 1) -> str:
    """Users' text as Matplotlib must be given it to show it as typed, shortened in the middle if it would not fit."""
    text, room = showable(text), width if lines == 1 else int(0.9 * width * lines)
    if len(text) > room:
        text = f"{text[: 2 * room // 3]}…{text[-(room // 3) + 1 :]}"
    text = "\n".join(textwrap.wrap(text, width)) if lines > 1 else text
    # A legend drops a label that starts with an underscore.
    return ("\N{HAIR SPACE}" if text.startswith("_") else "") + text.replace("$", r"\$")


def legend(figure: Figure) -> None:
    """One legend under the figure, where it covers nothing, with each label of its axes once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, name in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(name, handle)
    if not entries:
        return
    entries = dict(sorted(entries.items(), key=lambda entry: len(entry[0]) <= 28))  # long labels share a column
    widths = np.array([0.62 + 0.066 * len(name) for name in entries])
    even = sorted({-(-len(widths) // rows) for rows in range(1, len(widths) + 1)})
    fitting = [n for n in even if sum(part.max() for part in np.array_split(widths, n)) <= figure.get_figwidth()]
    columns = max(fitting, default=1)
    look: dict[str, Any] = {"frameon": False, "fontsize": 8.5, "handlelength": 3.0, "columnspacing": 1.4}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, **look)


def save_figure(figure: Figure, path: str | Path, *, dpi: float = 150) -> list[str]:
    """Write a figure whole or not at all, as PNG, SVG or PDF by its extension. Returns any notes for the user."""
    data, missing = render(figure, check_figure_path(path), dpi)
    with replacing(path) as temporary:
        temporary.write_bytes(data)
    return fonts.missing_note(missing)
