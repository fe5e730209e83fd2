"""Fitting a family of machines to an overall map, by the calibration's least squares."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Index
from stagestack.calibration.fit import Fit, settle
from stagestack.calibration.misfit import Linearised
from stagestack.calibration.unknowns import Unknowns
from stagestack.design.keys import control_keys, duty_keys
from stagestack.errors import GoalError
from stagestack.inference.data_sheet import Sheet, build
from stagestack.inference.family import Family
from stagestack.inference.flow_path import usual_flow_path
from stagestack.inference.map_points import MapPoints
from stagestack.machine.fields import Correction
from stagestack.solver import batch
from stagestack.solver.compressor import Compressor, Conditions, merge_variants
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.stack import least_stall_margin

MOST_STEPS = 24
LEAST_GAIN = 1.0
"""A step that promises a smaller fall of chi-squared is within the scatter."""
_STEP = 4e-3


@dataclass(frozen=True)
class Predicted:
    """At each point's speed and `pressure_ratio / flow`, which is what a throttle sets; NaN where there is none."""

    flow: Array
    efficiency: Array
    stall_margin: Array
    """The least of any stage."""
    surge_flow: Array
    """Of the point's speed line, like `surge_pressure_ratio`."""
    surge_pressure_ratio: Array


def predict(compressor: Compressor, conditions: Conditions, points: MapPoints) -> Predicted:
    """For conditions that hold the map's speeds one or more times over. The arrays have a row for each time."""
    lines, copies = Lines(compressor, conditions), len(conditions) // len(points.speeds)
    line = (points.line + len(points.speeds) * np.arange(copies)[:, None]).ravel()
    wanted = np.tile(np.log(points.flow / points.pressure_ratio), copies)
    throttle = lines.search(lambda state, rows: np.log(state.flow / state.pressure_ratio) - wanted[rows], line)
    state = lines.at(throttle, line)
    surge = Limits(lines).at_surge
    values = (state.flow, state.efficiency, least_stall_margin(state), surge.flow[line], surge.pressure_ratio[line])
    return Predicted(*(each.reshape(copies, -1) for each in values))


class MapRig:
    """A family and the points that it is held to. The channels are the log of flow, efficiency, and the surge point."""

    def __init__(self, family: Family, points: MapPoints) -> None:
        self.family, self.points = family, points
        self.kind, self.stated = np.array([0, 2, 3]), np.ones(3, dtype=bool)
        self.deviation = np.tile(chosen.MAP_SCATTER, (len(points.line), 1))
        surge = np.where(points.at_surge, np.log(points.pressure_ratio / points.flow), np.nan)
        self.measured = np.column_stack([np.log(points.flow), points.efficiency, surge])

    def _channels(self, compressors: list[Compressor], sample: Index, settings: Array) -> Array:
        """By trial, point and channel. Each trial is one of the compressors, with settings for every speed."""
        family, speeds = self.family, self.points.speeds
        try:
            merged = merge_variants(compressors, speeds)[0]
        except batch.UnlikeError:  # the first compressor's trials come first, and each other has one
            own = [sample == number for number in range(len(compressors))]
            parts = zip(compressors, own, strict=True)
            return np.concatenate([self._channels([one], 0 * sample[its], settings[its]) for one, its in parts])
        by_line = np.hstack(list(settings))
        hold = {"igv": np.degrees(by_line[-1])} if family.has_vanes else None
        conditions = compressors[0].conditions(np.tile(speeds, len(sample)), hold)
        conditions = replace(conditions, factors=family.factors(by_line), sample=np.repeat(sample, len(speeds)))
        found = predict(merged, conditions, self.points)
        surge = np.log(found.surge_pressure_ratio / found.surge_flow)
        if merged.machine.surge_criterion == "first-stall":  # this has a slope even on a line that is never stable
            surge = self.measured[:, 2] + found.stall_margin
        # Efficiency runs to minus infinity as the work falls to nothing, which would swamp a fit.
        return np.stack([np.log(found.flow), np.clip(found.efficiency, 0, 1), surge], axis=-1)

    def linearise(self, unknowns: Array) -> Linearised:
        """The misfit and its slopes, from one solve.

        Each quantity of the geometry takes a machine of its own. The rest of the unknowns reach a speed line only
        through a few settings, so one more copy of the lines for each setting gives all their slopes.
        """
        family, points = self.family, self.points
        geometry, shape = family.split(unknowns)[0], self.measured.shape
        try:
            paths = [family.flow_path(geometry + step) for step in _STEP * np.eye(len(geometry) + 1)[:, 1:]]
            compressors = [build(family.keys | {"stage": path.stage_keys(12)})[1] for path in paths]
        except GoalError:
            nothing = np.zeros(shape)
            return Linearised(nothing, np.zeros((*shape, len(unknowns))), nothing, np.zeros(shape[0]))
        base = family.settings(unknowns, points.speeds)
        nudges = _STEP * np.eye(1 + len(base) + len(chosen.MAP_GEOMETRY))[:, 1 : 1 + len(base), None]
        sample = np.append(np.zeros(len(base), dtype=np.intp), np.arange(len(compressors)))
        values = self._channels(compressors, sample, base + nudges)
        misfit = values[0] - self.measured
        live = np.isfinite(misfit)
        change = np.where(live, np.nan_to_num(values[1:] - values[0]) / _STEP, 0)
        chain = [
            (family.settings(unknowns + step, points.speeds) - base) / 1e-6 for step in 1e-6 * np.eye(len(unknowns))
        ]
        slopes = np.einsum("spc,usp->pcu", change[: len(base)], np.array(chain)[..., points.line])
        slopes[..., : len(chosen.MAP_GEOMETRY)] = np.moveaxis(change[len(base) :], 0, -1)
        solved = (live | np.isnan(self.measured)).all(axis=1)
        return Linearised(np.where(live, misfit, 0), slopes, np.zeros(shape), solved)


def fit_map(sheet: Sheet, points: MapPoints, criterion: str, step_done: Callable[[int], None]) -> tuple[Family, Fit]:
    """The family round the usual machine for a map's design point, and the fit of it to the map."""
    duty = sheet.duty
    usual = usual_flow_path(duty.corrected(), sheet.polytropic_efficiency, sheet.tip_radius)
    keys = duty_keys(duty, sheet.exit_flow) | control_keys(duty, len(usual.share)) | {"surge_criterion": criterion}
    start = build(keys | {"stage": usual.stage_keys()})[0]
    corrections = Unknowns.of(start, list(Correction.model_fields), points.speeds, by_stage=False, constant=False)
    family = Family(usual, keys, corrections, sheet.tip_radius is not None)
    rig, origin, steps = MapRig(family, points), np.zeros(len(family.root)), count()
    fit = Fit(rig, family.root, np.arange(len(points.line)), origin, rig.linearise(origin), np.ones(3), LEAST_GAIN)
    settle(
        [fit],
        lambda trials, _: [rig.linearise(trial) for trial in trials],
        lambda *_: step_done(next(steps)),
        MOST_STEPS,
    )
    return family, fit
