"""The usual flow path for a duty and a stage count, as `design-point` stages."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from stagestack.arrays import Array
from stagestack.design.duty import (
    HIGHEST_TIP_MACH,
    USUAL_LOADING,
    USUAL_MEAN_MACH,
    USUAL_TIP_MACH,
    Duty,
    Eye,
    estimate_eye,
)
from stagestack.design.keys import rounded
from stagestack.design.layout import HUB, LEAST_HEIGHT, MEAN, TIP, Allowances, Layout, balance, lay_out
from stagestack.errors import GoalError
from stagestack.physics.compressible import Stagnation
from stagestack.physics.efficiency import compression_work, isentropic_efficiency, log_ideal_ratio
from stagestack.physics.gas import dry_air
from stagestack.physics.triangles import annulus_area

EFFICIENCY_BY_FLOW = ((2.0, 50.0, 500.0), (0.87, 0.9, 0.91))
"""The usual polytropic efficiency against corrected flow, kg/s: small blades have larger gaps and thicker edges."""
HIGHEST_EFFICIENCY = 0.96
"""Polytropic."""
HIGHEST_LOADING = 0.7
"""The mean `psi` beyond which no blading would turn the flow without stalling."""
HEAVY_LOADING = 0.45
"""Above this mean `psi` the casing is kept level, which gives the rear stages more blade speed."""
HUB_TIP_RANGE = (0.25, 0.95)
HIGHEST_AXIAL_MACH = 0.75
USUAL_EXIT_HUB_TIP = 0.91
LOWEST_FLOW_COEFFICIENT = 0.2
_MOST_SWIRL = 20


@dataclass(frozen=True)
class FlowPath:
    """The few quantities that fix every stage. The duty is corrected, and has its stage count."""

    duty: Duty
    efficiency: float
    """Polytropic, the same in every stage."""
    eye: Eye
    share: Array
    """Of the work, by stage."""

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
    flows, efficiencies = EFFICIENCY_BY_FLOW
    return float(np.interp(np.log(flow), np.log(flows), efficiencies))


def usual_flow_path(
    duty: Duty, efficiency: float, tip_radius: float | None, loading: float = USUAL_LOADING
) -> FlowPath:
    """The flow path nearest to usual practice, with its mean `psi` as near to `loading` as the inlet allows.

    Raises `GoalError` if no axial machine could do the duty.
    """
    if efficiency > HIGHEST_EFFICIENCY:
        raise GoalError(
            f"this efficiency is {efficiency:.3f} polytropic at a pressure ratio of {duty.pressure_ratio:g}, and no "
            f"axial compressor passes {HIGHEST_EFFICIENCY}; the figure asked for is the isentropic one"
        )
    stages = duty.stages or 1
    work = compression_work(dry_air(), duty.temperature, duty.pressure_ratio, efficiency, polytropic=True) / stages
    eye = _usual_eye(duty, work / loading) if tip_radius is None else _eye_within(duty, tip_radius)
    if work / eye.blade_speed**2 > HEAVY_LOADING:
        level = replace(duty, annulus="constant-tip")
        if estimate_eye(level, eye.hub_tip_ratio, eye.swirl).exit_hub_tip_ratio < HUB_TIP_RANGE[1]:
            duty = level
    _check_inlet(duty, eye, work)
    path = FlowPath(duty, efficiency, eye, balance(duty, eye, stages)[1].share)
    _check_stages(path)
    return path


def _usual_eye(duty: Duty, speed_squared: float) -> Eye:
    """The hub that best reconciles a wanted blade speed, a moderate tip Mach number and last blades of some height.

    Each departure is counted in units of how far built machines stray.
    """
    hub_tip = np.linspace(0.3, 0.94, 129)
    trial = estimate_eye(duty, hub_tip, 0.0)
    departures = (
        np.log(trial.blade_speed**2 / speed_squared) / 0.2,
        np.maximum(trial.tip_mach - USUAL_TIP_MACH, 0) / 0.25,
        np.maximum(trial.tip_mach - duty.max_tip_mach, 0) / 0.1,
        np.maximum(trial.exit_hub_tip_ratio - USUAL_EXIT_HUB_TIP, 0) / 0.02,
        np.maximum(0.45 - hub_tip, 0) / 0.07,
    )
    return _with_swirl(duty, float(hub_tip[np.argmin(np.square(departures).sum(axis=0))]))


def _with_swirl(duty: Duty, hub_tip: float) -> Eye:
    """With as much swirl as it takes to bring the Mach numbers down to usual ones."""
    angles = np.radians(np.arange(_MOST_SWIRL + 1.0))
    trial = estimate_eye(duty, hub_tip, angles)
    excess = np.maximum(np.maximum(trial.tip_mach / duty.max_tip_mach, trial.mean_mach / USUAL_MEAN_MACH), 1.0)
    return estimate_eye(duty, hub_tip, float(angles[np.argmin(excess)]))


def _eye_within(duty: Duty, tip_radius: float) -> Eye:
    """The hub that gives the usual axial velocity under a given casing; if there is no room, the air goes faster."""
    hub_tip = np.linspace(0.35, HUB_TIP_RANGE[1], 61)
    radius = estimate_eye(duty, hub_tip, 0.0).tip_speed / duty.omega
    eye = _with_swirl(duty, float(np.interp(tip_radius, radius, hub_tip)))
    total = Stagnation.of(dry_air(), duty.temperature, duty.pressure)
    speeds = np.linspace(0.01, 0.85, 400) * total.sonic_speed
    speeds = speeds[speeds <= HIGHEST_AXIAL_MACH * total.sound_speed(speeds)]
    flows = total.density(speeds) * speeds * np.cos(eye.swirl) * np.pi * tip_radius**2
    if duty.flow > (most := flows[-1] * (1 - HUB_TIP_RANGE[0] ** 2)):
        raise GoalError(
            f"a tip radius of {tip_radius:g} m passes at most {most:.4g} kg/s corrected, at Mach {HIGHEST_AXIAL_MACH} "
            f"over the smallest hub, and the flow is {duty.flow:.4g}; check the units of both"
        )
    speed = np.interp(duty.flow / (1 - eye.hub_tip_ratio**2), flows, speeds)
    area = duty.flow / (total.density(speed) * speed * np.cos(eye.swirl))
    ratio = float(np.sqrt(max(1 - area / annulus_area(0.0, tip_radius), 0)))
    axial = float(speed * np.cos(eye.swirl))
    eye = replace(estimate_eye(replace(duty, axial_velocity=axial), ratio, eye.swirl), slowing=duty.slowing)
    if radius[-1] < tip_radius and axial < LOWEST_FLOW_COEFFICIENT * eye.blade_speed:
        raise GoalError(
            f"{duty.flow:.4g} kg/s corrected is too little to fill a casing of {tip_radius:g} m radius, even over the "
            "highest hub; check that this is a radius, in metres"
        )
    return eye


def _check_inlet(duty: Duty, eye: Eye, work: float) -> None:
    if eye.tip_mach > HIGHEST_TIP_MACH:
        raise GoalError(
            f"{duty.flow:.4g} kg/s at {duty.rpm:.5g} rpm, both corrected, needs a tip speed of "
            f"{eye.tip_speed:.0f} m/s, and the first rotor's tip would meet the air at Mach {eye.tip_mach:.2f}; axial "
            f"rotors stop near {HIGHEST_TIP_MACH}. Check the speed, the flow and any tip radius"
        )
    if work > HIGHEST_LOADING * eye.tip_speed**2:
        raise _overloaded(duty, work / eye.blade_speed**2, eye)


def _overloaded(duty: Duty, loading: float, eye: Eye) -> GoalError:
    stages = duty.stages or 1
    return GoalError(
        f"a pressure ratio of {duty.pressure_ratio:.4g} in {stages} stage{'s' * (stages > 1)} at a tip speed of "
        f"{eye.tip_speed:.0f} m/s needs a stage loading (psi) of {loading:.2f}, and axial blades stall before "
        f"{HIGHEST_LOADING}; it would take about {np.ceil(stages * loading / HEAVY_LOADING):.0f} stages, or more speed"
    )


def _check_stages(path: FlowPath) -> None:
    if path.loading > HIGHEST_LOADING:
        raise _overloaded(path.duty, path.loading, path.eye)
    radius = path.layout.radius
    if (height := np.min(radius[TIP] - radius[HUB])) < LEAST_HEIGHT:
        raise GoalError(
            f"the last blades would be only {1000 * height:.1f} mm high; this duty suits a centrifugal or a "
            "reciprocating compressor"
        )
