"""The sliders that a machine gets."""

import math
from typing import Any

from stagestack.explore.settings import Rig
from stagestack.explore.shown_units import setting_unit
from stagestack.machine.controls import Control, Vane
from stagestack.machine.fields import Schedule
from stagestack.machine.spec import Machine

SPEEDS = (10.0, 110.0)
_THROTTLES = (50.0, 150.0)
_TEMPERATURES = (223.15, 333.15)
_USUAL_TRAVEL = {"fraction": (0.0, 0.3), "angle": (-15.0, 45.0)}
_MEANINGS = {
    "angle": "Higher closes; 0° is the design setting.",
    "fraction": "In percent of inlet flow.",
    "area": "An area is the valve's effective area.",
}
_USUAL_VALVE = 1e-3
"""Square metres for each kg/s of design flow: a choked valve of this size passes a quarter of it at one atmosphere."""


def sliders(rig: Rig) -> list[dict[str, Any]]:
    """Speed, throttle and inlet temperature, then the vanes and the bleeds. Values are SI."""
    machine = rig.machine
    spool = f"Of spool {machine.spool[0].name}" if len(machine.spool) > 1 else ""
    running = [
        ("speed", "Corrected speed", "percent", SPEEDS, 0.5, spool),
        ("throttle", "Throttle", "percent", _THROTTLES, 0.5, "Exit flow; the working line's is 100 %"),
        ("inlet_temperature", "Inlet temperature", "temperature", _TEMPERATURES, 1.0, ""),
    ]
    return [
        *(
            {"group": "Operating point", "key": key, "label": label, "travel": travel, "step": step, "note": note}
            | setting_unit(kind, rig.units)
            for key, label, kind, travel, step, note in running
        ),
        *(_control_slider(machine, control, rig.units) for control in (*machine.vane, *machine.bleed)),
    ]


def _control_slider(machine: Machine, control: Control, units: str) -> dict[str, Any]:
    setting, vane = control.setting, isinstance(control, Vane)
    values = setting.value if isinstance(setting, Schedule) else (setting,)
    usual = _USUAL_TRAVEL.get(control.key) or (0.0, 2 * max(values) or _USUAL_VALVE * machine.design.flow)
    low, high = control.limits or usual
    low, high = min(low, *values), min(max(high, *values), control.span[2])
    follows = getattr(control, "follows", None)
    return {
        "group": "Vanes" if vane else "Bleeds",
        "meaning": _MEANINGS[control.key],
        "name": control.name,
        "label": control.name,
        "travel": (low, high),
        "step": 10.0 ** math.floor(math.log10((high - low or 1.0) / 100)),
        "positions": sorted(getattr(control, "positions", None) or ()),
        "note": f"{'before' if vane else 'after'} stage {control.stage}",
        "free": f"follows {follows}" if follows else "scheduled" if isinstance(setting, Schedule) else "",
    } | setting_unit(control.span[0], units)
