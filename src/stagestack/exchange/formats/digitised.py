"""Digitised curves of pressure ratio, head and efficiency, joined into a table of points or a map."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from stagestack import units
from stagestack.arrays import Array
from stagestack.errors import InputError
from stagestack.exchange.formats.curves import Curve, detect, parse_curves, quantity_in, speed_in
from stagestack.exchange.formats.long_table import loose_line
from stagestack.exchange.formats.source import Format, Source, build_map, surge_table
from stagestack.exchange.grid_map import GridMap
from stagestack.files.cells import shown
from stagestack.files.text import read_text
from stagestack.results.result import frame

_MAX_FILES = 500
_CONTOUR = re.compile(r"(?i)(eta|eff|η)|.*[0-9% ](eta|eff|η)")
_REACH = 0.05
"""An efficiency curve is continued past each end by this share of its range of flow."""
_EXPONENT, _INLET_ENTHALPY = 0.4 / 1.4, 1004.7 * 288.15


def recognises(source: Source) -> bool:
    return source.path.is_dir() or detect(source) is not None


def _curves_in(source: Source, path: str | Path) -> list[Curve]:
    source.companions.append(Path(path))
    return parse_curves(Source(Path(path), read_text(path)))


def _is_surge(curve: Curve) -> bool:
    return bool(re.search(r"(?i)surge|stall", curve.name))


def read_surge_file(path: str | Path) -> Array:
    """The flows, in the file's unit, and pressure ratios of a surge line in a file of its own."""
    source = Source(Path(path), read_text(path))
    if detect(source) is None:
        from stagestack.files.user_tables import read_raw_table

        table = read_raw_table(path, ("flow", "pressure_ratio"))
        if table.columns["flow"].unit:
            raise table.error("flow", 0, "a surge line takes the flow unit of its map; remove the unit")
        return _in_order(source, table.lines[0], np.stack([column.values for column in table.columns.values()]))
    curves = parse_curves(source)
    chosen = curves if len(curves) == 1 else list(filter(_is_surge, curves))
    if len(chosen) != 1:
        raise source.error(1, f"there are {len(curves)} curves; name exactly one of them 'surge'")
    return _in_order(source, chosen[0].at, chosen[0].points)


def _in_order(source: Source, at: int, points: Array) -> Array:
    return surge_table(source, at, points[:, np.argsort(points.prod(axis=0))])


def _companion(path: Path) -> Path | None:
    """`NAME-eff.csv` beside `NAME-head.csv` or `NAME-pr.csv`."""
    stem = re.fullmatch(r"(?i)(|.*[-_ ])(?:head|pr|pressure[-_ ]ratio)", path.stem.replace("pressure_ratio", "pr"))
    candidates = [path.with_stem(stem[1] + word) for word in ("eff", "efficiency", "eta")] if stem else []
    return next(filter(Path.is_file, candidates), None)


def _gather(source: Source) -> dict[str, list[Curve]]:
    """The curves of a file and its companions, or of a folder, by what they show."""
    if source.path.is_dir():
        paths = sorted(path for path in source.path.iterdir() if path.suffix.lower() in (".csv", ".tsv", ".txt"))
        if not 0 < len(paths) <= _MAX_FILES:
            raise InputError(f"{source.path}: is a folder with {len(paths)} CSV files; expected 1 to {_MAX_FILES}")
        files = [(path, _curves_in(source, path)) for path in paths if quantity_in(path) != "other"]
    else:
        files = [(source.path, parse_curves(source))]
    found: dict[str, list[Curve]] = {}
    for path, curves in files:
        heights = np.concatenate([curve.points[1] for curve in curves] or [[]])
        quantity = quantity_in(path) or ("efficiency" if (heights <= 1).all() else "pressure_ratio")
        if quantity == "other":
            raise InputError(f"{path}: by its name this shows neither pressure ratio, head nor efficiency")
        for curve in curves:
            if quantity != "efficiency" and len(curves) > 1 and _CONTOUR.match(curve.name):
                source.notes.append(f"The curve {shown(curve.name)} is an efficiency contour and was left out.")
                continue
            surge = _is_surge(curve) and quantity != "efficiency"
            found.setdefault("surge" if surge else quantity, []).append(curve)
    given = source.options.efficiency_file
    if partner := given or ("efficiency" not in found and not source.path.is_dir() and _companion(source.path)):
        found["efficiency"] = _curves_in(source, partner)
        source.notes.append(f"Efficiency was read from {partner}.")
    return found


def _by_speed(source: Source, curves: list[Curve]) -> tuple[dict[float, Curve], bool]:
    """The curves whose names give a speed, and whether those are in rpm."""
    found: dict[float, Curve] = {}
    in_rpm = set()
    for curve in curves:
        named = None if _is_surge(curve) else speed_in(curve.name)
        if named is None or not curve.points.size:
            source.notes.append(f"The curve {shown(curve.name)} is not a speed line and was left out.")
            continue
        speed = round(named[0], 9)
        in_rpm.add(named[1] or speed > 300)
        if speed in found or len(in_rpm) > 1:
            reason = "repeats a speed" if speed in found else "mixes rpm with percent"
            raise curve.source.error(curve.at, f"the curve {shown(curve.name)} {reason}")
        found[speed] = curve
        if len(re.findall(r"[0-9]+(?:[.,][0-9]+)?", curve.name)) > 1:
            source.notes.append(f"The curve {shown(curve.name)} was taken as speed {speed:g}.")
    if curves and not found:
        reason = f"no curve has points and a speed in its name, such as '90%'; the first is {shown(curves[0].name)}"
        raise curves[0].source.error(curves[0].at, reason)
    return dict(sorted(found.items())), True in in_rpm


def _efficiency_at(flows: Array, curve: Array) -> Array:
    """An efficiency curve at the flows of another, which are in order from surge to choke."""
    x, y = curve[:, np.lexsort((-curve[1], curve[0]))]
    reach = _REACH * (x[-1] - x[0])
    if len(x) == len(flows) and np.allclose(x, flows, rtol=0, atol=reach / 10):
        return y  # the same points, picked off two charts: this also pairs them on a vertical line
    values = np.interp(flows, x, y)
    for end, inward, outside in ((0, reach, flows < x[0]), (-1, -reach, flows > x[-1])):
        if reach > 0:
            values[outside] += (flows[outside] - x[end]) * (np.interp(x[end] + inward, x, y) - y[end]) / inward
    return np.where((flows < x[0] - reach) | (flows > x[-1] + reach), np.nan, values)


def _points(source: Source, found: dict[str, list[Curve]]) -> tuple[str, list[tuple[Curve, float, Array]], bool]:
    """The leading quantity; for each speed its flow, that quantity and efficiency; and whether speeds are in rpm."""
    leading = next((name for name in ("pressure_ratio", "head", "efficiency") if name in found), None)
    if leading is None:
        raise source.error(1, "there are no speed lines here; a surge line goes with a map, by --surge-line")
    efficiencies, _ = _by_speed(source, found.get("efficiency", []))
    lines, in_rpm = _by_speed(source, found[leading])
    percent = bool(efficiencies) and np.median(np.concatenate([one.points[1] for one in efficiencies.values()])) > 2
    rows = []
    for speed, curve in lines.items():
        flow, height = curve.points[:, np.lexsort((-curve.points[1], curve.points[0]))]
        efficiency = np.full(len(flow), np.nan)
        if speed in efficiencies:
            efficiency = _efficiency_at(flow, efficiencies[speed].points) / (100 if percent else 1)
            if leading != "efficiency" and (np.diff(flow) < 1e-3 * np.ptp(flow)).any():
                source.notes.append(f"Speed {speed:g} has a vertical part, where flow fixes efficiency poorly.")
        if efficiencies and np.isnan(efficiency).any():
            source.notes.append(f"Speed {speed:g} has {np.isnan(efficiency).sum()} points with no efficiency curve.")
        rows.append((curve, speed, np.stack([flow, height, efficiency])))
    if leading == "head" and source.options.head_unit:
        source.notes.append("Head was turned into pressure ratio for dry air at 288.15 K.")
        return "pressure_ratio", [(one, speed, _from_head(source, one, values)) for one, speed, values in rows], in_rpm
    if source.options.polytropic and leading == "pressure_ratio":
        rows = [(one, speed, _isentropic(values)) for one, speed, values in rows]
    return leading, rows, in_rpm


def _isentropic(values: Array) -> Array:
    """Flow, pressure ratio and isentropic efficiency, from the same with polytropic efficiency."""
    flow, ratio, polytropic = values
    with np.errstate(all="ignore"):
        efficiency = (ratio**_EXPONENT - 1) / (ratio ** (_EXPONENT / polytropic) - 1)
    return np.stack([flow, ratio, np.where(ratio == 1, polytropic, efficiency)])


def _from_head(source: Source, curve: Curve, values: Array) -> Array:
    flow, head, efficiency = values
    head = units.convert(head, str(source.options.head_unit), "specific_energy") / _INLET_ENTHALPY
    share = efficiency if source.options.polytropic else 1.0
    if np.isnan(share).any():
        raise curve.source.error(curve.at, "a polytropic head needs an efficiency at every point of this curve")
    with np.errstate(all="ignore"):
        values = np.stack([flow, (1 + head / share) ** (share / _EXPONENT), efficiency])
    return _isentropic(values) if source.options.polytropic else values


def points_table(source: Source) -> pl.DataFrame:
    """Every digitised point, with whichever of `pressure_ratio`, `head` and `efficiency` the curves give."""
    leading, rows, in_rpm = _points(source, _gather(source))
    scale, design_rpm = source.speed_scale(rows[-1][1], in_rpm=in_rpm)
    flow, height, efficiency = np.concatenate([values for _, _, values in rows], axis=1)
    speed = np.concatenate([np.full(values.shape[1], speed * scale) for _, speed, values in rows])
    columns = {"speed": speed.round(10), "flow": flow * source.flow_factor("kg/s"), leading: height}
    if not np.isnan(efficiency).all():
        columns["efficiency"] = efficiency
    if leading == "head":
        source.notes.append("Head is as digitised, in the chart's own unit (--head-unit turns it into pressure ratio).")
    return frame(columns if design_rpm is None else {**columns, "rpm": (speed * design_rpm / 100).round(6)})


def read(source: Source) -> GridMap:
    found = _gather(source)
    leading, rows, in_rpm = _points(source, found)
    if leading != "pressure_ratio":
        fix = "give its unit with --head-unit" if leading == "head" else "name the pressure-ratio curves instead"
        raise source.error(rows[0][0].at, f"these curves show {leading}, and a map needs pressure ratio; {fix}")
    raws = []
    for curve, speed, values in rows:
        if raw := loose_line(replace(curve.source, notes=source.notes), curve.at, 0.0, speed, values):
            raws.append(raw)
    if not raws:
        raise source.error(rows[0][0].at, "no curve has two points")
    factor = source.flow_factor("kg/s")
    grid = replace(build_map(source, raws, factor, in_rpm=in_rpm), axis="points")
    if "surge" in found and "pressure_ratio" in found:
        curve = found["surge"][0]
        corners = _in_order(curve.source, curve.at, curve.points) * [[factor], [1]]
        return replace(grid, planes=(replace(grid.planes[0], surge_table=corners),))
    if not source.options.surge_file:
        source.notes.append("There is no surge line: the end of each speed line is taken as surge.")
    return grid


FORMAT = Format("digitised", "digitised curves", "kg/s", recognises, read)
