"""Flow, shaft speed, size and inlet state that are in other units than ours, or are diameters.

The first rotor's velocity triangle at design is set beside what any compressor can run at. If it is far from that, each
usual slip is undone in turn, and the one that brings the triangle back is named.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from stagestack.machine.blades import BladesStage
from stagestack.machine.centrifugal import CentrifugalStage
from stagestack.machine.lumped import TableStage
from stagestack.machine.spec import AnyStage, Machine
from stagestack.machine.tip import tip_radius
from stagestack.physics.cascade import naca65_camber
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import STANDARD_PRESSURE, STANDARD_TEMPERATURE
from stagestack.slips.angles import mean_angle
from stagestack.units import FOOT, INCH, POUND

MOST_TIP_MACH = {"axial": 1.75, "centrifugal": 2.3}
"""Tip speed over the stagnation speed of sound: about 600 and 780 m/s in air."""
MOST_INCIDENCE = 17.0
"""Degrees either way from the metal angle. The measured machines run at -5 to 10."""
USUAL_PHI = (0.2, 1.45)
_TABLE_REACH = 1.35
"""How far beyond the ends of its table a stage's design flow coefficient may lie, as a factor."""
_RADIUS_STEP = 1.6
"""The ratio of tip radii that two axial stages on one shaft never reach."""
LEAST_PRESSURE = 2500.0
"""Pa: that of the atmosphere at 25 km. Sea level in kPa, hPa or lb/ft^2 is below it."""
_COLDEST_AIR = 150.0
_STANDARD_RANKINE = 1.8 * STANDARD_TEMPERATURE


@dataclass(frozen=True)
class Inlet:
    """The first rotor in the design state. Angles are in degrees."""

    air: Stagnation
    flow: float
    rpm: float
    hub: float
    tip: float
    outer: float
    """The greatest radius: an impeller's exit."""
    swirl: float
    metal_angle: float | None
    phi_range: tuple[float, float]
    """Where there is no metal angle to judge by."""
    half_camber: float = 0.0
    most_mach: float = MOST_TIP_MACH["axial"]

    @property
    def choking(self) -> float:
        """The flow over the most that the annulus passes."""
        return float(self.flow / (math.pi * (self.tip**2 - self.hub**2) * self.air.sonic_flux))

    @property
    def mach(self) -> float:
        return float(self.rpm * math.pi / 30 * self.outer / self.air.sound_speed(0.0))

    @property
    def phi(self) -> float:
        cosine = math.cos(math.radians(self.swirl))
        axial = cosine * float(self.air.speed(np.array(self.choking * self.air.sonic_flux / cosine)))
        return axial / (self.rpm * math.pi / 30 * math.hypot(self.hub, self.tip) / math.sqrt(2))

    @property
    def incidence(self) -> float | None:
        angle = math.degrees(math.atan(1 / self.phi - math.tan(math.radians(self.swirl))))
        return None if self.metal_angle is None else angle - self.metal_angle

    @property
    def fault(self) -> str | None:
        """Why no compressor runs so, if none does."""
        if self.choking > 1:
            return f"the design flow is {self.choking:.3g} times what the first annulus can pass"
        if self.mach > self.most_mach:
            return f"the first stage's tip would run at Mach {self.mach:.3g}"
        if (incidence := self.incidence) is not None:
            wrong = abs(incidence) > MOST_INCIDENCE
            return f"the first rotor would run at {incidence:.0f} degrees of incidence at design" if wrong else None
        wrong = not self.phi_range[0] <= self.phi <= self.phi_range[1]
        return f"the first stage would run at a flow coefficient of {self.phi:.2g} at design" if wrong else None

    @property
    def oddness(self) -> float:
        """About 0 for a usual triangle, and 1 for one that is only just possible."""
        if (incidence := self.incidence) is not None:
            return abs(incidence - 3) / MOST_INCIDENCE
        low, high = np.log(self.phi_range)
        return abs(2 * math.log(self.phi) - low - high) / (high - low)

    def scaled(self, factor: float) -> "Inlet":
        return replace(self, hub=self.hub * factor, tip=self.tip * factor, outer=self.outer * factor)

    def from_axis(self) -> "Inlet":
        """With its blade angle taken as having been measured from the tangent."""
        angle = self.metal_angle
        return self if angle is None else replace(self, metal_angle=90 - angle + 2 * self.half_camber)


_UNDONE: dict[str, Callable[[Inlet], Inlet]] = {
    "{radii} look like diameters; they are radii": lambda inlet: inlet.scaled(0.5),
    'design.rpm = {rpm:g} looks like rad/s; for that, write "{rpm:g} rad/s"': (
        lambda inlet: replace(inlet, rpm=inlet.rpm * 30 / math.pi)
    ),
    'design.flow = {flow:g} looks like lb/s; a bare flow is in kg/s, so write "{flow:g} lb/s"': (
        lambda inlet: replace(inlet, flow=inlet.flow * POUND)
    ),
    "{angle} looks measured from the tangent; angles are from the axis, so give 90 less each": Inlet.from_axis,
    "{swirl} looks reversed in sign; swirl is positive in the direction of rotation": (
        lambda inlet: replace(inlet, swirl=abs(inlet.swirl))
    ),
    "design.rpm = {rpm:g} looks like revolutions a second; multiply it by 60": (
        lambda inlet: replace(inlet, rpm=inlet.rpm * 60)
    ),
    '{radii} look like inches; a bare length is in metres, so write them as "10 in"': lambda inlet: inlet.scaled(INCH),
    '{radii} look like feet; a bare length is in metres, so write them as "1 ft"': lambda inlet: inlet.scaled(FOOT),
}
"""Each slip, likeliest first, and how to undo it."""
_LESS_LIKELY = 0.1
"""What each place down that list adds to a triangle's `oddness`."""


def _first_inlet(machine: Machine) -> tuple[Inlet, dict[str, str]]:
    """The first rotor, and the keys that its radii and angles came from."""
    stage, igv = machine.stage[0], machine.igv
    air = Stagnation.of(machine.gas.build(machine.inlet), STANDARD_TEMPERATURE, STANDARD_PRESSURE)
    swirl, swirl_key = stage.inlet_swirl or 0.0, "stage[1].inlet_swirl"
    if stage.inlet_swirl is None and igv is not None:
        key = "exit_angle" if igv.stagger is None else "stagger"
        swirl, swirl_key = mean_angle(igv, key), f"igv.{key}"
    common = (air, machine.design.flow, machine.design.rpm * machine.design.speed / 100)
    if isinstance(stage, BladesStage):
        rotor, key = stage.rotor, "inlet_angle" if stage.rotor.stagger is None else "stagger"
        hub, tip = rotor.by_section("inlet_radius")[[0, -1]]
        half = 0.0 if rotor.stagger is None else float(naca65_camber(mean_angle(rotor, "lift_coefficient"))) / 2
        inlet = Inlet(*common, hub, tip, tip, swirl, mean_angle(rotor, key) + half, USUAL_PHI, half)
        radii, angle = "stage[1].rotor.inlet_radius and the other radii", f"stage[1].rotor.{key}"
    elif isinstance(stage, CentrifugalStage):
        impeller = stage.impeller
        hub, tip = impeller.inlet_radius
        metal = float(np.interp(math.hypot(hub, tip) / math.sqrt(2), (hub, tip), np.resize(impeller.inlet_angle, 2)))
        inlet = Inlet(*common, hub, tip, impeller.exit_radius, swirl, metal, USUAL_PHI)
        inlet = replace(inlet, most_mach=MOST_TIP_MACH["centrifugal"])
        radii, angle = "stage[1].impeller.inlet_radius and exit_radius", "stage[1].impeller.inlet_angle"
    else:
        reach = _table_reach(stage) if isinstance(stage, TableStage) else USUAL_PHI
        inlet = Inlet(*common, stage.hub_radius, stage.tip_radius, stage.tip_radius, swirl, None, reach)
        radii, angle = "stage[1].hub_radius and tip_radius", ""
    return inlet, {"radii": radii, "angle": angle, "swirl": swirl_key}


def _table_reach(stage: TableStage) -> tuple[float, float]:
    """The flow coefficients, on the mean radius, that a table can be meant for."""
    mean = math.hypot(stage.hub_radius, stage.tip_radius) / math.sqrt(2)
    scale = (stage.tip_radius / mean if stage.reference_radius == "tip" else 1.0) * (
        (stage.relative_to and stage.relative_to.phi) or 1.0
    )
    phi = stage.characteristic.phi
    static_over_total = 1.25 if stage.phi_density == "total" else 1.0
    return max(scale * min(phi), 0.02) / _TABLE_REACH, scale * max(phi) * _TABLE_REACH * static_over_total


def triangle_slips(machine: Machine) -> Iterator[str]:
    """A warning if flow, speed and size do not belong together, naming the slip that would explain it."""
    inlet, keys = _first_inlet(machine)
    if (fault := inlet.fault) is None:
        return
    undone = ((words, undo(inlet), place) for place, (words, undo) in enumerate(_UNDONE.items()))
    likely = sorted((one.oddness + _LESS_LIKELY * place, words) for words, one, place in undone if one.fault is None)
    causes = [words.format(rpm=inlet.rpm, flow=inlet.flow, **keys) for _, words in likely[:2]]
    if causes:
        yield f"{causes[0]}. As it stands, {fault}." + "".join(f" Or else {cause}." for cause in causes[1:])
    else:
        yield f"design.flow, design.rpm and {keys['radii']} do not belong together: {fault}. Check their units."


def later_stage_slips(machine: Machine) -> Iterator[str]:
    """Diameters among radii, and a later spool's speed in rad/s."""
    tips = [_axial_tip(stage) for stage in machine.stage]
    starts = {spool.first_stage for spool in machine.spool}
    for number, (ahead, behind) in enumerate(pairwise(tips), start=2):
        if number not in starts and ahead and behind and abs(math.log(ahead / behind)) > math.log(_RADIUS_STEP):
            larger = number - (ahead > behind)
            key = "rotor.inlet_radius" if machine.stage[larger - 1].model == "blades" else "tip_radius"
            yield (
                f"stage[{larger}].{key} looks like a diameter: the tip radius goes from {ahead:.4g} to {behind:.4g} m "
                f"between stages {number - 1} and {number}."
            )
            break
    for number, spool in enumerate(machine.spool[1:], start=2):
        if spool.rpm and spool.rpm < 0.5 * machine.design.rpm <= spool.rpm * 30 / math.pi:
            yield (
                f"spool[{number}].rpm = {spool.rpm:g} looks like rad/s, beside design.rpm = {machine.design.rpm:g}; "
                f'for that, write "{spool.rpm:g} rad/s".'
            )


def _axial_tip(stage: AnyStage) -> float | None:
    return None if isinstance(stage, CentrifugalStage) else tip_radius(stage)


def inlet_slips(machine: Machine) -> Iterator[str]:
    """Pressures in kPa, and a temperature that is not in kelvin."""
    pressures = {f"bleed[{n}].back_pressure": bleed.back_pressure for n, bleed in enumerate(machine.bleed, start=1)}
    for key, pressure in ({"inlet.pressure": machine.inlet.pressure} | pressures).items():
        if pressure is not None and pressure < LEAST_PRESSURE:
            yield (
                f"{key} = {pressure:g} looks like kPa: as it stands it is {pressure / STANDARD_PRESSURE:.2g} of an "
                f'atmosphere. A bare pressure is in Pa, so write it with its unit, as "{pressure:g} kPa".'
            )
    temperature = machine.inlet.temperature
    if machine.gas.model == "air" and temperature < _COLDEST_AIR:
        yield (
            f"inlet.temperature = {temperature:g} is {temperature - 273.15:.0f} degC. A bare temperature is in kelvin, "
            f'so write "{temperature:g} degF" or "{temperature:g} degC" if that was meant.'
        )
    if abs(temperature - _STANDARD_RANKINE) < 0.1:
        yield (
            f"inlet.temperature = {temperature:g} looks like degrees Rankine. A bare temperature is in kelvin, so "
            f'write "{temperature:g} degR".'
        )
