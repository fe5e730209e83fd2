"""A stage of which only the design figures are known: the `blades` model, on usual blading for its duty.

The design figures fix the mean-line triangles. Blades are drawn for them by the same rules that then predict the flow,
so the stage takes its range, choke and losses from those rules. The level of loss is set to meet the stated efficiency.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from stagestack.arrays import Values
from stagestack.errors import InputError
from stagestack.machine.lumped import DesignPointStage
from stagestack.physics import cascade
from stagestack.physics.compressible import Stagnation
from stagestack.physics.efficiency import log_ideal_ratio
from stagestack.physics.gas import Gas
from stagestack.stages.blades import geometry, stall
from stagestack.stages.blades.approach import pitch_capacity
from stagestack.stages.blades.constants import Constants
from stagestack.stages.blades.geometry import Row, Section
from stagestack.stages.blades.row import exit_angle
from stagestack.stages.blades.stage import BladeStage, Solution, Swirl, constants_at, with_opening
from stagestack.stages.lumped import Entry, Lumped, annulus
from stagestack.stages.protocol import Inflow, Outflow, Site

# Usual blading, in round figures from NASA's research stages.
AXIAL_VELOCITY_POWERS = (-0.25, 0.1)
"""Across the rotor and across the stator, the axial velocity goes as the stage's pressure ratio to these powers."""
DIFFUSION_FACTOR = 0.45
"""What sets a row's solidity, within the next limits."""
SOLIDITY = (1.2, 1.7)
ASPECT_RATIO = ((0.5, 0.9), (2.2, 1.2))
"""Height over chord, against hub-to-tip ratio."""
PROFILE, THICKNESS_RATIO, SUPERSONIC_TURNING = "dca", 0.06, 6.0
DESIGN_INCIDENCE = 3.0
"""Degrees above the incidence of least loss."""
THROAT_WIDTH = 1.085
"""Over the width of the stream tube that enters the passage."""
ROTOR_LOSS_SHARE = 0.65
LEAST_RANGE = 1.02
"""A stage is taken to be clear of stall at its design point, by this factor on flow, however heavy its duty."""
TRUSTED_INCIDENCE = -15.0
TRUSTED_MACH = 1.5


@dataclass(frozen=True)
class DesignPoint:
    """Usual blades, and the small trims with which they give the design figures exactly."""

    blades: BladeStage
    wake_angle: Values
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
            outflow.extrapolated = (
                (flow.stall_share < 1) | (outflow.incidence < TRUSTED_INCIDENCE) | (into.mach > TRUSTED_MACH)
            )
        return outflow


class _Turn(NamedTuple):
    """What one row must do, in its own frame."""

    axial: float
    whirl: float
    exit_axial: float
    exit_whirl: float
    mach: float
    inlet_area: float
    exit_area: float


def _usual_row(turn: _Turn, radius: float, k: Constants, *, rotor: bool) -> Row:
    """Blades that make a turn, found by running the rules of incidence and deviation backwards."""
    velocity, leaving = math.hypot(turn.axial, turn.whirl), math.hypot(turn.exit_axial, turn.exit_whirl)
    angle, wanted = (math.degrees(math.atan2(w, a)) for a, w in (turn[:2], turn[2:4]))
    spare = max(DIFFUSION_FACTOR - 1 + leaving / velocity, 1e-3)
    solidity = min(max((turn.whirl - turn.exit_whirl) / (2 * velocity * spare), SOLIDITY[0]), SOLIDITY[1])
    half = min((turn.inlet_area + turn.exit_area) / (4 * math.pi), radius**2)
    hub, tip = math.sqrt(radius**2 - half), math.sqrt(radius**2 + half)
    chord = (tip - hub) / float(np.interp(hub / tip, *ASPECT_RATIO))

    clearance = geometry.usual_clearance(tip, tip - hub) * rotor
    wanted -= geometry.underturning(k, clearance, tip - hub)
    off = DESIGN_INCIDENCE + k.mach_incidence * turn.mach**2
    near, shape = angle - off, (np.array([0.0, 1.0]), solidity, THICKNESS_RATIO, PROFILE)
    incidence, deviation = cascade.lieblein_incidence(near, *shape), cascade.lieblein_deviation(near, *shape)
    level = geometry.Reference(near, 0.0, cascade.deviation_slope(near, solidity), 0.0, 0.0)
    excess = cascade.incidence_diffusion(off, PROFILE) * velocity / leaving
    best = wanted - exit_angle(k, level, off, turn.mach, turn.exit_axial / turn.axial, excess)
    # Both rules are straight lines in camber.
    per_camber = incidence[1] - incidence[0], deviation[1] - deviation[0]
    camber = (near - incidence[0] - best + deviation[0]) / max(1 + per_camber[0] - per_camber[1], 0.3)
    leading = float(near - incidence[0] - per_camber[0] * camber)
    trailing = float(best - deviation[0] - per_camber[1] * camber)
    areas = (turn.inlet_area, turn.exit_area)
    section = Section(radius, radius, *areas, tip - hub, chord / solidity, chord, THICKNESS_RATIO, leading, trailing)
    radii = geometry.rings(hub, tip) if rotor else np.array([[radius]])
    row = geometry.plain_row(section, k, PROFILE, near, clearance, radii, np.full_like(radii, SUPERSONIC_TURNING))
    return with_opening(row, THROAT_WIDTH * turn.axial / velocity)


def _turns(inlet: Lumped, entry: Entry, site: Site, ratio: float, work: float, entropy: float) -> tuple[_Turn, _Turn]:
    """The design triangles at one mean radius, and the areas that carry them. `entropy` is the whole stage's."""
    total, blade, axial = entry.total, entry.blade_speed.item(), entry.axial.item()
    whirl = axial * float(entry.tangent)
    behind = site.machine.stage[site.number : site.number + 1]
    swirl = math.radians(getattr(behind[0], "inlet_swirl", None) or 0.0) if behind else inlet.swirl

    def station(state: Stagnation, axial: float, whirl: float) -> tuple[float, float, float]:
        """The axial velocity, slowed if the stator could not take it, the speed of sound and the area."""
        fastest = 0.92 * state.sonic_speed.item()
        axial = min(axial, math.sqrt(max(fastest**2 - whirl**2, 0.3 * axial**2)))
        speed = math.hypot(axial, whirl)
        return axial, state.sound_speed(speed).item(), (site.inflow.mass_flow / (state.density(speed) * axial)).item()

    exit_whirl, middle = whirl + work / blade, total.shifted(work, ROTOR_LOSS_SHARE * entropy)
    second, sound, area = station(middle, axial * ratio ** AXIAL_VELOCITY_POWERS[0], exit_whirl)
    third = min(second * ratio ** AXIAL_VELOCITY_POWERS[1], 0.8 * middle.sonic_speed.item() * math.cos(swirl))
    third, _, last = station(total.shifted(work, entropy), third, third * math.tan(swirl))
    mach = math.hypot(axial, blade - whirl) / total.sound_speed(axial / entry.cosine).item()
    return (
        _Turn(axial, blade - whirl, second, blade - exit_whirl, mach, inlet.area, area),
        _Turn(second, exit_whirl, third, third * math.tan(swirl), math.hypot(second, exit_whirl) / sound, area, last),
    )


def _refuse_impossible(spec: DesignPointStage, site: Site, entry: Entry, ratio: float, work: float) -> None:
    where, blade, axial = f"stage[{site.number}]", entry.blade_speed.item(), entry.axial.item()
    if entry.margin.item() <= 1e-3:
        raise InputError(
            f"{where}: the design flow is {1 / (1 + entry.margin.item()):.3g} times what the annulus can pass at "
            "Mach 1; check design.flow, hub_radius and tip_radius"
        )
    if work > 1.2 * blade**2:
        raise InputError(
            f"{where}: pressure_ratio = {ratio:g} needs psi = {work / blade**2:.3g} at a blade speed of "
            f"{blade:.4g} m/s, and an axial stage cannot pass 1.2; check design.rpm and the radii"
        )
    across = blade - axial * float(entry.tangent)
    mach = (math.hypot(axial, across) / entry.total.sound_speed(axial / entry.cosine)).item()
    if math.atan2(across, axial) > math.radians(82) or mach > 2.2:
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
    level = float(np.clip((entropy - fixed) / scaled, 0.05, 3.0))
    rotor, stator = stage.blades.rotor, stage.blades.stator
    stator = with_opening(stator, max(stator.opening, 1.03 / pitch_capacity(flow.into_stator).item()))
    rotor, stator = replace(rotor, loss_level=level), replace(stator, loss_level=level)
    return replace(stage, blades=replace(stage.blades, rotor=rotor, stator=stator))


def _stalling_at(phi: float, stage: DesignPoint, entry: Entry, inflow: Inflow) -> DesignPoint:
    """With the limit of loading moved to a flow coefficient, at design speed."""
    axial = phi * entry.blade_speed
    flow = stage.solve(replace(inflow, mass_flow=entry.total.density(axial / entry.cosine) * axial * stage.area))
    level = stage.blades.stall_level * flow.stall_share.item() ** -stall.LOADING_SLOPE
    return replace(stage, blades=replace(stage.blades, stall_level=level))


def build(spec: DesignPointStage, site: Site) -> DesignPoint:
    """Size a stage so that it gives its design figures exactly."""
    k, gas, inflow = constants_at(site), site.gas, site.inflow
    inlet = annulus(spec, site)
    entry = inlet.enter(inflow)
    ratio, efficiency = spec.duty(gas, inflow.temperature)
    work = (gas.isentropic_work(inflow.temperature, ratio) / efficiency).item()
    _refuse_impossible(spec, site, entry, ratio, work)
    entropy = max(log_ideal_ratio(gas, inflow.temperature, work).item() - math.log(ratio), 0.0)

    first, second = _turns(inlet, entry, site, ratio, work, entropy)
    rotor, stator = _usual_row(first, inlet.radius, k, rotor=True), _usual_row(second, inlet.radius, k, rotor=False)
    stage = DesignPoint(
        BladeStage(gas, rotor, stator, k, inlet.swirl, swirl_given=True, vanes_unknown=not site.vanes_modelled_ahead),
        wake_angle=float(np.ravel(inflow.wake.angle)[0]) if isinstance(inflow.wake, Swirl) else None,
        design_angle=math.degrees(math.atan2(first.whirl, first.axial)),
    )
    flow = stage.solve(inflow)
    stage = _at_stated_loss(_with_work(stage, flow, work), flow, entropy)
    if spec.stall_phi is not None:
        stage = _stalling_at(spec.stall_phi, stage, entry, inflow)
    flow = stage.solve(inflow)
    if spec.stall_phi is None and flow.stall_share.item() < LEAST_RANGE:
        level = (LEAST_RANGE / flow.stall_share.item()) ** stall.LOADING_SLOPE
        stage = replace(stage, blades=replace(stage.blades, stall_level=level))
        flow = stage.solve(inflow)
    trim = (entropy - flow.outflow(rotor).entropy) / flow.into_rotor.head
    return replace(stage, work_factor=work / flow.work.item(), loss_trim=trim.item())


def _with_work(stage: DesignPoint, flow: Solution, work: float) -> DesignPoint:
    """With the rotor's exit angle trimmed by one Newton step towards some work."""
    rotor, passage = stage.blades.rotor, flow.rotor
    mach = passage.exit_velocity / passage.state.sound_speed(passage.exit_velocity)
    tangent = np.tan(passage.exit_angle)
    slope = passage.exit_axial * (1 + tangent**2 / np.maximum(1 - mach**2, 0.2))
    step = np.degrees((flow.work - work) / (flow.into_rotor.omega * stage.radius * slope)).item()
    reference = rotor.reference._replace(exit_angle=rotor.reference.exit_angle + min(max(step, -10), 10))
    return replace(stage, blades=replace(stage.blades, rotor=replace(rotor, reference=reference)))
