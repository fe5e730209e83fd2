"""The stack: arrays of points marched through the stages, inlet to delivery."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Flags, Index, Mask, Values
from stagestack.physics import gas as gases
from stagestack.physics.compressible import Stagnation, nozzle_flux_share
from stagestack.solver import batch
from stagestack.solver.compressor import CREEP, Compressor, Conditions, Slot
from stagestack.stages.protocol import Inflow, Outflow

CHUNK = 4096
"""Points marched at once: enough to hide NumPy's overhead, few enough to stay in the cache."""
MOST_BLEED = 0.95
"""The share of the flow at a port that it can take."""
_LOG_PRESSURE_FLOOR = -10.0
"""Keeps a stage's pressure ratio finite at flows far beyond choke, which are only ever brackets."""
_LEAST_PRESSURE = 1e-6
_TILT_PIVOT = 0.15
"""The stall margin at which a tilt has no effect."""
_NOTHING: Array = np.zeros(())
"""A zero for every point."""


@dataclass(frozen=True)
class State:
    """Solved points. Every array has the points on its last axis, and the fields are physical unless they say not."""

    conditions: Conditions
    flow: Array
    """Corrected."""
    mass_flow: Array
    exit_mass_flow: Array
    exit_temperature: Array
    exit_pressure: Array
    shaft_power: Array
    work: Array
    """Done on each kilogram that is delivered."""
    log_ideal_ratio: Array
    """The log of the pressure ratio that this work would give with no loss."""
    stall_margin: Array
    """By stage."""
    surge_margin: Array
    """By stage, as a fraction: what each counts for in the machine's stability. It is not the margin that users see."""
    phi: Array
    """By stage."""
    choke_margin: Array
    """By throat."""
    choke_loss: Array
    """The entropy over R that choked throats add."""
    spool_ends: tuple[tuple[Array, Array, Array], ...]
    """Each spool's inlet temperature, inlet pressure and exit corrected flow."""
    inlet_gas: gases.Gas
    exit_gas: gases.Gas

    def without(self, missing: Mask) -> State:
        """The same points, with NaN for all that was solved at the missing ones."""
        solved = {name: value for name, value in vars(self).items() if name != "conditions"}
        return State(self.conditions, **batch.map_arrays(lambda values: np.where(missing, np.nan, values), solved))

    @property
    def pressure_ratio(self) -> Array:
        """Total to total."""
        return self.exit_pressure / self.conditions.pressure

    @property
    def temperature_ratio(self) -> Array:
        """Total to total."""
        return self.exit_temperature / self.conditions.temperature

    @property
    def exit_flow(self) -> Array:
        """The delivered flow, corrected to delivery conditions."""
        return self.spool_ends[-1][2]

    @property
    def ideal_work(self) -> Array:
        """The isentropic enthalpy rise."""
        return self.inlet_gas.isentropic_work(self.conditions.temperature, self.pressure_ratio)

    @property
    def efficiency(self) -> Array:
        """Isentropic, inlet to delivery."""
        return quotient(self.ideal_work, self.work)

    @property
    def efficiency_with_bleed(self) -> Array:
        """With the work done on bled air charged."""
        return quotient(self.exit_mass_flow * self.ideal_work, self.shaft_power)


def least_stall_margin(state: State) -> Array:
    """Negative where any stage is stalled."""
    return state.stall_margin.min(axis=0)


def stall_depths(stall_margin: Array, surge_margin: Array) -> Array:
    """The share of its flow by which each stage is past stall. An inducer's harmless stall does not count."""
    return np.where(surge_margin < 0, -stall_margin, 0 * np.abs(stall_margin))


def full_span_room(state: State) -> Array:
    """How much more stall the machine could hold before it fills the span, shared out over the stages.

    It is negative in full-span stall. A choked throat steadies the flow a little.
    """
    depths = stall_depths(state.stall_margin, state.surge_margin)
    return (chosen.MOST_STALL - depths.sum(axis=0)) / len(depths) + chosen.CHOKE_RELIEF * state.choke_loss


def quotient(top: Array, bottom: Array) -> Array:
    """A ratio that is NaN where the divisor is zero."""
    return top / np.where(bottom == 0, np.nan, bottom)


@dataclass(frozen=True)
class StageRecord:
    """One stage's part in a march."""

    slot: Slot
    inflow: Inflow
    outflow: Outflow
    mass_flow: Array
    temperature: Array
    """At its exit, like `pressure`."""
    pressure: Array
    work: Array
    bled: dict[str, Array] = field(default_factory=dict)


class Stream:
    """The flow as it passes from stage to stage."""

    def __init__(self, conditions: Conditions, gas: gases.Gas, mass_flow: Array) -> None:
        self.conditions = conditions
        self.gas = gas
        self.mass_flow = self.spool_flow = mass_flow
        self.temperature = conditions.temperature
        self.pressure = conditions.pressure
        self.omega = _NOTHING
        self.wake: Any = None
        self.power = self.work = self.log_ideal_ratio = _NOTHING
        self.doubtful: Flags = False
        self._rebase()

    @classmethod
    def entering(cls, slot: Slot, conditions: Conditions, flow: Array) -> Stream:
        """Inlet corrected flows, ahead of a compressor's first stage."""
        mass_flow = flow / gases.corrected_flow(1.0, conditions.temperature, conditions.pressure)
        return cls(conditions, slot.stage.gas, mass_flow)

    @classmethod
    def on_lines(cls, compressor: Compressor, conditions: Conditions, line: Index, flow: Array) -> Stream:
        """The same, with each flow under the conditions of its own line."""
        own = batch.take(conditions, line)
        return cls.entering(compressor.slots_for(own.sample)[0], own, flow)

    def carry(self, compressor: Compressor, places: range, choke_loss: Array) -> Array:
        """Pass some of the slots. Returns the choke margin of every throat, which is NaN where it was not met."""
        slots, margin = compressor.slots_for(self.conditions.sample), np.full(choke_loss.shape, np.nan)
        for place in places:
            own = compressor.throat_place == place
            margin[own] = self.through(compressor, slots[place], choke_loss[own]).outflow.choke_margin
            self.cool(slots[place])
        return margin

    def take(self, index: Index) -> Stream:
        """A copy of some of its points, which can be marched on by itself."""
        part = copy(self)
        vars(part).update(batch.take(vars(self), index))
        return part

    def through(self, compressor: Compressor, slot: Slot, choke_loss: Any, detail: bool = False) -> StageRecord:
        """Pass a stage and its bleeds, joining a new shaft if it has one."""
        if slot.shaft is not None:
            self.join_shaft(slot.number, slot.shaft)
        viscous = viscosity(compressor, self.conditions, self.temperature) if slot.stage.viscous else None
        return self.compress(slot, self.inflow(slot, viscous), choke_loss, detail)

    def _rebase(self) -> None:
        self.enthalpy = self.gas.enthalpy(self.temperature)
        self.log_pressure = self.gas.log_pressure(self.enthalpy)

    def join_shaft(self, number: int, shaft: Values) -> None:
        """Start a spool. Its map must stand alone, so it takes the swirl that its file gives, and no wake."""
        speed = self.conditions.spool_speed.get(number, self.conditions.speed)
        self.omega = shaft * (np.maximum(speed, CREEP) / 100) * np.sqrt(self.temperature)
        self.spool_flow, self.wake = self.mass_flow, None

    def inflow(self, slot: Slot, viscosity: Array | None = None) -> Inflow:
        """What a stage is fed, with the corrections that its model applies."""
        controls, factors, number = self.conditions.controls, self.conditions.factors, slot.number
        return Inflow(
            self.mass_flow / factors[number, "flow"] if (number, "flow") in factors else self.mass_flow,
            self.temperature,
            self.pressure,
            self.omega,
            _reset(controls, slot.vane_ahead),
            _reset(controls, slot.vane_behind),
            factors.get((number, "stall"), 1.0),
            factors.get((number, "choke"), 1.0),
            self.wake,
            viscosity,
        )

    def _corrected(self, slot: Slot, name: str, value: Array, outflow: Outflow) -> Array:
        """A stage's work or loss, times its correction and the tilt of that along the characteristic."""
        factors = self.conditions.factors
        if (level := factors.get((slot.number, name))) is not None:
            value = value * level
        if (tilt := factors.get((slot.number, f"{name}_tilt"))) is not None:
            value = value * tilt ** (np.tanh((1 - outflow.stall_margin / _TILT_PIVOT) / 2) / np.tanh(0.5))
        return value

    def compress(self, slot: Slot, inflow: Inflow, choke_loss: Sequence[Values], detail: bool) -> StageRecord:
        """Pass a stage and the bleeds behind it."""
        outflow = slot.stage.evaluate(inflow, choke_loss, detail)
        work, entropy = outflow.work, outflow.entropy
        if self.conditions.factors:
            work = self._corrected(slot, "work", work, outflow)
            entropy = self._corrected(slot, "loss", entropy - outflow.stall_entropy, outflow) + outflow.stall_entropy
        lowest, highest = self.gas.enthalpy_range
        enthalpy = np.minimum(np.maximum(self.enthalpy + work, lowest), highest)
        log_pressure = self.gas.log_pressure(enthalpy)
        work, rise = enthalpy - self.enthalpy, log_pressure - self.log_pressure
        self.pressure = np.maximum(
            self.pressure * np.exp(np.maximum(rise - entropy, _LOG_PRESSURE_FLOOR)), _LEAST_PRESSURE
        )
        self.enthalpy, self.log_pressure, self.temperature = enthalpy, log_pressure, self.gas.temperature(enthalpy)
        self.power, self.work = self.power + self.mass_flow * work, self.work + work
        self.log_ideal_ratio, self.wake = self.log_ideal_ratio + rise, outflow.wake
        if slot.heat is not None:
            self.temperature = self.gas.temperature(np.minimum(enthalpy + slot.heat * np.maximum(work, 0), highest))
            self._rebase()
        if detail:
            low, high = gases.VALID_TEMPERATURE
            outside = (not self.gas.perfect) & ((self.temperature < low) | (self.temperature > high))
            held = slot.stage.viscous & (self.conditions.speed < chosen.REYNOLDS_HELD_BELOW)
            outflow.extrapolated = outflow.extrapolated | self.doubtful | outside | held
            self.doubtful = False
        record = StageRecord(slot, inflow, outflow, self.mass_flow, self.temperature, self.pressure, work)
        for port in slot.ports:
            setting = self.conditions.controls[port.name]
            if port.valve and not self.conditions.design_state:
                total = Stagnation.of(self.gas, self.temperature, self.pressure)
                back = self.conditions.ambient_pressure if port.back_pressure is None else port.back_pressure
                wanted = setting * total.sonic_flux * nozzle_flux_share(self.pressure / back, total.gamma)
            else:
                wanted = setting * self.spool_flow
            record.bled[port.name] = np.minimum(wanted, MOST_BLEED * self.mass_flow)
            self.mass_flow = self.mass_flow - record.bled[port.name]
        return record

    @property
    def corrected_flow(self) -> Array:
        """Here, at the local total state."""
        return gases.corrected_flow(self.mass_flow, self.temperature, self.pressure)

    def cool(self, slot: Slot) -> None:
        """Pass the intercooler and the spray behind a stage. An intercooler takes out the swirl."""
        if slot.cooler:
            coolant = slot.cooler.coolant_temperature
            coolant = self.conditions.ambient_temperature if coolant is None else coolant
            self.pressure = self.pressure * (1 - np.minimum(slot.cooler.resistance * self.corrected_flow**2, 0.9))
            self.temperature = self.temperature - slot.cooler.effectiveness * (self.temperature - coolant)
            self.wake = None
            self._rebase()
        if slot.spray:
            water = slot.spray.fraction
            enthalpy = (self.enthalpy + water * gases.liquid_water_enthalpy(slot.spray.temperature)) / (1 + water)
            self.gas, self.mass_flow = slot.spray.gas, self.mass_flow * (1 + water)
            self.temperature = np.maximum(self.gas.temperature(enthalpy), 5.0)
            self.doubtful = slot.spray.vapour * self.pressure > gases.saturation_pressure(self.temperature)
            self._rebase()


def _by_throat(choke_loss: Array) -> list[Values]:
    """Each throat's losses. Where they are zero at every point they are a plain zero, on which models spare work."""
    return [loss if np.count_nonzero(loss) else 0.0 for loss in choke_loss]


def _reset(controls: dict[str, Array], vane: str | None) -> Values:
    """A vane's setting in radians. It is likewise a plain zero where it is zero at every point."""
    return np.radians(controls[vane]) if vane and np.count_nonzero(controls[vane]) else 0.0


def viscosity(compressor: Compressor, conditions: Conditions, temperature: Array) -> Array:
    """The viscosity that sets Reynolds numbers.

    A perfect gas that is given none keeps the Reynolds numbers of air at the standard inlet, so that its corrected
    results are exactly independent of the inlet state.
    """
    gas, share = compressor.machine.gas, conditions.viscosity_share
    if gas.model != "perfect":
        return share * gases.air_viscosity(temperature)
    if gas.viscosity:
        return share * gas.viscosity
    theta = conditions.ambient_temperature / gases.STANDARD_TEMPERATURE
    delta = conditions.ambient_pressure / gases.STANDARD_PRESSURE
    return share * gases.air_viscosity(temperature / theta) * delta / np.sqrt(theta)


def march(
    compressor: Compressor,
    conditions: Conditions,
    flow: Array,
    choke_loss: Array | None = None,
    records: list[StageRecord] | None = None,
) -> State:
    """Carry inlet corrected flows through every stage.

    `choke_loss` has a row for each throat. A list given as `records` is filled with each stage's detail.
    """
    slots = compressor.slots_for(conditions.sample)
    stream = Stream.entering(slots[0], conditions, flow)
    mass_flow = stream.mass_flow
    stall_margin, surge_margin, phi = np.empty((3, len(slots), len(flow)))
    choke_margin = np.empty((len(compressor.throat_stage), len(flow)))
    losses = [0.0] * len(choke_margin) if choke_loss is None else _by_throat(choke_loss)
    spool_ends, throat = [], 0
    for index, slot in enumerate(slots):
        if slot.shaft is not None:
            inlet = (stream.temperature, stream.pressure)
        throats = slice(throat, throat + slot.stage.throats)
        throat = throats.stop
        record = stream.through(compressor, slot, losses[throats], records is not None)
        outflow = record.outflow
        stall_margin[index], phi[index], choke_margin[throats] = outflow.stall_margin, outflow.phi, outflow.choke_margin
        surge_margin[index] = outflow.stall_margin if outflow.surge_margin is None else outflow.surge_margin
        if records is not None:
            records.append(record)
        last = index + 1 == len(slots)
        if last or slots[index + 1].shaft is not None:
            spool_ends.append((*inlet, stream.corrected_flow))
        if not last:
            stream.cool(slot)
    return State(
        conditions,
        flow,
        mass_flow,
        stream.mass_flow,
        stream.temperature,
        stream.pressure,
        stream.power,
        stream.work,
        stream.log_ideal_ratio,
        stall_margin,
        surge_margin,
        phi,
        choke_margin,
        np.zeros(len(flow)) if choke_loss is None else choke_loss.sum(axis=0),
        tuple(spool_ends),
        slots[0].stage.gas,
        stream.gas,
    )


def march_lines(
    compressor: Compressor,
    conditions: Conditions,
    line: Index,
    flow: Array,
    choke_loss: Array | None = None,
    records: list[StageRecord] | None = None,
) -> State:
    """`march` any number of points, each under the conditions of its own line."""
    step = CHUNK if records is None else max(len(line), 1)
    states = []
    for start in range(0, max(len(line), 1), step):
        part = slice(start, start + step)
        loss = None if choke_loss is None else choke_loss[:, part]
        states.append(march(compressor, batch.take(conditions, line[part]), flow[part], loss, records))
    return batch.concatenate(states)
