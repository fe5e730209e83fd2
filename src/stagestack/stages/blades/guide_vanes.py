"""Inlet guide vanes, which stand ahead of a first stage of any model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Columns, Points, Values, single
from stagestack.machine.blades import BladeRow
from stagestack.physics import cascade, cascade_loss, guide_vanes
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import Gas, air_viscosity
from stagestack.stages.blades.geometry import Section, flow_angle
from stagestack.stages.blades.row import Swirl
from stagestack.stages.blades.rows_table import loss_columns, outside, range_columns
from stagestack.stages.protocol import Inflow, Outflow, Site, Stage


@dataclass(frozen=True)
class GuideVanes:
    """A row that turns axial inflow. Angles are in radians."""

    section: Section
    profile: str
    sense: Values
    """1 if it is cambered with the rotation, and -1 if against."""
    camber: Values
    """In degrees, within the range of the rules, like `solidity` and `thickness_ratio`."""
    solidity: Values
    thickness_ratio: Values
    open_share: Values
    """The share of the passage that the blades' thickness leaves open."""
    throat_factor: Values
    """A given throat over the one estimated from the shape."""
    design_angle: Values
    """What it delivers in the design state."""

    def off_reference(self, reset: Values) -> Values:
        """Degrees from the setting of least loss, positive in the sense of the camber."""
        reference = guide_vanes.reference_inlet_angle(self.camber, self.solidity)
        return self.sense * (self.section.inlet_angle + np.degrees(reset)) - reference

    def _shape(self, mach: Values) -> tuple[Values, Values, Values, Values, str]:
        """What the rules for the setting of least loss ask for."""
        return self.camber, self.solidity, np.clip(mach, *guide_vanes.RANGE["mach"]), self.thickness_ratio, self.profile

    def angle(self, reset: Values, mach: Points) -> Points:
        """The flow angle that it delivers, at an inlet Mach number."""
        turned = np.clip(self.off_reference(reset), -chosen.MOST_DEVIATION_RESET, chosen.MOST_DEVIATION_RESET)
        deviation = guide_vanes.reference_deviation(*self._shape(mach))
        deviation = deviation + guide_vanes.reset_deviation(turned, self.camber, self.solidity)
        return flow_angle(np.radians(self.section.exit_angle - self.sense * deviation) + reset)

    def _range_columns(self, turned: Values, mach: Values, reynolds: Values) -> Columns:
        section, stated = self.section, guide_vanes.RANGE
        beyond = {
            "guide-vane rules: reset": outside(turned, stated["reset"]),
            "guide-vane rules: camber": outside(np.abs(section.camber), stated["camber"]),
            "guide-vane rules: solidity": outside(section.solidity, stated["solidity"]),
            "friction: Reynolds number": reynolds < chosen.TRUSTED_ROW["reynolds"],
        }
        lagging = guide_vanes.reset_deviation(turned, self.camber, self.solidity) > chosen.TELLING_TERM["deviation"]
        sparse = outside(section.solidity, guide_vanes.RESET_RANGE["solidity"])
        stretched = {"Banjac's rules: Mach number": outside(mach, stated["mach"])}
        return range_columns(beyond, stretched | {"Banjac's reset deviation: solidity": lagging & sparse})

    def throat_area(self, swirl: Swirl) -> Values:
        """The least area of the passage: at the thickest section, or at the exit once it is well closed."""
        section = self.section
        thickest = (section.inlet_annulus + section.exit_annulus) / 2 * self.open_share
        thickest = thickest * np.cos(chosen.VANE_THROAT_TURN * swirl.angle)
        return self.throat_factor * np.minimum(thickest, section.exit_annulus * swirl.cosine)

    def carry(self, gas: Gas, inflow: Inflow, choke_loss: Values, detail: bool) -> tuple[Swirl, Values, Array, Columns]:
        """The exit swirl, the entropy over R, the choke margin and, with `detail`, the `rows` columns."""
        section, mass_flow = self.section, inflow.mass_flow
        state = Stagnation.of(gas, inflow.temperature, inflow.pressure)
        entering = state.speed(mass_flow / section.inlet_annulus)
        mach = entering / state.sound_speed(entering)
        angle = self.angle(inflow.inlet_reset, mach)
        swirl = Swirl.of(angle)
        exit_area = section.exit_annulus * swirl.cosine
        leaving = state.speed(mass_flow / exit_area)
        viscosity = air_viscosity(inflow.temperature) if inflow.viscosity is None else inflow.viscosity
        reynolds = np.maximum(mass_flow / exit_area * section.chord / viscosity, chosen.LEAST_REYNOLDS)
        energy = 2 * gas.gas_constant * inflow.temperature
        friction, head = cascade_loss.reynolds_factor(reynolds), entering * entering / energy
        metal, turned = np.radians(section.inlet_angle) + inflow.inlet_reset, self.off_reference(inflow.inlet_reset)
        lift = 2 / section.solidity * swirl.tangent * swirl.cosine
        losses = {
            "profile": friction * guide_vanes.reference_loss(*self._shape(mach)) * head,
            "end_wall": friction * cascade_loss.annulus_drag(section.chord, section.height) * leaving**2 / energy,
            "secondary": cascade_loss.secondary_drag(lift) * section.solidity * entering * leaving / energy,
            "incidence": guide_vanes.reset_loss(turned) * head,
        }
        entropy = sum(losses.values())
        least = np.minimum(self.throat_area(swirl) * inflow.choke_factor, exit_area * np.exp(-entropy))
        margin = state.sonic_flux * np.minimum(least, section.inlet_annulus) / mass_flow - 1
        if not detail:
            return swirl, entropy + choke_loss, margin, {}
        leaving = state.speed(mass_flow / exit_area * np.exp(entropy + choke_loss))
        columns = {
            "row": "igv",
            "inlet_angle": 0.0,
            "exit_angle": np.degrees(angle),
            "inlet_velocity": entering,
            "exit_velocity": leaving,
            "inlet_axial_velocity": entering,
            "exit_axial_velocity": leaving * np.cos(angle),
            "blade_speed": 0.0,
            "exit_blade_speed": 0.0,
            "inlet_mach": mach,
            "exit_mach": leaving / state.sound_speed(leaving),
            "incidence": np.degrees(metal),
            "deviation": section.exit_angle + np.degrees(inflow.inlet_reset - angle),
            "diffusion_factor": cascade.diffusion_factor(
                entering, leaving, leaving * np.abs(np.sin(angle)), section.solidity
            ),
            "de_haller": leaving / entering,
            "reaction": np.nan,
            "reynolds": reynolds,
            **loss_columns(losses | {"choke": choke_loss}, 1 - state.static_pressure(entering) / inflow.pressure),
            **self._range_columns(turned, mach, reynolds),
        }
        return swirl, entropy + choke_loss, margin, columns


@dataclass(frozen=True)
class GuidedStage:
    """Guide vanes and the stage behind them, as one. The vanes' throat comes first."""

    vanes: GuideVanes
    stage: Stage
    viscous: ClassVar[bool] = True

    @property
    def gas(self) -> Gas:
        """What flows through it."""
        return self.stage.gas

    @property
    def throats(self) -> int:
        """How many places can choke."""
        return 1 + self.stage.throats

    @property
    def radius(self) -> Values:
        """The mean radius at the rotor inlet, m."""
        return self.stage.radius

    @property
    def area(self) -> Values:
        """The open annulus area at the rotor inlet, m^2."""
        return self.stage.area

    def evaluate(self, inflow: Inflow, choke_loss: Sequence[Values], detail: bool = False) -> Outflow:
        """Carry the flow through the vanes and the stage."""
        swirl, entropy, margin, columns = self.vanes.carry(self.gas, inflow, choke_loss[0], detail)
        outflow = self.stage.evaluate(_behind(self.vanes, inflow, swirl, entropy), choke_loss[1:], detail)
        outflow.entropy = outflow.entropy + entropy
        outflow.choke_margin = (margin, *outflow.choke_margin)
        if detail:
            outflow.rows = [columns, *outflow.rows]
            outflow.extrapolated = outflow.extrapolated | columns["extrapolated"]
        return outflow


def _behind(vanes: GuideVanes, inflow: Inflow, swirl: Swirl, entropy: Values) -> Inflow:
    pressure = inflow.pressure * np.exp(-entropy)
    return replace(inflow, pressure=pressure, inlet_reset=swirl.angle - vanes.design_angle, wake=swirl)


def _size_vanes(spec: BladeRow, site: Site) -> GuideVanes:
    section = Section.of(spec, accelerating=True)
    vanes = GuideVanes(
        section,
        spec.profile,
        sense=1.0 if section.camber <= 0 else -1.0,
        camber=min(abs(section.camber), chosen.MOST_VANE_CAMBER),
        solidity=float(np.clip(section.solidity, *guide_vanes.RANGE["solidity"])),
        thickness_ratio=float(np.clip(section.thickness_ratio, *chosen.VANE_THICKNESS)),
        open_share=1 - section.thickness_ratio * section.solidity,
        throat_factor=1.0,
        design_angle=0.0,
    )
    vanes = replace(vanes, design_angle=single(vanes.carry(site.gas, site.inflow, 0.0, detail=False)[0].angle))
    if spec.throat is not None:
        area = spec.on_mean_line(spec.by_section("throat")) * section.exit_annulus
    elif spec.throat_area_margin is not None:
        inflow = site.inflow
        critical = inflow.mass_flow / Stagnation.of(site.gas, inflow.temperature, inflow.pressure).sonic_flux
        area = (1 + spec.on_mean_line(spec.by_section("throat_area_margin"))) * np.ravel(critical)[0]
    else:
        return vanes
    return replace(vanes, throat_factor=float(area / vanes.throat_area(Swirl.of(vanes.design_angle))))


def build_with_guide_vanes(build: Callable[[Any, Site], Stage], spec: Any, site: Site) -> GuidedStage:
    """Size the machine's guide vanes and, by `build`, its first stage in the flow that they deliver."""
    assert site.machine.igv is not None
    vanes = _size_vanes(site.machine.igv, site)
    swirl, entropy, _, _ = vanes.carry(site.gas, site.inflow, 0.0, detail=False)
    if spec.model != "blades" and spec.inlet_swirl is None:
        spec = spec.model_copy(update={"inlet_swirl": float(np.degrees(vanes.design_angle))})
    if spec.model == "design-point":
        spec = _making_up_for(single(entropy), spec, site)
    inflow = replace(_behind(vanes, site.inflow, swirl, entropy), inlet_reset=0.0)
    return GuidedStage(vanes, build(spec, replace(site, inflow=inflow)))


def _making_up_for(entropy: float, spec: Any, site: Site) -> Any:
    """A design-point stage that, together with the vanes' loss, gives the figures stated for stage 1."""
    temperature = np.ravel(site.inflow.temperature)[0]
    stated, efficiency = spec.duty(site.gas, temperature)
    ratio = stated * np.exp(entropy)
    gain = site.gas.isentropic_work(temperature, ratio) / site.gas.isentropic_work(temperature, stated)
    return spec.with_duty(float(ratio), min(efficiency * float(gain), 1))
