"""What one or two measured lines teach of the others, with each family left out of the stage and error models."""

from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl

from stagestack.calibration import calibrate
from stagestack.machine.marks import mark_inferred
from stagestack.maps.expected_error import EXPECTED_ERROR, ExpectedError
from stagestack.maps.intervals import margin_interval
from stagestack.solver.sizing import size
from stagestack.validation.case import STALL_RECORDED
from stagestack.validation.cases import validation_cases
from stagestack.validation.model_error import model_error
from stagestack.validation.scores import score
from stagestack.validation.tables import LEFT_OUT, summarise

REPORTS = Path(__file__).parents[2] / "reports" / "validation"
STORED = REPORTS / "learning.csv"
GIVEN = {"one line": (100,), "two lines": (100, 70)}
QUANTITIES = ("surge_point", "flow", "pressure_ratio", "efficiency")
every_case = cache(validation_cases)


@cache
def errors_without(family):
    """The table of expected errors, from the other families alone."""
    errors = pl.read_csv(REPORTS / "errors.csv", infer_schema_length=None).filter(pl.col("family") != family)
    rows = model_error(every_case(), summarise(errors)).rows_by_key("model", named=True, unique=True)
    return {name: ExpectedError(**{k.removesuffix("_error"): v for k, v in row.items()}) for name, row in rows.items()}


@contextmanager
def without(family, constants):
    with (
        mock.patch.dict(EXPECTED_ERROR, errors_without(family)),
        mock.patch.object(calibrate, "size", lambda machine: size(machine, constants)),
    ):
        yield


def given_lines(case, wanted):
    """The measured lines nearest to some speeds, if they end at surge and leave another that does."""
    if case.points is None or case.varies_vanes:
        return None
    lines = case.points.filter(pl.col("lowest_flow") > 0)["nominal_speed"].unique().to_numpy()
    if len(lines) <= len(wanted):
        return None
    nearest = [lines[np.abs(lines - speed).argmin()] for speed in wanted]
    return nearest if np.allclose(nearest, wanted, atol=10) else None


def learnt(case, given, left_out):
    """A row for each figure of the lines that were not given. A surge point has its interval's half-width too."""
    speeds = given_lines(case, GIVEN[given])
    known = pl.col("nominal_speed").is_in(speeds)
    table = case.points.filter(known)
    if case.family in STALL_RECORDED:
        table = table.rename({"lowest_flow": "surge"})
    constants = LEFT_OUT[case.model].get(case.family) if left_out else None
    machine = case.sized(constants).machine
    machine = mark_inferred(machine, source="data-sheet") if case.sheet else machine
    with without(case.family if left_out else "", constants):
        fit = calibrate.calibrate_machine(machine, table, speeds=speeds).machine
        scores = score(type(case)(case.name, fit, case.points.filter(~known)), [size(fit, constants)])
        surge = scores["surge_point"]
        interval = margin_interval(fit, surge.speed)
    true = 100 * (surge.measured / surge.predicted[0] - 1)
    more = {"half_width": (interval.high - interval.low) / 2, "held": (interval.low <= true) & (true <= interval.high)}
    parts = [
        pl.DataFrame(
            {"quantity": name, "speed": scores[name].speed, "error": scores[name].error[0]}
            | (more if name == "surge_point" else {})
        )
        for name in QUANTITIES
        if name in scores
    ]
    lead = {"given": given, "left_out": left_out, "model": case.model, "length": case.length, "case": case.name}
    return pl.concat(parts, how="diagonal").select(*(pl.lit(v).alias(k) for k, v in lead.items()), pl.all())


def by_case(rows):
    """Each case's mean absolute errors, with the count of its lines and of those that their intervals held."""
    of = {name: pl.col("error").filter(pl.col("quantity") == name) for name in QUANTITIES}
    return (
        rows.group_by("given", "left_out", "model", "length", "case", maintain_order=True)
        .agg(
            pl.col("half_width").mean(),
            lines=of["surge_point"].len(),
            held=pl.col("held").sum(),
            **{name: pl.when(own.len() > 0).then(own.abs().mean()) for name, own in of.items()},
        )
        .with_columns(pl.col(pl.Float64).round(3))
    )


def means(cases, *by):
    """The surge figures over all lines, and the others over all cases."""
    lines = pl.col("lines")
    return cases.group_by(*by, maintain_order=True).agg(
        lines.sum(),
        *((pl.col(name) * lines).sum() / lines.sum() for name in ("surge_point", "half_width")),
        pl.col("held").sum() * 100 / lines.sum(),
        pl.col(*QUANTITIES[1:]).mean(),
        cases=pl.len(),
    )
