"""The 90 % interval of the surge point, as a band round the surge line."""

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.machine.spec import Machine
from stagestack.maps.intervals import margin_interval
from stagestack.results.lines import Tables, along_speed, speed_lines
from stagestack.results.result import frame

_EVEN_SHARE = 0.5


def surge_band(machine: Machine, tables: Tables, *, whole: bool = False) -> pl.DataFrame | None:
    """The band along one spool's surge line: `speed`, `evidence`, and `low_` and `high_` `flow` and `pressure_ratio`.

    The interval is one of `pressure_ratio / flow`. The low edge lies on the speed lines, and the high edge on their
    tangents beyond surge. It spans the map's speeds, or the `whole` surge line. None if margins have no interval.
    """
    limits = tables.get("fine_limits") if whole else along_speed(tables, "limits")
    line = tables.get("working_line")
    if limits is None or line is None or "evidence" not in line.columns:
        return None
    speed, flow, ratio = (limits[name].to_numpy() for name in ("speed", "surge_flow", "surge_pressure_ratio"))
    interval = margin_interval(machine, speed)
    if np.isnan(interval.low).all():
        return None
    flow = np.where((limits["limit_status"] == "never-stable").to_numpy(), np.nan, flow)
    columns = {"speed": speed, "evidence": interval.evidence}
    for name, end in (("low", interval.low), ("high", interval.high)):
        step = np.log1p(end / 100)
        share = _flow_share(tables, speed, step)
        columns[f"{name}_flow"] = flow * np.exp(-share * step)
        columns[f"{name}_pressure_ratio"] = ratio * np.exp((1 - share) * step)
    return frame(columns)


def _flow_share(tables: Tables, speed: Array, step: Array) -> Array:
    """How much of a step in the log of `pressure_ratio / flow` from surge is one of flow: 1 on a level speed line."""
    shares = {}
    for own, points in speed_lines(tables["points"]).items() if "points" in tables else ():
        flow, ratio = np.log(points.select("flow", "pressure_ratio").drop_nulls().to_numpy()).T
        if len(flow) > 1 and (np.diff(along := flow - flow[0] - ratio + ratio[0]) > 0).all():
            reach = min(max(-float(np.interp(own, speed, step)), along[1]), along[-1])
            shares[own] = float(np.clip((np.interp(reach, along, flow) - flow[0]) / reach, 0, 1))
    return np.interp(speed, list(shares), list(shares.values())) if shares else np.full(len(speed), _EVEN_SHARE)
