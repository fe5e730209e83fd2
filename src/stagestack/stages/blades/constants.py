"""The model's few adjustable numbers. They are global: no machine has its own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """Set by tests/validation/fit_blades.py against the cases in docs/validation.md."""

    deviation_factor: float = 1.0
    deviation_offset: float = 1.5
    deviation_mach: float = 0.0
    deviation_loading: float = 0.0
    deviation_choke: float = 0.0
    blockage: float = 0.02
    blockage_gap: float = 0.04
    blockage_clearance: float = 2.0
    profile: float = 1.3
    end_wall: float = 0.7
    clearance: float = 1.0
    damper: float = 0.03
    shock: float = 0.8
    incidence_shift: float = 3.0
    negative_incidence: float = 1.0
    positive_incidence: float = 0.5
    near_choke: float = 0.03
    throat_factor: float = 1.0
    margin_offset: float = 0.005
    damper_blockage: float = 0.02
    stall_level: float = 0.77
    stall_mach: float = 0.15
    stall_clearance: float = 2.0
    stall_width: float = 0.2


FITTED = Constants()
