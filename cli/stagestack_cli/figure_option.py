"""Saving a result and its own figure from the command that solves it."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import click

import stagestack
from stagestack import InputError
from stagestack_cli.options import FILE

figure_option = click.option("--figure", type=FILE, help="A figure to write: PNG, SVG or PDF, by its extension.")


def check_outputs(
    figure: Path | None, results: Path | None = None, *, machine: Path | None = None, reads: Iterable[Path | None] = ()
) -> None:
    """Refuse, before the work, outputs that could not be written, or would replace an input or one another.

    The inputs are MACHINE's files, if the command has that argument, and `reads`.
    """
    from stagestack.files.atomic import check_figure_path, check_machine_output, check_output, check_results_output
    from stagestack.files.inputs import machine_files

    source = click.get_current_context().params.get("source")
    inputs = [*(machine_files(source) if source else ()), *filter(None, reads)]
    paths = [check_output(path, *inputs).resolve() for path in (figure, results, machine) if path]
    if len(set(paths)) < len(paths):
        raise InputError("two outputs have the same name")
    if results:
        check_results_output(results)
    if machine:
        check_machine_output(machine)
    if figure:
        check_figure_path(figure)


def save_outputs(result: stagestack.Result, results: Path | None, figure: Path | None, units: str) -> list[str]:
    """Write whichever of the results file and the figure were asked for. Returns what to tell the user."""
    notes: list[str] = []
    if results:
        stagestack.save_result(result, results)
    if figure:
        stagestack.draw_figure(result, units=units, output=figure, on_note=notes.append)
    return notes + [f"Wrote {path}" for path in (results, figure) if path]
