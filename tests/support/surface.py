"""What programs can rely on, as plain data. It uses only what every release has, so any release can be described."""

import dataclasses
import functools
import inspect
import typing

import click
from pydantic import BaseModel

import stagestack
from stagestack_cli.main import main


def _parameters(function):
    """Each argument's name, kind, and whether it must be given."""
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, p.default is p.empty and "VAR" not in p.kind.name] for p in parameters]


def _describe(name, item):
    if inspect.ismodule(item):
        for inner in item.__all__:
            yield from _describe(f"{name}.{inner}", getattr(item, inner))
    elif inspect.isclass(item):
        built = dataclasses.is_dataclass(item) or issubclass(item, tuple)
        yield name, _parameters(item) if built else []
        own = (base for base in item.__mro__ if base.__module__.startswith("stagestack"))
        for inner in {inner for base in own for inner in (*vars(base), *inspect.get_annotations(base))}:
            if not inner.startswith(("_", "model_")):
                member = getattr(item, inner, None)
                yield f"{name}.{inner}", _parameters(member) if inspect.isroutine(member) else []
    else:
        yield name, _parameters(item)


def api():
    """Every public name, and every member of a public class, with its arguments."""
    return dict(sorted(pair for name in stagestack.__all__ for pair in _describe(name, getattr(stagestack, name))))


@functools.cache
def commands():
    """Each command's options with their choices and whether they are needed, and its arguments by position."""
    found = {}
    for name in main.list_commands(None):
        parameters = main.get_command(None, name).params
        arguments = [p for p in parameters if isinstance(p, click.Argument)]
        spellings = [(flag, p) for p in parameters if p not in arguments for flag in (*p.opts, *p.secondary_opts)]
        found[name] = {
            flag: {"required": p.required, "choices": list(getattr(p.type, "choices", ()))}
            for flag, p in (*spellings, *((f"argument {n}", p) for n, p in enumerate(arguments, start=1)))
        }
    return found


def machine_keys(annotation=stagestack.Machine, path=""):
    """Every key of the machine file, with the `model` of the table that holds it."""
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        model = (
            "".join(f"({tag})" for tag in typing.get_args(fields["model"].annotation)[:1]) if "model" in fields else ""
        )
        places = {f"{path}{model}.{name}".lstrip("."): field.annotation for name, field in fields.items()}
        return set(places).union(*(machine_keys(inner, place) for place, inner in places.items()))
    return set().union(*(machine_keys(inner, path) for inner in typing.get_args(annotation)))
