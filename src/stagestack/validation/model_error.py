"""The error to expect of each class of machine: the table that is stored as `data/validation/model-error.csv`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from scipy import optimize, special

from stagestack import chosen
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


def _wander(lines: pl.DataFrame) -> float:
    """The likeliest deviation of the part of the error that changes with speed, in percent.

    It rests on the differences between each machine's lines, from which the common part has gone.
    """
    parts = []
    for own in lines.filter(pl.len().over("case") > 1).partition_by("case"):
        speed, steps = own["speed"].to_numpy(), np.diff(np.eye(own.height), axis=0)
        near = np.exp(-np.abs(speed[:, None] - speed) / chosen.WANDER_REACH)
        noise = chosen.TEST_ERROR["surge-point"] ** 2 * steps @ steps.T
        parts.append((steps @ np.log1p(own["left_out_error"].to_numpy() / 100), steps @ near @ steps.T, noise))

    def badness(size: float) -> float:
        spreads = ((change, size**2 * near + noise) for change, near, noise in parts)
        return sum(np.linalg.slogdet(each)[1] + change @ np.linalg.solve(each, change) for change, each in spreads)

    return 100 * optimize.minimize_scalar(badness, bounds=(0, 0.5), options={"xatol": 1e-7}).x if parts else math.nan


def _vane_error(errors: pl.DataFrame) -> float:
    """The root mean square of the error that a degree of reset adds at one speed, with each machine counted once.

    It rests on the lone stages whose guide vanes were moved. Their geometry is partly unknown, which adds to it.
    """
    own = errors.filter(pl.col("criterion").is_null(), quantity="surge_point", length="short").drop_nulls("vane_angle")
    error, angle = 100 * (pl.col("left_out_error") / 100).log1p(), pl.col("vane_angle")
    slopes = own.with_columns(slope=(error - error.sort_by(angle.abs()).first().over("model", "case", "speed")) / angle)
    squares = slopes.filter(angle != 0).group_by("case").agg((pl.col("slope") ** 2).mean())["slope"].to_numpy()
    return math.sqrt(squares.mean()) if squares.size else math.nan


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
    Nor is their wander let be less.
    """
    rows: list[dict[str, Any]] = []
    for means in tables["left_out"].iter_rows(named=True):
        model, lines = means["model"], surge_lines(tables["errors"], means["model"])
        machines = [
            case.machine for case in cases if case.model == model.removeprefix(LONG) and case.name in lines["case"]
        ]
        if not machines:
            continue
        (low, high), wander = _interval(lines), _wander(lines)
        if short := next((row for row in rows if LONG + row["model"] == model), None):
            low, high = np.fmin(low, short["surge_low"]), np.fmax(high, short["surge_high"])
            wander = np.fmax(wander, short["surge_wander"])
        speeds, machs = lines["speed"].to_numpy(), [tip_mach(machine) for machine in machines]
        figures = {f"{name}_error": means[f"{name}_error"] for name in _MEANS} | {
            "surge_low": low,
            "surge_high": high,
            "surge_wander": wander,
            "surge_vane": _vane_error(tables["errors"]),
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
