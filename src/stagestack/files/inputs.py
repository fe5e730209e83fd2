"""The files that a run reads: what kind each is, which others it names, and which options are its own."""

import re
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from stagestack.errors import InputError
from stagestack.files.examples import example_paths
from stagestack.files.machine_file import machine_data, machine_path, parse_toml
from stagestack.files.table_options import TableOptions
from stagestack.files.table_references import beside, table_references
from stagestack.files.text import read_bytes, read_text

MAX_MAP_BYTES = 16 * 2**20


def is_results_file(path: str | Path) -> bool:
    """Whether a path is an HDF5 file, whatever its name."""
    import h5py

    try:
        return Path(path).is_file() and bool(h5py.is_hdf5(path))
    except OSError:
        return False


def is_machine(source: str | PathLike[str]) -> bool:
    """Whether it names an example or a machine file, and not a map or a result."""
    if str(source) in example_paths():
        return True
    if is_results_file(Path(source)):
        return False
    path = machine_path(Path(source))
    if path.suffix.lower() == ".toml":
        return True
    return not path.is_dir() and bool(re.search(rb"(?m)^\s*\[\[stage\]\]", read_bytes(path, max_bytes=MAX_MAP_BYTES)))


def machine_files(source: str | Path) -> list[Path]:
    """A machine file and the tables that it names."""
    path = machine_path(source)
    references = table_references(machine_data(read_text(path), path))
    return [path, *dict.fromkeys(beside(path, reference.name) for reference in references)]


def own_test_data(source: str | Path, options: TableOptions | None = None) -> Path | None:
    """The file of measurements that a machine file names, which may hold more columns than the machine keeps."""
    path = machine_path(source)
    name = parse_toml(read_text(path), path).get("measured")
    if options and not isinstance(name, str):
        raise InputError("--column, --barometer and the reference state are for a file of measurements; name one")
    return beside(path, name) if isinstance(name, str) else None


def study_machine(path: Path, name: Any) -> Any:
    """The machine that a study file names. A file beside the study comes first, and then a bundled example."""
    if not isinstance(name, str):
        return name
    file = beside(path, name)
    return example_paths()[name] if name in example_paths() and not file.is_file() else file


def study_files(path: str | Path) -> list[Path]:
    """A study file, its machine file and that machine's tables."""
    source = study_machine(Path(path), parse_toml(read_text(path), path).get("machine"))
    return [Path(path), *(machine_files(source) if isinstance(source, Path) else ())]


def share_options(options: TableOptions | None, *paths: str | Path) -> list[TableOptions | None]:
    """The options for each of several files that one command reads. A sheet or heading goes with those that have it."""
    from stagestack.files import cells
    from stagestack.files.table_layout import has_heading

    if options is None or not (options.columns or options.sheet) or len(paths) < 2:
        return [options] * len(paths)

    def has_sheet(path: str | Path) -> bool:
        try:
            return cells.is_workbook(data := read_bytes(path)) and bool(cells.sheet_rows(data, path, options.sheet))
        except InputError:
            return False

    books = [bool(options.sheet) and has_sheet(path) for path in paths]
    sheets = [options.sheet if own or not any(books) else None for own in books]
    homes = {one: list(map(has_heading, paths, [one] * len(paths), sheets)) for one in options.columns.values()}
    return [
        replace(
            options,
            columns={n: h for n, h in options.columns.items() if homes[h][index] or not any(homes[h])},
            sheet=sheet,
        )
        for index, sheet in enumerate(sheets)
    ]
