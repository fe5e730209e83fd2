"""The unit of every table column, and of every key of a machine, follows from its name."""

import re
from functools import cache

from stagestack.units import KINDS

# The first pattern found in a name gives its kind. A name that matches none is a plain number or text.
_RULES = (
    (r"_angle$", "angle"),  # these three may follow the name of a user's bleed or vane
    (r"_fraction$", "ratio"),
    (r"_area$", "area"),
    (r"^throat_area_margin$", "ratio"),  # these five are keys of the machine file
    (r"^gas_constant$", "specific_heat"),
    (r"^heating_value$", "specific_energy"),
    (r"^viscosity$", "viscosity"),
    (r"^backsweep$", "angle"),
    (r"^prior_deviations$", "ratio"),
    (r"^acceleration$", "percent_rate"),
    (r"clears_at$|^light_off$|^cut_out$", "percent"),
    (r"^efficiency_error|^(flow|efficiency)_change$|_from_map$", "percent"),
    (r"margin|_error(_|$)|percent|^surge_(low|high|wander|vane)$|^half_width$", "percent"),
    (r"ratio(_|$)|fraction|coefficient|factor|efficiency|_over_|loss|room|mach|status|stage$|share", "ratio"),
    (r"(blade|tip)_speed|velocity", "velocity"),
    (r"speed", "percent"),
    (r"rpm", "rpm"),
    (r"volume_flow|free_air", "volume_flow"),
    (r"angle|incidence|deviation|camber|stagger|deflection|swirl|turning", "angle"),
    (r"flow", "mass_flow"),
    (r"temperature", "temperature"),
    (r"pressure", "pressure"),
    (r"power|heat_rejected", "power"),
    (r"torque", "torque"),
    (r"inertia", "inertia"),
    (r"energy", "energy"),
    (r"(^|_)(work|head)(_|$)", "specific_energy"),
    (r"frequency", "frequency"),
    (r"growth_rate", "rate"),
    (r"(^|_)(time|ramp|period)(_|$)", "time"),
    (r"radius|diameter|chord|length|height|width|bore|stroke|clearance|thickness|pitch", "length"),
    (r"area", "area"),
    (r"volume", "volume"),
    (r"density", "density"),
)


@cache
def kind_of(column: str) -> str:
    """The key in `units.KINDS` for a column."""
    return next((kind for pattern, kind in _RULES if re.search(pattern, column)), "ratio")


def in_points(column: str) -> bool:
    """Whether a column is a difference of margins or of efficiencies, and so is shown in percentage points."""
    difference = r"(margin|efficiency).*_(change|cost|effect|error|gain|from_map)|^half_width$"
    return kind_of(column) == "percent" and bool(re.search(difference, column))


def unit_of(column: str) -> str:
    """The unit in which a column is stored; empty for plain numbers."""
    return KINDS[kind_of(column)].si
