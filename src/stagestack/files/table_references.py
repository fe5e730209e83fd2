"""Where the keys of a machine file name table files."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, get_args

from stagestack.machine.fields import ScheduleReader, Spec
from stagestack.machine.spec import Machine

_TABLES = {
    ("", "stage_table"),
    ("", "measured"),
    ("", "flutter"),
    ("stage", "characteristic"),
    ("working_line", "points"),
}
_FILE_NAME = re.compile(r"\.(?!deg$|rad$)[A-Za-z]{3,4}$")
_DEEPEST = 4


class Reference(NamedTuple):
    """A file name in a machine file's data, at `holder[slot]`."""

    holder: Any
    slot: str | int
    key: str
    """The key that it is given for; in a list of files, that of the list."""
    schedule: ScheduleReader | None
    """What a value must be, if the table is a schedule."""

    @property
    def name(self) -> str:
        """The file, as it was written."""
        return str(self.holder[self.slot])


def beside(path: Path, name: str) -> Path:
    """A file named in a machine file, whichever way its slashes lean."""
    return path.parent / name.replace("\\", "/")


def table_references(data: Mapping[str, Any]) -> list[Reference]:
    """Each place in a machine file's data that names a table file."""
    return list(_references(data, "", _DEEPEST))


def _references(holder: Mapping[str, Any], heading: str, depth: int) -> Iterator[Reference]:
    for key, value in holder.items():
        schedule = _schedule_keys().get((heading, key))
        if isinstance(value, str):
            if (heading, key) in _TABLES or (schedule and _FILE_NAME.search(value)):
                yield Reference(holder, key, key, schedule)
        elif key == "characteristic" and isinstance(value, list):
            yield from (Reference(value, index, key, None) for index, part in enumerate(value) if isinstance(part, str))
        elif depth and key != "characteristic":
            for inner in value if isinstance(value, list) else [value]:
                if isinstance(inner, Mapping):
                    yield from _references(inner, key, depth - 1)


@cache
def _schedule_keys() -> dict[tuple[str, str], ScheduleReader]:
    """Every key that takes a schedule, with the heading that it stands under."""

    def within(part: Any, heading: str, key: str) -> Iterator[tuple[tuple[str, str], ScheduleReader]]:
        if isinstance(reader := getattr(part, "func", None), ScheduleReader):
            yield (heading, key), reader
        elif isinstance(part, type) and issubclass(part, Spec):
            for name, field in part.model_fields.items():
                for inner in (field.annotation, *field.metadata):
                    yield from within(inner, key, name)
        for inner in get_args(part):
            yield from within(inner, heading, key)

    return dict(within(Machine, "", ""))
