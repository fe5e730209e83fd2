"""The margin audit: each speed's threats stacked against the margin that it has."""

import numpy as np
from matplotlib.figure import Figure

from stagestack.drawing import style
from stagestack.results.lines import spool_tables
from stagestack.results.result import Result
from stagestack.stability.audit import THREATS

_HATCHES = ("", "///", "...", "\\\\\\", "xxx", "---", "|||")
_MOST_LABELS = 16


def draw(result: Result, units: str = "si") -> Figure:
    """The figure for a result of the kind "audit", with a panel for each spool."""
    spools = spool_tables({"audit": result["audit"]})
    size = (style.WIDTH, 1.6 + 3.4 * len(spools))
    figure, panels = style.new_figure(len(spools), size=size, title=f"{result.machine.name}: margin audit")
    for axes, (name, tables) in zip(panels, spools.items(), strict=True):
        table = tables["audit"]
        place, taken = np.arange(table.height), np.zeros(table.height)
        for threat, colour, hatch in zip(THREATS, style.COLOURS, _HATCHES, strict=False):
            cost = style.values(table, f"{threat}_margin_cost")
            if np.isfinite(cost).any():
                cost, words = np.fmax(cost, 0), threat.replace("_", " ").capitalize()
                axes.bar(place, cost, 0.6, taken, color=colour, hatch=hatch, edgecolor="white", lw=0, label=words)
                taken = taken + cost
        clean, left = (style.values(table, column) for column in ("surge_margin_constant_speed", "remaining_margin"))
        axes.vlines(place, taken, np.fmax(clean, taken), color=style.INK, linewidth=0.8, label="Margin left")
        axes.plot(place, clean, "D", color=style.INK, markerfacecolor="white", label="Margin with no threat")
        step = -(-table.height // _MOST_LABELS)
        for x, top, value in list(zip(place, np.fmax(clean, taken), left, strict=True))[::step]:
            words = "unknown" if np.isnan(value) else f"{abs(value):.1f}\n{'short' if value < 0 else 'left'}"
            colour = style.LINES["surge"]["color"] if value < 0 else style.INK
            axes.annotate(words, (x, top), (0, 7), textcoords="offset points", ha="center", size=8.5, color=colour)
        axes.set_xticks(place[::step], [f"{speed:.4g}" for speed in table["speed"][::step]])
        axes.axhline(0, **style.LINES["reference"])
        axes.use_sticky_edges = False
        axes.margins(y=0.14)
        axes.set_ylim(bottom=1.1 * np.nanmin(clean, initial=0))
        axes.grid(False, axis="x")
        axes.set_axisbelow(True)
        style.label_axes(axes, "speed", "surge_margin_constant_speed", units)
        if name is not None:
            axes.set_title(style.literal(name))
    style.legend(figure)
    return figure
