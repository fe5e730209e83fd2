"""Calibration: the fit, and the tables that say how far to trust it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import polars as pl
from scipy.special import stdtrit

from stagestack.arrays import Array, Index
from stagestack.calibration.fit import Fit, fit_all
from stagestack.calibration.misfit import Rig
from stagestack.calibration.readings import BOUNDS, ERRORS, arrange, with_margins
from stagestack.calibration.scores import score_tables
from stagestack.calibration.surge_record import next_tests, with_record
from stagestack.calibration.unknowns import FOULING, Unknowns
from stagestack.errors import InputError, warn
from stagestack.files.machine_file import MachineSource, as_machine
from stagestack.files.points.speed_lines import LINE_GAP
from stagestack.findings.words import say
from stagestack.findings.working import least_margin_of, running_line, unsized
from stagestack.machine.arguments import choice, number
from stagestack.machine.fields import Correction
from stagestack.machine.marks import mark_calibrated
from stagestack.machine.spec import Machine, Measured
from stagestack.machine.speeds import Speeds, corrected_speed, corrected_speeds
from stagestack.maps.solve import solve_map
from stagestack.maps.surge_error import SurgeError
from stagestack.results.result import Result
from stagestack.solver.compressor import Compressor
from stagestack.solver.operation import operate
from stagestack.solver.sizing import design_conditions, size
from stagestack.solver.working_line import design_point, size_working_line

MOST_FOLDS = 8
MOST_SLOPES = 20_000_000
"""Residuals times unknowns."""
MOST_UNKNOWNS = 1500
CONFOUNDED = 0.7
"""The correlation from which two corrections are reported as hard to tell apart."""
_NEARLY_CHOKED = 0.01
"""A design flow this near to choke is within the error of a measured flow."""
_FOR_MARGINS = ("stall", "work_tilt")
"""A margin alone says nothing of flow or loss. These move the two things that set surge: stall, and the line's peak."""


def calibrate_machine(
    machine: MachineSource,
    measured: Measured | pl.DataFrame | None = None,
    *,
    corrections: Iterable[str] | None = None,
    speeds: Speeds | None = None,
    constant: bool = False,
    surge_margin: float | str | Mapping[Any, Any] | None = None,
    flow_error: float | None = None,
    pressure_ratio_error: float | None = None,
    efficiency_error: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Fit corrections to test points, the machine's own by default. The result's `machine` is the calibrated one.

    `corrections` names those to fit, and `constant` stops them varying with speed. Only the lines at `speeds` are
    fitted, if it is given, and the others test the fit; otherwise each line is left out in turn to test it. The errors
    are standard deviations of the measurements, in percent and points, for rows that do not state their own.

    The correction `fouling` is fitted only if it is named. It is dirt that is heaviest in the front stages.

    `surge_margin` states the working line's margin at constant speed, in percent: one number for 100 % speed, or a
    mapping from speed to margin. It is fitted with `measured`, or alone.
    """
    machine = as_machine(machine)
    known = list(Correction.model_fields)
    margins = _stated_margins(surge_margin, machine)
    usual = _FOR_MARGINS if margins and measured is None else known
    asked = usual if corrections is None else [corrections] if isinstance(corrections, str) else list(corrections)
    known = [*known, FOULING]
    names = sorted({choice("correction", name, known) for name in asked}, key=known.index)
    if not names:
        raise InputError(f"name at least one correction: {', '.join(known)}")
    given = zip(ERRORS, (flow_error, pressure_ratio_error, efficiency_error), strict=True)
    stated = {name: number(name, value, "percent", *BOUNDS[name]) for name, value in given if value is not None}
    if margins:
        readings = with_margins(None if measured is None else arrange(measured, machine), margins, machine)
    else:
        readings = arrange(measured, machine)
    if ((readings.surge | readings.lowest_flow) & np.isnan(readings.pressure_ratio[0])).any():
        warn(
            "a point that is marked surge or lowest_flow has no pressure ratio, so the working line itself is taken to "
            "reach surge there. If the machine was throttled to that point, give its pressure ratio."
        )
    chosen = None if speeds is None else corrected_speeds(speeds, machine)
    fitted, left_out = _split(readings.line_speed, chosen)
    fitted = np.union1d(fitted, np.flatnonzero(np.isfinite(readings.margin)))
    left_out = [own for points in left_out if (own := points[np.isnan(readings.margin[points])]).size]
    rig = Rig(size(machine), readings, stated)
    unknowns = Unknowns.of(machine, names, readings.speed[fitted], readings.by_stage, constant or names == [FOULING])
    if (error := SurgeError.of(machine)).surge_known or rig.places_surge[fitted].any():
        unknowns = replace(unknowns, surge_error=replace(error, surge_known=True))
    if (count := int(np.prod(unknowns.shape))) > MOST_UNKNOWNS or count * rig.measured.size > MOST_SLOPES:
        raise InputError(
            f"{len(readings.speed):,} points with {count:,} unknowns is too large a fit; name fewer corrections, make "
            "them constant, or thin the points"
        )
    folds = [np.setdiff1d(fitted, points) for points in left_out] if chosen is None else []
    fit, *others = fit_all(rig, unknowns, [fitted, *folds], progress)
    tests = [(points, other.logs) for points, other in zip(left_out, others or [fit], strict=False)]
    tables = score_tables(rig, unknowns, fit, tests)
    calibrated = _with_same_throttle(unknowns.corrected(fit.logs), rig, FOULING in names)
    calibrated = with_record(mark_calibrated(calibrated), rig, fitted)
    after = solve_map(calibrated, points=2)
    tables = {
        "errors": tables.pop("errors"),
        **_correction_tables(rig, unknowns, fit),
        **tables,
        "fit": _fit_table(fit),
        "next_tests": next_tests(calibrated, after["working_line"], least_margin_of(running_line(after))),
        **{name: after[name] for name in ("working_line", "fine_working_line")},
    }
    options: dict[str, Any] = {
        "corrections": names,
        "speeds": None if chosen is None else chosen.tolist(),
        "constant": bool(constant),
    }
    if margins:
        options["surge_margin"] = {f"{speed:.12g}": margin for speed, margin in margins.items()}
    return Result("calibration", calibrated, tables, options | stated)


def _stated_margins(given: float | str | Mapping[Any, Any] | None, machine: Machine) -> dict[float, float]:
    """In percent, by corrected speed."""
    by_speed = {} if given is None else given if isinstance(given, Mapping) else {100.0: given}
    margins = {
        corrected_speed(speed, machine): number("surge_margin", margin, "percent", -50, 200)
        for speed, margin in by_speed.items()
    }
    if margins and len(machine.spool) > 1:
        raise InputError("surge_margin: each spool has its own margin; give test points instead")
    for reason in unsized(machine) if margins else ():
        raise InputError(f"surge_margin: there is no working line to count it from. {say(reason)}")
    return margins


def _loses_throttle(compressor: Compressor) -> bool:
    """Whether there is no point to size it by, or that is placed by flow alone where flow hardly changes."""
    exit_flow = getattr(compressor.machine.working_line, "exit_flow", None)
    point, by_flow = design_point(compressor, exit_flow), not (exit_flow or compressor.machine.design.pressure_ratio)
    return point is None or (by_flow and point.choke_margin.min() < _NEARLY_CHOKED)


def _with_same_throttle(machine: Machine, rig: Rig, fouled: bool) -> Machine:
    """The corrected machine, with the throttle that it had if points were fitted on its working line.

    So too if the corrections move choke to the design flow or below it, so that the throttle cannot be sized anew;
    and if it is `fouled`, since dirt does not change the throttle.
    """
    compressor = replace(rig.compressor, machine=machine)
    kept = fouled or rig.working_line or _loses_throttle(compressor)
    if not kept or not hasattr(machine.working_line, "exit_flow"):
        return machine
    conditions = replace(design_conditions(machine, 100.0), factors=compressor.conditions(100.0).factors)
    exit_flow = operate(compressor, size_working_line(rig.compressor), conditions).state.exit_flow.item()
    line = machine.working_line.model_copy(update={"exit_flow": float(f"{exit_flow:.7g}")})
    return machine if np.isnan(exit_flow) else machine.model_copy(update={"working_line": line})


def _split(line_speed: Array, chosen: Array | None) -> tuple[Index, list[Index]]:
    """The points to fit, and each set of points that tests a fit made without it."""
    lines, line = np.unique(line_speed, return_inverse=True)
    if chosen is None:
        folds = min(len(lines), MOST_FOLDS)
        return np.arange(len(line)), [np.flatnonzero(line % folds == n) for n in range(folds) if folds > 1]
    nearest = np.abs(lines[:, None] - chosen).argmin(axis=0)
    for speed in chosen[np.abs(lines[nearest] - chosen) > LINE_GAP]:
        listed = ", ".join(f"{each:g}" for each in lines)
        raise InputError(f"no line was measured at {speed:g} % speed; there are {listed}")
    wanted = np.isin(line, nearest)
    return np.flatnonzero(wanted), [] if wanted.all() else [np.flatnonzero(~wanted)]


def _stages(group: Sequence[int]) -> str:
    return str(group[0]) if len(group) == 1 else f"{group[0]}-{group[-1]}"


def _correction_tables(rig: Rig, unknowns: Unknowns, fit: Fit) -> dict[str, pl.DataFrame]:
    covariance = fit.covariance
    deviation, prior = np.sqrt(np.diag(covariance)), np.linalg.norm(unknowns.root, axis=1)
    reach = stdtrit(fit.freedom, 0.975) * deviation
    name, group, knot = np.indices(unknowns.shape).reshape(3, -1)
    speeds = unknowns.group_speeds(rig.conditions)[:, fit.points]
    has_data = unknowns.weights(speeds).max(axis=1) > 0.4
    corrections = pl.DataFrame(
        {
            "name": np.array(unknowns.names)[name],
            "stages": [_stages(unknowns.groups[index]) for index in group],
            "speed": pl.Series(
                unknowns.knots[knot] if len(unknowns.knots) > 1 else [None] * len(knot), dtype=pl.Float64
            ),
            "factor": np.exp(fit.logs),
            "factor_low": np.exp(fit.logs - reach),
            "factor_high": np.exp(fit.logs + reach),
            "resolved_share": 1 - deviation / prior,
            "prior_deviations": fit.logs / prior,
            "measured": has_data[group, knot],
        }
    )
    correlation = covariance / np.outer(deviation, deviation)
    pairs: list[tuple[Any, ...]] = []
    places = np.arange(len(knot)).reshape(-1, len(unknowns.knots))
    for first, second in combinations(places, 2):
        along = np.where(has_data[group[first], knot[first]], correlation[first, second], 0)
        worst = int(np.abs(along).argmax())
        if abs(along[worst]) >= CONFOUNDED:
            one, other = (corrections.row(int(places[worst])) for places in (first, second))
            pairs.append((*one[:2], *other[:2], one[2], along[worst]))
    schema = dict.fromkeys(("name", "stages", "other_name", "other_stages"), pl.String)
    confounded = pl.DataFrame(pairs, schema={**schema, "speed": pl.Float64, "correlation": pl.Float64}, orient="row")
    return {"corrections": corrections, "confounded": confounded.sort(pl.col("correlation").abs(), descending=True)}


def _fit_table(fit: Fit) -> pl.DataFrame:
    names = ("pressure_ratio_scatter", "efficiency_scatter", "surge_scatter")
    return pl.DataFrame({"converged": [fit.settled], **dict(zip(names, fit.scatter[:, None], strict=True))})
