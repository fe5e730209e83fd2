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
    """The loss coefficient added at the positive end of the incidence range, over `1 + M^2`."""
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
FITTED = Constants(
    profile_loss=1.521,
    shock_loss=0.592,
    stall_side_loss=0.03354,
    choke_side_loss=0.01944,
    mach_incidence=2.863,
    near_choke_loss=0.02506,
    choke_unloading=2.682,
    blockage=0.1362,
    axial_deviation=0.7624,
    clearance_deviation=0.3333,
    stall_diffusion=2.023,
    stall_acceleration=0.4476,
)
LEFT_OUT = {
    "naca-ten-stage": Constants(
        1.484, 0.6098, 0.03387, 0.01959, 2.855, 0.02522, 2.665, 0.1309, 0.751, 0.4533, 2.024, 0.4485
    ),
    "dampered": Constants(1.371, 0.7126, 0.03449, 0.01999, 2.729, 0.02224, 2.411, 0.1382, 0.738, 0.3527, 1.998, 0.4374),
    "stages-35-37": Constants(
        1.492, 0.6777, 0.03283, 0.02022, 2.621, 0.03239, 1.965, 0.1252, 0.687, 0.2678, 2.067, 0.3768
    ),
    "stages-52-55": Constants(
        1.544, 0.5281, 0.03366, 0.0305, 2.908, 0.02623, 2.717, 0.1276, 0.7795, 0.2884, 2.013, 0.476
    ),
    "nasa-two-stage-fan": Constants(
        1.499, 0.563, 0.03438, 0.01827, 2.975, 0.02468, 2.899, 0.1386, 0.8648, 0.4947, 2.022, 0.4353
    ),
    "pw-3s1": Constants(1.596, 0.5718, 0.03262, 0.0189, 2.972, 0.02331, 2.584, 0.1486, 0.7541, 0.4313, 2.019, 0.4477),
}
"""By family, the constants fitted without it."""
