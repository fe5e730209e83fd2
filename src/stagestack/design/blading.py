"""Blades for a layout: their number, size and angles, as the keys of a machine file."""

from __future__ import annotations

from dataclasses import dataclass
from math import gcd
from typing import Any

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array
from stagestack.design.keys import control_keys, duty_keys, rounded
from stagestack.design.layout import MEAN, Layout
from stagestack.physics.cascade import carter_deviation, lieblein_incidence
from stagestack.stages.blades.constants import FITTED
from stagestack.stages.blades.geometry import usual_clearance


@dataclass
class Blading:
    """What is chosen once for each row, and the trims, in degrees, that matching then adjusts."""

    blades: list[int]
    profiles: list[str]
    guide_vanes: int
    """How many; zero for none."""
    incidence: Array
    deviation: Array
    guide_vane_deviation: float = 0.0

    @classmethod
    def choose(cls, layout: Layout) -> Blading:
        """Profiles by Mach number, and blade counts by aspect ratio, with no common factor between neighbours."""
        duty, (hub, mean, tip) = layout.duty, layout.radius[:, :-1]
        chord = (tip - hub) / np.interp(hub / tip, *chosen.ASPECT_RATIO)
        blades: list[int] = []
        for wanted in np.clip(2 * np.pi * mean * layout.solidity[MEAN] / chord, *chosen.BLADE_COUNT):
            blades.append(_prime_to(round(wanted), blades[-1] if blades else 1))
        profiles = [
            [name for name, low in chosen.PROFILE_MACH.items() if mach >= low][-1] for mach in layout.mach.max(axis=0)
        ]
        swirling = np.abs(layout.rotors.inlet.whirl[:, 0]).max() > 0
        vanes = _prime_to(round(0.8 * blades[0]), blades[0]) if swirling or duty.variable_rows else 0
        return cls(blades, profiles, vanes, np.zeros(len(blades)), np.zeros(len(blades)))

    def thickness_ratio(self, layout: Layout) -> Array:
        """By section and row."""
        ratio = np.array([chosen.THICKNESS[profile] for profile in self.profiles]).T
        return np.where(layout.is_rotor, ratio, ratio[MEAN])

    def chord(self, layout: Layout) -> Array:
        """By row; it is the same at every radius."""
        return layout.solidity[MEAN] * np.pi * (layout.radius[MEAN, :-1] + layout.radius[MEAN, 1:]) / self.blades

    def metal_angles(self, layout: Layout) -> tuple[Array, Array]:
        """Inlet and exit, by section and row: the flow angles less Lieblein's incidence and Carter's deviation."""
        into, out = layout.entering.absolute_angle, layout.leaving.absolute_angle
        solidity, thickness, profiles = layout.solidity, self.thickness_ratio(layout), np.array(self.profiles)
        aim = into - FITTED.mach_incidence * np.minimum(layout.mach, 1) ** 2 - self.incidence
        leading, trailing = aim.copy(), out
        for _ in range(15):
            camber = leading - trailing
            for profile in set(self.profiles):
                rule = lieblein_incidence(into, camber, solidity, thickness, profile)
                leading = np.where(profiles == profile, aim - rule, leading)
            trailing = np.clip(out - carter_deviation(leading - trailing, solidity, trailing) - self.deviation, -80, 80)
        return np.clip(leading, -80, 80), trailing


def _prime_to(count: int, other: int) -> int:
    return next(each for each in range(count, count + other + 1) if gcd(each, other) == 1)


def machine_data(layout: Layout, blading: Blading) -> dict[str, Any]:
    """The machine file's keys, rounded as they will be written."""
    duty, radius = layout.duty, layout.radius
    leading, trailing = blading.metal_angles(layout)
    chord, thickness = blading.chord(layout), blading.thickness_ratio(layout)
    rows = []
    for row, (blades, profile) in enumerate(zip(blading.blades, blading.profiles, strict=True)):
        keys: dict[str, Any] = {"blades": blades, "profile": profile}
        if row % 2 == 0:
            hub, _, tip = radius[:, row + 1]
            keys["clearance"] = rounded(usual_clearance(tip, tip - hub), 4)
        rows.append(
            keys
            | {
                "inlet_radius": rounded(radius[:, row]),
                "exit_radius": rounded(radius[:, row + 1]),
                "inlet_angle": leading[:, row].round(3).tolist(),
                "exit_angle": trailing[:, row].round(3).tolist(),
                "chord": rounded(chord[row], 5),
                "thickness": rounded(thickness[:, row] * chord[row], 4),
            }
        )
    data = duty_keys(duty, layout.exit_flow)
    if blading.guide_vanes:
        data["igv"] = _guide_vanes(layout, blading)
    correction = {"correction": {"work": duty.work_done_factor}} if duty.work_done_factor != 1 else {}
    data["stage"] = [
        {"model": "blades", **correction, "rotor": rotor, "stator": stator}
        for rotor, stator in zip(rows[::2], rows[1::2], strict=True)
    ]
    return data | control_keys(duty, layout.stages)


def _guide_vanes(layout: Layout, blading: Blading) -> dict[str, Any]:
    radius = layout.radius[:, 0]
    chord = 2 * np.pi * radius[MEAN] / blading.guide_vanes
    swirl = layout.rotors.inlet.absolute_angle[:, 0]
    lag = carter_deviation(1.0, radius[MEAN] / radius, 0.0)  # for each degree of camber, at a mean solidity of 1
    exit_angle = swirl / (1 - lag) + blading.guide_vane_deviation
    return {
        "blades": blading.guide_vanes,
        "profile": "naca65",
        "inlet_radius": rounded(radius),
        "exit_radius": rounded(radius),
        "inlet_angle": 0.0,
        "exit_angle": (np.clip(exit_angle, -80, 80).round(3) + 0.0).tolist(),
        "chord": rounded(chord, 5),
        "thickness": rounded(0.06 * chord, 4),
    }
