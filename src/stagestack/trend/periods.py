"""A log's readings by period, and in a few groups of like readings in each, so that cost does not grow with rows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from stagestack import chosen
from stagestack.arrays import Array, Index
from stagestack.errors import InputError
from stagestack.machine.arguments import number
from stagestack.solver import batch

DAY = 86400.0
MAX_PERIODS = 10_000
MOST_GROUPS = 4400
"""Twelve a day for a year. A log with no more rows than this is solved row by row."""
_MONTH = 365.25 * DAY / 12
_SPANS = {"speed": 1.0, "inlet_temperature": 20.0, "firing_temperature": 40.0, "efficiency": 0.02, "angle": 1.5}
"""Steps that move a machine about equally far."""
_SHARES = {"flow": 0.02, "pressure_ratio": 0.02, "temperature_ratio": 0.01, "inlet_pressure": 0.2}
"""The same, as shares of the usual value."""
_SETTING_STEPS = 10
_ALIKE = 0.01
"""A group is not split once its variance, in those steps, is below this."""


def period_length(every: float | str) -> float:
    """In seconds."""
    seconds = number("every", every, "time", 0, 100 * 365.25 * DAY)
    if seconds < 60:
        raise InputError(f'every = {every}: a period is at least a minute; give its unit, as in "1 day"')
    return seconds


def periods_of(time: pl.Series, seconds: float) -> tuple[pl.Series, Index]:
    """The start of each period that has readings, and each reading's period.

    Periods are counted from the first day's midnight, but whole months follow the calendar.
    """
    if abs(seconds / _MONTH - (months := round(seconds / _MONTH))) < 1e-9:
        floors = time.dt.truncate(f"{months}mo").to_physical().to_numpy()
    else:
        stamps, step = time.to_physical().to_numpy(), round(1000 * seconds)
        floors = stamps - (stamps - (stamps.min() - stamps.min() % round(1000 * DAY))) % step
    starts, period = np.unique(floors, return_inverse=True)
    if len(starts) > MAX_PERIODS:
        raise InputError(f"{len(starts):,} periods is beyond the limit of {MAX_PERIODS:,}; make --every longer")
    return pl.Series("time", starts).cast(time.dtype), period


@dataclass(frozen=True)
class Groups:
    """The means of like readings."""

    columns: dict[str, Array]
    readings: Array
    period: Index

    def with_columns(self, **columns: Array) -> "Groups":
        """With more columns."""
        return replace(self, columns=self.columns | columns)

    def by_period(self) -> "Groups":
        """One group for each period that has any. A mean is over the readings that have the value."""
        periods, place = np.unique(self.period, return_inverse=True)

        def mean(values: Array) -> Array:
            weights = self.readings * np.isfinite(values)
            total = np.bincount(place, weights)
            return np.bincount(place, weights * np.nan_to_num(values)) / np.where(total > 0, total, np.nan)

        means = {name: mean(values) for name, values in self.columns.items()}
        return Groups(means, np.bincount(place, self.readings).astype(float), periods)

    def screened(self, *names: str) -> tuple["Groups", dict[str, int]]:
        """Those that have some residuals, each near its period's median; and how many other readings there were."""
        found = np.asarray(np.isfinite([self.columns[name] for name in names]).all(axis=0))
        table = pl.DataFrame({"period": self.period, "readings": self.readings, **self.columns}).filter(found)
        near = found.copy()
        for name in names:
            weights = pl.col("readings").sort_by(name)
            median = pl.col(name).sort().filter(2 * weights.cum_sum() >= weights.sum()).first().over("period")
            near[found] &= table.select((pl.col(name) - median).abs() <= chosen.TREND_STRAY).to_series().to_numpy()
        lost = {"off the map": self.readings[~found].sum(), "stray": self.readings[found & ~near].sum()}
        return batch.take(self, near), {cause: int(count) for cause, count in lost.items() if count}


def gather(columns: Mapping[str, Array], period: Index) -> Groups:
    """Each period's readings in groups. The widest groups are split at their means, while there is room for more."""
    if len(period) <= MOST_GROUPS:
        return Groups(dict(columns), np.ones(len(period)), period)
    scaled = np.array([(values - values.mean()) / _step(name, values) for name, values in columns.items()])
    group, rows, most = period, np.arange(len(period)), max(MOST_GROUPS, 2 * (int(period.max()) + 1))
    while True:
        count = np.bincount(group)
        means = np.array([np.bincount(group, values) for values in scaled]) / count
        variance = np.array([np.bincount(group, values**2) for values in scaled]) / count - means**2
        widest, spread = variance.argmax(axis=0), variance.max(axis=0)
        wide = np.argsort(-spread * (spread > _ALIKE) * count)[: min(most - len(count), (spread > _ALIKE).sum())]
        if not len(wide):
            break
        new = np.arange(len(count))
        new[wide] = len(count) + np.arange(len(wide))
        group = np.where(scaled[widest[group], rows] > means[widest[group], group], new[group], group)
    own = np.empty(len(count), dtype=np.intp)
    own[group] = period
    gathered = {name: np.bincount(group, values) / count for name, values in columns.items()}
    return Groups(gathered, count.astype(float), own)


def _step(name: str, values: Array) -> float:
    if name in _SHARES:
        return _SHARES[name] * float(values.mean())
    return _SPANS.get(name) or float(np.ptp(values)) / _SETTING_STEPS or 1.0
