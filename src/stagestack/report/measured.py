"""Test points beside the prediction, and the last stable ones beside the predicted surge line."""

from typing import Any

import numpy as np
import polars as pl

from stagestack.figures.subjects import Subject, nominal_speeds
from stagestack.machine.measured import setting_column
from stagestack.machine.spec import Machine
from stagestack.maps.compare import compare, comparison_summary
from stagestack.maps.evidence import scheduled_settings
from stagestack.maps.intervals import margin_interval
from stagestack.maps.margins import MARGIN
from stagestack.report.blocks import Block, Text, table_blocks
from stagestack.results.result import frame

_LEAST_POINTS = 3
_LEAST_THROTTLING = 1.03
"""Points whose `pressure_ratio / flow` spans less than this factor are a working point, and not a speed line."""
_SAME_SETTING = {"angle": 0.5, "fraction": 1e-3, "area": 1e-6}
_HEADINGS = {
    "stable_flow": "last stable flow",
    "stable_pressure_ratio": "last stable pressure ratio",
    "surge_flow": "predicted surge flow",
    "surge_pressure_ratio": "predicted surge pressure ratio",
    "surge_point_error": "predicted surge beyond last stable",
    MARGIN: "margin to predicted surge",
    "tested_margin": "margin to last stable point",
}


def surge_comparison(subject: Subject) -> pl.DataFrame:
    """For each measured speed line, its last stable point, the predicted surge point, and the margin to each."""
    points, rows = subject.measured, []
    if points is None or len(subject.machine.spool) > 1 or "fine_limits" not in subject.tables:
        return pl.DataFrame()
    points = _at_own_settings(subject, points).drop_nulls(["speed", "flow", "pressure_ratio"])
    limits, working = subject.tables["fine_limits"], subject.tables["fine_working_line"]
    nominal = nominal_speeds(points) if points.height else np.array([])
    for speed in np.unique(nominal):
        line = points.filter(nominal == speed)
        slope = (line["pressure_ratio"] / line["flow"]).to_numpy()
        if len(slope) < _LEAST_POINTS or slope.max() < _LEAST_THROTTLING * slope.min():
            continue
        last = line.row(int(slope.argmax()), named=True)
        flow, ratio = (_at(limits, last["speed"], f"surge_{name}") for name in ("flow", "pressure_ratio"))
        beyond, margin = ratio / flow / slope.max(), _at(working, speed, MARGIN)
        tested = (100 + margin) / beyond - 100
        rows.append((speed, last["flow"], last["pressure_ratio"], flow, ratio, 100 * (beyond - 1), margin, tested))
    return frame(dict(zip(("speed", *_HEADINGS), np.reshape(rows, (-1, 1 + len(_HEADINGS))).T, strict=True)))


def _at(table: pl.DataFrame, speed: float, column: str) -> float:
    return float(np.interp(speed, table["speed"], table[column].cast(pl.Float64).to_numpy(), np.nan, np.nan))


def _at_own_settings(subject: Subject, points: pl.DataFrame) -> pl.DataFrame:
    """The points that were taken with the bleeds and vanes as they stand on the map."""
    settings = scheduled_settings(subject.machine, points["speed"].cast(pl.Float64).to_numpy())
    moved = np.zeros(points.height, dtype=bool)
    for name, control in subject.machine.controls.items():
        if (column := setting_column(name)) in points.columns:
            moved |= np.abs(points[column].cast(pl.Float64).to_numpy() - settings[name]) > _SAME_SETTING[control.key]
    return points.filter(~moved)


def surge_sentences(machine: Machine, comparison: pl.DataFrame) -> list[str]:
    """Where the prediction promises more than the test showed, and where it calls tested points surge."""
    if comparison.is_empty():
        return []

    def speeds(rows: pl.DataFrame) -> str:
        return ", ".join(f"{speed:g}" for speed in rows["speed"])

    sentences, error = [], pl.col("surge_point_error")
    if (beyond := comparison.filter(error > 0)).height:
        most: Any = beyond["surge_point_error"].max()
        sentences.append(
            f"At {speeds(beyond)} % speed the predicted surge point lies beyond the last measured stable point, by up "
            f"to {most:.1f} % in pressure ratio over flow: that part of the margin was never tested."
        )
    if (short := comparison.filter(error <= 0)).height:
        sentences.append(f"At {speeds(short)} % speed the machine ran stably beyond the predicted surge point.")
    for row in comparison.drop_nulls("tested_margin").sort("tested_margin").head(1).iter_rows(named=True):
        below = row["tested_margin"] < margin_interval(machine, row["speed"], row[MARGIN]).low[0]
        sentences.append(
            f"The least margin to a last measured stable point is {row['tested_margin']:.1f} % at {row['speed']:g} % "
            f"speed, where {row[MARGIN]:.1f} % is predicted{': that is below even the interval' * bool(below)}."
        )
    return [" ".join(sentences)] if sentences else []


def measured_blocks(subject: Subject, units: str) -> list[Block]:
    """The report's section on one machine's test points."""
    if subject.measured is None:
        return []
    blocks = table_blocks("Measured against predicted surge", surge_comparison(subject), units, headings=_HEADINGS)
    note = (
        "The last stable point is the most throttled on its line. A test may stop short of surge: where both were "
        "recorded, stall lay about 2 % further on. Margins are at constant speed, from the predicted working point."
    )
    blocks += [Text(note, "note")] * bool(blocks)
    table = compare(subject.machine, subject.machine.measured if subject.given_points is None else subject.given_points)
    columns = table.drop("point", "exit_flow", "extrapolated", "matched_at").columns
    return [
        *blocks,
        Text(comparison_summary(table)),
        *table_blocks("Errors are predicted less measured", table, units, columns),
    ]
