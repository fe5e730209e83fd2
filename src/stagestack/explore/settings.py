"""The machine that is being explored, its sliders, and its settings: checked, put in words, and saved."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from stagestack.errors import InputError
from stagestack.explore.shown_units import bleeds_in_percent, read_setting, setting_text, setting_unit
from stagestack.files.machine_file import load_machine, machine_path
from stagestack.files.text import read_text
from stagestack.machine.controls import Control, Vane
from stagestack.machine.fields import Schedule
from stagestack.machine.spec import Machine
from stagestack.machine.speeds import corrected_speed
from stagestack.machine.validation import adjust, control_named
from stagestack.solver.compressor import Compressor
from stagestack.solver.sizing import size
from stagestack.units import display

THROTTLE_RANGE = (1.0, 2000.0)
TEMPERATURE_RANGE = (100.0, 2500.0)
_OPENING = "Saved from the explorer at "
_HEAD = re.compile(r"(?:[ \t]*(?:#.*)?\r?\n)*")
_COMMENT = re.compile(rf"^# {_OPENING}(.*)\n", re.MULTILINE)
_VALUES = re.compile(r"(.+?) ?% speed, with the throttle at (.+?) ?%\.?\s*")
SPEEDS = (10.0, 110.0)
_THROTTLES = (50.0, 150.0)
_TEMPERATURES = (223.15, 333.15)
_USUAL_TRAVEL = {"fraction": (0.0, 0.3), "angle": (-15.0, 45.0)}
_MEANINGS = {
    "angle": "Higher closes; 0° is the design setting.",
    "fraction": "In percent of inlet flow.",
    "area": "An area is the valve's effective area.",
}
_USUAL_VALVE = 1e-3
"""Square metres for each kg/s of design flow: a choked valve of this size passes a quarter of it at one atmosphere."""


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
    warnings: tuple[str, ...] = ()
    """Why it does not open where its file says that it was saved."""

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
        hold = {
            name: read_setting(name, value, control_named(self.machine, name).span, self.units)
            for name, value in given["hold"].items()
        }
        span = ("temperature", *TEMPERATURE_RANGE)
        temperature = read_setting("inlet temperature", given["inlet_temperature"], span, self.units)
        try:
            machine = adjust(self.machine, hold=hold, inlet_temperature=temperature)
        except InputError as error:
            raise InputError(bleeds_in_percent(str(error).removeprefix("options: "))) from error
        machine = machine.with_reading_warnings(self.machine.reading_warnings)
        settings = Settings(
            speed=self._speed(given["speed"], machine),
            throttle=read_setting("throttle", given["throttle"], ("percent", *THROTTLE_RANGE), self.units),
            inlet_temperature=temperature,
            hold={name: hold[name] for name in machine.controls if name in hold},
        )
        # No setting resizes the stages, unless the day's temperature changes the water in the air.
        same_gas = machine.gas.water(machine.inlet) == self.machine.gas.water(self.machine.inlet)
        return Case(settings, replace(self._compressor, machine=machine) if same_gas else size(machine))

    def _speed(self, value: object, machine: Machine) -> float:
        try:
            return corrected_speed(value, machine)
        except InputError as error:  # that about a shaft speed names the inlet temperature
            shown = setting_text(machine.inlet.temperature, "temperature", self.units)
            raise InputError(str(error).replace(f" at {machine.inlet.temperature:g} K ", f" at {shown} ")) from error

    def salvage(self, given: object) -> tuple[Settings, list[str]]:
        """Of settings that were stored, and may be stale or edited, all that can be used; and why the rest cannot."""
        if not isinstance(given, dict) or not isinstance(holds := given.get("hold", {}), dict):
            raise InputError(f"expected settings with the keys {', '.join(self.start)}")
        with suppress(InputError):
            return self.case(given).settings, []
        settings, refused = self.case({"hold": {}} if "hold" in given else {}).settings, []
        refused += [f"there is no setting '{key[:80]}'" for key in given if key not in self.start]
        changes = [{key: given[key]} for key in ("inlet_temperature", "speed", "throttle") if key in given]
        for change in (*changes, *({"hold": {name: value}} for name, value in holds.items())):
            try:
                settings = self.case(
                    asdict(settings) | change | {"hold": settings.hold | change.get("hold", {})}
                ).settings
            except InputError as error:
                refused.append(str(error))
        return settings, refused


def open_rig(
    source: str | Path | Machine,
    *,
    units: str = "si",
    hold: Mapping[str, float | str] | None = None,
    inlet_temperature: float | str | None = None,
    **options: Any,
) -> Rig:
    """Load a machine. `hold` and `inlet_temperature` only say where the sliders start, as a saved point does."""
    display("length", units)
    options = {key: value for key, value in options.items() if value is not None}
    machine = load_machine(source, **options)
    temperature = machine.inlet.temperature if inlet_temperature is None else inlet_temperature
    start = {"speed": 100.0, "throttle": 100.0, "inlet_temperature": temperature, "hold": dict(hold or {})}
    adjust(machine, hold=hold, inlet_temperature=temperature)  # their errors are in the command line's units
    rig = Rig(machine, None if isinstance(source, Machine) else source, units, options, start)
    rig.case({})
    return _at_saved_point(rig)


def _at_saved_point(rig: Rig) -> Rig:
    """A comment that has been spoilt draws a warning, since the machine itself is sound."""
    if rig.source is None:
        return rig
    text = read_text(machine_path(rig.source))
    try:
        settings, refused = rig.salvage(read_point(text))
    except ValueError as error:
        settings, refused = rig.case({}).settings, [str(error)]
    warnings = tuple(f"{rig.source}: its comment on speed and throttle cannot be followed: {why}" for why in refused)
    return replace(rig, start={**rig.start, "speed": settings.speed, "throttle": settings.throttle}, warnings=warnings)


def case_title(case: Case) -> str:
    """Its speed and throttle."""
    return f"{case.settings.speed:g} % speed, throttle {case.settings.throttle:g} %"


def other_settings(case: Case, units: str) -> list[tuple[str, str]]:
    """The name and value of its inlet temperature, and of every vane and bleed at this speed."""
    settings, machine = case.settings, case.machine
    values = case.compressor.conditions(np.array([settings.speed])).controls
    found = [("inlet", setting_text(settings.inlet_temperature, "temperature", units))]
    for control in (*machine.vane, *machine.bleed):
        text = setting_text(float(values[control.name][0]), control.span[0], units, 4)
        found.append((control.name, text + " (held)" * (control.name in settings.hold)))
    return found


def point_note(speed: float, throttle: float) -> str:
    """The words of the comment."""
    return f"{_OPENING}{speed:.12g} % speed, with the throttle at {throttle:.12g} %."


def _comments(text: str) -> list[re.Match[str]]:
    head = _HEAD.match(text)
    return list(_COMMENT.finditer(text, 0, head.end() if head else 0))


def read_point(text: str) -> dict[str, str]:
    """The speed and throttle in a machine file's newest such comment, unchecked; nothing if it has none."""
    if not (comments := _comments(text)):
        return {}
    if not (values := _VALUES.fullmatch(comments[0][1])):
        raise ValueError(f'expected "# {point_note(85, 100)}"')
    return {"speed": values[1], "throttle": values[2]}


def without_older_points(text: str) -> str:
    """A file that has been saved again, with only its newest such comment."""
    for comment in reversed(_comments(text)[1:]):
        text = text[: comment.start()] + text[comment.end() :]
    return text


def sliders(rig: Rig) -> list[dict[str, Any]]:
    """Speed, throttle and inlet temperature, then the vanes and the bleeds. Values are SI."""
    machine = rig.machine
    spool = f"Of spool {machine.spool[0].name}" if len(machine.spool) > 1 else ""
    running = [
        ("speed", "Corrected speed", "percent", SPEEDS, 0.5, spool),
        ("throttle", "Throttle", "percent", _THROTTLES, 0.5, "Exit flow; the working line's is 100 %"),
        ("inlet_temperature", "Inlet temperature", "temperature", _TEMPERATURES, 1.0, ""),
    ]
    return [
        *(
            {"group": "Operating point", "key": key, "label": label, "travel": travel, "step": step, "note": note}
            | setting_unit(kind, rig.units)
            for key, label, kind, travel, step, note in running
        ),
        *(_control_slider(machine, control, rig.units) for control in (*machine.vane, *machine.bleed)),
    ]


def _control_slider(machine: Machine, control: Control, units: str) -> dict[str, Any]:
    setting, vane = control.setting, isinstance(control, Vane)
    values = setting.value if isinstance(setting, Schedule) else (setting,)
    usual = _USUAL_TRAVEL.get(control.key) or (0.0, 2 * max(values) or _USUAL_VALVE * machine.design.flow)
    low, high = control.limits or usual
    low, high = min(low, *values), min(max(high, *values), control.span[2])
    follows = getattr(control, "follows", None)
    return {
        "group": "Vanes" if vane else "Bleeds",
        "meaning": _MEANINGS[control.key],
        "name": control.name,
        "label": control.name,
        "travel": (low, high),
        "step": 10.0 ** math.floor(math.log10((high - low or 1.0) / 100)),
        "positions": sorted(getattr(control, "positions", None) or ()),
        "note": f"{'before' if vane else 'after'} stage {control.stage}",
        "free": f"follows {follows}" if follows else "scheduled" if isinstance(setting, Schedule) else "",
    } | setting_unit(control.span[0], units)
