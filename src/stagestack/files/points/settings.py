"""The columns that hold the settings of bleeds and vanes."""

import re
from collections.abc import Mapping
from difflib import SequenceMatcher

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import warn
from stagestack.files.cells import shown
from stagestack.files.points.sheet import NAMES, Sheet
from stagestack.files.points.speeds import carried_down
from stagestack.machine.controls import Bleed, Control, Vane
from stagestack.machine.measured import setting_column
from stagestack.machine.spec import Machine

_OPEN = {
    **dict.fromkeys(("open", "opened", "on", "true", "yes"), 1.0),
    **dict.fromkeys(("shut", "closed", "close", "off", "false", "no"), 0.0),
}
_OF_A_SETTING = re.compile(
    r"variable|angle|deg(rees)?|pos(n|ition)?|set(ting|point)?|reset|state|status|open(ing)?|fraction|area|pct|percent"
    r"|actual|cmd|command|demand|fb|feedback"
)
"""Words that may stand beside a control's name in the heading of its setting."""
_GUIDE_VANES = re.compile(r"v?igvs?|(inlet)?guidevanes?")
_BLEEDS = re.compile(r"v?bov|[hv]bv|(handling)?bleed(valve)?|blowoff(valve)?")


def setting_headings(control: Control) -> list[str]:
    """What the column of a bleed or vane may be headed."""
    name = f"{control.name}_setting" if control.name in NAMES else setting_column(control.name)
    return [
        name,
        *(f"{control.name} {word}" for word in (control.key, "setting", "reset", "position", "bleed", "vane")),
    ]


def read_settings(sheet: Sheet, controls: Mapping[str, Control], tested: Machine) -> dict[str, Array]:
    """The bleeds and vanes that have columns. In an empty cell they stand as the machine has them."""
    found = {}
    for key, control in controls.items():
        if not sheet.has(key):
            continue
        values, (_, low, high) = _values(sheet, key, control), control.span
        reason = f"is not a possible {control.key} of '{control.name}', which is from {low:g} to {high:g}"
        if isinstance(control, Bleed) and _are_marks(values):
            reason += "; if it means open, give the bleed its two positions in the machine file"
        elif control.key == "fraction" and not sheet.raw(key).unit:
            reason += "; for percent, add [%] to the heading"
        sheet.refuse(key, (values < low) | (values > high), reason)
        speed = sheet.first("corrected_speed", "speed", "rpm")
        if speed and not sheet.times and np.array_equal(np.isnan(values), np.isnan(sheet.raw(speed).values)):
            values = carried_down(values, -1)
        found[setting_column(control.name)] = values
        sheet.take(control.name, key, sheet.raw(key).unit or {"angle": "deg", "area": "m^2"}.get(control.key, ""))
    _warn_of_left_out(sheet, controls, tested)
    return found


def _are_marks(values: Array) -> bool:
    return bool((values == 1).any() and np.isin(np.nan_to_num(values), (0, 1)).all())


def _values(sheet: Sheet, key: str, control: Control) -> Array:
    """A valve with two positions may be given as open and shut, in words or as 1 and 0."""
    if not isinstance(control, Bleed) or not control.positions or len(control.positions) != 2:
        return sheet.values(key)
    shut, wide = control.positions
    marks = sheet.take_words(key, _OPEN)
    values = sheet.values(key)
    both = np.where(np.isnan(marks), values, marks)
    if _are_marks(both) and (control.key == "fraction" or not sheet.raw(key).unit):
        marks = both
    if not np.isnan(marks).all():
        sheet.notes.append(
            f"{sheet.quoted(key)} was read as open or shut: open (1) is the {control.key} {wide:g}, "
            f"and shut (0) is {shut:g}."
        )
    return np.select([marks == 1, marks == 0], [wide, shut], values)


def _warn_of_left_out(sheet: Sheet, controls: Mapping[str, Control], tested: Machine) -> None:
    """Warn of columns that seem to hold settings, and were not taken for any."""
    unused = [heading for heading, _ in sheet.unused()]
    if sheet.has("angle") and not sheet.layout.cells("angle").is_in(["", "0", "0.0"]).all():
        names = ", ".join(f"'{vane.name}'" for vane in tested.vane) or "none"
        warn(
            f"{sheet.source}: {sheet.quoted('angle')} was left out, as '{tested.name}' has no vane of that name "
            f"(it has {names}); if it is a vane's setting, say whose with --column NAME=HEADING"
        )
        unused = [heading for heading in unused if heading != sheet.heading("angle")]
    for key, control in controls.items():
        name = setting_headings(control)[0]
        if key in sheet.layout.matches or name in sheet.options.columns or getattr(control, "follows", None):
            continue
        for heading in [one for one in unused if _resembles(one, control, tested)][:1]:
            option = f"{name}={heading}"
            option = option if re.fullmatch(r"[\w=.-]+", option) else f'"{option}"'
            warn(
                f"{sheet.source}: {shown(heading)} was left out, so '{control.name}' stands as the machine has it; "
                f"if that column is its setting, give --column {option}"
            )


def _words(text: str) -> list[str]:
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"[\[(].*", "", text.lower()))
    return [word for word in words if not _OF_A_SETTING.fullmatch(word)]


def _resembles(heading: str, control: Control, machine: Machine) -> bool:
    """Whether a heading is nearly a control's name, spells it out, or is a usual one for such a control."""
    words, own = _words(heading), _words(control.name)
    text, name = "".join(words), "".join(own)
    numbers = [[word for word in one if word.isdigit()] for one in (words, own)]
    if not text or (all(numbers) and numbers[0] != numbers[1]):
        return False
    if isinstance(control, Vane):
        usual = control.before_stage == 1 and _GUIDE_VANES.fullmatch(text)
    else:
        usual = len(machine.bleed) == 1 and _BLEEDS.fullmatch(text)
    spelt_out = len(words) > 2 and "".join(word[0] for word in words) == name
    bare = "".join(word for word in words if word not in ("valve", "vane", "vanes"))
    return bool(usual) or spelt_out or any(SequenceMatcher(None, one, name).ratio() > 0.84 for one in (text, bare))
