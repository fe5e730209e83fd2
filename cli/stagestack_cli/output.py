"""Printing tables, notes and progress."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from select import select
from typing import TYPE_CHECKING, Any

import click

import stagestack
from stagestack import StagestackWarning
from stagestack.errors import keeping_warnings

if TYPE_CHECKING:
    import polars as pl

_ROWS_AT_ONCE = 20_000


class OutputError(Exception):
    """Standard output cannot be written."""


class _Stream(io.FileIO):
    """Standard output or error. What is written after a failure is dropped, so that the failure is told once."""

    failed = False

    def write(self, data: Any) -> int:
        try:
            while not self.failed:
                if (written := super().write(data)) is not None:
                    return written
                select([], [self], [])  # a pipe that does not block is full for now
        except OSError as error:
            self.failed = True
            if self.fileno() == 1:  # a failure of standard error has nowhere to be told
                if isinstance(error, BrokenPipeError):  # the reader has had enough, and click ends quietly
                    raise
                raise OutputError(f"standard output cannot be written: {error.strerror}") from error
        return len(data)


def guard_streams() -> None:
    """Make a full or closed standard output an `OutputError`, however it is written to, and never a silent loss."""
    for number, name in ((1, "stdout"), (2, "stderr")):
        usual = getattr(sys, name)
        if usual is None:  # closed: writing must fail, and no other file may take its number
            os.dup2(os.open(os.devnull, os.O_RDONLY), number)
        elif usual.isatty() or usual is not getattr(sys, f"__{name}__"):
            continue
        buffer = io.BufferedWriter(_Stream(number, "w", closefd=False))
        encoding = usual.encoding if usual else "utf-8"
        setattr(sys, name, io.TextIOWrapper(buffer, encoding, "backslashreplace", line_buffering=True))


def print_table(table: pl.DataFrame, output_format: str = "text", units: str = "si", title: str | None = None) -> None:
    """Print a table. The title shows in text only, so that csv and json stay pure.

    A long one is printed in parts, since its text takes many times its memory. In text, each part has its headings.
    """
    from stagestack.results.text import as_csv, as_json, as_text

    for start in range(0, max(table.height, 1), _ROWS_AT_ONCE):
        part = table.slice(start, _ROWS_AT_ONCE)
        if output_format == "text":
            click.echo(as_text(part, units, None if start else title))
            continue
        if output_format == "csv":
            text = as_csv(part).removeprefix(as_csv(part.clear()) if start else "")
        else:
            text = as_json(part).removeprefix("[\n" if start else "")
            if start + part.height < table.height:
                text = text.removesuffix("\n]\n") + ",\n"
        click.echo(text.encode(), nl=False)  # bytes, so that the encoding is UTF-8 wherever the output is sent


def say(text: str, output_format: str = "text") -> None:
    """Print a remark: beside a text table, or on standard error when the output is csv or json."""
    from stagestack.results.text import printable

    click.echo("\n".join(map(printable, text.split("\n"))), err=output_format != "text")


@contextmanager
def verdict_round(result: stagestack.Result, output_format: str, units: str) -> Iterator[None]:
    """Open with the machine's name, the answer and the gravest cautions, and say the rest after the tables."""
    verdict = stagestack.find_verdict(result, units=units)
    say("\n".join([result.title, *verdict.head, ""]), output_format)
    yield
    say_all(verdict.tail, output_format)


def say_all(remarks: Iterable[str], output_format: str) -> None:
    """Print remarks, one a line."""
    for remark in remarks:
        say(remark, output_format)


@contextmanager
def printed_warnings() -> Iterator[None]:
    """Print each of the library's warnings once, as a line on standard error."""
    seen, usual = set(), warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, StagestackWarning):
            usual(message, category, *where, **more)
        elif str(message) not in seen:
            from stagestack.results.text import printable

            seen.add(str(message))
            click.echo(f"Warning: {printable(str(message))}", err=True)

    with warnings.catch_warnings(), keeping_warnings():
        warnings.simplefilter("always", StagestackWarning)
        warnings.showwarning = show
        yield


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """Give a function of (done, total) that shows progress on standard error: a bar on a terminal, else a few lines."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if console.is_terminal:
        with Progress(console=console, transient=True) as bar:
            task = bar.add_task(description, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    shown = -1

    def log(done: int, total: int) -> None:
        nonlocal shown
        fifth = 5 * done // max(total, 1)
        if fifth > shown:
            shown = fifth
            click.echo(f"{description}: {done} of {total}", err=True)

    yield log
