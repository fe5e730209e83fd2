"""The machine that is being explored, what may be set on it, and the checks on settings that come from the page."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from stagestack.errors import InputError
from stagestack.files.machine_file import load_machine
from stagestack.machine.fields import bounded
from stagestack.machine.spec import Machine
from stagestack.machine.speeds import corrected_speed
from stagestack.machine.validation import adjust
from stagestack.solver.compressor import Compressor
from stagestack.solver.sizing import size
from stagestack.units import display

THROTTLE_RANGE = (1.0, 2000.0)


@dataclass(frozen=True)
class Settings:
    """Where the sliders stand, in SI."""

    speed: float
    throttle: float
    """Exit corrected flow, in percent of the working line's at this speed."""
    inlet_temperature: float
    hold: dict[str, float] = field(default_factory=dict)
    """The bleeds and vanes that have been taken off their schedules."""


@dataclass(frozen=True)
class Case:
    """Settings, and the machine that has them."""

    settings: Settings
    compressor: Compressor

    @property
    def machine(self) -> Machine:
        return self.compressor.machine


@dataclass(frozen=True)
class Rig:
    """A machine as its file has it, and how the page shows it."""

    machine: Machine
    source: str | Path | None
    units: str
    options: Mapping[str, Any]
    """Keywords of `load_machine` that were given at the start, and have no slider."""
    start: Mapping[str, Any]
    """The settings with which the page opens."""

    @cached_property
    def _compressor(self) -> Compressor:
        return size(self.machine)

    def case(self, given: object) -> Case:
        """Check settings, which may be numbers or text with units. Those left out are as at the start."""
        if not isinstance(given, dict) or not given.keys() <= self.start.keys():
            raise InputError(f"expected settings with the keys {', '.join(self.start)}")
        given = {**self.start, **given}
        if not isinstance(given["hold"], dict):
            raise InputError("hold: expected the names of bleeds and vanes, each with a value")
        machine = adjust(self.machine, hold=given["hold"], inlet_temperature=given["inlet_temperature"])
        machine = machine.with_reading_warnings(self.machine.reading_warnings)
        settings = Settings(
            speed=corrected_speed(given["speed"], machine),
            throttle=checked("throttle", given["throttle"], lambda value: bounded(value, "percent", *THROTTLE_RANGE)),
            inlet_temperature=machine.inlet.temperature,
            hold={name: getattr(c, c.key) for name, c in machine.controls.items() if name in given["hold"]},
        )
        # No setting resizes the stages, unless the day's temperature changes the water in the air.
        same_gas = machine.gas.water(machine.inlet) == self.machine.gas.water(self.machine.inlet)
        return Case(settings, replace(self._compressor, machine=machine) if same_gas else size(machine))


def checked(name: str, value: object, read: Callable[[object], float]) -> float:
    """A number from the page, or an error that names it."""
    try:
        return read(value)
    except ValueError as error:
        raise InputError(f"{name} = {str(value)[:80]}: {error}") from error


def open_rig(
    source: str | Path | Machine,
    *,
    units: str = "si",
    hold: Mapping[str, float | str] | None = None,
    inlet_temperature: float | str | None = None,
    **options: Any,
) -> Rig:
    """Load a machine. `hold` and `inlet_temperature` only say where the sliders start."""
    display("length", units)
    options = {key: value for key, value in options.items() if value is not None}
    machine = load_machine(source, **options)
    temperature = machine.inlet.temperature if inlet_temperature is None else inlet_temperature
    start = {"speed": 100.0, "throttle": 100.0, "inlet_temperature": temperature, "hold": dict(hold or {})}
    rig = Rig(machine, None if isinstance(source, Machine) else source, units, options, start)
    rig.case({})
    return rig
