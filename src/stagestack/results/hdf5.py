"""Results in HDF5. `docs/reference/results.md` gives the layout."""

import io
import json
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import polars as pl

from stagestack.columns import unit_of
from stagestack.errors import InputError, warn
from stagestack.files.atomic import check_results_output, replacing
from stagestack.files.inputs import is_results_file
from stagestack.files.stops import holding_stops, stop_if_asked
from stagestack.machine.marks import mark_vanes_checked
from stagestack.machine.spec import Machine
from stagestack.machine.validation import machine_from_data, machine_to_data
from stagestack.results.result import NO_MACHINE, Result
from stagestack.slips import find_slips

FORMAT = "stagestack-results"
FORMAT_VERSION = 1
MAX_CELLS = 500_000_000


class _Disk(io.FileIO):
    """A file that keeps a failure to write from the HDF5 library, which crashes after one, and raises it on closing."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        left = whole = memoryview(data)
        try:
            while left and not self.failure:
                left = left[super().write(left) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def check(self) -> None:
        if self.failure:
            raise self.failure

    def __exit__(self, *error: Any) -> None:
        self.close()
        self.check()


def save_result(result: Result, path: str | Path) -> None:
    """Write a result, with its machine and options. The file appears whole or not at all."""
    check_results_output(path)
    with replacing(path) as temporary, _Disk(temporary, "w+") as disk, h5py.File(disk, "w") as file:
        file.attrs.update(
            format=FORMAT,
            format_version=FORMAT_VERSION,
            program_version=version("stagestack"),
            model_version=result.model_version,
            kind=result.kind,
            name=result.name,
            surge_criterion=result.machine.surge_criterion if result.has_machine else "",
        )
        file["machine"] = json.dumps(
            machine_to_data(result.machine) if result.has_machine else None, ensure_ascii=False
        )
        file["options"] = json.dumps(dict(result.options), ensure_ascii=False)
        file["warnings"] = json.dumps(result.warnings, ensure_ascii=False)
        tables = file.create_group("tables", track_order=True)
        for name, table in result.tables.items():
            group = tables.create_group(name, track_order=True)
            for column in table:
                _write_column(group, column)
                disk.check()
                stop_if_asked()


def _encoded(column: pl.Series) -> tuple[Any, Any]:
    """A column as an array, and what stands in it for an empty cell: a value that the column does not hold."""
    if column.dtype == pl.String:
        taken = set(column.unique())
        missing = next(mark for length in count() if (mark := "-" * length) not in taken)
        text = column.fill_null(missing)
        words = text.unique().sort()
        encoded = np.array([word.encode() for word in words] or [b""])
        # Fixed-width UTF-8 compresses, which variable-length strings do not.
        fixed = h5py.string_dtype("utf-8", max(encoded.itemsize, 1))
        return encoded[words.search_sorted(text).to_numpy()].astype(fixed), missing
    if column.dtype == pl.Boolean:
        return (column.cast(pl.Int8).fill_null(-1) if column.null_count() else column).to_numpy(), -1
    if column.dtype.is_integer():
        below = int(column.cast(pl.Int64).drop_nulls().to_numpy().min(initial=0)) - 1
        return column.cast(pl.Int64).fill_null(below).to_numpy(), below
    return column.cast(pl.Float64).to_numpy(), None


def _write_column(group: Any, column: pl.Series) -> None:
    values, missing = _encoded(column)
    packed = values.dtype.kind != "f" and values.nbytes > 4096
    dataset = group.create_dataset(column.name, data=values, compression="gzip" if packed else None)
    dataset.attrs["units"] = unit_of(column.name) if values.dtype.kind == "f" else ""
    if missing is not None and column.null_count():
        dataset.attrs["missing"] = missing


def _read_column(name: str, dataset: Any) -> pl.Series:
    stop_if_asked()
    values = dataset[()]
    if values.dtype.kind == "f":
        return pl.Series(name, values, nan_to_null=True)
    column = pl.Series(name, values)
    if values.dtype.kind == "S":
        column = column.cast(pl.String)
    if "missing" in dataset.attrs:
        column = column.set(column == dataset.attrs["missing"], None)
    return column.cast(pl.Boolean) if values.dtype == np.int8 else column


def load_result(path: str | Path) -> Result:
    """Read a result written by this or any earlier release."""
    if not is_results_file(path):
        reason = "is not an HDF5 results file" if Path(path).exists() else "there is no such file"
        raise InputError(f"{path}: {reason}")
    try:
        with holding_stops(), h5py.File(path, "r") as file:  # h5py would swallow Ctrl-C
            _check_format(file, path)
            tables = {
                name: pl.DataFrame([_read_column(column, dataset) for column, dataset in group.items()])
                for name, group in file["tables"].items()
            }
            if file.attrs["kind"] == "audit" and "heat_soak_margin_cost" not in tables["audit"]:
                # Release 0.1.0 did not work this threat out.
                tables["audit"] = tables["audit"].with_columns(heat_soak_margin_cost=pl.lit(None, pl.Float64))
            options, kind = json.loads(file["options"][()]), str(file.attrs["kind"])
            keys = json.loads(file["machine"][()])
            machine = NO_MACHINE if (kind, keys) == ("trend", None) else machine_from_data(keys, f"{path}: its machine")
            result = Result(kind, machine, tables, options, _warnings(file, machine), _model_version(file))
    except InputError:
        raise
    except (
        OSError,
        LookupError,
        ValueError,
        TypeError,
        AttributeError,
        RuntimeError,
        pl.exceptions.PolarsError,
    ) as error:
        raise InputError(f"{path}: is damaged or unreadable: {error}") from error
    for message in result.warnings:
        warn(message)
    return result


def _model_version(file: Any) -> int:
    """Releases 0.1.0 and 0.2.0 did not store it, and only the second stored warnings."""
    return int(file.attrs.get("model_version", 2 if "warnings" in file else 1))


def _warnings(file: Any, machine: Machine) -> tuple[str, ...]:
    """Those that were stored. Release 0.1.0 stored none, so its machine is checked now."""
    if "warnings" in file:
        return tuple(map(str, json.loads(file["warnings"][()])))
    return find_slips(mark_vanes_checked(machine) if file.attrs["kind"] == "schedule" else machine)


def _check_format(file: Any, path: str | Path) -> None:
    if file.attrs.get("format") != FORMAT:
        raise InputError(f"{path}: is an HDF5 file, but not a stagestack result")
    found = int(file.attrs["format_version"])
    if found > FORMAT_VERSION:
        raise InputError(
            f"{path}: is in results format version {found}, written by stagestack {file.attrs.get('program_version')}; "
            f"this stagestack reads up to version {FORMAT_VERSION}, so upgrade it"
        )
    if sum(dataset.size for group in file["tables"].values() for dataset in group.values()) > MAX_CELLS:
        raise InputError(f"{path}: holds more than the limit of {MAX_CELLS:,} values")
