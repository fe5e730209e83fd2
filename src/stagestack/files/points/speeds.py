"""The speed of each point, in percent of design and corrected."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stagestack.arrays import Array
from stagestack.errors import InputError, warn
from stagestack.files import cells
from stagestack.files.headings import basis
from stagestack.files.points.sheet import Chart, Sheet
from stagestack.files.points.speed_lines import LINE_GAP
from stagestack.files.points.state import State, rpm_factor

HIGHEST_FRACTION, HIGHEST_PERCENT = 2.0, 300.0
"""With no unit, speeds up to the first are fractions of design, those up to the second percent, and higher ones rpm."""
_DISAGREEMENT = 0.08


class Speeds(NamedTuple):
    """Corrected speeds."""

    values: Array
    in_rpm: bool
    raw: bool = False
    """Whether the log gives the shaft's actual speed, and the inlet temperature that corrects it."""
    design_rpm: float | None = None
    """If the table shows it, by giving speed in both ways."""


def carried_down(values: Array, step: float = 0.0) -> Array:
    """A column whose values stand once for each block of rows, filled in. Any other column is left as it is.

    One value lost from a full column must not be replaced by its neighbour: so at least half of the cells must be
    gaps, and values that touch must differ by more than the share `step`.
    """
    filled = np.flatnonzero(~np.isnan(values))
    if not len(filled) or filled[0] or len(filled) == len(values):
        return values
    touching = np.diff(filled) == 1
    alike = np.abs(np.diff(values[filled])) <= step * np.abs(values[filled]).max()
    if 2 * len(filled) > len(values) or (touching & alike).any():
        return values
    return values[filled[np.searchsorted(filled, np.arange(len(values)), side="right") - 1]]


def read_speeds(sheet: Sheet, chart: Chart, temperature: Array | None, tip_radius: float | None) -> Speeds | None:
    """From the best column, or from the captions above blocks of rows. `temperature` is the log's at the inlet."""
    own = sheet.has("speed") and sheet.heading("speed") == "speed"
    name = "speed" if own else sheet.first("corrected_speed", "speed", "rpm")
    if name == "speed" and sheet.has("rpm") and sheet.has("reference_temperature") and tip_radius:
        name = "rpm"  # a map written here: its rpm is corrected, and its 100 % need not be this machine's
    if name is None and tip_radius and sheet.has("tip_speed"):
        state = _state(sheet, "tip_speed", temperature, True)
        sheet.take("speed", "tip_speed", sheet.raw("tip_speed").unit or "m/s")
        rpm = sheet.values("tip_speed") / tip_radius * 30 / np.pi
        return Speeds(rpm * state.speed_factor, True, state.temperature is temperature)
    name = name or sheet.first("nominal_speed")
    if name is None:
        return _from_captions(sheet, temperature)
    speeds = column_speeds(sheet, name, temperature, "speed")
    if name == "corrected_speed" and speeds.in_rpm and sheet.has("rpm") and temperature is not None:
        with suppress(InputError):
            others = sheet.raw("rpm").values * _rpm_factor(sheet, "rpm", State(temperature))
            sheet.compare("speed", speeds.values, f"{sheet.quoted('rpm')} at the inlet temperature", others, 0.01)
    if name == "rpm" or speeds.in_rpm or not sheet.has("rpm"):
        return speeds
    with np.errstate(all="ignore"):
        rpm = sheet.raw("rpm").values * _rpm_factor(sheet, "rpm", sheet.reference)
        designs = 100 * rpm / speeds.values
    designs = designs[np.isfinite(designs) & (designs > 1) & (designs < 1e9)]
    if (
        len(designs)
        and tip_radius
        and chart.design_rpm
        and abs(np.median(designs) / chart.design_rpm - 1) > _DISAGREEMENT
    ):
        warn(
            f"{sheet.source}: {sheet.quoted(name)} and {sheet.quoted('rpm')} make 100 % speed {np.median(designs):.6g} "
            f"rpm, and the machine's is {chart.design_rpm:g}; percent was taken, unless --column names rpm"
        )
    if len(designs) > 2 and np.ptp(designs) > 2 * _DISAGREEMENT * np.median(designs):
        sheet.compare("speed", speeds.values, sheet.quoted("rpm"), 100 * rpm / np.median(designs), 2 * _DISAGREEMENT)
    if tip_radius or not len(designs) or np.ptp(designs) > 1e-3 * designs[0]:
        return speeds
    sheet.use("rpm")
    return speeds._replace(design_rpm=float(f"{np.median(designs):.11g}"))


def _state(sheet: Sheet, name: str, temperature: Array | None, actual_unless_said: bool) -> State:
    said = basis(sheet.heading(name))
    actual = said == "actual" or (not said and actual_unless_said and not name.startswith("corrected"))
    if temperature is None or not actual:
        return sheet.reference
    gaps = np.isnan(temperature) & ~np.isnan(sheet.raw(name).values)
    sheet.refuse(name, gaps, "cannot be corrected, as its row has no inlet temperature", "gap")
    return State(temperature)


def _rpm_factor(sheet: Sheet, name: str, state: State) -> Array:
    with sheet.blaming(name):
        return np.asarray(rpm_factor(sheet.raw(name).unit.replace("%", ""), state))


def column_speeds(sheet: Sheet, name: str, temperature: Array | None, quantity: str) -> Speeds:
    """One column of speeds, whose size tells the unit if its heading does not."""
    column = sheet.use(name)
    sheet.refuse(name, (column.values < 0) | (column.values > 1e9), "is not a possible speed")
    if np.isnan(column.values).all():
        raise sheet.column_error(name, "holds no speed")
    values = column.values if sheet.has("stage") else carried_down(column.values, LINE_GAP / 100)
    if values is not column.values:
        sheet.notes.append(f"Each value in {sheet.quoted(name)} was carried down its block of rows.")
    middle = float(np.nanmedian(values))
    unsaid = not column.unit or column.heading.startswith("%")
    in_rpm = name == "rpm" or column.unit not in ("", "%") or (unsaid and middle > HIGHEST_PERCENT)
    state = _state(sheet, name, temperature, in_rpm)
    raw = temperature is not None and state.temperature is temperature
    if in_rpm:
        sheet.take(quantity, name, column.unit.strip("%") or "rpm")
        if column.unit in ("", "%") and name != "rpm":
            sheet.refuse(name, values < min(HIGHEST_PERCENT, 0.02 * middle), "is not in rpm, as the other speeds are")
        return Speeds(values * _rpm_factor(sheet, name, state), True, raw)
    fraction = bool((middle if sheet.times else np.nanmax(values)) <= HIGHEST_FRACTION)
    if not fraction:
        sheet.refuse(name, values > HIGHEST_PERCENT, "is not in percent of design, as the other speeds are; is it rpm?")
        sheet.refuse(name, (values < HIGHEST_FRACTION) & (values > 0), "is under 2 % of design; speed is in percent")
    sheet.take(quantity, name, "fraction of design" if fraction else "%")
    return Speeds(values * (100 if fraction else 1) * (state.speed_factor if raw else 1), False, raw)


def _from_captions(sheet: Sheet, temperature: Array | None) -> Speeds | None:
    found = [(caption, speed) for caption in sheet.layout.captions if (speed := caption.speed())]
    if not found:
        return None
    numbers = []
    for caption, (number, unit) in found:
        try:
            value = cells.to_number(number.strip(), sheet.marks, large=unit == "rpm")
        except InputError as error:
            raise InputError(f"{sheet.source}: {sheet.layout.row_word} {caption.line}: {error}") from None
        numbers.append(value * (1000 if unit == "krpm" else 100 if not unit and value <= HIGHEST_FRACTION else 1))
    in_rpm = {
        unit.endswith("rpm") or number > HIGHEST_PERCENT for number, (_, (_, unit)) in zip(numbers, found, strict=True)
    }
    block = np.searchsorted([caption.line for caption, _ in found], sheet.lines) - 1
    if len(in_rpm) > 1 or block[0] < 0:
        reason = "no speed stands above this block" if block[0] < 0 else "the blocks' speeds mix rpm with percent"
        raise InputError(f"{sheet.source}: {sheet.layout.place(0)}: {reason}")
    known = {caption.line for caption, _ in found}
    for caption in sheet.layout.captions:  # a caption that was not understood may well name the next block's speed
        between = sheet.lines[0] < caption.line < sheet.lines[-1] and caption.line not in known
        if between and any(letter.isdigit() for letter in caption.text):
            place = f"{sheet.source}: {sheet.layout.row_word} {caption.line}"
            raise InputError(f"{place}: {cells.shown(caption.text)} gives no speed; write it as 'N = 90 %'")
    sheet.taken["speed"] = f"the captions above its blocks ({'rpm' if True in in_rpm else '%'})"
    values = np.array(numbers)[block]
    if True not in in_rpm:
        return Speeds(values, False)
    raw = temperature is not None and not any(basis(caption.text) == "corrected" for caption, _ in found)
    state = State(temperature) if raw and temperature is not None else sheet.reference
    return Speeds(values * state.speed_factor, True, raw)
