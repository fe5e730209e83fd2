"""What a fit's points show of the calibrated machine's surge line, and which test would show most."""

from dataclasses import replace

import numpy as np
import polars as pl

from stagestack import chosen
from stagestack.arrays import Array, Index, Mask
from stagestack.calibration.misfit import Rig
from stagestack.findings.kinds import Margin
from stagestack.machine.spec import Machine
from stagestack.maps.margins import MARGIN
from stagestack.maps.surge_error import Places, SurgeError, Tests
from stagestack.solver import batch
from stagestack.solver.compressor import Compressor
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines

KINDS = ("surge-point", "last-stable-point", "stable-point")
"""Throttling into surge, to the first sign of it, and only as far as the interval's low edge."""
_SCHEMA = {"speed": pl.Float64, "test": pl.String, "half_width": pl.Float64}


def with_record(machine: Machine, rig: Rig, points: Index) -> Machine:
    """The calibrated machine, with the surge errors that are left at the fitted points and at its earlier tests.

    A test of several spools together does not tell which of them surged, so it leaves no record.
    """
    earlier = SurgeError.of(rig.compressor.machine)
    if len(rig.compressor.spools) > 1:
        return batch.take(earlier.tests, slice(0)).stored_in(machine)
    compressor, readings = replace(rig.compressor, machine=machine), rig.readings
    conditions = batch.take(readings.conditions(compressor), points)
    seen = (readings.pressure_ratio[0] / readings.flow)[points]
    whole = rig.at_points(conditions, points, compressor=compressor)
    seen = np.where(np.isnan(seen), whole.state.pressure_ratio / whole.state.flow, seen)
    flow, ratio = whole.limits.surge_line
    stable = ~rig.places_surge[points]
    new = Tests(
        Places.under(machine, conditions),
        rig.measured[points, -1] + np.log(seen * flow / ratio),
        np.where(
            stable, np.hypot(chosen.TEST_ERROR["stable-point"], rig.deviation[points, 0]), rig.deviation[points, -1]
        ),
        stable,
    )
    old = batch.take(earlier.tests, ~_repeated(earlier.tests, new))
    if len(old.error):
        moved = _surge_points(compressor, old.places) - _surge_points(rig.compressor, old.places)
        old = replace(old, error=old.error - moved)
    return batch.concatenate([old, new]).stored_in(machine, earlier.unapplied)


def _repeated(old: Tests, new: Tests) -> Mask:
    """Which old tests are given again, and so must not count twice."""
    first, second = (np.vstack([*vars(tests.places).values(), tests.stable]).T for tests in (old, new))
    return np.array([np.isclose(row, second, rtol=1e-3, atol=1e-3).all(axis=1).any() for row in first], dtype=bool)


def _surge_points(compressor: Compressor, places: Places) -> Array:
    flow, ratio = Limits(Lines(compressor, places.conditions(compressor))).surge_line
    return np.log(ratio / flow)


def next_tests(machine: Machine, line: pl.DataFrame, least: Margin | None) -> pl.DataFrame:
    """Each kind of test at the speeds of a working line and of its least margin, with the half-width that it leaves.

    Each test is taken to turn out as expected. The table is empty where tests cannot narrow the interval.
    """
    if least is None or least.interval is None or len(machine.spool) > 1:
        return pl.DataFrame(schema=_SCHEMA)
    error, target, rows = SurgeError.of(machine), Places.of(machine, least.speed), []
    for speed in np.union1d(line.drop_nulls(MARGIN)["speed"], least.speed).tolist():
        at = Places.of(machine, speed)
        ends = error.interval(at)
        for kind in KINDS:
            stable = kind == "stable-point"
            found = ends[0] if stable else ends.mean(axis=0)
            after = error.after(Tests(at, found, np.array([chosen.TEST_ERROR[kind]]), np.array([stable])))
            low, high = np.exp(after.interval(target)).ravel()
            rows.append((speed, kind, (100 + least.value) * (high - low) / 2))
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row").sort("half_width", maintain_order=True)
