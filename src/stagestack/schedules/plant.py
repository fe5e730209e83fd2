"""The machine as the search sees it: settings in, a few readings out, and the ways its controls may be wrong."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from stagestack.arrays import Array, Index
from stagestack.machine.controls import Bleed, Control
from stagestack.machine.fields import Schedule, value_at
from stagestack.machine.spec import Machine
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.limits import Limits, least_stall_margin
from stagestack.solver.lines import Lines
from stagestack.solver.operation import by_spool, operate
from stagestack.solver.sizing import size
from stagestack.solver.stack import stall_depths
from stagestack.solver.working_line import size_working_line

# The readings at a working point. The first three are the whole machine's, and the rest a spool's own.
EFFICIENCY, WHOLE_FLOW, WHOLE_RATIO, MARGIN, CHOKE, CHOKE_EXIT, STALL_MARGIN = range(7)
SPEED, FLOW, RATIO, SURGE_STAGE, STALL_STAGE, CHOKE_STAGE, STALL_DEPTH = range(7, 14)
NEVER_STABLE = -100.0
"""Below any true margin. A line with no stable point reads this less its depth of stall, which shows the way out."""
MOST_BLED = 0.9
_LINES_AT_ONCE = 1000

Reader = Callable[[Array, Array, Index], Array]
"""From speeds, with a row of settings and the number of a fault for each, to readings by speed, spool and quantity."""


@dataclass(frozen=True)
class Fault:
    """One failure, with what it does to each control by name."""

    name: str | None
    words: str
    drives: Mapping[str, float] = field(default_factory=dict)
    """Degrees added to a vane, and so to those that follow it."""
    rows: Mapping[str, float] = field(default_factory=dict)
    """Degrees added to a row alone."""
    stuck: Mapping[str, float] = field(default_factory=dict)

    @property
    def is_rigging(self) -> bool:
        """Whether it is an error of the vanes, which a robust schedule bears."""
        return bool(self.drives or self.rows)


def _rigging(machine: Machine, error: float) -> Iterator[Fault]:
    words = f"{abs(error):g} deg too {'open' if error < 0 else 'closed'}"
    leaders = [vane.name for vane in machine.vane if vane.follows is None]
    ganged = {name for vane in machine.vane if vane.follows for name in (vane.name, vane.follows)}
    for vane in machine.vane:
        if vane.follows is None:
            yield Fault(vane.name, words, drives={vane.name: error})
        if vane.name in ganged:
            yield Fault(vane.name, f"{words}, its own row only", rows={vane.name: error})
    if ganged and len(leaders) > 1:
        yield Fault("all vane drives", words, drives=dict.fromkeys(leaders, error))
    if len(machine.vane) > 1:
        yield Fault("all vanes", words, rows={vane.name: error for vane in machine.vane})


def faults(machine: Machine, ranges: Mapping[str, tuple[float, float]], vane_error: float) -> tuple[Fault, ...]:
    """No fault, then each bleed stuck at the ends of its range, then the vanes off singly and together."""
    found = [Fault(None, "none")]
    for bleed in machine.bleed:
        low, high = ranges[bleed.name]
        # What the machine was matched for is taken off whether or not the valve works.
        shut = min(low, bleed.design_fraction) if bleed.area is None else 0.0
        found += [
            Fault(bleed.name, f"stuck {way}", stuck={bleed.name: at}) for way, at in (("shut", shut), ("open", high))
        ]
    for pair in zip(_rigging(machine, -vane_error), _rigging(machine, vane_error), strict=True):
        found += pair
    return tuple(found)


@dataclass(frozen=True)
class Actuator:
    """A bleed, or a vane with its own angle, and the range that a schedule may use."""

    control: Control
    low: float
    high: float
    shaft_speed: float | Schedule | None
    """For a control on a later spool, that spool's speed against the first's."""

    def own_speed(self, speed: Array) -> Array:
        """The speed on which it is scheduled, at some speeds of the first spool."""
        return speed if self.shaft_speed is None else value_at(self.shaft_speed, speed)


def actuators(compressor: Compressor) -> list[Actuator]:
    """Every control that moves by itself. One with no `limits` gets a usual range, widened to hold its own values."""
    machine, found = compressor.machine, []
    for control in machine.controls.values():
        if getattr(control, "follows", None):
            continue
        values = control.setting.value if isinstance(control.setting, Schedule) else (control.setting,)
        if not isinstance(control, Bleed):
            usual = (0.0, 45.0)
        elif control.area is None:
            usual = (control.design_fraction, min(control.design_fraction + 0.25, MOST_BLED))
        else:
            usual = (0.0, float(f"{0.25 * np.max(compressor.slots[control.stage - 1].stage.area):.2g}"))
        allowed = control.positions or control.limits or (*usual, *values)
        spools = [spool for spool in machine.spool if spool.first_stage <= control.stage]
        found.append(Actuator(control, min(allowed), max(allowed), spools[-1].speed if spools else None))
    return found


class Plant:
    """Solves a machine with some controls overridden, in batches, and never solves the same line twice."""

    def __init__(self, machine: Machine, names: Sequence[str], vane_error: float) -> None:
        self.compressor = size(machine)
        self.names = list(names)
        self.faults = faults(machine, {a.control.name: (a.low, a.high) for a in actuators(self.compressor)}, vane_error)
        """The first is no fault at all."""
        self._working_line = size_working_line(self.compressor)
        self.working: Reader = _remembering(self._working)
        """The readings at working points."""
        self.surge: Reader = _remembering(self._surge)
        """The flow and pressure ratio at surge, with every spool at the given speed of its own."""

    def slowest(self, speed: float) -> float:
        """The least corrected speed of any spool, at a speed of the first."""
        return float(np.min([[speed], *self.compressor.conditions(speed).spool_speed.values()]))

    def _conditions(self, compressor: Compressor, speed: Array, settings: Array, fault: Index) -> Conditions:
        conditions = compressor.conditions(speed, dict(zip(self.names, settings.T, strict=True)))
        if not fault.any():
            return conditions
        controls, driven = compressor.machine.controls, {}
        for name, control in controls.items():
            if not getattr(control, "follows", None):
                by_fault = np.array([(f.stuck.get(name, np.nan), f.drives.get(name, 0)) for f in self.faults])
                stuck, error = by_fault[fault].T
                driven[name] = np.where(np.isnan(stuck), conditions.controls[name] + error, stuck)
        moved = {}
        for name, values in compressor.conditions(speed, driven).controls.items():
            error = np.array([f.rows.get(name, 0) for f in self.faults])[fault]
            moved[name] = np.clip(values + error, *controls[name].span[1:])
        return replace(conditions, controls=moved)

    def _working(self, speed: Array, settings: Array, fault: Index) -> Array:
        conditions = self._conditions(self.compressor, speed, settings, fault)
        whole = operate(self.compressor, self._working_line, conditions)
        efficiency = np.where(whole.state.pressure_ratio > 1, whole.state.efficiency_with_bleed, np.nan)
        readings = []
        for spool in by_spool(whole):
            state, margin = spool.state, spool.constant_speed_margin
            stall_margin = 100 * least_stall_margin(state)
            # Deep in stall, pressure can fall faster than flow, which would pass for a margin.
            margin = np.where(spool.limits.beyond_surge(spool.throttle, spool.line), -np.abs(margin), margin)
            margin = np.where(spool.limits.surge.never_stable, NEVER_STABLE + np.minimum(stall_margin, 0), margin)
            nearest_stall = spool.lines.compressor.slots[0].number + np.nan_to_num(state.stall_margin).argmin(axis=0)
            readings.append(
                [
                    *(efficiency, whole.state.flow, whole.state.pressure_ratio),
                    *(margin, spool.choke_margin, spool.choke_margin_exit_flow),
                    *(stall_margin, state.conditions.speed, state.flow, state.pressure_ratio),
                    *(spool.limits.surge_stage, nearest_stall, spool.lines.choke_stage),
                    stall_depths(state.stall_margin, state.surge_margin).sum(axis=0),
                ]
            )
        fractions = (conditions.controls[bleed.name] for bleed in self.compressor.machine.bleed if bleed.area is None)
        allowed = sum(fractions, np.zeros(len(speed))) <= MOST_BLED
        return np.where(allowed, np.array(readings), np.nan).transpose(2, 0, 1)

    def _surge(self, speed: Array, settings: Array, fault: Index) -> Array:
        lines = (Lines(spool, self._conditions(spool, speed, settings, fault)) for spool in self.compressor.spools)
        return np.array([Limits(each).surge_line for each in lines]).transpose(2, 0, 1)


def _remembering(solve: Reader) -> Reader:
    """A reader that keeps its answers, and takes settings of any shape against which the speeds broadcast."""
    known: dict[bytes, Array] = {}

    def read(speed: Array, settings: Array, fault: Index) -> Array:
        shape = np.broadcast_shapes(np.shape(speed), settings.shape[:-1])
        settings = np.broadcast_to(settings, (*shape, settings.shape[-1]))
        speed, fault = np.broadcast_to(speed, shape).ravel(), np.broadcast_to(fault, shape).ravel()
        rows: Array = np.column_stack([speed, fault, settings.reshape(-1, settings.shape[-1])])
        keys = [row.tobytes() for row in rows.round(12) + 0.0]
        new = list({key: index for index, key in enumerate(keys) if key not in known}.values())
        for start in range(0, len(new), _LINES_AT_ONCE):
            part = new[start : start + _LINES_AT_ONCE]
            solved = solve(speed[part], rows[part, 2:], fault[part])
            known.update(zip((keys[index] for index in part), solved, strict=True))
        readings = np.array([known[key] for key in keys])
        return readings.reshape(*shape, *readings.shape[1:])

    return read
