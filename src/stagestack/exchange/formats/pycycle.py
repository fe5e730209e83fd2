"""pyCycle's `MapData`, kept as JSON, or as a Python module that wraps the same JSON."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from stagestack.errors import InputError
from stagestack.exchange.formats.npss import two_planes
from stagestack.exchange.formats.pycycle_module import AXES, OUTPUTS
from stagestack.exchange.formats.source import (
    LARGEST,
    Format,
    RawLine,
    Source,
    Written,
    build_map,
    digits,
    flow_factor,
    remarks,
)
from stagestack.exchange.grid import MapPoint
from stagestack.exchange.grid_map import GridMap
from stagestack.exchange.grid_shaping import as_rectangle, design_point
from stagestack.exchange.line_ends import carried_by_efficiency

_MARK, _VERSION = "stagestack-pycycle-map", 1
_MODULE = '''"""A compressor map for pyCycle, written by stagestack. Use it as Compressor(map_data=MAP)."""

import json

import numpy as np
from pycycle.maps.map_data import MapData

MAP = MapData()
vars(MAP).update(json.loads(r\'\'\'{data}\'\'\'))
for entry in MAP.param_data + MAP.output_data:
    entry["values"] = np.array(entry["values"])
    setattr(MAP, entry["name"], entry["values"])
'''


def recognises(source: Source) -> bool:
    """JSON has no order of keys, and a plain dump of `MapData` has no mark."""
    return f'"{_MARK}"' in source.text or (source.text.lstrip()[:1] == "{" and '"output_data"' in source.text)


def _content(source: Source) -> Any:
    """The JSON in either form of file. A module is searched as text, never imported."""
    start = max(source.text.find("{"), 0)
    try:
        return json.JSONDecoder().raw_decode(source.text, start)[0]
    except json.JSONDecodeError as error:
        raise source.error(error.lineno, f"the JSON is damaged or cut short: {error.msg}") from None
    except (RecursionError, ValueError):
        raise source.error(1, "the JSON is nested too deeply or holds an endless number") from None


def read(source: Source) -> GridMap:
    if not isinstance(content := _content(source), dict):
        raise source.error(1, "the JSON does not hold a map")

    def line_of(key: str) -> int:
        return source.text.count("\n", 0, max(source.text.rfind(f'"{key}"'), 0)) + 1

    def numbers(key: str, *route: Any, shape: tuple[int, ...] | None = ()) -> Any:
        try:
            found = content
            for step in route:
                found = next(one for one in found if one["name"] == step) if isinstance(found, list) else found[step]
            values = np.array(found, dtype=float)
        except (KeyError, TypeError, ValueError, StopIteration, OverflowError):
            raise source.error(line_of(key), f"{key} is missing or is not a full block of numbers") from None
        fits = values.ndim == 1 and values.size if shape is None else values.shape == shape
        if not fits or not (np.abs(values) < LARGEST).all():
            raise source.error(line_of(key), f"{key} has the wrong shape, or holds a number that is not finite")
        return values if values.ndim else float(values)

    if "version" in content and (version := numbers("version", "version")) > _VERSION:
        raise source.error(line_of("version"), f"format version {version:g} is newer than this program's, {_VERSION}")
    angles, speeds, axis = (numbers(name, "param_data", name, "values", shape=None) for name in AXES)
    shape = (len(angles), len(speeds), len(axis))
    blocks = [numbers(name, "output_data", name, "values", shape=shape) for name in OUTPUTS]
    at = line_of("output_data")
    raws = [
        RawLine(at, float(angles[plane]), float(speeds[row]), axis, *(block[plane, row] for block in blocks))
        for plane, row in np.ndindex(shape[:2])
    ]
    unit = next(one for one in content["output_data"] if one["name"] == "WcMap").get("units")
    defaults = ("NcMap", "RlineMap", *["alphaMap"] * ("alphaMap" in str(content.get("defaults"))))
    return build_map(
        source,
        raws,
        source.flow_factor("lbm/s", unit and str(unit)),
        name=str(content.get("name", "")).encode(errors="replace").decode(),
        design=MapPoint(*(numbers("defaults", "defaults", name) for name in defaults)),
        stall_line=numbers("RlineStall", "RlineStall"),
    )


def attributes(grid: GridMap, unit: str = "lbm/s") -> dict[str, Any]:
    """What `MapData` must hold for a map on a rectangle, as plain JSON values."""
    if len(grid.planes[0].lines) < 2:
        raise InputError(f"{grid.name}: has one speed line; pyCycle needs at least two")
    factor = flow_factor(unit)
    spelled = next((one for one in ("kg/s", "lbm/s") if np.isclose(flow_factor(one), factor, rtol=1e-12)), None)
    if spelled is None:
        raise InputError(f"a pyCycle map is written in kg/s or lbm/s, not in {unit}")
    rounded = np.vectorize(lambda value: float(digits(value)))
    planes, design = two_planes(grid), design_point(grid)
    axes = ([plane.angle for plane in planes], planes[0].speeds / 100, planes[0].lines[0].line)
    defaults = dict(zip(AXES, rounded([design.angle, design.speed / 100, design.line]).tolist(), strict=True))
    values = np.array([[line.values for line in plane.lines] for plane in planes]) / [[factor], [1], [1]]
    blocks = dict(zip(OUTPUTS, rounded(np.moveaxis(values, 2, 0)), strict=True))
    return {
        "format": _MARK,
        "version": _VERSION,
        "reference": " ".join(remarks(grid)),
        "name": grid.name,
        "RlineStall": float(digits(grid.stall_line or 0.0)),
        "defaults": defaults,
        "units": {"NcMap": "rpm", "WcMap": spelled},
        "Npts": len(axes[1]),
        # pyCycle labels its speed axis rpm although it holds fractions of design speed.
        "param_data": [
            {"name": name, "default": defaults[name], "units": label, "values": rounded(axis).tolist()}
            for name, label, axis in zip(AXES, (None, "rpm", None), axes, strict=True)
        ],
        "output_data": [
            {
                "name": name,
                "default": float(digits(blocks[name].mean())),
                "units": spelled if name == "WcMap" else None,
                "values": blocks[name].tolist(),
            }
            for name in ("WcMap", "effMap", "PRmap")
        ],
    }


def map_data(grid: GridMap) -> Any:
    """A pyCycle `MapData`."""
    from pycycle.maps.map_data import MapData

    data = MapData()
    vars(data).update(attributes(as_rectangle(carried_by_efficiency(grid))))
    for entry in data.param_data + data.output_data:
        entry["values"] = np.array(entry["values"])
        setattr(data, entry["name"], entry["values"])
    return data


def write(grid: GridMap, path: Path, unit: str, lines: int | None) -> Written:
    grid = as_rectangle(carried_by_efficiency(grid), lines)
    if any((np.diff(grid.surge_line(plane)[0]) <= 0).any() for plane in grid.planes):
        grid = grid.noting("Surge flow does not rise with speed everywhere, so pyCycle may fail to find its SMW.")
    text = json.dumps(attributes(grid, unit), indent=1)
    # One row of numbers to a line; and no apostrophe, so that no name can close the module's string.
    text = re.sub(r"\[\n[-+0-9.e,\s]+\]", lambda row: "".join(row[0].split()).replace(",", ", "), text)
    text = text.replace("'", r"\u0027")
    return Written({path: _MODULE.format(data=text) if path.suffix.lower() == ".py" else text + "\n"}, grid)


FORMAT = Format("pycycle", "a pyCycle map", "lbm/s", recognises, read, write)
