"""Measurement beside the model before a fit, after it, and with the point's own line left out of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from stagestack.arrays import Array, Index
from stagestack.calibration.fit import Fit
from stagestack.calibration.misfit import Rig
from stagestack.calibration.unknowns import Unknowns
from stagestack.findings.kinds import NextTest
from stagestack.findings.others import tested_at
from stagestack.findings.verdicts import Line, Verdict
from stagestack.findings.words import margin_words
from stagestack.findings.working import evidence_on, least_margin_of, running_line, unsized
from stagestack.machine.spec import Machine
from stagestack.maps.surge_error import Tests
from stagestack.physics.efficiency import meaningful
from stagestack.results.result import Result, frame, with_meaningful_efficiency
from stagestack.solver import batch
from stagestack.solver.compressor import Conditions
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines

QUANTITIES = ("flow", "pressure_ratio", "efficiency", "surge_flow")
UNRESOLVED = 0.2
"""A correction whose interval the data narrow by less than this share is still mostly its prior."""
SUSPECT = 3.0
"""Prior standard deviations."""
_CURVE_POINTS = 40


def _with(rig: Rig, unknowns: Unknowns, logs: Array, points: Index) -> Conditions:
    conditions = batch.take(rig.conditions, points)
    weights = unknowns.weights(unknowns.group_speeds(conditions))
    return unknowns.applied(conditions, np.einsum("ngk,gpk->ngp", np.exp(logs).reshape(unknowns.shape), weights))


def score_tables(
    rig: Rig, unknowns: Unknowns, fit: Fit, tests: Sequence[tuple[Index, Array]]
) -> dict[str, pl.DataFrame]:
    """`errors`, `lines`, `points`, `curves` and, with interstage data, `stages`. `tests` are points with their fit."""
    readings = rig.readings
    runs = [("before", fit.points, 0 * fit.logs), ("after", fit.points, fit.logs)]
    if len(fit.points) < len(readings.speed):
        runs.append(("left-out before", tests[0][0], 0 * fit.logs))
    runs += [("left-out", points, logs) for points, logs in tests]
    point = np.concatenate([points for _, points, _ in runs])
    conditions = batch.concatenate([_with(rig, unknowns, logs, points) for _, points, logs in runs])
    whole = rig.at_points(conditions, point)
    values, rows = rig.channels(whole), rig.rows
    ratio, efficiency = np.exp(values[:, 1 : 1 + rows]), values[:, 1 + rows : -1]
    shared = {
        "model": np.repeat([name for name, _, _ in runs], [len(points) for _, points, _ in runs]),
        "point": point + 1,
        "speed": readings.speed[point],
        "nominal_speed": readings.line_speed[point],
    }

    def beside(name: str, measured: Array, predicted: Array) -> dict[str, Array]:
        error = 100 * (predicted - measured) / (1 if name == "efficiency" else measured)
        return {f"measured_{name}": measured, name: predicted, f"{name}_error": error}

    def ratios(row: int) -> dict[str, Array]:
        measured, predicted = readings.pressure_ratio[row, point], ratio[:, row]
        return beside("pressure_ratio", measured, predicted) | beside(
            "efficiency",
            meaningful(readings.efficiency[row, point], measured),
            meaningful(efficiency[:, row], predicted),
        )

    at_surge = (readings.surge | readings.lowest_flow)[point] & (len(rig.compressor.spools) == 1)
    surge = beside("surge_flow", np.where(at_surge, readings.flow[point], np.nan), whole.limits.at_surge.flow)
    points = frame(shared | beside("flow", readings.flow[point], np.exp(values[:, 0])) | ratios(0) | surge)
    tables = {
        "errors": _mean_errors(points, ["model"]),
        "lines": _mean_errors(points, ["nominal_speed", "model"]).sort("nominal_speed", maintain_order=True),
        "points": points,
    }
    if readings.by_stage:
        parts = [frame(shared | {"stage": np.full(len(point), row)} | ratios(row)) for row in range(1, rows)]
        tables["stages"] = pl.concat(parts).drop_nulls("measured_pressure_ratio")
    return tables | {"curves": _curves(rig, unknowns, fit)}


def _mean_errors(points: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Mean absolute errors. One is empty if the model has no value for any point that was measured.

    A point at which the model does not compress has no efficiency, and does not count in that mean.
    """

    def mean(name: str) -> pl.Expr:
        counted = pl.col(f"measured_{name}").is_not_null()
        if name == "efficiency":
            counted &= pl.col(name).is_not_null() | pl.col("flow").is_null()
        errors = pl.col(f"{name}_error").filter(counted)
        return pl.when(errors.null_count() == 0).then(errors.abs().mean()).alias(f"{name}_error")

    counts = pl.len().cast(pl.Int64).alias("points"), pl.col("flow").null_count().cast(pl.Int64).alias("unsolved")
    return points.group_by(by, maintain_order=True).agg(*counts, *map(mean, QUANTITIES))


def _curves(rig: Rig, unknowns: Unknowns, fit: Fit) -> pl.DataFrame:
    """Each measured speed line, before and after, from surge to just beyond its most open point."""
    speed, nominal = rig.readings.speed, rig.readings.line_speed
    speeds = np.unique(nominal)
    typical = np.array([np.argmin(np.abs(speed - np.median(speed[nominal == each]))) for each in speeds])
    least, most = (np.tile([end(rig.exit_flow[nominal == each]) for each in speeds], 2) for end in (np.min, np.max))
    parts = [_with(rig, unknowns, logs, typical) for logs in (0 * fit.logs, fit.logs)]
    lines = Lines(rig.compressor, batch.concatenate(parts))
    opened, surge = lines.throttle_for("exit_flow", np.maximum(1.04 * most, 1.25 * least)), Limits(lines).surge
    start = np.where(surge.never_stable, np.nan, surge.throttle)
    start = np.where(np.isnan(start), lines.throttle_for("exit_flow", least), start)
    first, last = (np.nan_to_num(lines.at(end).exit_flow, nan=1.0) for end in (start, opened))
    line = np.repeat(np.arange(len(lines)), _CURVE_POINTS)
    wanted = np.linspace(first, last, _CURVE_POINTS, axis=1).ravel()
    state = lines.at(lines.throttle_for("exit_flow", wanted, line), line)
    table = frame(
        {
            "model": np.where(line < len(speeds), "before", "after"),
            "nominal_speed": speeds[line % len(speeds)],
            **{name: getattr(state, name) for name in QUANTITIES[:3]},
        }
    )
    table = with_meaningful_efficiency(table)
    return table.filter(pl.Series(np.isfinite(start + opened)[line]) & (pl.col("pressure_ratio") > 1))


def _named(name: str, stages: str, several: bool) -> str:
    return f"{name} of stage{'s' * ('-' in stages)} {stages}" if several else name


def _listed(items: Sequence[str]) -> str:
    return ", ".join(items[:5]) + (f" and {len(items) - 5} more" if len(items) > 5 else "")


def _worse_left_out(errors: dict[str, dict[str, Any]]) -> list[str]:
    """The quantities that the fit predicts worse than the unfitted machine does, on the same points."""
    before, after = errors.get("left-out before", errors["before"]), errors.get("left-out", {})
    names = ("flow", "pressure_ratio", "efficiency")
    return [n.replace("_", " ") for n in names if (after.get(f"{n}_error") or 0) > (before[f"{n}_error"] or np.inf)]


def _missed_surge(machine: Machine) -> list[str]:
    """The worst of the tests that the calibrated surge line is clearly at odds with."""
    tests = Tests.of(machine)
    miss = np.where(tests.stable, tests.error, np.abs(tests.error)) / tests.deviation
    if not (miss > SUSPECT).any():
        return []
    return [
        f"The fit could not meet the test at {tests.places.speed[miss.argmax()]:.4g} % speed: its surge point is "
        f"{100 * np.expm1(-tests.error[miss.argmax()]):+.1f} % out. Trust the interval there, which follows the test."
    ]


def calibration_verdict(result: Result) -> Verdict:
    """How well the fit predicts, what the data leave open, and any warnings."""
    errors = {row["model"]: row for row in result["errors"].iter_rows(named=True)}
    answer: list[Line] = []
    for model, words in (("before", "Before"), ("after", "After"), ("left-out", "On lines left out of the fit")):
        if (row := errors.get(model)) is None:
            answer.append("No speed line could be left out, so nothing tests the fit at other speeds.")
        elif row["unsolved"]:
            answer.append(f"{words}: the model has no point at the exit flow of {row['unsolved']} of {row['points']}.")
        elif row["flow_error"] is not None:
            means = (
                f"{name.replace('_', ' ')} {row[f'{name}_error']:.2f} {'points' if name == 'efficiency' else '%'}"
                for name in QUANTITIES[:3]
                if row[f"{name}_error"] is not None
            )
            answer.append(f"{words}: mean error of {', '.join(means)}.")
    sentences: list[Line] = []
    notes: list[Line] = [*tested_at(result.machine)]
    if worse := _worse_left_out(errors):
        sentences.append(f"At speeds that it was not given, the fit is worse than no fit in {' and '.join(worse)}.")
    corrections = (
        result["corrections"]
        .group_by("name", "stages", maintain_order=True)
        .agg(pl.col("resolved_share").max(), pl.col("prior_deviations").abs().max())
    )
    several = corrections["stages"].n_unique() > 1
    suspect = "Far beyond the model's usual error: {}. Check the machine file, and the data's units."
    for kept, remark, test in (
        (sentences, suspect, pl.col("prior_deviations") > SUSPECT),
        (notes, "The data say little about: {}.", pl.col("resolved_share") < UNRESOLVED),
    ):
        if names := [_named(row[0], row[1], several) for row in corrections.filter(test).iter_rows()]:
            kept.append(remark.format(_listed(names)))
    pairs = [f"{_named(a, b, several)} from {_named(c, d, several)}" for a, b, c, d, *_ in result["confounded"].rows()]
    if pairs:
        notes.append(f"The data can hardly tell {_listed(pairs)}: trust their joint effect, and not each alone.")
    if (
        result["points"]["measured_surge_flow"].null_count() == result["points"].height
        and len(result.machine.spool) < 2
        and "surge_margin" not in result.options
    ):
        sentences.append("No point is marked surge or lowest_flow, so the surge line is only kept clear of the data.")
    if not result["fit"]["converged"][0]:
        sentences.append("The fit had not settled when it was stopped, so its intervals are rough.")
    if "next_tests" not in result:  # it was stored by an earlier release
        return Verdict(answer, sentences, notes)
    least = least_margin_of(line := running_line(result))
    if least and least.interval and result["next_tests"].height:
        speed, test, after = result["next_tests"].row(0)
        notes.append(NextTest(speed, test, (least.interval[1] - least.interval[0]) / 2, after))
    if len(result.machine.spool) > 1:
        notes.append("A test of several spools does not tell which of them surges, so the intervals are not narrowed.")
    notes += evidence_on(result.machine, line)
    margin: list[Line] = [f"Least surge margin at constant speed: {margin_words(least)}."] if least else []
    cautions = [*unsized(result.machine), *_missed_surge(result.machine), *sentences]
    return Verdict(answer or margin, cautions, [*(margin if answer else ()), *notes])
