"""A study's samples as tables and sentences."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from scipy.special import betaincinv

from stagestack.arrays import Array
from stagestack.findings.verdicts import Line, Verdict
from stagestack.findings.working import evidence_of
from stagestack.maps.evidence import measured_errors
from stagestack.maps.intervals import margin_interval
from stagestack.maps.margins import MARGIN_DEFINITIONS
from stagestack.results.result import Result, frame
from stagestack.solver.operation import LIMIT_STATUSES
from stagestack.studies.solve import OUTPUTS, STATUSES, Job, Solved
from stagestack.studies.variables import Variable

BANDED = OUTPUTS[:6]
PERCENTILES = (5, 50, 95)
_CAUSES = {"speed": pl.Float64, "rank": pl.Int64, "name": pl.String, "share": pl.Float64, "margin_effect": pl.Float64}
MOST_CELLS = 4_000_000
"""Of the regression's matrix. A larger study is ranked on its first samples, which are spread as evenly."""
DEGREE = 3
SAMPLES_PER_TERM = 3


def summarise(job: Job, solved: Solved) -> Result:
    """The result, from the unchanged machine followed by every sample."""
    study, count = job.study, job.samples
    names = [spool.name for spool in study.machine.spool]
    lines = pl.DataFrame({"speed": job.speeds})
    if len(names) > 1:
        lines = pl.DataFrame({"spool": names}).join(lines, how="cross", maintain_order="left_right")
    values, reasons = solved.values[1:], pl.Series(solved.reasons[1:], dtype=pl.String)
    outputs = solved.outputs.reshape(count + 1, lines.height, len(OUTPUTS))
    samples = pl.DataFrame({"sample": np.arange(1, count + 1), "case": np.arange(count) % study.cases + 1})
    failed = pl.col("reason") != ""
    samples = samples.with_columns(reason=reasons).select(
        "sample",
        "case",
        status=pl.when(failed).then(pl.lit("failed")).otherwise(pl.lit("ok")),
        reason=pl.when(failed).then("reason"),
    )
    margins = frame(dict(zip(OUTPUTS, outputs[1:].reshape(-1, len(OUTPUTS)).T, strict=True))).with_columns(
        pl.col("surge_stage").cast(pl.Int64), _words("status", STATUSES), _words("limit_status", LIMIT_STATUSES)
    )
    margins = samples.select("sample", "case").join(lines, how="cross", maintain_order="left_right").hstack(margins)
    nominal = lines.hstack(frame({f"{name}_nominal": outputs[0, :, index] for index, name in enumerate(BANDED)}))
    variables = pl.DataFrame({"name": [variable.name for variable in job.variables]})
    inputs = samples.select("sample").join(variables, how="cross", maintain_order="left_right")
    tables = {
        "bands": _bands(job, margins, nominal, lines.columns),
        "causes": _causes(job, lines, values, outputs[1:, :, 0]),
        "variables": pl.DataFrame([_described(variable) for variable in job.variables]),
    }
    if any(variable.swept for variable in job.variables):
        settings = [_setting(job, own) for own in values[: study.cases]]
        cases = pl.DataFrame({"case": np.arange(1, study.cases + 1), "setting": settings})
        by_case = _bands(job, margins, nominal, ["case", *lines.columns])
        tables["sweep"] = cases.join(by_case, on="case", maintain_order="right")
    tables |= {"samples": samples, "inputs": inputs.with_columns(value=values.ravel()), "margins": margins}
    return Result("study", study.machine, tables, study.model_dump(mode="json", exclude={"machine"}, exclude_none=True))


def _words(column: str, words: tuple[str, ...]) -> pl.Expr:
    codes = pl.col(column).cast(pl.Int64).fill_null(len(words))
    return codes.replace_strict(dict(enumerate((*words, "failed"))), return_dtype=pl.String)


def _bands(job: Job, margins: pl.DataFrame, nominal: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """A sample without a margin counts as below the threshold, since nothing shows that it is above."""
    margin = pl.col("surge_margin")
    table = margins.group_by(by, maintain_order=True).agg(
        *(pl.col(name).quantile(p / 100, "linear").alias(f"{name}_p{p:02}") for name in BANDED for p in PERCENTILES),
        samples=pl.len().cast(pl.Int64),
        missing=margin.null_count().cast(pl.Int64),
        chance_below=(margin < job.study.min_surge_margin).fill_null(True).mean(),
    )
    chance, trials = table["chance_below"].to_numpy(), job.study.draws
    # Clopper and Pearson's bound, for independent draws; Sobol points do no worse.
    bound = np.nan_to_num(betaincinv(chance * trials + 1, (1 - chance) * trials, 0.95), nan=1.0)
    table = table.with_columns(chance_below_bound=np.where(chance == 1, 1.0, bound) if trials > 1 else chance)
    table = table.join(nominal, on=[name for name in by if name != "case"], maintain_order="left")
    spans = (f"{name}_{end}" for name in BANDED for end in ("nominal", *(f"p{p:02}" for p in PERCENTILES)))
    return table.select(*by, "samples", "missing", "chance_below", "chance_below_bound", *spans)


def _causes(job: Job, lines: pl.DataFrame, values: Any, margins: Any) -> pl.DataFrame:
    names, rows = [variable.cause for variable in job.variables], []
    for line, margin in zip(lines.iter_rows(), margins.T, strict=True):
        ranked = rank_causes(values, margin, names, job.study.draws == 1)
        rows += [(*line, rank, name, *found) for rank, (name, found) in enumerate(ranked.items(), start=1)]
    return pl.DataFrame(rows, schema=dict(lines.schema) | _CAUSES, orient="row").fill_nan(None)


def _described(variable: Variable) -> dict[str, str]:
    numbers = [f"{number:.4g}" for number in variable.numbers]
    forms = {
        "values": ", ".join(numbers if len(numbers) <= 8 else [*numbers[:3], "...", numbers[-1]]),
        "uniform": "uniform, {} to {}",
        "triangular": "triangular, {0} to {2}, most likely {1}",
        "normal": "normal, mean {}, deviation {}" + ", within {} to {}" * (len(numbers) > 2),
        "log-normal": "log-normal, median {}, deviation {}",
    }
    words = forms[variable.distribution].format(*numbers)
    return {
        "name": variable.name,
        "key": variable.key,
        "change": variable.change,
        "distribution": words,
        "unit": variable.unit,
    }


def _setting(job: Job, values: Any) -> str:
    signs = {"set": "= {:g}", "add": "{:+g}", "scale": "x {:g}"}
    return ", ".join(
        f"{variable.name} {signs[variable.change].format(value)} {variable.unit}".rstrip()
        for variable, value in zip(job.variables, values, strict=True)
        if variable.swept
    )


def riskiest_line(result: Result) -> dict[str, Any]:
    """The row of `bands` whose margin is most often too low, and of equals the one with the lowest band."""
    order = result["bands"].sort("chance_below", "surge_margin_p05", descending=[True, False], nulls_last=True)
    solved = order.drop_nulls("surge_margin_p05")
    return (solved if solved.height else order).row(0, named=True)


def causes_on(result: Result, line: dict[str, Any]) -> pl.DataFrame:
    """The rows of `causes` for one row of `bands`."""
    return on_line(result["causes"], line)


def on_line(table: pl.DataFrame, line: dict[str, Any]) -> pl.DataFrame:
    """A table's rows at the spool and speed of one row of `bands`."""
    return table.filter(**{name: line[name] for name in ("spool", "speed") if name in line})


def study_verdict(result: Result) -> Verdict:
    """The margin's band where it is most at risk, the chance of too little, the main causes, and any warnings."""
    options, row, bands = result.options, riskiest_line(result), result["bands"]
    where = f"{row['speed']:g} % speed" + (f" on spool {row['spool']}" if "spool" in row else "")
    random = any("values" not in vary for vary in options["vary"]) or options["model_error"]
    sentences = ["No sample has a surge margin."]
    if row["surge_margin_p05"] is not None:
        own = row["surge_margin_nominal"]
        chance = f"{100 * row['chance_below']:.1f} %"
        some, low, high = f"90 % of {row['samples']:,} samples", row["surge_margin_p05"], row["surge_margin_p95"]
        if not random:
            cases = on_line(result["margins"], row)["surge_margin"]
            some, low, high = "the cases", cases.min(), cases.max()
        sentences = [
            f"The surge margin is most at risk at {where}: {some} lie between {low:.1f} and {high:.1f} %, and the "
            "unchanged machine has " + ("none." if own is None else f"{own:.1f} %."),
            f"The chance of less than {options['min_surge_margin']:g} % there is {chance} (at most "
            f"{100 * row['chance_below_bound']:.1f} %, with 95 % confidence)."
            if random
            else f"It is less than {options['min_surge_margin']:g} % there in {chance} of the cases.",
        ]
    if main := causes_on(result, row).filter(pl.col("share") >= 0.005).head(3).rows(named=True):
        listed = ", ".join(f"{cause['name']} ({100 * cause['share']:.0f} %)" for cause in main)
        sentences.append(f"Main causes, by share of the variance: {listed}.")
    failed = result["samples"].filter(status="failed")
    cautions: list[Line] = []
    if failed.height:
        cautions.append(
            f"{failed.height:,} of {row['samples']:,} samples failed, and count as below the threshold. "
            f"Sample {failed['sample'][0]}: {failed['reason'][0]}"
        )
    if (gaps := bands.filter(pl.col("missing") > failed.height)).height:
        speeds = ", ".join(f"{speed:g}" for speed in gaps["speed"].unique().sort())
        cautions.append(
            f"At {speeds} % speed up to {max(gaps['missing']) - failed.height:,} samples have no margin, and count "
            "as below the threshold; limit_status in the margins table says why."
        )
    if options["model_error"]:
        speed, margin = bands["speed"].to_numpy(), bands["surge_margin_nominal"].to_numpy()
        cautions.append(evidence_of(margin_interval(result.machine, speed, margin)))
    elif measured_errors(result.machine):
        cautions.append("The band leaves out the model's own error: model_error = true adds it.")
    definition = MARGIN_DEFINITIONS["surge_margin_" + options["margin_definition"].replace("-", "_")]
    note = f"Surge margin is {definition}; surge is by {result.machine.surge_criterion}."
    return Verdict([" ".join(sentences)], cautions, [note])


def rank_causes(values: Array, margin: Array, causes: Sequence[str], grid: bool) -> dict[str, tuple[float, float]]:
    """For each cause, its share of the margin's variance, and the margin's change per standard deviation of it.

    The margin is fitted as a sum of one cubic in each variable, so the shares estimate first-order Sobol indices, and
    what they leave over is interaction. `grid` says that nothing is random, so that the samples are the whole
    population. Empty if there are too few samples, or the margin does not vary.
    """
    known = np.flatnonzero(np.isfinite(margin))[: MOST_CELLS // (DEGREE * len(causes))]
    values, margin = values[known], margin[known]
    degree = min(DEGREE, (len(known) - 1) // len(causes) if grid else len(known) // (SAMPLES_PER_TERM * len(causes)))
    if degree < 1 or margin.std() < 1e-6:
        return {}
    spread = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), np.inf)
    scaled = (values - values.mean(axis=0)) / spread
    terms = scaled[:, :, None] ** np.arange(1, degree + 1)
    terms = terms - terms.mean(axis=0)
    weights = np.linalg.lstsq(terms.reshape(len(known), -1), margin - margin.mean(), rcond=1e-9)[0]
    parts = np.einsum("svd,vd->sv", terms, weights.reshape(len(causes), degree))
    slopes = (parts * scaled).mean(axis=0)
    variances, effects = {}, {}
    for cause in dict.fromkeys(causes):
        own = np.array([name == cause for name in causes])
        effects[cause] = slopes[own].item() if own.sum() == 1 else np.nan
        variances[cause] = float(parts[:, own].sum(axis=1).var())
    # Few samples are correlated by chance, so their parts can add up to more than the whole.
    whole = max(float(margin.var()), sum(variances.values()))
    return {cause: (variances[cause] / whole, effects[cause]) for cause in sorted(effects, key=lambda c: -variances[c])}
