"""What a schedule must hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import InputError, suggest
from stagestack.machine.arguments import number
from stagestack.machine.fields import Schedule, check_speed, value_at
from stagestack.schedules import plant
from stagestack.solver.operation import SURGE_LINE_SPEEDS, margin_at_flow

DEFINITIONS = {"constant-speed": "surge_margin_constant_speed", "constant-flow": "surge_margin_constant_flow"}
_COLUMNS = {
    None: DEFINITIONS["constant-flow"],
    plant.MARGIN: DEFINITIONS["constant-speed"],
    plant.STALL_MARGIN: "stall_room",
    plant.CHOKE: "choke_margin",
    plant.CHOKE_EXIT: "choke_margin_exit_flow",
}
Wanted = float | Mapping[float, float]
"""A margin in percent, or margins by speed."""


class Demand(NamedTuple):
    """A reading that must not fall below a level."""

    label: str
    reading: int | None
    """None for the constant-flow margin, which is no reading of one speed line."""
    stage: int
    """The reading that names the limiting stage."""
    level: float | Schedule
    from_speed: float = 0.0

    @property
    def column(self) -> str:
        """Its name in a map's tables."""
        return _COLUMNS[self.reading]


def _speed(name: str, value: Any) -> float:
    try:
        return check_speed(value)
    except ValueError as error:
        raise InputError(f"{name}: speed = {value}: {error}") from error


def _level(name: str, wanted: Wanted, low: float = 0.0) -> float | Schedule:
    if not isinstance(wanted, Mapping):
        return number(name, wanted, "percent", low, 1000)
    levels = sorted(
        {_speed(name, speed): number(name, value, "percent", low, 1000) for speed, value in wanted.items()}.items()
    )
    if not 0 < len(levels) <= 1000:
        raise InputError(f"{name}: give from 1 to 1000 speeds, each with its margin")
    return Schedule(speed=tuple(speed for speed, _ in levels), value=tuple(value for _, value in levels))


@dataclass(frozen=True)
class Goal:
    """Demands, of which the first is the surge margin."""

    demands: tuple[Demand, ...]

    @classmethod
    def of(
        cls,
        min_surge_margin: Wanted,
        margin_definition: str,
        no_stall_above: float | None,
        min_choke_margin: Wanted | None,
        min_choke_margin_exit_flow: Wanted | None,
    ) -> "Goal":
        """The goal that some options describe."""
        if margin_definition not in DEFINITIONS:
            raise InputError(f"margin_definition = {margin_definition}: {suggest(str(margin_definition), DEFINITIONS)}")
        level = _level("min_surge_margin", min_surge_margin)
        at_flow = margin_definition == "constant-flow"
        demands = [Demand("constant-speed surge margin", plant.MARGIN, plant.SURGE_STAGE, 0.0 if at_flow else level)]
        if at_flow:
            demands.insert(0, Demand("constant-flow surge margin", None, plant.SURGE_STAGE, level))
        if no_stall_above is not None:
            start = _speed("no_stall_above", no_stall_above)
            demands.append(Demand("room to stall", plant.STALL_MARGIN, plant.STALL_STAGE, 0.0, start))
        if min_choke_margin is not None:
            level = _level("min_choke_margin", min_choke_margin)
            demands.append(Demand("choke margin", plant.CHOKE, plant.CHOKE_STAGE, level))
        if min_choke_margin_exit_flow is not None:
            level = _level("min_choke_margin_exit_flow", min_choke_margin_exit_flow, -100)
            demands.append(Demand("choke margin in exit flow", plant.CHOKE_EXIT, plant.CHOKE_STAGE, level))
        return cls(tuple(demands))

    @property
    def needs_surge_line(self) -> bool:
        """Whether what is held at one speed depends on the settings at others."""
        return self.demands[0].reading is None

    def at_constant_speed(self, extra: float) -> "Goal":
        """A goal of this one's surge margin, and some more, at constant speed."""
        level = self.demands[0].level
        if isinstance(level, Schedule):
            level = Schedule(speed=level.speed, value=tuple(value + extra for value in level.value))
        else:
            level += extra
        margin, *others = self.demands[self.needs_surge_line :]
        return Goal((margin._replace(level=level), *others))

    @property
    def corners(self) -> list[float]:
        """The speeds at which a demand begins or bends."""
        bends = [speed for demand in self.demands for speed in getattr(demand.level, "speed", ())]
        return bends + [demand.from_speed for demand in self.demands]

    def levels(self, speed: Array) -> Array:
        """What is wanted, by speed, spool and demand; minus infinity where a demand does not apply."""
        levels = [np.where(speed >= d.from_speed, value_at(d.level, speed), -np.inf) for d in self.demands]
        return np.stack(levels, axis=-1)[..., None, :]

    def values(self, working: Array, surge: Array | None = None) -> Array:
        """What is achieved, likewise. `surge` is read at the last of `SURGE_LINE_SPEEDS`, for one schedule."""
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
