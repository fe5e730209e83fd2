"""The `[working_line]` table of the machine file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from stagestack.machine.fields import Efficiency, MassFlow, Schedule, Spec, Speed, Temperature, quantity, scheduled
from stagestack.machine.stability import INERTIA, Torque


class NozzleLine(Spec):
    """The working line of a convergent nozzle that discharges to inlet total pressure."""

    model: Literal["nozzle"] = "nozzle"
    exit_flow: MassFlow | None = None


class LinePoints(Spec):
    """A user's working line: flow against pressure ratio, or one quantity against speed."""

    speed: tuple[Speed, ...] | None = None
    flow: tuple[MassFlow, ...] | None = None
    exit_flow: tuple[MassFlow, ...] | None = None
    pressure_ratio: tuple[Annotated[float, quantity("ratio", 0.1, 1000)], ...] | None = None

    @property
    def axes(self) -> tuple[str, str]:
        """The names of the independent and the dependent column."""
        if self.flow and self.pressure_ratio:
            return "flow", "pressure_ratio"
        given = [key for key in ("exit_flow", "flow", "pressure_ratio") if getattr(self, key)]
        if not self.speed or not given:
            raise ValueError("a working line needs flow and pressure_ratio, or speed and one of them or exit_flow")
        return "speed", given[0]

    @model_validator(mode="after")
    def _single_valued(self) -> Self:
        self.same_lengths()
        along = getattr(self, self.axes[0])
        if len(along) < 2 or len(set(along)) < len(along):
            raise ValueError(f"a working line needs two or more rows, each with a different {self.axes[0]}")
        return self


class TableLine(Spec):
    """A working line given as a table."""

    model: Literal["table"]
    points: LinePoints


class GasGenerator(Spec):
    """A working line matched with a turbine and nozzle."""

    model: Literal["gas-generator"]
    exit_flow: MassFlow | None = None
    turbine_inlet_temperature: Temperature
    """In the design state."""
    inertia: Annotated[float, quantity(*INERTIA)] | None = None
    """Of all that turns, referred to the first spool."""
    turbine_efficiency: Efficiency = 0.88
    burner_pressure_loss: Annotated[float, quantity("ratio", 0, 0.3)] | None = None
    """As a fraction of delivery pressure in the design state."""
    heating_value: Annotated[float, quantity("specific_energy", 1e6, 2e8)] = 43.1e6
    light_off: Speed | None = None
    """Actual, in percent of design. With none, a run from rest is a dry crank."""
    max_turbine_inlet_temperature: Temperature | None = None
    """In a start."""
    drag_torque: Torque = 0.0
    """Of bearings and accessories."""


class FiringTemperature(Spec):
    """The working line of a turbine of fixed capacity whose inlet temperature is held."""

    model: Literal["firing-temperature"]
    exit_flow: MassFlow | None = None
    turbine_inlet_temperature: Temperature
    """In the design state, which sizes the turbine."""
    firing_temperature: Annotated[float | Schedule, scheduled("temperature", 100, 2500)] | None = None
    """At which it is run; None for the design's."""


def _nozzle_by_default(data: Any) -> Any:
    return {"model": "nozzle", **data} if isinstance(data, dict) else data


AnyLine = Annotated[
    NozzleLine | TableLine | GasGenerator | FiringTemperature,
    Field(discriminator="model"),
    BeforeValidator(_nozzle_by_default),
]
