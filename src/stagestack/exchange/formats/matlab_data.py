"""MATLAB's data files, up to version 7, read by SciPy."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from stagestack.errors import InputError
from stagestack.exchange.formats.matrices import QUANTITIES, role_of
from stagestack.exchange.formats.named_arrays import Named, map_from_arrays
from stagestack.exchange.formats.source import LARGEST, Format, Source, one_line
from stagestack.exchange.grid_map import GridMap
from stagestack.files.text import read_bytes

_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
_CELL, _STRUCT, _TEXT, _SPARSE, _LAST_NUMERIC = 1, 2, 4, 5, 15
_MOST_UNPACKED = 64 * 2**20
_DEEPEST = 20


def is_data_file(path: str | Path) -> bool:
    """By its opening words; or, as version 4 has none, by its name and by being no text."""
    try:
        with Path(path).open("rb") as file:
            start = file.read(20)
    except (OSError, ValueError):
        return False
    return (start.startswith(b"MATLAB ") and b"MAT-file" in start) or (
        Path(path).suffix.lower() == ".mat" and b"\0\0" in start
    )


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    """The type and content of each data element."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        kind, size, start = (kind & 0xFFFF, kind >> 16, at + 4) if kind >> 16 else (kind, size, at + 8)
        if start + size > len(data) or (start == at + 4 and size > 4):
            raise ValueError("it is cut short")
        yield kind, data[start : start + size]
        at = start + size + (0 if kind == _COMPRESSED else -(start - at + size) % 8)


def _is_plain(content: bytes, order: str, depth: int = 0) -> bool:
    """Whether an array holds only numbers, text, cells and structures. SciPy trusts their sizes and types, and a wrong
    one can crash it, so they are checked here."""
    if not content:
        return True
    head, *parts = _elements(content, order)
    flags, _ = struct.unpack(f"{order}II", head[1])
    kind = flags & 0xFF
    if kind not in (_CELL, _STRUCT, _TEXT) and not _SPARSE < kind <= _LAST_NUMERIC:
        return False
    shape = np.frombuffer(parts[0][1], f"{order}i4").astype(float)
    count = {_CELL: 2, _STRUCT: 4}.get(kind, 3 + bool(flags & 0x800 and kind != _TEXT))
    types = [one in _PLAIN_TYPES for one, _ in parts[:count]] + [one == _MATRIX for one, _ in parts[count:]]
    if depth > _DEEPEST or len(parts) < count or not all(types) or head[0] != 6 or len(shape) < 2:
        raise ValueError("an array is of no known layout")
    fields = len(parts[3][1]) // max(struct.unpack(f"{order}i", parts[2][1])[0], 1) if kind == _STRUCT else 1
    held = shape.prod() * fields if kind in (_CELL, _STRUCT) else 0
    if shape.min() < 0 or shape.prod() > len(content) or len(parts) - count != held:
        raise ValueError("an array is not of its stated size")
    return all(_is_plain(inner, order, depth + 1) for _, inner in parts[count:])


def _checked(source: Source, data: bytes) -> bytes:
    """The file unpacked, with only its plain variables."""
    if b"\0" in data[:4]:  # version 4, which SciPy reads in Python
        return data
    order, kept, room = {b"IM": "<", b"MI": ">"}[data[126:128]], [data[:128]], _MOST_UNPACKED
    for kind, content in _elements(data[128:], order):
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            whole = unpacker.decompress(content, room + 1)
            if (room := room - len(whole)) < 0:
                raise InputError(f"unpacks to more than the limit of {_MOST_UNPACKED >> 20} MB")
            if not unpacker.eof:
                raise ValueError("it is cut short")
            kind, content = next(_elements(whole, order))
        if kind != _MATRIX:
            raise ValueError("it holds something that is no array")
        if _is_plain(content, order):
            kept.append(struct.pack(f"{order}II", kind, len(content)) + content)
        else:
            source.notes.append("A variable that holds an object, such as a table, was left out; save plain arrays.")
    return b"".join(kept)


def _arrays(name: str, value: Any) -> Iterator[Named]:
    """The real arrays in a variable. A field that each of several structures holds is one array, a row for each."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _arrays(f"{name}.{key}".lstrip("."), inner)
    elif isinstance(value, list) and value and all(isinstance(one, dict) for one in value):
        lines = [{one.name: one.values.ravel() for one in _arrays(name, own)} for own in value]
        for key in (key for key in lines[0] if all(key in line for line in lines)):
            width = max(len(line[key]) for line in lines)
            rows = [np.append(line[key], np.full(width - len(line[key]), np.nan)) for line in lines]
            yield Named(0, key, np.array(rows))
    elif isinstance(value, int | float | np.ndarray) and np.asarray(value).dtype.kind in "fiu":
        if np.ndim(value) > 2 and role_of(name.rpartition(".")[2]) in QUANTITIES:
            raise InputError(f"{one_line(name)} has more than two dimensions; save one vane angle at a time")
        if np.ndim(value) <= 2 and np.size(value):
            yield Named(0, name, np.atleast_2d(value).astype(float).clip(-LARGEST, LARGEST))


def read(source: Source) -> GridMap:
    from scipy.io import loadmat

    data = read_bytes(source.path)
    if data.startswith(b"MATLAB 7.3"):
        raise source.error(0, "is a MATLAB data file of version 7.3; save it again with save(FILE, '-v7')")
    try:
        with warnings.catch_warnings(action="error"):
            arrays = list(_arrays("", loadmat(io.BytesIO(_checked(source, data)), simplify_cells=True)))
    except InputError as error:
        raise source.error(0, str(error)) from None
    except Exception as error:  # SciPy raises many unrelated types
        raise source.error(0, "is a MATLAB data file that is damaged or cut short") from error
    return map_from_arrays(source, arrays)


FORMAT = Format(
    "matlab-data",
    "a MATLAB data file",
    "kg/s",
    lambda one: is_data_file(one.path),
    read,
    takes=("polytropic", "columns"),
)
