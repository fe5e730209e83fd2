"""The usual flow path for a duty and a stage count, as `design-point` stages."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Values, single
from stagestack.design.duty import Duty, Eye, estimate_eye
from stagestack.design.keys import rounded
from stagestack.design.layout import HUB, MEAN, TIP, Allowances, Layout, balance, lay_out
from stagestack.errors import GoalError
from stagestack.physics.compressible import Stagnation
from stagestack.physics.efficiency import compression_work, isentropic_efficiency, log_ideal_ratio
from stagestack.physics.gas import dry_air
from stagestack.physics.triangles import annulus_area, mean_radius

_HUBS = np.linspace(*chosen.HUB_TIP_RANGE, 281)


@dataclass(frozen=True)
class FlowPath:
    """The few quantities that fix every stage. The duty is that of the matched point, corrected."""

    duty: Duty
    efficiency: float
    """Polytropic, the same in every stage."""
    eye: Eye
    share: Array
    """Of the work, by stage."""
    speed: float = 100.0
    """Of the matched point, in percent of the rating's."""

    def matched_at(self, speed: float, flow: float, pressure_ratio: float, efficiency: float) -> FlowPath:
        """The same inlet, with the stages behind it matched for another point."""
        duty, eye, cosine = self.duty, self.eye, np.cos(self.eye.swirl)
        total, velocity = Stagnation.of(dry_air(), duty.temperature, duty.pressure), eye.axial_velocity / cosine
        axial = float(total.speed(total.density(velocity) * velocity * flow / duty.flow) * cosine)
        duty = replace(duty, rpm=duty.rpm * speed / self.speed, flow=flow, pressure_ratio=pressure_ratio)
        return FlowPath(duty, efficiency, replace(eye, axial_velocity=axial), self.share, speed)

    @cached_property
    def allowances(self) -> Allowances:
        """The loss and blockage of each stage."""
        gas, duty = dry_air(), self.duty
        work = compression_work(gas, duty.temperature, duty.pressure_ratio, self.efficiency, polytropic=True)
        ideal = log_ideal_ratio(gas, duty.temperature, work * np.append(0, np.cumsum(self.share)))
        usual = Allowances.first_guess(duty, len(self.share))
        return replace(usual, share=self.share, entropy=(1 - self.efficiency) * np.diff(ideal))

    @cached_property
    def layout(self) -> Layout:
        """Annulus and triangles."""
        return lay_out(self.duty, self.eye, self.allowances)

    @property
    def loading(self) -> float:
        """The mean of the stages' `psi`."""
        return float(self.layout.rotors.loading_coefficient[MEAN].mean())

    @property
    def tip_radius(self) -> float:
        """At the first rotor's inlet."""
        return float(self.layout.radius[TIP, 0])

    def stage_keys(self, figures: int = 6) -> list[dict[str, Any]]:
        """The `[[stage]]` tables, to some significant figures."""
        layout = self.layout
        total, radius = layout.total, layout.radius[:, :-1:2]
        ratio = total.pressure[2::2] / total.pressure[:-1:2]
        columns = {
            "hub_radius": radius[HUB],
            "tip_radius": radius[TIP],
            "inlet_swirl": layout.rotors.inlet.absolute_angle[MEAN],
            "blockage": 1 - self.allowances.open_share[:-1:2],
            "pressure_ratio": ratio,
            "efficiency": isentropic_efficiency(total.gas, total.temperature[:-1:2], ratio, layout.work),
        }
        rows = zip(*(rounded(values, figures) for values in columns.values()), strict=True)
        return [{"model": "design-point", **dict(zip(columns, row, strict=True))} for row in rows]


def usual_efficiency(flow: float) -> float:
    """Polytropic, for a corrected flow in kg/s."""
    flows, efficiencies = chosen.EFFICIENCY_BY_FLOW
    return float(np.interp(np.log(flow), np.log(flows), efficiencies))


def usual_flow_path(
    duty: Duty, efficiency: float, tip_radius: float | None, loading: float = chosen.USUAL_LOADING
) -> FlowPath:
    """The flow path nearest to usual practice, with its mean `psi` as near to `loading` as the inlet allows.

    Raises `GoalError` if no axial machine could do the duty.
    """
    if efficiency > chosen.HIGHEST_EFFICIENCY:
        raise GoalError(
            f"this efficiency is {efficiency:.3f} polytropic at a pressure ratio of {duty.pressure_ratio:g}, and no "
            f"axial compressor passes {chosen.HIGHEST_EFFICIENCY}; the figure asked for is the isentropic one"
        )
    stages = duty.stages or 1
    whole = compression_work(dry_air(), duty.temperature, duty.pressure_ratio, efficiency, polytropic=True)
    work = float(whole) / stages
    phi = np.interp(length_share(duty), (0, 1), (chosen.FLOW_COEFFICIENT, chosen.LONG_FLOW_COEFFICIENT))
    duty = replace(duty, flow_coefficient=float(phi))
    eye = _usual_eye(duty, work / loading) if tip_radius is None else _eye_within(duty, tip_radius, work / loading)
    if work / eye.blade_speed**2 > chosen.HEAVY_LOADING:
        level = replace(duty, annulus="constant-tip")
        if estimate_eye(level, eye.hub_tip_ratio, eye.swirl).exit_hub_tip_ratio < chosen.HUB_TIP_RANGE[1]:
            duty = level
    _check_inlet(duty, eye, work)
    path = FlowPath(duty, efficiency, eye, balance(duty, eye, stages)[1].share)
    if path.loading > chosen.HIGHEST_LOADING:
        raise _overloaded(duty, path.loading, eye)
    path.layout.check_height()
    return path


def length_share(duty: Duty) -> float:
    """0 for a fan and 1 for a long machine, between which usual practice differs."""
    return float(np.interp(duty.stages or 1, chosen.LONG_STAGES, (0, 1)))


def _usual_swirl(duty: Duty) -> float:
    return float(np.radians(chosen.LONG_SWIRL * length_share(duty)))


def _hub_departures(duty: Duty, hub_tip: Array, blade_speed: Values, speed_squared: float) -> Array:
    """The squared departures from a wanted blade speed and a usual hub, in units of how far built machines stray."""
    lowest = np.interp(length_share(duty), (0, 1), chosen.USUAL_HUB_TIP)
    low = np.maximum(lowest - hub_tip, 0) / chosen.DEPARTURES["low_hub"]
    return (np.log(blade_speed**2 / speed_squared) / chosen.DEPARTURES["loading"]) ** 2 + low**2


def _usual_eye(duty: Duty, speed_squared: float) -> Eye:
    """The hub that best reconciles a wanted blade speed, a moderate tip Mach number and last blades of some height."""
    trial, stray = estimate_eye(duty, _HUBS, _usual_swirl(duty)), chosen.DEPARTURES
    others = (
        np.maximum(trial.tip_mach - chosen.USUAL_MACH["tip"], 0) / stray["tip_mach"],
        np.maximum(trial.tip_mach - duty.max_tip_mach, 0) / stray["mach_limit"],
        np.maximum(trial.exit_hub_tip_ratio - chosen.USUAL_EXIT_HUB_TIP, 0) / stray["exit_hub"],
    )
    departures = _hub_departures(duty, _HUBS, trial.blade_speed, speed_squared) + np.square(others).sum(axis=0)
    return _with_swirl(duty, float(_HUBS[np.argmin(departures)]))


def _with_swirl(duty: Duty, hub_tip: float) -> Eye:
    """With the usual swirl, and as much more as it takes to bring the Mach numbers down to usual ones."""
    angles = np.linspace(_usual_swirl(duty), np.radians(chosen.LONG_SWIRL), 21)
    trial = estimate_eye(duty, hub_tip, angles)
    excess = np.maximum(trial.tip_mach / duty.max_tip_mach, trial.mean_mach / chosen.USUAL_MACH["mean"])
    return estimate_eye(duty, hub_tip, float(angles[np.argmin(np.maximum(excess, 1.0))]))


def _eye_within(duty: Duty, tip_radius: float, speed_squared: float) -> Eye:
    """The hub under a given casing that best reconciles a wanted blade speed and the usual axial velocity."""
    total = Stagnation.of(dry_air(), duty.temperature, duty.pressure)
    speeds = np.linspace(0, 1, 400) * total.sonic_speed
    fastest = speeds[speeds <= chosen.USUAL_MACH["axial"] * total.sound_speed(speeds)][-1]
    areas, blade_speed = annulus_area(_HUBS, 1.0) * tip_radius**2, duty.omega * tip_radius * mean_radius(_HUBS, 1.0)
    usual = np.clip(duty.flow_coefficient * blade_speed, *chosen.AXIAL_VELOCITY_RANGE)
    capacity = total.density(fastest) * fastest * areas
    if duty.flow > capacity[0]:
        raise GoalError(
            f"a tip radius of {tip_radius:g} m passes at most {capacity[0]:.4g} kg/s corrected, at Mach "
            f"{chosen.USUAL_MACH['axial']} over the smallest hub, and the flow is {duty.flow:.4g}; check the units "
            "of both"
        )

    def best(swirl: float) -> Eye:
        cosine = max(np.cos(swirl), duty.flow / capacity[0])
        axial = total.speed(duty.flow / (areas * cosine)) * cosine
        departures = _hub_departures(duty, _HUBS, blade_speed, speed_squared)
        departures += (np.log(axial / usual) / chosen.DEPARTURES["axial"]) ** 2
        at = np.argmin(np.where(capacity * cosine * (1 + 1e-9) >= duty.flow, departures, np.inf))
        filled = replace(duty, axial_velocity=float(axial[at]))
        return replace(estimate_eye(filled, float(_HUBS[at]), float(np.arccos(cosine))), slowing=duty.slowing)

    eye = best(_usual_swirl(duty))
    filled = replace(duty, axial_velocity=single(eye.axial_velocity))
    eye = best(single(_with_swirl(filled, single(eye.hub_tip_ratio)).swirl))
    if eye.hub_tip_ratio == _HUBS[-1] and eye.axial_velocity < chosen.LOWEST_FLOW_COEFFICIENT * eye.blade_speed:
        raise GoalError(
            f"{duty.flow:.4g} kg/s corrected is too little to fill a casing of {tip_radius:g} m radius, even over the "
            "highest hub; check that this is a radius, in metres"
        )
    return eye


def _check_inlet(duty: Duty, eye: Eye, work: float) -> None:
    if eye.tip_mach > chosen.USUAL_MACH["highest"]:
        raise GoalError(
            f"{duty.flow:.4g} kg/s at {duty.rpm:.5g} rpm, both corrected, needs a tip speed of "
            f"{eye.tip_speed:.0f} m/s, and the first rotor's tip would meet the air at Mach {eye.tip_mach:.2f}; axial "
            f"rotors stop near {chosen.USUAL_MACH['highest']}. Check the speed, the flow and any tip radius"
        )
    if work > chosen.HIGHEST_LOADING * eye.tip_speed**2:
        raise _overloaded(duty, work / single(eye.blade_speed) ** 2, eye)


def _overloaded(duty: Duty, loading: float, eye: Eye) -> GoalError:
    stages = duty.stages or 1
    return GoalError(
        f"a pressure ratio of {duty.pressure_ratio:.4g} in {stages} stage{'s' * (stages > 1)} at a tip speed of "
        f"{eye.tip_speed:.0f} m/s needs a stage loading (psi) of {loading:.2f}, and axial blades stall before "
        f"{chosen.HIGHEST_LOADING}; it would take about {np.ceil(stages * loading / chosen.HEAVY_LOADING):.0f} stages, "
        "or more speed"
    )
