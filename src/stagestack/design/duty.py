"""What a design must do, and the choice of its inlet."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stagestack import chosen
from stagestack.arrays import Points, Values
from stagestack.errors import GoalError, InputError
from stagestack.machine.arguments import number
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import STANDARD_PRESSURE, STANDARD_TEMPERATURE, corrected_flow, dry_air
from stagestack.physics.triangles import StageTriangles, Triangle, angular_speed, annulus_area, mean_radius

MAX_STAGES = 40
ANNULUS_SHAPES = ("constant-mean", "constant-tip", "constant-hub")


@dataclass(frozen=True)
class Duty:
    """The checked arguments of `design_compressor`. None leaves a choice to the program.

    Flow and speed are actual, at the inlet state. That is the standard one unless it is given.
    """

    flow: float
    pressure_ratio: float
    rpm: float
    stages: int | None = None
    hub_tip_ratio: float | None = None
    reaction: float | None = None
    axial_velocity: float | None = None
    work_done_factor: float = 1.0
    annulus: str = "constant-mean"
    vortex: str = "free"
    max_diffusion_factor: float = 0.6
    min_de_haller: float = 0.72
    max_tip_mach: float = 1.35
    min_surge_margin: float = 15.0
    bleeds: int = 0
    variable_rows: int = 0
    name: str = ""
    inlet_temperature: float | None = None
    inlet_pressure: float | None = None
    bleed_after: list[int] | None = None
    flow_coefficient: float = chosen.FLOW_COEFFICIENT
    """Of the first rotor, unless the axial velocity is given."""

    @property
    def temperature(self) -> float:
        """Total, at the inlet."""
        return self.inlet_temperature or STANDARD_TEMPERATURE

    @property
    def pressure(self) -> float:
        """Total, at the inlet."""
        return self.inlet_pressure or STANDARD_PRESSURE

    @property
    def at_standard_inlet(self) -> bool:
        """Whether actual and corrected figures are the same."""
        return (self.temperature, self.pressure) == (STANDARD_TEMPERATURE, STANDARD_PRESSURE)

    @property
    def corrected_rpm(self) -> float:
        """At the standard inlet."""
        return float(f"{self.rpm * np.sqrt(STANDARD_TEMPERATURE / self.temperature):.8g}")

    def corrected(self) -> "Duty":
        """The duty with the same corrected flow and speed at the standard inlet."""
        if self.at_standard_inlet:
            return self
        flow = float(f"{corrected_flow(self.flow, self.temperature, self.pressure):.8g}")
        return replace(self, flow=flow, rpm=self.corrected_rpm, inlet_temperature=None, inlet_pressure=None)

    def with_corrected_flow(self, flow: float) -> "Duty":
        """The duty with another flow, given as corrected."""
        return replace(self, flow=float(f"{flow / corrected_flow(1.0, self.temperature, self.pressure):.6g}"))

    @property
    def omega(self) -> float:
        """Shaft speed, rad/s."""
        return angular_speed(self.rpm)

    @property
    def slowing(self) -> float:
        """Exit over inlet axial velocity."""
        return 1.0 if self.axial_velocity else self.pressure_ratio**chosen.SLOWING_POWER

    def across_span(self, mean: StageTriangles[Points], radius_ratio: Values) -> StageTriangles[Points]:
        """Mean-line triangles carried to other radii by the chosen law."""
        return mean.free_vortex(radius_ratio) if self.vortex == "free" else mean.constant_reaction(radius_ratio)

    def radii(self, area: Values, hub: Values, tip: Values) -> tuple[Values, Values]:
        """Hub and tip radii that enclose an area, in the annulus that starts with `hub` and `tip`."""
        outer_share = {"constant-mean": 0.5, "constant-tip": 0.0, "constant-hub": 1.0}[self.annulus]
        outer = tip**2 + outer_share * (area - annulus_area(hub, tip)) / np.pi
        return np.sqrt(np.maximum(outer - area / np.pi, 0.01 * outer)), np.sqrt(outer)


def checked_inlet(temperature: float | str | None, pressure: float | str | None) -> dict[str, Any]:
    """The fields of a duty that state its inlet."""
    given = {
        "inlet_temperature": (temperature, "temperature", 150, 1000),
        "inlet_pressure": (pressure, "pressure", 1e3, 2e7),
    }
    return {key: None if spec[0] is None else float(f"{number(key, *spec):.12g}") for key, spec in given.items()}


def checked_flow(flow: float | str) -> float:
    """In kg/s, with no trace of a unit conversion to show in the file."""
    return float(f"{number('flow', flow, 'mass_flow', 1e-3, 1e4):.12g}")


def checked_name(name: str | None, default: str) -> str:
    """A machine's name."""
    if name is not None and (not 1 <= len(name) <= 200 or not name.isprintable()):
        raise InputError(f"name = {name[:80]!r}: must be one line of 1 to 200 characters")
    return name or default


@dataclass(frozen=True)
class Eye:
    """The first rotor's inlet."""

    hub_tip_ratio: Values
    axial_velocity: Values
    swirl: Values
    """At the mean radius, radians; used unless the duty gives a reaction."""
    blade_speed: Values
    """At the mean radius."""
    mean_mach: Values
    tip_mach: Values
    tip_speed: Values
    exit_hub_tip_ratio: Values
    slowing: float
    """Exit over inlet axial velocity."""


def estimate_eye(duty: Duty, hub_tip: Values, swirl: Values) -> Eye:
    """The inlet, and roughly the exit, that follow from a hub-to-tip ratio and a swirl angle."""
    total = Stagnation.of(dry_air(), duty.temperature, duty.pressure)
    least, most = np.sqrt(duty.temperature / STANDARD_TEMPERATURE) * np.array(chosen.AXIAL_VELOCITY_RANGE)
    axial: Values = duty.axial_velocity or most
    whirl: Values = 0.0
    for _ in range(12):
        flux = total.density(np.minimum(np.hypot(axial, whirl), total.sonic_speed)) * axial
        tip = np.sqrt(duty.flow / flux / annulus_area(hub_tip, 1.0))
        speed = duty.omega * tip * mean_radius(hub_tip, 1.0)
        axial = duty.axial_velocity or np.clip(duty.flow_coefficient * speed, least, most)
        whirl = (
            axial * np.tan(swirl) if duty.reaction is None else speed * (1 - duty.reaction - chosen.USUAL_LOADING / 2)
        )
    mean = StageTriangles.from_inlet(Triangle(speed, axial, whirl), chosen.USUAL_LOADING * speed**2)
    at_tip = duty.across_span(mean, 1 / mean_radius(hub_tip, 1.0)).inlet
    density_ratio = duty.pressure_ratio ** (1 - 1 / (3.5 * chosen.USUAL_EFFICIENCY))
    last = duty.radii(duty.flow / (flux * density_ratio * duty.slowing), hub_tip * tip, tip)
    mach = at_tip.relative_velocity / total.sound_speed(np.minimum(at_tip.absolute_velocity, total.sonic_speed))
    mean_mach = mean.inlet.relative_velocity / total.sound_speed(np.minimum(np.hypot(axial, whirl), total.sonic_speed))
    return Eye(hub_tip, axial, swirl, speed, mean_mach, mach, duty.omega * tip, last[0] / last[1], duty.slowing)


def choose_eye(duty: Duty) -> Eye:
    """The highest blade speed that keeps the first tip's Mach number moderate and the last blades long enough.

    Where the shaft is too fast for that, the hub is lowered, and then guide vanes add swirl.
    """
    ratio, limit = duty.hub_tip_ratio, 0.99 * duty.max_tip_mach
    if ratio is None:
        trial = estimate_eye(duty, np.linspace(0.35, 0.9, 56), 0.0)
        long_enough = trial.exit_hub_tip_ratio <= np.where(
            trial.tip_speed < chosen.TIP_SPEED_RANGE[0], chosen.HUB_TIP_RANGE[1], chosen.USUAL_EXIT_HUB_TIP
        )
        usual = (
            long_enough & (trial.tip_mach <= chosen.USUAL_MACH["tip"]) & (trial.tip_speed <= chosen.TIP_SPEED_RANGE[1])
        )
        busy = chosen.LEAST_LOADING * trial.blade_speed**2 <= dry_air().isentropic_work(
            duty.temperature, duty.pressure_ratio
        )
        low = trial.hub_tip_ratio <= np.where(busy & (trial.tip_mach <= chosen.USUAL_MACH["tip"] + 0.05), 0.501, 0.401)
        fits = ((usual & busy) | low) & (trial.tip_mach <= limit)
        ratio = float(np.max(trial.hub_tip_ratio, where=fits, initial=0.35))
    angles = np.radians(np.arange(0.0, 31.0))
    trial = estimate_eye(duty, ratio, angles)
    excess = np.maximum(np.maximum(trial.tip_mach / limit, trial.mean_mach / chosen.USUAL_MACH["mean"]), 1.0)
    eye = estimate_eye(duty, ratio, float(angles[np.argmin(excess)]))
    if eye.tip_mach > max(chosen.USUAL_MACH["highest"], duty.max_tip_mach):
        slower = float(f"{duty.rpm * 400 / eye.tip_speed:.2g}")
        cure = "or the hub-to-tip ratio" if duty.hub_tip_ratio else f"to about {slower:g} rpm"
        if duty.axial_velocity or duty.reaction:
            cure = "or the axial velocity or the reaction"
        raise GoalError(
            f"{duty.flow:g} kg/s at {duty.rpm:g} rpm needs a tip speed of {eye.tip_speed:.0f} m/s, and the first "
            f"rotor's tip would meet the air at Mach {eye.tip_mach:.2f}; lower the speed {cure}"
        )
    return eye
