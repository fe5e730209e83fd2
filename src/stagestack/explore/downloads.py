"""The files that the page offers. Each is made in a folder of its own and handed to the browser, which saves it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from stagestack.errors import InputError
from stagestack.explore.settings import Case, Rig
from stagestack.files.machine_edit import save_machine
from stagestack.files.machine_file import machine_files
from stagestack.machine.spec import Machine
from stagestack.report import write_report

REPORT_FORMATS = ("html", "pdf")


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
    note = f"Saved from the explorer at {settings.speed:g} % speed, with the throttle at {settings.throttle:g} %."
    if settings.hold:
        note += f"\nHeld at one value at every speed: {', '.join(settings.hold)}."
    with TemporaryDirectory() as folder:
        path = Path(folder, "machine.toml")
        try:
            save_machine(case.machine, path, source=source, note=note)
        except InputError:
            save_machine(case.machine, path, note=note)
        return path.read_bytes()


def report_file(rig: Rig, case: Case, pinned: Case | None, suffix: object) -> bytes:
    """The report of the case's machine, compared with the pinned one if that differs."""
    if suffix not in REPORT_FORMATS:
        raise InputError(f"format: expected {' or '.join(REPORT_FORMATS)}")
    machines: Sequence[Machine] = [case.machine]
    if pinned and pinned.machine != case.machine:
        machines = [case.machine, pinned.machine.model_copy(update={"name": f"Pinned: {pinned.machine.name}"[:200]})]
    with TemporaryDirectory() as folder:
        path = Path(folder, f"report.{suffix}")
        write_report(machines, path, units=rig.units)
        return path.read_bytes()
