"""The one place that opens and decodes users' text files."""

import codecs
import re
from functools import partial
from itertools import islice
from pathlib import Path

from stagestack.errors import InputError

MAX_BYTES = 64 * 2**20
_PIECE = 2**16

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")


def read_bytes(path: str | Path, *, max_bytes: int = MAX_BYTES) -> bytes:
    """The contents of a file, or an `InputError` saying why there are none."""
    try:
        if Path(path).is_dir():
            raise InputError(f"{path}: is a folder; name a file")
        with Path(path).open("rb") as file:
            # In pieces, since one read sets aside as much memory as it may fill.
            data = b"".join(islice(iter(partial(file.read, _PIECE), b""), max_bytes // _PIECE + 1))
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from error
    if len(data) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes / 2**20:g} MB")
    return data


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, from a byte-order mark or from the zero bytes that Latin letters and digits leave."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if marked or max(even, odd) <= len(start) / 4 or min(even, odd) > len(start) / 16:
        return marked
    return "utf-16-le" if odd > even else "utf-16-be"


def _narrow_text(data: bytes) -> str:
    """UTF-8 if it is valid, else a Windows code page: Greek where that gives a lone φ, ψ or η, otherwise Western."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        greek = re.search(rb"(?<![A-Za-z\x80-\xff])[\xe7\xf6\xf8](?![A-Za-z\x80-\xff])", data)
        return data.decode("cp1253" if greek else "cp1252", errors="replace")


def decode(data: bytes, source: str | Path) -> str:
    """Text from bytes, with LF line ends and no byte-order mark. `source` names the file in messages."""
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _narrow_text(data.removeprefix(codecs.BOM_UTF8))
    except UnicodeDecodeError as error:
        raise InputError(
            f"{source}: starts as {str(encoding).upper()} text but is damaged at byte {error.start}"
        ) from error
    # DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{source}: is not a text file: line {line} holds the control code {ord(control[0]):#04x}")
    return text


def read_text(path: str | Path, *, max_bytes: int = MAX_BYTES) -> str:
    """A user's text file in UTF-8, UTF-16 or a Windows code page, with LF line ends."""
    return decode(read_bytes(path, max_bytes=max_bytes), path)
