"""Which variables a margin's spread comes from."""

from collections.abc import Sequence

import numpy as np

from stagestack.arrays import Array

MOST_CELLS = 4_000_000
"""Of the regression's matrix. A larger study is ranked on its first samples, which are spread as evenly."""
DEGREE = 3
SAMPLES_PER_TERM = 3


def rank_causes(values: Array, margin: Array, causes: Sequence[str], grid: bool) -> dict[str, tuple[float, float]]:
    """For each cause, its share of the margin's variance, and the margin's change per standard deviation of it.

    The margin is fitted as a sum of one cubic in each variable, so the shares estimate first-order Sobol indices, and
    what they leave over is interaction. `grid` says that nothing is random, so that the samples are the whole
    population. Empty if there are too few samples, or the margin does not vary.
    """
    known = np.flatnonzero(np.isfinite(margin))[: MOST_CELLS // (DEGREE * len(causes))]
    values, margin = values[known], margin[known]
    degree = min(DEGREE, (len(known) - 1) // len(causes) if grid else len(known) // (SAMPLES_PER_TERM * len(causes)))
    if degree < 1 or margin.std() < 1e-6:
        return {}
    spread = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), np.inf)
    scaled = (values - values.mean(axis=0)) / spread
    terms = scaled[:, :, None] ** np.arange(1, degree + 1)
    terms = terms - terms.mean(axis=0)
    weights = np.linalg.lstsq(terms.reshape(len(known), -1), margin - margin.mean(), rcond=1e-9)[0]
    parts = np.einsum("svd,vd->sv", terms, weights.reshape(len(causes), degree))
    slopes = (parts * scaled).mean(axis=0)
    variances, effects = {}, {}
    for cause in dict.fromkeys(causes):
        own = np.array([name == cause for name in causes])
        effects[cause] = slopes[own].item() if own.sum() == 1 else np.nan
        variances[cause] = float(parts[:, own].sum(axis=1).var())
    # Few samples are correlated by chance, so their parts can add up to more than the whole.
    whole = max(float(margin.var()), sum(variances.values()))
    return {cause: (variances[cause] / whole, effects[cause]) for cause in sorted(effects, key=lambda c: -variances[c])}
