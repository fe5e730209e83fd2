"""A stage model's measured error, as the spread of the corrections that would cause it."""

from stagestack.maps.expected_error import EXPECTED_ERROR
from stagestack.maps.intervals import MEAN_TO_DEVIATION

_TO_DEVIATION = MEAN_TO_DEVIATION / 100
"""From a mean absolute error in percent to the standard deviation of a normal error, as a fraction."""
_WORK_PER_PRESSURE_RATIO = 2.0
_CHOKE_PER_FLOW = 1.5
_LOSS_PER_EFFICIENCY = 3.0
"""These three make the spreads like those of constant corrections fitted to each measured machine."""


def _deviation(model: str, quantity: str) -> float:
    """Where a model's error was never measured, the greatest of the other models' stands in."""
    own = getattr(EXPECTED_ERROR.get(model), quantity, None)
    return _TO_DEVIATION * (own or max(getattr(error, quantity) or 0 for error in EXPECTED_ERROR.values()))


def correction_spread(model: str) -> dict[str, float]:
    """The standard deviation of the log of each correction, for a machine that has not been tested."""
    flow = _deviation(model, "flow")
    return {
        "flow": flow,
        "work": _WORK_PER_PRESSURE_RATIO * _deviation(model, "pressure_ratio"),
        "loss": _LOSS_PER_EFFICIENCY * _deviation(model, "efficiency"),
        "stall": _deviation(model, "surge_flow"),
        "choke": _CHOKE_PER_FLOW * flow,
    }
