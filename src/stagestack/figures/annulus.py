"""A machine's flow path in the meridional plane."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from stagestack.arrays import Array
from stagestack.drawing import style
from stagestack.drawing.labels import place_label
from stagestack.machine.blades import BladeRow
from stagestack.machine.centrifugal import CentrifugalStage
from stagestack.machine.spec import Machine
from stagestack.stages.blades.geometry import Section

_GAP = 0.25
"""Between rows, in axial chords: a machine file gives no axial positions."""
_FACES: dict[str, dict[str, Any]] = {
    "Rotor": {"facecolor": "#4a86b5"},
    "Stator or guide vanes": {"facecolor": "#dde2e6"},
    "Variable vanes": {"facecolor": "#f6d9a8", "hatch": "////"},
    "Stage given as a whole": {"facecolor": "#b7cfe2"},
}


@dataclass(frozen=True)
class Part:
    """A piece of the flow path: its hub and casing, each with axial positions and radii as rows."""

    stage: int
    face: str | None
    hub: Array
    casing: Array
    numbered: bool = False


def flow_path(machine: Machine) -> list[Part]:
    """The blade rows, or whole stages, one behind another."""
    parts: list[Part] = []
    variable = {vane.before_stage for vane in machine.vane}
    start = 0.0

    def add_row(row: BladeRow, stage: int, face: str, guide: bool = False) -> float:
        section = Section.of(row, accelerating=guide)
        length = section.chord * np.cos(np.radians(section.inlet_angle + section.exit_angle) / 2)
        hub, tip = np.array([row.by_section(edge)[[0, -1]] for edge in ("inlet_radius", "exit_radius")]).T
        edges = [start, start + length]
        parts.append(Part(stage, face, np.array([edges, hub]), np.array([edges, tip]), face == "Rotor"))
        return start + (1 + _GAP) * length

    if machine.igv:
        start = add_row(machine.igv, 0, "Variable vanes" if 1 in variable else "Stator or guide vanes", True)
    for number, stage in enumerate(machine.stage, start=1):
        if stage.model == "blades":
            start = add_row(stage.rotor, number, "Rotor")
            start = add_row(
                stage.stator, number, "Variable vanes" if number + 1 in variable else "Stator or guide vanes"
            )
        elif stage.model == "centrifugal":
            parts += _centrifugal(stage, number, start + 0.15 * stage.impeller.exit_radius * bool(parts))
            start = parts[-1].hub[0, -1] + 0.25 * stage.impeller.exit_radius
        else:
            inlet = np.array([stage.hub_radius, stage.tip_radius])
            behind: Any = machine.stage[number] if number < len(machine.stage) else None
            outlet = inlet
            if behind and behind.model in ("table", "design-point"):
                outlet = inlet + (np.array([behind.hub_radius, behind.tip_radius]) - inlet) / 1.1
            length = max(0.8 * np.ptp(inlet), 0.14 * stage.tip_radius)
            hub, casing = (np.array([[start, start + length], wall]) for wall in zip(inlet, outlet, strict=True))
            parts.append(Part(number, "Stage given as a whole", hub, casing, True))
            start += 1.1 * length
    return parts


def _centrifugal(stage: CentrifugalStage, number: int, start: float) -> list[Part]:
    """An impeller with elliptical walls, and the diffuser above it."""
    impeller, diffuser = stage.impeller, stage.diffuser
    outer, turn = impeller.exit_radius, np.linspace(0, np.pi / 2, 30)
    length = max(impeller.axial_length or 0.6 * outer, 1.1 * impeller.exit_width)
    hub, casing = (
        np.array([start + reach * np.sin(turn), outer - (outer - radius) * np.cos(turn)])
        for radius, reach in zip(impeller.inlet_radius, (length, length - impeller.exit_width), strict=True)
    )
    back, radii = start + length, np.linspace(diffuser.inlet_radius or outer, diffuser.exit_radius, 12)
    widths = np.array([stage.diffuser_width(radius) for radius in radii])
    rear, front = (np.array([back - share * widths, radii]) for share in (0, 1))
    return [
        Part(number, "Rotor", hub, casing, True),
        Part(number, "Stator or guide vanes" if diffuser.vanes else None, rear, front),
    ]


def _features(machine: Machine) -> dict[int, list[str]]:
    """What stands behind each stage."""
    found = [(bleed.after_stage, f"bleed: {style.literal(bleed.name, 20)}") for bleed in machine.bleed]
    found += [(cooler.after_stage, "intercooler") for cooler in machine.intercooler]
    found += [(spray.after_stage, "water") for spray in machine.water_injection]
    found += [(spool.first_stage - 1, f"spool {style.literal(spool.name, 20)} →") for spool in machine.spool[1:]]
    return {stage: [words for place, words in found if place == stage] for stage, _ in found}


def annulus_figure(machine: Machine, units: str = "si") -> Figure:
    """Hub and casing with every blade row, to scale."""
    parts, scale = flow_path(machine), style.factor("radius", units)
    length, top = (scale * max(max(p.hub[row].max(), p.casing[row].max()) for p in parts) for row in (0, 1))
    width = max(1.12 * length, 1.2 * top)
    height = float(np.clip(7.2 * 1.3 * top / width, 1.3, 3.6))
    figure, (axes,) = style.new_figure(size=(style.WIDTH, height + 1.5), title=machine.name)
    for part, behind in zip(parts, [*parts[1:], None], strict=True):
        if part.face:
            outline = scale * np.hstack([part.hub, part.casing[:, ::-1]])
            axes.fill(*outline, label=part.face, edgecolor=style.INK, linewidth=0.5, zorder=2, **_FACES[part.face])
        # The return channel behind a centrifugal stage is not described, so its walls stop there.
        joined = behind and (part.hub[0, 0] != part.hub[0, -1])
        for wall in ("hub", "casing"):
            line = np.hstack([getattr(part, wall), *([getattr(behind, wall)[:, :1]] if joined else [])])
            axes.plot(*(scale * line), color=style.INK, linewidth=1.5)
        if part.numbered:
            middle = scale * np.median(part.hub, axis=1)
            place_label(axes, str(part.stage), [middle, middle - [0, 0.04 * top]], ["s", "se", "e"], color=style.INK)
    for stage, words in _features(machine).items():
        x, radius = scale * [part for part in parts if part.stage == stage][-1].casing[:, -1]
        axes.plot([x, x], [radius, radius + 0.07 * top], color=style.COLOURS[1], linewidth=1.2)
        places = [(x, radius + rise * top) for rise in (0.07, 0.15)]
        place_label(axes, "\n".join(words[:3]), places, ["n", "ne", "nw"], color=style.COLOURS[1], size=8)
    axes.axhline(0, color=style.GREY, linewidth=0.8, linestyle=style.DASHES[3])
    axes.set(xlim=((length - width) / 2, (length + width) / 2), ylim=(-0.03 * top, 1.27 * top), aspect="equal")
    axes.locator_params(axis="x", nbins=min(int(5 * width / top), 9))
    known = all(stage.model in ("blades", "centrifugal") for stage in machine.stage)
    axes.set_xlabel(style.label("length", units, f"Axial distance, with assumed {'gaps' if known else 'lengths'}"))
    axes.set_ylabel(style.label("radius", units))
    style.legend(figure)
    return figure
