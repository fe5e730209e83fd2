"""The validation tables: how far each stage model lies from the measured machines."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import polars as pl

from stagestack.machine.spec import SURGE_CRITERIA
from stagestack.results.result import frame
from stagestack.solver.sizing import size
from stagestack.validation.scores import Case, Score, score

HEADLINE = ("flow", "pressure_ratio", "efficiency", "surge_flow", "surge_margin")
REPORTED = ("surge_margin", "greatest_flow", "greatest_pressure_ratio", "greatest_efficiency", "design_flow")
GAP_FAMILY = "nasa-stage-8e"
GAP_QUANTITIES = ("line_efficiency", "surge_pressure_ratio", "surge_flow")


def error_rows(case: Case, scores: Mapping[str, Score]) -> pl.DataFrame:
    """One row for each figure of a case, from the first variant that was scored."""
    parts = []
    for name, each in scores.items():
        quantity, _, criterion = name.partition(":")
        columns = {"speed": each.speed, "measured": each.measured, "predicted": each.predicted[0]}
        parts.append(
            frame(columns | {"error": each.error[0]}).select(
                pl.lit(case.model).alias("model"),
                pl.lit(case.name).alias("case"),
                pl.lit(quantity).alias("quantity"),
                pl.lit(criterion or None, dtype=pl.String).alias("criterion"),
                pl.all(),
            )
        )
    return pl.concat(parts)


def summarise(errors: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The tables that follow from `error_rows`. A mean is missing if any of its figures was not predicted."""
    own = errors.filter(pl.col("criterion").is_null()).drop("criterion")

    def errors_of(quantity: str) -> pl.Expr:
        return pl.col("error").filter(pl.col("quantity") == quantity)

    def mean(quantity: str) -> pl.Expr:
        found = errors_of(quantity)
        return pl.when(found.null_count() == 0).then(found.abs().mean()).alias(f"{quantity}_error")

    counts = {"points": errors_of("flow").len(), "lines": errors_of("surge_flow").len()}
    unsolved = pl.col("error").null_count().alias("unsolved")
    headline = [*(count.alias(name) for name, count in counts.items()), *map(mean, HEADLINE), unsolved]
    scored = own.filter(pl.col("quantity").is_in(HEADLINE))
    surge = errors_of("surge_flow")
    return {
        "overall": scored.group_by("model", maintain_order=True).agg(headline),
        "cases": scored.group_by("model", "case", maintain_order=True).agg(headline),
        "reported": own.filter(pl.col("quantity").is_in(REPORTED)),
        "criteria": errors.drop_nulls("criterion")
        .group_by("model", "criterion", maintain_order=True)
        .agg(
            counts["lines"].alias("lines"),
            mean("surge_flow"),
            surge.mean().alias("surge_flow_error_mean"),
            surge.abs().max().alias("surge_flow_error_worst"),
            mean("surge_margin"),
            unsolved,
        ),
        "tip_gap": tip_gap_changes(own),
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
    changes = {f"{side}_change": pl.col(f"{side}_right") - pl.col(side) for side in ("measured", "predicted")}
    return both.select("quantity", "speed", **changes).with_columns(
        share=pl.col("predicted_change") / pl.col("measured_change")
    )


def score_cases(
    cases: Iterable[Case],
    *,
    criteria: Sequence[str] = SURGE_CRITERIA,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, pl.DataFrame]:
    """Score some cases: the tables `overall`, `cases`, `reported`, `criteria`, `tip_gap` and `errors`.

    Errors are predicted less measured, in percent, or in points for efficiency and margins; the first two tables and
    `criteria` hold their mean absolute values.
    """
    cases, parts = list(cases), []
    for done, case in enumerate(cases, start=1):
        parts.append(error_rows(case, score(case, [size(case.machine)], criteria)))
        if progress:
            progress(done, len(cases))
    return summarise(pl.concat(parts))
