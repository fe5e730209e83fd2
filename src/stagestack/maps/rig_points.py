"""The model's point for a test point: at the same speed, settings and throttle."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array, Index, Values
from stagestack.machine.measured import setting_column
from stagestack.physics.gas import Gas
from stagestack.solver import batch
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.operation import Operation, operate_on
from stagestack.solver.stack import CHUNK, quotient
from stagestack.solver.working_line import WorkingLine, size_working_line

MATCHES = ("exit_flow", "pressure_ratio/flow", "flow", "pressure_ratio", "working_line")
_LINES_AT_ONCE = 500


class Throttles(NamedTuple):
    """What fixes each point on its speed line: the first of these that is not NaN, or else the working line."""

    exit_flow: Array
    flow_over_ratio: Array
    flow: Array | None = None
    pressure_ratio: Array | None = None

    def take(self, index: Index, opening: Array | float = 1.0) -> "Throttles":
        """Some of the points, with their throttles opened by a factor. A lone flow or pressure ratio stays as it is."""
        rest = (None if values is None else values[index] for values in (self.flow, self.pressure_ratio))
        return Throttles(self.exit_flow[index] * opening, self.flow_over_ratio[index] * opening, *rest)

    @property
    def match(self) -> Index:
        """Each point's place in `MATCHES`."""
        known = [~np.isnan(np.nan * self.exit_flow if values is None else values) for values in self]
        return np.select(known, list(range(len(self))), len(self))


def rig_conditions(
    compressor: Compressor, speed: Array, temperature: Array, pressure: Array, settings: Mapping[str, Array]
) -> Conditions:
    """One speed line for each point. Where its inlet state or a setting is NaN, that is as the machine has it."""
    conditions = compressor.conditions(speed)
    hold: dict[str, Array] = {}
    followers = {vane.name for vane in compressor.machine.vane if vane.follows}
    for names in (settings.keys() - followers, settings.keys() & followers):
        if names:
            hold |= {
                name: np.where(np.isnan(settings[name]), conditions.controls[name], settings[name]) for name in names
            }
            conditions = compressor.conditions(speed, hold)
    temperature = np.where(np.isnan(temperature), conditions.temperature, temperature)
    pressure = np.where(np.isnan(pressure), conditions.pressure, pressure)
    return replace(
        conditions,
        temperature=temperature,
        pressure=pressure,
        ambient_temperature=temperature,
        ambient_pressure=pressure,
    )


def row_conditions(compressor: Compressor, columns: Mapping[str, Array]) -> Conditions:
    """`rig_conditions` for the rows of a table, which may lack any column but `speed`."""
    speed, names = columns["speed"], compressor.machine.controls
    temperature, pressure = (columns.get(name, np.nan * speed) for name in ("inlet_temperature", "inlet_pressure"))
    settings = {name: columns[setting_column(name)] for name in names if setting_column(name) in columns}
    return rig_conditions(compressor, speed, temperature, pressure, settings)


def heating_and_efficiency(
    gas: Gas, temperature: Values, ratio: Array, heating: Array, efficiency: Array
) -> tuple[Array, Array]:
    """A test point's temperature ratio and efficiency, each from the other where it is NaN."""
    start, ideal = gas.enthalpy(temperature), gas.isentropic_work(temperature, ratio)
    return (
        np.where(np.isnan(heating), gas.temperature(start + quotient(ideal, efficiency)) / temperature, heating),
        np.where(np.isnan(efficiency), quotient(ideal, gas.enthalpy(temperature * heating) - start), efficiency),
    )


def throttled(lines: Lines, throttles: Throttles, line: Index, working_line: WorkingLine | None = None) -> Operation:
    """The points that some throttles set, each on the line named. `working_line` is the machine's, if it is at hand."""
    throttle, match = np.full(len(line), np.nan), throttles.match
    rows_of = {name: np.flatnonzero(match == place) for place, name in enumerate(MATCHES)}
    by_ratio, working = rows_of["pressure_ratio/flow"], rows_of["working_line"]
    for name in ("exit_flow", "flow", "pressure_ratio"):
        if len(own := rows_of[name]):
            throttle[own] = lines.throttle_for(name, getattr(throttles, name)[own], line[own])
    if len(by_ratio):
        wanted = throttles.flow_over_ratio[by_ratio]
        throttle[by_ratio] = lines.search(
            lambda state, rows: np.log(state.flow / state.pressure_ratio / wanted[rows]), line[by_ratio]
        )
    if len(working):
        on_working_line = operate_on(lines, working_line or size_working_line(lines.compressor))
        throttle[working] = on_working_line.throttle[line[working]]
    return Operation(Limits(lines), throttle, line)


def located(compressor: Compressor, conditions: Conditions, throttles: Throttles) -> Iterator[tuple[Index, Operation]]:
    """The model's points, a batch at a time, each with its places. Points in equal conditions share a speed line."""
    keys = [conditions.speed, conditions.temperature, conditions.pressure, *conditions.controls.values()]
    _, firsts, line = np.unique(np.column_stack(keys), axis=0, return_index=True, return_inverse=True)
    line = line.ravel()
    for first in range(0, len(firsts), _LINES_AT_ONCE):
        lines = Lines(compressor, batch.take(conditions, firsts[first : first + _LINES_AT_ONCE]))
        places = np.flatnonzero((line >= first) & (line < first + _LINES_AT_ONCE))
        for part in np.split(places, range(CHUNK, len(places), CHUNK)):  # with several spools, each point has its lines
            yield part, throttled(lines, throttles.take(part), line[part] - first)
