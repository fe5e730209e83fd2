"""What the machine file says about the system round the compressor: volumes, the turbine, flutter."""

from typing import Literal

from stagestack.machine.fields import MassFlow, PressureRatio, Spec, Temperature


class Dynamics(Spec):
    """The `[dynamics]` table."""


class GasGenerator(Spec):
    """A working line matched with a turbine and nozzle."""

    model: Literal["gas-generator"]
    exit_flow: MassFlow | None = None
    turbine_inlet_temperature: Temperature


class Flutter(Spec):
    """A flutter boundary on the map."""

    flow: tuple[MassFlow, ...]
    pressure_ratio: tuple[PressureRatio, ...]
