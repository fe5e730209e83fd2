"""Digitised curves of pressure ratio, head and efficiency, joined into a table of points or a map."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from stagestack.arrays import Array
from stagestack.errors import InputError
from stagestack.exchange.formats import islands
from stagestack.exchange.formats.curves import Curve, detect, is_surge, parse_curves, quantity_in, speed_in
from stagestack.exchange.formats.long_table import loose_line
from stagestack.exchange.formats.source import NO_SURGE_LINE, Format, Source, build_map, is_padding, warn_if_turned_back
from stagestack.exchange.formats.surge_file import from_head, with_surge_line
from stagestack.exchange.grid_map import GridMap
from stagestack.files.cells import shown
from stagestack.files.points.state import flow_factor, head_factor
from stagestack.files.points.strays import Suspect, warn_if_head, warn_of_strays
from stagestack.files.text import read_text
from stagestack.results.result import frame

_MAX_FILES = 500
_REACH = 0.05
"""An efficiency curve is continued past each end by this share of its range of flow."""
_HIGHEST_RATIO = 20.0
"""Below this, heights in a file of efficiency are not percentages."""


def recognises(source: Source) -> bool:
    return source.path.is_dir() or detect(source) is not None


def _curves_in(source: Source, path: str | Path) -> list[Curve]:
    source.companions.append(Path(path))
    return parse_curves(Source(Path(path), read_text(path)))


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
        if quantity == "pressure_ratio" and source.options.head_unit:
            quantity = "head"
        contours = {id(curve) for curve in islands.find_contours(curves)} if quantity != "efficiency" else set()
        for curve in curves:
            surge = is_surge(curve) and quantity != "efficiency"
            found.setdefault("contours" if id(curve) in contours else "surge" if surge else quantity, []).append(curve)
    given = source.options.efficiency_file
    if partner := given or ("efficiency" not in found and not source.path.is_dir() and _companion(source.path)):
        if detect(Source.beside_map(partner)):
            found["efficiency"] = _curves_in(source, partner)
        else:
            own = float(flow_factor(source.options.flow_unit or "kg/s", source.reference, source.options.gas))
            found.setdefault("contours", []).extend(islands.contours_in(source, partner, 1 / own, own))
        source.notes.append(f"Efficiency was read from {partner}.")
    if _are_contours(found):
        found.setdefault("contours", []).extend(found.pop("efficiency"))
    return found


def _are_contours(found: dict[str, list[Curve]]) -> bool:
    """Whether the curves of efficiency are drawn on the map's own axes, and not as efficiency against flow."""
    curves = [curve for curve in found.get("efficiency", []) if curve.points.size]
    if not curves or "pressure_ratio" not in found or not all(map(islands.level_of, curves)):
        return False
    return bool(1 < np.median(np.concatenate([curve.points[1] for curve in curves])) < _HIGHEST_RATIO)


def _by_speed(source: Source, curves: list[Curve]) -> tuple[dict[float, Curve], bool]:
    """The curves whose names give a speed, and whether those are in rpm."""
    found: dict[float, Curve] = {}
    in_rpm = set()
    for curve in curves:
        named = None if is_surge(curve) else speed_in(curve.name)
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
        drawn = curve.points[:, ~is_padding(speed, *curve.points)]
        if drawn.size < curve.points.size:
            source.notes.append(f"Left out at speed {speed:g}: points with no flow and no pressure rise.")
        if not drawn.size:
            raise curve.source.error(curve.at, f"the curve {shown(curve.name)} has no point with any flow")
        if leading != "efficiency":
            place = partial(lambda one, own, end: one.source.place(own[:, end], 0, one.at), curve, drawn)
            warn_if_turned_back(f"speed {shown(curve.name)}", drawn, place)
        flow, height = drawn[:, np.lexsort((-drawn[1], drawn[0]))]
        efficiency = np.full(len(flow), np.nan)
        if speed in efficiencies:
            efficiency = _efficiency_at(flow, efficiencies[speed].points) / (100 if percent else 1)
            if leading != "efficiency" and (np.diff(flow) < 1e-3 * np.ptp(flow)).any():
                source.notes.append(f"Speed {speed:g} has a vertical part, where flow fixes efficiency poorly.")
        if efficiencies and np.isnan(efficiency).any():
            source.notes.append(f"Speed {speed:g} has {np.isnan(efficiency).sum()} points with no efficiency curve.")
        rows.append((curve, speed, np.stack([flow, height, efficiency])))
    if "contours" in found and not efficiencies:
        islands.fill_from_contours(source, found["contours"], [values for _, _, values in rows])
    elif "contours" in found:
        source.notes.append("The efficiency contours were left out, as there are efficiency curves.")
    written = [values for _, _, values in rows]
    options, gas = source.options, source.options.gas
    if leading == "head" and options.head_unit:
        temperature = source.reference.temperature
        source.notes.append(f"Head was turned into pressure ratio for {gas.words} at {temperature:.5g} K.")
        leading, rows = "pressure_ratio", [(one, speed, _from_head(source, one, values)) for one, speed, values in rows]
    elif leading == "pressure_ratio":
        speeds = np.concatenate([np.full(values.shape[1], speed) for _, speed, values in rows])
        warn_if_head(source.path, speeds, np.concatenate(written, axis=1)[1], "if they are, give --head-unit")
    if leading != "pressure_ratio":
        return leading, rows, in_rpm
    if options.polytropic:
        source.notes.append("Polytropic efficiency was turned into isentropic.")
        rows = [(one, speed, np.stack([*own[:2], gas.isentropic_efficiency(*own[1:])])) for one, speed, own in rows]
    warn_of_strays(
        _suspect(curve, efficiencies.get(speed, curve), values, own)
        for (curve, speed, values), own in zip(rows, written, strict=True)
        if (values[:2] > 0).all() and np.isfinite(values[:2]).all()
    )
    return leading, rows, in_rpm


def _suspect(curve: Curve, efficiency: Curve, values: Array, written: Array) -> Suspect:
    def place(row: int, point: int) -> str:
        own = efficiency if row == 2 else curve
        nearest = np.abs(own.points[0] - written[0, point]).argmin()
        return own.source.place(own.points[:, nearest], 0, own.at)

    return Suspect(f"speed {shown(curve.name)}", values, written, False, place)


def _from_head(source: Source, curve: Curve, values: Array) -> Array:
    flow, head, efficiency = values
    options = source.options
    if options.polytropic and np.isnan(efficiency).any():
        raise curve.source.error(curve.at, "a polytropic head needs an efficiency at every point of this curve")
    head, path = head * head_factor(str(options.head_unit)), efficiency if options.polytropic else 1.0
    return np.stack([flow, options.gas.pressure_ratio(head, source.reference.temperature, path), efficiency])


def gives_pressure_ratio(source: Source) -> bool:
    """Whether the curves can make a map."""
    found = _gather(source)
    return "pressure_ratio" in found or ("head" in found and bool(source.options.head_unit))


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
    grid = replace(build_map(source, raws, factor, in_rpm=in_rpm, vetted=True), axis="points")
    if "surge" in found:
        curve, options = found["surge"][0], source.options
        flow, height = curve.points * [[factor], [1]]
        if "pressure_ratio" not in found:
            height = from_head(source, grid, flow, height, str(options.head_unit), options.polytropic)
        return with_surge_line(curve.source, curve.at, grid, np.stack([flow, height]))
    if not source.options.surge_file:
        source.notes.append(NO_SURGE_LINE)
    return grid


FORMAT = Format(
    "digitised", "digitised curves", "kg/s", recognises, read, takes=("efficiency_file", "head_unit", "polytropic")
)
