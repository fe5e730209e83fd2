"""The model's adjustable numbers. They are global: no machine has its own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """Set together by tools/fits/fit_blades.py, against the cases in docs/method/validation.md."""

    rotor_deviation: float
    """A factor on Carter's rule, which makes the mean line stand for the whole span."""
    stator_deviation: float
    clearance_deviation: float
    """Degrees of underturning for each percent of span that is gap."""
    loading_deviation: float
    """Degrees more of rotor deviation for each unit of equivalent diffusion, after Swan (1961)."""
    blockage: float
    """The settled displacement thickness of both end-wall layers, over the staggered gap between blades."""
    shock_loss: float
    """A factor on the loss of a normal shock."""
    end_wall_loss: float
    """What settled end-wall layers add to the secondary loss, as a multiple of it."""
    damper_loss: float
    """A loss coefficient on the axial dynamic head: a ring has no form drag in the direction of rotation."""
    narrowing: float
    """The rise of a rotor's loss to positive incidence, as a multiple of it, for each unit of Mach number squared."""
    span_incidence: float
    """The share of a usual row's incidence loss that grows with blade height, as hub and tip leave the mean line."""
    near_choke_loss: float
    """A rotor's extra loss coefficient as its throat chokes."""
    choke_unloading: float
    """The work that a rotor gives up near and in choke, over the head that it loses there."""
    margin_offset: float
    """Added to a rotor's `throat_area_margin`, which designers work out with allowances for loss and blockage."""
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
    rotor_deviation=1.46,
    stator_deviation=0.675,
    clearance_deviation=1.38,
    loading_deviation=2.32,
    blockage=0.115,
    shock_loss=0.598,
    end_wall_loss=0.828,
    damper_loss=0.187,
    narrowing=4.06,
    span_incidence=0.491,
    near_choke_loss=0.0472,
    choke_unloading=2.52,
    margin_offset=0.0438,
    damper_blockage=0.0357,
    stall_ratio=0.748,
    stall_mach=0.109,
    stall_aspect=0.0735,
    stall_clearance=0.0514,
    stall_loading=0.139,
    levelling=0.671,
)
