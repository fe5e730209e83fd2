"""A surge line that comes apart from its map's speed lines: in a file of its own, or as one more curve."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import InputError, warn
from stagestack.exchange.formats.curves import detect, is_surge, parse_curves
from stagestack.exchange.formats.source import Source, with_surge_table
from stagestack.exchange.grid_map import GridMap
from stagestack.files.points.state import flow_factor, head_factor
from stagestack.files.table_layout import find_table
from stagestack.files.user_tables import converted, read_raw_table


def with_surge_line(owner: Source, at: int, grid: GridMap, points: Array) -> GridMap:
    """The map with a surge line through some flows and pressure ratios, in any order, from the file `owner`."""
    grid = with_surge_table(owner, at, grid, points[:, np.argsort(points.prod(axis=0))])
    flows = np.concatenate([line.flow for line in grid.planes[0].lines])
    if points[0].min() > flows.max() or points[0].max() < 0.5 * flows.min():
        warn(f"{owner.path}: the surge line's flows are far from the map's; check that each has the right unit")
    return grid


def from_head(source: Source, grid: GridMap, flow: Array, head: Array, unit: str, polytropic: bool) -> Array:
    """The pressure ratios of a surge line in head. A polytropic one takes the efficiency at the speed lines' ends."""
    gas, path = source.options.gas, np.ones(len(flow))
    if polytropic:
        ends, ratio, efficiency = np.array(sorted(line.values[:, 0].tolist() for line in grid.planes[0].lines)).T
        with np.errstate(all="ignore"):
            path = np.interp(
                flow, ends, gas.exponent * np.log(ratio) / np.log1p((ratio**gas.exponent - 1) / efficiency)
            )
    return gas.pressure_ratio(head * head_factor(unit), source.reference.temperature, path)


def with_surge_file(source: Source, grid: GridMap, path: str | Path, columns: Mapping[str, str]) -> GridMap:
    """The map in `source` with the surge line in a file. Where that gives no unit, it has its map's."""
    if len(grid.planes) > 1:
        raise InputError(f"{source.path}: has several vane angles, which cannot share the surge line in {path}")
    own, options = Source.beside_map(path), source.options
    scale, head_unit, polytropic = source.flow_scale, None, options.polytropic
    if detect(own) is not None:
        curves = parse_curves(own)
        chosen = curves if len(curves) == 1 else list(filter(is_surge, curves))
        if len(chosen) != 1:
            raise own.error(1, f"there are {len(curves)} curves; name exactly one of them 'surge'")
        at, (flow, height) = chosen[0].at, chosen[0].points
        highest = max(line.pressure_ratio.max() for line in grid.planes[0].lines)
        head_unit = options.head_unit if height.size and height.min() > highest else None
    else:
        flows, heights = (
            ("surge_flow", "flow", "volume_flow"),
            ("surge_pressure_ratio", "pressure_ratio", "polytropic_head", "isentropic_head", "head"),
        )
        named = {name: [heading] for name, heading in columns.items() if name in (*flows, *heights)}
        found = find_table(path, (), (*flows, *heights), named=named).matches
        names = [next((name for name in group if name in found), group[1]) for group in (flows, heights)]
        table = read_raw_table(path, names, named={name: named[name] for name in names if name in named})
        at, (flow_column, column) = table.lines[0], (table.columns[name] for name in names)
        flow, height = flow_column.values, column.values
        if flow_column.unit:
            try:
                scale = float(flow_factor(flow_column.unit, source.reference, options.gas))
            except InputError as error:
                raise table.error(names[0], 0, str(error)) from None
        if not names[1].endswith("head"):
            height = converted(table, names[1], "ratio")
        elif not (head_unit := column.unit or options.head_unit):
            raise table.error(names[1], 0, "head needs its unit, in the heading or by --head-unit")
        polytropic = names[1] == "polytropic_head" or (polytropic and names[1] == "head")
    if head_unit:
        height = from_head(source, grid, flow * scale, height, head_unit, polytropic)
    source.notes.append(f"The surge line was read from {path}" + f", as head in {head_unit}" * bool(head_unit) + ".")
    return with_surge_line(own, at, grid, np.stack([flow * scale, height]))
