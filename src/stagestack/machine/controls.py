"""Bleeds, variable vanes, spools, and what may stand between stages."""

from typing import Annotated, Any, Self

from pydantic import model_validator

from stagestack.machine.fields import (
    Count,
    Name,
    Pressure,
    Rpm,
    Schedule,
    Spec,
    Temperature,
    bounded,
    quantity,
    scheduled,
)

FRACTION = ("ratio", 0.0, 0.9)
VALVE_AREA = ("area", 0.0, 10.0)
RESET = ("angle", -45.0, 75.0)
MAX_POSITIONS = 12


class Control(Spec):
    """A bleed or vane row: something with a name that is scheduled, or held with `--set`."""

    name: Name
    limits: tuple[float, float] | None = None
    """What a schedule may use."""
    positions: tuple[float, ...] | None = None
    """The only values that a schedule may use, as for a valve that is open or shut."""

    @classmethod
    def _span_of(cls, data: dict[str, Any]) -> tuple[str, float, float]:
        raise NotImplementedError

    @property
    def span(self) -> tuple[str, float, float]:
        """The kind of quantity that its value is, and the least and greatest that the solver takes."""
        return self._span_of(self.__dict__)

    @property
    def key(self) -> str:
        """The key that holds its value."""
        return {FRACTION: "fraction", VALVE_AREA: "area", RESET: "angle"}[self.span]

    @property
    def stage(self) -> int:
        """The stage that it belongs to: the one ahead of a bleed, or behind a vane row."""
        return self.__dict__.get("after_stage") or self.__dict__["before_stage"]

    @property
    def setting(self) -> float | Schedule:
        """Its constant or scheduled value."""
        return getattr(self, self.key) or 0.0

    @model_validator(mode="before")
    @classmethod
    def _read_limits(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("limits") is None:
            return data
        limits = data["limits"]
        try:
            if not isinstance(limits, list | tuple) or len(limits) != 2:
                raise ValueError("expected [least, greatest]")
            low, high = (bounded(limit, *cls._span_of(data)) for limit in limits)
            if low > high:
                raise ValueError("the least comes first")
        except ValueError as error:
            raise ValueError(f"limits = {limits!r}: {error}") from error
        return {**data, "limits": (low, high)}

    @model_validator(mode="before")
    @classmethod
    def _read_positions(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("positions") is None:
            return data
        given = data["positions"]
        try:
            if not isinstance(given, list | tuple):
                raise ValueError("expected a list, such as [0, 0.12]")
            positions = sorted({bounded(position, *cls._span_of(data)) for position in given})
            if not 2 <= len(positions) <= MAX_POSITIONS:
                raise ValueError(f"give from 2 to {MAX_POSITIONS} different values")
        except ValueError as error:
            raise ValueError(f"positions = {given!r}: {error}") from error
        return {**data, "positions": tuple(positions)}

    @model_validator(mode="after")
    def _positions_within_limits(self) -> Self:
        if (
            self.positions
            and self.limits
            and not self.limits[0] <= self.positions[0] < self.positions[-1] <= self.limits[1]
        ):
            raise ValueError(f"positions = {list(self.positions)} must lie within limits = {list(self.limits)}")
        return self


class Bleed(Control):
    """A port behind a stage: a fraction of inlet flow, or a valve's effective area."""

    after_stage: Count
    fraction: Annotated[float | Schedule, scheduled(*FRACTION)] | None = None
    area: Annotated[float | Schedule, scheduled(*VALVE_AREA)] | None = None
    back_pressure: Pressure | None = None
    """Behind a valve; the inlet total pressure unless given."""
    design_fraction: Annotated[float, quantity(*FRACTION)] = 0.0

    @classmethod
    def _span_of(cls, data: dict[str, Any]) -> tuple[str, float, float]:
        return FRACTION if data.get("area") is None else VALVE_AREA

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.one_of("fraction", "area")
        if self.area is None and self.back_pressure is not None:
            raise ValueError("back_pressure belongs to a valve, which is given by its area")
        return self


class Vane(Control):
    """The variable row ahead of a stage's rotor: set by its own angle, or ganged to another."""

    before_stage: Count
    angle: Annotated[float | Schedule, scheduled(*RESET)] | None = None
    follows: Name | None = None
    ratio: Annotated[float, quantity("ratio", -5, 5)] | None = None

    @classmethod
    def _span_of(cls, data: dict[str, Any]) -> tuple[str, float, float]:
        return RESET

    @model_validator(mode="after")
    def _one_drive(self) -> Self:
        self.one_of("angle", "follows")
        if (self.follows is None) != (self.ratio is None):
            raise ValueError("follows and ratio go together")
        if self.follows is not None and self.positions:
            raise ValueError(f"positions belong to the vane that it follows, '{self.follows}'")
        return self


class Spool(Spec):
    """A shaft, carrying the stages from `first_stage` up to the next spool's."""

    name: Name
    first_stage: Count
    rpm: Rpm | None = None
    """Shaft speed in the design state. The first spool's is in `[design]`."""
    speed: Annotated[float | Schedule, scheduled("percent", 0, 150)] | None = None
    """Its own corrected speed in percent, against the first spool's."""


class Intercooler(Spec):
    """A heat exchanger behind a stage."""

    after_stage: Count
    effectiveness: Annotated[float, quantity("ratio", 0, 1)]
    pressure_loss: Annotated[float, quantity("ratio", 0, 0.5)] = 0.0
    """As a fraction of its inlet pressure in the design state; it grows with the square of corrected flow."""
    coolant_temperature: Temperature | None = None
    """The machine's inlet temperature unless given."""


class WaterInjection(Spec):
    """A spray behind a stage, which evaporates wholly before the next."""

    after_stage: Count
    fraction: Annotated[float, quantity("ratio", 0, 0.1)]
    """Of the flow that it joins."""
    temperature: Annotated[float, quantity("temperature", 273.15, 450)] = 288.15
