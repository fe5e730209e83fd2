"""What throttles the compressor. Each model is a class with `residual`, and one branch in `size_working_line`."""

from dataclasses import dataclass, replace
from functools import lru_cache
from importlib import import_module
from typing import Protocol

import numpy as np

from stagestack.arrays import Array, Values
from stagestack.machine.spec import Machine, NozzleLine, TableLine
from stagestack.physics.compressible import nozzle_flux_share
from stagestack.solver.compressor import Compressor, Slot
from stagestack.solver.lines import Lines
from stagestack.solver.sizing import design_conditions, size
from stagestack.solver.stack import StageRecord, State, march


class WorkingLine(Protocol):
    """A sized throttle."""

    def residual(self, state: State) -> Array:
        """Zero on the working line, positive on its choke side, and of order one; NaN where it is not defined."""


@dataclass(frozen=True)
class Nozzle:
    """A convergent nozzle that discharges to the inlet total pressure."""

    choked_flow: Values
    """The exit corrected flow that it passes when choked."""

    def residual(self, state: State) -> Array:
        # Squared, because a nozzle's flow goes as the root of a small pressure rise.
        passed = (self.choked_flow * _share(state) / state.exit_flow) ** 2
        return (1 - passed) / (1 + passed) + np.maximum(1 - state.pressure_ratio, 0)


def _share(state: State) -> Array:
    return nozzle_flux_share(state.pressure_ratio, state.exit_gas.gamma(state.exit_temperature))


@dataclass(frozen=True)
class Tabulated:
    """The user's own line, straight between its rows and undefined beyond them."""

    along: str
    quantity: str
    knots: Array
    values: Array

    def _place(self, state: State) -> Array:
        return state.conditions.speed if self.along == "speed" else state.flow

    def residual(self, state: State) -> Array:
        place = self._place(state)
        # Level beyond its ends, so that brackets close; `covers` then refuses a root that lies there.
        excess = getattr(state, self.quantity) / np.interp(place, self.knots, self.values) - 1
        return -excess if self.quantity == "pressure_ratio" else excess

    def covers(self, state: State) -> Array:
        """Whether points lie within the table."""
        place = self._place(state)
        return (place >= self.knots[0] * (1 - 1e-8)) & (place <= self.knots[-1] * (1 + 1e-8))


@dataclass(frozen=True)
class Unsized:
    """Stands in for a working line when the design speed line does not hold the point that would size it."""

    def residual(self, state: State) -> Array:
        return np.full_like(state.flow, np.nan)


def design_point(
    compressor: Compressor, exit_flow: float | None = None, records: list[StageRecord] | None = None
) -> State | None:
    """The point in the design state through which the working line passes, if the speed line holds it."""
    machine = compressor.machine
    conditions = replace(design_conditions(machine), factors=compressor.conditions(100.0).factors)
    flow, ratio = machine.design.flow, machine.design.pressure_ratio
    if exit_flow is None and ratio is None:
        state = march(compressor, conditions, np.array([flow]), records=records)
        passes = state.choke_margin.min() >= -1e-9
    else:
        lines = Lines(compressor, conditions)
        if exit_flow is not None:
            throttle = lines.throttle_for("exit_flow", np.array([exit_flow]))
        else:
            slope = (ratio or 1.0) / flow
            throttle = lines.crossings([lambda state: np.log(slope * state.flow / state.pressure_ratio)])[0]
        state, passes = lines.at(throttle, records=records), not np.isnan(throttle).any()
    return state if passes and state.pressure_ratio.item() > 1 else None


def design_phi(machine: Machine, slot: Slot) -> Values:
    """A stage's flow coefficient in the design state."""
    predicted = any(stage.model in ("blades", "centrifugal") for stage in machine.stage)
    matched = _matched_phi(machine) if predicted and machine.design.pressure_ratio else []
    return matched[slot.number - 1] if matched else slot.design_phi


@lru_cache(maxsize=8)
def _matched_phi(machine: Machine) -> list[float]:
    """Stages predicted from geometry may choke short of the design flow, so theirs is taken at the working point."""
    records: list[StageRecord] = []
    found = design_point(size(machine), records=records)
    return [record.outflow.phi.item() for record in records] if found else []


def size_working_line(compressor: Compressor) -> WorkingLine:
    """The machine's working line, sized once in the design state."""
    spec = compressor.machine.working_line
    if isinstance(spec, TableLine):
        along, quantity = spec.points.axes
        knots, values = np.array(
            sorted(zip(getattr(spec.points, along), getattr(spec.points, quantity), strict=True))
        ).T
        return Tabulated(along, quantity, knots, values)
    state = design_point(compressor, spec.exit_flow)
    if state is None:
        return Unsized()
    if isinstance(spec, NozzleLine):
        return Nozzle((state.exit_flow / _share(state)).item())
    return import_module("stagestack.solver.gas_generator").size(spec, compressor, state)
