"""Which points share a speed line, though their speeds differ a little."""

import numpy as np

from stagestack.arrays import Array, Index

LINE_GAP = 1.5
"""Points less than this apart in percent speed are on one speed line, unless they plainly make several."""
WIDEST_LINE = 5.0
_CLOSE_GAP = 0.4
_MOST_ON_A_LINE = 50


def speed_lines(speed: Array, throttle: Array | None = None) -> Array:
    """The speed of each point's line: the mean of its cluster, or the nearest 5 % where speeds are scattered.

    With each point's `throttle`, such as flow over pressure ratio, lines that were set close together are told apart.
    """
    nominal = np.empty_like(speed)
    for cluster in _split(speed, np.argsort(speed, kind="stable"), LINE_GAP):
        for members in [cluster] if throttle is None else _close_lines(speed, throttle, cluster):
            own = speed[members]
            nominal[members] = own[0] + (own - own[0]).mean() if np.ptp(own) <= WIDEST_LINE else np.round(own / 5) * 5
    return nominal


def is_scattered(speed: Array, line_speed: Array) -> bool:
    """Whether points were taken as the machine ran, and not along speed lines."""
    lines = np.unique(line_speed)
    return bool(np.mean(np.abs(speed - line_speed) > LINE_GAP / 2) > 0.2 or len(speed) / len(lines) > _MOST_ON_A_LINE)


def _split(speed: Array, ordered: Index, gap: float) -> list[Index]:
    return np.split(ordered, np.flatnonzero(np.diff(speed[ordered]) >= gap) + 1)


def _close_lines(speed: Array, throttle: Array, cluster: Index) -> list[Index]:
    """A cluster's parts, if each is a line by itself. The parts of one drifting line cover different throttles."""
    for gap, fewest in ((_CLOSE_GAP, 2), (1e-9, 4)):
        parts = _split(speed, cluster, gap)
        if len(parts) < 2 or min(map(len, parts)) < fewest:
            continue
        together = all(np.ptp(part) == len(part) - 1 for part in parts)
        apart = np.diff([speed[part].mean() for part in parts]).min() >= 0.9
        distinct = min(map(len, parts)) >= 4 and apart
        low, high = (np.array([end(throttle[part]) for part in parts]) for end in (np.min, np.max))
        shared = np.minimum(high[1:], high[:-1]) - np.maximum(low[1:], low[:-1])
        exact = together and min(map(len, parts)) > 2 and apart and not any(np.ptp(speed[part]) for part in parts)
        alike = (shared > 0.5 * np.minimum((high - low)[1:], (high - low)[:-1])).all()
        if exact or ((together or distinct) and alike):
            return parts
    return [cluster]


def members_of(*keys: Array) -> list[Index]:
    """The rows of each distinct set of keys, in the order of the file."""
    order = np.lexsort(keys[::-1])
    return np.split(order, np.flatnonzero(np.diff(np.stack(keys)[:, order]).any(axis=0)) + 1)
