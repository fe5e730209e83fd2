"""The `table` working line."""

from dataclasses import dataclass

import numpy as np

from stagestack.arrays import Array, Mask
from stagestack.machine.working_line import TableLine
from stagestack.solver.compressor import Compressor
from stagestack.solver.stack import State
from stagestack.solver.working_line.protocol import LineModel, WorkingLine


@dataclass(frozen=True)
class Tabulated(WorkingLine):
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

    def covers(self, state: State) -> Mask:
        """Whether points lie within the table."""
        place = self._place(state)
        return (place >= self.knots[0] * (1 - 1e-8)) & (place <= self.knots[-1] * (1 + 1e-8))


def _size(spec: TableLine, compressor: Compressor) -> Tabulated:
    along, quantity = spec.points.axes
    knots, values = np.array(sorted(zip(getattr(spec.points, along), getattr(spec.points, quantity), strict=True))).T
    return Tabulated(along, quantity, knots, values)


MODEL = LineModel("The working line is the one given in the machine file.", _size)
