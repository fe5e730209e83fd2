"""The fitted numbers of both axial models. They are global: no machine has its own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """Fitted by tools/fits/fit_axial.py: the first ten to rows and stages, and then the last two to stall points."""

    profile_loss: float
    """A factor on the cascades' wake loss."""
    shock_loss: float
    """A factor on the loss of a normal shock."""
    stall_side_loss: float
    """The loss coefficient added at the positive end of the incidence range."""
    choke_side_loss: float
    """The same at its negative end."""
    mach_incidence: float
    """Degrees by which the incidence of least loss rises, times the square of the Mach number."""
    near_choke_loss: float
    """The loss coefficient added as a throat chokes."""
    choke_unloading: float
    """The work that a rotor gives up near and in choke, over the head that it loses there."""
    blockage: float
    """The settled displacement thickness of both end-wall layers, over the staggered gap between blades."""
    axial_deviation: float
    """A factor on the deviation that is due to a change of axial velocity."""
    clearance_deviation: float
    """Degrees of underturning for each percent of span that is gap."""
    stall_diffusion: float
    """The rows' mean equivalent diffusion at stall, at Koch's reference tip gap and Reynolds number."""
    stall_acceleration: float
    """The power of the rotor's axial velocity ratio by which that limit falls."""


# The rest of this file is written by the fit.
FITTED = Constants(1.465, 0.5542, 0.04901, 0.02076, 1.884, 0.02509, 2.74, 0.1478, 0.8163, 0.5, 2.18, 0.3443)
LEFT_OUT: dict[str, Constants] = {}
