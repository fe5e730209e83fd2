"""The surge control line, on which the flow is a set share more than at surge at the same speed."""

import numpy as np
import polars as pl

from stagestack.arrays import Array, Like
from stagestack.results.result import frame


def control_flow(surge_flow: Like, margin: float) -> Like:
    """`W = Ws (1 + margin / 100)`."""
    return surge_flow * (1 + margin / 100)


def control_line(limits: pl.DataFrame, margin: float, **read: Array) -> pl.DataFrame:
    """The line's points, which are empty where it cannot be reached, beside the limits that say why.

    `read` is what each speed line gives at its `control_flow`. Its `pressure_ratio` is NaN beyond the line's end.
    """
    surge, choke = (limits[name].to_numpy() for name in ("surge_flow", "choke_flow"))
    reason = np.select(
        [(limits["limit_status"] == "never-stable").to_numpy(), np.isnan(surge), np.isnan(read["pressure_ratio"])],
        ["never-stable", "no-surge-point", "beyond-choke"],
        "ok",
    )
    point = {"flow": control_flow(surge, margin), **read}
    return frame(
        {
            "speed": limits["speed"],
            **{name: np.where(reason == "ok", values, np.nan) for name, values in point.items()},
            "status": np.where(reason == "ok", "ok", "unreachable"),
            "limit_status": reason,
            "surge_flow": surge,
            "choke_flow": choke,
        }
    )
