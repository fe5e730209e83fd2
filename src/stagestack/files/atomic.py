"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from stagestack.errors import InputError
from stagestack.files.stops import holding_stops, stop_if_asked

RESULTS_SUFFIXES = (".h5", ".hdf5")
_NOT_RESULTS = {
    **dict.fromkeys((".png", ".svg", ".pdf"), "`plot` draws a figure from it"),
    **dict.fromkeys((".csv", ".json", ".xlsx"), "`table --format csv` prints a table from it"),
    ".html": "`report` writes a report from it",
    ".toml": "this is the name of a machine file",
}


def check_output(path: str | Path, *inputs: str | Path) -> Path:
    """Refuse, before any work is done, an output that cannot be written or that would replace an input."""
    path = Path(path)
    with _blaming(path):
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file to write")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not an ordinary file")
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist")
        if path.exists() and any(Path(source).exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{path}: is also an input; choose another name for the output")
        with suppress(FileNotFoundError):
            path.stat()  # fails for a name that is too long, or a link that leads back to itself
        trial = _beside(path.resolve())
        with holding_stops():
            trial.touch()
            trial.unlink()
    return path


def check_results_output(path: str | Path, *inputs: str | Path) -> Path:
    """`check_output` for an HDF5 results file."""
    path = check_output(path, *inputs)
    if (suffix := path.suffix.lower()) in _NOT_RESULTS:
        raise InputError(f"{path}: results are stored as HDF5, so name a .h5 file; {_NOT_RESULTS[suffix]}")
    return path


def check_machine_output(path: str | Path, *inputs: str | Path) -> Path:
    """`check_output` for a machine file."""
    path = check_output(path, *inputs)
    if path.suffix.lower() in RESULTS_SUFFIXES:
        raise InputError(f"{path}: is the name of a results file; a machine is TOML, so name a .toml file")
    return path


def check_figure_path(path: str | Path, *inputs: str | Path) -> str:
    """The format that a figure's name asks for. Call it before long work: it refuses what could not be saved."""
    form = check_output(path, *inputs).suffix.lower().lstrip(".")
    if form not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf")
    return form


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Give a temporary path beside `path`, with the same suffix, and move it into place if the block succeeds.

    A file that is replaced keeps its permissions, and its owner and group where the system allows. Ctrl-C or SIGTERM
    during the block leaves it as it was.
    """
    target = check_output(path).resolve()
    temporary = _beside(target)
    with holding_stops(), _blaming(path):
        try:
            if target.exists():  # what it is to hold may be private
                temporary.touch(0o600)
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                _copy_permissions(target, temporary)
            stop_if_asked()
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def _beside(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(6)}.part{target.suffix[:20]}")


@contextmanager
def _blaming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error


def _copy_permissions(old: Path, new: Path) -> None:
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.stat().st_gid), (old.stat().st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    with suppress(OSError):  # some file systems have no permissions
        shutil.copystat(old, new)  # unlike copymode, this takes access control lists too
        os.utime(new)
