"""A rotor and its stator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Columns, Values, add_up, is_nothing, times_exp
from stagestack.machine.blades import BladeRow, BladesStage
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import Gas, air_viscosity
from stagestack.stages.blades import losses, stall
from stagestack.stages.blades.approach import Approach, pitch_capacity
from stagestack.stages.blades.constants import FITTED, Constants
from stagestack.stages.blades.geometry import Row, flow_angle, size_row
from stagestack.stages.blades.row import Passage, Swirl, pass_row
from stagestack.stages.blades.rows_table import describe
from stagestack.stages.protocol import Inflow, Outflow, Site


def entering_swirl(inflow: Inflow, own: Values, given: bool) -> Swirl:
    """What the row ahead delivers, unless the stage is `given` its `own` swirl or has no such row."""
    if isinstance(inflow.wake, Swirl) and not given:
        return inflow.wake
    return Swirl.of(flow_angle(own + inflow.inlet_reset))


@dataclass(slots=True)
class Solution:
    """The flow through both rows."""

    into_rotor: Approach
    rotor: Passage
    into_stator: Approach
    stator: Passage
    work: Array
    phi: Array
    stall_share: Array
    """About the flow over the flow at stall."""
    stall_entropy: Values
    vane_entropy: Values
    damper_entropy: tuple[Values, Values]

    def outflow(self, rotor: Row) -> Outflow:
        """As the solver wants it, without the detail."""
        own = self.rotor.entropy + self.stator.entropy + self.stall_entropy
        return Outflow(
            work=self.work,
            entropy=add_up(own, self.vane_entropy, *self.damper_entropy, self.rotor.choke_loss, self.stator.choke_loss),
            phi=self.phi,
            stall_margin=self.stall_share - 1.0,
            choke_margin=(self.rotor.choke_margin, self.stator.choke_margin),
            wake=self.stator.guided,
            stall_entropy=self.stall_entropy,
            surge_margin=stall.surge_margin(self.stall_share, rotor.part_span, rotor.roundness),
        )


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
    vanes_unknown: bool
    """Whether the loss of resetting the vanes ahead is counted here, because no model holds them."""
    stall_level: Values = 1.0
    """A factor on the limit of loading."""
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
        outflow = flow.outflow(self.rotor)
        if detail:
            behind = {"choke": choke_loss[0], "stall": flow.stall_entropy, "damper": flow.damper_entropy[0]}
            rotor = describe("rotor", self.rotor, flow.into_rotor, flow.rotor, behind, flow.stall_share < 1 - 1e-7)
            behind = {"choke": choke_loss[1], "damper": flow.damper_entropy[1]}
            stator = describe("stator", self.stator, flow.into_stator, flow.stator, behind, False)
            rotor["reaction"] = stator["reaction"] = _reaction(rotor, stator)
            outflow.rows = [rotor, stator]
            outflow.incidence = rotor["incidence"]
            outflow.extrapolated = rotor["extrapolated"] | stator["extrapolated"]
        return outflow

    def solve(self, inflow: Inflow, choke_loss: Sequence[Values]) -> Solution:
        """The velocity triangles, losses and stall."""
        flow = self._pass_rows(inflow, choke_loss)
        if not is_nothing(inflow.stall_factor - 1):
            moved = replace(inflow, mass_flow=inflow.mass_flow / inflow.stall_factor)
            flow.stall_share = self._pass_rows(moved, choke_loss).stall_share
        # A row that is throttled by its own throat is unloaded.
        flow.stall_share = times_exp(flow.stall_share, choke_loss[0] + choke_loss[1])
        energy = self.gas.gas_constant / 2 * (inflow.temperature + flow.into_stator.state.temperature)
        lost = flow.rotor.entropy + flow.stator.entropy
        heads = np.maximum(flow.work / energy - lost, 0.0), (inflow.omega * self.radius) ** 2 / energy
        flow.stall_entropy = stall.lost_head(flow.stall_share, *heads, self.rotor.part_span, self.rotor.roundness)
        return flow

    def _pass_rows(self, inflow: Inflow, choke_loss: Sequence[Values]) -> Solution:
        k, mass_flow = self.constants, inflow.mass_flow
        viscosity = air_viscosity(inflow.temperature) if inflow.viscosity is None else inflow.viscosity
        swirl = entering_swirl(inflow, self.swirl, self.swirl_given)

        inlet = Stagnation.of(self.gas, inflow.temperature, inflow.pressure)
        flux = mass_flow / (self.rotor.inlet_area * swirl.cosine)
        axial = inlet.speed(flux) * swirl.cosine
        whirl, blade_speed = axial * swirl.tangent, inflow.omega * self.radius
        vane_entropy = inflow.reset_entropy(inlet, self.area) if self.vanes_unknown else 0.0
        into_rotor = Approach(
            inlet.shifted(blade_speed * (0.5 * blade_speed - whirl)),
            mass_flow,
            axial,
            blade_speed - whirl,
            inlet.sonic_flux / flux,
            viscosity,
            self.rotor.section.chord,
            omega=inflow.omega,
            choke_factor=inflow.choke_factor,
        )
        rotor = pass_row(self.rotor, k, into_rotor, choke_loss[0], rotor=True)
        exit_radius = self.rotor.section.exit_radius
        exit_speed = inflow.omega * exit_radius
        exit_whirl = exit_speed - rotor.exit_whirl
        work = exit_speed * exit_whirl - blade_speed * whirl

        behind = inlet.shifted(work, add_up(rotor.entropy, choke_loss[0]))
        whirl = exit_whirl * (exit_radius / self.stator.section.inlet_radius)
        meridional = behind.shifted(-0.5 * whirl**2)
        flux = mass_flow / self.stator.inlet_area
        into_stator = Approach(
            behind,
            mass_flow,
            meridional.speed(flux),
            whirl,
            meridional.sonic_flux / flux,
            viscosity,
            self.stator.section.chord,
            reset=inflow.exit_reset,
            choke_factor=inflow.choke_factor,
        )
        stator = pass_row(self.stator, k, into_stator, choke_loss[1], rotor=False)

        limit = self.stall_level * stall.limit(k, self.rotor, into_rotor, into_stator, blade_speed, exit_speed)
        share = stall.flow_share(stall.loading(k, (self.rotor, self.stator), rotor, stator) / limit)
        dampers = losses.damper(self.rotor, into_rotor), losses.damper(self.stator, into_stator)
        phi = axial / blade_speed
        return Solution(into_rotor, rotor, into_stator, stator, work, phi, share, 0.0, vane_entropy, dampers)


def _reaction(rotor: Columns, stator: Columns) -> Array:
    """The rotor's share of the stage's rise of static enthalpy; missing where there is no rise."""
    in_rotor, in_stator = (
        row["inlet_velocity"] ** 2 - row["exit_velocity"] ** 2 + row["exit_blade_speed"] ** 2 - row["blade_speed"] ** 2
        for row in (rotor, stator)
    )
    rise = in_rotor + in_stator
    return in_rotor / np.where(rise > 0, rise, np.nan)


def constants_at(site: Site) -> Constants:
    """The fitted constants, unless the site brings others."""
    return site.constants if isinstance(site.constants, Constants) else FITTED


def build(spec: BladesStage, site: Site) -> BladeStage:
    """Size a stage. A throat that is given by its margin is sized in the design state."""
    k, ahead = constants_at(site), 2 * (site.number - 1)
    stage = BladeStage(
        gas=site.gas,
        rotor=size_row(spec.rotor, ahead, k, rotor=True, blockage=spec.blockage),
        stator=size_row(spec.stator, ahead + 1, k, rotor=False, blockage=spec.blockage),
        constants=k,
        swirl=np.radians(spec.inlet_swirl or 0.0),
        swirl_given=spec.inlet_swirl is not None,
        vanes_unknown=not site.vanes_modelled_ahead,
    )
    if spec.rotor.throat_area_margin is not None:
        # The rotor chokes at that much more than the design flow, less what a damper's ring takes.
        most = site.inflow.mass_flow * _spare_area(spec.rotor) * (1 - stage.rotor.damper)
        flow = stage.solve(replace(site.inflow, mass_flow=most), (0.0, 0.0)).into_rotor
        stage = replace(stage, rotor=with_opening(stage.rotor, 1 / pitch_capacity(flow)))
    if spec.stator.throat_area_margin is not None:
        # The margin belongs to the designer's flow angle: that of the suction surface at the leading edge.
        flow, section = stage.solve(site.inflow, (0.0, 0.0)).into_stator, stage.stator.section
        cosine = np.cos(np.radians(section.inlet_angle + chosen.NOSE_WEDGE * section.thickness_ratio))
        opening = _spare_area(spec.stator) * cosine / (flow.cosine * pitch_capacity(flow))
        stage = replace(stage, stator=with_opening(stage.stator, opening * (1 - stage.stator.damper)))
    return stage


def _spare_area(spec: BladeRow) -> float:
    """Throat over critical area, averaged over the annulus."""
    radii = spec.by_section("inlet_radius")
    return float(1 + np.trapezoid(spec.by_section("throat_area_margin") * radii, radii) / np.trapezoid(radii, radii))


def with_opening(row: Row, opening: Values) -> Row:
    """A row with another throat over pitch, given at one point."""
    return replace(row, opening=float(np.clip(np.ravel(opening)[0], chosen.LEAST_OPENING, 1.0)))
