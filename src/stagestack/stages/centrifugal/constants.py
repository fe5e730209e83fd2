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
    wake_blockage=0.2214,
    throat_blockage=0.0512,
    vane_thickness=0.0311,
    vane_loss=0.242,
    vane_stall=0.8868,
    vaneless_surge=0.7841,
)
LEFT_OUT = {
    "dlr-srv2-o": Constants(0.2776, 0.0458, 0.0312, 0.2343, 0.8896, 0.7864),
    "eckardt-o": Constants(0.2282, 0.0498, 0.0312, 0.2419, 0.8867, 0.8077),
    "nasa-cc3": Constants(0.148, 0.055, 0.019, 0.2353, 0.8755, 0.7618),
    "nasa-hecc": Constants(0.2337, 0.0545, 0.0307, 0.2551, 0.9079, 0.7799),
}
"""By family, the constants fitted without it."""
