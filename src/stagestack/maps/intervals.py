"""How far to trust a surge margin: its 90 % interval, the evidence for that, and the interval of a change."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from stagestack import chosen
from stagestack.arrays import Array
from stagestack.machine.marks import surge_digest
from stagestack.machine.spec import Machine
from stagestack.maps.evidence import Gap, gaps, measured_errors, scheduled_settings
from stagestack.maps.surge_error import DEVIATIONS, Places, SurgeError
from stagestack.results.lines import Tables, along_speed, speed_lines
from stagestack.results.result import frame
from stagestack.results.text import spans

CHANGE = ("surge_margin_change", "surge_margin_change_low", "surge_margin_change_high")
_EVEN_SHARE = 0.5


@dataclass(frozen=True)
class MarginInterval:
    """The 90 % intervals of some constant-speed margins, in percent. They are NaN for a machine of table stages."""

    speed: Array
    low: Array
    high: Array
    gaps: list[Gap]

    @property
    def evidence(self) -> Array:
        """`within` or `outside`, for each point."""
        outside = np.any([np.zeros(len(self.speed), dtype=bool), *(gap.where for gap in self.gaps)], axis=0)
        return np.where(outside, "outside", "within")

    @property
    def columns(self) -> pl.DataFrame:
        """The interval and `evidence`, as tables name them."""
        ends = {"surge_margin_constant_speed_low": self.low, "surge_margin_constant_speed_high": self.high}
        return frame(ends | {"evidence": self.evidence})

    @property
    def outside(self) -> list[str]:
        """A phrase for each thing that lies outside what was measured, with its speeds unless it holds at all."""
        return [
            gap.words
            if gap.where.all() or gap.words.startswith("speed")
            else f"at {spans(self.speed[gap.where].round(), self.speed.round())} % speed, {gap.words}"
            for gap in self.gaps
        ]


def margin_interval(
    machine: Machine, speed: ArrayLike, margin: ArrayLike = 0.0, settings: Mapping[str, Array] | None = None
) -> MarginInterval:
    """The interval and evidence of constant-speed margins at some speeds, all in percent. Nothing is solved.

    `settings` holds the value of any bleed or vane at each point, where that is not what the machine's schedules give.
    Of several stage models the widest error is taken.
    """
    speeds, margins = np.broadcast_arrays(np.atleast_1d(np.asarray(speed, float)), np.asarray(margin, float))
    held = {name: np.broadcast_to(value, speeds.shape) for name, value in (settings or {}).items()}
    held = scheduled_settings(machine, speeds) | held
    ends = np.full((2, len(speeds)), np.nan)
    if measured_errors(machine):
        ends = SurgeError.of(machine).interval(Places.of(machine, speeds, held))
    low, high = (100 + margins) * np.exp(ends) - 100
    found = gaps(machine, speeds, held)
    if (margins > chosen.WIDEST_MARGIN).any():
        found.append(Gap(f"a margin over {chosen.WIDEST_MARGIN:g} %", margins > chosen.WIDEST_MARGIN))
    return MarginInterval(speeds, low, high, found)


class Margins(NamedTuple):
    """Some constant-speed margins of one machine, in percent."""

    machine: Machine
    places: Places
    values: Array

    @classmethod
    def at(
        cls, machine: Machine, speed: Array, values: Array, settings: Mapping[str, Array] | None = None
    ) -> "Margins":
        """See `margin_interval`."""
        return cls(machine, Places.of(machine, speed, settings), values)


def share_errors(one: Machine, other: Machine) -> bool:
    """Whether two machines differ only in their settings, day or working line, so that they err alike."""
    return surge_digest(one) == surge_digest(other)


def _change_interval(before: Margins, after: Margins) -> Array:
    if not (measured_errors(before.machine) and measured_errors(after.machine)):
        return np.full((2, len(after.values)), np.nan)
    first, second = SurgeError.of(before.machine), SurgeError.of(after.machine)
    if shared := share_errors(before.machine, after.machine):
        first = second = max(first, second, key=lambda error: len(error.tests.error))
    old = (100 + before.values) * np.exp(first.mean(before.places))
    new = (100 + after.values) * np.exp(second.mean(after.places))
    variance = old**2 * first.paired(before.places, before.places) + new**2 * second.paired(after.places, after.places)
    if shared:
        variance -= 2 * old * new * first.paired(before.places, after.places)
    return new - old + np.outer([-DEVIATIONS, DEVIATIONS], np.sqrt(np.maximum(variance.round(9), 0)))


def change_columns(before: Margins, after: Margins) -> pl.DataFrame:
    """`CHANGE`: `after` less `before` in points, with its 90 % interval, which is empty for table stages.

    What the two errors share cancels. Machines with different stages are taken to share nothing.
    """
    return frame(dict(zip(CHANGE, (after.values - before.values, *_change_interval(before, after)), strict=True)))


def surge_band(machine: Machine, tables: Tables, *, whole: bool = False) -> pl.DataFrame | None:
    """The band along one spool's surge line: `speed`, `evidence`, and `low_` and `high_` `flow` and `pressure_ratio`.

    The interval is one of `pressure_ratio / flow`. The low edge lies on the speed lines, and the high edge on their
    tangents beyond surge. It spans the map's speeds, or the `whole` surge line. None if margins have no interval.
    """
    limits = tables.get("fine_limits") if whole else along_speed(tables, "limits")
    line = tables.get("working_line")
    if limits is None or line is None or "evidence" not in line.columns:
        return None
    speed, flow, ratio = (limits[name].to_numpy() for name in ("speed", "surge_flow", "surge_pressure_ratio"))
    interval = margin_interval(machine, speed)
    if np.isnan(interval.low).all():
        return None
    flow = np.where((limits["limit_status"] == "never-stable").to_numpy(), np.nan, flow)
    columns = {"speed": speed, "evidence": interval.evidence}
    for name, end in (("low", interval.low), ("high", interval.high)):
        step = np.log1p(end / 100)
        share = _flow_share(tables, speed, step)
        columns[f"{name}_flow"] = flow * np.exp(-share * step)
        columns[f"{name}_pressure_ratio"] = ratio * np.exp((1 - share) * step)
    return frame(columns)


def _flow_share(tables: Tables, speed: Array, step: Array) -> Array:
    """How much of a step in the log of `pressure_ratio / flow` from surge is one of flow: 1 on a level speed line."""
    shares = {}
    for own, points in speed_lines(tables["points"]).items() if "points" in tables else ():
        flow, ratio = np.log(points.select("flow", "pressure_ratio").drop_nulls().to_numpy()).T
        if len(flow) > 1 and (np.diff(along := flow - flow[0] - ratio + ratio[0]) > 0).all():
            reach = min(max(-float(np.interp(own, speed, step)), along[1]), along[-1])
            shares[own] = float(np.clip((np.interp(reach, along, flow) - flow[0]) / reach, 0, 1))
    return np.interp(speed, list(shares), list(shares.values())) if shares else np.full(len(speed), _EVEN_SHARE)
