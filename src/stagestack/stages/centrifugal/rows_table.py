"""The impeller's and the diffuser's columns of the `rows` table, under the names that blade rows use."""

import numpy as np

from stagestack import chosen
from stagestack.arrays import Columns, Values
from stagestack.stages.blades.rows_table import loss_columns, range_columns
from stagestack.stages.centrifugal.diffuser import Delivery, Diffuser
from stagestack.stages.centrifugal.impeller import Discharge, Impeller
from stagestack.stages.centrifugal.inducer import Entry, Inducer

_COLUMN_OF = {
    "loading": "profile",
    "friction": "end_wall",
    "collector": "end_wall",
    "mixing": "secondary",
    "parasitic": "secondary",
}


def _losses(losses: dict[str, Values], head: Values) -> Columns:
    grouped: dict[str, Values] = {}
    for cause, entropy in losses.items():
        column = _COLUMN_OF.get(cause, cause)
        grouped[column] = grouped.get(column, 0.0) + entropy
    return loss_columns(grouped, -np.expm1(-head))


def describe(
    inducer: Inducer, entry: Entry, impeller: Impeller, discharge: Discharge, diffuser: Diffuser, delivery: Delivery
) -> list[Columns]:
    """The two rows. Past the inducer, angles are from radial and "axial" velocities are radial."""
    trusted = chosen.TRUSTED_RADIAL
    inlet, outlet, vanes = entry.triangle, discharge.exit, diffuser.vanes
    rise = discharge.work - (delivery.exit_speed**2 - inlet.absolute_velocity**2) / 2
    in_diffuser = (outlet.absolute_velocity**2 - delivery.exit_speed**2) / 2
    reaction = 1 - in_diffuser / np.where(rise > 0, rise, np.nan)
    incidence: Values = inlet.relative_angle - np.degrees(inducer.angle)
    first = {
        "row": "impeller",
        "inlet_angle": inlet.relative_angle,
        "exit_angle": outlet.relative_angle,
        "inlet_velocity": inlet.relative_velocity,
        "exit_velocity": outlet.relative_velocity,
        "inlet_axial_velocity": inlet.axial_velocity,
        "exit_axial_velocity": outlet.axial_velocity,
        "blade_speed": inlet.blade_speed,
        "exit_blade_speed": outlet.blade_speed,
        "inlet_mach": entry.mach,
        "exit_mach": discharge.exit_mach,
        "incidence": incidence,
        "deviation": outlet.relative_angle - np.degrees(impeller.backsweep),
        "diffusion_factor": discharge.diffusion_factor,
        "de_haller": outlet.relative_velocity / inlet.relative_velocity,
        "reaction": reaction,
        "reynolds": discharge.reynolds,
        **_losses(discharge.losses, entry.head),
        **range_columns(
            {
                "loss bucket: incidence": np.abs(incidence) > trusted["incidence"],
                "shock loss: Mach number": entry.tip_mach > trusted["inducer_mach"],
                "friction: Reynolds number": discharge.reynolds < trusted["reynolds"],
                "clearance loss: gap": impeller.clearance_ratio > trusted["gap"],
                "past stall": entry.surge_margin < -1e-7,
            }
        ),
    }
    approach = delivery.inlet
    incidence = approach.absolute_angle - np.degrees(vanes.inlet_angle) if vanes else np.nan
    second = {
        "row": "diffuser",
        "inlet_angle": approach.absolute_angle,
        "exit_angle": np.degrees(delivery.exit_angle),
        "inlet_velocity": approach.absolute_velocity,
        "exit_velocity": delivery.exit_speed,
        "inlet_axial_velocity": approach.axial_velocity,
        "exit_axial_velocity": delivery.exit_speed * np.cos(delivery.exit_angle),
        "blade_speed": 0.0,
        "exit_blade_speed": 0.0,
        "inlet_mach": delivery.inlet_mach,
        "exit_mach": delivery.exit_mach,
        "incidence": incidence,
        "deviation": np.nan,
        "diffusion_factor": np.nan,
        "de_haller": delivery.exit_speed / approach.absolute_velocity,
        "reaction": reaction,
        "reynolds": delivery.reynolds,
        **_losses(delivery.losses, delivery.inlet_head),
        **range_columns(
            {
                "loss bucket: incidence": np.abs(incidence) > trusted["incidence"],
                "shock loss: Mach number": delivery.inlet_mach > trusted["diffuser_mach"],
                "friction: Reynolds number": delivery.reynolds < trusted["reynolds"],
                "past stall": delivery.surge_margin < -1e-7,
            }
        ),
    }
    return [first, second]
