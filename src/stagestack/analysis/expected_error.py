"""How far each stage model's prediction lies from measurement: the headline figures of docs/validation.md."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ExpectedError:
    """Mean absolute errors over the measured machines; None where nothing has been measured."""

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
    "blades": ExpectedError(1.9, 2.1, 4.0, 4.0, 5.6),
    "design-point": ExpectedError(2.0, 2.0, 3.0, None, None),
    "centrifugal": ExpectedError(None, None, None, None, None),
}
"""By stage model. A `table` stage is as good as its table, and has no entry."""
