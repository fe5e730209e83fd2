"""Gases that do not behave as the model's ideal, single-phase gas does."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from stagestack.errors import InputError
from stagestack.machine.spec import Machine
from stagestack.physics.gas import AIR_GAS_CONSTANT, VAPOUR_GAS_CONSTANT, saturation_pressure
from stagestack.solver.sizing import design_conditions, size
from stagestack.solver.stack import StageRecord, march

_MOST_PRESSURE = ((1.2, 2e5), (1.35, 10e5), (np.inf, 50e5))
"""Below each gamma, the pressure from which compressibility may be some percent from 1. The file names no gas, so gamma
stands for its kind: heavy vapours; carbon dioxide, methane and steam; and nitrogen, hydrogen and helium."""


def gas_slips(machine: Machine) -> Iterator[str]:
    """A perfect gas at high pressure, and water that would condense in an intercooler."""
    perfect = machine.gas.model == "perfect"
    wet = bool(machine.intercooler and (machine.gas.water(machine.inlet) or machine.water_injection))
    if not perfect and not wet:
        return
    try:
        records = _at_design_flow(machine)
    except InputError:
        return  # it will be refused, with the cause, when it is solved
    if perfect:
        yield from _dense(machine, records)
    if wet:
        yield from _condensing(machine, records)


def _at_design_flow(machine: Machine) -> list[StageRecord]:
    """Each stage in the design state, but at the inlet at which the machine is run."""
    temperature, pressure = np.array([machine.inlet.temperature]), np.array([machine.inlet.pressure])
    conditions = replace(design_conditions(machine), temperature=temperature, pressure=pressure)
    conditions = replace(conditions, ambient_temperature=temperature, ambient_pressure=pressure)
    records: list[StageRecord] = []
    march(size(machine), conditions, np.array([machine.design.flow]), records=records)
    return records


def _dense(machine: Machine, records: list[StageRecord]) -> Iterator[str]:
    gas, inlet = machine.gas, machine.inlet.pressure
    highest = max(inlet * (machine.design.pressure_ratio or 1.0), *(record.pressure.item() for record in records))
    hot_air = abs((gas.gas_constant or 0.0) / AIR_GAS_CONSTANT - 1) < 0.01
    gamma = 1.4 if hot_air else gas.gamma or 1.4
    if highest > next(pressure for below, pressure in _MOST_PRESSURE if gamma < below):
        yield (
            f'gas.model = "perfect" leaves out real-gas effects, and this gas goes from {inlet / 1e5:.3g} to about '
            f"{highest / 1e5:.3g} bar. Look up its compressibility Z at suction and delivery: density is wrong by as "
            "much as Z differs from 1, and the stages' matching and the margins with it. Multiplying gas.gas_constant "
            "by the mean Z allows for the level, but not for its change along the machine."
        )


def _condensing(machine: Machine, records: list[StageRecord]) -> Iterator[str]:
    humidity = machine.gas.water(machine.inlet)
    vapour = humidity / (humidity + AIR_GAS_CONSTANT / VAPOUR_GAS_CONSTANT)  # a mole fraction
    coolers = {cooler.after_stage: (n, cooler) for n, cooler in enumerate(machine.intercooler, start=1)}
    for record, behind in pairwise(records):
        if record.slot.number in coolers:
            number, cooler = coolers[record.slot.number]
            hot, pressure = record.temperature.item(), behind.inflow.pressure.item()
            cooled = hot - cooler.effectiveness * (hot - (cooler.coolant_temperature or machine.inlet.temperature))
            most = float(saturation_pressure(cooled)) / pressure
            if vapour > most:
                dropped = 1 - most / (1 - most) * (1 - vapour) / vapour
                yield (
                    f"intercooler[{number}] would drop water: at the design flow it cools the gas to {cooled:.0f} K at "
                    f"{pressure / 1e5:.3g} bar, where about {100 * dropped:.0f} % of the vapour condenses. The model "
                    "keeps it all as vapour, so the stages behind get too much flow. Check the humidity and "
                    "coolant_temperature; a run with dry air shows how much the water matters."
                )
                return
        if record.slot.spray:
            vapour = record.slot.spray.vapour
