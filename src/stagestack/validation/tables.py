"""The validation tables: how far each route lies from the measured machines."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import polars as pl

from stagestack.maps.expected_error import LONG
from stagestack.results.result import frame
from stagestack.solver.criteria import CRITERIA
from stagestack.stages.blades import constants as axial
from stagestack.stages.centrifugal import constants as radial
from stagestack.validation.case import TOLD_MORE, Case
from stagestack.validation.impellers import IMPELLER_QUANTITIES, impeller_scores
from stagestack.validation.model_error import model_error
from stagestack.validation.rows import ROW_QUANTITIES, cascade_table
from stagestack.validation.scores import Score, score

TABLES = (
    *("cases", "overall", "left_out_cases", "families", "left_out", "cascades", "rows", "impellers", "vanes"),
    *("reported", "criteria", "tip_gap", "model_error", "errors"),
)
"""Those of `score_cases`."""
HEADLINE = ("flow", "pressure_ratio", "efficiency", "surge_flow", "surge_margin", "surge_point")
REPORTED = ("surge_margin", "greatest_flow", "greatest_pressure_ratio", "greatest_efficiency", "design_flow")
GAP_FAMILY = "nasa-stage-8e"
GAP_QUANTITIES = ("line_efficiency", "surge_pressure_ratio", "surge_flow")
LEFT_OUT: dict[str, Mapping[str, object]] = {
    "blades": axial.LEFT_OUT,
    "design-point": axial.LEFT_OUT,
    "data-sheet": axial.LEFT_OUT,
    "centrifugal": radial.LEFT_OUT,
}
"""By route and family, the constants that were fitted without that family."""


def error_rows(case: Case, scores: Mapping[str, Score]) -> pl.DataFrame:
    """One row for each figure of a case. The first variant scored is the fitted model, and the last the left-out."""
    parts = []
    for name, each in scores.items():
        quantity, _, criterion = name.partition(":")
        columns = {
            "model": case.model,
            "case": case.name,
            "quantity": quantity,
            "criterion": criterion or None,
            "speed": each.speed.astype(float),
            "measured": each.measured.astype(float),
            "predicted": each.predicted[0],
            "error": each.error[0],
            "left_out_predicted": each.predicted[-1],
            "left_out_error": each.error[-1],
            "vane_angle": each.vane_angle + np.zeros(len(each.speed)),
            "family": case.family,
            "length": case.length,
        }
        parts.append(frame(columns).cast({"criterion": pl.String}))
    return pl.concat(parts)


def _errors_of(quantity: str) -> pl.Expr:
    return pl.col("error").filter(pl.col("quantity") == quantity)


def _mean(quantity: str) -> pl.Expr:
    """The mean absolute error, which is missing if any of its figures was not predicted."""
    found = _errors_of(quantity)
    return pl.when(found.null_count() == 0).then(found.abs().mean()).alias(f"{quantity}_error")


def summarise(errors: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The tables that follow from `error_rows`."""
    fitted = errors.filter(pl.col("criterion").is_null()).drop("criterion")
    left_out = fitted.with_columns(error="left_out_error", predicted="left_out_predicted")
    plain, scored = pl.col("vane_angle").is_null(), pl.col("quantity").is_in(HEADLINE)
    points, lines = _errors_of("flow").len().alias("points"), _errors_of("surge_flow").len().alias("lines")
    unsolved = pl.col("error").null_count().alias("unsolved")
    bias = _errors_of("surge_point").mean().alias("surge_point_error_mean")
    headline = [points, lines, *map(_mean, HEADLINE), bias, unsolved]
    surge = _errors_of("surge_flow")

    def by(table: pl.DataFrame, *keys: str) -> pl.DataFrame:
        return table.filter(scored).group_by(*keys, maintain_order=True).agg(headline)

    def by_class(table: pl.DataFrame) -> pl.DataFrame:
        """A long machine's surge points count even with its vanes moved, since so few are known."""
        long = pl.col("length") == "long"
        counted = table.filter(
            plain | (long & (pl.col("quantity") == "surge_point")), ~pl.col("case").is_in(list(TOLD_MORE))
        )
        named = counted.with_columns(model=pl.when(long).then(LONG + pl.col("model")).otherwise("model"))
        return by(named.sort(long, maintain_order=True), "model")

    def apart(quantities: Sequence[str], *keys: str) -> pl.DataFrame:
        groups = left_out.filter(pl.col("quantity").is_in(quantities)).group_by(*keys, maintain_order=True)
        return groups.agg(readings=pl.len(), mean=pl.col("error").mean(), mean_absolute=pl.col("error").abs().mean())

    return {
        "overall": by_class(fitted),
        "left_out": by_class(left_out),
        "cases": by(fitted, "model", "case"),
        "left_out_cases": by(left_out, "model", "case"),
        "families": by(left_out.filter(plain), "model", "family"),
        "rows": apart(ROW_QUANTITIES, "quantity"),
        "impellers": apart(IMPELLER_QUANTITIES, "case", "quantity"),
        "vanes": left_out.filter(~plain)
        .group_by("model", "case", "vane_angle", maintain_order=True)
        .agg(points, *map(_mean, ("flow", "pressure_ratio", "efficiency", "surge_point", "surge_line")), bias),
        "reported": fitted.filter(pl.col("quantity").is_in(REPORTED)).drop("vane_angle", "family", "length"),
        "criteria": errors.drop_nulls("criterion")
        .filter(plain)
        .group_by("model", "criterion", maintain_order=True)
        .agg(
            lines,
            _mean("surge_flow"),
            surge.mean().alias("surge_flow_error_mean"),
            surge.abs().max().alias("surge_flow_error_worst"),
            _mean("surge_margin"),
            _mean("surge_point"),
            unsolved,
        ),
        "tip_gap": tip_gap_changes(fitted),
        "errors": errors,
    }


def tip_gap_changes(errors: pl.DataFrame) -> pl.DataFrame:
    """How Stage 8E changes from its tightest tip gap to its widest, on the speed lines measured with both."""
    rows = errors.filter(
        pl.col("case").str.starts_with(GAP_FAMILY),
        pl.col("model") == "blades",
        pl.col("quantity").is_in(GAP_QUANTITIES),
    ).with_columns((pl.col("speed") / 10).round() * 10)
    tight, wide = (rows.filter(pl.col("case") == end) for end in (pl.col("case").min(), pl.col("case").max()))
    both = tight.join(wide, on=["quantity", "speed"], maintain_order="left").filter(
        pl.col("case") != pl.col("case_right")
    )
    sides = ("measured", "predicted", "left_out_predicted")
    changes = {f"{side}_change": pl.col(f"{side}_right") - pl.col(side) for side in sides}
    return (
        both.select("quantity", "speed", **changes)
        .with_columns(
            share=pl.col("predicted_change") / pl.col("measured_change"),
            left_out_share=pl.col("left_out_predicted_change") / pl.col("measured_change"),
        )
        .drop("left_out_predicted_change")
    )


def score_cases(
    cases: Iterable[Case],
    *,
    criteria: Sequence[str] = tuple(CRITERIA),
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, pl.DataFrame]:
    """Score some cases, by the fitted constants and by those fitted without each one's family."""
    cases, parts = list(cases), []
    for done, case in enumerate(cases, start=1):
        without = LEFT_OUT.get(case.model, {}).get(case.family)
        constants = [None, without] if without else [None]
        scores = score(case, [case.sized(each) for each in constants], criteria)
        if case.impeller is not None:
            scores |= impeller_scores(case.impeller, constants, scores)
        parts.append(error_rows(case, scores))
        if progress:
            progress(done, len(cases))
    tables = summarise(pl.concat(parts))
    return tables | {"cascades": cascade_table(), "model_error": model_error(cases, tables)}
