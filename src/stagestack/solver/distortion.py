"""Inlet distortion by two coupled parallel compressors, whose stability is judged over the whole annulus."""

from dataclasses import replace

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Index, Values
from stagestack.physics.compressible import Stagnation
from stagestack.physics.gas import corrected_flow
from stagestack.solver import batch, roots
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.operation import Operation
from stagestack.solver.stack import StageRecord, State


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


def _sectors(operation: Operation, share: float, pressure: Values, temperature: Values) -> Limits:
    """Every line as the spoiled sector has it, and then as the rest of the annulus does."""
    mean, sectors = operation.lines.conditions, []
    for weight in (1.0, -share / (1 - share)):
        warmer = 1 + weight * temperature
        hotter, lower = mean.temperature * warmer, mean.pressure * (1 - weight * pressure)
        sectors.append(replace(mean, speed=mean.speed / np.sqrt(warmer), temperature=hotter, pressure=lower))
    return Limits(Lines(operation.lines.compressor, batch.concatenate(sectors)))


def distorted_margin(operation: Operation, share: float, pressure: Values = 0.0, temperature: Values = 0.0) -> Array:
    """The constant-speed surge margin of one point on each line, when a `share` of the annulus is spoiled.

    There the total `pressure` is below the mean of the face, and the total `temperature` above it, by these fractions.
    The shaft, the vanes and the working point stay as they were.

    A sector's reserve is the log of its exit flow over that at its own surge point. The machine surges when the mean
    reserve of the annulus is nil, with the weaker sector counted several times. That sector is then past its limit,
    where it holds its pressure and loses flow. The two deliver the same static pressure, but for a difference that
    grows with that of their flows. Without it, a slight distortion would part their flows widely on a flat line.
    """
    mean, count = operation.lines.conditions, len(operation.lines)
    limits = _sectors(operation, share, pressure, temperature)
    lines, surge = limits.lines, np.where(limits.surge.never_stable, np.nan, limits.surge.throttle)
    most, every = discharge_pressure(lines, surge, np.arange(2 * count)), np.arange(count)
    spoiled_is_weak = most[:count] <= most[count:]
    weak, sound = every + count * ~spoiled_is_weak, every + count * spoiled_is_weak
    weak_share = np.where(spoiled_is_weak, share, 1 - share)
    leverage = (1 - weak_share) / (chosen.WEAK_SECTOR_WEIGHT * weak_share)
    weak_limit, sound_limit = lines.at(surge[weak], weak), lines.at(surge[sound], sound)
    coupling = chosen.SECTOR_COUPLING * np.abs(np.log(sound_limit.pressure_ratio))

    def overrun(state: State, row: Index) -> Array:
        """How far past its limit the sound sector can hold the weak one."""
        return leverage[row] * np.log(state.exit_flow / sound_limit.exit_flow[row])

    def excess(throttle: Array, row: Index) -> Array:
        state, line = lines.at(throttle, sound[row]), sound[row]
        parted = np.log(state.flow / sound_limit.flow[row]) + overrun(state, row)
        # A line that still rises from its surge point is taken as level, or the sectors would part with no distortion.
        delivered = np.minimum(discharge_pressure(lines, throttle, line), most[line])
        return 1 - delivered / most[weak[row]] * np.exp(-coupling[row] * parted)

    # The sound sector runs between its own surge point and the foot of its line, usually near the former.
    start = surge[sound]
    grid = start[:, None] + (lines.end[sound] - start)[:, None] * np.append(0, np.geomspace(1e-4, 1, 15))
    values = excess(grid.ravel(), np.repeat(every, grid.shape[1])).reshape(grid.shape)
    state = lines.at(np.where(values[:, 0] >= 0, start, roots.last_root(excess, grid, values)), sound)

    mass_flow = weak_share * weak_limit.mass_flow * np.exp(-overrun(state, every)) + (1 - weak_share) * state.mass_flow
    delivery = weak_share * weak_limit.exit_pressure + (1 - weak_share) * state.exit_pressure
    flow = corrected_flow(mass_flow, mean.temperature, mean.pressure)
    margin = 100 * (delivery / operation.state.exit_pressure * operation.state.flow / flow - 1)
    # Sectors on either side of a bend in the surge line can average to a little more than the clean machine has.
    return np.minimum(margin, operation.constant_speed_margin)
