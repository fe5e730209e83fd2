"""Maps that are not at their compressor's size: with scalars in their files, or given over their design values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from stagestack import units
from stagestack.errors import InputError, warn
from stagestack.exchange.formats.source import Source
from stagestack.exchange.grid import Plane, SpeedLine, all_lines
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.grid_shaping import Scalars, apply_scalars
from stagestack.files.points.speeds import HIGHEST_PERCENT

_SYMBOLS = {"n": "speed", "w": "flow", "pr": "pressure_ratio", "eff": "efficiency"}
_IMPOSSIBLE_SHARE = 0.2
"""Real maps have some impossible points at the ends of their lines. One with a greater share is not as it seems."""
_RELATIVE_EFFICIENCY = 0.97


def scalar_of(name: str) -> str | None:
    """Which of `Scalars` a name such as T-MATS's `s_Wc` or NPSS's `s_WcDes` is."""
    found = re.fullmatch(r"(?i)s_(n|w|pr|eff)c?(?:_?des)?", name.rpartition(".")[2])
    return _SYMBOLS[found[1].lower()] if found else None


def with_scalars(source: Source, grid: GridMap, values: Mapping[str, float], highest: float) -> GridMap:
    """The map with any scalars among its file's `values` applied. `highest` is its greatest speed, as written."""
    found = {name: value for name, value in values.items() if scalar_of(name) and value != 1}
    if unknown := [name for name, value in found.items() if np.isnan(value)]:
        warn(
            f"{source.path}: {', '.join(unknown)} could not be read as plain numbers, so no scalar was applied and "
            "this is the unscaled map; write them out, or use `stagestack scale`"
        )
    if unknown or not found:
        return grid
    scalars = Scalars(**{str(scalar_of(name)): value for name, value in found.items()})
    if scalars.speed != 1 and (grid.design_rpm or scalars.speed * highest > HIGHEST_PERCENT):  # which makes it rpm
        rpm = scalars.speed * highest * 100 / max(plane.speeds[-1] for plane in grid.planes)
        grid = replace(grid, design_rpm=source.options.design_rpm or float(f"{rpm:.11g}"))
        scalars = scalars._replace(speed=1.0)
    listed = ", ".join(f"{name.rpartition('.')[2]} = {value:g}" for name, value in found.items())
    source.notes.append(f"The file's scalars were applied: {listed}. For the unscaled map, take them out of the file.")
    try:
        return replace(apply_scalars(grid, scalars), scaled=True)
    except InputError as error:
        raise source.error(source.last_line, f"its scalars ({listed}) cannot be applied: {error}") from None


def _values(grid: GridMap) -> np.ndarray:
    return np.hstack([line.values for line in all_lines(grid)])


def warn_if_relative(source: Source, grid: GridMap) -> None:
    """A compressor that loses pressure cannot have an ordinary efficiency, and none loses it on most of its map."""
    flow, ratio, efficiency = _values(grid)
    torque = any(line.torque is not None for line in all_lines(grid))
    impossible = (ratio < 0.98) & (((efficiency > 0.3) & (efficiency < 1.1)) | (np.isnan(efficiency) & (not torque)))
    at_design = np.isclose(flow / source.flow_scale, ratio) & np.isin(ratio, (1, 100)) & (efficiency > 0.3)
    if impossible.mean() > _IMPOSSIBLE_SHARE or at_design.any():
        warn(
            f"{source.path}: its pressure ratios run from {ratio.min():.3g} to {ratio.max():.3g}, so it looks given "
            "over its design values, to pass through (1, 1, 1); if it is, give --design-values FLOW,PR,EFFICIENCY"
        )


def times_design_values(source: Source, grid: GridMap, given: Sequence[float | str]) -> GridMap:
    """A map given as fractions or percentages of its design flow, pressure ratio and efficiency, times those."""
    try:
        if isinstance(given, str) or len(given) not in (2, 3):
            raise InputError("give the flow, the pressure ratio and, if the map's is relative too, the efficiency")
        design = [units.parse(*pair) for pair in zip([*given, 1.0], ("mass_flow", "ratio", "ratio"), strict=False)]
        if not (0 < design[0] < 1e9 and 1 < design[1] < 1e4 and 0 < design[2] <= 1):
            raise InputError("the flow must be above 0, the pressure ratio above 1, and the efficiency a fraction")
    except InputError as error:
        raise InputError(f"--design-values: {error}") from None
    values = _values(grid)
    factors = np.array(design)[:, None] / [[source.flow_scale], [1], [1]]
    for row, own in enumerate((values[0] / source.flow_scale, values[1])):
        unit = 100 if np.median(own) > 10 else 1
        if not own.min() <= unit <= 1.5 * own.max():
            name = ("flows", "pressure ratios")[row]
            raise InputError(f"{source.path}: its {name} are not near 1 or 100, so --design-values does not suit it")
        factors[row] /= unit
    relative = bool((values[2] >= _RELATIVE_EFFICIENCY).any())
    if relative != (len(given) == 3) and not np.isnan(values[2]).all():
        advice = "is relative too; add the design value to" if relative else "is not relative; leave it out of"
        raise InputError(f"{source.path}: its efficiency {advice} --design-values")
    planes = (
        Plane(
            plane.angle,
            tuple(SpeedLine(line.speed, line.line, *line.values * factors) for line in plane.lines),
            None if plane.surge_table is None else plane.surge_table * factors[:2],
        )
        for plane in grid.planes
    )
    source.notes.append(f"The map was multiplied by its design values: {design[0]:g} kg/s, and ratio {design[1]:g}.")
    return replace(grid, planes=tuple(planes))
