"""A map among named arrays, as a MATLAB script, a MATLAB data file or a Modelica model holds them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array
from stagestack.exchange.formats.long_table import loose_map
from stagestack.exchange.formats.matrices import (
    QUANTITIES,
    Matrix,
    efficiency_in,
    flow_scale,
    map_from,
    role_in,
    role_of,
)
from stagestack.exchange.formats.scalars import scalar_of, with_scalars
from stagestack.exchange.formats.source import Source, one_line, with_surge_table
from stagestack.exchange.grid_map import GridMap

_AXES = {"speed": "speeds", "line": "betas"}


class Named(NamedTuple):
    """A two-dimensional array, with the line on which it starts, and any comment there."""

    at: int
    name: str
    values: Array
    comment: str = ""

    def matrix(self) -> Matrix:
        title = f"{self.name} ({self.comment})" if self.comment else self.name
        return Matrix.bordered(self.at, title, self.values)


def _by_role(source: Source, arrays: Sequence[Named]) -> dict[str, list[Named]]:
    """Where arrays in several structures have one role, those beside the pressure ratio are taken."""
    found: dict[str, list[Named]] = {}
    for one in arrays:
        role = role_in(source, one.name)
        if scalar := scalar_of(one.name):
            found.setdefault(f"scalar {scalar}", []).append(one)
        elif role == "surge" and one.values.size > 1:
            bare = re.sub(r"(?i)surge|stall|sm", " ", one.name.rpartition(".")[2])
            found.setdefault(f"surge {role_of(bare)}", []).append(one)
        elif role and one.values.size > (role != "speed"):
            found.setdefault(role, []).append(one)
    homes = {one.name.rpartition(".")[0] for one in found.get("pressure_ratio", ())}
    for role, own in found.items():
        beside = [one for one in own if one.name.rpartition(".")[0] in homes]
        inside = [one for one in own if any(one.name.startswith(home and f"{home}.") for home in homes)]
        own = beside or inside or (own if role in (*QUANTITIES, *_AXES) else [])
        found[role] = [one for one in own if one.values.size > 1] or own
    return {role: own for role, own in found.items() if own}


def _only(source: Source, found: dict[str, list[Named]], role: str) -> Named:
    first, *others = found[role]
    if others:
        remedy = f"; name one with --column {role}=NAME" if " " not in role else ""
        words = _AXES.get(role, role.replace("_", " "))
        raise source.error(others[0].at, f"both {first.name} and {others[0].name} could be the {words}{remedy}")
    return first


def map_from_arrays(source: Source, arrays: Sequence[Named]) -> GridMap:
    """From matrices with vectors of speed and beta, or bordered by them; or from points, each with its speed."""
    found = _by_role(source, arrays)
    for role in QUANTITIES[:2]:
        if role not in found:
            names = ", ".join(one_line(one.name)[:40] for one in arrays[:20]) or "its variables"
            raise source.error(
                source.last_line,
                f"there is no array of {role.replace('_', ' ')} among {names}; --column {role}=NAME names one",
            )
    if len({one.name.rpartition(".")[0] for one in found["pressure_ratio"]}) > 1:
        _only(source, found, "pressure_ratio")
    tables = [(role, one) for role in QUANTITIES for one in found.get(role, ())]
    unit = "lbm/s" if "WcArray" in found["flow"][0].name else "kg/s"
    ratio, bordered = found["pressure_ratio"][0].matrix(), [(role, one.matrix()) for role, one in tables]
    if min(ratio.values.shape) and any(role == "flow" and one.has_axes_of(ratio) for role, one in bordered):
        grid = map_from(source, bordered, speeds_down=False, flow_unit=unit)
    elif "speed" not in found:
        raise source.error(
            source.last_line, "the file needs a vector of speeds, such as Nc; --column speed=NAME names one"
        )
    elif "line" not in found or (1 in found["flow"][0].values.shape and found["speed"][0].values.size > 1):
        grid = _from_points(source, found, unit)
    else:
        speeds, axis = (_only(source, found, role).values.ravel() for role in _AXES)
        matrices = []
        for role, one in tables:
            values = one.values if one.values.shape == (len(speeds), len(axis)) else one.values.T
            matrices.append((role, one.matrix()._replace(down=speeds, across=axis, values=values)))
        grid = map_from(source, matrices, speeds_down=True, flow_unit=unit)
    if "surge flow" in found and "surge pressure_ratio" in found:
        flows, ratios = (_only(source, found, f"surge {role}") for role in QUANTITIES[:2])
        if flows.values.size != ratios.values.size:
            raise source.error(flows.at, "the surge line's two vectors differ in length")
        source.notes[:] = [note for note in source.notes if not note.endswith(("as the surge line.", "as surge."))]
        corners = np.stack([flows.values.ravel() * source.flow_scale, ratios.values.ravel()])
        grid = with_surge_table(source, flows.at, grid, corners)
    elif unpaired := [one.name for role, own in found.items() if role.startswith("surge") for one in own]:
        source.notes.append(
            f"Left out, as a surge line needs flow and pressure ratio: {one_line(', '.join(unpaired))}."
        )
    scalars = [_only(source, found, role) for role in found if role.startswith("scalar")]
    numbers = {one.name: float(one.values[0, 0]) if one.values.size == 1 else np.nan for one in scalars}
    return with_scalars(source, grid, numbers, found["speed"][0].values.max() if "speed" in found else 1.0)


def _from_points(source: Source, found: dict[str, list[Named]], unit: str) -> GridMap:
    """Arrays of one shape. A shorter vector of speeds has one for each row, or else for each column."""
    taken = {role: _only(source, found, role) for role in ("speed", *QUANTITIES) if role in found}
    flow, speed = taken["flow"].values, taken["speed"].values.ravel()
    if speed.size not in (1, flow.size, *flow.shape):
        raise source.error(taken["speed"].at, f"{taken['speed'].name} does not have a speed for each point or line")
    if speed.size != flow.size:
        speed = np.broadcast_to(speed[:, None] if speed.size == len(flow) else speed, flow.shape).ravel()
    for one in list(taken.values())[2:]:
        if one.values.squeeze().shape != flow.squeeze().shape:
            raise source.error(one.at, f"{one.name} is not of the same size as {taken['flow'].name}")
    ratio, own = taken["pressure_ratio"].values.ravel(), taken.get("efficiency")
    efficiency = efficiency_in(source, own and own.matrix()._replace(values=own.values.ravel()), ratio)
    source.notes.append("Took " + ", ".join(f"{role} from '{one_line(one.name)}'" for role, one in taken.items()) + ".")
    factor = flow_scale(source, taken["flow"].matrix().title, unit)
    return loose_map(
        source, [taken["flow"].at] * speed.size, speed, np.stack([flow.ravel(), ratio, efficiency]), factor
    )
