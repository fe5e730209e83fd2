"""From the sliders to an operating point, and from a place on the map back to the sliders."""

from dataclasses import dataclass, replace

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import InputError
from stagestack.explore.settings import SPEEDS, THROTTLE_RANGE, Case, Settings
from stagestack.maps.points import points_result
from stagestack.physics.gas import corrected_flow
from stagestack.results.result import Result
from stagestack.solver.compressor import Compressor
from stagestack.solver.operation import Operation, operate
from stagestack.solver.stack import StageRecord
from stagestack.solver.working_line import size_working_line

_FROM_SURGE = 1.2
_NO_WORKING_POINT = (
    "The working line does not cross this speed line. A throttle of 100 % is therefore put at "
    f"{_FROM_SURGE:g} times the exit flow at surge, or at the start of choke if there is no surge point."
)


@dataclass(frozen=True)
class Solved:
    """One case."""

    result: Result
    """As `solve_points` gives it for this speed and `exit_flow`."""
    exit_flow: float
    operation: Operation
    notes: list[str]


def _working_points(compressor: Compressor, speeds: Array) -> tuple[Operation, Array]:
    """The working point at each speed, and the exit flow that a throttle of 100 % stands for."""
    working = operate(compressor, size_working_line(compressor), compressor.conditions(speeds))
    exit_flow = working.state.exit_flow
    if np.isnan(exit_flow).any():
        for other in (_FROM_SURGE * working.limits.at_surge.exit_flow, working.limits.at_choke.exit_flow):
            exit_flow = np.where(np.isnan(exit_flow), other, exit_flow)
    return working, exit_flow


def solve_case(case: Case) -> Solved:
    """The point and its margin, from one speed line."""
    speed = case.settings.speed
    working, reference = _working_points(case.compressor, np.array([speed]))
    exit_flow, missed = float(reference[0] * case.settings.throttle / 100), np.isnan(working.throttle[0])
    operation = working
    if missed or case.settings.throttle != 100:
        operation = replace(working, throttle=working.lines.throttle_for("exit_flow", np.array([exit_flow])))
    result = points_result(case.machine, [(np.arange(1), operation)], {"speed": [speed], "exit_flow": [exit_flow]})
    return Solved(result, exit_flow, operation, [_NO_WORKING_POINT] if missed else [])


def nearest_settings(case: Case, spool: int, place: tuple[float, float], spans: tuple[float, float]) -> Settings:
    """The speed and throttle that bring a spool nearest to a flow and pressure ratio, on axes with these spans.

    A search, since a place may lie off the map, and a later spool reaches only part of its own.
    """
    speeds, throttles = np.arange(SPEEDS[0], SPEEDS[1] + 1, 5), np.geomspace(15, 800, 53)
    for speed_reach, throttle_reach in ((5.0, 0.15), (0.6, 0.02), (0.0, 0.0)):
        speeds = np.unique(np.clip(speeds, *SPEEDS).round(1))
        throttles = np.unique(np.clip(throttles, *THROTTLE_RANGE).round(1))
        working, reference = _working_points(case.compressor, speeds)
        line, throttle = np.repeat(np.arange(len(speeds)), len(throttles)), np.tile(throttles, len(speeds))
        found = working.lines.throttle_for("exit_flow", reference[line] * throttle / 100, line)
        flow, ratio = _on_spool(Operation(working.limits, found, line), spool)
        distance = np.hypot((flow - place[0]) / spans[0], (ratio - place[1]) / spans[1])
        if np.isnan(distance).all():
            raise InputError("no operating point could be found near there")
        # Of settings that give the same point, as behind a choked spool, the throttle nearest to 100 % is taken.
        best = np.nanargmin(distance + 1e-6 * np.abs(np.log(throttle / 100)))
        settings = replace(case.settings, speed=float(speeds[line[best]]), throttle=float(throttle[best]))
        speeds = settings.speed + speed_reach * np.linspace(-1, 1, 21)
        throttles = settings.throttle * (1 + throttle_reach * np.linspace(-1, 1, 31))
    return settings


def _on_spool(whole: Operation, spool: int) -> tuple[Array, Array]:
    """One spool's corrected flow and pressure ratio, without the cost of a speed line through each point."""
    records: list[StageRecord] = []
    state = whole.lines.at(whole.throttle, whole.line, records)
    first = [record for record in records if record.slot.shaft is not None][spool]
    pressures = [*(inlet_pressure for _, inlet_pressure, _ in state.spool_ends), state.exit_pressure]
    flow = corrected_flow(first.mass_flow, first.inflow.temperature, first.inflow.pressure)
    return flow, pressures[spool + 1] / pressures[spool]
