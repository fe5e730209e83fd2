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
FITTED = Constants(0.25, 0.037, 0.032, 0.252, 0.88, 0.77)
LEFT_OUT: dict[str, Constants] = {}
