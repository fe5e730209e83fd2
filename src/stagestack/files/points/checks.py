"""Whether the points of a table hang together, and belong to the machine."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from stagestack.arrays import Array, Index
from stagestack.errors import warn
from stagestack.files.points.performance import Flows
from stagestack.files.points.sheet import VALUES, Sheet
from stagestack.files.points.speed_lines import members_of
from stagestack.files.points.state import State, flow_factor
from stagestack.files.points.strays import Suspect, warn_of_strays
from stagestack.machine.spec import Machine

_SAME_SPEED = 0.003
_ONE_FLOW = 0.05
"""Flows within this share of each other are one working point's."""
_FLOW_UNITS = ("kg/s", "lb/s", "lb/min", "kg/h", "kg/min", "lb/h", "g/s", "m3/h", "m3/min", "cfm")
"""The commonest first."""


def check_day(sheet: Sheet, temperature: float) -> None:
    """Rpm with no inlet temperature is taken as corrected, which is in doubt if the machine is run on another day."""
    said = sheet.has("corrected_speed") or sheet.options.reference_temperature or sheet.reference != State()
    if (
        not said
        and not sheet.has("reference_temperature")
        and np.abs(State(temperature).speed_factor - 1) > _SAME_SPEED
    ):
        warn(
            f"{sheet.source}: its rpm was taken as corrected, though the machine's inlet is at {temperature:.5g} K; if "
            f"it is the shaft's actual speed, give --reference-temperature {temperature:.5g} or a column of inlet "
            "temperature, and if not, head it 'Corrected rpm'"
        )


def check_flow_size(sheet: Sheet, columns: Mapping[str, Array], flows: Flows, machine: Machine) -> None:
    """Warn of flows that the machine cannot have at their speeds, and name the units in which it could.

    The bounds are wide: part-speed flow falls more slowly than speed in a choked impeller, and as fast as its fourth
    power in a long axial compressor.
    """
    speed, share = columns["speed"] / 100, columns["flow"] / machine.design.flow
    usable = (speed > 0) & (speed < 3) & (share > 0) & ~(columns.get("stage", speed * 0) > 1)
    if not usable.any():
        return
    speed, share = speed[usable], share[usable]
    scale = float(flow_factor(flows.unit))
    # Closed vanes may halve the flow, so a half tells only where it may be kg/s under a heading in pounds.
    least = (0.5 if np.isclose(scale, flow_factor("lb/s")) else 0.25) * np.minimum(speed, 1) ** 4
    if np.mean(share > 1.5 * speed**0.7) <= 0.5 and (share > least).any():
        return
    fastest = speed > 0.97 * speed.max()
    top, typical = float(np.median(speed[fastest])), float(np.median(share[fastest]))
    shares = {unit: typical * float(flow_factor(unit)) / scale for unit in _FLOW_UNITS}
    fitting = [unit for unit, one in shares.items() if 0.65 * min(top, 1) ** 3 < one < 1.25 * top**0.7]
    advice = "check the units of flow and speed, and that the file is this machine's"
    if fitting:
        heading, unit = sheet.heading(flows.name), fitting[0]
        option = f', or give --column "{flows.name}={heading} [{unit}]"' * (not sheet.raw(flows.name).unit)
        advice = f"it would fit in {' or '.join(fitting[:3])}: put the unit in the heading, as in [{unit}]{option}"
    warn(
        f"{sheet.source}: {sheet.quoted(flows.name)}, read as {flows.unit}, is {typical:.3g} times the design flow of "
        f"'{machine.name}' at {100 * top:.4g} % speed; {advice}"
    )


def check_running_line(sheet: Sheet, flow: Array, keys: list[Array]) -> None:
    """With no pressure ratio, points lie on the working line, which has one flow at each speed."""
    if any(np.ptp(flow[rows]) > _ONE_FLOW * flow[rows].max() for rows in members_of(*keys)):
        warn(
            f"{sheet.source}: has no pressure ratio, so its points are put on the working line, yet flow varies "
            "at one speed; if a column holds pressure ratio, name it with --column pressure_ratio=HEADING"
        )


def check_lines(
    sheet: Sheet, columns: Mapping[str, Array], line_speed: Array, keys: list[Array], kept: Index, flow: Array
) -> None:
    """Warn of readings that do not fit their lines. `keys` tell apart the lines of one speed; `flow` is as written."""
    values = np.stack([columns.get(name, np.nan * flow) for name in VALUES])
    written = np.stack([flow, *values[1:]])
    usable = (values[:2] > 0).all(axis=0) & (values[:2] < 1e12).all(axis=0) & ~np.isnan(columns["speed"])

    def place(rows: Index, _: int, point: int) -> str:
        return f"{sheet.source}: {sheet.layout.place(kept[rows[point]])}"

    lines = []
    for rows in members_of(line_speed, *(np.nan_to_num(key, nan=-1e9) for key in keys)):
        row = int(rows[0])
        if len(rows) == 1 and 0 < row < len(flow) - 1 and line_speed[row - 1] == line_speed[row + 1] != line_speed[row]:
            near = values[:2, [row - 1, row + 1]]
            if ((near.min(axis=1) * 0.97 < values[:2, row]) & (values[:2, row] < near.max(axis=1) * 1.03)).all():
                warn(
                    f"{place(rows, 0, 0)}: the speed is not that of the line on which the point lies; check that value"
                )
        rows = rows[usable[rows]]
        rows = rows[np.argsort(columns["line"][rows], kind="stable")] if "line" in columns else rows
        if len(rows):
            speed = f"{line_speed[row]:.4g} % speed"
            lines.append(Suspect(speed, values[:, rows], written[:, rows], "line" in columns, partial(place, rows)))
    warn_of_strays(lines)
