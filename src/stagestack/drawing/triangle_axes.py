"""A rotor's velocity triangles on given axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from stagestack.arrays import Values
from stagestack.drawing import style
from stagestack.drawing.labels import place_label
from stagestack.physics.triangles import Triangle
from stagestack.units import display

_ALONG = np.array([0.5, 0.35, 0.65, 0.22, 0.78])[:, None]


def draw_triangles(axes: Axes, inlet: Triangle[Values], outlet: Triangle[Values], units: str = "si") -> None:
    """Draw the inlet (1) and exit (2) triangles on a common base, to scale, with their figures beneath."""
    unit, factor = display("velocity", units)
    captions, bases = [], {}
    for index, (side, number) in enumerate(((inlet, "₁"), (outlet, "₂"))):
        apex = factor * np.array([side.relative_whirl, side.axial_velocity], dtype=float)
        tip = factor * np.array([side.blade_speed, 0.0], dtype=float)
        bases[f"U{number}"] = tip
        _arrow(axes, apex, tip, f"C{number}", style.COLOURS[index], style.DASHES[index], ["ne", "e", "sw", "w"])
        _arrow(axes, apex, 0 * tip, f"W{number}", style.COLOURS[index], style.DASHES[index], ["nw", "w", "se", "e"])
        captions.append(
            f"C{number} {factor * side.absolute_velocity:.0f}, α{number} {side.absolute_angle:z.1f}°;  "
            f"W{number} {factor * side.relative_velocity:.0f}, β{number} {side.relative_angle:z.1f}°"
        )
    if round(bases["U₁"][0]) == round(bases["U₂"][0]):
        bases = {"U": bases["U₁"]}
    longest = max(tip[0] for tip in bases.values())
    for name, tip in bases.items():
        _arrow(axes, 0 * tip, tip, name if tip[0] == longest else "", style.INK, "-", ["s"])
    speeds = ", ".join(f"{name} {tip[0]:.0f}" for name, tip in bases.items())
    axes.set_xlabel("\n".join([f"{speeds} {unit}", *captions]), size=8, labelpad=2)
    axes.set_aspect("equal")
    axes.margins(0.1, 0.2)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    axes.set(xticks=[], yticks=[])


def _arrow(
    axes: Axes, start: np.ndarray, end: np.ndarray, name: str, colour: str, dashes: Any, sides: list[str]
) -> None:
    axes.plot(*np.transpose([start, end]), color=colour, linestyle=dashes, linewidth=1.3)
    head = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 0, "mutation_scale": 14}
    axes.annotate("", tuple(end), tuple(start), arrowprops=head, in_layout=False)
    if name:
        place_label(axes, name, start + _ALONG * (end - start), sides, color=colour, size=9)
