"""The point in the design state through which the working line passes."""

import hashlib
import pickle
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from stagestack.arrays import Values
from stagestack.machine.spec import Machine
from stagestack.solver.compressor import Compressor, Conditions, Slot
from stagestack.solver.lines import Lines
from stagestack.solver.sizing import design_conditions, size
from stagestack.solver.stack import State, march


@dataclass(frozen=True)
class _Search:
    """A search for the design point, which equals any other on the same sized stages and the same design state.

    A held vane, another day or another surge criterion changes none of that, so they share one solution.
    """

    digest: bytes
    compressor: Compressor = field(compare=False)
    conditions: Conditions = field(compare=False)
    exit_flow: float | None


@lru_cache(maxsize=16)
def _solve(search: _Search) -> State | None:
    compressor, design = search.compressor, search.compressor.machine.design
    if search.exit_flow is None and design.pressure_ratio is None:
        state = march(compressor, search.conditions, np.array([design.flow]))
        passes = state.choke_margin.min() >= -1e-9
    else:
        lines = Lines(compressor, search.conditions)
        if search.exit_flow is not None:
            throttle = lines.throttle_for("exit_flow", np.array([search.exit_flow]))
        else:
            slope = (design.pressure_ratio or 1.0) / design.flow
            throttle = lines.crossings([lambda state: np.log(slope * state.flow / state.pressure_ratio)])[0]
        state, passes = lines.at(throttle), not np.isnan(throttle).any()
    return state if passes and state.pressure_ratio.item() > 1 else None


def design_point(compressor: Compressor, exit_flow: float | None = None) -> State | None:
    """The point in the design state through which the working line passes, if the speed line holds it."""
    machine = compressor.machine
    conditions = replace(design_conditions(machine), factors=compressor.conditions(100.0).factors)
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
