"""Washes, which are steps up in flow and efficiency, and the rate of loss since the last one."""

from itertools import pairwise

import numpy as np
import polars as pl
from scipy.special import ndtr, ndtri, stdtrit

from stagestack import chosen
from stagestack.arrays import Array
from stagestack.results.result import frame

CHANGES = ("flow_change", "efficiency_change")
_REACHES = (3, 8, 24, 72)
"""How many periods on each side of a step are fitted."""
_LEAST_NOISE = 0.02
_CLIP = 3.5
"""Standard deviations."""
FEWEST_PERIODS = 4


def _noise(values: Array, readings: Array) -> Array:
    """The standard deviation of each period, from the differences between neighbours but for the washes.

    It is widened as Student's t is, so that a short log's chance quietness does not make a wash of its noise.
    """
    weights = np.minimum(readings / np.median(readings), 1)
    steps = np.diff(values)
    steps = np.abs(steps - np.nanmedian(steps)) / np.sqrt(1 / weights[1:] + 1 / weights[:-1])
    steps = steps[steps <= _CLIP * np.nanmedian(steps) / ndtri(0.75)]
    widening = stdtrit(len(steps), ndtr(_CLIP)) / _CLIP
    return max(float(np.sqrt(np.mean(steps**2))) * min(widening, 2), _LEAST_NOISE) / np.sqrt(weights)


def _steps(values: Array, noise: Array, reach: int) -> tuple[Array, Array]:
    """Ahead of each period but the first, the step between two parallel lines and its standard error.

    The lines run against the count of periods, since a machine that stands still does not foul.
    """
    offsets = np.arange(-reach, reach)
    places = np.arange(1, len(values))[:, None] + offsets
    near = np.clip(places, 0, len(values) - 1)
    weights, known = (places == near) * np.isfinite(values[near]) / noise[near] ** 2, np.nan_to_num(values[near])
    terms = np.column_stack([offsets >= 0, np.ones(2 * reach), offsets / reach])
    inverse = np.linalg.inv(np.einsum("pk,ki,kj->pij", weights, terms, terms) + 1e-6 * np.eye(3))
    best = np.einsum("pij,pj->pi", inverse, (weights * known) @ terms)
    misfit = np.sum(weights * (known - best @ terms.T) ** 2, axis=1) / np.maximum((weights > 0).sum(axis=1) - 3, 1)
    return best[:, 0], np.sqrt(inverse[:, 0, 0] * np.maximum(misfit, 1))


def _rises(values: Array) -> Array:
    """Ahead of each period but the first, the greatest plain rise across it. A loss that only slows has none."""
    ends = np.pad(values, 1, mode="edge")
    return np.fmax(ends[2:-1], ends[3:]) - np.fmin(ends[1:-2], ends[:-3])


def find_washes(trend: pl.DataFrame) -> pl.DataFrame:
    """The `time` of the first period after each wash, and the step in each change.

    The clearest step is taken first, and then the periods on each side of it are searched by themselves.
    """
    series = {name: trend[name].to_numpy() for name in CHANGES if trend[name].diff().count() >= FEWEST_PERIODS - 1}
    noise = {name: _noise(values, trend["readings"].to_numpy()) for name, values in series.items()}
    least = np.array([chosen.WASH[name] for name in series])[:, None]
    found: list[int] = []
    spans = [(0, trend.height)] * bool(series)

    def steps(start: int, stop: int) -> Array:
        """Sizes and errors, each by reach, change and place."""
        own = [[_steps(series[n][start:stop], noise[n][start:stop], reach) for n in series] for reach in _REACHES]
        return np.moveaxis(np.array(own), 2, 0)

    while spans:
        start, stop = spans.pop()
        if stop - start >= FEWEST_PERIODS:
            size, error = steps(start, stop)
            large = (size >= least) & (np.array([_rises(one[start:stop]) for one in series.values()]) >= least)
            clear = np.linalg.norm(size / error * large, axis=1)
            if clear.max() >= chosen.WASH["deviations"]:
                found.append(place := start + 1 + int(clear.max(axis=0).argmax()))
                spans += [(start, place - 1), (place + 1, stop)]  # either of the two may hold the wash
    edges = [0, *sorted(found), trend.height]
    sizes = {name: np.full(len(found), np.nan) for name in CHANGES}
    for index, ((start, place), stop) in enumerate(zip(pairwise(edges), edges[2:], strict=False)):
        size, error = steps(start, stop)[..., place - start - 1]
        for column, name in enumerate(series):
            sizes[name][index] = size[error[:, column].argmin(), column]
    return frame({"time": trend["time"].gather(edges[1:-1]), **sizes})


def loss_rates(trend: pl.DataFrame, days: Array, washes: pl.DataFrame) -> pl.DataFrame:
    """Each change's slope against time since the last wash, or else through the whole log, with its 90 % interval."""
    first = trend["time"].to_list().index(washes["time"][-1]) if washes.height else 0
    # The period of the wash may hold readings from before it.
    mixed = bool(washes.height) and trend.height - first > FEWEST_PERIODS
    rows = []
    for name in (name for name in (*CHANGES, "surge_margin_change") if name in trend.columns):
        values = trend[name].to_numpy()
        known = np.isfinite(values) & (np.arange(trend.height) >= first + mixed)
        if known.sum() >= 3:
            weights = np.sqrt(trend["readings"].to_numpy()[known])
            (slope, _), covariance = np.polyfit(days[known] - days[first], values[known], 1, w=weights, cov=True)
            reach = stdtrit(known.sum() - 2, 0.95) * np.sqrt(covariance[0, 0])
            rows.append((name, trend["time"][first], slope, slope - reach, slope + reach))
    numbers = dict.fromkeys(("per_day", "per_day_low", "per_day_high"), pl.Float64)
    return pl.DataFrame(rows, schema={"quantity": pl.String, "since": pl.String, **numbers}, orient="row")
