"""Every measured or reported figure of one machine, beside its prediction."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Index, Values
from stagestack.maps.rig_points import Throttles, heating_and_efficiency, throttled
from stagestack.solver import roots
from stagestack.solver.compressor import Compressor, merge_variants
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.stack import StageRecord, State
from stagestack.validation.case import STALL_RECORDED, Case
from stagestack.validation.rows import row_figures

VERTICAL = 0.007
"""A measured line has reached choke if its two highest flows are this close."""
SLOWEST = 50.0
"""In a running engine, flows below this percent speed scatter by 8 % or more, and are scored apart."""
GANG = (1.0, 0.8, 0.6, 0.4, 0.2)
"""How the vane rows are taken to move together in a test that gives no schedule."""
_GANG_ANGLES = np.arange(-6.0, 67.0, 3.0)


@dataclass(frozen=True)
class Score:
    """One quantity. `predicted` has a row for each variant of the machine."""

    quantity: str
    speed: Array
    measured: Array
    predicted: Array
    vane_angle: Values = np.nan
    """Of the first vane row, in a test that moved it."""

    @property
    def error(self) -> Array:
        """Predicted less measured: degrees, points of efficiency, loss or margin, and percent for the rest."""
        if "margin" in self.quantity or "deviation" in self.quantity:
            return self.predicted - self.measured
        in_points = "efficiency" in self.quantity or "loss" in self.quantity
        return 100 * (self.predicted - self.measured) / (1 if in_points else self.measured)


def score(case: Case, variants: Sequence[Compressor], criteria: Sequence[str] = ()) -> dict[str, Score]:
    """Score sized variants of a case's machine, all in one solve.

    The surge figures by each of `criteria` come as well, named as `surge_flow:first-stall`.
    """
    found = _reported_scores(case, variants, criteria) if case.reported else []
    if case.points is not None:
        hold = vane_settings(case, variants)
        found = point_scores(case, variants, hold) + surge_scores(case, variants, hold, criteria) + found
    return {each.quantity: each for each in found if each.speed.size}


def _column(case: Case, name: str) -> Array:
    assert case.points is not None
    return case.points[name].to_numpy() if name in case.points.columns else np.full(case.points.height, np.nan)


def _lines(variants: Sequence[Compressor], speed: Array, hold: Mapping[str, Array]) -> Lines:
    """Every speed of each variant. `hold` has vane angles, with a row for each variant."""
    compressor, conditions = merge_variants(variants, speed)
    held = {name: angle.ravel() for name, angle in hold.items()}
    return Lines(compressor, replace(conditions, controls=conditions.controls | held))


def _throttle(lines: Lines, exit_flow: Array, flow_over_ratio: Array) -> Array:
    """On each line of each variant, as for any test point."""
    line = np.arange(len(lines))
    return throttled(lines, Throttles(exit_flow, flow_over_ratio).take(line % len(exit_flow)), line).throttle


def vane_settings(case: Case, variants: Sequence[Compressor]) -> dict[str, Array]:
    """Each vane's angle, by variant and point: as recorded, or else ganged to meet each line's highest flow.

    A line at 100 % speed then has its vanes at design.
    """
    names, count = [vane.name for vane in case.machine.vane], len(variants)
    if not case.varies_vanes or not np.isnan(_column(case, names[0])).any():
        return {name: np.tile(_column(case, name), (count, 1)) for name in names if case.varies_vanes}
    speed, flow, ratio = (_column(case, name) for name in ("speed", "flow", "pressure_ratio"))
    speeds, line = np.unique(speed, return_inverse=True)
    widest = [np.argmax(np.where(speed == each, flow, 0)) for each in speeds]
    trials = np.tile(_GANG_ANGLES, (count, len(speeds)))
    lines = _lines(
        variants, np.repeat(speeds, len(_GANG_ANGLES)), dict(zip(names, np.multiply.outer(GANG, trials), strict=True))
    )
    ray = np.repeat((flow / ratio)[widest], len(_GANG_ANGLES))
    passed = lines.at(_throttle(lines, np.nan * ray, ray)).flow.reshape(count, len(speeds), -1)
    passed = np.fmax.accumulate(np.nan_to_num(passed)[..., ::-1], axis=-1)  # from shut to open, and never falling
    angle = np.array(
        [[np.interp(w, each, _GANG_ANGLES[::-1]) for w, each in zip(flow[widest], own, strict=True)] for own in passed]
    )
    return {name: share * np.where(speeds == 100, 0.0, angle)[:, line] for name, share in zip(names, GANG, strict=True)}


def point_scores(case: Case, variants: Sequence[Compressor], hold: Mapping[str, Array]) -> list[Score]:
    """The test points, at equal speed and exit flow; or equal `pressure_ratio / flow` if no temperature is known."""
    speed, flow, ratio, efficiency, heating, nominal = (
        _column(case, name)
        for name in ("speed", "flow", "pressure_ratio", "efficiency", "temperature_ratio", "nominal_speed")
    )
    derived = np.isnan(ratio).all()  # such a ratio serves only to set the throttle
    ratio = _column(case, "derived_pressure_ratio") if derived else ratio
    lines, count = _lines(variants, speed, hold), len(variants)
    gas, temperature = variants[0].slots[0].stage.gas, case.machine.inlet.temperature
    heating, efficiency = heating_and_efficiency(gas, temperature, ratio, heating, efficiency)
    known = ~np.isnan(heating)
    throttle = _throttle(lines, flow * np.sqrt(heating) / ratio, flow / ratio)
    records: list[StageRecord] = []
    state = lines.at(throttle, records=records if case.rotor is not None else None)
    angle = next(iter(hold.values()))[0] if hold else np.full(len(speed), np.nan)

    def pick(quantity: str, points: Index, measured: Array, predicted: Array) -> Score:
        return Score(quantity, speed[points], measured, predicted.reshape(count, -1)[:, points], angle[points])

    every, choked = np.arange(len(speed)), []
    if derived:
        parts = {"flow": speed > SLOWEST, "slow_flow": speed <= SLOWEST}
        return [pick(quantity, every[part], flow[part], state.flow) for quantity, part in parts.items()]
    for line in np.unique(nominal) if not hold else ():
        points = every[nominal == line][np.argsort(-flow[nominal == line])]
        if len(points) > 1 and flow[points[1]] > (1 - VERTICAL) * flow[points[0]]:
            choked.append(points[0])
    return [
        pick("flow", every, flow, state.flow),
        pick("pressure_ratio", every, ratio, state.pressure_ratio),
        pick("efficiency", every[known], efficiency[known], state.efficiency),
        pick("choke_flow", np.array(choked, dtype=np.intp), flow[choked], lines.choke_flow),
        *(pick(*figure) for figure in (row_figures(case, records[0]) if records else ())),
    ]


def surge_scores(
    case: Case, variants: Sequence[Compressor], hold: Mapping[str, Array], criteria: Sequence[str] = ()
) -> list[Score]:
    """The surge end of each measured line. `surge_point` is `pressure_ratio / flow` there."""
    flow, ratio, efficiency, nominal = (
        _column(case, name) for name in ("flow", "pressure_ratio", "efficiency", "nominal_speed")
    )
    margins, last = case.reported.get("surge_margin", {}), np.flatnonzero(_column(case, "lowest_flow"))
    # A machine with no measured line may still have a point, and a margin from it.
    ends = last if last.size else np.flatnonzero(np.isin(nominal, list(margins)))
    if not ends.size:
        return []
    angle = next(iter(hold.values()))[0] if hold else np.full(len(flow), np.nan)
    line = [np.flatnonzero((nominal == nominal[end]) & ~(np.abs(angle - angle[end]) > 0)) for end in ends]
    best = np.array([points[np.argmax(np.nan_to_num(efficiency[points]))] for points in line])
    mapped = np.isnan(efficiency).all()  # such lines come from a published map
    stall = (ratio / flow)[ends] * (1.0 if case.family in STALL_RECORDED else chosen.BEYOND_LAST_POINT)
    margin = np.array([margins.get(speed, np.nan) for speed in nominal[ends]])
    stall = np.where(np.isnan(margin), stall, (ratio / flow)[best] * (1 + margin / 100))

    speed = _column(case, "speed")[ends]
    lines = _lines(variants, speed, {name: angles[:, ends] for name, angles in hold.items()})
    pairs = {}
    for name in ("", *criteria):
        limits = _limits(lines, name) if name else Limits(lines)
        surge_flow, surge_ratio = limits.surge_line
        pairs[f"surge_point:{name}"] = (stall, surge_ratio / surge_flow)
        if last.size:
            pairs[f"surge_flow:{name}"] = (flow[ends], surge_flow)
        if last.size and not name:
            pairs["surge_pressure_ratio"] = (ratio[ends], surge_ratio)
        if mapped:
            on_line = _along(flow[ends], ratio[ends], surge_flow).reshape(len(variants), -1)
            pairs[f"surge_line:{name}"] = (ratio[ends], surge_ratio.reshape(on_line.shape) * ratio[ends] / on_line)
    if last.size and not mapped:
        pairs["line_efficiency"] = (efficiency[best], _most_efficient(lines).efficiency)
    return [
        Score(quantity.rstrip(":"), speed, measured, predicted.reshape(len(variants), -1), angle[ends])
        for quantity, (measured, predicted) in pairs.items()
    ]


def _along(flows: Array, ratios: Array, flow: Array) -> Array:
    """A measured surge line at some flows: straight between its points, and beyond its ends."""
    order = np.argsort(flows)
    flows, ratios = flows[order], ratios[order]
    piece = np.clip(np.searchsorted(flows, flow) - 1, 0, len(flows) - 2)
    return ratios[piece] + (np.diff(ratios) / np.diff(flows))[piece] * (flow - flows[piece])


def _reported_scores(case: Case, variants: Sequence[Compressor], criteria: Sequence[str]) -> list[Score]:
    speeds = sorted({speed for figures in case.reported.values() for speed in figures})
    lines = Lines(*merge_variants(variants, speeds))
    best = _most_efficient(lines)

    def margin(limits: Limits) -> Array:
        return 100 * (limits.at_surge.pressure_ratio / best.pressure_ratio * best.flow / limits.at_surge.flow - 1)

    def design_flow() -> Array:
        wanted = np.full(len(lines), case.machine.design.pressure_ratio)
        return lines.at(lines.throttle_for("pressure_ratio", wanted)).flow

    ways = {
        "surge_margin": lambda: margin(Limits(lines)),
        "surge_flow": lambda: Limits(lines).surge_line[0],
        "greatest_flow": lambda: lines.choke_flow,
        "greatest_pressure_ratio": lambda: lines.at(lines.pressure_peak).pressure_ratio,
        "greatest_efficiency": lambda: best.efficiency,
        "design_flow": design_flow,
    }
    found = []
    for quantity, figures in case.reported.items():
        predictions = {quantity: ways[quantity]()}
        if quantity == "surge_margin":
            predictions |= {f"surge_margin:{name}": margin(_limits(lines, name)) for name in criteria}
        if quantity == "surge_flow":
            predictions |= {f"surge_flow:{name}": _limits(lines, name).surge_line[0] for name in criteria}
        columns = [speeds.index(speed) for speed in figures]
        speed, measured = np.array([*figures]), np.array([*figures.values()])
        for name, predicted in predictions.items():
            found.append(Score(name, speed, measured, predicted.reshape(len(variants), -1)[:, columns]))
    return found


def _limits(lines: Lines, criterion: str) -> Limits:
    """The limits of lines already solved, by another surge criterion."""
    other, compressor = copy(lines), lines.compressor
    other.compressor = replace(compressor, machine=compressor.machine.model_copy(update={"surge_criterion": criterion}))
    return Limits(other)


def _most_efficient(lines: Lines) -> State:
    """The point of greatest efficiency on each line, among those that compress."""

    def efficiency(state: State) -> Array:
        return np.where(state.pressure_ratio > 1, np.nan_to_num(state.efficiency), 0.0)

    values, grid = lines.scan.table(efficiency), lines.scan.grid
    best = values.argmax(axis=1)
    values = np.where(np.abs(np.arange(values.shape[1]) - best[:, None]) <= 1, values, 0.0)
    peak = roots.last_peak(lambda throttle, line: efficiency(lines.at(throttle, line)), grid, values, 0.0)
    return lines.at(np.where(np.isnan(peak), grid[np.arange(len(lines)), best], peak))
