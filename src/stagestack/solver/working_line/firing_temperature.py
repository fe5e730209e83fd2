"""The `firing-temperature` working line: a turbine of fixed capacity whose inlet temperature is held.

This is the single-shaft engine of a power station. The grid holds its speed, so no balance of power is needed. While
the turbine is choked, `W sqrt(T4) / p3` is constant, and so with no bleed is `PR sqrt(T1 / T4) / flow`. The fuel's mass
and the burner's loss of pressure are taken as fixed shares, which cancel.
"""

from dataclasses import dataclass

import numpy as np

from stagestack.arrays import Array, Mask, Values
from stagestack.machine.fields import Schedule, value_at
from stagestack.machine.working_line import FiringTemperature
from stagestack.physics.compressible import nozzle_flux_share
from stagestack.solver.compressor import Compressor
from stagestack.solver.stack import State
from stagestack.solver.working_line.gas_generator import check_hotter
from stagestack.solver.working_line.nozzle import overflow
from stagestack.solver.working_line.protocol import LineModel, WorkingLine, through_design_point

TURBINE_GAMMA = 4 / 3
"""The usual value for combustion gases. It matters only once the turbine unchokes, below a pressure ratio of 1.85."""


@dataclass(frozen=True)
class FiredTurbine(WorkingLine):
    """A turbine that passes the flow of a convergent nozzle, and exhausts to the inlet total pressure."""

    choked_flow: Values
    """The flow that it passes when choked, corrected to its own inlet."""
    firing: Values | Schedule

    def _temperature(self, state: State) -> Values:
        return value_at(self.firing, state.conditions.speed) if isinstance(self.firing, Schedule) else self.firing

    def residual(self, state: State) -> Array:
        return overflow(state, self.choked_flow * _share(state, self._temperature(state)))

    def covers(self, state: State) -> Mask:
        """A burner cannot cool."""
        return state.exit_temperature <= self._temperature(state)


def _share(state: State, firing: Values) -> Array:
    """The compressor's exit corrected flow that the turbine passes, over its own choked flow."""
    return nozzle_flux_share(state.pressure_ratio, TURBINE_GAMMA) * np.sqrt(state.exit_temperature / firing)


def _size(spec: FiringTemperature, compressor: Compressor, state: State) -> FiredTurbine:
    design = spec.turbine_inlet_temperature
    check_hotter(design, compressor, state)
    firing = design if spec.firing_temperature is None else spec.firing_temperature
    return FiredTurbine((state.exit_flow / _share(state, design)).item(), firing)


MODEL = LineModel(
    "The working line is that of a turbine of fixed capacity whose inlet temperature is held.",
    through_design_point(_size),
)
