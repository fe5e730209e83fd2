"""How far each stage model's prediction lies from measurement: the headline figures of docs/validation.md."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ExpectedError:
    """Mean absolute errors with each machine left out of the fit; None where there is no such figure."""

    flow: float | None
    """Percent, at equal exit flow."""
    pressure_ratio: float | None
    """Percent, at equal exit flow."""
    efficiency: float | None
    """Points."""
    surge_flow: float | None
    """Percent."""
    surge_margin: float | None
    """Points of constant-speed margin."""


EXPECTED_ERROR = {
    "blades": ExpectedError(1.0, 1.1, 1.9, 3.4, 4.6),
    "design-point": ExpectedError(1.6, 1.7, 3.8, 7.1, 5.6),
    "centrifugal": ExpectedError(None, None, None, None, None),
}
"""By stage model. A `table` stage is as good as its table, and has no entry.

The centrifugal model was fitted to its only measured machine, whose errors say nothing of another.
"""
