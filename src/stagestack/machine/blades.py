"""Stages described by their blade rows."""

from itertools import pairwise
from math import pi
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from stagestack.arrays import Array
from stagestack.machine.fields import Angle, Blockage, Count, Spec, StageSpec, bounded, quantity

MAX_SECTIONS = 200
SOLIDITY_RANGE = (0.1, 10.0)
Sections = float | tuple[float, ...]


def _by_section(kind: str, low: float, high: float) -> BeforeValidator:
    """One number or unit string, or a list of them, within bounds."""

    def read(given: object) -> Sections:
        if not isinstance(given, list | tuple):
            return bounded(given, kind, low, high)
        if not 1 <= len(given) <= MAX_SECTIONS:
            raise ValueError(f"needs 1 to {MAX_SECTIONS} values, and has {len(given)}")
        return tuple(bounded(value, kind, low, high) for value in given)

    return BeforeValidator(read)


Radii = Annotated[Sections, _by_section("length", 1e-3, 10)]
Angles = Annotated[Sections, _by_section("angle", -85, 85)]
Lengths = Annotated[Sections, _by_section("length", 1e-6, 10)]


class BladeRow(Spec):
    """A rotor, stator or guide-vane row. Lists run from hub to tip; a single value is the mean line's."""

    blades: Count
    profile: Literal["naca65", "c4", "dca", "mca", "cda"]
    clearance: Annotated[float, quantity("length", 0, 1)] | None = None
    damper: Annotated[float, quantity("ratio", 0, 1)] | None = None
    damper_thickness: Annotated[float, quantity("length", 0, 1)] | None = None
    inlet_radius: Radii
    exit_radius: Radii
    inlet_angle: Angles | None = None
    exit_angle: Angles | None = None
    lift_coefficient: Annotated[Sections, _by_section("ratio", 0, 3)] | None = None
    stagger: Angles | None = None
    chord: Lengths
    thickness: Lengths
    supersonic_turning: Annotated[Sections, _by_section("angle", -30, 60)] | None = None
    throat_area_margin: Annotated[Sections, _by_section("ratio", -0.5, 1)] | None = None
    throat: Annotated[Sections, _by_section("ratio", 0.05, 1)] | None = None

    def by_section(self, key: str) -> Array:
        """A key's value at every section."""
        return np.asarray(getattr(self, key), dtype=float) + np.zeros(np.size(self.inlet_radius))

    def on_mean_line(self, values: Array, edge: str = "inlet_radius") -> float:
        """The value at the root mean square of the hub and tip radii, of the leading edge unless told otherwise."""
        radii = self.by_section(edge)
        return float(np.interp(np.hypot(radii[0], radii[-1]) / 2**0.5, radii, values))

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        self._check_sections()
        self._check_shape_keys()
        self._check_proportions()
        return self

    def _check_sections(self) -> None:
        for key in ("inlet_radius", "exit_radius"):
            radii = getattr(self, key)
            if np.size(radii) < 2:
                raise ValueError(f"{key} needs two or more sections, hub first and tip last")
            if any(outer <= inner for inner, outer in pairwise(radii)):
                raise ValueError(f"{key} = {list(radii)} must rise from hub to tip")
        sections = np.size(self.inlet_radius)
        for key, values in self:
            if isinstance(values, tuple) and len(values) not in (1, sections):
                raise ValueError(f"{key} has {len(values)} values, but inlet_radius has {sections} sections")

    def _check_shape_keys(self) -> None:
        keys = ("inlet_angle", "exit_angle", "lift_coefficient", "stagger")
        given = tuple(key for key in keys if getattr(self, key) is not None)
        if given not in (keys[:2], keys[2:]):
            raise ValueError(
                "give inlet_angle and exit_angle, or for a naca65 row lift_coefficient and stagger"
                + (f"; found {', '.join(given)}" if given else "")
            )
        if self.stagger is not None and self.profile != "naca65":
            raise ValueError(f'lift_coefficient and stagger need profile = "naca65", not "{self.profile}"')
        if self.throat is not None and self.throat_area_margin is not None:
            raise ValueError("give throat or throat_area_margin, not both")

    def _check_proportions(self) -> None:
        chord, thickness = self.by_section("chord"), self.by_section("thickness")
        for length, depth in zip(chord, thickness, strict=True):
            if depth > 0.4 * length:
                raise ValueError(
                    f"thickness ({depth:g} m) is over 40 % of chord ({length:g} m); it is a length, not a ratio"
                )
        inlet, outlet = self.by_section("inlet_radius"), self.by_section("exit_radius")
        pitch = 2 * pi * self.on_mean_line(inlet) / self.blades
        solidity = self.on_mean_line(chord) / pitch
        if not SOLIDITY_RANGE[0] <= solidity <= SOLIDITY_RANGE[1]:
            raise ValueError(
                f"{self.blades} blades of chord {self.on_mean_line(chord):g} m make a solidity of {solidity:.3g}, "
                f"which must be between {SOLIDITY_RANGE[0]:g} and {SOLIDITY_RANGE[1]:g}"
            )
        if self.on_mean_line(thickness) > 0.6 * pitch:
            raise ValueError(
                f"thickness ({self.on_mean_line(thickness):g} m) leaves no passage in a pitch of {pitch:g} m"
            )
        height = min(inlet[-1] - inlet[0], outlet[-1] - outlet[0])
        if self.clearance is not None and self.clearance > 0.25 * height:
            raise ValueError(f"clearance ({self.clearance:g} m) is over a quarter of the blade height ({height:g} m)")
        if self.damper_thickness is not None and self.damper is None:
            raise ValueError("damper_thickness needs damper, the ring's place as a share of span from the hub")
        if self.damper_thickness is not None and self.damper_thickness > 0.2 * height:
            raise ValueError(
                f"damper_thickness ({self.damper_thickness:g} m) is over a fifth of the blade height ({height:g} m)"
            )


class BladesStage(StageSpec):
    """A stage predicted from its geometry."""

    model: Literal["blades"]
    rotor: BladeRow
    stator: BladeRow
    inlet_swirl: Angle | None = None
    """The flow angle into the rotor; unless given, what the blade row ahead delivers, or else zero."""
    blockage: Blockage | None = None
    """End-wall blockage at the rotor inlet; predicted unless given."""

    @model_validator(mode="after")
    def _rotor_leans_against_rotation(self) -> Self:
        key = "inlet_angle" if self.rotor.stagger is None else "stagger"
        angle = self.rotor.on_mean_line(self.rotor.by_section(key))
        if angle < 0:
            raise ValueError(
                f"rotor.{key} is {angle:g} degrees on the mean line; rotor angles are positive against rotation"
            )
        return self
