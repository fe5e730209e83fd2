"""What a schedule must hold."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Mask
from stagestack.errors import InputError, suggest
from stagestack.machine.arguments import number
from stagestack.machine.fields import Schedule, value_at
from stagestack.machine.spec import Machine
from stagestack.machine.speeds import corrected_speed
from stagestack.schedules import plant
from stagestack.solver.operation import SURGE_LINE_SPEEDS, margin_at_flow

DEFINITIONS = {"constant-speed": "surge_margin_constant_speed", "constant-flow": "surge_margin_constant_flow"}
DESIGN_SPEED = 100.0
DESIGN_TOLERANCE = 0.002
"""The share by which flow or pressure ratio may change before the design point is said to have moved."""
_COLUMNS = {
    None: DEFINITIONS["constant-flow"],
    plant.MARGIN: DEFINITIONS["constant-speed"],
    plant.STALL_MARGIN: "stall_room",
    plant.STALL_DEPTH: "stall_depth",
    plant.CHOKE: "choke_margin",
    plant.CHOKE_EXIT: "choke_margin_exit_flow",
    plant.WHOLE_FLOW: "overall_flow",
    plant.WHOLE_RATIO: "overall_pressure_ratio",
}
Wanted = float | str | Mapping[Any, Any]
"""A level, or levels by speed."""


class Demand(NamedTuple):
    """A reading that must not pass a level."""

    label: str
    reading: int | None
    """None for the constant-flow margin, which is no reading of one speed line."""
    stage: int | None
    """The reading that names the limiting stage."""
    level: float | Schedule
    from_speed: float = 0.0
    to_speed: float = np.inf
    weight: float = 1.0
    """The points of margin that a unit of the reading counts for; negative if the level is a ceiling."""
    unit: str = " %"
    holds_design: bool = False

    @property
    def column(self) -> str:
        """Its name in a map's tables."""
        return _COLUMNS[self.reading]


def _speed(name: str, value: Any, machine: Machine) -> float:
    try:
        return corrected_speed(value, machine)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _by_speed(name: str, wanted: Wanted, machine: Machine, read: Callable[[Any], float]) -> float | Schedule:
    if not isinstance(wanted, Mapping):
        return read(wanted)
    levels = sorted({_speed(name, speed, machine): read(value) for speed, value in wanted.items()}.items())
    if not 0 < len(levels) <= 1000:
        raise InputError(f"{name}: give from 1 to 1000 speeds, each with its value")
    return Schedule(speed=tuple(speed for speed, _ in levels), value=tuple(value for _, value in levels))


def _least_flow(wanted: Wanted, machine: Machine) -> Demand:
    """Flows by speed bind only from their first speed to their last, since flow must fall with speed."""

    def read(value: Any) -> float:
        if isinstance(value, str) and value.rstrip().endswith("%"):
            return machine.design.flow * number("min_flow", value, "percent", 0, 1000) / 100
        return number("min_flow", value, "mass_flow", 0, 1e5)

    level = _by_speed("min_flow", wanted, machine, read)
    span = (level.speed[0], level.speed[-1]) if isinstance(level, Schedule) else (0.0, np.inf)
    return Demand("least flow", plant.WHOLE_FLOW, None, level, *span, 100 / machine.design.flow, " kg/s")


def read_demands(
    machine: Machine, margin_definition: str, no_stall_above: float | str | None, **wanted: Wanted | None
) -> dict[str, Demand]:
    """The demand that each option of `find_schedule` makes, by its name. The surge margin comes first."""
    if margin_definition not in DEFINITIONS:
        raise InputError(f"margin_definition = {margin_definition}: {suggest(str(margin_definition), DEFINITIONS)}")
    surge = None if margin_definition == "constant-flow" else plant.MARGIN
    margins = {
        "min_surge_margin": (f"{margin_definition} surge margin", surge, plant.SURGE_STAGE, 0),
        "min_choke_margin": ("choke margin", plant.CHOKE, plant.CHOKE_STAGE, 0),
        "min_choke_margin_exit_flow": ("choke margin in exit flow", plant.CHOKE_EXIT, plant.CHOKE_STAGE, -100),
    }
    if wanted["min_surge_margin"] is None:
        raise InputError("min_surge_margin: give the margin to hold, in percent")

    def margin(name: str, given: Wanted, least: float) -> float | Schedule:
        return _by_speed(name, given, machine, lambda value: number(name, value, "percent", least, 1000))

    demands = {
        name: Demand(label, reading, stage, margin(name, given, least))
        for name, (label, reading, stage, least) in margins.items()
        if (given := wanted[name]) is not None
    }
    if no_stall_above is not None:
        start = _speed("no_stall_above", no_stall_above, machine)
        demands["no_stall_above"] = Demand("stall margin", plant.STALL_MARGIN, plant.STALL_STAGE, 0.0, start)
    if (flow := wanted["min_flow"]) is not None:
        demands["min_flow"] = _least_flow(flow, machine)
    if machine.surge_criterion != "loading":  # whose margin already ends at full-span stall
        depth = (plant.STALL_DEPTH, plant.STALL_STAGE, chosen.MOST_STALL)
        demands["part_span"] = Demand("freedom from full-span stall", *depth, weight=-30.0, unit="")
    return demands


def design_demands(flow: float, pressure_ratio: float) -> list[Demand]:
    """A floor and a ceiling on each at design speed. A tenth of a percent counts for a point of margin."""
    held = (("flow", plant.WHOLE_FLOW, flow, " kg/s"), ("pressure ratio", plant.WHOLE_RATIO, pressure_ratio, ""))
    band, at = 0.75 * DESIGN_TOLERANCE, (DESIGN_SPEED, DESIGN_SPEED)
    return [
        Demand(f"design {name}", reading, None, value * (1 - sign * band), *at, sign * 1000 / value, unit, True)
        for name, reading, value, unit in held
        for sign in (1, -1)
    ]


@dataclass(frozen=True)
class Goal:
    """Demands, of which the first is the surge margin."""

    demands: tuple[Demand, ...]

    @classmethod
    def of(cls, surge: Demand, *others: Demand) -> "Goal":
        """A margin at constant flow can be positive beyond surge, so the working line must be stable as well."""
        stable = Demand("constant-speed surge margin", plant.MARGIN, plant.SURGE_STAGE, 0.0)
        return cls((surge, *[stable] * (surge.reading is None), *others))

    @property
    def needs_surge_line(self) -> bool:
        """Whether what is held at one speed depends on the settings at others."""
        return self.demands[0].reading is None

    def at_constant_speed(self, extra: float) -> "Goal":
        """A goal of this one's surge margin, and some more, at constant speed."""
        level = self.demands[0].level
        if isinstance(level, Schedule):
            level = Schedule(speed=level.speed, value=tuple(max(value + extra, 0) for value in level.value))
        else:
            level = max(level + extra, 0)
        margin, *others = self.demands[self.needs_surge_line :]
        return Goal((margin._replace(level=level), *others))

    @property
    def corners(self) -> list[float]:
        """The speeds at which a demand begins or bends."""
        bends = [speed for demand in self.demands for speed in getattr(demand.level, "speed", ())]
        return bends + [demand.from_speed for demand in self.demands]

    def applies(self, speed: Array) -> Mask:
        """Where each demand holds, by speed and demand."""
        return np.stack([(speed >= d.from_speed) & (speed <= d.to_speed) for d in self.demands], axis=-1)

    def levels(self, speed: Array) -> Array:
        """What is wanted, likewise."""
        return np.stack([value_at(demand.level, speed) for demand in self.demands], axis=-1)

    def excess(self, speed: Array, values: Array) -> Array:
        """By how many points `values` are on the right side of the levels."""
        return (values - self.levels(speed)[:, None]) * [demand.weight for demand in self.demands]

    def values(self, working: Array, surge: Array | None = None) -> Array:
        """What is achieved, by speed, spool and demand. `surge` is read at the last of `SURGE_LINE_SPEEDS`."""
        values = []
        for demand in self.demands:
            if demand.reading is not None:
                values.append(working[..., demand.reading])
                continue
            assert surge is not None
            along = SURGE_LINE_SPEEDS[-len(surge) :]
            spools = zip(working.transpose(1, 2, 0), surge.transpose(1, 2, 0), strict=True)
            margins = [
                margin_at_flow(w[plant.SPEED], w[plant.FLOW], w[plant.RATIO], along, *line) for w, line in spools
            ]
            values.append(np.transpose(margins))
        return np.stack(values, axis=-1)
