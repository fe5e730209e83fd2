"""How far to trust a surge margin: its 90 % interval, and the evidence for that interval."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import ndtri

from stagestack import chosen
from stagestack.arrays import Array
from stagestack.machine.fields import value_at
from stagestack.machine.marks import provenance_of, stages_digest
from stagestack.machine.spec import Machine
from stagestack.maps.evidence import Gap, gaps, measured_errors, scheduled_settings
from stagestack.results.result import frame
from stagestack.results.text import spans

DEVIATIONS = float(ndtri(0.95))
"""Standard deviations from the middle of a 90 % interval to its end."""
MEAN_TO_DEVIATION = math.sqrt(math.pi / 2)
"""The standard deviation of a normal error, over its mean absolute value."""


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
    low, high = ((100 + margins) * _widened(end, machine, speeds, held) - 100 for end in measured_interval(machine))
    found = gaps(machine, speeds, held)
    if (margins > chosen.WIDEST_MARGIN).any():
        found.append(Gap(f"a margin over {chosen.WIDEST_MARGIN:g} %", margins > chosen.WIDEST_MARGIN))
    return MarginInterval(speeds, low, high, found)


def measured_interval(machine: Machine) -> tuple[float, float]:
    """The ends of the 90 % interval of the log of true over predicted `1 + margin`: the widest of its classes'."""
    errors = measured_errors(machine)
    low, high = min((e.surge_low for e in errors), default=np.nan), max((e.surge_high for e in errors), default=np.nan)
    return math.log1p(low / 100), math.log1p(high / 100)


def _widened(end: float, machine: Machine, speed: Array, settings: Mapping[str, Array]) -> Array:
    """One end of the interval, from its log to a factor on `1 + margin` at each point."""
    inferred = provenance_of(machine).inferred
    if inferred is None:
        return np.full(len(speed), math.exp(end))
    then = {setting.name: setting.value for setting in inferred.settings}
    far = (
        np.maximum(inferred.least_speed - speed, 0) + np.maximum(speed - inferred.most_speed, 0)
    ) / chosen.FAR_FROM_DATA["speed"]
    if from_sheet := inferred.source == "data-sheet":  # its class was measured at other speeds, and with no margin
        far *= 0
    moves = [
        np.abs(settings[name] - value_at(then.get(name, 0.0), speed)) / chosen.FAR_FROM_DATA[control.key]
        for name, control in machine.controls.items()
        if getattr(control, "follows", None) is None
    ]
    far += np.max([np.zeros(len(speed)), *moves], axis=0)
    far += chosen.UNKNOWN_SURGE * (
        (not inferred.surge_known and not from_sheet) + (inferred.stages not in (None, stages_digest(machine)))
    )
    fit = DEVIATIONS * MEAN_TO_DEVIATION * (inferred.surge_point_error or 0) / 100
    return np.exp(math.copysign(math.hypot(end, fit), end) * (1 + (chosen.MOST_WIDENING - 1) * np.minimum(far, 1)))
