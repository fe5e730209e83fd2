"""The pieces from which every table of the machine file is made."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from stagestack import units
from stagestack.arrays import Points, Values
from stagestack.errors import suggest

SPEED_RANGE = (2.0, 150.0)
"""The corrected speeds that may be asked for, percent."""
MAX_SCHEDULE = 1000


class Spec(BaseModel):
    """A table of the machine file: immutable, and strict about its keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'; {suggest(key, cls.model_fields)}")
        return data

    def one_of(self, *keys: str) -> None:
        """Insist that exactly one of some keys is given."""
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys)}")

    def same_lengths(self) -> None:
        """Insist that all the lists, which are the columns of a table, are equally long."""
        lengths = {key: len(value) for key, value in self if isinstance(value, tuple)}
        if len(set(lengths.values())) > 1:
            raise ValueError("the lists differ in length: " + ", ".join(f"{k} has {n}" for k, n in lengths.items()))


def bounded(value: object, kind: str, low: float, high: float) -> float:
    """A number or unit string in our unit, checked against inclusive bounds."""
    number = units.parse(value, kind)
    if not low <= number <= high:
        unit = units.KINDS[kind].si
        raise ValueError(f"must be between {low:g} and {high:g} {unit}".rstrip() + _likely_slip(kind, number, high))
    return number


def _likely_slip(kind: str, number: float, high: float) -> str:
    if kind == "ratio" and high <= 1 < number <= 100:
        return " (a fraction, not percent)"
    if kind == "angle" and 70 <= high < number <= 180:
        return " (it may be measured from the tangent: ours are from the axis, or from radial)"
    if kind == "pressure" and 0 < number < 100:
        return ' (a bare pressure is in Pa: write kPa, bar or psi with the number, as in "95 kPa")'
    if kind == "temperature" and number < 100:
        return f' (a bare temperature is in kelvin: write degC or degF with the number, as in "{number:g} degC")'
    if kind == "length" and number > high >= 10:
        return ' (a bare length is in metres: write mm or in with the number, as in "250 mm")'
    return ""


def quantity(kind: str, low: float, high: float) -> BeforeValidator:
    """For `Annotated[float, ...]`: a number or unit string within bounds."""
    return BeforeValidator(lambda value: bounded(value, kind, low, high))


def difference(kind: str, low: float, high: float) -> BeforeValidator:
    """`quantity` for a difference, in which "10 degC" is 10 K."""
    return BeforeValidator(lambda value: bounded(units.parse_difference(value, kind), kind, low, high))


def check_speed(value: object) -> float:
    """A corrected speed in percent of design."""
    speed = units.parse(value, "percent")
    low, high = SPEED_RANGE
    if 0 < speed < low:
        raise ValueError(f"speed is in percent of design: for {speed:g} of design speed write {100 * speed:g}")
    if not low <= speed <= high:
        raise ValueError(f"speed is in percent of design, and must be between {low:g} and {high:g}")
    return speed


def check_speed_or_rest(value: object) -> float:
    """Likewise, or 0."""
    return 0.0 if units.parse(value, "percent") == 0 else check_speed(value)


Speed = Annotated[float, BeforeValidator(check_speed)]
SpeedOrRest = Annotated[float, BeforeValidator(check_speed_or_rest)]


class Schedule(Spec):
    """A value that is linear between its speeds and level outside them.

    A speed given twice is a step: the first value holds up to that speed, and the second at it and beyond.
    """

    speed: Annotated[tuple[SpeedOrRest, ...], Field(min_length=1, max_length=MAX_SCHEDULE)]
    value: tuple[float, ...]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        self.same_lengths()
        if any(later < earlier for earlier, later in pairwise(self.speed)):
            raise ValueError("the schedule's speeds must rise")
        for speed, following in pairwise(self.steps):
            if speed == following:
                raise ValueError(f"speed {speed:g} is given more than twice; twice makes a step")
        return self

    @property
    def steps(self) -> tuple[float, ...]:
        """The speeds that are given twice."""
        return tuple(speed for speed, following in pairwise(self.speed) if speed == following)


@dataclass(frozen=True)
class ScheduleReader:
    """Takes one number, or `{speed = [...], value = [...]}`, within bounds."""

    kind: str
    low: float
    high: float

    def __call__(self, setting: object) -> float | Schedule:
        if isinstance(setting, Schedule):
            setting = setting.model_dump()
        if not isinstance(setting, dict):
            return self.number(setting)
        if isinstance(setting.get("value"), list | tuple):
            setting = {**setting, "value": [self.number(value) for value in setting["value"]]}
        return Schedule.model_validate(setting)

    def number(self, value: object) -> float:
        """One value of the setting."""
        return bounded(value, self.kind, self.low, self.high)


def scheduled(kind: str, low: float, high: float) -> BeforeValidator:
    """For `Annotated[float | Schedule, ...]`. In a machine file, any key so marked may also name a table."""
    return BeforeValidator(ScheduleReader(kind, low, high))


def value_at(setting: Values | Schedule, speed: Points) -> Points:
    """A constant or scheduled value at each speed. At a step it is the value beyond the step."""
    if isinstance(setting, Schedule):
        return np.interp(speed, setting.speed, setting.value)
    return np.full(np.shape(speed), setting)


def _printable(text: str) -> str:
    if "\0" in text:
        raise ValueError("text cannot hold a NUL character")
    return text


Text = Annotated[str, Field(max_length=2000), AfterValidator(_printable)]
Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
Count = Annotated[int, Field(strict=True, ge=1, le=10_000)]
Number = Annotated[float, quantity("ratio", -1e9, 1e9)]
Radius = Annotated[float, quantity("length", 1e-3, 10)]
Length = Annotated[float, quantity("length", 1e-6, 100)]
Angle = Annotated[float, quantity("angle", -85, 85)]
Rpm = Annotated[float, quantity("rpm", 1, 2e6)]
MassFlow = Annotated[float, quantity("mass_flow", 1e-6, 1e5)]
Temperature = Annotated[float, quantity("temperature", 100, 2500)]
Pressure = Annotated[float, quantity("pressure", 100, 1e8)]
PressureRatio = Annotated[float, quantity("ratio", 1.0001, 1000)]
Efficiency = Annotated[float, quantity("ratio", 0.3, 1)]
Blockage = Annotated[float, quantity("ratio", 0, 0.5)]
Factor = Annotated[float | Schedule, scheduled("ratio", 0.2, 5)]


class Correction(Spec):
    """Factors on what a stage model predicts, each constant or scheduled on speed."""

    flow: Factor = 1.0
    work: Factor = 1.0
    loss: Factor = 1.0
    stall: Factor = 1.0
    choke: Factor = 1.0
    work_tilt: Factor = 1.0
    loss_tilt: Factor = 1.0
    """A tilt is a factor at the stall point. It fades to 1 at 15 % more flow, and is reversed beyond that."""


class StageSpec(Spec):
    """The keys that every `[[stage]]` takes."""

    length: Length | None = None
    """Axial length of rotor and stator together, for the dynamic model."""
    volume: Annotated[float, quantity("volume", 1e-12, 1e3)] | None = None
    correction: Correction | None = None
