"""A whole characteristic built from a stage's design figures, by mean-line velocity triangles.

The design figures fix the blade angles, the throats and the least loss. Off design, the rotor's exit density sets its
exit axial velocity and so its work; loss grows with incidence, with shock strength and on nearing choke; and the range
to stall narrows as the Mach number rises. The manual gives the equations.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stagestack.arrays import Values
from stagestack.errors import InputError
from stagestack.machine.lumped import DesignPointStage
from stagestack.physics.compressible import Stagnation
from stagestack.stages.lumped import Lumped, annulus
from stagestack.stages.protocol import Inflow, Outflow, Site


@dataclass(frozen=True)
class Constants:
    """The model's fitted constants, the same for every machine. Angles are in radians."""

    compressibility: float = 1.18
    """How much of the change in the rotor's density ratio reaches its exit axial velocity."""
    shock_loss: float = 0.145
    incidence_loss: float = 3.86
    incidence_mach: float = 1.43
    """The power of Mach number with which the loss bucket narrows."""
    design_incidence: float = 0.0403
    """How far the design incidence lies above that of least loss."""
    incidence_shift: float = 0.155
    """How far the incidence of least loss rises per unit of Mach number."""
    choke_loss: float = 0.0958
    throat_margin: float = 0.0798
    """Of a transonic rotor at design."""
    throat_shock: float = 0.469
    """How much of the throat's capacity the shocks ahead of it take."""
    stall_range: float = 0.308
    """The rise in the tangent of the rotor inlet angle from design to stall, at low Mach number."""
    stall_narrowing: float = 0.244
    """How that range narrows with the design Mach number."""
    stall_widening: float = 0.679
    """How it widens as the Mach number falls below design."""


CONSTANTS = Constants()

# Chosen, not fitted: the measurements cannot tell these apart from the constants above.
AXIAL_VELOCITY_RATIO = 0.92
STATOR_INCIDENCE_LOSS = 0.35
STATOR_THROAT_MARGIN = 0.1
SHOCK_ONSET = 0.7
CHOKE_APPROACH = 0.04
STALL_ROUNDING = 0.03
SHUT_OFF_FALL = 0.35
ABRUPT_FALL = (0.04, 0.25)
ABRUPT_WIDTH = 0.12
ABRUPT_HUB_TO_TIP = (0.6, 0.85)
TRUSTED_INCIDENCE = math.radians(-15)
TRUSTED_MACH = 1.5


def _above_onset(mach: Values) -> Values:
    return np.maximum(mach - SHOCK_ONSET, 0) ** 2


def _bucket(factor: Values, incidence: Values) -> Values:
    """A parabola that levels off where the whole kinetic energy is lost."""
    parabola = factor * incidence * incidence
    return parabola / (1 + parabola)


@dataclass(frozen=True)
class DesignPoint(Lumped):
    """A sized stage. Angles are flow angles at design, each in its row's frame."""

    constants: Constants
    rotor_inlet_angle: Values
    rotor_exit_angle: Values
    stator_inlet_angle: Values
    mach: Values
    """Relative, at the rotor inlet."""
    mach_per_speed: Values
    """That Mach number over `omega / sqrt(T0)`: it gives a nominal Mach number that is constant along a speed line."""
    stall_range: Values
    abrupt_fall: Values
    """The share of its pressure rise that the stage loses just past stall."""
    rotor_throat: Values
    stator_throat: Values = 1.0
    density_ratio: Values = 1.0
    profile_loss: Values = 0.0
    loss_share: Values = 1.0
    """Below 1 where the stated efficiency leaves no margin for the usual shock, choke and incidence losses."""
    throats = 2

    def evaluate(self, inflow: Inflow, choke_loss: Sequence[Values], detail: bool = False) -> Outflow:
        return self._solve(inflow, choke_loss, detail)[0]

    def _solve(self, inflow: Inflow, choke_loss: Sequence[Values], detail: bool) -> tuple[Outflow, Values]:
        """The outflow, and the rotor's density ratio."""
        k, entry = self.constants, self.enter(inflow)
        total, blade = entry.total, entry.blade_speed
        mach = self.mach_per_speed * inflow.omega / np.sqrt(inflow.temperature)
        best_incidence = k.incidence_shift * (mach - self.mach) - self.loss_share * k.design_incidence
        widening = np.maximum(k.stall_widening * self.mach * (self.mach - mach), -0.1)
        stall_tangent = np.tan(self.rotor_inlet_angle) + self.stall_range + widening
        stall_axial = inflow.stall_factor * blade / np.maximum(stall_tangent + entry.tangent, 0.1)
        stall_margin = entry.axial / stall_axial - 1

        # Past stall the triangles stay much as they were at stall, and the pressure rise falls away from there.
        depth = np.maximum(-stall_margin, 0)
        held = STALL_ROUNDING * np.tanh(depth / STALL_ROUNDING)
        axial = np.minimum(entry.axial + stall_axial * (depth - held), total.sonic_speed * entry.cosine)
        whirl = axial * entry.tangent
        across = blade - whirl
        relative_squared = axial * axial + across * across
        incidence = np.arctan2(across, axial) - self.rotor_inlet_angle
        relative = total.shifted(blade * (0.5 * blade - whirl))
        capacity = (
            self.rotor_throat * inflow.choke_factor * relative.sonic_flux / (1 + k.throat_shock * _above_onset(mach))
        )
        rotor_margin = np.minimum(capacity / inflow.mass_flow - 1, entry.margin)

        nearness = CHOKE_APPROACH / (CHOKE_APPROACH + np.maximum(rotor_margin, 0))
        mach_loss = self.loss_share * (k.shock_loss * _above_onset(mach) + k.choke_loss * nearness * nearness)
        energy = 2 * self.gas.gas_constant * inflow.temperature
        rotor_loss = (
            self.profile_loss
            + mach_loss
            + _bucket(k.incidence_loss * np.maximum(mach, 0.5) ** k.incidence_mach, incidence - best_incidence)
        )
        entropy = rotor_loss * relative_squared / energy + choke_loss[0]

        exit_angle = self.rotor_exit_angle
        exit_axial = AXIAL_VELOCITY_RATIO * axial
        exit_density = relative.density(np.minimum(exit_axial / np.cos(exit_angle), 1.3 * relative.sonic_speed))
        density_ratio = exit_density * np.exp(-np.minimum(entropy, 5)) / total.density(axial / entry.cosine)
        exit_axial = exit_axial * (self.density_ratio / density_ratio) ** k.compressibility
        exit_axial = np.minimum(exit_axial, 1.2 * total.sonic_speed)
        exit_whirl = blade - exit_axial * np.tan(exit_angle)
        work = np.maximum(blade * (exit_whirl - whirl), -0.5 * total.cp * inflow.temperature)

        churning = 0.5 * np.maximum(blade * blade - work, 0) * (1 - entry.axial / axial)
        squared = depth * depth
        fall = SHUT_OFF_FALL * squared / (depth + STALL_ROUNDING) + self.abrupt_fall * squared / (
            squared + ABRUPT_WIDTH**2
        )
        fall = fall * np.maximum(work, 0)
        heat = total.cp * inflow.temperature + work
        stalled = total.cp / self.gas.gas_constant * np.log((heat + churning) / np.maximum(heat - fall, 0.1 * heat))
        work = work + churning
        entropy = entropy + stalled

        throat_angle = np.minimum(0.7 * self.stator_inlet_angle + inflow.exit_reset, 1.4)
        capacity = (
            self.stator_throat * inflow.choke_factor * np.cos(throat_angle) * total.shifted(work, entropy).sonic_flux
        )
        stator_incidence = np.arctan2(exit_whirl, exit_axial) - self.stator_inlet_angle - inflow.exit_reset
        stator_loss = self.profile_loss + _bucket(STATOR_INCIDENCE_LOSS, stator_incidence)
        stator_entropy = (
            stator_loss
            * (exit_axial * exit_axial + exit_whirl * exit_whirl)
            * total.cp
            / (2 * self.gas.gas_constant * heat)
        )
        entropy = np.maximum(entropy + stator_entropy + entry.vane_entropy, 0) + choke_loss[1]

        outflow = Outflow(
            work, entropy, entry.axial / blade, stall_margin, (rotor_margin, capacity / inflow.mass_flow - 1)
        )
        outflow.stall_entropy = stalled
        if detail:
            outflow.extrapolated = (
                (stall_margin < -2 * STALL_ROUNDING) | (incidence < TRUSTED_INCIDENCE) | (mach > TRUSTED_MACH)
            )
            outflow.incidence = np.degrees(np.arctan(1 / outflow.phi - entry.tangent) - self.rotor_inlet_angle)
        return outflow, density_ratio


def _throat_over_stream(total: Stagnation, speed: Values) -> float:
    """How much more than its inlet stream a throat of the same width could pass."""
    subsonic = np.minimum(speed, total.sonic_speed)
    return (total.sonic_flux / (total.density(subsonic) * subsonic)).item()


def build(spec: DesignPointStage, site: Site) -> DesignPoint:
    """Size a stage so that it gives its design figures exactly."""
    k, gas, inflow = CONSTANTS, site.gas, site.inflow
    inlet = annulus(spec, site)
    entry = inlet.enter(inflow)
    total, blade, axial = entry.total, entry.blade_speed.item(), entry.axial.item()
    where = f"stage[{site.number}]"
    if entry.margin.item() <= 1e-3:
        raise InputError(
            f"{where}: the design flow is {1 / (1 + entry.margin.item()):.3g} times what the annulus passes at Mach 1; "
            "check design.flow, hub_radius and tip_radius"
        )
    work = (gas.isentropic_work(inflow.temperature, spec.pressure_ratio) / spec.efficiency).item()
    if work > 1.2 * blade**2:
        raise InputError(
            f"{where}: pressure_ratio = {spec.pressure_ratio:g} needs psi = {work / blade**2:.3g} at a blade speed of "
            f"{blade:.4g} m/s, and an axial stage cannot pass 1.2; check design.rpm and the radii"
        )
    whirl = axial * entry.tangent
    exit_axial, exit_whirl = AXIAL_VELOCITY_RATIO * axial, whirl + work / blade
    relative_speed = math.hypot(axial, blade - whirl)
    mach = (relative_speed / total.sound_speed(axial / entry.cosine)).item()
    inlet_angle, exit_angle = math.atan2(blade - whirl, axial), math.atan2(blade - exit_whirl, exit_axial)
    if max(inlet_angle, exit_angle) > math.radians(82) or mach > 2.2:
        raise InputError(
            f"{where}: at design phi is {axial / blade:.3g} and the relative Mach number {mach:.3g}, which no axial "
            "stage could run at; check design.flow, design.rpm and the radii"
        )
    stall_range = k.stall_range / (1 + k.stall_narrowing * mach**4)
    if spec.stall_phi is not None:
        if spec.stall_phi >= axial / blade:
            raise InputError(
                f"{where}.stall_phi = {spec.stall_phi:g}: must be below the design phi, {axial / blade:.4f}"
            )
        stall_range = 1 / spec.stall_phi - blade / axial

    relative = total.shifted(blade * (0.5 * blade - whirl))
    capacity = inflow.mass_flow * (1 + k.throat_margin) * _throat_over_stream(relative, relative_speed)
    stage = DesignPoint(
        **vars(inlet),
        constants=k,
        rotor_inlet_angle=inlet_angle,
        rotor_exit_angle=exit_angle,
        stator_inlet_angle=math.atan2(exit_whirl, exit_axial),
        mach=mach,
        mach_per_speed=(mach * np.sqrt(inflow.temperature) / inflow.omega).item(),
        stall_range=stall_range,
        abrupt_fall=float(np.interp(spec.hub_radius / spec.tip_radius, ABRUPT_HUB_TO_TIP, ABRUPT_FALL)),
        rotor_throat=(capacity * (1 + k.throat_shock * _above_onset(mach)) / relative.sonic_flux).item(),
    )
    start = gas.enthalpy(inflow.temperature)
    entropy = (gas.log_pressure(start + work) - gas.log_pressure(start)).item() - math.log(spec.pressure_ratio)
    stage = _with_loss(stage, inflow, max(entropy, 0))
    margin = stage.evaluate(inflow, (0.0, 0.0)).choke_margin[1].item()
    wanted = (1 + STATOR_THROAT_MARGIN) * _throat_over_stream(total.shifted(work), math.hypot(exit_axial, exit_whirl))
    return replace(stage, stator_throat=wanted / (1 + margin))


def _with_loss(stage: DesignPoint, inflow: Inflow, entropy: float) -> DesignPoint:
    """Set the loss level that gives the design entropy rise. With the density ratio matched, that is linear in it."""

    def matched(**levels: float) -> tuple[DesignPoint, float]:
        trial = replace(stage, **levels)  # type: ignore[arg-type]
        trial = replace(trial, density_ratio=trial._solve(inflow, (0.0, 0.0), False)[1].item())
        return trial, trial.evaluate(inflow, (0.0, 0.0)).entropy.item()

    share = min(1.0, 0.8 * entropy / matched()[1])
    base = matched(loss_share=share)[1]
    per_unit = (matched(profile_loss=0.1, loss_share=share)[1] - base) / 0.1
    return matched(profile_loss=(entropy - base) / per_unit, loss_share=share)[0]
