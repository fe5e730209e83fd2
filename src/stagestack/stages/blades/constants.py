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
FITTED = Constants(
    profile_loss=1.466,
    shock_loss=0.5687,
    stall_side_loss=0.04852,
    choke_side_loss=0.02106,
    mach_incidence=2.017,
    near_choke_loss=0.02449,
    choke_unloading=2.616,
    blockage=0.1353,
    axial_deviation=0.8013,
    clearance_deviation=0.3316,
    stall_diffusion=2.174,
    stall_acceleration=0.4072,
)
LEFT_OUT = {
    "naca-ten-stage": Constants(1.429, 0.5885, 0.04896, 0.02115, 2.014, 0.02451, 2.599, 0.1306, 0.7838, 0.4796, 2.174, 0.4057),
    "dampered": Constants(1.301, 0.6817, 0.04958, 0.02151, 1.85, 0.02221, 2.359, 0.138, 0.7695, 0.358, 2.154, 0.4304),
    "stages-35-37": Constants(1.453, 0.6886, 0.04578, 0.02158, 1.795, 0.03184, 1.936, 0.1274, 0.7571, 0.2308, 2.224, 0.3161),
    "stages-52-55": Constants(1.466, 0.5265, 0.05064, 0.0325, 2.123, 0.02534, 2.679, 0.129, 0.8217, 0.2686, 2.15, 0.4118),
    "nasa-two-stage-fan": Constants(1.449, 0.5351, 0.05014, 0.01987, 2.146, 0.02457, 2.81, 0.1385, 0.8963, 0.4778, 2.17, 0.4037),
    "pw-3s1": Constants(1.551, 0.5527, 0.04676, 0.02055, 2.122, 0.02249, 2.629, 0.1455, 0.7876, 0.4314, 2.17, 0.3994),
}
"""By family, the constants fitted without it."""
