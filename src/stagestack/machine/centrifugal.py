"""A centrifugal stage described by its geometry."""

from math import cos, pi, radians
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from stagestack.machine.fields import Angle, Blockage, Count, Length, Radius, Spec, StageSpec, bounded, quantity

Area = Annotated[float, quantity("area", 1e-9, 100)]
VaneAngle = Annotated[float, quantity("angle", 0, 85)]


def _hub_and_tip(kind: str, low: float, high: float, single: bool) -> BeforeValidator:
    def read(given: object) -> float | tuple[float, ...]:
        if isinstance(given, list | tuple) and len(given) == 2:
            return tuple(bounded(value, kind, low, high) for value in given)
        if isinstance(given, list | tuple) or not single:
            raise ValueError("expected [hub, tip]" + " or one value for the mean radius" * single)
        return bounded(given, kind, low, high)

    return BeforeValidator(read)


class Impeller(Spec):
    """An open impeller with an axial inlet and a radial exit."""

    blades: Annotated[int, Field(strict=True, ge=3, le=200)]
    """Full blades, not counting splitters."""
    splitters: Annotated[int, Field(strict=True, ge=0, le=400)] = 0
    splitter_start: Annotated[float, quantity("ratio", 0, 0.9)] = 0.3
    """Where the splitters begin, as a fraction of the full blades' length."""
    inlet_radius: Annotated[tuple[float, float], _hub_and_tip("length", 0, 10, single=False)]
    inlet_angle: Annotated[float | tuple[float, float], _hub_and_tip("angle", 0, 80, single=True)]
    exit_radius: Radius
    exit_width: Length
    backsweep: Annotated[float, quantity("angle", 0, 70)] = 0.0
    """The blades' exit angle from radial."""
    axial_length: Length | None = None
    thickness: Length | None = None
    clearance: Annotated[float, quantity("length", 0, 1)] | None = None
    throat_area: Area | None = None
    """Of all the inducer's passages together."""
    slip_factor: Annotated[float, quantity("ratio", 0.5, 1)] | None = None
    power_input_factor: Annotated[float, quantity("ratio", 1, 1.3)] | None = None

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        hub, tip = self.inlet_radius
        if tip < max(1.01 * hub, 1e-3):
            raise ValueError(f"inlet_radius = {[hub, tip]} must rise from hub to tip")
        if isinstance(self.inlet_angle, tuple) and self.inlet_angle[0] > self.inlet_angle[1]:
            raise ValueError(
                f"inlet_angle = {list(self.inlet_angle)} must not fall from hub to tip; it is measured from the axis"
            )
        if self.exit_radius < 1.05 * tip:
            raise ValueError(
                f"exit_radius ({self.exit_radius:g} m) must be 5 % or more beyond the inlet tip ({tip:g} m)"
            )
        if not 0.002 <= self.exit_width / self.exit_radius <= 0.6:
            raise ValueError(f"exit_width ({self.exit_width:g} m) must be between 0.2 and 60 % of exit_radius")
        if self.clearance is not None and self.clearance > 0.3 * self.exit_width:
            raise ValueError(f"clearance ({self.clearance:g} m) is over 30 % of exit_width ({self.exit_width:g} m)")
        if self.throat_area is not None and not 0.05 <= self.throat_area / (pi * (tip**2 - hub**2)) <= 1:
            raise ValueError(
                f"throat_area ({self.throat_area:g} m^2), the sum over all passages, must be between 5 and 100 % "
                f"of the inlet annulus ({pi * (tip**2 - hub**2):.4g} m^2)"
            )
        steepest = max(self.inlet_angle) if isinstance(self.inlet_angle, tuple) else self.inlet_angle
        if self.thickness is not None and self.blades * self.thickness > 0.6 * pi * (hub + tip) * cos(
            radians(steepest)
        ):
            raise ValueError(f"{self.blades} blades of thickness {self.thickness:g} m leave no passage at the inlet")
        return self


class Diffuser(Spec):
    """A radial diffuser: vaneless unless it has `vanes`. Angles are from radial."""

    exit_radius: Radius
    width: Length | None = None
    """At the impeller's tip; the impeller's exit width unless given."""
    exit_width: Length | None = None
    """At `exit_radius`; `width` unless given. Between the two, the passage's area is linear in radius."""
    vanes: Count | None = None
    inlet_radius: Radius | None = None
    """Of the vanes' leading edges."""
    inlet_angle: VaneAngle | None = None
    exit_angle: VaneAngle | None = None
    throat_area: Area | None = None
    """Of all the passages together."""
    area_ratio: Annotated[float, quantity("ratio", 1, 10)] | None = None
    """A passage's exit over its throat."""
    collector_loss: Annotated[float, quantity("ratio", 0, 1)] = 0.3
    """The share of the exit dynamic head lost in the bend, deswirl vanes or scroll."""

    @model_validator(mode="after")
    def _keys_suit_kind(self) -> Self:
        needed = ("inlet_radius", "inlet_angle", "exit_angle")
        if self.vanes is None:
            for key in (*needed, "throat_area", "area_ratio"):
                if getattr(self, key) is not None:
                    raise ValueError(f"{key} describes vanes: give their number as vanes, or leave it out")
            return self
        if missing := [key for key in needed if getattr(self, key) is None]:
            raise ValueError(f"a vaned diffuser needs {', '.join(missing)}")
        if not 5 <= self.vanes <= 200:
            raise ValueError(f"vanes = {self.vanes}: must be between 5 and 200")
        if self.inlet_angle is not None and self.inlet_angle < 45:
            slip = "radians" if self.inlet_angle < pi / 2 else "measured from the tangent"
            raise ValueError(
                f"inlet_angle = {self.inlet_angle:g}: it is from radial, and must be 45 degrees or more; is it {slip}?"
            )
        if self.inlet_radius is not None and self.exit_radius <= self.inlet_radius:
            raise ValueError(f"exit_radius ({self.exit_radius:g} m) must exceed inlet_radius ({self.inlet_radius:g} m)")
        return self


class CentrifugalStage(StageSpec):
    """An impeller and its diffuser."""

    model: Literal["centrifugal"]
    impeller: Impeller
    diffuser: Diffuser
    inlet_swirl: Angle | None = None
    """Prewhirl at the mean radius: zero unless given, or delivered by inlet guide vanes."""
    blockage: Blockage = 0.0
    """At the inducer's inlet."""

    def diffuser_width(self, radius: float) -> float:
        """The distance between the diffuser's walls at a radius, m."""
        inner, outer = self.impeller.exit_radius, self.diffuser.exit_radius
        first = self.diffuser.width or self.impeller.exit_width
        share = (radius - inner) / (outer - inner) if outer > inner else 0.0
        return ((1 - share) * inner * first + share * outer * (self.diffuser.exit_width or first)) / radius

    @model_validator(mode="after")
    def _diffuser_fits(self) -> Self:
        impeller, diffuser = self.impeller, self.diffuser
        key = "exit_radius" if diffuser.vanes is None else "inlet_radius"
        if (radius := getattr(diffuser, key)) < impeller.exit_radius:
            raise ValueError(
                f"diffuser.{key} ({radius:g} m) lies inside impeller.exit_radius ({impeller.exit_radius:g} m)"
            )
        width = diffuser.width or impeller.exit_width
        if not 0.3 <= width / impeller.exit_width <= 2:
            raise ValueError(f"diffuser.width ({width:g} m) must be 0.3 to 2 times impeller.exit_width")
        if diffuser.exit_width is not None:
            if diffuser.exit_radius == impeller.exit_radius and diffuser.exit_width != width:
                raise ValueError("diffuser.exit_width needs a diffuser.exit_radius beyond impeller.exit_radius")
            if not 0.2 <= diffuser.exit_width / width <= 3:
                raise ValueError(
                    f"diffuser.exit_width ({diffuser.exit_width:g} m) must be 0.2 to 3 times the diffuser's "
                    f"width at its inlet ({width:g} m)"
                )
        ring = 2 * pi * radius * self.diffuser_width(radius)
        if diffuser.throat_area is not None and not 0.05 <= diffuser.throat_area / ring <= 0.9:
            raise ValueError(
                f"diffuser.throat_area ({diffuser.throat_area:g} m^2), the sum over all passages, must be between "
                f"5 and 90 % of the ring at the vanes' leading edges ({ring:.4g} m^2)"
            )
        return self
