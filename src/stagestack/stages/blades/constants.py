"""The fitted numbers of both axial models. They are global: no machine has its own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """Fitted by tools/fits/fit_axial.py: the first nine to rows and stages, and then the last two to stall points."""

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
    stall_diffusion: float
    """The rows' mean equivalent diffusion at stall, at Koch's reference tip gap and Reynolds number."""
    stall_acceleration: float
    """The power of the rotor's axial velocity ratio by which that limit falls."""


# The rest of this file is written by the fit.
FITTED = Constants(1.393, 0.588, 0.048, 0.019, 2.05, 0.026, 2.0, 0.162, 0.754, 2.13, 0.42)
LEFT_OUT: dict[str, Constants] = {}
