"""The fitted numbers of the centrifugal model. They are global: no machine has its own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """Fitted by tools/fits/fit_centrifugal.py."""

    wake_blockage: float
    """The share of the impeller's exit that wakes block, over its diffusion factor without them."""
    throat_blockage: float
    """The share of a throat, the inducer's or the vanes', that boundary layers take up."""
    vane_thickness: float
    """What a vane's thickness takes from a throat that is not given, over its chord."""
    vane_loss: float
    """The share lost of the ideal pressure recovery behind the vanes' throat."""
    vane_stall: float
    """The width of the approaching stream at which vanes stall, over their open throat."""
    vaneless_surge: float
    """Behind radial blades, the cosine of the flow angle at which a vaneless diffuser surges, over that at stall."""


# The rest of this file is written by the fit.
FITTED = Constants(
    wake_blockage=0.2301,
    throat_blockage=0.0392,
    vane_thickness=0.032,
    vane_loss=0.2539,
    vane_stall=0.8801,
    vaneless_surge=0.7845,
)
LEFT_OUT = {
    "dlr-srv2-o": Constants(0.2835, 0.0347, 0.032, 0.2452, 0.8828, 0.7867),
    "eckardt-o": Constants(0.2367, 0.0382, 0.032, 0.2535, 0.8801, 0.8107),
    "nasa-cc3": Constants(0.162, 0.0422, 0.019, 0.2604, 0.8642, 0.7617),
    "nasa-hecc": Constants(0.2415, 0.0435, 0.0317, 0.2537, 0.9094, 0.7849),
}
"""By family, the constants fitted without it."""
