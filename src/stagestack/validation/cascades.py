"""The blade-row rules beside low-speed tests of NACA 65 cascades, which are in no fit."""

import numpy as np
import polars as pl

from stagestack.files.examples import DATA
from stagestack.physics import cascade, cascade_loss
from stagestack.stages.blades import losses
from stagestack.stages.blades.constants import FITTED
from stagestack.stages.blades.geometry import Reference
from stagestack.stages.blades.row import exit_angle

THICKNESS_RATIO = 0.1
STALL_SIDE = 4.0
"""Readings this many degrees above the incidence of least loss are also scored apart."""


def cascade_table() -> pl.DataFrame:
    """The error of deviation in degrees, and of loss in points, by the rules as a stage uses them."""
    tests = pl.read_csv(DATA / "validation" / "naca65-cascades" / "cascades.csv").drop_nulls()
    lift, inlet, solidity, attack, _, _, turning, loss = tests.to_numpy().T
    camber = cascade.naca65_camber(lift)
    leading, shape = inlet - attack + camber / 2, (camber, solidity, THICKNESS_RATIO)
    near = cascade.minimum_loss_angle(leading, *shape)
    trailing = leading - camber + cascade.lieblein_deviation(near, *shape)
    best = Reference(near, trailing, cascade.deviation_slope(near, solidity), *cascade.incidence_ranges(near, camber))

    first, second, off = np.radians(inlet), np.radians(trailing), inlet - near
    ratio, whirl_change = np.cos(first) / np.cos(second), np.cos(first) * (np.tan(first) - np.tan(second))
    diffusion = cascade.peak_velocity_ratio(np.cos(first), whirl_change, solidity) / ratio
    leaving = exit_angle(FITTED, best, off, 0.0, 1.0, cascade.incidence_diffusion(off) / ratio)
    predicted = FITTED.profile_loss * cascade_loss.profile_loss(diffusion, ratio, solidity, np.cos(second))
    predicted = predicted + losses.incidence(FITTED, best, inlet, 0.0, "naca65", roundness=1.0)
    errors = {"deviation": leaving - (inlet - turning), "loss": 100 * (predicted - loss)}
    errors |= {f"stall_side_{name}": error[off > STALL_SIDE] for name, error in errors.items()}
    return pl.DataFrame(
        {"quantity": name, "readings": len(error), "mean": error.mean(), "mean_absolute": np.abs(error).mean()}
        for name, error in errors.items()
    )
