"""An inferred machine as tables: its design point, its stages, and what was assumed of it."""

import numpy as np
import polars as pl

from stagestack.design.layout import HUB, MEAN, TIP
from stagestack.inference.flow_path import FlowPath
from stagestack.machine.spec import Machine
from stagestack.physics.triangles import angular_speed
from stagestack.results.result import frame
from stagestack.solver.operation import operate
from stagestack.solver.sizing import size
from stagestack.solver.working_line import size_working_line


def summary_table(machine: Machine, path: FlowPath) -> pl.DataFrame:
    """The machine's working point at 100 % speed, solved afresh, and its first rotor."""
    compressor, layout = size(machine), path.layout
    point = operate(compressor, size_working_line(compressor), compressor.conditions(100.0))
    return frame(
        {
            "stages": [layout.stages],
            "rpm": [machine.design.rpm],
            **{name: getattr(point.state, name) for name in ("flow", "pressure_ratio", "efficiency")},
            "surge_margin_constant_speed": point.constant_speed_margin,
            "status": point.status(),
            "tip_radius": [path.tip_radius],
            "tip_speed": [angular_speed(machine.design.rpm) * path.tip_radius],
            "hub_tip_ratio": [layout.radius[HUB, 0] / path.tip_radius],
            "surge_criterion": [machine.surge_criterion],
            "matched_speed": [machine.design.matched_speed],
        }
    )


def stage_table(path: FlowPath) -> pl.DataFrame:
    """One row a stage, in the state for which the stages are matched."""
    layout = path.layout
    return (
        pl.DataFrame(path.stage_keys())
        .drop("model", "blockage")
        .select(
            pl.int_range(1, pl.len() + 1).alias("stage"),
            pl.all(),
            phi=layout.rotors.flow_coefficient[MEAN],
            psi=layout.rotors.loading_coefficient[MEAN],
            reaction=layout.rotors.reaction[MEAN],
            tip_mach=layout.mach[TIP, ::2],
        )
    )


def flow_path_assumptions(path: FlowPath, tip_radius_known: bool) -> dict[str, str]:
    """What a data sheet and a map both leave open, by subject."""
    layout, duty = path.layout, path.duty
    hub, _, tip = layout.radius
    psi, reaction = layout.rotors.loading_coefficient[MEAN], layout.rotors.reaction[MEAN]
    radius = "the given tip radius" if tip_radius_known else f"a tip radius of {tip[0]:.3f} m"
    return {
        "annulus": f"Hub-to-tip ratio {hub[0] / tip[0]:.2f} at the inlet and {hub[-1] / tip[-1]:.2f} at the exit, with "
        f"{radius} and a level {'casing' if duty.annulus == 'constant-tip' else 'mean line'}.",
        "blockage": f"{100 * (1 - path.allowances.open_share[-1]):.0f} % of the annulus, behind the first rotor.",
        "work": f"Loading psi from {psi.min():.2f} to {psi.max():.2f}, less in the end stages; reaction from "
        f"{reaction.min():.2f} to {reaction.max():.2f}.",
        "axial velocity": f"{path.eye.axial_velocity:.0f} m/s at the inlet and "
        f"{path.eye.axial_velocity * path.eye.slowing:.0f} at the exit, corrected.",
        "swirl": f"{np.degrees(path.eye.swirl):.0f} degrees into the first rotor.",
        "working line": "A fixed nozzle through the design point.",
    }


def control_assumptions(machine: Machine, scheduled: bool) -> dict[str, str]:
    """Where the bleeds and vanes are, and how they stand."""
    places = ", ".join(str(bleed.after_stage) for bleed in machine.bleed)
    bleeds = f"Shut, after stage{'s' * (len(machine.bleed) > 1)} {places}." if places else "None."
    ratios = ", ".join(f"{vane.ratio or 1:g}" for vane in machine.vane)
    rows = f"{len(machine.vane)} rows, ganged as {ratios}," if len(machine.vane) > 1 else "The guide vanes,"
    setting = "on a fitted schedule." if scheduled else "left at their design setting at all speeds."
    return {"bleeds": bleeds, "variable vanes": f"{rows} {setting}" if machine.vane else "None."}


def assumption_table(assumptions: dict[str, str]) -> pl.DataFrame:
    """One row for each subject."""
    return pl.DataFrame({"subject": list(assumptions), "assumption": list(assumptions.values())})
