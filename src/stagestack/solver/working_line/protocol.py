"""What the solver asks of a working line."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stagestack.arrays import Array, Mask
from stagestack.solver.compressor import Compressor
from stagestack.solver.stack import State
from stagestack.solver.working_line.design_state import design_point


class WorkingLine:
    """A sized throttle. Each kind is a frozen dataclass, so that the variants of a study can be merged."""

    def residual(self, state: State) -> Array:
        """Zero on the working line, positive on its choke side, and of order one; NaN where it is not defined."""
        raise NotImplementedError

    def covers(self, state: State) -> Mask:
        """Whether points at which the residual is zero are truly on the line."""
        return np.ones(len(state.flow), dtype=bool)


@dataclass(frozen=True)
class Unsized(WorkingLine):
    """Stands in for a working line when the design speed line does not hold the point that would size it."""

    def residual(self, state: State) -> Array:
        return np.full_like(state.flow, np.nan)


@dataclass(frozen=True)
class LineModel:
    """A `model` of the `[working_line]` table."""

    meaning: str
    """A sentence for the report."""
    size: Callable[[Any, Compressor], WorkingLine]
    """From the table's keys."""


def through_design_point(size: Callable[[Any, Compressor, State], WorkingLine]) -> Callable[..., WorkingLine]:
    """Give a sizing function the point in the design state, which its keys may place by `exit_flow`."""

    def sized(spec: Any, compressor: Compressor) -> WorkingLine:
        state = design_point(compressor, spec.exit_flow)
        return Unsized() if state is None else size(spec, compressor, state)

    return sized
