"""From plain data to a machine and back, with errors in the file's own words."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from stagestack.errors import InputError, suggest
from stagestack.machine.controls import Control
from stagestack.machine.fields import Spec, bounded
from stagestack.machine.spec import MACHINE_FORMAT, MAX_STAGES, Machine

S = TypeVar("S", bound=Spec)
_MOST_SHOWN = 8
_MOST_ENTRIES = dict.fromkeys(("stage", "vane", "spool", "intercooler", "water_injection"), MAX_STAGES) | {"bleed": 200}
_REASONS = {
    "missing": "is missing",
    "model_type": "expected a table of keys",
    "model_attributes_type": "expected a table of keys",
    "dict_type": "expected a table of keys",
    "tuple_type": "expected a list, or tables headed [[like this]]",
    "string_type": "expected text in quotes",
    "string_too_short": "cannot be empty",
    "int_type": "expected a whole number, without quotes or a decimal point",
    "union_tag_not_found": "needs a model",
}


def validate(model: type[S], data: Any, source: str) -> S:
    """Build a spec, or raise an `InputError` that names the source, each key, its value and the reason."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        found = error.errors()
        inner = {item["loc"][:depth] for item in found for depth in range(len(item["loc"]))}
        found = [item for item in found if item["type"] != "too_short" or item["loc"] not in inner]
        problems = [_misplaced(_describe(item, data), model) for item in found]
        more = [f"and {len(problems) - _MOST_SHOWN} more"] if len(problems) > _MOST_SHOWN else []
        raise InputError(f"{source}: " + "\n  ".join(problems[:_MOST_SHOWN] + more)) from None


def validate_table(model: type[S], columns: Any, source: str, row_word: str, lines: Sequence[int]) -> S:
    """`validate` for the columns of a user's table. An error names the line of the file, in place of an index."""
    try:
        return validate(model, columns, source)
    except InputError as error:
        by_line = re.sub(r"(\w+)\[(\d+)\] =", lambda at: f"{row_word} {lines[int(at[2]) - 1]}: {at[1]} =", str(error))
        raise InputError(by_line) from None


def _misplaced(problem: str, model: type[Spec]) -> str:
    """TOML gives a key that is added at the end of a file to the last table, which is rarely what was meant."""
    unknown = re.match(r"(.*unknown key '(\w+)'); ", problem)
    top_level = [*model.model_fields, *["stage_table"] * (model is Machine)]
    if unknown and unknown[2] in top_level and unknown[2] != "name":
        return f"{unknown[1]}; it belongs at the top level, where a plain key goes above the first [heading]"
    return problem


def _describe(item: Any, data: Any) -> str:
    path = ""
    for part in item["loc"]:
        if isinstance(data, dict) and part not in data and part == data.get("model", "nozzle"):
            continue  # pydantic adds the tag of a union
        path += f"[{part + 1}]" if isinstance(part, int) else f".{part}"
        try:
            data = data[part]
        except (KeyError, IndexError, TypeError):
            data = None
    context, value = item.get("ctx", {}), item["input"]
    reason = _REASONS.get(item["type"]) or str(context.get("error", item["msg"])).replace("Input should", "must")
    if item["type"] == "union_tag_invalid":
        path, value = path + ".model", context["tag"]
        reason = "unknown model; " + suggest(str(value), context["expected_tags"].replace("'", "").split(", "))
    elif item["type"] in ("too_long", "too_short"):
        bound = f"at most {context['max_length']}" if "max_length" in context else f"at least {context['min_length']}"
        length = context["actual_length"] or ("no" if item["type"] == "too_short" else "too many")
        reason = f"has {length} entries; the limit is {bound}"
    if not isinstance(value, dict | list | tuple):
        finite = not isinstance(value, float) or math.isfinite(value)
        path += " = " + (json.dumps(value, default=str, ensure_ascii=False) if finite else str(value))[:80]
    return f"{path.lstrip('.')}: {reason}" if path else reason


def plain_data(value: Any) -> Any:
    """A copy made of dicts, lists, numbers and text, from one that may hold arrays, series, data frames and paths."""
    if isinstance(value, Mapping):
        return {key: plain_data(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_data(inner) for inner in value]
    if isinstance(value, PurePath):
        return str(value)
    if isinstance(value, Spec) or not hasattr(value, "__array__"):
        return value
    if hasattr(value, "columns"):
        return {name: plain_data(value[name]) for name in value.columns}
    return np.asarray(value).tolist()


def check_extent(data: Mapping[str, Any], source: str) -> None:
    """Refuse a newer format, or more entries than a machine may have, before any work is done on them."""
    for key, most in _MOST_ENTRIES.items():
        if isinstance(data.get(key), list | tuple) and len(data[key]) > most:
            raise InputError(f"{source}: {key}: has {len(data[key])} entries; the limit is at most {most}")
    version = data.get("format", MACHINE_FORMAT)
    if isinstance(version, int) and version > MACHINE_FORMAT:
        raise InputError(
            f"{source}: is in machine format {version}, and this stagestack reads up to {MACHINE_FORMAT}, so upgrade it"
        )


def machine_from_data(data: Mapping[str, Any], source: str = "machine") -> Machine:
    """A machine from the keys of a machine file, with any tables given in place."""
    check_extent(data, source)
    return validate(Machine, dict(data), source)


def machine_to_data(machine: Machine) -> dict[str, Any]:
    """The keys of a machine file, in SI, as dicts and lists that `machine_from_data` takes back."""
    data = machine.model_dump(mode="json", exclude_none=True)
    return {key: value for key, value in data.items() if value != []}


def control_named(machine: Machine, name: str) -> Control:
    """A bleed or vane."""
    if name not in machine.controls:
        raise InputError(f"'{machine.name}' has no bleed or vane named '{name}'; {suggest(name, machine.controls)}")
    return machine.controls[name]


def adjust(
    machine: Machine,
    *,
    hold: Mapping[str, float | str] | None = None,
    surge_criterion: str | None = None,
    inlet_temperature: float | str | None = None,
    inlet_pressure: float | str | None = None,
) -> Machine:
    """A machine with bleeds or vanes held at one value, another surge criterion or another inlet state."""
    inlet = {"temperature": inlet_temperature, "pressure": inlet_pressure}
    inlet = {key: value for key, value in inlet.items() if value is not None}
    if not hold and not inlet and surge_criterion is None:
        return machine
    data = machine_to_data(machine)
    data["inlet"] |= inlet
    if surge_criterion is not None:
        data["surge_criterion"] = surge_criterion
    entries = {entry["name"]: entry for entry in (*data.get("bleed", ()), *data.get("vane", ()))}
    for name, value in (hold or {}).items():
        control = control_named(machine, name)
        try:
            entries[name][control.key] = bounded(value, *control.span)
        except ValueError as error:
            raise InputError(f"{name} = {value}: {error}") from error
        for key in ("follows", "ratio"):
            entries[name].pop(key, None)
    return machine_from_data(data, "options")
