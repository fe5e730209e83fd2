"""The point in the design state through which the working line passes."""

import hashlib
import pickle
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from stagestack.arrays import Array, Index, Values
from stagestack.machine.spec import Machine
from stagestack.solver import batch, roots
from stagestack.solver.chokes import overload
from stagestack.solver.compressor import Compressor, Conditions, Slot
from stagestack.solver.lines import Lines, Measure
from stagestack.solver.sizing import design_conditions, size
from stagestack.solver.stack import State, march, march_lines

_SHARES_OF_DESIGN_FLOW = 1 + 0.01 * np.sinh(np.linspace(-3.7, 3.7, 81))


@dataclass(frozen=True)
class _Search:
    """A search for the design point, which equals any other on the same sized stages and the same design state.

    A held vane, another day or another surge criterion changes none of that, so they share one solution.
    """

    digest: bytes
    compressor: Compressor = field(compare=False)
    conditions: Conditions = field(compare=False)
    exit_flow: float | None


def _near_design_flow(search: _Search, residual: Measure) -> State | None:
    """The point, if it is unchoked and near the design flow, as it mostly is. That spares finding the choke flow."""
    tried: list[State] = []

    def excess(flow: Array, _: Index) -> Array:
        state = march_lines(search.compressor, search.conditions, np.zeros(len(flow), dtype=np.intp), flow)
        tried.append(state)
        return np.vstack([overload(state.choke_margin), residual(state)])

    flows = search.compressor.machine.design.flow * _SHARES_OF_DESIGN_FLOW
    flow = roots.last_root(excess, flows[None], excess(flows, np.zeros(0, dtype=np.intp))[:, None])
    every = batch.concatenate(tried)
    state = batch.take(every, np.flatnonzero(every.flow == flow)[:1])
    return state if state.flow.size and state.choke_margin.min() > 1e-6 else None


def _on_whole_line(search: _Search, residual: Measure) -> State:
    lines = Lines(search.compressor, search.conditions)
    return lines.at(lines.crossings([residual])[0])


@lru_cache(maxsize=16)
def _solve(search: _Search) -> State | None:
    compressor, design = search.compressor, search.compressor.machine.design
    if search.exit_flow is None and design.pressure_ratio is None:
        state = march(compressor, search.conditions, np.array([design.flow]))
        passes = state.choke_margin.min() >= -1e-9
    else:

        def residual(state: State) -> Array:
            if search.exit_flow is not None:
                return np.log(state.exit_flow / search.exit_flow)
            return np.log((design.pressure_ratio or 1.0) / design.flow * state.flow / state.pressure_ratio)

        state = _near_design_flow(search, residual) or _on_whole_line(search, residual)
        passes = not np.isnan(state.flow).any()
    return state if passes and state.pressure_ratio.item() > 1 else None


def design_point(compressor: Compressor, exit_flow: float | None = None) -> State | None:
    """The point in the design state at 100 % speed through which the working line passes, if the speed line holds it.

    Where the design flow belongs to another speed, the point has the exit flow that is found there.
    """
    speed = compressor.machine.design.speed
    if exit_flow is None and speed != 100:
        matched = _point_at(speed, compressor, None)
        return matched and _point_at(100.0, compressor, matched.exit_flow.item())
    return _point_at(100.0, compressor, exit_flow)


def _point_at(speed: float, compressor: Compressor, exit_flow: float | None) -> State | None:
    machine = compressor.machine
    conditions = replace(design_conditions(machine, speed), factors=compressor.conditions(speed).factors)
    digest = hashlib.sha1(pickle.dumps((compressor.slots, conditions, machine.gas, machine.design))).digest()
    return _solve(_Search(digest, compressor, conditions, exit_flow))


def design_phi(machine: Machine, slot: Slot) -> Values:
    """A stage's flow coefficient in the design state."""
    predicted = any(stage.model in ("blades", "centrifugal") for stage in machine.stage)
    matched = _matched_phi(machine) if predicted and machine.design.pressure_ratio else []
    return matched[slot.number - 1] if matched else slot.design_phi


@lru_cache(maxsize=8)
def _matched_phi(machine: Machine) -> list[float]:
    """Stages predicted from geometry may choke short of the design flow, so theirs is taken at the working point."""
    state = design_point(size(machine))
    return [] if state is None else state.phi[:, 0].tolist()
