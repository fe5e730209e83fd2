"""Which rows of a log are no steady readings of a running machine. Values are in the order of time."""

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Mask

CAUSES = {
    "ragged": "with too many or too few cells",
    "summary": "with a total, an average or the like",
    "no time": "with no time",
    "stopped": "with the machine stopped",
    "starting": "in a start or a shut-down",
    "word": "with a word for a number, or a bad status",
    "gap": "with an empty cell",
    "frozen": "with a frozen sensor",
    "impossible": "with an impossible value",
    "zeros": "with no flow and no pressure rise",
}
"""Why a row is left out, and the words for that."""


def stops_and_starts(speed: Array, seconds: Array) -> tuple[Mask, Mask]:
    """The readings at rest, and those that lead to or from one without a break, at a low or a changing speed."""
    ranked = np.sort(speed[(speed > 0) & (speed < 1e9)])
    if not len(ranked):
        return speed <= 0, np.zeros(len(speed), dtype=bool)
    # The median by revolutions, which neither a long rest nor one wild reading moves.
    turns = np.cumsum(np.minimum(ranked, ranked[int(0.995 * (len(ranked) - 1))]))
    share = speed / ranked[np.searchsorted(turns, turns[-1] / 2)]
    stopped = np.abs(share) < chosen.LOG_STOPPED
    step = np.where(np.diff(seconds) <= chosen.LOG_RAMP["seconds"], np.diff(share), 0.0)
    moving = np.append(step > chosen.LOG_RAMP["share"], False) | np.append(False, -step > chosen.LOG_RAMP["share"])
    unsteady = (share < chosen.LOG_STARTING) | moving
    run = np.cumsum(~unsteady & ~np.isnan(share))
    return stopped, unsteady & ~stopped & np.isin(run, run[stopped])


def frozen(values: Array) -> Mask:
    """The repeats of a value that stands still for too long to be chance, in a column that mostly changes."""
    known, repeats = np.flatnonzero(~np.isnan(values)), np.zeros(len(values), dtype=bool)
    same = np.append(False, np.diff(values[known]) == 0)[: len(known)]
    run = np.cumsum(~same) - 1
    lengths = np.bincount(run)
    chance = ((lengths > 1).sum() + 0.5) / (len(lengths) + 1)
    if chance < 0.5:
        unlikely = np.log(len(lengths)) + (lengths - 1) * np.log(chance) < np.log(chosen.LOG_FROZEN["chance"])
        repeats[known] = same & (unlikely & (lengths >= chosen.LOG_FROZEN["readings"]))[run]
    return repeats


def wild(values: Array) -> Mask:
    """Of a quantity that is positive by nature, the readings that are not, or are far above the usual."""
    positive = values[values > 0]
    usual = np.quantile(positive, 0.75, method="lower") if len(positive) else np.inf
    return (values <= 0) | (values > chosen.LOG_WILD * usual)
