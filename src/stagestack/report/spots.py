"""What each operating point of a report's map shows when it is pointed at."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from stagestack.drawing import style
from stagestack.figures.overlays import Layer, panels_of
from stagestack.figures.subjects import Subject
from stagestack.results.text import formatted

MAX_SPOTS = 2400
_SHOWN = (
    "speed",
    "flow",
    "pressure_ratio",
    "efficiency",
    "surge_margin_constant_speed",
    "surge_margin_constant_flow",
    "status",
    "extrapolated",
)


def map_spots(subjects: Sequence[Subject], units: str) -> list[dict[str, Any]]:
    """Groups of points, each with its panel, its headings, and a row of (x, y, values, stages) for every point."""
    panels = panels_of(subjects)
    most = MAX_SPOTS // sum(map(len, panels.values()))
    return [
        {"panel": panel, **group}
        for panel, layers in enumerate(panels.values())
        for layer in layers
        for group in _groups(layer, most, units)
    ]


def _groups(layer: Layer, most: int, units: str) -> Iterator[dict[str, Any]]:
    for name, stages, title in (
        ("points", "stages", "Operating point"),
        ("working_line", "working_stages", "Working point"),
    ):
        if name not in layer.tables:
            continue
        table = layer.tables[name].drop_nulls(["flow", "pressure_ratio"])
        table = table.gather_every(-(-table.height // most) or 1)
        columns = formatted(table.select(name for name in _SHOWN if name in table), units)
        numbers, states = _stage_states(table, layer.tables.get(stages))
        cells = zip(*(cells for _, _, cells in columns), strict=True)
        yield {
            "title": title if layer.alone else f"{title} of {style.showable(layer.subject.name)}",
            "working": name == "working_line",
            "headings": [[heading.capitalize(), unit] for heading, unit, _ in columns],
            "stages": numbers,
            "points": list(zip(*style.map_curve(table, units), cells, states, strict=True)),
        }


def _stage_states(points: pl.DataFrame, stages: pl.DataFrame | None) -> tuple[list[int], list[str]]:
    """The stage numbers, and for each point the first letter of every stage's state."""
    if stages is None:
        return [], [""] * points.height
    stages = stages.join(points.select("point"), on="point", how="semi").sort("stage")
    letters = stages.group_by("point").agg(pl.col("state").cast(pl.String).str.head(1).fill_null("-").str.join())
    by_point = dict(letters.iter_rows())
    return stages["stage"].unique().sort().to_list(), [by_point.get(point, "") for point in points["point"]]
