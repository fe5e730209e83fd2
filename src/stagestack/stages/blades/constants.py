"""The model's adjustable numbers. They are global: no machine has its own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """Set together by tests/validation/fit_blades.py, against the cases in docs/validation.md."""

    rotor_deviation: float
    """A factor on Carter's rule, which makes the mean line stand for the whole span."""
    stator_deviation: float
    clearance_deviation: float
    """Degrees of underturning for each percent of span that is gap."""
    blockage: float
    """The settled displacement thickness of both end-wall layers, over the staggered gap between blades."""
    shock_loss: float
    """A factor on the loss of a normal shock."""
    clearance_mach: float
    """The rise of the leakage loss, as a multiple of it, for each unit of Mach number to the fourth."""
    end_wall_loss: float
    """What settled end-wall layers add to the secondary loss, as a multiple of it."""
    damper_loss: float
    """A loss coefficient."""
    narrowing: float
    """The rise of a rotor's loss to positive incidence, as a multiple of it, for each unit of Mach number squared."""
    near_choke_loss: float
    """A rotor's extra loss coefficient as its throat chokes."""
    choke_unloading: float
    """The work that a rotor gives up near and in choke, over the head that it loses there."""
    margin_offset: float
    """Added to a `throat_area_margin`, which designers work out with an allowance for loss and blockage."""
    damper_blockage: float
    """The share of the throat that a damper closes."""
    stall_ratio: float
    """The inlet stream tube's width over the throat's at stall, at low speed. The next four move it."""
    stall_mach: float
    stall_aspect: float
    stall_clearance: float
    stall_loading: float
    levelling: float
    """How much of the characteristic's remaining slope is gone by the stall point."""


FITTED = Constants(
    rotor_deviation=1.52,
    stator_deviation=0.628,
    clearance_deviation=1.21,
    blockage=0.105,
    shock_loss=0.676,
    clearance_mach=0.816,
    end_wall_loss=0.67,
    damper_loss=0.0371,
    narrowing=3.44,
    near_choke_loss=0.064,
    choke_unloading=3.0,
    margin_offset=0.0611,
    damper_blockage=0.0469,
    stall_ratio=0.732,
    stall_mach=0.119,
    stall_aspect=0.0991,
    stall_clearance=0.0584,
    stall_loading=0.158,
    levelling=0.704,
)
