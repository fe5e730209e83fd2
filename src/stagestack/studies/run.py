"""Loading and running a study, with each finished batch kept on disk until the whole result is."""

import hashlib
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from threading import Lock
from typing import Any
from zipfile import BadZipFile

import numpy as np

from stagestack.errors import InputError, keeping_warnings
from stagestack.files.atomic import check_results_output, replacing
from stagestack.files.inputs import study_files, study_machine
from stagestack.files.machine_file import Adjustments, load_machine, parse_toml
from stagestack.files.text import read_text
from stagestack.machine.arguments import count, warn_if_fraction
from stagestack.machine.spec import Machine
from stagestack.machine.validation import plain_data, validate
from stagestack.results.hdf5 import save_result
from stagestack.results.result import Result
from stagestack.studies.solve import Job, Solved, solve_batch
from stagestack.studies.spec import STUDY_FORMAT, Study
from stagestack.studies.summary import summarise
from stagestack.studies.variables import variables_of
from stagestack.studies.workers import run_locally, run_on_dask

MAX_WORKERS = 1024


class Batches:
    """The folder of finished batches beside an output. A file's name tells the study that it belongs to."""

    def __init__(self, output: Path, job: Job) -> None:
        self.folder = output.with_name(output.name + ".batches")
        identity = [job.version, job.batches, job.study.model_dump(mode="json")]
        self._mark = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]
        self._writing, self._closed = Lock(), False

    def _files(self) -> list[Path]:
        return sorted(self.folder.glob("batch-*.npz"))

    def open(self, restart: bool) -> list[int]:
        """Make the folder if need be, and list the sound batches that it holds."""
        try:
            if restart:
                self.remove()
            self.folder.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be made: {error.strerror}") from error
        if any(self._mark not in file.name for file in self._files()):
            raise InputError(
                f"{self.folder}: holds the unfinished work of another study, machine or release; choose another "
                "output, or discard that work with --restart"
            )
        found = []
        for file in self._files():
            with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile):  # a damaged one is solved again
                index = int(file.stem.rpartition("-")[2])
                self[index]
                found.append(index)
        return found

    def _path(self, index: int) -> Path:
        return self.folder / f"batch-{self._mark}-{index:06}.npz"

    def __getitem__(self, index: int) -> Solved:
        with self._path(index).open("rb") as file, np.load(file) as arrays:
            return Solved(*(arrays[name] for name in Solved._fields))

    def __setitem__(self, index: int, solved: Solved) -> None:
        with self._writing:
            if not self._closed:
                with replacing(self._path(index)) as temporary:
                    np.savez(temporary, **solved._asdict())

    def close(self) -> None:
        """Wait for a batch that another thread is writing, and take no more. A folder with no batch is removed."""
        with self._writing:
            self._closed = True
        if not self._files():
            self.remove()

    def remove(self) -> None:
        """Delete the batches, and the folder unless it holds something else."""
        for file in (*self._files(), *self.folder.glob(".*.part.npz")):
            file.unlink(missing_ok=True)
        with suppress(OSError):
            self.folder.rmdir()


@keeping_warnings()
def run_study(
    study: str | Path | Mapping[str, Any] | Study,
    *,
    output: str | Path | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    restart: bool = False,
    progress: Callable[[int, int], None] | None = None,
    hold: Mapping[str, float | str] | None = None,
    surge_criterion: str | None = None,
    inlet_temperature: float | str | None = None,
    inlet_pressure: float | str | None = None,
) -> Result:
    """Run a sweep or Monte Carlo study, given as its file or as a dict of the file's keys.

    With `output`, the result is saved there, and a run that is interrupted resumes when it is called again, unless
    `restart` is set. `workers` local processes share the work, or else the Dask cluster at `scheduler`; neither changes
    the result. `progress` is called with the samples done and their total. `hold`, `surge_criterion` and the inlet
    state adjust the study's machine, as in `load_machine`.
    """
    adjustments = Adjustments(hold, surge_criterion, inlet_temperature, inlet_pressure)._asdict()
    loaded = load_study(study, **adjustments)
    inputs = study_files(study) if isinstance(study, str | Path) else []
    workers = count("workers", workers, 1, MAX_WORKERS)
    job = Job.of(loaded)
    warn_if_fraction("min_surge_margin", job.study.min_surge_margin)
    folder = None if output is None else Batches(check_results_output(output, *inputs), job)
    store: Any = {} if folder is None else folder
    finished = set() if folder is None else set(folder.open(restart))
    left = [index for index in range(job.batches) if index not in finished]
    done = job.samples - sum(len(job.members(index)) for index in left)
    report = progress or (lambda done, total: None)

    def keep(index: int, solved: Solved) -> None:
        nonlocal done
        store[index] = solved
        done += len(job.members(index))
        report(done, job.samples)

    tasks = ((index, partial(solve_batch, job, job.values(index))) for index in left)
    try:
        report(done, job.samples)
        if scheduler is None:
            run_locally(tasks, keep, min(workers, len(left)))
        else:
            run_on_dask(tasks, keep, scheduler)
    finally:
        if folder is not None:
            folder.close()
    values, outputs, reasons = zip(*(store[index] for index in range(job.batches)), strict=True)
    reason_list = [reason for part in reasons for reason in part.tolist()]
    result = summarise(job, Solved(np.concatenate(values), np.concatenate(outputs), reason_list))
    if output is not None and folder is not None:
        save_result(result, output)
        folder.remove()
    return result


def load_study(source: str | Path | Mapping[str, Any] | Study, **adjustments: Any) -> Study:
    """Load a study from a file, or from a dict of the file's keys, in which `machine` may also be a `Machine`.

    `adjustments` are those of `load_machine`.
    """
    if isinstance(source, Study):
        if any(adjustments.values()):
            raise InputError("a study that is already loaded cannot be adjusted")
        return source
    if isinstance(source, Mapping):
        data, label, path = plain_data(source), "study", Path("study")
    else:
        data, label, path = parse_toml(read_text(source), source), str(source), Path(source)
    found = data.get("format", STUDY_FORMAT)
    if isinstance(found, int) and found > STUDY_FORMAT:
        raise InputError(
            f"{label}: is in study format {found}, and this stagestack reads up to {STUDY_FORMAT}, so upgrade it"
        )
    if not isinstance(data.get("machine"), str | Path | Mapping | Machine):
        hint = "; this looks like a machine file, which a study file names" if "stage" in data else ""
        raise InputError(f'{label}: needs machine = "FILE.toml", or the name of a bundled example{hint}')
    try:
        data["machine"] = load_machine(study_machine(path, data["machine"]), **adjustments)
    except InputError as error:
        raise InputError(f"{label}: machine: {error}") from error
    study = validate(Study, data, label)
    try:
        _check_holds(study, adjustments.get("hold") or {})
    except InputError as error:
        raise InputError(f"{label}: {error}") from error
    return study


def _check_holds(study: Study, hold: Mapping[str, Any]) -> None:
    """Read the variables, and refuse one that would silently replace a held setting."""
    for variable in variables_of(study):
        for place in variable.places:
            if variable.change == "set" and place[0] in ("bleed", "vane") and place[2] in ("fraction", "area", "angle"):
                name = getattr(study.machine, str(place[0]))[place[1]].name
                if name in hold:
                    raise InputError(
                        f"'{name}' is held at one value, but {variable.key} sets it; leave one of them out"
                    )
