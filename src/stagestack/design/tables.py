"""A design as tables."""

import numpy as np
import polars as pl

from stagestack.arrays import Array, Columns
from stagestack.design.blading import Blading
from stagestack.design.layout import HUB, MEAN, TIP, Layout
from stagestack.findings.kinds import Evidence, Margin
from stagestack.findings.verdicts import Verdict
from stagestack.findings.working import design_margin
from stagestack.physics.efficiency import isentropic_efficiency
from stagestack.physics.triangles import SECTIONS
from stagestack.results.result import Result, frame

ROWS = ("rotor", "stator")
HIGHEST_HUB_TIP_RATIO = 0.95
LEAST_EFFICIENCY = 0.8
"""Polytropic. Below it, the speed or the number of stages does not suit the duty."""
_CHECKS = {"stage": pl.Int64, "row": pl.String, "section": pl.String, "quantity": pl.String}


def stage_table(layout: Layout, blading: Blading) -> pl.DataFrame:
    """One row a stage: mean-line figures, and the worst on the span of those that have limits."""
    total, radius, rotors = layout.total, layout.radius[:, :-1:2], layout.rotors
    ratio = total.pressure[2::2] / total.pressure[:-1:2]
    return frame(
        {
            "stage": np.arange(1, layout.stages + 1),
            "hub_radius": radius[HUB],
            "tip_radius": radius[TIP],
            "pressure_ratio": ratio,
            "temperature_rise": np.diff(total.temperature[::2]),
            "efficiency": isentropic_efficiency(total.gas, total.temperature[:-1:2], ratio, layout.work),
            "phi": rotors.flow_coefficient[MEAN],
            "psi": rotors.loading_coefficient[MEAN],
            "reaction": rotors.reaction[MEAN],
            "inlet_swirl": rotors.inlet.absolute_angle[MEAN],
            "tip_mach": layout.mach[TIP, ::2],
            "diffusion_factor": layout.diffusion.max(axis=0).reshape(-1, 2).max(axis=1),
            "de_haller": layout.de_haller.min(axis=0).reshape(-1, 2).min(axis=1),
            "rotor_blades": blading.blades[::2],
            "stator_blades": blading.blades[1::2],
        }
    )


def section_table(layout: Layout, blading: Blading) -> pl.DataFrame:
    """One row for the hub, mean and tip of each rotor and stator, with angles and velocities in its own frame."""
    entering, leaving, row = layout.entering, layout.leaving, np.arange(2 * layout.stages)
    into, out = entering.absolute_angle, leaving.absolute_angle
    leading, trailing = blading.metal_angles(layout)
    columns: Columns = {
        "stage": row // 2 + 1,
        "row": np.array(ROWS)[row % 2],
        "section": np.array(SECTIONS)[:, None],
        "radius": layout.radius[:, :-1],
        "blade_speed": layout.radius[:, :-1] * layout.duty.omega * layout.is_rotor,
        "inlet_axial_velocity": entering.axial_velocity,
        "exit_axial_velocity": leaving.axial_velocity,
        "inlet_angle": into,
        "exit_angle": out,
        "inlet_mach": layout.mach,
        "reaction": np.repeat(layout.rotors.reaction, 2, axis=1),
        "diffusion_factor": layout.diffusion,
        "de_haller": layout.de_haller,
        "inlet_metal_angle": leading,
        "exit_metal_angle": trailing,
        "incidence": into - leading,
        "deviation": out - trailing,
        "solidity": layout.solidity,
        "chord": blading.chord(layout),
        "blades": blading.blades,
        "profile": blading.profiles,
    }
    return frame({name: np.broadcast_to(values, into.shape).T.ravel() for name, values in columns.items()})


def broken_limits(layout: Layout, surge_margin: float | None, efficiency: float) -> pl.DataFrame:
    """One row for each limit that the design breaks, at the worst section of each blade row."""
    duty, rotor = layout.duty, layout.is_rotor
    checks: tuple[tuple[str, Array, Array | float, int], ...] = (
        ("diffusion factor", layout.diffusion, layout.diffusion_limit, 1),
        ("de Haller number", layout.de_haller, duty.min_de_haller, -1),
        ("Mach number", layout.mach, duty.max_tip_mach, 1),
        ("reaction", np.where(rotor, np.repeat(layout.rotors.reaction, 2, axis=1), 1.0), 0.0, -1),
    )
    broken: list[tuple[object, ...]] = []
    for quantity, values, limit, side in checks:
        limits = np.broadcast_to(limit, values.shape)
        excess = side * (values - limits)
        for row in np.flatnonzero(excess.max(axis=0) > 0).tolist():
            worst = excess[:, row].argmax()
            broken.append(
                (row // 2 + 1, ROWS[row % 2], SECTIONS[worst], quantity, values[worst, row], limits[worst, row])
            )
    hub_tip = layout.radius[HUB, -3] / layout.radius[TIP, -3]
    if hub_tip > HIGHEST_HUB_TIP_RATIO:
        broken.append((layout.stages, "rotor", None, "hub-to-tip ratio", hub_tip, HIGHEST_HUB_TIP_RATIO))
    if efficiency < LEAST_EFFICIENCY:
        broken.append((None, None, None, "polytropic efficiency", efficiency, LEAST_EFFICIENCY))
    if surge_margin is None or surge_margin < duty.min_surge_margin:
        broken.append((None, None, None, "surge margin", surge_margin, duty.min_surge_margin))
    return pl.DataFrame(broken, schema=_CHECKS | {"value": pl.Float64, "limit": pl.Float64}, orient="row")


def margin_findings(result: Result) -> list[Margin | Evidence]:
    """The surge margin in a result's `summary`, if it has one, and how far to trust it."""
    margin = result["summary"]["surge_margin_constant_speed"].item()
    return [] if margin is None else list(design_margin(result.machine, margin))


def design_verdict(result: Result) -> Verdict:
    """The limits that a design breaks, and its surge margin."""
    return Verdict([*(describe_broken(result["broken_limits"]) or ["No limit is broken."]), *margin_findings(result)])


def describe_broken(broken: pl.DataFrame) -> list[str]:
    """A sentence for each kind of limit in `broken_limits`, naming its worst case."""
    sentences = []
    for (quantity,), cases in broken.group_by("quantity", maintain_order=True):
        worst = cases.sort((pl.col("value") - pl.col("limit")).abs()).row(-1, named=True)
        if worst["value"] is None:
            sentences.append(f"Limit broken: there is no {quantity}, as no surge point was found.")
            continue
        unit = " %" if quantity == "surge margin" else ""
        side = "above" if worst["value"] > worst["limit"] else "below"
        place = f" in {worst['row']} {worst['stage']}" if worst["row"] else ""
        place += f" at the {worst['section']}" if worst["section"] else ""
        others = f", and in {cases.height - 1} more row{'s' * (cases.height > 2)}" if cases.height > 1 else ""
        sentences.append(
            f"Limit broken: {quantity} is {worst['value']:.3f}{unit}{place}, {side} {worst['limit']:.3g}{unit}{others}."
        )
    return sentences
