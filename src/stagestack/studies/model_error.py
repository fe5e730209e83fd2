"""The model's measured error in a study. It is put on each sample's results, where it was measured."""

import math
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import InputError
from stagestack.machine.spec import Machine
from stagestack.maps.evidence import measured_errors
from stagestack.maps.intervals import DEVIATIONS, MEAN_TO_DEVIATION, margin_interval, measured_interval

QUANTITIES = ("flow", "pressure_ratio", "efficiency", "surge_point")


def error_factors(machine: Machine, scale: float) -> dict[str, tuple[float, float]]:
    """For each of `QUANTITIES`, the median and the deviation of the log of true over predicted, times `scale`."""
    errors = measured_errors(machine)
    if not errors:
        raise InputError(
            "model_error: every stage is a table, which is as good as its data; vary correction.flow, correction.loss "
            "or correction.stall by what you know of them"
        )
    means = {name: max(getattr(error, name) for error in errors) / 100 for name in QUANTITIES[:3]}
    low, high = measured_interval(machine)
    surge = math.exp(scale * (low + high) / 2), scale * (high - low) / (2 * DEVIATIONS)
    return {name: (1.0, scale * MEAN_TO_DEVIATION * mean) for name, mean in means.items()} | {"surge_point": surge}


class Shift(NamedTuple):
    """What the model's error does to some speed lines: factors, and a number to add to efficiency."""

    flow: Array
    pressure_ratio: Array
    efficiency: Array
    surge_flow: Array
    """On top of `flow`, as `surge_pressure_ratio` is on top of `pressure_ratio`."""
    surge_pressure_ratio: Array

    @classmethod
    def of(cls, machine: Machine, draws: Array, speeds: Array) -> "Shift":
        """For every speed of the first sample, then of the second. `draws` has a column for each of `QUANTITIES`."""
        flow, ratio, efficiency, surge = np.repeat(np.nan_to_num(draws, nan=1.0), len(speeds), axis=0).T
        step, share = np.log(surge), 1.0
        if errors := measured_errors(machine):
            interval, (low, high) = margin_interval(machine, speeds), measured_interval(machine)
            step *= np.tile(np.log((100 + interval.high) / (100 + interval.low)) / (high - low), len(draws))
            share = min(1.0, *(error.surge_flow / error.surge_point for error in errors))
        return cls(flow, ratio, np.log(efficiency), np.exp(-share * step), np.exp((1 - share) * step))
