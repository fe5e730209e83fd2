"""Each stage's own characteristic, at the inlet state and vane settings that the working line gives it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from stagestack.machine.spec import Machine
from stagestack.results.result import frame
from stagestack.solver.operation import operate
from stagestack.solver.sizing import size
from stagestack.solver.stack import StageRecord, Stream
from stagestack.solver.working_line import size_working_line

_FLOW_SHARES = np.exp(1.1 * np.sinh(3 * np.linspace(-1, 1, 121)) / np.sinh(3))
"""From a third of the working flow to three times it, closest together around it."""


def stage_characteristics(machine: Machine, speeds: Iterable[float]) -> pl.DataFrame:
    """`phi`, `psi_isentropic` and `stall_room` by `speed` (the first spool's) and `stage`, up to where it chokes."""
    compressor = size(machine)
    working = operate(compressor, size_working_line(compressor), compressor.conditions(np.array(list(speeds))))
    throttle = np.nan_to_num(working.throttle, nan=0.9)
    records: list[StageRecord] = []
    count = len(_FLOW_SHARES)
    conditions = working.lines.at(np.repeat(throttle, count), np.repeat(working.line, count), records).conditions
    parts = []
    for record in records:
        slot, stage = replace(record.slot, ports=()), record.slot.stage
        inflow = replace(record.inflow, mass_flow=record.inflow.mass_flow * np.tile(_FLOW_SHARES, len(throttle)))
        inlet = replace(conditions, temperature=inflow.temperature, pressure=inflow.pressure)
        alone = Stream(inlet, stage.gas, inflow.mass_flow).compress(slot, inflow, (0.0,) * stage.throats, False)
        head = stage.gas.isentropic_work(inflow.temperature, alone.pressure / inflow.pressure)
        columns = {
            "speed": conditions.speed,
            "stage": slot.number,
            "phi": alone.outflow.phi,
            "psi_isentropic": head / (inflow.omega * stage.radius) ** 2,
            "stall_room": alone.outflow.stall_margin,
        }
        parts.append(frame(columns).filter(np.min(alone.outflow.choke_margin, axis=0) > -1e-6))
    return pl.concat(parts)
