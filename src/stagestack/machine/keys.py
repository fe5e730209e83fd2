"""Naming values in a machine, as in `stage[2:4].rotor.clearance`, and changing them."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, get_args

import numpy as np

from stagestack import units
from stagestack.columns import kind_of
from stagestack.errors import InputError, suggest
from stagestack.machine.arguments import choice
from stagestack.machine.controls import Vane
from stagestack.machine.fields import Correction, Schedule, Spec, StageSpec
from stagestack.machine.spec import Machine
from stagestack.machine.stability import Dynamics
from stagestack.machine.validation import machine_from_data, machine_to_data, plain_data
from stagestack.physics.fouling import fouling_factors

Place = tuple[str | int, ...]
"""The way to one value through a machine's data."""


_STEP = re.compile(r"\s*(\w+)\s*(?:\[([^\]]*)\])?\s*(?:\.(?=.)|$)")
_BLANKS = {"correction": Correction, "dynamics": Dynamics}
_WITHOUT_EFFECT = {"measured", "flutter", "format", "limits"}


class _AbsentError(InputError):
    """One of the entries that a key spans is of a model without that key."""


def places_of(machine: Machine, key: str, *, numbers: bool = True) -> dict[Place, Any]:
    """Each place that a key names, with its present value. Entries of another model in a span are passed over.

    With `numbers`, it must name numbers that affect a prediction, and not text or a table.
    """
    steps: list[tuple[str, str | None]] = []
    end = 0
    while end < len(key) or not steps:
        step = _STEP.match(key, end)
        if step is None:
            raise InputError("expected a key such as inlet.temperature or stage[2].rotor.clearance")
        steps.append((step[1].lower(), step[2]))
        end = step.end()
    return dict(_walk(machine, steps, (), numbers))


def _walk(holder: Any, steps: list[tuple[str, str | None]], place: Place, numbers: bool) -> Iterator[tuple[Place, Any]]:
    if not steps:
        first = holder[0] if isinstance(holder, tuple) and holder else holder
        if numbers and isinstance(first, Spec) and not isinstance(first, Schedule):
            raise InputError(f"is a table; go on to one of its keys: {', '.join(type(first).model_fields)}")
        if numbers and isinstance(first, str | bool | tuple):
            raise InputError("is not a number")
        yield place, holder
        return
    (name, index), rest = steps[0], steps[1:]
    if not isinstance(holder, Spec):
        if isinstance(holder, tuple) and holder and isinstance(holder[0], Spec):
            raise InputError(f"say which {place[-1]}, as in {place[-1]}[1] or {place[-1]}[*]")
        raise InputError(f"the machine has no {place[-1]}" if not holder else f"{place[-1]} has no keys")
    fouls = isinstance(holder, Machine | StageSpec)
    if name == "fouling" and fouls and not rest and index is None:
        yield (*place, name), 0.0
        return
    known = [field for field in type(holder).model_fields if not numbers or field not in _WITHOUT_EFFECT]
    known += ["fouling"] * fouls
    if name not in known:
        where = f"a {holder.model} stage" if isinstance(holder, StageSpec) else "the machine"  # type: ignore[attr-defined]
        raise _AbsentError(f"{where} has no '{name}' there; {suggest(name, known)}")
    value = getattr(holder, name)
    if value is None and name in _BLANKS:
        value = _BLANKS[name]()
    if numbers and value is None and not rest and _holds_text(holder, name):
        raise InputError("is not a number")
    if index is None:
        yield from _walk(value, rest, (*place, name), numbers)
        return
    found: list[tuple[Place, Any]] = []
    absent = None
    for number in _chosen(name, value, index):
        try:
            found += _walk(value[number], rest, (*place, name, number), numbers)
        except _AbsentError as error:
            absent = error
    if absent and not found:
        raise absent
    yield from found


def _holds_text(holder: Spec, name: str) -> bool:
    options = get_args(type(holder).model_fields[name].annotation)
    return any(option is str or str in get_args(option) for option in options)


def _chosen(name: str, entries: Any, index: str) -> range:
    """The entries that `*`, `2`, `2:4` or a name picks, from 0."""
    if not isinstance(entries, tuple) or not entries:
        raise InputError(f"{name} is not a list" if entries else f"the machine has no {name}")
    names = [entry.name for entry in entries if hasattr(entry, "name")]
    index = index.strip().strip("'\"")
    if index in names:
        return range(names.index(index), names.index(index) + 1)
    if index == "*":
        return range(len(entries))
    span = re.fullmatch(r"(\d{1,9})(?:\s*[:-]\s*(\d{1,9}))?", index)
    if span is None and names:
        raise InputError(f"no {name} is named '{index}'; {suggest(index, names)}")
    if span is None or not 1 <= int(span[1]) <= int(span[2] or span[1]) <= len(entries):
        raise InputError(f"{name}[{index}]: give *, a number from 1 to {len(entries)}, or a range such as 1:2")
    return range(int(span[1]) - 1, int(span[2] or span[1]))


def spelled(place: Place) -> str:
    """A place as a key."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")


def kind_at(place: Place) -> str:
    """The kind of quantity at a place."""
    name = next(part for part in reversed(place) if isinstance(part, str) and part != "value")
    return "ratio" if "correction" in place else kind_of(name)


def ganged_vane(machine: Machine, place: Place) -> Vane | None:
    """The vane, if the place is the angle of one that follows another."""
    vane = machine.vane[int(place[1])] if place[0] == "vane" and place[2:] == ("angle",) else None
    return vane if vane and vane.follows else None


def needs_sizing(machine: Machine, place: Place) -> bool:
    """Whether a value is built into the stage models, and is not just a condition of running."""
    if place[0] == "inlet":
        return bool(machine.gas.relative_humidity)
    running = (place[0], *place[2:3]) in {("bleed", "fraction"), ("bleed", "area"), ("spool", "speed")}
    vane = place[0] == "vane" and "before_stage" not in place
    return not (running or vane or "correction" in place or place[-1] == "fouling")


def changed(data: Any, place: Place, change: str, amount: Any) -> Any:
    """A machine's data with one value set, added to or scaled. Only the tables on the way to it are copied.

    Those changes reach every number of a list or schedule, whereas "replace" puts `amount` in place of the whole.
    """
    step, rest = place[0], place[1:]
    if step == "fouling":
        if not -0.3 <= amount <= 0.8:
            raise InputError(f"fouling = {amount:g}: must be between -0.3 and 0.8, as a fraction of flow capacity")
        for name, factor in fouling_factors(amount).items():
            data = changed(data, ("correction", name), "scale", factor)
        return data
    copy: Any = data.copy()
    if not rest:
        copy[step] = _new_value(data[step] if isinstance(step, int) else data.get(step), change, amount)
    else:
        inner = data[step] if isinstance(step, int) or step in data else _BLANKS[step]().model_dump(exclude_none=True)
        copy[step] = changed(inner, rest, change, amount)
    return copy


def _new_value(old: Any, change: str, amount: Any) -> Any:
    if change == "replace":
        return amount
    if isinstance(old, dict):
        return old | {"value": _new_value(old["value"], change, amount)}
    if isinstance(old, list):
        return [None if item is None else _new_value(item, change, amount) for item in old]
    new = amount if change == "set" else old + amount if change == "add" else old * amount
    return round(new) if isinstance(old, int) and np.isfinite(new) else new


def with_values(machine: Machine, values: Mapping[str, Any], change: str) -> Machine:
    """A machine with the values that some keys name set, added to or scaled."""
    choice("change", change, ("set", "add", "scale"))
    data = machine_to_data(machine)
    replaced: set[Place] = set()
    for key, given in plain_data(values).items():
        try:
            for place, present in places_of(machine, str(key), numbers=change != "set").items():
                if replaced.intersection(place[:depth] for depth in range(len(place))):
                    raise InputError("is part of what an earlier key replaces; change it in a second call")
                replaced.add(place)
                if change == "set" and ganged_vane(machine, place):
                    for drive in ("follows", "ratio"):
                        data = changed(data, (*place[:2], drive), "replace", None)
                data = changed(data, place, *_amount(place, present, change, given))
        except InputError as error:
            raise InputError(f"{key}: {error}") from error
    return machine_from_data(data, "the changed machine")


def _amount(place: Place, present: Any, change: str, given: Any) -> tuple[str, Any]:
    """The change and amount for `changed`. A value that is set is left for validation to read."""
    if place[-1] == "fouling":
        if change == "scale":
            raise InputError('a clean machine has no fouling to scale; use change="set"')
        return change, units.parse(given, "ratio")
    if change == "set":
        return "replace", given
    if present is None:
        raise InputError(f'{spelled(place)} has no value to change; use change="set"')
    return change, units.parse_difference(given, "ratio" if change == "scale" else kind_at(place))
