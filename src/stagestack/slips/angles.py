"""Angles of blades and vanes that are in radians, counted from the wrong zero, or of the wrong sign."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from stagestack.machine.blades import BladeRow, BladesStage
from stagestack.machine.centrifugal import CentrifugalStage
from stagestack.machine.fields import Schedule, value_at
from stagestack.machine.marks import provenance_of
from stagestack.machine.provenance import digest
from stagestack.machine.spec import Machine
from stagestack.machine.summary import keys_of

RIGHT_ANGLE = math.pi / 2
"""No angle in radians is greater, and no rotor or stator has all its angles below this many degrees."""
_LEAST_CAMBER = -3.0
"""Degrees, on the mean line. Only a transonic rotor's tip is ever bent the other way."""
_MOST_ROTOR_CAMBER = 65.0
_COUNTER_SWIRL = -5.0
_SLIPS = {
    "radians": '{keys}: the angles look like radians. A bare angle is in degrees; write "0.9 rad" for radians.',
    "tangent": (
        "{keys}: the row turns the flow the wrong way for a compressor. Angles are measured from the axis: if these "
        "are from the tangent, give 90 less each. Otherwise inlet_angle and exit_angle may be swapped."
    ),
    "stator sign": (
        "{keys}: the signs look reversed. A stator's angles are positive in the direction of rotation, so those of a "
        "usual stator are positive, like a rotor's."
    ),
    "rotor sign": (
        "{keys}: the sign looks reversed, since the rotor would turn the flow by over "
        f"{_MOST_ROTOR_CAMBER:g} degrees. A rotor's angles are positive against rotation, at both edges."
    ),
    "swirl sign": "{keys}: the signs look reversed. Swirl is positive in the direction of rotation, as is usual.",
}
OFF_DESIGN = 5.0
"""Degrees from its design setting within which a vane stands at 100 % speed."""
OPENED = 8.0
"""Degrees by which no vane is opened as speed falls."""
_MOST_RADIANS = math.radians(75)
_MEANT = "If it is meant, put vanes_checked = true under [provenance]."


def mean_angle(row: BladeRow, key: str) -> float:
    """One of a row's angles, on the mean line."""
    return row.on_mean_line(row.by_section(key), "exit_radius" if key == "exit_angle" else "inlet_radius")


def angle_slips(machine: Machine) -> Iterator[str]:
    """One warning for each kind of slip, naming every key that has it."""
    found: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for number, stage in enumerate(machine.stage, start=1):
        if isinstance(stage, BladesStage):
            for name in ("rotor", "stator"):
                for slip, key in _row_slips(getattr(stage, name), name):
                    found[slip].append((number, f"{name}.{key}"))
        elif isinstance(stage, CentrifugalStage):
            for key in ("inlet_angle", "backsweep"):
                if 0 < np.max(getattr(stage.impeller, key)) < RIGHT_ANGLE:
                    found["radians"].append((number, f"impeller.{key}"))
    swirls = {n: stage.inlet_swirl for n, stage in enumerate(machine.stage, start=1) if stage.inlet_swirl}
    if swirls and _swirl_in_radians(list(swirls.values()), "radians" in found):
        found["radians"] += [(number, "inlet_swirl") for number in swirls]
    elif len(swirls) > 1 and np.median(list(swirls.values())) < _COUNTER_SWIRL:
        found["swirl sign"] += [(number, "inlet_swirl") for number in swirls]
    return (_SLIPS[slip].format(keys=keys_of(places)) for slip, places in found.items())


def _row_slips(row: BladeRow, name: str) -> Iterator[tuple[str, str]]:
    keys = ["inlet_angle", "exit_angle"] if row.stagger is None else ["stagger"]
    angles = [mean_angle(row, key) for key in keys]
    if 0 < max(np.abs(row.by_section(key)).max() for key in keys) < RIGHT_ANGLE:
        slip = "radians"
    elif name == "stator" and angles[0] < _COUNTER_SWIRL and angles[-1] >= angles[0]:
        slip = "stator sign"
    elif angles[0] - angles[-1] < _LEAST_CAMBER:
        slip = "tangent"
    elif name == "rotor" and angles[-1] < 0 and angles[0] - angles[-1] > _MOST_ROTOR_CAMBER:
        slip, keys = "rotor sign", keys[1:]
    else:
        return
    yield from ((slip, key) for key in keys)


def _swirl_in_radians(swirls: Sequence[float], like_the_rest: bool) -> bool:
    """A swirl of under a degree is possible, but nobody gives it for several stages, or to a hundredth."""
    small = max(map(abs, swirls)) < 1
    return small and (like_the_rest or len(swirls) > 2 or any(abs(s) > 0.1 and s != round(s, 1) for s in swirls))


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
