"""The model's point for a test point: at the same speed, settings and throttle."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array, Index
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.operation import Operation, operate_on
from stagestack.solver.working_line import WorkingLine, size_working_line

MATCHES = ("exit_flow", "pressure_ratio/flow", "working_line")


class Throttles(NamedTuple):
    """What fixes each point on its speed line: the first of these that is not NaN, or else the working line."""

    exit_flow: Array
    flow_over_ratio: Array

    def take(self, index: Index, opening: Array | float = 1.0) -> "Throttles":
        """Some of the points, with their throttles opened by a factor."""
        return Throttles(self.exit_flow[index] * opening, self.flow_over_ratio[index] * opening)

    @property
    def match(self) -> Index:
        """Each point's place in `MATCHES`."""
        return np.select([~np.isnan(values) for values in self], [0, 1], 2)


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


def throttled(lines: Lines, throttles: Throttles, line: Index, working_line: WorkingLine | None = None) -> Operation:
    """The points that some throttles set, each on the line named. `working_line` is the machine's, if it is at hand."""
    throttle = np.full(len(line), np.nan)
    by_exit, by_ratio, working = (np.flatnonzero(throttles.match == match) for match in range(len(MATCHES)))
    if len(by_exit):
        throttle[by_exit] = lines.throttle_for("exit_flow", throttles.exit_flow[by_exit], line[by_exit])
    if len(by_ratio):
        wanted = throttles.flow_over_ratio[by_ratio]
        throttle[by_ratio] = lines.search(
            lambda state, rows: np.log(state.flow / state.pressure_ratio / wanted[rows]), line[by_ratio]
        )
    if len(working):
        throttle[working] = operate_on(lines, working_line or size_working_line(lines.compressor)).throttle[
            line[working]
        ]
    return Operation(Limits(lines), throttle, line)
