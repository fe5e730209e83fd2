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
    rotor_deviation=1.61,
    stator_deviation=0.687,
    clearance_deviation=1.22,
    blockage=0.0879,
    shock_loss=0.691,
    clearance_mach=0.656,
    end_wall_loss=0.74,
    damper_loss=0.0364,
    narrowing=3.37,
    near_choke_loss=0.0855,
    margin_offset=0.0609,
    damper_blockage=0.0472,
    stall_ratio=0.727,
    stall_mach=0.123,
    stall_aspect=0.0995,
    stall_clearance=0.0634,
    stall_loading=0.149,
    levelling=0.732,
)
