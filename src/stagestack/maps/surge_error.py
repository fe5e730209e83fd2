"""The error of the surge point, as a Gaussian process that a machine's tests inform.

The error is the log of true over predicted `pressure_ratio / flow` at surge, and so of `1 + margin`. It has three
parts: one that is common to the machine, one that wanders with speed and the day, and the unknown strength of each
vane and bleed.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from stagestack import chosen
from stagestack.arrays import Array, Index, Mask
from stagestack.machine.fields import Schedule, value_at
from stagestack.machine.marks import mark_tested, valid_tests
from stagestack.machine.provenance import MOST_TESTS, Tested
from stagestack.machine.spec import Machine
from stagestack.maps.evidence import measured_errors, scheduled_settings
from stagestack.maps.expected_error import EXPECTED_ERROR
from stagestack.maps.rig_points import rig_conditions
from stagestack.physics.compressible import Stagnation
from stagestack.solver import batch
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.sizing import size

ENDS = np.array([0.05, 0.95])
DEVIATIONS = float(ndtri(ENDS[1]))
"""Standard deviations from the middle of a 90 % interval to its end."""
_GRID = np.linspace(-5, 7, 241)
_PLACES_AT_ONCE = 1000
_ALIKE = (2.5, 5.0, 0.1, 2.0, 0.01)
"""Stable points share a record within these steps: of speed, kelvin, the log of pressure, degrees and bleed."""


@dataclass(frozen=True)
class Places:
    """All that the error depends on, with points along the last axis."""

    speed: Array
    temperature: Array
    pressure: Array
    resets: Array
    """By stage: the degrees by which the vanes ahead of it are closed."""
    bleeds: Array
    """By stage: the share of the flow that is bled behind it, beyond the design's."""

    @classmethod
    def of(cls, machine: Machine, speed: ArrayLike, settings: Mapping[str, Array] | None = None) -> "Places":
        """At the machine's own inlet, and with its own schedules but for `settings`."""
        speeds = np.atleast_1d(np.asarray(speed, float))
        held = scheduled_settings(machine, speeds) | dict(settings or {})
        resets, bleeds = np.zeros((2, len(machine.stage), len(speeds)))
        for vane in machine.vane:
            resets[vane.stage - 1] = held[vane.name]
        for bleed in machine.bleed:
            if bleed.stage < len(machine.stage):  # one behind the last stage moves only the working line
                is_valve = bleed.area is not None and np.any(held[bleed.name])
                share = held[bleed.name] * (_choked_shares(machine)[bleed.stage] if is_valve else 1.0)
                bleeds[bleed.stage - 1] += share - bleed.design_fraction
        temperature, pressure = (np.full(len(speeds), at) for at in (machine.inlet.temperature, machine.inlet.pressure))
        return cls(speeds, temperature, pressure, resets, bleeds)

    @classmethod
    def under(cls, machine: Machine, conditions: Conditions) -> "Places":
        """Those of some speed lines."""
        places = cls.of(machine, conditions.speed, conditions.controls)
        return replace(places, temperature=conditions.ambient_temperature, pressure=conditions.ambient_pressure)

    def conditions(self, compressor: Compressor) -> Conditions:
        """Speed lines at these places, as nearly as the machine's vanes and bleeds can be set to them."""
        machine = compressor.machine
        hold = {vane.name: self.resets[vane.stage - 1] for vane in machine.vane}
        for bleed in machine.bleed:
            if bleed.stage < len(machine.stage):
                ports = sum(other.stage == bleed.stage for other in machine.bleed)
                share = np.maximum(self.bleeds[bleed.stage - 1] / ports + bleed.design_fraction, 0)
                hold[bleed.name] = share / (1.0 if bleed.area is None else _choked_shares(machine)[bleed.stage])
        return rig_conditions(compressor, self.speed, self.temperature, self.pressure, hold)


def _parts(at: Places) -> list[Places]:
    return [batch.take(at, slice(n, n + _PLACES_AT_ONCE)) for n in range(0, len(at.speed) or 1, _PLACES_AT_ONCE)]


@lru_cache(maxsize=16)
def _choked_shares(machine: Machine) -> list[float]:
    """The share of the design flow that a square metre of choked valve would take, ahead of each stage."""
    flow = machine.design.sized_at.mass_flow(machine.design.flow)
    states = ((slot.stage.gas, slot.design_temperature, slot.design_pressure) for slot in size(machine).slots)
    return [float(Stagnation.of(*state).sonic_flux) / flow for state in states]


@dataclass(frozen=True)
class Tests:
    """What was seen of a machine's surge line. Errors and their deviations are logs."""

    places: Places
    error: Array
    deviation: Array
    stable: Mask
    """Where the machine did not surge, so that the error is only known to be at least `error`."""

    @classmethod
    def of(cls, machine: Machine) -> "Tests":
        """Those in its file, if they still hold."""
        if (stored := valid_tests(machine)) is None:
            return cls(Places.of(machine, []), np.empty(0), np.empty(0), np.empty(0, dtype=bool))
        resets, bleeds = np.zeros((2, len(machine.stage), len(stored.speed)))
        for by_stage, rows in ((resets, stored.resets), (bleeds, stored.bleeds)):
            for point, row in enumerate(rows or ()):
                by_stage[: len(row), point] = row[: len(by_stage)]
        speed, temperature, pressure = np.array([stored.speed, stored.inlet_temperature, stored.inlet_pressure])
        error, deviation = np.array([stored.error, stored.deviation]) / 100
        return cls(Places(speed, temperature, pressure, resets, bleeds), error, deviation, np.array(stored.stable))

    def _telling(self) -> Index:
        """The surge points, and of stable points that are alike the nearest to surge; thinned if there are many."""
        at = self.places
        columns = (at.speed, at.temperature, np.log(at.pressure), at.resets, at.bleeds)
        cells = np.vstack([np.round(values / step) for values, step in zip(columns, _ALIKE, strict=True)]).T
        known = np.isfinite(self.error)
        order = np.flatnonzero(known)[np.lexsort((-self.error[known], self.stable[known]))]
        leaders = order[np.unique(cells[order], axis=0, return_index=True)[1]]
        kinds = (order[~self.stable[order]], leaders[self.stable[leaders]])
        by_speed = [kind[np.argsort(at.speed[kind], kind="stable")] for kind in kinds]
        return np.concatenate(
            [own[np.linspace(0, len(own) - 1, min(len(own), MOST_TESTS // 2)).round().astype(int)] for own in by_speed]
        )

    def stored_in(self, machine: Machine, unapplied: Schedule | None = None) -> Machine:
        """The machine, with these as its tests. See `Tested.unapplied`."""
        kept = batch.take(self, self._telling())
        if not len(kept.error):
            return mark_tested(machine, None)

        def rows(by_stage: Array) -> list[list[float]] | None:
            return [np.trim_zeros(row, "b").tolist() for row in by_stage.round(4).T] if by_stage.any() else None

        columns = {
            "speed": kept.places.speed.round(2).tolist(),
            "error": (np.clip(100 * kept.error, -1000, 1000).round(2) + 0.0).tolist(),
            "deviation": (100 * kept.deviation).round(2).tolist(),
            "stable": kept.stable.tolist(),
            "inlet_temperature": kept.places.temperature.round(2).tolist(),
            "inlet_pressure": kept.places.pressure.round().tolist(),
            "resets": rows(kept.places.resets),
            "bleeds": rows(kept.places.bleeds),
        }
        return mark_tested(machine, Tested.model_validate(columns | {"unapplied": unapplied}))


@dataclass(frozen=True)
class SurgeError:
    """The error of one machine's surge line. Its sizes are standard deviations of the log."""

    centre: float
    spread: float
    """Of the common and wandering parts together, for an untested machine of its class."""
    wander: float
    vane: float
    """For each degree by which every stage's vanes are reset."""
    tests: Tests
    unapplied: Schedule | None = None
    surge_known: bool = False
    """A measured surge point sets the common part, whatever its class's machines have shown."""

    @classmethod
    def of(cls, machine: Machine) -> "SurgeError":
        """Of several classes the widest is taken. So it is for a machine of tables, though that gets no interval."""
        errors = measured_errors(machine) or [EXPECTED_ERROR["design-point"]]
        low = math.log1p(min(error.surge_low for error in errors) / 100)
        high = math.log1p(max(error.surge_high for error in errors) / 100)
        wander, vane = (max(getattr(error, name) for error in errors) / 100 for name in ("surge_wander", "surge_vane"))
        tests, stored = Tests.of(machine), valid_tests(machine)
        spread = (high - low) / (2 * DEVIATIONS)
        unapplied = stored.unapplied if stored else None
        return cls((low + high) / 2, spread, wander, vane, tests, unapplied, not tests.stable.all())

    def after(self, more: Tests) -> "SurgeError":
        """With some further tests."""
        tests = batch.concatenate([self.tests, more])
        return replace(self, tests=tests, surge_known=not tests.stable.all())

    def _strengths(self, at: Places) -> Array:
        """The deviation that each vane and bleed brings, by point."""
        return np.vstack([self.vane / math.sqrt(len(at.resets)) * at.resets, chosen.BLEED_ERROR * at.bleeds]).T

    def _unapplied(self, at: Places) -> Array:
        return np.asarray(value_at(self.unapplied or 0.0, at.speed)) / 100

    @property
    def _variances(self) -> tuple[float, float]:
        """Of the common and the wandering part."""
        if self.surge_known:
            return chosen.OPEN_COMMON_ERROR**2, self.wander**2
        return max(self.spread**2 - self.wander**2, 0.0), min(self.wander, self.spread) ** 2

    def prior(self, one: Places, other: Places) -> Array:
        """The covariance between two sets of places, before any test."""
        by_temperature, by_pressure = chosen.DAY_AS_SPEED
        ends = (
            np.column_stack([at.speed, by_temperature * np.log(at.temperature), by_pressure * np.log(at.pressure)])
            for at in (one, other)
        )
        near = np.exp(-cdist(*ends) / chosen.WANDER_REACH)
        first, second = self._strengths(one), self._strengths(other)
        alike = np.exp(-cdist(first, second, "sqeuclidean") / (2 * chosen.STRENGTH_REACH**2))
        common, wander = self._variances
        unapplied = np.outer(self._unapplied(one), self._unapplied(other))
        return common + wander * near + first @ second.T * alike * (1 + near) / 2 + unapplied

    @cached_property
    def _surges(self) -> tuple[Tests, Array]:
        """The surge points, and the inverse of their covariance."""
        seen = batch.take(self.tests, ~self.tests.stable)
        covariance = self.prior(seen.places, seen.places) + np.diag(seen.deviation**2)
        return seen, np.linalg.inv(covariance).astype(float)

    def mean(self, at: Places) -> Array:
        """Given the surge points, like `covariance`."""
        seen, inverse = self._surges
        return self.prior(at, seen.places) @ inverse @ seen.error + self.centre * (not self.surge_known)

    def covariance(self, one: Places, other: Places) -> Array:
        """Between two sets of places."""
        seen, inverse = self._surges
        return self.prior(one, other) - self.prior(one, seen.places) @ inverse @ self.prior(seen.places, other)

    def paired(self, one: Places, other: Places) -> Array:
        """The covariance of each place in one set with its fellow in another."""
        parts = zip(_parts(one), _parts(other), strict=True)
        return np.concatenate([np.diagonal(self.covariance(*pair)) for pair in parts])

    def _variance(self, at: Places) -> Array:
        """It is never taken to be more than an untested machine's."""
        seen, inverse = self._surges
        link, controls = self.prior(at, seen.places), np.sum(self._strengths(at) ** 2, axis=1)
        own = sum(self._variances) + controls + self._unapplied(at) ** 2 - np.sum(link @ inverse * link, axis=1)
        return np.minimum(own, self.spread**2 + controls)

    def interval(self, at: Places) -> Array:
        """The low and the high end of the 90 % interval at each place."""
        return np.hstack([self._interval(part) for part in _parts(at)])

    def _interval(self, at: Places) -> Array:
        """A stable point cuts off the low tail. Of several, the one that cuts most is counted, which errs wide."""
        mean, deviation = self.mean(at), np.sqrt(self._variance(at))
        bounds = batch.take(self.tests, self.tests.stable)
        if not (len(bounds.error) and len(mean)):
            return mean + deviation * ndtri(ENDS)[:, None]
        spread = np.sqrt(self._variance(bounds.places) + bounds.deviation**2)
        correlation = np.clip(self.covariance(bounds.places, at) / np.outer(spread, deviation), 0, 0.999)
        least = np.full((len(mean), len(_GRID)), np.inf)
        for own, bound in zip(correlation[..., None], (bounds.error - self.mean(bounds.places)) / spread, strict=True):
            least = np.minimum(least, (own * _GRID - min(bound, _GRID[-1] - 3)) / np.sqrt(1 - own**2))
        density = np.exp(-(_GRID**2) / 2) * ndtr(least)
        shares = (np.cumsum(density, axis=1) - density / 2) / density.sum(axis=1, keepdims=True)
        return mean + deviation * np.transpose([np.interp(ENDS, each, _GRID) for each in shares])
