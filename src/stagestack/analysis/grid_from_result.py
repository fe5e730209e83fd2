"""A tabulated map from the speed lines of a result."""

from dataclasses import replace

import numpy as np
import polars as pl

from stagestack.analysis.grid_lookup import Surface, on_ray
from stagestack.analysis.grid_map import R_CHOKE, R_SURGE, GridMap, MapPoint, Plane, SpeedLine
from stagestack.analysis.grid_shaping import at_angle
from stagestack.analysis.result import Result
from stagestack.errors import InputError, suggest

_VALUES = ("flow", "pressure_ratio", "efficiency")


def spool_table(result: Result, name: str, spool: str | None) -> pl.DataFrame:
    """One spool's rows of a table. A machine with several must be told which."""
    table = result[name]
    spools = table["spool"].unique(maintain_order=True).to_list() if "spool" in table.columns else []
    if spool is None and spools:
        raise InputError(f"'{result.machine.name}' has the spools {', '.join(spools)}; choose one with --spool")
    if spool is not None and spool not in spools:
        raise InputError(f"'{result.machine.name}' has no spool '{spool}'; {suggest(spool, spools)}")
    return table if spool is None else table.filter(pl.col("spool") == spool)


def map_from_result(result: Result, *, spool: str | None = None) -> GridMap:
    """The speed lines of a map or sweep on R-lines from 1 (surge) to 3 (choke). A sweep gives the angle axis."""
    if result.kind not in ("map", "sweep"):
        raise InputError(f"a '{result.kind}' result holds no speed lines; make a map with `stagestack map`")
    points, limits = (spool_table(result, name, spool) for name in ("points", "limits"))
    machine = result.machine
    notes = [f"The surge line is by {machine.surge_criterion}."]
    if "value" not in points.columns:
        points, limits = (table.with_columns(value=pl.lit(0.0)) for table in (points, limits))
    else:
        notes.append(f"The angle axis holds the values of '{result.options.get('name')}'.")
    surge = {(row[0], row[1]): row[2] for row in limits.select("value", "speed", "surge_flow").iter_rows()}
    planes: dict[float, list[SpeedLine]] = {}
    for (angle, speed), rows in sorted(points.partition_by("value", "speed", as_dict=True).items()):
        values = rows.select(_VALUES).to_numpy().T
        values = values[:, np.isfinite(values).all(axis=0)]
        which = f"The {speed:g} % line" + (f" at {angle:g}" if result.kind == "sweep" else "")
        if values.shape[1] < 2:
            notes.append(f"{which} has no points and was left out.")
            continue
        if not np.isclose(values[0, 0], surge.get((angle, speed)) or np.nan, rtol=1e-6):
            notes.append(f"{which} has no useful surge point; its highest pressure ratio stands for one.")
        line = np.linspace(R_SURGE, R_CHOKE, values.shape[1]).round(12)
        planes.setdefault(angle, []).append(SpeedLine(speed, line, *values))
    if not planes:
        raise InputError(f"'{machine.name}' has no solved speed line in this result")
    name = machine.name if spool is None else f"{machine.name}, {spool}"
    grid = GridMap(name, tuple(Plane(angle, tuple(lines)) for angle, lines in planes.items()), "r", R_SURGE)
    return replace(grid, design=_working_point(grid, result, spool)).noting(*notes)


def _working_point(grid: GridMap, result: Result, spool: str | None) -> MapPoint | None:
    """Where the working line crosses the speed line nearest to 100 %, at the vane angle nearest to 0."""
    if "working_line" not in result:
        return None
    angle = min(grid.angles, key=abs)
    working = spool_table(result, "working_line", spool).drop_nulls(["flow", "pressure_ratio"])
    if "value" in working.columns:
        working = working.filter(pl.col("value") == angle)
    if working.is_empty():
        return None
    point = min(working.iter_rows(named=True), key=lambda row: abs(row["speed"] - 100))
    surface = Surface(grid, at_angle(grid, angle).planes[0])
    if surface.speed_limit(point["speed"]):
        return None
    line, limit = on_ray(surface.section(point["speed"]), point["flow"], point["pressure_ratio"])
    return None if limit else MapPoint(point["speed"], line, angle)
