"""The stage-by-stage model in time: each stage is a duct with inertia, then a volume that stores mass and energy.

The last volume includes the plenum, and empties through a convergent nozzle to the ambient pressure. Stages follow
their steady characteristics at every instant.
"""

from dataclasses import dataclass, replace

import numpy as np

from stagestack.arrays import Array, Index, Values
from stagestack.machine.centrifugal import CentrifugalStage
from stagestack.machine.stability import Dynamics
from stagestack.physics.compressible import nozzle_flux_share
from stagestack.solver.compressor import Compressor
from stagestack.solver.lines import Lines
from stagestack.solver.stack import StageRecord, Stream, viscosity

USUAL_B = 2.0
"""The default plenum makes Greitzer's B, times the number of stages, this at design speed: a system prone to surge."""
CHOKE_STIFFNESS = 1e3
"""A choked throat loses this many percent of pressure for each percent more flow: in effect, it fixes the flow."""
WAVE_DAMPING = 0.5
"""A volume between stages resists being filled with this share of the passage's acoustic impedance, as in an upwind
scheme. It damps waves a few stages long, which lumped stages cannot resolve, and does nothing in steady flow."""
_STEP = 1e-6
_STRIDE = 5


@dataclass(frozen=True)
class Ducts:
    """A compressor's passages, with every default filled in."""

    inertance: list[Values]
    """Length over area, by stage; the first includes the inlet duct."""
    volume: list[Values]
    plenum_volume: Values

    @classmethod
    def of(cls, compressor: Compressor, sample: Index) -> "Ducts":
        """From the machine file, or else from the size of each annulus."""
        machine, slots = compressor.machine, compressor.slots_for(sample)
        given = machine.dynamics or Dynamics()
        inertance, volume = [], []
        for slot in slots:
            spec, area = machine.stage[slot.number - 1], slot.stage.area
            usual = 2 * spec.impeller.exit_radius if isinstance(spec, CentrifugalStage) else np.sqrt(area) / 3
            length = spec.length or usual
            inertance.append(length / area)
            volume.append(spec.volume or length * area)
        first = slots[0].stage
        inlet = 2 * first.radius if given.inlet_length is None else given.inlet_length
        inertance[0] = inertance[0] + inlet / first.area
        blade = slots[0].shaft * np.sqrt(slots[0].design_temperature) * first.radius
        gas, hot = slots[-1].stage.gas, slots[-1].design_temperature
        slowness = gas.gamma(hot) * gas.gas_constant * hot * (2 * USUAL_B / (len(slots) * blade)) ** 2
        return cls(inertance, volume, given.plenum_volume or sum(inertance) * first.area**2 * slowness)


class Model:
    """The equations about some steady points, whose delivery pressure must be above ambient.

    A state has the shape (stage, 3, point). It holds each stage's flow, and the pressure and temperature in the volume
    behind it, each over its steady value.
    """

    def __init__(self, lines: Lines, throttle: Array, line: Index) -> None:
        self.records: list[StageRecord] = []
        self.steady = steady = lines.at(throttle, line, self.records)
        self.compressor = lines.compressor
        self.ducts = Ducts.of(lines.compressor, steady.conditions.sample)
        self._choked = lines.choked(throttle, line)
        self._choke_loss = lines.choke_loss(throttle, line)
        behind = [(record.inflow.pressure, record.inflow.temperature) for record in self.records[1:]]
        behind.append((steady.exit_pressure, steady.exit_temperature))
        self.scale = np.array([(r.mass_flow, *volume) for r, volume in zip(self.records, behind, strict=True)])

    def _throttle_flow(self, pressure: Array, temperature: Array) -> Array:
        steady = self.steady
        gamma = steady.exit_gas.gamma(steady.exit_temperature)

        def passed(pressure: Array, temperature: Array) -> Array:
            share = nozzle_flux_share(pressure / steady.conditions.ambient_pressure, gamma)
            return share * pressure / np.sqrt(temperature)

        opening = steady.exit_mass_flow / passed(steady.exit_pressure, steady.exit_temperature)
        return opening * passed(pressure, temperature)

    def rates(self, state: Array, damping: float = WAVE_DAMPING) -> Array:
        """The rate of change of a state, per second."""
        flow, pressure, temperature = np.moveaxis(state * self.scale, 1, 0)
        conditions, rates = self.steady.conditions, np.empty_like(state)
        leaving = [*flow[1:], self._throttle_flow(pressure[-1], temperature[-1])]
        wake, throat, push = None, 0, 0.0
        for index, steady in enumerate(self.records):
            slot, last = steady.slot, index + 1 == len(self.records)
            if slot.shaft is not None:
                spool_flow, wake = steady.mass_flow, None
            stream = Stream(conditions, slot.stage.gas, flow[index])
            stream.omega, stream.wake, stream.spool_flow = steady.inflow.omega, wake, spool_flow * state[index, 0]
            viscous = viscosity(self.compressor, conditions, stream.temperature) if slot.stage.viscous else None
            throats = slice(throat, throat := throat + slot.stage.throats)
            record = stream.compress(slot, stream.inflow(slot, viscous), list(self._choke_loss[throats]), False)
            if not last:
                stream.cool(slot)
            margin = np.subtract(record.outflow.choke_margin, steady.outflow.choke_margin)
            delivered = stream.pressure * (1 + CHOKE_STIFFNESS * (margin * self._choked[throats]).sum(axis=0))

            gas, stored = stream.gas, temperature[index]
            volume = self.ducts.volume[index] + last * self.ducts.plenum_volume
            mass = pressure[index] * volume / (gas.gas_constant * stored)
            filling = (stream.mass_flow - leaving[index]) / mass
            heating = stream.mass_flow / mass * (stream.enthalpy - gas.enthalpy(stored)) / stored
            warming = (heating + gas.gas_constant * filling) / (gas.cp(stored) - gas.gas_constant)
            impedance = np.sqrt(gas.gamma(stored) * gas.gas_constant * stored) / slot.stage.area
            resistance = 0.0 if last else damping * impedance * filling * mass
            force, push = delivered + push - pressure[index] - resistance, resistance
            rates[index, 0] = force / (self.ducts.inertance[index] * steady.mass_flow)
            rates[index, 1] = state[index, 1] * (filling + warming)
            rates[index, 2] = state[index, 2] * warming
            conditions, wake = replace(conditions, pressure=pressure[index], temperature=stored), stream.wake
        return rates

    def jacobian(self, damping: float = WAVE_DAMPING) -> Array:
        """The linearised model, with the shape (point, equation, variable).

        A stage's equations hold its own inflow, the next stage's, and through the swirl those ahead, ever more faintly.
        So every fifth inflow is disturbed at once, and sixteen passes serve any number of stages.
        """
        count, rest = len(self.records), np.ones_like(self.scale)
        base, stages = self.rates(rest, damping), np.arange(count)
        matrix = np.zeros((count, 3, count, 3, rest.shape[-1]))
        for variable in range(3):
            for group in range(min(count, _STRIDE)):
                state = rest.copy()
                state[group::_STRIDE, variable] -= _STEP
                slope = (base - self.rates(state, damping)) / _STEP
                first = stages - _STRIDE + (1 if variable else 2)  # a volume is the inflow of the stage behind it
                source = first + (group - first) % _STRIDE
                felt = (source >= 0) & (source < count)
                matrix[stages[felt], :, source[felt], variable] = slope[felt]
        return np.moveaxis(matrix.reshape(3 * count, 3 * count, -1), -1, 0)
