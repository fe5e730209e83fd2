"""A stage model's measured error, as the spread of the corrections that would cause it."""

from stagestack import chosen
from stagestack.maps.expected_error import EXPECTED_ERROR
from stagestack.maps.intervals import MEAN_TO_DEVIATION

_TO_DEVIATION = MEAN_TO_DEVIATION / 100
"""From a mean absolute error in percent to the standard deviation of a normal error, as a fraction."""


def _deviation(model: str, quantity: str) -> float:
    """Where a model's error was never measured, the greatest of the other models' stands in."""
    own = getattr(EXPECTED_ERROR.get(model), quantity, None)
    return _TO_DEVIATION * (own or max(getattr(error, quantity) or 0 for error in EXPECTED_ERROR.values()))


def correction_spread(model: str) -> dict[str, float]:
    """The standard deviation of the log of each correction, for a machine that has not been tested."""
    flow = _deviation(model, "flow")
    return {
        "flow": flow,
        "work": chosen.CORRECTION_SPREAD["work"] * _deviation(model, "pressure_ratio"),
        "loss": chosen.CORRECTION_SPREAD["loss"] * _deviation(model, "efficiency"),
        "stall": _deviation(model, "surge_flow"),
        "choke": chosen.CORRECTION_SPREAD["choke"] * flow,
    }
