"""Stages from a spreadsheet: blade rows section by section, or each stage's design figures."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from stagestack.errors import InputError, warn
from stagestack.files import cells
from stagestack.files.cells import Cell, shown
from stagestack.files.headings import Match, find_columns, names_and_units
from stagestack.files.user_tables import Entries, read_entries
from stagestack.machine.blades import MAX_SECTIONS, BladeRow, BladesStage
from stagestack.machine.fields import Correction, Spec
from stagestack.machine.lumped import DesignPointStage
from stagestack.machine.spec import MAX_STAGES
from stagestack.machine.validation import validate

_CORRECTIONS = [f"correction.{name}" for name in Correction.model_fields]
_ROW_KEYS = list(BladeRow.model_fields)
_BLADES_KEYS = [key for key in BladesStage.model_fields if key not in ("rotor", "stator", "correction")] + _CORRECTIONS
_DUTY_KEYS = [key for key in DesignPointStage.model_fields if key != "correction"] + _CORRECTIONS
_ALTERNATIVES = ("pressure_ratio", "temperature_rise", "efficiency", "polytropic_efficiency")
_WORD_KEYS = ("profile", "model")
_SECTION_KEYS = [key for key, field in BladeRow.model_fields.items() if "tuple" in str(field.annotation)]
_OTHER_NAMES = {
    "row": ("blade row",),
    "blades": ("blade count", "number of blades", "no of blades"),
    "clearance": ("tip clearance", "tip gap"),
    "chord": ("chord length",),
    "thickness": ("max thickness", "maximum thickness"),
    "stagger": ("stagger angle",),
    "exit_radius": ("outlet radius",),
    "exit_angle": ("outlet angle", "exit metal angle"),
    "inlet_angle": ("inlet metal angle",),
    "temperature_rise": ("total temperature rise", "stage temperature rise", "dt", "dt0", "delta t"),
    "polytropic_efficiency": ("efficiency polytropic", "eta poly", "eta p"),
}
_ROWS = {
    **dict.fromkeys(("igv", "igvs", "inletguidevane", "inletguidevanes"), "igv"),
    **dict.fromkeys(("rotor", "r"), "rotor"),
    **dict.fromkeys(("stator", "s", "ogv", "egv"), "stator"),
}
_STAGE_NUMBER = re.compile(r"(?:stage|stg|st|s|no|#)?[ ._#]*(\d{1,6})(?:[.,]0*|st|nd|rd|th)?(?: stage)?", re.IGNORECASE)


def _squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text)).casefold()


_KEYS = {_squeezed(key): key for key in ("stage", "row", *_ROW_KEYS, *_BLADES_KEYS, *_DUTY_KEYS)}
_KEYS |= {names_and_units(name)[-1][0]: key for key, names in _OTHER_NAMES.items() for name in names}


def read_stage_table(path: Path) -> dict[str, Any]:
    """The machine file's `stage` entries from a table, and its `igv` if the table has guide vanes."""
    most = (2 * MAX_STAGES + 1) * MAX_SECTIONS
    table = list(read_entries(path, _find_keys, ("stage", "hub_radius", "tip_radius"), most))
    source, columns = table[0].layout.source, {column.key: column for column in table[::-1] if column.key}
    for column in (one for one in table if one.key and columns[one.key] is not one):
        both = f"{shown(columns[str(column.key)].heading)} and {shown(column.heading)}"
        raise InputError(f"{source}: both {both} could be '{column.key}'; rename one")
    by_row = "row" in columns
    if not by_row and columns.keys() & {"inlet_radius", "chord"} and "hub_radius" not in columns:
        raise InputError(f"{source}: a table of blades needs a column 'row', of igv, rotor or stator")
    keys = [*_ROW_KEYS, *_BLADES_KEYS] if by_row else _DUTY_KEYS
    _check_headings(table, keys, BladeRow if by_row else DesignPointStage)
    return _blade_stages(source, columns) if by_row else {"stage": _design_point_stages(table[0], columns)}


def _find_keys(headings: Sequence[Cell]) -> dict[str, list[Match]]:
    found: dict[str, list[Match]] = {}
    for column, heading in enumerate(headings[:100]):
        if isinstance(heading, str) and 0 < len(heading) <= 120 and (key := _key_of(heading)):
            found.setdefault(key[0], []).append(Match(0, column, key[1]))
    return found


@lru_cache(maxsize=4096)
def _key_of(heading: str) -> tuple[str, str] | None:
    *parted, (whole, _) = names_and_units(heading)
    if whole in _KEYS and not re.search("[%°]", unicodedata.normalize("NFKC", heading)):
        return _KEYS[whole], ""
    for name, unit in parted:
        if name in _KEYS and (name, unit.lower()) not in (("efficiency", "isentropic"), ("efficiency", "adiabatic")):
            return _KEYS[name], unit
    found = find_columns([heading], ["stage", "pressure_ratio", "efficiency", "polytropic_efficiency"])
    return next(((key, matches[0].unit) for key, matches in found.items()), None)


def _check_headings(table: list[Entries], keys: list[str], model: type[Spec]) -> None:
    """Other columns are ignored, so one that looks like a key that is absent is refused rather than lost."""
    source, given = table[0].layout.source, {column.key for column in table}
    absent = {_squeezed(key): key for key in keys if key not in given}
    for column in table:
        if column.key is None and column.has_numbers:
            label = re.sub(r"[\[({].*", "", column.heading[:120]).casefold()
            words = set(re.findall(r"[^\W_]+", label))
            near = get_close_matches(_squeezed(label), absent, n=1, cutoff=0.8)
            near += [name for name, key in absent.items() if _shares_words(key, words)]
            if near:
                raise InputError(
                    f"{source}: the heading {shown(column.heading)} is not a key; did you mean "
                    f"'{absent[near[0]]}'? If not, remove that column"
                )
    required = [key for key, field in model.model_fields.items() if field.is_required() and key != "model"]
    if missing := [f"'{key}'" for key in required if key not in given]:
        found = ", ".join(shown(column.heading) for column in table[:20] if column.heading)
        raise InputError(f"{source}: has no heading for {', '.join(missing)}; it has {found}")


def _shares_words(key: str, words: set[str]) -> bool:
    telling = set(key.split("_")) - {"inlet"}
    return key not in ("length", "volume", "model", "efficiency", "pressure_ratio") and telling <= words


def _value(column: Entries, entry: int) -> Any:
    cell = column.cells[entry]
    if column.key in _WORD_KEYS:
        word = str(cell).casefold()
        return None if cells.is_empty(cell) else _squeezed(word) if column.key == "profile" else word
    value = column.value(entry)
    return int(value) if column.key == "blades" and isinstance(value, float) and value.is_integer() else value


def _nested(values: dict[str, Any]) -> dict[str, Any]:
    """Keys without the empty ones, and with those of `correction` in a table of their own."""
    given = {key: value for key, value in values.items() if value is not None}
    correction = {key.partition(".")[2]: given.pop(key) for key in _CORRECTIONS if key in given}
    return given | ({"correction": correction} if correction else {})


def _stage_number(cell: str) -> int | None:
    with suppress(InputError):
        cell = f"{cells.to_number(cell, {'.'}):g}"
    found = _STAGE_NUMBER.fullmatch(cell)
    return int(found[1]) if found else None


def _read_stage_number(column: Entries, entry: int) -> int:
    number = _stage_number(column.cells[entry])
    if number is None:
        raise column.error(entry, f"{shown(column.cells[entry])} is not the number of a stage")
    return number


def _check_stages(source: str, numbers: set[int]) -> None:
    if len(numbers) > MAX_STAGES:
        raise InputError(f"{source}: has {len(numbers):,} stages, and the limit is {MAX_STAGES}")
    if missing := set(range(1, max(len(numbers), 1) + 1)) - numbers:
        raise InputError(f"{source}: has no stage {min(missing)}; stages count from 1, with none left out")


def _warn_of_gaps(column: Entries, groups: Sequence[Sequence[int]]) -> None:
    """Warn where one of several like groups of entries lacks a value that most of them have."""
    bare = [entries[0] for entries in groups if all(cells.is_empty(column.cells[entry]) for entry in entries)]
    for entry in bare if 2 * len(bare) < len(groups) or len(bare) == 1 < len(groups) else ():
        warn(column.about(entry, "there is no value, unlike in the other stages, so the key has its default"))


def _design_point_stages(first: Entries, columns: dict[str, Entries]) -> list[dict[str, Any]]:
    source, entries = first.layout.source, _entries_by_stage(first, columns.get("stage"))
    _check_stages(source, set(entries))
    columns = {key: _in_percent_if_large(column) for key, column in columns.items() if key in _DUTY_KEYS}
    stages = []
    for number, entry in sorted(entries.items()):
        stage = {"model": "design-point"} | _nested({key: _value(column, entry) for key, column in columns.items()})
        validate(DesignPointStage, stage, f"{source}: {first.layout.place(entry)} (stage {number})")
        stages.append(stage)
    for key in (key for key in columns if key not in _ALTERNATIVES):
        _warn_of_gaps(columns[key], [[entry] for entry in entries.values()])
    return stages


def _entries_by_stage(first: Entries, labels: Entries | None) -> dict[int, int]:
    """With no column headed `stage`, the first may hold the numbers; otherwise the stages stand in order."""
    if labels is None:
        labels, numbers = first, sorted(filter(None, map(_stage_number, first.cells)))
        if first.key or 2 * len(numbers) <= len(first.cells) or numbers != list(range(1, len(numbers) + 1)):
            return {entry + 1: entry for entry in range(len(first.cells))}
    entries: dict[int, int] = {}
    for entry in range(len(labels.cells)):
        number = _read_stage_number(labels, entry)
        if entries.setdefault(number, entry) != entry:
            raise labels.error(entry, f"stage {number} is also on {labels.layout.place(entries[number])}")
    return entries


def _in_percent_if_large(column: Entries) -> Entries:
    if column.unit or not str(column.key).endswith("efficiency"):
        return column
    numbers = [found[0] for entry in range(len(column.cells)) if (found := column.number(entry))]
    return replace(column, unit="%") if min(numbers, default=0) > 5 else column


def _blade_stages(source: str, columns: dict[str, Entries]) -> dict[str, Any]:
    rows = _entries_by_row(columns["row"], columns.get("stage"))
    numbers = sorted({number for number, row in rows if row != "igv"})
    _check_stages(source, set(numbers))
    stages = []
    for number in numbers:
        stage: dict[str, Any] = {"model": "blades"}
        for row in ("rotor", "stator"):
            if (number, row) not in rows:
                raise InputError(f"{source}: stage {number} has no {row}")
            stage[row] = _blade_row(columns, rows[number, row], f"{row} {number}")
        entries = [*rows[number, "rotor"], *rows[number, "stator"]]
        stage |= _nested({key: _once(columns[key], entries, "stage") for key in _BLADES_KEYS if key in columns})
        validate(BladesStage, stage, f"{source}: from {columns['row'].layout.place(min(entries))} (stage {number})")
        stages.append(stage)
    _warn_of_lost_cells(columns, {place: entries for place, entries in rows.items() if place[0]})
    return {"stage": stages} | ({"igv": _blade_row(columns, rows[0, "igv"], "igv")} if (0, "igv") in rows else {})


def _warn_of_lost_cells(columns: dict[str, Entries], rows: dict[tuple[int, str], list[int]]) -> None:
    """Warn of an empty cell that has a meaning, where the other rows of the table have a value."""
    for key, column in columns.items():
        if key in _SECTION_KEYS:
            gaps = [[entry for entry in own if cells.is_empty(column.cells[entry])] for own in rows.values()]
            short = [own for own in gaps if own]
            if len(short) == 1 == len(short[0]) < len(gaps):
                warn(column.about(short[0][0], "the cell is empty, so the row's other value is its mean line's"))
        elif key in (*_ROW_KEYS, *_BLADES_KEYS) and not key.startswith("damper"):
            for kind in ("rotor", "stator"):
                _warn_of_gaps(column, [own for (_, row), own in rows.items() if row == kind])


def _entries_by_row(rows: Entries, stages: Entries | None) -> dict[tuple[int, str], list[int]]:
    """The sections of each row of each stage. An empty cell, as merged cells leave, repeats the one above."""
    found: dict[tuple[int, str], list[int]] = {}
    number, row = 0, ""
    for entry, cell in enumerate(rows.cells):
        named = None
        if not row or not cells.is_empty(cell):
            words = re.fullmatch(r"([a-z]+)(\d{1,6})?", _squeezed(str(cell)))
            if words is None or words[1] not in _ROWS:
                raise rows.error(entry, f"{shown(cell)} is not igv, rotor or stator")
            number += stages is None and _ROWS[words[1]] == "rotor" != row
            row, named = _ROWS[words[1]], words[2]
        if row != "igv" and stages and not cells.is_empty(stages.cells[entry]):
            number = _read_stage_number(stages, entry)
            if named and int(named) != number:
                raise rows.error(entry, f"{shown(cell)} is not a row of stage {number}")
        elif named and row != "igv":
            number = int(named)
        elif row == "igv" and stages:  # the first stage's cell may be merged over its guide vanes
            number = _stage_number(stages.cells[entry]) or number
            if number > 1 and not cells.is_empty(stages.cells[entry]):
                raise stages.error(entry, "guide vanes stand ahead of stage 1 only")
        found.setdefault((0 if row == "igv" else number, row), []).append(entry)
    return found


def _blade_row(columns: dict[str, Entries], entries: list[int], name: str) -> dict[str, Any]:
    source = f"{columns['row'].layout.source}: from {columns['row'].layout.place(entries[0])} ({name})"
    if len(entries) > MAX_SECTIONS:
        raise InputError(f"{source}: has {len(entries):,} sections, and the limit is {MAX_SECTIONS}")
    radii = [columns["inlet_radius"].number(entry) or (0.0, "") for entry in entries]
    tip_first = all(later[0] < earlier[0] and later[1] == earlier[1] for earlier, later in pairwise(radii))
    row = {}
    for key in _ROW_KEYS:
        if key in columns:
            value = (_sections if key in _SECTION_KEYS else _once)(columns[key], entries, "row")
            row[key] = value[::-1] if tip_first and isinstance(value, list) else value
    validate(BladeRow, _nested(row), source)
    return _nested(row)


def _sections(column: Entries, entries: list[int], whole: str) -> Any:
    """A value for every section, or one for the mean line, which stands on the first line or the middle one."""
    values = [_value(column, entry) for entry in entries]
    given = [index for index, value in enumerate(values) if value is not None]
    if len(given) == len(values) or not given:
        return values if given else None
    if given in ([0], [(len(values) - 1) / 2]):
        return values[given[0]]
    reason = f"the cell is empty; give a value at every section of the {whole}, or on its first line alone"
    raise column.error(entries[values.index(None)], reason)


def _once(column: Entries, entries: list[int], whole: str) -> Any:
    """A value that is given on one line or repeated on several."""
    given = [(entry, value) for entry in entries if (value := _value(column, entry)) is not None]
    for entry, value in given:
        if value != given[0][1]:
            first = f"{shown(column.cells[given[0][0]])} on {column.layout.place(given[0][0])}"
            raise column.error(entry, f"{shown(column.cells[entry])} differs from {first}; a {whole} has one")
    return given[0][1] if given else None
