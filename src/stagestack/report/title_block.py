"""Who issues a report, and from exactly what."""

import datetime
import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from stagestack.errors import InputError
from stagestack.figures.subjects import Subject
from stagestack.machine.provenance import digest

_LONGEST = 200
DIGEST_DIGITS = 12


@dataclass(frozen=True)
class TitleBlock:
    """The user's own words for the head of a report. The date is today's unless given."""

    title: str | None = None
    author: str | None = None
    revision: str | None = None
    date: str | datetime.date | None = None

    def __post_init__(self) -> None:
        for name, text in vars(self).items():
            if len(str(text or "")) > _LONGEST:
                raise InputError(f"the report's {name} has {len(str(text))} characters, and the limit is {_LONGEST}")

    def facts(self, subjects: Sequence[Subject]) -> list[tuple[str, str]]:
        """Each entry with its text. One that was not given is left blank, to be filled in by hand."""
        given = {"Author": self.author, "Revision": self.revision, "Date": self.date or datetime.date.today()}
        return [
            *((name, "" if text is None else str(text)) for name, text in given.items()),
            ("Input digest", inputs_digest(subjects)),
        ]


def inputs_digest(subjects: Sequence[Subject]) -> str:
    """A digest of every value that the report was made from: machines as solved, options, and other points or maps."""
    found = hashlib.sha256()
    for subject in subjects:
        if subject.kind == "foreign":
            found.update(subject.tables["points"].write_csv().encode())
        elif not subject.has_machine:
            found.update(subject.tables["trend"].write_csv().encode())
        else:
            found.update(f"{digest(subject.machine)}{sorted(subject.result.options.items())}".encode())
        if subject.given_points is not None:
            found.update(subject.given_points.write_csv().encode())
    return found.hexdigest()[:DIGEST_DIGITS]


def file_digests(files: Sequence[Path]) -> Iterator[tuple[str, str]]:
    """Each file's name, and how its SHA-256 begins."""
    for path in dict.fromkeys(files):
        with path.open("rb") as file:
            yield path.name, f"SHA-256 {hashlib.file_digest(file, 'sha256').hexdigest()[: 2 * DIGEST_DIGITS]}…"
