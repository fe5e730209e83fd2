"""Steps in series that are made by hand."""

import numpy as np
import polars as pl
import pytest

from stagestack.trend.washes import find_washes

SLOWING = 3 * (1 - np.exp(-np.arange(60) / 4))


@pytest.mark.parametrize(
    ("lost", "noise", "washes"),
    [
        (np.zeros(365), 0.15, []),
        (np.linspace(0, 4, 200), 0.0, []),
        (np.r_[np.linspace(0, 1, 20), np.linspace(3, 4, 20)], 0.15, []),
        (np.tile(SLOWING, 2), 0.02, [60]),
        (np.tile(np.linspace(0, 1.5, 7), 6), 0.15, [7, 14, 21, 28, 35]),
        (np.r_[np.linspace(0, 3, 30), 1.0, np.linspace(0, 1.5, 15)], 0.15, [30]),
        (np.array([0.0, 2.0]), 0.15, []),
    ],
    ids=["clean", "steady loss", "damage", "slowing loss", "weekly", "in the middle of a day", "too short"],
)
def test_each_step_up_is_one_wash_and_nothing_else_is(lost, noise, washes):
    errors = noise * np.random.default_rng(0).normal(size=(2, len(lost)))
    changes = {"flow_change": errors[0] - lost, "efficiency_change": 2 * errors[1] - lost / 2}
    trend = pl.DataFrame({"time": [str(day) for day in range(len(lost))], "readings": 12, **changes})
    assert find_washes(trend)["time"].cast(int).to_list() == washes
