"""The model's measured error in a study. It is put on each sample's results, where it was measured."""

import math
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import InputError
from stagestack.machine.spec import Machine
from stagestack.maps.evidence import measured_errors
from stagestack.maps.expected_error import MEAN_TO_DEVIATION
from stagestack.maps.surge_error import DEVIATIONS, Places, SurgeError
from stagestack.solver.compressor import Conditions

QUANTITIES = ("flow", "pressure_ratio", "efficiency", "surge_point")


def _surge_error(machine: Machine, at: Places) -> Array:
    """The centre and deviation of the normal error that has the map's interval at each place."""
    low, high = SurgeError.of(machine).interval(at)
    return np.array([(low + high) / 2, (high - low) / (2 * DEVIATIONS)])


def error_factors(machine: Machine, scale: float) -> dict[str, tuple[float, float]]:
    """For each of `QUANTITIES`, the median and the deviation of the log of true over predicted, times `scale`."""
    errors = measured_errors(machine)
    if not errors:
        raise InputError(
            "model_error: every stage is a table, which is as good as its data; vary correction.flow, correction.loss "
            "or correction.stall by what you know of them"
        )
    means = {name: max(getattr(error, name) for error in errors) / 100 for name in QUANTITIES[:3]}
    centre, deviation = scale * _surge_error(machine, Places.of(machine, 100.0)).ravel()
    surge = math.exp(centre), float(deviation)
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
    def of(cls, machine: Machine, scale: float, draws: Array, conditions: Conditions) -> "Shift":
        """For every line of the first sample, then of the second. `draws` has a column for each of `QUANTITIES`.

        The surge point's draw is that at 100 % speed. Each line takes the same place in its own interval.
        """
        flow, ratio, efficiency, surge = np.repeat(draws, len(conditions) // len(draws), axis=0).T
        step, share = np.log(surge), 1.0
        if scale:
            drawn_centre, drawn_deviation = _surge_error(machine, Places.of(machine, 100.0))
            centre, deviation = _surge_error(machine, Places.under(machine, conditions))
            step = scale * centre + (step - scale * drawn_centre) * deviation / drawn_deviation
            share = min(1.0, *(error.surge_flow / error.surge_point for error in measured_errors(machine)))
        flow, ratio, efficiency, surge = np.nan_to_num([flow, ratio, efficiency, np.exp(step)], nan=1.0)
        return cls(flow, ratio, np.log(efficiency), surge**-share, surge ** (1 - share))
