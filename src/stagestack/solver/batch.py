"""Many variants of one machine as one model, whose differing numbers are arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cache
from typing import Any, TypeVar

import numpy as np

from stagestack.arrays import Array, Index

T = TypeVar("T")


class UnlikeError(Exception):
    """Variants differ in more than numbers, and must be solved apart."""


@dataclass(frozen=True)
class PerSample:
    """A number that differs between variants, which run along the last axis."""

    values: Array


def _is_record(item: object) -> bool:
    """Whether to look inside: a dataclass with fields derived from others is compared whole."""
    return is_dataclass(item) and all(field.compare and field.init for field in fields(item))


def _like(template: tuple[Any, ...], items: list[Any]) -> tuple[Any, ...]:
    return getattr(template, "_make", tuple)(items)


def merge(variants: Sequence[T]) -> T:
    """One tree of dataclasses and tuples from many, with `PerSample` wherever their floats differ."""
    items: Sequence[Any] = variants
    first = items[0]
    if all(item is first for item in items):
        return first
    if all(isinstance(item, float | np.ndarray) for item in items):
        if len({getattr(item, "shape", ()) for item in items}) > 1:
            raise UnlikeError
        values = np.array(items)
        if np.array_equal(values[1:], values[:-1], equal_nan=True):
            return first
        if np.shape(first)[-1:] not in ((), (1,)):
            raise UnlikeError
        return PerSample(np.concatenate(items, axis=-1) if np.ndim(first) else values)  # type: ignore[return-value]
    if any(type(item) is not type(first) for item in items):
        raise UnlikeError
    if _is_record(first):
        return replace(first, **{f.name: merge([getattr(item, f.name) for item in items]) for f in fields(first)})
    if isinstance(first, tuple) and all(len(item) == len(first) for item in items):
        return _like(first, [merge(column) for column in zip(*items, strict=True)])  # type: ignore[return-value]
    if all(item == first for item in items):
        return first
    raise UnlikeError


def selector(tree: Any) -> Callable[[Index], Any] | None:
    """A function that gives the tree with each `PerSample` read at one sample per point; None if it holds none."""
    if isinstance(tree, PerSample):
        return lambda sample: tree.values[..., sample]
    if _is_record(tree):
        named = {f.name: pick for f in fields(tree) if (pick := selector(getattr(tree, f.name)))}
        return (lambda sample: replace(tree, **{name: pick(sample) for name, pick in named.items()})) if named else None
    if isinstance(tree, tuple):
        picks = [selector(item) for item in tree]
        if any(picks):
            return lambda sample: _like(tree, [p(sample) if p else item for p, item in zip(picks, tree, strict=True)])
    return None


def map_arrays(function: Callable[..., Any], *trees: Any) -> Any:
    """Apply a function to the matching arrays of like trees of dataclasses, tuples and dicts."""
    first = trees[0]
    if isinstance(first, np.ndarray):
        return function(*trees)
    if isinstance(first, dict):
        return {key: map_arrays(function, *[tree[key] for tree in trees]) for key in first}
    if isinstance(first, tuple):
        return tuple([map_arrays(function, *items) for items in zip(*trees, strict=True)])
    kind: Any = type(first)
    if names := _field_names(kind):
        return kind(*[map_arrays(function, *[getattr(tree, name) for tree in trees]) for name in names])
    return first


@cache
def _field_names(kind: type) -> list[str]:
    return [field.name for field in fields(kind)] if is_dataclass(kind) else []


def take(tree: T, index: Any) -> T:
    """Some points of a tree whose arrays have points on their last axis, or else one value for them all."""

    def some(values: Array) -> Array:
        if values.ndim == 1:  # the usual case, which NumPy does faster without the dots
            return values[index]
        return values[..., index] if values.ndim else values

    return map_arrays(some, tree)


def concatenate(trees: Sequence[T]) -> T:
    """Like trees joined along their points."""
    return trees[0] if len(trees) == 1 else map_arrays(lambda *parts: np.concatenate(parts, axis=-1), *trees)
