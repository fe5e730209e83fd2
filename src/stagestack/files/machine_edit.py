"""Writing a machine file, as an edit of the user's own where there is one."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Table

from stagestack.errors import InputError
from stagestack.files.atomic import check_machine_output, write_text
from stagestack.files.examples import DATA
from stagestack.files.inputs import machine_files
from stagestack.files.machine_file import machine_from_text, machine_path
from stagestack.files.table_references import beside, table_references
from stagestack.files.text import read_text
from stagestack.machine.spec import Machine
from stagestack.machine.validation import machine_to_data

_SCHEDULE_NOTE = re.compile(r"^# Scheduled by stagestack: .*\n# They hold .*\n", re.MULTILINE)


def save_machine(machine: Machine, path: str | Path, *, source: str | Path | None = None, note: str = "") -> None:
    """Write a machine file that loads as `machine`, whole or not at all. `note` becomes a comment at its head.

    `source` is the file or bundled example that the machine came from. Only the keys that differ from it are rewritten,
    so its comments and units stay, and its table files are named from the new place. Without a source, and for a
    bundled example, tables are written into the file itself, as is any table whose contents have changed.
    """
    path = check_machine_output(path, *(() if source is None else machine_files(source)))
    text = None if source is None else _edited(machine, machine_path(source), path)
    if text is None:
        if source is not None:
            note += "\nThe layout of the original file could not be edited, so its comments are not here."
        text = fresh_text(machine)
    lines = ("".join(c if c.isprintable() else " " for c in line) for line in note.strip().splitlines())
    head = "".join(f"# {line}".rstrip() + "\n" for line in lines)
    # What earlier schedules held is no longer true of new ones.
    text = head + (_SCHEDULE_NOTE.sub("", text) if _SCHEDULE_NOTE.match(head) else text)
    machine_from_text(text, path)
    write_text(path, text)


def _plain(machine: Machine) -> dict[str, Any]:
    """A machine's keys without those that only repeat a default."""
    data = machine.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
    if "working_line" in data:
        data["working_line"] = {"model": machine.working_line.model, **data["working_line"]}
    data["stage"] = [{"model": stage.model, **keys} for stage, keys in zip(machine.stage, data["stage"], strict=True)]
    return data | {"surge_criterion": machine.surge_criterion}


def fresh_text(machine: Machine) -> str:
    """A machine file with no comments."""
    document = tomlkit.document()
    for key, value in sorted(_plain(machine).items(), key=lambda item: isinstance(item[1], dict | list)):
        document[key] = _item(value, top=True)
    return tomlkit.dumps(document)


def _edited(machine: Machine, source: Path, path: Path) -> str | None:
    """The source's text with the machine's changes, or None if no such edit gives that machine back."""
    original = read_text(source)
    old, new = machine_to_data(machine_from_text(original, source)), machine_to_data(machine)
    try:
        document = tomlkit.parse(original.replace("\N{NO-BREAK SPACE}", " ").rstrip("\n") + "\n")
        bundled = source.resolve().is_relative_to(DATA)
        if not bundled:
            for reference in table_references(document):
                if (name := _from_new_place(reference.name, source, path)) != reference.name:
                    reference.holder[reference.slot] = name
        if "stage_table" in document:
            tabled = [key for key in ("igv", "stage") if key in old and key not in document]
            if bundled or any(old[key] != new.get(key) for key in tabled):  # the stages are then written out
                del document["stage_table"]
                old = {key: value for key, value in old.items() if key not in tabled}
        if document.get("surge_criterion") != machine.surge_criterion:
            document["surge_criterion"] = machine.surge_criterion
        _update(document, old, new, _plain(machine), inline_tables=bundled, top=True)
        text = tomlkit.dumps(document)
        return text if machine_to_data(machine_from_text(text, path)) == new else None
    except (TOMLKitError, InputError):
        return None


def _from_new_place(name: str, source: Path, path: Path) -> str:
    if Path(name).is_absolute() or source.parent.samefile(path.parent):
        return name
    table = beside(source, name)
    table = table.parent.resolve() / table.name
    try:
        return Path(os.path.relpath(table, path.parent.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return table.as_posix()


def _update(holder: Any, old: Any, new: Any, plain: Any, inline_tables: bool, top: bool = False) -> None:
    """Change a TOML table that stands for `old` into one for `new`, of which `plain` is the shortest spelling."""
    for key in old.keys() - new.keys():
        holder.pop(key, None)
    for key, value in new.items():
        written, before, short = holder.get(key), old.get(key), plain.get(key, value)
        if written is None and value == before:
            continue
        if isinstance(value, dict) and isinstance(before, dict) and isinstance(written, Mapping):
            _update(written, before, value, short, inline_tables)
        elif _are_tables(value) and _are_tables(before) and len(before) == len(value):
            for entries in zip(written, before, value, short, strict=True):
                _update(*entries, inline_tables)
        elif value != before or (inline_tables and isinstance(value, dict) and isinstance(written, str)):
            if top and written is not None and isinstance(value, dict):
                del holder[key]  # a table cannot stand among the opening keys
            headed = isinstance(holder, Table) and written is None and _is_long(short)
            holder[key] = _item(short, top or headed)


def _is_long(value: object) -> bool:
    """Whether it is a table, other than a schedule, that would read badly on one line."""
    return isinstance(value, dict) and "value" not in value and len(str(value)) > 200


def _are_tables(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _item(value: Any, top: bool = False) -> Any:
    """A value for tomlkit: headed tables at the top of the file and for blade rows, and inline ones elsewhere."""
    if _are_tables(value):
        entries = tomlkit.aot()
        for entry in value:
            entries.append(_item(entry, top=True))
        return entries
    if isinstance(value, list):
        return [math.nan if number is None else number for number in value]  # TOML's only way to leave a gap
    if not isinstance(value, dict):
        return value
    table = tomlkit.table() if top else tomlkit.inline_table()
    headed = {key for key, inner in value.items() if top and _is_long(inner)}
    for key in sorted(value, key=lambda key: key in headed):
        table[key] = _item(value[key], key in headed)
    return table
