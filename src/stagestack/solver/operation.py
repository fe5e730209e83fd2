"""Points on speed lines, with their status and margins, spool by spool."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from stagestack.arrays import Array, Index
from stagestack.solver import batch
from stagestack.solver.compressor import Compressor, Conditions
from stagestack.solver.limits import Limits
from stagestack.solver.lines import Lines
from stagestack.solver.stack import State, full_span_room, least_stall_margin
from stagestack.solver.working_line import WorkingLine

SURGE_LINE_SPEEDS = np.arange(5.0, 141.0)
"""The surge line is always solved at these speeds, so that no margin depends on the speeds that were asked for."""
LIMIT_STATUSES = ("ok", "no-working-point", "no-surge-point", "never-stable", "no-surge-point-at-this-flow")


@dataclass(frozen=True)
class Operation:
    """Points on one spool's speed lines. Where `throttle` is NaN there is no such point."""

    limits: Limits
    throttle: Array
    line: Index

    @property
    def lines(self) -> Lines:
        """The speed lines."""
        return self.limits.lines

    def take(self, index: Any) -> "Operation":
        """Some of the points."""
        return Operation(self.limits, self.throttle[index], self.line[index])

    @cached_property
    def state(self) -> State:
        """The points, solved."""
        return self.lines.at(self.throttle, self.line)

    def status(self, state: State | None = None) -> Any:
        """`unreachable`, `surge`, `choked`, `stalled` or `ok`: the first that applies."""
        return np.select(
            [
                np.isnan(self.throttle),
                self.limits.beyond_surge(self.throttle, self.line),
                self.throttle >= 1,
                least_stall_margin(state or self.state) < -1e-8,
            ],
            ["unreachable", "surge", "choked", "stalled"],
            "ok",
        )

    @property
    def stall_regime(self) -> Any:
        """`none`; `part-span`, in which a machine runs; or `full-span`, which is more than it can hold."""
        stalled = least_stall_margin(self.state) < -1e-8
        unheld = (full_span_room(self.state) < -1e-8) | self.limits.beyond_surge(self.throttle, self.line)
        return np.select([stalled & unheld, stalled], ["full-span", "part-span"], "none")

    def limit_status(self, margin: Array) -> Any:
        """`ok`, or why the points lack this margin."""
        surge = self.limits.surge
        faults = [np.isnan(self.throttle), np.isnan(surge.throttle[self.line]), surge.never_stable[self.line]]
        return np.select([*faults, np.isnan(margin)], LIMIT_STATUSES[1:], LIMIT_STATUSES[0])

    def _unless_never_stable(self, margin: Array) -> Array:
        return np.where(self.limits.surge.never_stable[self.line] & (margin > 0), np.nan, margin)

    @property
    def constant_speed_margin(self) -> Array:
        """`100 ((PRs / PR)(W / Ws) - 1)`."""
        surge = self.limits.at_surge
        quotient = (surge.pressure_ratio / surge.flow)[self.line] * self.state.flow / self.state.pressure_ratio
        return self._unless_never_stable(100 * (quotient - 1))

    def constant_flow_margin(self, speed: Array, flow: Array, pressure_ratio: Array) -> Array:
        """`margin_at_flow` against a surge line."""
        state = self.state
        point = (state.conditions.speed, state.flow, state.pressure_ratio)
        return self._unless_never_stable(margin_at_flow(*point, speed, flow, pressure_ratio))

    @property
    def choke_margin(self) -> Array:
        """`100 (Wchoke / W - 1)`."""
        return 100 * (self.lines.choke_flow[self.line] / self.state.flow - 1)

    @property
    def choke_margin_exit_flow(self) -> Array:
        """The same in exit flow, to where choke begins; negative down the vertical part."""
        return 100 * (self.limits.at_choke.exit_flow[self.line] / self.state.exit_flow - 1)


def margin_at_flow(
    speed: Array, flow: Array, pressure_ratio: Array, surge_speed: Array, surge_flow: Array, surge_ratio: Array
) -> Array:
    """`100 (PRs / PR - 1)` against a surge line, which is straight between its points and may differ by point.

    Of several roots the nearest in speed is taken. NaN where the surge line never has the point's flow.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        share = (flow[:, None] - surge_flow[..., :-1]) / np.diff(surge_flow)
    share = np.where((share >= -1e-9) & (share <= 1 + 1e-9), share, np.nan)
    distance = np.abs(surge_speed[..., :-1] + share * np.diff(surge_speed) - speed[:, None])
    nearest = np.argmin(np.nan_to_num(distance, nan=np.inf), axis=1)[:, None]
    surge = np.take_along_axis(surge_ratio[..., :-1] + share * np.diff(surge_ratio), nearest, 1)[:, 0]
    return 100 * (surge / pressure_ratio - 1)


def by_spool(whole: Operation) -> list[Operation]:
    """Points of a whole machine as each spool sees them, on its own speed line at its own inlet state."""
    spools = whole.lines.compressor.spools
    if len(spools) == 1:
        return [whole]
    state, missing = whole.state, np.isnan(whole.throttle)
    operations = []
    for spool, (temperature, pressure, exit_flow) in zip(spools, state.spool_ends, strict=True):
        shared = state.conditions
        conditions = replace(
            shared,
            speed=shared.spool_speed.get(spool.slots[0].number, shared.speed),
            temperature=np.where(missing, shared.temperature, temperature),
            pressure=np.where(missing, shared.pressure, pressure),
            spool_speed={},
        )
        lines = Lines(spool, conditions)
        throttle = lines.throttle_for("exit_flow", np.where(missing, 1.0, exit_flow))
        operations.append(Operation(Limits(lines), np.where(missing, np.nan, throttle), np.arange(len(lines))))
    return operations


def operate(compressor: Compressor, working_line: WorkingLine, conditions: Conditions) -> Operation:
    """The whole machine's working point under each condition."""
    return operate_on(Lines(compressor, conditions), working_line)


def operate_on(lines: Lines, working_line: WorkingLine, stall: bool = False) -> Operation:
    """The same on given lines. A surge point that is a crossing shares the search, and so can `stall` onset."""
    limits, pick = Limits(lines), batch.selector(working_line)

    def throttle_at(state: State) -> WorkingLine:
        return pick(state.conditions.sample) if pick else working_line

    single = len(lines.compressor.spools) == 1
    surge = limits.criterion.measures if single else ()
    measures = [lambda state: throttle_at(state).residual(state), *surge]
    if stall:
        measures.append(least_stall_margin)
    throttle = lines.crossings(measures)[0]
    state = lines.at(throttle)
    throttle = np.where(throttle_at(state).covers(state), throttle, np.nan)
    return Operation(limits, throttle, np.arange(len(lines)))
