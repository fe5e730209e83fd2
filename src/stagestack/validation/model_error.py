"""The error to expect of each class of machine: the table that is stored as `data/validation/model-error.csv`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from scipy import special

from stagestack.maps.evidence import tip_mach
from stagestack.maps.expected_error import LONG
from stagestack.validation.case import Case

COVERAGE = 0.9
UNKNOWN_GEOMETRY = (pl.col("case") == "pw-igv-stage") | (
    (pl.col("case") == "nasa-stage-66-igv") & (pl.col("vane_angle") > 0)
)
"""Not known: the first's blades, and how far the second's stator was reset. The `vanes` table has their errors."""
RADIAL = "centrifugal"
_MEANS = ("flow", "pressure_ratio", "efficiency", "surge_flow", "surge_point")


def _interval(lines: pl.DataFrame) -> tuple[float, float]:
    """Where the true surge point of a new machine should lie, in percent above the predicted.

    The lines of one machine err together. So each machine counts once, and their spread is widened to that of one more.
    So few centrifugal stages are known that their spread is itself in doubt, which Student's t allows for. And a mean
    error on the safe side earns them no credit, since it is that of the vaned stages, and the vaneless do not share it.
    """
    weight = lines.select(1 / pl.len().over("machine")).to_series().to_numpy()
    above, machines = -np.log1p(lines["left_out_error"].to_numpy() / 100), round(weight.sum())
    if machines < 2:
        return math.nan, math.nan
    centre = np.average(above, weights=weight)
    spread = math.sqrt(np.average((above - centre) ** 2, weights=weight) * (machines + 1) / (machines - 1))
    if lines["model"][0] == RADIAL:
        centre, half = min(centre, 0.0), special.stdtrit(machines - 1, (1 + COVERAGE) / 2) * spread
    else:
        half = special.ndtri((1 + COVERAGE) / 2) * spread
    return 100 * math.expm1(centre - half), 100 * math.expm1(centre + half)


def surge_lines(errors: pl.DataFrame, name: str) -> pl.DataFrame:
    """The scored surge points on which a class's interval rests. The builds of Stage 8 are one `machine`.

    A centrifugal stage of which only the surge flow is known counts by that. Its lines are nearly level there.
    """
    own = errors.filter(pl.col("criterion").is_null(), ~UNKNOWN_GEOMETRY)
    own = own.filter(model=name.removeprefix(LONG), length="long" if name.startswith(LONG) else "short")
    point, error = pl.col("quantity") == "surge_point", pl.col("left_out_error")
    by_flow = (pl.col("model") == RADIAL) & (pl.col("quantity") == "surge_flow") & ~point.any().over("case")
    return own.filter(point | by_flow).select(
        *("model", "case", "family", "speed", "vane_angle"),
        left_out_error=pl.when(point).then(error).otherwise(100 / (1 + error / 100) - 100),
        machine=pl.col("case").str.replace(r"^(nasa-stage-(8|66))[-e].*", "$1"),
    )


def held_by_the_rest(lines: pl.DataFrame) -> float:
    """The share of lines whose stall point lies in the interval that the other families' errors give."""
    held = 0
    for family in lines["family"].unique():
        low, high = _interval(lines.filter(pl.col("family") != family))
        above = 100 / (1 + lines.filter(family=family)["left_out_error"] / 100) - 100
        held += int(above.is_between(low, high).sum())
    return held / lines.height


def model_error(cases: Sequence[Case], tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """One row for each class: its left-out errors, the 90 % interval, and the machines that they cover.

    So few long machines are known that their interval is never let be narrower, at either end, than the short ones'.
    """
    rows: list[dict[str, Any]] = []
    for means in tables["left_out"].iter_rows(named=True):
        model, lines = means["model"], surge_lines(tables["errors"], means["model"])
        machines = [
            case.machine for case in cases if case.model == model.removeprefix(LONG) and case.name in lines["case"]
        ]
        if not machines:
            continue
        low, high = _interval(lines)
        if short := next((row for row in rows if LONG + row["model"] == model), None):
            low, high = np.fmin(low, short["surge_low"]), np.fmax(high, short["surge_high"])
        speeds, machs = lines["speed"].to_numpy(), [tip_mach(machine) for machine in machines]
        figures = {f"{name}_error": means[f"{name}_error"] for name in _MEANS} | {
            "surge_low": low,
            "surge_high": high,
            "lines": lines.height,
            "most_stages": max(len(machine.stage) for machine in machines),
            "least_mach": min(machs),
            "most_mach": max(machs),
            "least_speed": speeds.min().round(),
            "most_speed": speeds.max().round(),
            "most_bleed": max(sum(bleed.design_fraction for bleed in machine.bleed) for machine in machines),
            "most_reset": lines["vane_angle"].fill_null(0).to_numpy().max().round(),
        }
        rows.append({"model": model} | figures)
    return pl.DataFrame(rows).with_columns(pl.col(pl.Float64).round(3)).fill_nan(None)
