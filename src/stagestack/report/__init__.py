"""The performance-map report: one description of its content, written as HTML or as PDF."""

import datetime
from collections.abc import Iterable, Mapping
from pathlib import Path

from stagestack.errors import InputError, keeping_warnings
from stagestack.figures.subjects import Measurements, Source, load_subjects
from stagestack.files.atomic import check_output, replacing
from stagestack.files.machine_file import Adjustments
from stagestack.files.table_options import TableOptions
from stagestack.machine.speeds import Speeds
from stagestack.report.content import build_report
from stagestack.report.title_block import TitleBlock
from stagestack.units import display


@keeping_warnings()
def write_report(
    sources: Source | Iterable[Source],
    path: str | Path,
    *,
    units: str = "si",
    measured: Measurements | None = None,
    options: TableOptions | None = None,
    title: str | None = None,
    author: str | None = None,
    revision: str | None = None,
    date: str | datetime.date | None = None,
    speeds: Speeds | None = None,
    hold: Mapping[str, float | str] | None = None,
    surge_criterion: str | None = None,
    inlet_temperature: float | str | None = None,
    inlet_pressure: float | str | None = None,
) -> list[str]:
    """Write the report of a machine or result, or the comparison of several, as HTML or PDF by the extension.

    `measured` is a file or table of test points for the first input. `title`, `author`, `revision` and `date` head the
    report: the title is the machine's name, and the date today's, unless given. Returns the verdict and any notes, as
    sentences. `options` say how to read the files of test points and maps. A machine is solved at `speeds`, with
    `hold`, `surge_criterion` and the inlet state as for `load_machine`.
    """
    head = TitleBlock(title, author, revision, date)
    adjustments = Adjustments(hold, surge_criterion, inlet_temperature, inlet_pressure)._asdict()
    subjects = load_subjects(sources, measured=measured, speeds=speeds, adjustments=adjustments, options=options)
    display("length", units)
    suffix = check_output(path, *(file for subject in subjects for file in subject.files)).suffix.lower()
    if suffix not in (".html", ".htm", ".pdf"):
        raise InputError(f"{path}: a report's name must end in .html or .pdf")
    report = build_report(subjects, units, head)
    notes: list[str] = []
    if suffix == ".pdf":
        from stagestack.report.pdf import as_pdf

        data, notes = as_pdf(report)
    else:
        from stagestack.report.html import as_html

        data = as_html(report).encode()
    with replacing(path) as temporary:
        temporary.write_bytes(data)
    return [*report.findings, *notes]
