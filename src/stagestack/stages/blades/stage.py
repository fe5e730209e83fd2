"""A rotor and its stator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from stagestack.arrays import Values
from stagestack.machine.blades import BladeRow, BladesStage
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import Gas, air_viscosity
from stagestack.stages.blades import constants
from stagestack.stages.blades.constants import Constants
from stagestack.stages.blades.geometry import Row, size_row
from stagestack.stages.blades.row import STEEPEST, Approach, Passage, pass_row
from stagestack.stages.blades.rows_table import describe
from stagestack.stages.blades.stall import koch_loading, stall_loss, stall_phi
from stagestack.stages.protocol import Inflow, Outflow, Site

RESET_LOSS = 0.25
"""The loss coefficient, per squared sine of the reset, of vanes ahead whose shape is not known."""


@dataclass(slots=True)
class Swirl:
    """The flow angle that a stator or guide-vane row delivers, radians, its reset included."""

    angle: Values


@dataclass(slots=True)
class _Solution:
    """The flow through both rows."""

    into_rotor: Approach
    rotor: Passage
    into_stator: Approach
    stator: Passage
    work: Values
    phi: Values
    stall_share: Values
    stall_entropy: Values
    vane_entropy: Values


@dataclass(frozen=True)
class BladeStage:
    """The `blades` model. Its throats are the rotor's and the stator's."""

    gas: Gas
    rotor: Row
    stator: Row
    constants: Constants
    swirl: Values
    """Into the rotor when no blade row delivers it, radians."""
    swirl_given: bool
    reset_loss: Values
    throats: ClassVar[int] = 2
    viscous: ClassVar[bool] = True

    @property
    def radius(self) -> Values:
        """The mean radius at the rotor inlet, m."""
        return self.rotor.section.inlet_radius

    @property
    def area(self) -> Values:
        """The open annulus area at the rotor inlet, m^2."""
        return self.rotor.inlet_area

    def evaluate(self, inflow: Inflow, choke_loss: Sequence[Values], detail: bool = False) -> Outflow:
        """Carry the flow through the rotor and the stator."""
        flow = self.solve(inflow, choke_loss)
        outflow = Outflow(
            work=flow.work,
            entropy=flow.vane_entropy + flow.rotor.entropy + flow.stall_entropy + flow.stator.entropy,
            phi=flow.phi,
            stall_margin=flow.stall_share - 1,
            choke_margin=(flow.rotor.margin, flow.stator.margin),
            wake=Swirl(flow.stator.exit_angle),
            stall_entropy=flow.stall_entropy,
        )
        if detail:
            behind = {"choke": choke_loss[0], "stall": flow.stall_entropy}
            rotor = describe("rotor", self.rotor, flow.into_rotor, flow.rotor, behind, flow.stall_share < 1)
            stator = describe("stator", self.stator, flow.into_stator, flow.stator, {"choke": choke_loss[1]}, False)
            rotor["reaction"] = stator["reaction"] = _reaction(rotor, stator)
            outflow.rows = [rotor, stator]
            outflow.incidence = rotor["incidence"]
            outflow.extrapolated = rotor["extrapolated"] | stator["extrapolated"]
        return outflow

    def solve(self, inflow: Inflow, choke_loss: Sequence[Values]) -> _Solution:
        """The velocity triangles and losses."""
        k, mass_flow = self.constants, inflow.mass_flow
        viscosity = air_viscosity(inflow.temperature) if inflow.viscosity is None else inflow.viscosity
        if isinstance(inflow.wake, Swirl) and not self.swirl_given:
            swirl = inflow.wake.angle
        else:
            swirl = np.clip(self.swirl + inflow.inlet_reset, -STEEPEST, STEEPEST)

        inlet = Stagnation.of(self.gas, inflow.temperature, inflow.pressure)
        cosine, tangent = np.cos(swirl), np.tan(swirl)
        flux = mass_flow / (self.rotor.inlet_area * cosine)
        axial = inlet.speed(flux) * cosine
        whirl, blade_speed = axial * tangent, inflow.omega * self.radius
        vane_entropy = self.reset_loss * (np.sin(inflow.inlet_reset) * axial) ** 2 / inflow.temperature
        into_rotor = Approach(
            inlet.shifted(blade_speed * (blade_speed / 2 - whirl)),
            mass_flow,
            axial,
            blade_speed - whirl,
            inlet.sonic_flux / flux,
            viscosity,
            omega=inflow.omega,
            choke_factor=inflow.choke_factor,
        )
        rotor = pass_row(self.rotor, k, into_rotor, choke_loss[0], rotor=True)
        exit_radius = self.rotor.section.exit_radius
        exit_speed = inflow.omega * exit_radius
        exit_whirl = exit_speed - rotor.exit_whirl
        work = exit_speed * exit_whirl - blade_speed * whirl

        behind = inlet.shifted(work, rotor.entropy)
        whirl = exit_whirl * (exit_radius / self.stator.section.inlet_radius)
        meridional = behind.shifted(-whirl * whirl / 2)
        flux = mass_flow / self.stator.inlet_area
        into_stator = Approach(
            behind,
            mass_flow,
            meridional.speed(flux),
            whirl,
            meridional.sonic_flux / flux,
            viscosity,
            reset=inflow.exit_reset,
            choke_factor=inflow.choke_factor,
        )
        stator = pass_row(self.stator, k, into_stator, choke_loss[1], rotor=False)

        phi = axial / blade_speed
        loading = koch_loading(self.rotor, self.stator, rotor, stator, swirl)
        share = phi / (stall_phi(self.rotor, k, rotor.inlet_mach, loading, tangent) * inflow.stall_factor)
        energy = self.gas.gas_constant * behind.temperature
        loss = (rotor.entropy - choke_loss[0] + stator.entropy - choke_loss[1]) * energy
        stall_entropy = stall_loss(k, share, work, loss, exit_speed) / energy
        return _Solution(into_rotor, rotor, into_stator, stator, work, phi, share, stall_entropy, vane_entropy)


def _reaction(rotor: dict[str, Values], stator: dict[str, Values]) -> Values:
    """The rotor's share of the stage's rise of static enthalpy; missing where there is no rise."""
    in_rotor, in_stator = (
        row["inlet_velocity"] ** 2 - row["exit_velocity"] ** 2 + row["exit_blade_speed"] ** 2 - row["blade_speed"] ** 2
        for row in (rotor, stator)
    )
    rise = in_rotor + in_stator
    return in_rotor / np.where(rise > 0, rise, np.nan)


def build(spec: BladesStage, site: Site) -> BladeStage:
    """Size a stage. A throat that is given by its margin is sized on the flow that meets it in the design state."""
    k, ahead = constants.FITTED, 2 * (site.number - 1)
    stage = BladeStage(
        gas=site.gas,
        rotor=size_row(spec.rotor, ahead, k, rotor=True, blockage=spec.blockage),
        stator=size_row(spec.stator, ahead + 1, k, rotor=False, blockage=spec.blockage),
        constants=k,
        swirl=np.radians(spec.inlet_swirl or 0.0),
        swirl_given=spec.inlet_swirl is not None,
        reset_loss=0.0 if site.vanes_modelled_ahead else RESET_LOSS / (2 * site.gas.gas_constant),
    )
    if spec.rotor.throat_area_margin is not None:
        passage = stage.solve(site.inflow, (0.0, 0.0)).rotor
        stage = replace(stage, rotor=_with_margin(stage.rotor, spec.rotor, passage, k, k.margin_offset))
    if spec.stator.throat_area_margin is not None:
        passage = stage.solve(site.inflow, (0.0, 0.0)).stator
        stage = replace(stage, stator=_with_margin(stage.stator, spec.stator, passage, k, k.margin_offset / 2))
    return stage


def _with_margin(row: Row, spec: BladeRow, design: Passage, k: Constants, offset: float) -> Row:
    radii = spec.by_section("inlet_radius")
    margin = np.trapezoid(spec.by_section("throat_area_margin") * radii, radii) / np.trapezoid(radii, radii)
    spare = (1 + margin + offset) * (1 - k.damper_blockage * (spec.damper is not None))
    return replace(row, opening=np.clip(spare / design.throat_capacity, 0.05, 1.0))
