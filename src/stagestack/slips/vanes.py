"""Vane schedules that are counted from the wrong zero, or the wrong way."""

import math
from collections.abc import Iterator

import numpy as np

from stagestack.machine.fields import Schedule, value_at
from stagestack.machine.marks import provenance_of
from stagestack.machine.provenance import digest
from stagestack.machine.spec import Machine

OFF_DESIGN = 5.0
"""Degrees from its design setting within which a vane stands at 100 % speed."""
OPENED = 8.0
"""Degrees by which no vane is opened as speed falls."""
_MOST_RADIANS = math.radians(75)
_MEANT = "If it is meant, put vanes_checked = true under [provenance]."


def vane_slips(machine: Machine) -> Iterator[str]:
    """A warning for each such schedule. A vane that is held at one angle is taken as meant."""
    if provenance_of(machine).vanes_checked in (True, digest(*machine.vane)):
        return
    for number, vane in enumerate(machine.vane, start=1):
        if not isinstance(vane.angle, Schedule):
            continue
        key, at_design = f"vane[{number}].angle ('{vane.name}')", float(value_at(vane.angle, 100.0))
        speed, slowest = vane.angle.speed[0], vane.angle.value[0]
        if np.ptp(vane.angle.value) > 0.1 and np.abs(vane.angle.value).max() < _MOST_RADIANS:
            yield f'{key} looks like radians. A bare angle is in degrees; write "0.5 rad" for radians. {_MEANT}'
        if abs(at_design) > OFF_DESIGN:
            yield (
                f"{key} stands {abs(at_design):.3g} degrees from its design setting at 100 % speed. The angle is the "
                "change from design, not the swirl, the stagger or an actuator's reading: if the schedule is counted "
                f"from another zero, {'subtract' if at_design > 0 else 'add'} {abs(at_design):.3g}. {_MEANT}"
            )
        if speed < 100 and slowest < at_design - OPENED:
            yield (
                f"{key} opens by {at_design - slowest:.3g} degrees as speed falls to {speed:g} %, where vanes are "
                f"closed. Closing is positive: if the schedule counts it the other way, reverse its sign. {_MEANT}"
            )
