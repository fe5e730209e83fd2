"""A sized machine, and the conditions under which it is run."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Index, Values
from stagestack.machine.controls import Control
from stagestack.machine.fields import Correction, value_at
from stagestack.machine.spec import Machine
from stagestack.physics.gas import STANDARD_PRESSURE, STANDARD_TEMPERATURE, Gas
from stagestack.solver import batch
from stagestack.stages.protocol import Stage

CREEP = 1e-5
"""The percent speed that stands for rest. Torque is then power over shaft speed, and no stage divides by zero."""


@dataclass(frozen=True)
class Conditions:
    """All that is fixed along a speed line, with one element per line. Use `replace` to try other settings."""

    speed: Array
    """Corrected to this compressor's inlet, percent."""
    temperature: Array
    pressure: Array
    ambient_temperature: Array
    """At the inlet of the whole machine, like `ambient_pressure`; they differ from the above for a later spool."""
    ambient_pressure: Array
    spool_speed: dict[int, Array]
    """The corrected speed of each later spool, by the number of its first stage."""
    controls: dict[str, Array]
    """Every bleed's and vane's value."""
    factors: dict[tuple[int, str], Array]
    """Corrections by stage number and name; one that is absent is 1."""
    sample: Index
    """Which variant of a merged compressor each line belongs to."""
    design_state: bool = False
    """Whether each bleed's value is a fraction even if it is a valve."""

    def __len__(self) -> int:
        return len(self.speed)

    @cached_property
    def viscosity_share(self) -> Array:
        """At the lowest speeds the viscosity is made to fall with speed, which holds Reynolds numbers level."""
        return np.minimum(np.maximum(self.speed, CREEP) / chosen.REYNOLDS_HELD_BELOW, 1.0)


@dataclass(frozen=True)
class Cooler:
    """An intercooler."""

    effectiveness: Values
    resistance: Values
    """Fractional pressure loss over corrected flow squared."""
    coolant_temperature: Values | None
    """None for the ambient temperature."""


@dataclass(frozen=True)
class Spray:
    """Water injection."""

    fraction: float
    temperature: Values
    gas: Gas
    """The mixture behind it."""
    vapour: float
    """The mole fraction of water in that mixture."""


@dataclass(frozen=True)
class Port:
    """A bleed."""

    name: str
    valve: bool
    back_pressure: Values | None
    """None for the ambient pressure."""


@dataclass(frozen=True)
class Slot:
    """A stage with all that belongs to its place: the vanes on each side, and what follows it."""

    number: int
    stage: Stage
    shaft: Values | None
    """On the first stage of a spool, `omega / sqrt(T0)` at its 100 % speed; otherwise None."""
    vane_ahead: str | None
    vane_behind: str | None
    ports: tuple[Port, ...]
    design_phi: Values = 1.0
    design_temperature: Values = STANDARD_TEMPERATURE
    design_pressure: Values = STANDARD_PRESSURE
    discharge_area: Values = 1.0
    """The annulus behind the stage that keeps its axial velocity in the design state, for a model that has no rows."""
    cooler: Cooler | None = None
    spray: Spray | None = None
    heat: Values | None = None
    """What hot metal gives the air behind the stage, over the stage's work; None if it is adiabatic."""

    @property
    def own_shaft(self) -> Values:
        """`shaft`, on a stage that is known to be the first of its spool."""
        assert self.shaft is not None
        return self.shaft


@dataclass(frozen=True)
class Compressor:
    """Stages in a row: a whole machine, one of its spools, or many variants merged."""

    machine: Machine = field(repr=False)
    slots: tuple[Slot, ...]
    merged: bool = False
    """Whether the slots hold the numbers of several variants."""

    @cached_property
    def throat_stage(self) -> Index:
        """The stage number of each throat."""
        return np.repeat([slot.number for slot in self.slots], [slot.stage.throats for slot in self.slots])

    @cached_property
    def throat_place(self) -> Index:
        """The place among the `slots` of each throat."""
        return self.throat_stage - self.slots[0].number

    @cached_property
    def _selector(self) -> Callable[[Index], Any] | None:
        return batch.selector(self.slots) if self.merged else None

    def slots_for(self, sample: Index) -> tuple[Slot, ...]:
        """The slots with the numbers of each point's own variant."""
        return self._selector(sample) if self._selector else self.slots

    @cached_property
    def spools(self) -> tuple[Compressor, ...]:
        """One compressor for each shaft; just this one if it has a single shaft."""
        starts = [index for index, slot in enumerate(self.slots) if slot.shaft is not None]
        if len(starts) == 1:
            return (self,)
        return tuple(replace(self, slots=self.slots[a:b]) for a, b in zip(starts, [*starts[1:], None], strict=True))

    @property
    def spool_name(self) -> str | None:
        """The name of its first shaft, where the machine has several."""
        names = {spool.first_stage: spool.name for spool in self.machine.spool}
        return names[self.slots[0].number] if len(names) > 1 else None

    @property
    def controls(self) -> list[Control]:
        """The bleeds and vanes on its own stages."""
        numbers = range(self.slots[0].number, self.slots[-1].number + 1)
        return [control for control in self.machine.controls.values() if control.stage in numbers]

    def conditions(self, speed: Values | Sequence[float], hold: Mapping[str, Values] | None = None) -> Conditions:
        """The machine's own inlet state, schedules and corrections at some speeds.

        `hold` gives bleeds or vanes other values, one for each speed if need be; ganged vanes follow their leaders.
        """
        speed = np.atleast_1d(np.asarray(speed, dtype=float))
        machine = self.machine
        own = {slot.number for slot in self.slots[1:]}
        spool_speed = {
            s.first_stage: value_at(s.speed, speed) for s in machine.spool if s.speed and s.first_stage in own
        }

        def speed_at(stage: int) -> Array:
            return next((spool_speed[start] for start in reversed(spool_speed) if start <= stage), speed)

        controls = {c.name: value_at(c.setting, speed_at(c.stage)) for c in machine.controls.values()}
        controls |= {name: np.full(speed.shape, value, dtype=float) for name, value in (hold or {}).items()}
        for vane in machine.vane:
            if vane.follows and vane.ratio is not None and vane.name not in (hold or {}):
                controls[vane.name] = np.clip(vane.ratio * controls[vane.follows], *(vane.limits or vane.span[1:]))
        factors: dict[tuple[int, str], Array] = {}
        for slot in self.slots:
            for correction in filter(None, (machine.correction, machine.stage[slot.number - 1].correction)):
                for name in Correction.model_fields:
                    if (setting := getattr(correction, name)) != 1:
                        key = (slot.number, name)
                        factors[key] = factors.get(key, 1.0) * value_at(setting, speed_at(slot.number))
        temperature = np.full(speed.shape, machine.inlet.temperature)
        pressure = np.full(speed.shape, machine.inlet.pressure)
        sample = np.zeros(speed.shape, dtype=np.intp)
        first, sized_at = self.slots_for(sample)[0], machine.design.sized_at
        return Conditions(
            speed,
            temperature * (first.design_temperature / sized_at.temperature),
            pressure * (first.design_pressure / sized_at.pressure),
            temperature,
            pressure,
            spool_speed,
            controls,
            factors,
            sample,
        )


def merge_variants(compressors: Sequence[Compressor], speed: Values | Sequence[float]) -> tuple[Compressor, Conditions]:
    """One compressor and its conditions for variants of a machine: every speed of the first, then of the second...

    Raises `batch.UnlikeError` if they differ in more than numbers.
    """
    parts = [compressor.conditions(speed) for compressor in compressors]
    ones = np.ones(len(parts[0]))
    keys = {key: ones for part in parts for key in part.factors}
    parts = [replace(part, factors=keys | part.factors, sample=part.sample + n) for n, part in enumerate(parts)]
    merged = replace(compressors[0], slots=batch.merge([compressor.slots for compressor in compressors]), merged=True)
    return merged, batch.concatenate(parts)
