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
    profile_loss=1.551,
    shock_loss=0.5602,
    stall_side_loss=0.03339,
    choke_side_loss=0.01942,
    mach_incidence=2.874,
    near_choke_loss=0.02466,
    choke_unloading=2.659,
    blockage=0.1356,
    axial_deviation=0.7832,
    clearance_deviation=0.3253,
    stall_diffusion=2.023,
    stall_acceleration=0.4481,
)
LEFT_OUT = {
    "naca-ten-stage": Constants(
        1.517, 0.5785, 0.03372, 0.01953, 2.875, 0.0248, 2.641, 0.1305, 0.7711, 0.446, 2.024, 0.449
    ),
    "dampered": Constants(1.392, 0.7018, 0.03467, 0.0199, 2.783, 0.02183, 2.4, 0.1392, 0.7608, 0.3474, 2.001, 0.4407),
    "stages-35-37": Constants(
        1.511, 0.6681, 0.0327, 0.02015, 2.634, 0.03224, 1.963, 0.1245, 0.7024, 0.256, 2.067, 0.3687
    ),
    "stages-52-55": Constants(
        1.579, 0.4965, 0.03344, 0.03087, 2.918, 0.02503, 2.71, 0.1266, 0.8016, 0.288, 2.014, 0.4767
    ),
    "nasa-two-stage-fan": Constants(
        1.531, 0.5216, 0.03433, 0.01808, 3.005, 0.02487, 2.851, 0.1385, 0.8844, 0.483, 2.023, 0.435
    ),
    "pw-3s1": Constants(1.622, 0.5402, 0.03234, 0.01897, 2.937, 0.02285, 2.574, 0.1479, 0.7693, 0.4237, 2.019, 0.4492),
}
"""By family, the constants fitted without it."""
