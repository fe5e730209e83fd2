"""The fitted numbers of both axial models. They are global: no machine has its own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """Fitted by tools/fits/fit_axial.py: the first ten to rows and stages, and then the last four to surge points."""

    profile_loss: float
    """A factor on the cascades' wake loss."""
    shock_loss: float
    """A factor on the loss of a normal shock."""
    stall_side_loss: float
    """The loss coefficient added at the positive end of a sharp nose's incidence range, over `1 + M^2`."""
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
    stall_high_hub: float
    """The share by which it is lower on a high hub."""
    stall_aspect: float
    """The power of the rotor's aspect ratio by which it falls there."""


# The rest of this file is written by the fit.
FITTED = Constants(
    profile_loss=1.334,
    shock_loss=0.5034,
    stall_side_loss=0.03501,
    choke_side_loss=0.02098,
    mach_incidence=2.831,
    near_choke_loss=0.0275,
    choke_unloading=2.919,
    blockage=0.073,
    axial_deviation=1.009,
    clearance_deviation=0.5824,
    stall_diffusion=2.063,
    stall_acceleration=0.381,
    stall_high_hub=0.08024,
    stall_aspect=0.2931,
)
LEFT_OUT = {
    "ckti": Constants(
        1.336, 0.504, 0.03498, 0.02075, 2.831, 0.02753, 2.922, 0.07336, 1.001, 0.5932, 2.061, 0.3894, 0.07925, 0.2936
    ),
    "ge-e3-hpc": Constants(
        1.342, 0.501, 0.0349, 0.02094, 2.838, 0.02737, 2.914, 0.07276, 1.004, 0.6005, 2.061, 0.4366, 0.07932, 0.3633
    ),
    "naca-ten-stage": Constants(
        1.421, 0.5158, 0.03438, 0.02101, 2.898, 0.02538, 2.899, 0.09733, 0.8896, 0.716, 2.06, 0.4334, 0.09559, 0.3194
    ),
    "dampered": Constants(
        1.233, 0.5732, 0.03514, 0.02109, 2.798, 0.02299, 2.769, 0.07724, 1.042, 0.7084, 2.023, 0.3822, 0.06303, 0.3095
    ),
    "stages-35-38": Constants(
        1.357, 0.6489, 0.0333, 0.02114, 2.561, 0.03674, 1.866, 0.07138, 0.9054, 0.4783, 2.086, 0.3242, 0.09526, 0.2959
    ),
    "stages-52-55": Constants(
        1.352, 0.4516, 0.03483, 0.03007, 2.852, 0.02794, 2.964, 0.06824, 1.003, 0.603, 2.068, 0.4084, 0.08269, 0.3057
    ),
    "nasa-two-stage-fan": Constants(
        1.284, 0.4922, 0.03594, 0.01875, 2.929, 0.02713, 3.024, 0.07623, 1.117, 0.6986, 2.065, 0.3865, 0.08272, 0.3044
    ),
    "pw-3s": Constants(
        1.388, 0.4766, 0.03426, 0.02106, 2.86, 0.0268, 2.867, 0.06974, 1.006, 0.5871, 2.076, 0.3744, 0.08446, 0.2862
    ),
}
"""By family, the constants fitted without it."""
