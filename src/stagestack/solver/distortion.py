"""Inlet distortion by parallel compressors: a spoiled sector and a clean one deliver the same static pressure."""

from dataclasses import replace

import numpy as np

from stagestack.arrays import Array, Index, Values
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import corrected_flow
from stagestack.solver import batch, roots
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.operation import Operation
from stagestack.solver.stack import StageRecord


def inlet_dynamic_head(operation: Operation) -> Array:
    """Half of density times axial velocity squared at the first rotor, over the total pressure there."""
    state, stage = operation.state, operation.lines.compressor.slots[0].stage
    total = Stagnation.of(stage.gas, state.conditions.temperature, state.conditions.pressure)
    flux = state.mass_flow / stage.area
    return np.nan_to_num(0.5 * flux * total.speed(flux) / total.pressure)


def discharge_pressure(lines: Lines, throttle: Array, line: Index) -> Array:
    """The static pressure behind the last stator or diffuser; NaN where the throttle is."""
    records: list[StageRecord] = []
    lines.at(throttle, line, records)
    last = records[-1]
    total = Stagnation.of(last.slot.stage.gas, last.temperature, last.pressure)
    # Guide vanes may be the only row of a stage that is described as a whole.
    rows = [row for row in last.outflow.rows if row["row"] != "igv"]
    speed = rows[-1]["exit_velocity"] if rows else total.speed(last.mass_flow / last.slot.discharge_area)
    return np.where(np.isnan(throttle), np.nan, total.static_pressure(speed))


def distorted_margin(operation: Operation, share: float, pressure: Values = 0.0, temperature: Values = 0.0) -> Array:
    """The constant-speed surge margin of one point on each line, when a `share` of the annulus is spoiled.

    There the total `pressure` is below the mean of the face, and the total `temperature` above it, by these fractions.
    The machine surges when either sector does. The shaft, the vanes and the working point stay as they were.
    """
    mean, count = operation.lines.conditions, len(operation.lines)
    sectors = []
    for weight in (1.0, -share / (1 - share)):
        warmer = 1 + weight * temperature
        inlet = {"temperature": mean.temperature * warmer, "pressure": mean.pressure * (1 - weight * pressure)}
        sectors.append(replace(mean, speed=mean.speed / np.sqrt(warmer), **inlet))
    limits = Limits(Lines(operation.lines.compressor, batch.concatenate(sectors)))
    lines, surge = limits.lines, np.where(limits.surge.never_stable, np.nan, limits.surge.throttle)

    most = discharge_pressure(lines, surge, np.arange(2 * count))
    delivery = np.tile(most.reshape(2, count).min(axis=0), 2)

    def excess(throttle: Array, line: Index) -> Array:
        return 1 - discharge_pressure(lines, throttle, line) / delivery[line]

    # The other sector runs between its own surge point and the foot of its line, usually near the former.
    grid = surge[:, None] + (lines.end - surge)[:, None] * np.append(0, np.geomspace(1e-4, 1, 15))
    values = excess(grid.ravel(), np.repeat(np.arange(2 * count), grid.shape[1])).reshape(grid.shape)
    state = lines.at(np.where(most == delivery, surge, roots.last_root(excess, grid, values)))
    shares = np.array([share, 1 - share])
    flow = corrected_flow(shares @ state.mass_flow.reshape(2, count), mean.temperature, mean.pressure)
    rise = shares @ state.exit_pressure.reshape(2, count) / operation.state.exit_pressure
    return 100 * (rise * operation.state.flow / flow - 1)
