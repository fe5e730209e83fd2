"""The two errors, the warning and the notes that users meet."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches


class InputError(ValueError):
    """A file, option or argument is wrong. The message names the cause; commands exit with status 2."""


class GoalError(RuntimeError):
    """The input is sound but what it asks for cannot be reached; commands exit with status 1."""


class StagestackWarning(UserWarning):
    """The answer may be wrong. The message says why, and what to check; commands print it and exit with status 0."""


OnNote = Callable[[str], object] | None
"""A user's function, such as `print`, that takes each sentence on what was read, assumed or written."""
_KEEPERS: ContextVar[tuple[list[str], ...]] = ContextVar("keepers", default=())


def warn(message: str) -> None:
    """Give a `StagestackWarning`. Sound input gives none."""
    for kept in _KEEPERS.get():
        kept.append(message)
    warnings.warn(message, StagestackWarning, stacklevel=2)


@contextmanager
def keeping_warnings() -> Iterator[list[str]]:
    """List the warnings given in a block or a decorated function. Each `Result` made there holds those so far."""
    kept: list[str] = []
    token = _KEEPERS.set((*_KEEPERS.get(), kept))
    try:
        yield kept
    finally:
        _KEEPERS.reset(token)


def warnings_so_far() -> tuple[str, ...]:
    """The warnings given since this thread's outermost `keeping_warnings` began."""
    return tuple(next(iter(_KEEPERS.get()), ()))


def tell(on_note: OnNote, notes: Iterable[str]) -> None:
    """Hand over some notes, if they are wanted."""
    if on_note is not None:
        for note in notes:
            on_note(note)


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    nearest = get_close_matches(name.lower(), names, n=1)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return f"choose from {', '.join(names)}" if names else "there are none"
