"""A case's settings in words, which tell it from another on the page and in a report."""

import numpy as np

from stagestack.explore.settings import Case
from stagestack.explore.shown_units import setting_text


def case_title(case: Case) -> str:
    """Its speed and throttle."""
    return f"{case.settings.speed:g} % speed, throttle {case.settings.throttle:g} %"


def other_settings(case: Case, units: str) -> list[tuple[str, str]]:
    """The name and value of its inlet temperature, and of every vane and bleed at this speed."""
    settings, machine = case.settings, case.machine
    values = case.compressor.conditions(np.array([settings.speed])).controls
    found = [("inlet", setting_text(settings.inlet_temperature, "temperature", units))]
    for control in (*machine.vane, *machine.bleed):
        text = setting_text(float(values[control.name][0]), control.span[0], units, 4)
        found.append((control.name, text + " (held)" * (control.name in settings.hold)))
    return found
