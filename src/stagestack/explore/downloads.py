"""The files that the page offers. Each is made in a folder of its own and handed to the browser, which saves it."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock

import polars as pl

from stagestack.errors import InputError
from stagestack.explore.settings import Case, Rig, case_title, other_settings, point_note, without_older_points
from stagestack.explore.solve import solve_case
from stagestack.files.inputs import machine_files
from stagestack.files.machine_edit import save_machine
from stagestack.machine.spec import Machine
from stagestack.report import write_report
from stagestack.results.result import Result

REPORT_FORMATS = ("html", "pdf")
_DRAWING = Lock()
"""Neither Matplotlib nor ReportLab is safe in several threads, so reports are made one at a time."""


def file_stem(rig: Rig) -> str:
    """A name for the browser to propose, which is never that of the machine's own file."""
    name = Path(rig.source).stem if rig.source else rig.machine.name
    return (re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "machine") + "-explored"


def machine_file(rig: Rig, case: Case) -> bytes:
    """A machine file with the case's inlet temperature, bleeds and vanes, which needs no other file beside it."""
    settings, source = case.settings, None
    with suppress(InputError):  # the file may have been moved or broken since it was read
        if rig.source and len(machine_files(rig.source)) == 1:
            source = rig.source
    note = point_note(settings.speed, settings.throttle)
    if settings.hold:
        note += f"\nHeld at one value at every speed: {', '.join(settings.hold)}."
    with TemporaryDirectory() as folder:
        path = Path(folder, "machine.toml")
        try:
            save_machine(case.machine, path, source=source, note=note)
        except InputError:
            save_machine(case.machine, path, note=note)
        return without_older_points(path.read_bytes().decode()).encode()


def report_file(rig: Rig, case: Case, pinned: Case | None, suffix: object) -> bytes:
    """The report of the case and of a pinned one: a section for each point, and a map for each machine that differs."""
    if suffix not in REPORT_FORMATS:
        raise InputError(f"format: expected {' or '.join(REPORT_FORMATS)}")
    machines, points = [case.machine], [_point(rig, case, "This case")]
    if pinned and pinned.settings != case.settings:
        points.append(_point(rig, pinned, "Pinned case"))
        if pinned.machine != case.machine:
            machines.append(_named(pinned.machine, f"Pinned: {pinned.machine.name}"))
    with _DRAWING, TemporaryDirectory() as folder:
        path = Path(folder, f"report.{suffix}")
        write_report([*machines, *points], path, units=rig.units)
        return path.read_bytes()


def _point(rig: Rig, case: Case, role: str) -> Result:
    """A case's tables, led by its settings, under a name that heads its section."""
    result = solve_case(case).result
    rows = [("operating point", case_title(case)), *other_settings(case, rig.units)]
    settings = pl.DataFrame(rows, schema=["name", "setting"], orient="row")
    machine = _named(case.machine, f"{role}, {case_title(case)}")
    return replace(result, machine=machine, tables={"settings": settings, **result.tables})


def _named(machine: Machine, name: str) -> Machine:
    return machine.model_copy(update={"name": name[:200]})
