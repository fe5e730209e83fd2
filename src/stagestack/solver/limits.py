"""Stall onset, surge and choke on each speed line."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from stagestack.arrays import Array, Index, Mask
from stagestack.solver.criteria import criterion_named
from stagestack.solver.criteria.protocol import Surge, first_zero
from stagestack.solver.lines import Lines
from stagestack.solver.stack import State, least_stall_margin


class Limits:
    """The limits of some speed lines, each found when first asked for."""

    def __init__(self, lines: Lines) -> None:
        self.lines = lines
        self.criterion = criterion_named(lines.compressor.machine.surge_criterion)

    @cached_property
    def _stall(self) -> Surge:
        self.lines.crossings([least_stall_margin, *self.criterion.measures])
        return first_zero(self.lines, least_stall_margin)

    @property
    def stall_throttle(self) -> Array:
        """Where any stage first stalls on throttling: 1 if one always is, NaN if none ever does."""
        return self._stall.throttle

    @cached_property
    def surge(self) -> Surge:
        """By the machine's criterion. A locked rotor has no surge point."""
        found, turning = self.criterion.find(self.lines), self.lines.conditions.speed > 0
        return replace(
            found, throttle=np.where(turning, found.throttle, np.nan), never_stable=found.never_stable & turning
        )

    @cached_property
    def at_surge(self) -> State:
        """The surge points."""
        return self.lines.at(self.surge.throttle)

    @cached_property
    def surge_steps(self) -> Mask:
        """See `Criterion.steps`."""
        found = ~self.surge.never_stable & ~np.isnan(self.surge.throttle)
        return found & (self.criterion.steps(self.lines, self.surge.throttle) if self.criterion.steps else False)

    @property
    def surge_line(self) -> tuple[Array, Array]:
        """The flow and pressure ratio at surge, with no flow where a line is never stable."""
        return np.where(self.surge.never_stable, np.nan, self.at_surge.flow), self.at_surge.pressure_ratio

    @cached_property
    def at_choke(self) -> State:
        """Where choke begins."""
        return self.lines.at(np.ones(len(self.lines)))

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
