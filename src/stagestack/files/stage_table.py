"""Stages from a spreadsheet: blade rows section by section, or each stage's design figures."""

import re
import unicodedata
from contextlib import suppress
from difflib import get_close_matches
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from stagestack.errors import InputError
from stagestack.files import cells
from stagestack.files.cells import Cell, shown
from stagestack.files.headings import find_columns, known_unit
from stagestack.files.keyed_table import Column, KeyedTable, read_keyed_table, unit_named
from stagestack.machine.blades import MAX_SECTIONS, BladeRow, BladesStage
from stagestack.machine.fields import Correction, Spec
from stagestack.machine.lumped import DesignPointStage
from stagestack.machine.spec import MAX_STAGES
from stagestack.machine.validation import validate

_CORRECTIONS = [f"correction.{name}" for name in Correction.model_fields]
_ROW_KEYS = list(BladeRow.model_fields)
_BLADES_KEYS = [key for key in BladesStage.model_fields if key not in ("rotor", "stator", "correction")] + _CORRECTIONS
_DUTY_KEYS = [key for key in DesignPointStage.model_fields if key != "correction"] + _CORRECTIONS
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
    "temperature_rise": ("total temperature rise", "stage temperature rise", "dt", "dt0", "δt", "δt0", "delta t"),
    "polytropic_efficiency": ("efficiency polytropic", "eta poly", "eta p", "ηp"),
}
_ROWS = {
    **dict.fromkeys(("igv", "igvs", "inletguidevane", "inletguidevanes"), "igv"),
    **dict.fromkeys(("rotor", "r"), "rotor"),
    **dict.fromkeys(("stator", "s", "ogv", "egv"), "stator"),
}
_STAGE_NUMBER = re.compile(r"(?:stage|stg|st|s|no|#)?[ ._#]*(\d{1,6})(?:[.,]0*|st|nd|rd|th)?(?: stage)?", re.IGNORECASE)


def _squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold()


_KEYS = {_squeezed(key): key for key in ("stage", "row", *_ROW_KEYS, *_BLADES_KEYS, *_DUTY_KEYS)}
_KEYS |= {_squeezed(name): key for key, names in _OTHER_NAMES.items() for name in names}


def read_stage_table(path: Path) -> dict[str, Any]:
    """The machine file's `stage` entries from a table, and its `igv` if the table has guide vanes."""
    wanted = "keys of the machine file, such as stage, hub_radius and tip_radius"
    table = read_keyed_table(path, _key_of, wanted, (2 * MAX_STAGES + 1) * MAX_SECTIONS)
    columns = table.by_key()
    by_row = "row" in columns
    if not by_row and columns.keys() & {"inlet_radius", "chord"} and "hub_radius" not in columns:
        raise InputError(f"{table.source}: a table of blades needs a column 'row', of igv, rotor or stator")
    keys = [*_ROW_KEYS, *_BLADES_KEYS] if by_row else _DUTY_KEYS
    _check_headings(table, keys, BladeRow if by_row else DesignPointStage)
    return _blade_stages(table, columns) if by_row else {"stage": _design_point_stages(table, columns)}


@lru_cache(maxsize=4096)
def _key_of(heading: str) -> tuple[str, str] | None:
    if len(heading) > 120:
        return None
    heading = unicodedata.normalize("NFKC", heading)
    if _squeezed(heading) in _KEYS and "%" not in heading and "°" not in heading:
        return _KEYS[_squeezed(heading)], ""
    for gap in re.finditer(r"\s+in\s+|[\s_,/]+|(?=[\[({%°])", heading):
        key, rest = _KEYS.get(_squeezed(heading[: gap.start()])), heading[gap.end() :].strip()
        if key == "efficiency" and _squeezed(rest) in ("isentropic", "adiabatic"):
            return key, ""
        if key and (re.fullmatch(r"[\[({][^\[({]*[\])}]", rest) or known_unit(rest) or rest in ("C", "F", "R")):
            return key, unit_named(rest)
    found = find_columns([heading], ["stage", "pressure_ratio", "efficiency", "polytropic_efficiency"])
    return next(((key, matches[0].unit) for key, matches in found.items()), None)


def _check_headings(table: KeyedTable, keys: list[str], model: type[Spec]) -> None:
    """Other columns are ignored, so one that looks like a key that is absent is refused rather than lost."""
    given = table.by_key()
    absent = {_squeezed(key): key for key in keys if key not in given}
    for column in table.columns:
        if column.key is None and column.has_numbers:
            label = re.sub(r"[\[({].*", "", column.heading[:120]).casefold()
            words = set(re.findall(r"[^\W_]+", label))
            near = get_close_matches(_squeezed(label), absent, n=1, cutoff=0.8)
            near += [name for name, key in absent.items() if _shares_words(key, words)]
            if near:
                raise InputError(
                    f"{table.source}: the heading {shown(column.heading)} is not a key; did you mean "
                    f"'{absent[near[0]]}'? If not, remove that column"
                )
    required = [key for key, field in model.model_fields.items() if field.is_required() and key != "model"]
    if missing := [f"'{key}'" for key in required if key not in given]:
        found = ", ".join(shown(column.heading) for column in table.columns[:20] if column.heading)
        raise InputError(f"{table.source}: has no heading for {', '.join(missing)}; it has {found}")


def _shares_words(key: str, words: set[str]) -> bool:
    telling = set(key.split("_")) - {"inlet"}
    return key not in ("length", "volume", "model", "efficiency", "pressure_ratio") and telling <= words


def _value(table: KeyedTable, column: Column, entry: int) -> Any:
    cell = column.cells[entry]
    if column.key in _WORD_KEYS:
        word = str(cell).casefold()
        return None if cells.is_empty(cell) else _squeezed(word) if column.key == "profile" else word
    value = table.value(column, entry)
    return int(value) if column.key == "blades" and isinstance(value, float) and value.is_integer() else value


def _nested(values: dict[str, Any]) -> dict[str, Any]:
    """Keys without the empty ones, and with those of `correction` in a table of their own."""
    given = {key: value for key, value in values.items() if value is not None}
    correction = {key.partition(".")[2]: given.pop(key) for key in _CORRECTIONS if key in given}
    return given | ({"correction": correction} if correction else {})


def _stage_number(cell: Cell) -> int | None:
    with suppress(InputError):
        cell = cells.to_number(cell, {"."})
    found = _STAGE_NUMBER.fullmatch(cell if isinstance(cell, str) else f"{cell:g}")
    return int(found[1]) if found else None


def _read_stage_number(table: KeyedTable, column: Column, entry: int) -> int:
    number = _stage_number(column.cells[entry])
    if number is None:
        raise table.error(column, entry, f"{shown(column.cells[entry])} is not the number of a stage")
    return number


def _check_stages(table: KeyedTable, numbers: set[int]) -> None:
    if len(numbers) > MAX_STAGES:
        raise InputError(f"{table.source}: has {len(numbers):,} stages, and the limit is {MAX_STAGES}")
    if missing := set(range(1, max(len(numbers), 1) + 1)) - numbers:
        raise InputError(f"{table.source}: has no stage {min(missing)}; stages count from 1, with none left out")


def _design_point_stages(table: KeyedTable, columns: dict[str, Column]) -> list[dict[str, Any]]:
    entries = _entries_by_stage(table, columns.get("stage"))
    _check_stages(table, set(entries))
    columns = {key: _in_percent_if_large(table, column) for key, column in columns.items() if key in _DUTY_KEYS}
    stages = []
    for number, entry in sorted(entries.items()):
        stage = {"model": "design-point"} | _nested({key: _value(table, c, entry) for key, c in columns.items()})
        validate(DesignPointStage, stage, f"{table.source}: {table.places[entry]} (stage {number})")
        stages.append(stage)
    return stages


def _entries_by_stage(table: KeyedTable, labels: Column | None) -> dict[int, int]:
    """With no column headed `stage`, the first may hold the numbers; otherwise the stages stand in order."""
    if labels is None:
        labels, count = table.columns[0], len(table.places)
        numbers = sorted(_stage_number(cell) or 0 for cell in labels.cells if not _is_overall(cell))
        if labels.key or numbers != list(range(1, len(numbers) + 1)):
            return dict(zip(range(1, count + 1), range(count), strict=True))
    entries: dict[int, int] = {}
    for entry, cell in enumerate(labels.cells):
        if not _is_overall(cell):
            number = _read_stage_number(table, labels, entry)
            if entries.setdefault(number, entry) != entry:
                raise table.error(labels, entry, f"stage {number} is also on {table.places[entries[number]]}")
    return entries


def _is_overall(cell: Cell) -> bool:
    return _squeezed(str(cell)) in ("overall", "total", "all")


def _in_percent_if_large(table: KeyedTable, column: Column) -> Column:
    if column.unit or not str(column.key).endswith("efficiency"):
        return column
    numbers = [found[0] for entry in range(len(table.places)) if (found := table.number(column, entry))]
    return column._replace(unit="%") if min(numbers, default=0) > 5 else column


def _blade_stages(table: KeyedTable, columns: dict[str, Column]) -> dict[str, Any]:
    rows = _entries_by_row(table, columns["row"], columns.get("stage"))
    numbers = {number for number, row in rows if row != "igv"}
    _check_stages(table, numbers)
    stages = []
    for number in sorted(numbers):
        stage: dict[str, Any] = {"model": "blades"}
        for row in ("rotor", "stator"):
            if (number, row) not in rows:
                raise InputError(f"{table.source}: stage {number} has no {row}")
            stage[row] = _blade_row(table, columns, rows[number, row], f"{row} {number}")
        entries = [*rows[number, "rotor"], *rows[number, "stator"]]
        own = {key: _once(table, columns[key], entries, "stage") for key in _BLADES_KEYS if key in columns}
        stage |= _nested(own)
        validate(BladesStage, stage, f"{table.source}: from {table.places[min(entries)]} (stage {number})")
        stages.append(stage)
    return {"stage": stages} | (
        {"igv": _blade_row(table, columns, rows[0, "igv"], "igv")} if (0, "igv") in rows else {}
    )


def _entries_by_row(table: KeyedTable, rows: Column, stages: Column | None) -> dict[tuple[int, str], list[int]]:
    """The sections of each row of each stage. An empty cell, as merged cells leave, repeats the one above."""
    found: dict[tuple[int, str], list[int]] = {}
    number, row = 0, ""
    for entry, cell in enumerate(rows.cells):
        named = None
        if not row or not cells.is_empty(cell):
            words = re.fullmatch(r"([a-z]+)(\d{1,6})?", _squeezed(str(cell)))
            if words is None or words[1] not in _ROWS:
                raise table.error(rows, entry, f"{shown(cell)} is not igv, rotor or stator")
            number += stages is None and _ROWS[words[1]] == "rotor" != row
            row, named = _ROWS[words[1]], words[2]
        if row != "igv" and stages and not cells.is_empty(stages.cells[entry]):
            number = _read_stage_number(table, stages, entry)
            if named and int(named) != number:
                raise table.error(rows, entry, f"{shown(cell)} is not a row of stage {number}")
        elif named and row != "igv":
            number = int(named)
        elif row == "igv" and stages:  # the first stage's cell may be merged over its guide vanes
            number = _stage_number(stages.cells[entry]) or number
            if number > 1 and not cells.is_empty(stages.cells[entry]):
                raise table.error(stages, entry, "guide vanes stand ahead of stage 1 only")
        found.setdefault((0 if row == "igv" else number, row), []).append(entry)
    return found


def _blade_row(table: KeyedTable, columns: dict[str, Column], entries: list[int], name: str) -> dict[str, Any]:
    source = f"{table.source}: from {table.places[entries[0]]} ({name})"
    if len(entries) > MAX_SECTIONS:
        raise InputError(f"{source}: has {len(entries):,} sections, and the limit is {MAX_SECTIONS}")
    radii = [table.number(columns["inlet_radius"], entry) or (0.0, "") for entry in entries]
    tip_first = all(later[0] < earlier[0] and later[1] == earlier[1] for earlier, later in pairwise(radii))
    row = {}
    for key in _ROW_KEYS:
        if key in columns:
            value = (_sections if key in _SECTION_KEYS else _once)(table, columns[key], entries, "row")
            row[key] = value[::-1] if tip_first and isinstance(value, list) else value
    validate(BladeRow, _nested(row), source)
    return _nested(row)


def _sections(table: KeyedTable, column: Column, entries: list[int], whole: str) -> Any:
    """A value for every section, or one for the mean line, which stands on the first line or the middle one."""
    values = [_value(table, column, entry) for entry in entries]
    given = [index for index, value in enumerate(values) if value is not None]
    if len(given) == len(values) or not given:
        return values if given else None
    if given in ([0], [(len(values) - 1) / 2]):
        return values[given[0]]
    reason = f"the cell is empty; give a value at every section of the {whole}, or on its first line alone"
    raise table.error(column, entries[values.index(None)], reason)


def _once(table: KeyedTable, column: Column, entries: list[int], whole: str) -> Any:
    """A value that is given on one line or repeated on several."""
    given = [(entry, value) for entry in entries if (value := _value(table, column, entry)) is not None]
    for entry, value in given:
        if value != given[0][1]:
            first = f"{shown(column.cells[given[0][0]])} on {table.places[given[0][0]]}"
            raise table.error(column, entry, f"{shown(column.cells[entry])} differs from {first}; a {whole} has one")
    return given[0][1] if given else None
