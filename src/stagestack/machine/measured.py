"""Test points of the whole machine."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, PlainSerializer, model_validator

from stagestack.machine.controls import Control
from stagestack.machine.fields import MassFlow, Spec, Speed, bounded

_TAKEN = ("line", "stage", "point", "reading", "surge", "lowest_flow", "nominal_speed", "exit_flow", "status")


def _or_gap(kind: str, low: float, high: float) -> BeforeValidator:
    return BeforeValidator(
        lambda value: None if value in (None, "") or value != value else bounded(value, kind, low, high)
    )


_AS_TEXT = PlainSerializer(lambda value: "" if value is None else value, when_used="json")
"""TOML has no null, so a gap is written as an empty string."""
_Numbers = tuple[Annotated[float | None, _or_gap("ratio", -1e9, 1e9), _AS_TEXT], ...]


class Measured(Spec):
    """Test points, shown beside the prediction. They never feed it. Any column but the first two may have gaps."""

    speed: tuple[Speed, ...]
    flow: tuple[MassFlow, ...]
    pressure_ratio: tuple[Annotated[float | None, _or_gap("ratio", 0.01, 1000), _AS_TEXT], ...] | None = None
    efficiency: _Numbers | None = None
    temperature_ratio: tuple[Annotated[float | None, _or_gap("ratio", 0.1, 10), _AS_TEXT], ...] | None = None
    inlet_temperature: tuple[Annotated[float | None, _or_gap("temperature", 100, 2500), _AS_TEXT], ...] | None = None
    inlet_pressure: tuple[Annotated[float | None, _or_gap("pressure", 100, 1e8), _AS_TEXT], ...] | None = None
    settings: dict[str, _Numbers] | None = None
    """By the name of a bleed or vane, its value at each point. In a gap it stands as the machine has it."""

    def __hash__(self) -> int:
        return hash((self.speed, self.flow, self.pressure_ratio))

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.same_lengths()
        for name, values in (self.settings or {}).items():
            if len(values) != len(self.speed):
                raise ValueError(f"settings.{name} has {len(values)} values for {len(self.speed)} points")
        return self

    def check_settings(self, controls: Mapping[str, Control]) -> None:
        """Insist that the settings are possible values of a machine's bleeds and vanes."""
        for name, values in (self.settings or {}).items():
            if name not in controls:
                raise ValueError(f"measured.settings: there is no bleed or vane named '{name}'")
            _, low, high = controls[name].span
            for number, value in enumerate(values, 1):
                if value is not None and not low <= value <= high:
                    raise ValueError(
                        f"measured point {number}: {name} = {value:g}: must be between {low:g} and {high:g}"
                    )

    def columns(self) -> dict[str, list[float | None]]:
        """The columns that it has, with one for each setting."""
        own = {name: values for name, values in self if isinstance(values, tuple)}
        settings = {setting_column(name): one for name, one in (self.settings or {}).items()}
        return {name: list(values) for name, values in (own | settings).items()}


class Readings(Measured):
    """Points to compare with, which need no flow if they have a pressure ratio."""

    flow: tuple[MassFlow, ...] | None = None  # type: ignore[assignment]

    @model_validator(mode="after")
    def _placed(self) -> Self:
        if self.flow is None and None in (self.pressure_ratio or [None]):
            raise ValueError("every point needs a flow, or else every point a pressure_ratio")
        return self


def setting_column(name: str) -> str:
    """The column for the setting of a bleed or vane: its name, unless that is already a column's."""
    return f"{name}_setting" if name in Measured.model_fields or name in _TAKEN else name


def measured_data(columns: Mapping[str, Any], controls: Mapping[str, Control]) -> dict[str, Any]:
    """The keys of `Measured`, from a table's columns as lists. A column with no values is left out."""
    filled = {name: values for name, values in columns.items() if any(value is not None for value in values)}
    settings = {name: filled[setting_column(name)] for name in controls if setting_column(name) in filled}
    own = {name: values for name, values in filled.items() if name in Measured.model_fields and name != "settings"}
    return own | ({"settings": settings} if settings else {})
