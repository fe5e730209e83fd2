"""Stall onset, surge and choke on each speed line."""

from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from stagestack.arrays import Array, Index, Mask
from stagestack.solver import batch
from stagestack.solver.lines import Lines
from stagestack.solver.stack import State


@dataclass(frozen=True)
class Surge:
    """What a surge criterion finds on each line."""

    throttle: Array
    """NaN where the line has no surge point."""
    never_stable: Mask
    """Where the criterion is broken along the whole line; `throttle` is then 1, the start of choke."""
    stage: Array | None = None
    """The stage that sets it. Unless given, it is the one deepest in stall, or nearest to it."""
    columns: dict[str, Any] = field(default_factory=dict)
    """More columns for the `limits` table."""


def least_stall_margin(state: State) -> Array:
    """Negative where any stage is stalled."""
    return state.stall_margin.min(axis=0)


class Limits:
    """The limits of some speed lines, each found when first asked for. `stall_crossing` spares a search if known."""

    def __init__(self, lines: Lines, stall_crossing: Array | None = None) -> None:
        self.lines = lines
        self._stall_crossing = stall_crossing

    @cached_property
    def always_stalled(self) -> Mask:
        """Where a stage is stalled even at the foot of the line."""
        return self.lines.scanned(least_stall_margin)[:, -1] <= 0

    @cached_property
    def stall_throttle(self) -> Array:
        """Where the first stage stalls on throttling: 1 if one always is, NaN if none ever does."""
        known = self._stall_crossing
        return np.where(
            self.always_stalled, 1.0, self.lines.crossings([least_stall_margin])[0] if known is None else known
        )

    @cached_property
    def surge(self) -> Surge:
        """By the machine's criterion."""
        return _CRITERIA[self.lines.compressor.machine.surge_criterion](self)

    @cached_property
    def _states(self) -> list[State]:
        count = len(self.lines)
        both = self.lines.at(np.concatenate([self.surge.throttle, np.ones(count)]), np.tile(np.arange(count), 2))
        return [batch.take(both, part) for part in (slice(count), slice(count, None))]

    @property
    def at_surge(self) -> State:
        """The surge points."""
        return self._states[0]

    @property
    def surge_line(self) -> tuple[Array, Array]:
        """The flow and pressure ratio at surge, with no flow where a line is never stable."""
        return np.where(self.surge.never_stable, np.nan, self.at_surge.flow), self.at_surge.pressure_ratio

    @property
    def at_choke(self) -> State:
        """Where choke begins."""
        return self._states[1]

    @cached_property
    def at_stall(self) -> State:
        """The stall-onset points."""
        return self.lines.at(self.stall_throttle)

    def _nearest_stall(self, state: State) -> Array:
        stage = self.lines.compressor.slots[0].number + np.argmin(np.nan_to_num(state.stall_margin), axis=0)
        return np.where(np.isnan(state.flow), np.nan, stage)

    @property
    def stall_stage(self) -> Array:
        """The first stage to stall, or NaN."""
        return self._nearest_stall(self.at_stall)

    @property
    def surge_stage(self) -> Array:
        """The stage that sets the surge point, or NaN."""
        return self._nearest_stall(self.at_surge) if self.surge.stage is None else self.surge.stage

    @property
    def status(self) -> Any:
        """`ok`, or why a limit is missing or degenerate."""
        return np.select(
            [np.isnan(self.surge.throttle), self.surge.never_stable, np.isnan(self.stall_throttle)],
            ["no-surge-point", "never-stable", "no-stall-point"],
            "ok",
        )

    def beyond_surge(self, throttle: Array, line: Index) -> Mask:
        """Whether points are unstable. A flat pressure peak moves by about 1e-6 from one solution to the next."""
        return self.surge.never_stable[line] | (throttle < self.surge.throttle[line] - 1e-5)


def _first_stall(limits: Limits) -> Surge:
    return Surge(limits.stall_throttle, limits.always_stalled)


def _peak_pressure(limits: Limits) -> Surge:
    return Surge(limits.lines.pressure_peak, np.zeros(len(limits.lines), dtype=bool))


def _dynamic(limits: Limits) -> Surge:
    return import_module("stagestack.solver.dynamic").surge(limits)


_CRITERIA = {"first-stall": _first_stall, "peak-pressure": _peak_pressure, "dynamic": _dynamic}
