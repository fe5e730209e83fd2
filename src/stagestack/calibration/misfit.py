"""How far a corrected model lies from test data, and how that changes with each correction."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Index, Mask
from stagestack.calibration.readings import ERRORS, Readings
from stagestack.calibration.unknowns import Unknowns
from stagestack.maps.rig_points import throttled
from stagestack.solver import batch
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.lines import Lines
from stagestack.solver.operation import Operation, by_spool
from stagestack.solver.stack import StageRecord, State, quotient
from stagestack.solver.working_line import size_working_line

USUAL_ERRORS = dict(zip(ERRORS, (0.3, 0.5, 0.6), strict=True))
"""The scatter assumed where no error is stated, that of the model included: percent, percent and points."""
TEMPERATURE_ERROR = 0.2
"""K. It adds to the usual error of efficiency, and matters where the temperature rise is small."""
_USUAL_EXPONENT = 0.83
"""Exit flow goes as the pressure ratio to minus this, at a polytropic efficiency of 0.85."""
_STEP = 2e-3
_LINES_AT_ONCE = 1500


@dataclass(frozen=True)
class Linearised:
    """Predicted less measured by point and channel, with its slopes. What is not measured or solved is zero."""

    misfit: Array
    slopes: Array
    """By point, channel and unknown."""
    along: Array
    """The slope against the log of exit flow."""
    solved: Array
    """By point: whether the model has all that was measured, so that a fit cannot gain by losing its surge point."""


def _log_slope(state: State) -> Array:
    return np.log(state.pressure_ratio / state.flow)


class Rig:
    """A compressor and its readings.

    Each point has these channels: the log of flow; the log of pressure ratio for the whole machine and each stage;
    their efficiencies; and the log of `1 + margin`.
    """

    def __init__(self, compressor: Compressor, readings: Readings, stated: dict[str, float]) -> None:
        self.compressor, self.readings = compressor, readings
        self.conditions = readings.conditions(compressor)
        self.throttles = readings.throttles(compressor)
        self.working_line = size_working_line(compressor) if readings.on_working_line else None
        guessed = readings.flow / np.nan_to_num(readings.pressure_ratio[0], nan=1.0) ** _USUAL_EXPONENT
        self.exit_flow = np.where(np.isnan(self.throttles.exit_flow), guessed, self.throttles.exit_flow)
        """As measured, or else near enough to order the points and to draw their lines."""
        if self.working_line:
            unset = np.flatnonzero(np.isnan(readings.pressure_ratio[0]))
            found = self.at_points(batch.take(self.conditions, unset), unset).state.exit_flow
            self.exit_flow[unset] = np.where(np.isnan(found), guessed[unset], found)
        self.rows = rows = len(readings.pressure_ratio) if readings.by_stage else 1
        told, last = np.isfinite(readings.margin), readings.lowest_flow & ~readings.surge
        self.places_surge = flagged = readings.surge | last | told
        """Points that say where surge is."""
        margin = np.log(np.select([told, last], [1 + readings.margin / 100, chosen.BEYOND_LAST_POINT], 1.0))
        ratio, efficiency = readings.pressure_ratio[:rows], readings.efficiency[:rows]
        self.measured = np.vstack([np.log(readings.flow), np.log(ratio), efficiency, margin]).T
        self.kind = np.repeat([0, 1, 2, 3], [1, rows, rows, 1])
        """For each channel: flow, pressure ratio, efficiency or surge."""

        # Efficiency means nothing without a pressure rise, and a full set of stages already holds the whole.
        whole = np.isfinite(ratio[1:]).all(axis=0) & (rows > 1)
        counted = np.isfinite(ratio) & ~((np.arange(rows) == 0)[:, None] & whole)
        ends = self._line_ends()
        self.used = np.vstack([~told, counted, counted & (ratio > 1) & np.isfinite(efficiency), flagged | ends]).T
        self.one_sided = ends & ~flagged
        """Points that are only known to be stable."""

        rise = np.maximum(np.abs(readings.temperature_ratio[:rows] - 1) * readings.inlet_temperature, 1.0)
        usual = USUAL_ERRORS | {ERRORS[2]: np.hypot(USUAL_ERRORS[ERRORS[2]], 100 * TEMPERATURE_ERROR / rise)}
        given = {name: np.nan_to_num(readings.errors[name][:rows], nan=stated.get(name, np.nan)) for name in ERRORS}
        flow, *others = (np.where(np.isnan(given[name]), usual[name], given[name]) / 100 for name in ERRORS)
        flow = np.where(np.isnan(readings.errors[ERRORS[0]][0]), flow[min(1, rows - 1)], flow[0])
        surge = np.hypot(np.where(last, chosen.TEST_ERROR["last-stable-point"], chosen.TEST_ERROR["surge-point"]), flow)
        self.deviation = np.nan_to_num(np.vstack([flow, *others, surge]).T, nan=1.0)
        self.stated = np.array([np.isfinite(given[name]).any() for name in ERRORS])

    def _line_ends(self) -> Mask:
        """The most throttled point of each speed line."""
        ends = np.zeros(len(self.exit_flow), dtype=bool)
        for speed in np.unique(self.readings.line_speed):
            ends[np.argmin(np.where(self.readings.line_speed == speed, self.exit_flow, np.inf))] = True
        return ends

    def at_points(
        self, conditions: Conditions, points: Index, opening: Array | float = 1.0, compressor: Compressor | None = None
    ) -> Operation:
        """On each line, the point that a test point's throttle sets when it is opened by a factor."""
        lines, throttles = Lines(compressor or self.compressor, conditions), self.throttles.take(points, opening)
        return throttled(lines, throttles, np.arange(len(lines)), self.working_line)

    def channels(self, whole: Operation) -> Array:
        """By point and channel; NaN where there is no such point."""
        records: list[StageRecord] = []
        state = whole.lines.at(whole.throttle, whole.line, records if self.rows > 1 else None)
        ratios = [record.pressure / record.inflow.pressure for record in records]
        efficiencies = [
            quotient(record.slot.stage.gas.isentropic_work(record.inflow.temperature, ratio), record.work)
            for record, ratio in zip(records, ratios, strict=True)
        ]
        margin = np.fmin.reduce([_log_slope(o.limits.at_surge) - _log_slope(o.state) for o in by_spool(whole)])
        # Efficiency runs to minus infinity as the work falls to nothing, which would swamp a fit.
        efficiency = np.clip([state.efficiency, *efficiencies], -1, 2)
        values = np.vstack([np.log([state.flow, state.pressure_ratio, *ratios]), efficiency, margin]).T
        return np.where(np.isnan(whole.throttle)[:, None], np.nan, values)

    def predict(self, unknowns: Unknowns, points: Index, factors: Array, opening: Array) -> Array:
        """The channels at some points, each with its own factors (by name and group) and share of its exit flow."""
        found = []
        for start in range(0, len(points), _LINES_AT_ONCE):
            part = slice(start, start + _LINES_AT_ONCE)
            conditions = unknowns.applied(batch.take(self.conditions, points[part]), factors[..., part])
            found.append(self.channels(self.at_points(conditions, points[part], opening[part])))
        return np.concatenate(found)

    def linearise(self, unknowns: Unknowns, logs: list[Array], points: list[Index]) -> list[Linearised]:
        """For several sets of corrections, each at its own points, in one solve.

        A point feels a correction only through its value at that point's speed, so one more line for each name and
        group gives the slopes for every knot.
        """
        names, groups, _ = unknowns.shape
        every = np.concatenate(points)
        weights = unknowns.weights(unknowns.group_speeds(self.conditions))[:, every]
        at_knots = np.exp(np.repeat(logs, [len(own) for own in points], axis=0)).reshape(-1, *unknowns.shape)
        parts = np.einsum("pngk,gpk->ngpk", at_knots, weights)
        factors = parts.sum(axis=-1)
        steps = np.exp(_STEP * np.eye(names * groups + 2)[1:])
        trials = factors[:, :, None, :] * steps[:-1].reshape(names, groups, -1, 1)
        values = self.predict(
            unknowns,
            np.tile(every, steps.shape[1]),
            trials.reshape(names, groups, -1),
            np.repeat(steps[-1], len(every)),
        ).reshape(steps.shape[1], len(every), -1)
        misfit = values[0] - self.measured[every]
        live = self.used[every] & np.isfinite(misfit)
        live[:, -1] &= ~self.one_sided[every] | (misfit[:, -1] < 0)
        change = np.where(live, np.nan_to_num(values[1:] - values[0]) / _STEP, 0)
        by_factor = change[:-1].reshape(names, groups, len(every), -1)
        slopes = np.einsum("ngpc,ngpk->pcngk", by_factor, parts / factors[..., None]).reshape(*misfit.shape, -1)
        solved = (np.isfinite(misfit) | ~self.used[every]).all(axis=1)
        whole = Linearised(np.where(live, misfit, 0), slopes, change[-1], solved)
        edges = np.cumsum([0, *map(len, points)])
        return [Linearised(*(array[start:stop] for array in vars(whole).values())) for start, stop in pairwise(edges)]
