"""A stage of which only the design figures are known: the `blades` model, on usual blading for its duty.

So the stage takes its range, choke and losses from the rules for blades. The level of loss is set to meet the stated
efficiency.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from stagestack import chosen
from stagestack.arrays import Values, single
from stagestack.errors import InputError
from stagestack.machine.lumped import DesignPointStage
from stagestack.physics.efficiency import log_ideal_ratio
from stagestack.physics.gas import Gas
from stagestack.stages.blades.approach import pitch_capacity
from stagestack.stages.blades.row import Swirl
from stagestack.stages.blades.stage import BladeStage, Solution, constants_at, with_opening
from stagestack.stages.lumped import Entry, annulus
from stagestack.stages.protocol import Inflow, Outflow, Site
from stagestack.stages.usual_blading import usual_rows, with_wider_gap


@dataclass(frozen=True)
class DesignPoint:
    """Usual blades, and the small trims with which they give the design figures exactly."""

    blades: BladeStage
    wake_angle: Values | None
    """What the stator ahead delivers at design, radians; None if no model gives it."""
    design_angle: Values
    """Of the flow into the rotor, degrees."""
    work_factor: Values = 1.0
    loss_trim: Values = 0.0
    """Added to the rotor's loss coefficient."""
    throats: ClassVar[int] = 2
    viscous: ClassVar[bool] = True

    @property
    def gas(self) -> Gas:
        """What flows through it."""
        return self.blades.gas

    @property
    def radius(self) -> Values:
        """The mean radius at the rotor inlet, m."""
        return self.blades.radius

    @property
    def area(self) -> Values:
        """The open annulus area at the rotor inlet, m^2."""
        return self.blades.area

    def with_wider_gap(self, share: float) -> "DesignPoint":
        """The same blades and trims, with the rotor's tip gap opened by a share of its height."""
        rotor = with_wider_gap(self.blades.rotor, self.blades.constants, share)
        return replace(self, blades=replace(self.blades, rotor=rotor))

    def solve(self, inflow: Inflow, choke_loss: Sequence[Values] = (0.0, 0.0)) -> Solution:
        """The flow through the blades. The swirl into them follows any change in what the stator ahead delivers."""
        if self.wake_angle is not None and isinstance(inflow.wake, Swirl):
            inflow = replace(inflow, inlet_reset=inflow.wake.angle - self.wake_angle)
        return self.blades.solve(inflow, choke_loss)

    def evaluate(self, inflow: Inflow, choke_loss: Sequence[Values], detail: bool = False) -> Outflow:
        """Carry the flow through."""
        flow = self.solve(inflow, choke_loss)
        outflow, into = flow.outflow(self.blades.rotor), flow.into_rotor
        outflow.work = outflow.work * self.work_factor
        least = outflow.stall_entropy + choke_loss[0] + choke_loss[1]
        outflow.entropy = np.maximum(outflow.entropy + self.loss_trim * into.head, least)
        if detail:
            outflow.incidence = into.angle - self.design_angle
            trusted = chosen.TRUSTED_DESIGN_POINT
            unusual = (outflow.incidence < trusted["incidence"]) | (into.mach > trusted["mach"])
            outflow.extrapolated = (flow.stall_share < 1 - 1e-7) | unusual
        return outflow


def _refuse_impossible(spec: DesignPointStage, site: Site, entry: Entry, ratio: float, work: float) -> None:
    where, blade, axial = f"stage[{site.number}]", entry.blade_speed.item(), entry.axial.item()
    if entry.margin.item() <= 1e-3:
        raise InputError(
            f"{where}: the design flow is {1 / (1 + entry.margin.item()):.3g} times what the annulus can pass at "
            "Mach 1; check design.flow, hub_radius and tip_radius"
        )
    most_psi, steepest, most_mach = chosen.IMPOSSIBLE_STAGE
    if work > most_psi * blade**2:
        raise InputError(
            f"{where}: pressure_ratio = {ratio:g} needs psi = {work / blade**2:.3g} at a blade speed of "
            f"{blade:.4g} m/s, and an axial stage cannot pass {most_psi}; check design.rpm and the radii"
        )
    across = blade - axial * float(entry.tangent)
    mach = (math.hypot(axial, across) / entry.total.sound_speed(axial / entry.cosine)).item()
    if math.atan2(across, axial) > math.radians(steepest) or mach > most_mach:
        raise InputError(
            f"{where}: at design phi is {axial / blade:.3g} and the relative Mach number {mach:.3g}, which no axial "
            "stage could run at; check design.flow, design.rpm and the radii"
        )
    if spec.stall_phi is not None and spec.stall_phi >= axial / blade:
        raise InputError(f"{where}.stall_phi = {spec.stall_phi:g}: must be below the design phi, {axial / blade:.4f}")


def _at_stated_loss(stage: DesignPoint, flow: Solution, entropy: float) -> DesignPoint:
    """With the rows' level of loss scaled to give about this entropy, and throats that pass the design flow."""
    rows = ((flow.into_rotor, flow.rotor), (flow.into_stator, flow.stator))
    fixed = np.sum([into.head * (row.losses["incidence"] + row.losses["choke"]) for into, row in rows])
    scaled = np.sum([into.head * sum(row.losses.values()) for into, row in rows]) - fixed
    level = float(np.clip((entropy - fixed) / scaled, *chosen.LOSS_LEVELS))
    rotor, stator = stage.blades.rotor, stage.blades.stator
    stator = with_opening(
        stator, max(stator.opening, chosen.LEAST_THROAT_ROOM / pitch_capacity(flow.into_stator).item())
    )
    rotor, stator = replace(rotor, loss_level=level), replace(stator, loss_level=level)
    return replace(stage, blades=replace(stage.blades, rotor=rotor, stator=stator))


def _stalling_at(phi: float, stage: DesignPoint, entry: Entry, inflow: Inflow) -> DesignPoint:
    """With the limit of loading moved to a flow coefficient, at design speed."""
    axial = phi * entry.blade_speed
    flow = stage.solve(replace(inflow, mass_flow=entry.total.density(axial / entry.cosine) * axial * stage.area))
    level = stage.blades.stall_level * flow.stall_share.item() ** -chosen.LOADING_SLOPE
    return replace(stage, blades=replace(stage.blades, stall_level=level))


def build(spec: DesignPointStage, site: Site) -> DesignPoint:
    """Size a stage so that it gives its design figures exactly."""
    k, gas, inflow = constants_at(site), site.gas, site.inflow
    inlet = annulus(spec, site)
    entry = inlet.enter(inflow)
    ratio, efficiency = spec.duty(gas, inflow.temperature)
    work = single(gas.isentropic_work(inflow.temperature, ratio) / efficiency)
    _refuse_impossible(spec, site, entry, ratio, work)
    entropy = max(single(log_ideal_ratio(gas, inflow.temperature, work)) - math.log(ratio), 0.0)

    rotor, stator = usual_rows(inlet, entry, site, ratio, work, entropy)
    stage = DesignPoint(
        BladeStage(gas, rotor, stator, k, inlet.swirl, swirl_given=True, vanes_unknown=not site.vanes_modelled_ahead),
        wake_angle=single(inflow.wake.angle) if isinstance(inflow.wake, Swirl) else None,
        design_angle=np.degrees(np.arctan(entry.blade_speed / entry.axial - entry.tangent)).item(),
    )
    flow = stage.solve(inflow)
    stage = _at_stated_loss(_with_work(stage, flow, work), flow, entropy)
    if spec.stall_phi is not None:
        stage = _stalling_at(spec.stall_phi, stage, entry, inflow)
    flow = stage.solve(inflow)
    if spec.stall_phi is None and flow.stall_share.item() < chosen.LEAST_RANGE:
        level = (chosen.LEAST_RANGE / flow.stall_share.item()) ** chosen.LOADING_SLOPE
        stage = replace(stage, blades=replace(stage.blades, stall_level=level))
        flow = stage.solve(inflow)
    trim = (entropy - flow.outflow(rotor).entropy) / flow.into_rotor.head
    return replace(stage, work_factor=work / flow.work.item(), loss_trim=trim.item())


def _with_work(stage: DesignPoint, flow: Solution, work: float) -> DesignPoint:
    """With the rotor's exit angle trimmed by one Newton step towards some work."""
    rotor, passage = stage.blades.rotor, flow.rotor
    most, least = chosen.WORK_TRIM
    mach = passage.exit_velocity / passage.state.sound_speed(passage.exit_velocity)
    tangent = np.tan(passage.exit_angle)
    slope = passage.exit_axial * (1 + tangent**2 / np.maximum(1 - mach**2, least))
    step = np.degrees((flow.work - work) / (flow.into_rotor.omega * stage.radius * slope)).item()
    reference = replace(rotor.reference, exit_angle=rotor.reference.exit_angle + min(max(step, -most), most))
    return replace(stage, blades=replace(stage.blades, rotor=replace(rotor, reference=reference)))
