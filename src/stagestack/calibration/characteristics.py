"""Interstage measurements as `table` stages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from scipy.optimize import isotonic_regression

from stagestack.arrays import Array, Values
from stagestack.calibration.readings import Readings, arrange
from stagestack.errors import InputError
from stagestack.files.machine_file import MachineSource, as_machine
from stagestack.machine.spec import Machine
from stagestack.machine.validation import machine_from_data, machine_to_data
from stagestack.physics.gas import corrected_flow
from stagestack.solver.compressor import Slot
from stagestack.solver.sizing import size
from stagestack.solver.stack import StageRecord, Stream
from stagestack.stages.protocol import Inflow, Outflow

VERTICAL = (0.005, 0.1)
"""A line has choked where its flow rises by less than the first share while its pressure rise falls by the second."""
SAME_FLOW = 0.002
"""Points nearer than this share in phi differ by scatter, which would make a false peak."""
_DROPPED = ("description", "igv", "correction")
_PLACEHOLDER = {"phi": [0.1, 1.0], "psi": [0.3, 0.2], "eta": [0.9, 0.9]}
_KEPT = ("hub_radius", "tip_radius", "inlet_swirl", "blockage", "length", "volume")


@dataclass(frozen=True)
class _AsMeasured:
    """Stands in for a stage model, so that the solver's own stream takes the bleeds, coolers and shafts between."""

    work: Array
    entropy: Array

    def evaluate(self, inflow: Inflow, choke_loss: Sequence[Values], detail: bool = False) -> Outflow:
        return Outflow(self.work, self.entropy, self.work, self.work, ())


def tabulate_stages(machine: MachineSource, measured: pl.DataFrame) -> Machine:
    """The machine with every stage replaced by a table of its measured characteristic, by speed.

    `measured` has a row for each point and stage. The machine gives the annuli, speeds, bleeds and vane settings of
    the test; its corrections and guide-vane row are dropped, since the measurements hold their effects.
    """
    machine = as_machine(machine)
    if len(machine.stage) == 1 and "stage" not in measured.columns:  # the whole machine is its one stage
        measured = measured.with_columns(stage=1.0)
    readings = arrange(measured, machine)
    missing = np.isnan(readings.pressure_ratio[1:])
    if missing.any():
        stage, point = np.argwhere(missing)[0] + 1
        raise InputError(
            f"tables need every stage at every point, by a 'stage' column; point {point} lacks stage {stage}"
        )
    data = {key: value for key, value in machine_to_data(machine).items() if key not in _DROPPED}
    data["stage"] = [_annulus(stage) | {"characteristic": _PLACEHOLDER} for stage in data["stage"]]
    # A stage's design speed depends on the tables ahead of it, so they are made in order.
    for index, stage in enumerate(data["stage"]):
        compressor = size(machine_from_data(data))
        conditions = readings.conditions(compressor)
        flow = readings.flow / corrected_flow(1.0, conditions.temperature, conditions.pressure)
        stream = Stream(conditions, compressor.slots[0].stage.gas, flow)
        for slot in compressor.slots[: index + 1]:
            record = _pass(stream, slot, readings)
        stage["characteristic"] = _characteristic(slot, record, readings.line_speed)
    return machine_from_data(data, "the measured characteristics")


def _annulus(stage: dict[str, Any]) -> dict[str, Any]:
    if row := stage.get("rotor") or stage.get("impeller"):
        stage = stage | {"hub_radius": row["inlet_radius"][0], "tip_radius": row["inlet_radius"][-1]}
    return {"model": "table"} | {key: stage[key] for key in _KEPT if key in stage}


def _pass(stream: Stream, slot: Slot, readings: Readings) -> StageRecord:
    if slot.shaft is not None:
        stream.join_shaft(slot.number, slot.shaft)
    gas, ratio = stream.gas, readings.pressure_ratio[slot.number]
    efficiency, ideal = readings.efficiency[slot.number], gas.isentropic_work(stream.temperature, ratio)
    # Efficiency is printed to more figures than a small temperature rise, but says nothing near no pressure rise.
    heated = gas.enthalpy(stream.temperature * readings.temperature_ratio[slot.number]) - stream.enthalpy
    work = np.where(efficiency > 0.3, ideal / np.fmax(efficiency, 0.3), heated)
    entropy = gas.log_pressure(stream.enthalpy + work) - stream.log_pressure - np.log(ratio)
    stand_in: Any = _AsMeasured(work, entropy)
    record = stream.compress(replace(slot, stage=stand_in), stream.inflow(slot), (), False)
    stream.cool(slot)
    return record


def _characteristic(slot: Slot, record: StageRecord, line_speed: Array) -> dict[str, list[float]]:
    """The inverse of the table model, which takes any vane reset back out."""
    stage: Any = slot.stage
    inflow, entry = record.inflow, stage.enter(record.inflow)
    if (entry.margin < 0).any():
        raise InputError(
            f"point {np.argmax(entry.margin < 0) + 1}: the annulus of stage {slot.number} cannot pass this flow; "
            "check its radii, the unit of flow, and that each pressure ratio is the stage's own"
        )
    phi, squared = entry.axial / entry.blade_speed, entry.blade_speed**2
    scale = np.maximum(1 - phi * (entry.tangent - np.tan(stage.swirl)), 0.1)
    ratio = record.pressure / inflow.pressure * np.exp(entry.vane_entropy)
    loss = np.maximum(record.work - stage.gas.isentropic_work(inflow.temperature, ratio), 0) / (squared * scale**2)
    psi = record.work / (squared * scale)
    speed = 100 * inflow.omega / (np.sqrt(inflow.temperature) * stage.design_speed)
    opening = corrected_flow(record.mass_flow, record.temperature, record.pressure) / speed
    rows = []
    for line in np.unique(line_speed):
        own = np.flatnonzero(line_speed == line)
        own = own[np.argsort(opening[own])]
        curve = _single_valued((phi / scale)[own], psi[own], (psi - loss)[own])
        if len({row[0] for row in curve}) > 1:
            rows += [(round(float(speed[own].mean()), 2), *row) for row in curve]
    if not rows:
        raise InputError(f"stage {slot.number}: no speed line has two points at different flows")
    return dict(zip(("speed", "phi", "psi", "psi_isentropic"), np.array(rows).T.tolist(), strict=True))


def _single_valued(phi: Array, psi: Array, head: Array) -> list[tuple[float, ...]]:
    """Rows by rising phi, from points in order of opening throttle.

    Points that scatter has put out of order or side by side are averaged. A steep end is made vertical: it is choke.
    """
    phi = isotonic_regression(phi).x.round(5)
    steep = (phi > phi[-1] * (1 - VERTICAL[0])) & (head - head[-1] > VERTICAL[1] * np.abs(head))
    first = int(np.argmax(phi == phi[np.argmax(steep)])) if steep.any() else len(phi)
    step = np.floor(np.cumsum(np.minimum(np.diff(np.log(phi), prepend=np.log(phi[0])) / SAME_FLOW, 1)) + 1e-9)[:first]
    rows = [np.column_stack([phi, psi, head])[:first][step == each].mean(axis=0) for each in np.unique(step)]
    rows += [np.array([phi[-1], work, rise]) for work, rise in zip(psi[first:], head[first:], strict=True)]
    return [tuple(row) for row in np.round(rows, 5).tolist()]
