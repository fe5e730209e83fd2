"""Readings that cannot belong to their speed line: a slipped decimal point, or a figure typed wrongly."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import warn

HIGHEST_EFFICIENCY = 1.05
"""A small temperature rise is measured so poorly that test data hold efficiencies a little above 1."""
_NAMES = ("flow", "pressure ratio", "efficiency")
_MOST_WARNINGS = 10
_DIP = 0.75
"""A pressure rise below this share of both its neighbours' is a fault."""

Stray = tuple[int, int]
"""Which of flow, pressure ratio and efficiency, and at which point."""


def find_strays(values: Array, in_order: bool) -> list[Stray]:
    """From the three rows of one line's values, which may be known to be `in_order` along it.

    Only what no compressor does is found: scatter, vertical lines, and the wild efficiencies that go with next to no
    pressure rise all pass.
    """
    found = dict.fromkeys(_far_out(values))
    rest = np.setdiff1d(np.arange(values.shape[1]), [point for _, point in found])
    if not in_order:
        found |= dict.fromkeys((0, int(rest[point])) for point in _out_of_turn(values[:, rest]))
        rest = np.setdiff1d(rest, [point for _, point in found])
        found |= dict.fromkeys((1, int(rest[point])) for point in _valleys(values[:, rest]))
        rest = np.setdiff1d(rest, [point for _, point in found])
        rest = rest[np.argsort(values[0, rest] / values[1, rest], kind="stable")]
    found |= dict.fromkeys((row, int(rest[point])) for row, point in _spikes(values[:, rest], in_order))
    return sorted(found, key=lambda stray: stray[1])


def _far_out(values: Array) -> Iterator[Stray]:
    """Values far from all the rest of their line."""
    flow, ratio, efficiency = values
    for row, own in enumerate(values[:2]):
        order = np.argsort(own)
        ranked = own[order]
        if len(own) < 3:
            yield from [(row, int(order[-1]))] * bool(ranked[-1] > 8 * ranked[0] > 0)
            continue
        yield from ((row, int(point)) for point in np.flatnonzero(own > 5 * np.median(own)) if np.median(own) > 0)
        falls_in_choke = row == 1 and flow[order[0]] > 0.99 * flow.max() and ranked[0] > 0.5
        choke_end = row == 0 and ratio[order[-1]] == ratio.min()
        if ranked[-1] > (3 if choke_end else 1.4) * ranked[-2] and ranked[-1] - ranked[-2] > 3 * np.ptp(ranked[:-1]):
            yield row, int(order[-1])
        gap, spread = ranked[1] - ranked[0], np.ptp(ranked[1:])
        tenth = ranked[1] > 4 * ranked[0] and (gap > spread or row == 1) and ranked[0] > 0
        if (tenth or (ranked[1] > 1.6 * ranked[0] and gap > 3 * spread)) and not falls_in_choke:
            yield row, int(order[0])
    rise = ratio - 1
    working = (rise > 0.05) & (rise > 0.5 * np.median(rise))
    yield from ((2, int(point)) for point in np.flatnonzero(working & (efficiency > HIGHEST_EFFICIENCY)))
    if len(known := np.sort(efficiency[working & (efficiency <= HIGHEST_EFFICIENCY)])) > 2 and known[1] > 0.5:
        collapsed = working & (efficiency < 0.25 * known[1]) & (rise > 0.6 * np.median(rise))
        yield from ((2, int(point)) for point in np.flatnonzero(collapsed))


def _out_of_turn(values: Array) -> list[int]:
    """Where the file's pressure ratio falls steadily through a point whose flow is far from between its neighbours'."""
    flow, ratio = values[:2]
    if len(flow) < 4:
        return []
    between = (ratio[1:-1] - ratio[:-2]) * (ratio[2:] - ratio[1:-1]) > 0
    falling = (flow[2:] - flow[:-2]) * (ratio[2:] - ratio[:-2]) < 0
    too_high = flow[1:-1] > 1.05 * np.maximum(flow[:-2], flow[2:])
    too_low = flow[1:-1] < np.partition(flow, 1)[1] - max(0.6 * np.ptp(np.sort(flow)[1:]), 0.12 * flow.max())
    return (np.flatnonzero(between & falling & (too_high | too_low)) + 1).tolist()


def _valleys(values: Array) -> list[int]:
    """Where the pressure ratio is far below those at the flows on both sides. On a vertical part they tell nothing."""
    order = np.argsort(values[0], kind="stable")
    flow, rise = values[0, order], values[1, order] - 1
    sides = np.minimum(rise[:-2], rise[2:])
    apart = flow[2:] > 1.015 * flow[1:-1]
    return order[1:-1][apart & (sides > 0.02) & (rise[1:-1] < _DIP * sides)].tolist()


def _spikes(values: Array, in_order: bool) -> Iterator[Stray]:
    """Of the values that leap away from both their neighbours, the worst of each quantity."""
    if values.shape[1] < 3:
        return
    flow, ratio, _ = values
    before, here, after = values[:, :-2], values[:, 1:-1], values[:, 2:]
    above, below = here - np.maximum(before, after), np.minimum(before, after) - here
    rise = np.minimum(np.minimum(before, after), here)[1] - 1
    working = (rise > 0.05) & (rise > 0.5 * np.median(ratio - 1))
    neighbours_rise = np.maximum(np.maximum(before, after)[1] - 1, 0.02)
    leaps = (
        (np.maximum(above, below)[0] if in_order else above[0]) / (0.06 * flow.max() + 1e-30),
        np.maximum(above[1] / 0.5, below[1] / 0.2) / neighbours_rise,
        np.where(working, np.nan_to_num(below[2]) / 0.15, 0.0),
    )
    for row, leap in enumerate(leaps):
        if leap.max() > 1:
            # A leap makes its neighbour look like one the other way; the culprit is the farther from the middle.
            suspects = np.flatnonzero(leap > 1)
            yield row, int(suspects[np.abs(here[row, suspects] - np.nanmedian(values[row])).argmax()]) + 1


class Suspect(NamedTuple):
    """A speed line to be checked."""

    speed: str
    values: Array
    written: Array
    """The same values as the file has them."""
    in_order: bool
    place: Callable[[int, int], str]
    """The file and line of a `Stray`."""


def warn_of_strays(lines: Iterable[Suspect]) -> None:
    """Warn of the first few readings that cannot belong to their lines."""
    found = ((line, *stray) for line in lines for stray in find_strays(line.values, line.in_order))
    for line, row, point in islice(found, _MOST_WARNINGS):
        others = np.delete(line.written[row], point)
        others = others[np.isfinite(others)]
        span = f", whose other points have {others.min():.5g} to {others.max():.5g}" if others.size else ""
        warn(
            f"{line.place(row, point)}: the {_NAMES[row]} of {line.written[row, point]:.6g} cannot belong to the line "
            f"at {line.speed}{span}; check that value"
        )


def warn_if_head(source: object, speed: Array, ratio: Array, remedy: str) -> None:
    """Head goes as the square of speed. A large pressure ratio climbs much faster, and few exceed 50."""
    slowest, fastest = ratio[speed == speed.min()].max(), ratio[speed == speed.max()].max()
    spread = np.log(speed.max() / speed.min()) if speed.min() > 0 else 0.0
    if spread > 0.05 and slowest > 0:
        like_head = slowest > 5 and np.log(fastest / slowest) < 2.3 * spread
    else:
        like_head = np.median(ratio) > 30
    if like_head or np.median(ratio) > 50:
        warn(f"{source}: pressure ratios of up to {ratio.max():.4g} look more like head; {remedy}")
