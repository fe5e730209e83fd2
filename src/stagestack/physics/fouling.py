"""What dirt on the blades does to a stage, and how it lies along a machine. Both are conventions, checked against no
measurement."""

from collections.abc import Mapping

import numpy as np

from stagestack import chosen
from stagestack.arrays import Array, Values

LOSS_PER_FLOW = 3.0
FOULING_RANGE = (-0.3, 0.5)
"""The shares that a fit may try. One below zero is a machine that is better than it was given."""


def fouling_factors(share: Values) -> dict[str, Values]:
    """The corrections of a stage that has lost a share of its flow capacity, and stalls at the same flow as before."""
    return {"flow": 1 - share, "stall": 1 / (1 - share), "loss": 1 + LOSS_PER_FLOW * share}


def front_heavy(stages: int, share: Values) -> dict[int, Values]:
    """The share that each stage has lost, by its number, when the first has lost `share`. It falls in equal steps."""
    weights = np.linspace(1.0, chosen.LAST_STAGE_FOULING, stages).tolist()
    return {number: weight * share for number, weight in enumerate(weights, 1)}


def fouled(factors: Mapping[tuple[int, str], Array], shares: Mapping[int, Values]) -> dict[tuple[int, str], Array]:
    """Corrections by stage number and name, with the fouling of some stages on top."""
    dirt = {(number, name): one for number, share in shares.items() for name, one in fouling_factors(share).items()}
    return {**factors, **{key: np.asarray(factors.get(key, 1.0) * factor) for key, factor in dirt.items()}}
