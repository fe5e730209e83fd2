"""Whether the points of a table hang together."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from stagestack.arrays import Array, Index
from stagestack.errors import warn
from stagestack.files.points.sheet import VALUES, Sheet
from stagestack.files.points.speed_lines import members_of
from stagestack.files.points.state import State
from stagestack.files.points.strays import Suspect, warn_of_strays

_SAME_SPEED = 0.003
_ONE_FLOW = 0.05
"""Flows within this share of each other are one working point's."""


def check_day(sheet: Sheet, temperature: float) -> None:
    """Rpm with no inlet temperature is taken as corrected, which is in doubt if the machine is run on another day."""
    said = sheet.has("corrected_speed") or sheet.options.reference_temperature or sheet.reference != State()
    if not said and not sheet.has("reference_temperature") and abs(State(temperature).speed_factor - 1) > _SAME_SPEED:
        warn(
            f"{sheet.source}: its rpm was taken as corrected, though the machine's inlet is at {temperature:.5g} K; if "
            f"it is the shaft's actual speed, give --reference-temperature {temperature:.5g} or a column of inlet "
            "temperature, and if not, head it 'Corrected rpm'"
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
        return f"{sheet.source}: {sheet.place(kept[rows[point]])}"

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
