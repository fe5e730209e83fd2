"""One blade row's columns of the `rows` table."""

import numpy as np
from numpy.typing import NDArray

from stagestack import chosen
from stagestack.arrays import Columns, Flags, Values
from stagestack.physics import cascade, cascade_loss
from stagestack.stages.blades.approach import Approach, swirl_change
from stagestack.stages.blades.geometry import Row
from stagestack.stages.blades.row import Passage

CAUSES = ("profile", "incidence", "shock", "end_wall", "secondary", "clearance", "damper", "stall", "choke")


def loss_columns(entropy: dict[str, Values], head: Values) -> Columns:
    """The loss coefficient, shared among its causes as the entropy is."""
    total = sum(entropy.values())
    loss = -np.expm1(-total) / np.maximum(head, 1e-12)
    per_entropy = loss / np.maximum(total, 1e-300)
    return {"loss": loss} | {f"loss_{cause}": entropy.get(cause, 0.0) * per_entropy for cause in CAUSES}


def _names(flags: dict[str, Flags]) -> NDArray[np.object_]:
    """At each point, the names of the flags that are set."""
    code = np.atleast_1d(sum(np.asarray(flag, dtype=int) << bit for bit, flag in enumerate(flags.values())))
    words = np.empty(code.max(initial=0) + 1, dtype=object)
    for each in np.flatnonzero(np.bincount(code)).tolist():
        words[each] = "; ".join(name for bit, name in enumerate(flags) if each >> bit & 1)
    return words[code]


def range_columns(beyond: dict[str, Flags], stretched: dict[str, Flags] | None = None) -> Columns:
    """Whether any rule is out of its range at each point, and which.

    A `stretched` rule is beyond the range that its source states, but within that of the measured machines.
    """
    names = _names(beyond)
    return {"extrapolated": names != "", "out_of_range": names, "stretched_rules": _names(stretched or {})}


def outside(value: Values, limits: tuple[float, float]) -> Flags:
    """Whether a value lies beyond either of two limits."""
    return (value < limits[0]) | (value > limits[1])


def _stretched(flow: Approach, passage: Passage) -> dict[str, Flags]:
    """Of the rules that tell at a point, those which are used beyond their sources' Mach numbers."""
    lagging = cascade.swan_deviation(flow.mach, passage.excess_diffusion) > chosen.TELLING_TERM["deviation"]
    shocked = passage.losses["shock"] > chosen.TELLING_TERM["loss"]
    return {
        "Swan's deviation: Mach number": lagging & (flow.mach < cascade.SWAN_LEAST_MACH),
        "Miller's shock: Mach number": shocked & outside(flow.mach, cascade_loss.SHOCK_MACH_RANGE),
    }


def describe(
    name: str, row: Row, flow: Approach, passage: Passage, extra: dict[str, Values], stalled: Flags
) -> Columns:
    """The columns of a rotor or stator. `extra` is entropy made behind the trailing edge or the throat, by cause."""
    section = row.section
    inlet_angle, exit_angle, reset = flow.angle, np.degrees(passage.exit_angle), np.degrees(flow.reset)
    turning = swirl_change(row, flow.omega, flow.whirl, passage.exit_whirl)
    diffusion = cascade.diffusion_factor(flow.velocity, passage.exit_velocity, turning, row.solidity)
    total = sum(passage.losses.values()) - passage.losses["choke"]
    limited = cascade_loss.within_limit(total) / total
    entropy = {
        cause: loss * flow.head * (1.0 if cause == "choke" else limited) + extra.get(cause, 0.0)
        for cause, loss in passage.losses.items()
    }
    shape = {"solidity": row.solidity, "inlet angle": inlet_angle, "thickness ratio": section.thickness_ratio}
    trusted = chosen.TRUSTED_ROW
    beyond = {f"cascade rules: {key}": outside(shape[key], limits) for key, limits in cascade.LIEBLEIN_RANGE.items()}
    beyond |= {
        "loss bucket: incidence": np.abs(inlet_angle - reset - row.reference.inlet_angle) > trusted["incidence"],
        "profile loss: diffusion factor": diffusion > trusted["diffusion"],
        "shock loss: Mach number": flow.mach > trusted["mach"],
        "friction: Reynolds number": flow.reynolds < trusted["reynolds"],
        "clearance loss: gap": row.clearance > trusted["gap"] * section.chord,
        "past stall": stalled,
    }
    return {
        "row": name,
        "inlet_angle": inlet_angle,
        "exit_angle": exit_angle,
        "inlet_velocity": flow.velocity,
        "exit_velocity": passage.exit_velocity,
        "inlet_axial_velocity": flow.axial,
        "exit_axial_velocity": passage.exit_axial,
        "blade_speed": flow.omega * section.inlet_radius,
        "exit_blade_speed": flow.omega * section.exit_radius,
        "inlet_mach": flow.mach,
        "exit_mach": passage.exit_velocity / passage.state.sound_speed(passage.exit_velocity),
        "incidence": inlet_angle - reset - section.inlet_angle,
        "deviation": exit_angle - reset - section.exit_angle,
        "diffusion_factor": diffusion,
        "de_haller": passage.exit_velocity / flow.velocity,
        "reaction": np.nan,
        "reynolds": flow.reynolds,
        **loss_columns(extra | entropy, flow.head),
        **range_columns(beyond, _stretched(flow, passage)),
    }
