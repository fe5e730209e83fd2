"""The `nozzle` working line."""

from dataclasses import dataclass

import numpy as np

from stagestack.arrays import Array, Values
from stagestack.machine.working_line import NozzleLine
from stagestack.physics.compressible import nozzle_flux_share
from stagestack.solver.compressor import Compressor
from stagestack.solver.stack import State
from stagestack.solver.working_line.protocol import LineModel, WorkingLine, through_design_point


@dataclass(frozen=True)
class Nozzle(WorkingLine):
    """A convergent nozzle that discharges to the inlet total pressure."""

    choked_flow: Values
    """The exit corrected flow that it passes when choked."""

    def residual(self, state: State) -> Array:
        return overflow(state, self.choked_flow * _share(state))


def overflow(state: State, exit_flow: Array) -> Array:
    """The residual of a throttle that would pass this exit flow from each point's delivery pressure."""
    # Squared, because a nozzle's flow goes as the root of a small pressure rise.
    passed = (exit_flow / state.exit_flow) ** 2
    return (1 - passed) / (1 + passed) + np.maximum(1 - state.pressure_ratio, 0)


def _share(state: State) -> Array:
    return nozzle_flux_share(state.pressure_ratio, state.exit_gas.gamma(state.exit_temperature))


def _size(spec: NozzleLine, compressor: Compressor, state: State) -> Nozzle:
    return Nozzle((state.exit_flow / _share(state)).item())


MODEL = LineModel(
    "The working line is that of a fixed convergent nozzle that discharges to inlet pressure.",
    through_design_point(_size),
)
