"""Regularised least squares for several sets of points at once.

SciPy's solvers take one problem at a time. Here the full fit and each fit with a line left out step together, by
damped Gauss-Newton, so that all of them share one array solve a step.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol

import numpy as np
from scipy.special import softmax

from stagestack.arrays import Array, Index, Mask
from stagestack.calibration.misfit import Linearised, Rig
from stagestack.calibration.unknowns import Unknowns

MOST_STEPS = 40
_SETTLED = 0.1
"""A step that promises less than this fall of chi-squared is well inside the confidence intervals."""
_ROUGHLY_SETTLED = 1.5
"""The same for another start, which need only show whether its valley is clearly better."""
_LONGEST_STEP = 2.5
"""In prior standard deviations."""
_UNSOLVED = 1e4
_OTHER_STARTS = (
    {"choke": 1},
    {"choke": -1},
    {"stall": 1},
    {"stall": -1},
    {"flow": 1, "work": -1},
    {"flow": -1, "work": 1},
)
"""In prior standard deviations. Which row chokes, and which stage stalls, can each give the misfit another valley."""
_CLEARLY_BETTER = 6.0
"""The valley reached from no correction is left only for one that is twenty times as likely."""
_MOST_LINES = 3000
"""Other starts are tried only while a step stays within this many speed lines."""
_FAITH_IN_USUAL = 2.0
"""The assumed errors count as this many residuals when the true scatter is estimated."""
_SCATTER_OF_KIND = np.array([0, 0, 1, 2])
"""Flow and pressure ratio share one scale of scatter, since a speed line mixes them."""


class Errors(Protocol):
    """What a fit needs to know of its measurements."""

    deviation: Array
    """By point and channel."""
    kind: Index
    """For each channel, 0 to 3: flow, pressure ratio, efficiency or surge."""
    stated: Mask
    """For the first three kinds, whether the deviations may not be scaled down."""


@dataclass
class Fit:
    """One fit as it proceeds. `position` is the unknowns in units of the prior, whose covariance is the identity."""

    rig: Errors
    root: Array
    """A square root of the prior covariance."""
    points: Index
    position: Array
    at: Linearised
    scatter: Array
    """How many times the assumed errors the residuals are: of flow and pressure ratio, efficiency, and surge."""
    least_gain: float = _SETTLED
    """It has settled when a step promises a smaller fall of chi-squared."""
    damping: float = 0.0
    settled: bool = False
    freedom: float = np.inf
    """The degrees of freedom behind `scatter`."""
    rivals: Sequence["Fit"] = ()
    """The same fit from other starts."""
    trusts_surge: bool = False
    """Whether the surge points keep their assumed errors. A fit that is free to meet them may not call them scatter."""

    @property
    def logs(self) -> Array:
        """The unknowns, less their usual values: for a calibration, the logs of the corrections."""
        return self.root @ self.position

    @cached_property
    def _curvature(self) -> Array:
        """Once it has settled."""
        slopes = self._weighted(self.at)[1]
        return slopes.T @ slopes + np.eye(len(self.position))

    @cached_property
    def badness(self) -> float:
        """Minus twice the log of the probability of its valley, once it has settled."""
        scales = np.tile(self.scatter[_SCATTER_OF_KIND[self.rig.kind]], len(self.points))
        spread = 2 * self._weighted(self.at)[2] @ np.log(scales)
        return self._cost(self.position, self.at) + float(spread + np.linalg.slogdet(self._curvature)[1])

    @property
    def covariance(self) -> Array:
        """Of `logs`, widened by any other valley that is nearly as likely."""
        fits = [self, *self.rivals]
        weights = softmax([-fit.badness / 2 for fit in fits])
        apart = [fit.position - self.position for fit in fits]
        spreads = [np.linalg.inv(fit._curvature) + np.outer(gap, gap) for fit, gap in zip(fits, apart, strict=True)]
        return self.root @ np.tensordot(weights, spreads, 1) @ self.root.T

    def _weighted(self, at: Linearised) -> tuple[Array, Array, Array]:
        """Residuals and slopes in standard deviations, with the share of each that is free to be non-zero.

        The measured exit flow has an error too, so the part of a misfit that lies along the speed line is taken out.
        """
        deviation = self.rig.deviation[self.points] * self.scatter[_SCATTER_OF_KIND[self.rig.kind]]
        along = at.along / deviation
        along = along / np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-12)
        both = np.concatenate([at.misfit[..., None], at.slopes @ self.root], axis=2) / deviation[..., None]
        both = both - along[..., None] * np.einsum("pc,pcu->pu", along, both)[:, None]
        both = both.reshape(at.misfit.size, -1)
        return both[:, 0], both[:, 1:], np.where(at.misfit != 0, 1 - along**2, 0).ravel()

    def _cost(self, position: Array, at: Linearised) -> float:
        # The direction of the line is held, or the fit could gain by turning it.
        residuals = self._weighted(Linearised(at.misfit, at.slopes, self.at.along, at.solved))[0]
        return float(residuals @ residuals + position @ position + _UNSOLVED * np.sum(at.solved == 0))

    def _estimate_scatter(self) -> None:
        """Scale the errors to the residuals that the best step would leave. Stated errors are never made smaller."""
        group = np.tile(_SCATTER_OF_KIND[self.rig.kind], len(self.points))
        stated = self.rig.stated
        least = np.array([1.0 if stated[:2].any() else 0.02, 1.0 if stated[2] else 0.02, 1.0])
        residuals, slopes, free = self._weighted(self.at)
        inverse = np.linalg.inv(slopes.T @ slopes + np.eye(len(self.position)))
        left = residuals - slopes @ inverse @ (slopes.T @ residuals + self.position)
        freedom = np.bincount(group, np.maximum(free - np.sum(slopes @ inverse * slopes, axis=1), 0), 3)
        squares = np.bincount(group, left**2, 3) * self.scatter**2
        self.scatter = np.maximum(np.sqrt((squares + _FAITH_IN_USUAL) / (freedom + _FAITH_IN_USUAL)), least)
        if self.trusts_surge:
            self.scatter[2] = 1.0
        self.freedom = np.inf if stated.all() else float(freedom[:2].sum() + 2 * _FAITH_IN_USUAL)

    def propose(self) -> Array:
        """The next position to try. Sets `settled` if it would gain next to nothing."""
        if self.damping == 0:
            self._estimate_scatter()
        residuals, slopes, _ = self._weighted(self.at)
        curvature, gradient = slopes.T @ slopes + np.eye(len(self.position)), slopes.T @ residuals + self.position
        step = -np.linalg.solve(curvature + self.damping * np.eye(len(gradient)), gradient)
        step = step / max(1.0, float(np.abs(step).max()) / _LONGEST_STEP)
        self.settled = bool(-2 * gradient @ step - step @ curvature @ step < self.least_gain)
        return self.position + step

    def consider(self, position: Array, at: Linearised) -> None:
        """Move there if it is better, and otherwise step more cautiously."""
        if self._cost(position, at) < self._cost(self.position, self.at):
            self.position, self.at = position, at
            self.damping = self.damping / 4 if self.damping > 1 else 0.0
        else:
            self.damping = max(10 * self.damping, 3.0)


def settle(
    fits: Sequence[Fit],
    linearise: Callable[[list[Array], list[Index]], list[Linearised]],
    progress: Callable[[int, int], None] | None = None,
    most_steps: int = MOST_STEPS,
) -> None:
    """Step fits together until each has settled. `progress` is told how many have, before every step."""
    for _ in range(most_steps):
        trials = [(fit, fit.propose()) for fit in fits if not fit.settled]
        trials = [(fit, position) for fit, position in trials if not fit.settled]
        if progress:
            progress(len(fits) - len(trials), len(fits))
        if not trials:
            break
        found = linearise([fit.root @ position for fit, position in trials], [fit.points for fit, _ in trials])
        for (fit, position), at in zip(trials, found, strict=True):
            fit.consider(position, at)


def fit_all(
    rig: Rig, unknowns: Unknowns, subsets: Sequence[Index], progress: Callable[[int, int], None] | None = None
) -> list[Fit]:
    """Fit each subset of the points, from no correction. The first is also started elsewhere, and its best is kept."""
    lines = len(subsets[0]) * (len(unknowns.names) * len(unknowns.groups) + 2)
    others = [shifts for shifts in _OTHER_STARTS if shifts.keys() <= set(unknowns.names)][: _MOST_LINES // lines]
    starts = [np.zeros(len(unknowns.root))] * len(subsets) + [unknowns.shifted(shifts) for shifts in others]
    points = [*subsets, *[subsets[0]] * len(others)]
    opening = rig.linearise(unknowns, [unknowns.root @ start for start in starts], points)
    free = "stall" in unknowns.names and len(unknowns.knots) > 1
    fits = [
        Fit(rig, unknowns.root, *each, np.ones(3), trusts_surge=free)
        for each in zip(points, starts, opening, strict=True)
    ]
    for rival in fits[len(subsets) :]:
        rival.least_gain = _ROUGHLY_SETTLED
    settle(fits, partial(rig.linearise, unknowns), progress)
    candidates = [fits[0], *fits[len(subsets) :]]
    best, *rivals = sorted(candidates, key=lambda fit: fit.badness - _CLEARLY_BETTER * (fit is fits[0]))
    if best is not fits[0]:
        best = replace(best, least_gain=_SETTLED, settled=False)
        settle([best], partial(rig.linearise, unknowns))
    best.rivals = rivals
    return [best, *fits[1 : len(subsets)]]
