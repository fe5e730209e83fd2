"""From a machine's description to a compressor, by one pass in the design state, at the matched speed."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from stagestack.machine.fields import value_at
from stagestack.machine.spec import Machine
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import VAPOUR_GAS_CONSTANT
from stagestack.solver.compressor import Compressor, Conditions, Cooler, Port, Slot, Spray
from stagestack.solver.stack import Stream, viscosity
from stagestack.stages import build_stage
from stagestack.stages.protocol import Site


def design_conditions(machine: Machine, percent: float | None = None) -> Conditions:
    """The design state: the design inlet, design bleeds, no vane reset and no correction.

    Unless a speed is given, it is that of `design.flow`.
    """
    percent = machine.design.speed if percent is None else percent
    inlet = machine.design.sized_at
    temperature, pressure = np.array([inlet.temperature]), np.array([inlet.pressure])
    controls = {bleed.name: np.array([bleed.design_fraction]) for bleed in machine.bleed}
    controls |= {vane.name: np.zeros(1) for vane in machine.vane}
    speed = np.array([percent])
    spool_speed = {spool.first_stage: value_at(percent, speed) for spool in machine.spool[1:]}
    sample = np.zeros(1, dtype=np.intp)
    return Conditions(speed, temperature, pressure, temperature, pressure, spool_speed, controls, {}, sample, True)


def size(machine: Machine, constants: object = None) -> Compressor:
    """Build every stage's model for the flow that reaches it in the design state. See `Site.constants`."""
    if constants is None:
        with suppress(TypeError):  # a trial machine that was never validated may hold lists, which have no hash
            hash(machine)
            return Compressor(machine, _remembered_slots(machine))
    return Compressor(machine, _slots(machine, constants))


@lru_cache(maxsize=4)
def _remembered_slots(machine: Machine) -> tuple[Slot, ...]:
    """Loading a machine sizes it, and so does every analysis."""
    return _slots(machine, None)


def _slots(machine: Machine, constants: object) -> tuple[Slot, ...]:
    design = machine.design
    conditions = design_conditions(machine, design.matched_speed)
    mass_flow = design.sized_at.mass_flow(design.matched_flow or design.flow)
    stream = Stream(conditions, machine.gas.build(machine.inlet), np.array([mass_flow]))
    shafts = {spool.first_stage: spool.rpm for spool in machine.spool} | {1: design.sized_at.rpm(design.rpm)}
    vanes = {vane.before_stage: vane.name for vane in machine.vane}
    coolers = {cooler.after_stage: cooler for cooler in machine.intercooler}
    sprays = {spray.after_stage: spray for spray in machine.water_injection}
    humidity = machine.gas.water(machine.inlet)
    water = humidity / (1 + humidity)
    unsized: Any = None
    slots = []
    for number in range(1, len(machine.stage) + 1):
        temperature, pressure = stream.temperature.item(), stream.pressure.item()
        rpm = shafts.get(number)
        shaft = None if rpm is None else rpm * math.pi / 30 / math.sqrt(temperature)
        if shaft is not None:
            stream.join_shaft(number, shaft)
        ports = tuple(
            Port(b.name, b.area is not None, b.back_pressure) for b in machine.bleed if b.after_stage == number
        )
        slot = Slot(number, unsized, shaft, vanes.get(number), vanes.get(number + 1), ports)
        inflow = stream.inflow(slot, viscosity(Compressor(machine, ()), conditions, stream.temperature))
        inflow.inlet_reset = inflow.exit_reset = 0.0
        slot = replace(slot, stage=build_stage(Site(machine, number, stream.gas, inflow, constants)))
        record = stream.compress(slot, inflow, (0.0,) * slot.stage.throats, False)
        axial = record.outflow.phi * inflow.omega * slot.stage.radius
        density = Stagnation.of(stream.gas, record.temperature, record.pressure).density(axial)
        slot = replace(
            slot,
            design_phi=record.outflow.phi.item(),
            design_temperature=temperature,
            design_pressure=pressure,
            discharge_area=(record.mass_flow / (density * axial)).item(),
        )
        if cooler := coolers.get(number):
            resistance = cooler.pressure_loss / stream.corrected_flow.item() ** 2
            slot = replace(slot, cooler=Cooler(cooler.effectiveness, resistance, cooler.coolant_temperature))
        if spray := sprays.get(number):
            gas = stream.gas.with_water(spray.fraction)
            water = (water + spray.fraction) / (1 + spray.fraction)
            vapour = water * VAPOUR_GAS_CONSTANT / gas.gas_constant
            slot = replace(slot, spray=Spray(spray.fraction, spray.temperature, gas, vapour))
        stream.cool(slot)
        slots.append(slot)
    return tuple(slots)
