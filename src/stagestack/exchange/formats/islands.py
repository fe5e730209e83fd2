"""Efficiency contours among a chart's curves, and the efficiency that they give at its points."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import Delaunay, QhullError

from stagestack.arrays import Array, Mask
from stagestack.errors import InputError
from stagestack.exchange.formats.curves import Curve, detect, is_surge, parse_curves, speed_in
from stagestack.exchange.formats.source import LARGEST, Source
from stagestack.files.cells import shown
from stagestack.files.points.speed_lines import members_of
from stagestack.files.points.speeds import carried_down
from stagestack.files.points.state import flow_factor
from stagestack.files.user_tables import converted, read_raw_table

REACH = 0.2
"""Efficiency is continued outside the contours until it is this far below the lowest of them."""
_LABELLED = re.compile(r"(?i)(eta|eff|η|island|contour)|.*[0-9% _-](eta|eff|η)")
_ON_CONTOUR = 0.005
_MOST_POINTS = 600
_MOST_CURVES = 60


def level_of(curve: Curve) -> float | None:
    """The efficiency that a curve's name could give."""
    number = re.search(r"[0-9]*[.,]?[0-9]+", curve.name[:200])
    level = float(number[0].replace(",", ".")) if number else 0.0
    level = level / 100 if level > 1 else level
    return round(level, 9) if 0.2 <= level <= 0.99 and "rpm" not in curve.name.lower() else None


def _trend(curve: Curve) -> float:
    """The correlation of height with flow."""
    x, y = curve.points - curve.points.mean(axis=1, keepdims=True)
    return float(x @ y / max(np.sqrt((x @ x) * (y @ y)), 1e-300))


def _is_closed(curve: Curve) -> bool:
    points = curve.points
    return points.shape[1] > 3 and bool((np.abs(points[:, 0] - points[:, -1]) < 0.03 * np.ptp(points, axis=1)).all())


def _crosses(curve: Curve, line: Curve) -> bool:
    x, y = line.points[:, np.argsort(line.points[0])]
    ordered = curve.points[:, np.argsort(curve.points[0])]
    flows = np.linspace(max(x[0], ordered[0, 0]), min(x[-1], ordered[0, -1]), 20)
    gap = np.interp(flows, *ordered) - np.interp(flows, x, y)
    return bool(flows[0] < flows[-1] and gap.min() < 0 < gap.max())


def find_contours(curves: Sequence[Curve]) -> list[Curve]:
    """The curves that are efficiency contours, by their names or because no speed line could be so.

    A speed line is never closed, has the same kind of name as the others, and never climbs across another.
    """
    drawn = [curve for curve in curves if curve.points.size and not is_surge(curve)]
    if len(drawn) < 2:
        return []
    speeds = [(curve, *named) for curve in drawn if (named := speed_in(curve.name))]
    in_rpm = any(rpm or speed > 300 for _, speed, rpm in speeds)
    falling = [curve for curve, _, _ in speeds if _trend(curve) < 0 and not _is_closed(curve)][:_MOST_CURVES]
    in_percent = any("%" in curve.name for curve in falling)

    def is_contour(curve: Curve) -> bool:
        if _LABELLED.match(curve.name):
            return True
        if level_of(curve) is None or speed_in(curve.name) is None or re.match(r"(?i)n|speed", curve.name):
            return False
        climbs = _trend(curve) > 0.3
        if _is_closed(curve) or (climbs and in_percent and "%" not in curve.name):
            return True
        return (in_rpm and (climbs or len(falling) > 1 + any(curve is one for one in falling))) or (
            climbs and any(_crosses(curve, line) for line in falling)
        )

    return list(filter(is_contour, drawn))


def efficiency_at(points: Array, contours: Sequence[Curve]) -> tuple[Array, Mask]:
    """The efficiency at some points, or NaN, and where it is continued outside the contours.

    A thin-plate spline passes through the contours' points, in axes that make the islands round. One level of contour
    tells the efficiency only on itself.
    """
    known = [(level, curve.points) for curve in contours if (level := level_of(curve))]
    nothing = np.full(points.shape[1], np.nan), np.zeros(points.shape[1], dtype=bool)
    if not known:
        return nothing
    corners = np.concatenate([own for _, own in known], axis=1)
    levels = np.concatenate([np.full(own.shape[1], level) for level, own in known])
    span = np.maximum(np.ptp(np.hstack([corners, points]), axis=1, keepdims=True), 1e-30)
    _, distinct = np.unique(np.round(corners / span, 4), axis=1, return_index=True)
    distinct = np.sort(distinct)[:: 1 + len(distinct) // _MOST_POINTS]
    corners, levels = corners[:, distinct] / span, levels[distinct]
    steps = np.diff(np.unique(levels))
    if not len(steps):
        near = [np.hypot(*(corners - point[:, None])).min() < _ON_CONTOUR for point in (points / span).T]
        return np.where(near, levels[0], np.nan), nothing[1]
    try:
        rounding = np.linalg.inv(np.linalg.cholesky(np.cov(corners)))
        corners, places = (rounding @ corners).T, (rounding @ (points / span)).T
        efficiency = RBFInterpolator(corners, levels, smoothing=1e-9)(places)
        outside = Delaunay(corners).find_simplex(places, tol=1e-6) < 0
    except (np.linalg.LinAlgError, QhullError, ValueError):  # the points lie in one straight line
        return nothing
    efficiency = np.minimum(efficiency, min(levels.max() + steps[-1], 1.0))
    return np.where(efficiency < levels.min() - REACH, np.nan, efficiency), outside


def fill_from_contours(source: Source, contours: list[Curve], lines: list[Array]) -> None:
    """Put into the third row of each line the efficiency at its flows and pressure ratios."""
    efficiency, outside = efficiency_at(np.concatenate(lines, axis=1)[:2], contours)
    for line, own in zip(lines, np.split(efficiency, np.cumsum([line.shape[1] for line in lines[:-1]])), strict=True):
        line[2] = own
    names = ", ".join(shown(name) for name in list(dict.fromkeys(curve.name for curve in contours))[:12])
    known = ~np.isnan(efficiency)
    continued = f", {(known & outside).sum()} of them extrapolated outside the contours" * bool((known & outside).any())
    source.notes.append(
        f"Taken as efficiency contours, not speed lines: {names}. They give the efficiency at {known.sum()} of "
        f"{len(known)} points{continued}."
    )


def contours_in(source: Source, path: str | Path, per_kilogram: float, usual: float) -> list[Curve]:
    """From named curves, or from a table of flow, pressure ratio and level.

    Their flows come in units of which `per_kilogram` make 1 kg/s. A file with no unit has the map's, `usual` kg/s.
    """
    own = Source.beside_map(path)
    source.companions.append(own.path)
    if detect(own):
        curves = parse_curves(own)
    else:
        levels = ("efficiency", "level", "contour")
        table = read_raw_table(path, ["flow", "pressure_ratio"], levels)
        if (name := next((name for name in levels if name in table.columns), None)) is None:
            raise own.error(table.lines[0], "a table of contours needs a column of efficiency")
        level, flow = table.columns[name].values, table.columns["flow"]
        # A level may stand just once, at the top of its contour.
        level = carried_down(level / (100 if np.nanmax(level, initial=0) > 2 else 1))
        for row in np.flatnonzero(~((level >= 0.2) & (level <= 0.99)))[:1]:
            raise table.error(name, row, "a contour needs an efficiency from 0.2 to 0.99")
        try:
            usual = float(flow_factor(flow.unit, source.reference, source.options.gas)) if flow.unit else usual
        except InputError as error:
            raise table.error("flow", 0, str(error)) from None
        points = np.stack([flow.values, converted(table, "pressure_ratio", "ratio")])
        for row in np.flatnonzero(~((points > 0) & (points < LARGEST)).all(axis=0))[:1]:
            raise own.error(table.lines[row], "a contour's point needs a flow and a pressure ratio above 0")
        curves = [
            Curve(f"eta {level[rows[0]]:.9f}".rstrip("0"), own, table.lines[rows[0]], points[:, rows])
            for rows in members_of(level)
        ]
    if not all(map(level_of, curves)) or not np.median(np.concatenate([one.points[1] for one in curves])) > 1:
        raise own.error(curves[0].at, "these are not contours of efficiency on the axes of flow and pressure ratio")
    return [curve._replace(points=curve.points * [[usual * per_kilogram], [1]]) for curve in curves]
