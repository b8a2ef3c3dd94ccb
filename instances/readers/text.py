"""The one place where users' files become text, and the limits on their size."""

import codecs
import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from wams.errors import InputError
from wams.writing.inputs import remember_input

MAX_FILE_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 500 * 2**20  # of a workbook or a .mat file
MAX_LINES = 1_000_000
MAX_BUSES = 1_000_000
MAX_BRANCHES = 1_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Bytes that are not UTF-8 are read as Windows-1252, and the five that it leaves out as Latin-1.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_FENCE = re.compile(r"(?m)^[ \t]*```[\w-]*[ \t]*$")


def read_bytes(path: Path) -> bytes:
    remember_input(path)
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > MAX_FILE_BYTES
            # A pipe has no size, so the count of pieces is limited too.
            pieces = islice(iter(lambda: file.read(2**20), b""), (MAX_FILE_BYTES >> 20) + 1)
            content = b"" if too_large else b"".join(pieces)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if too_large or len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
    return content


@contextmanager
def refused_as(cause: str) -> Iterator[None]:
    """Turn any error of a library into bad input. They raise many kinds for a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{cause} ({' '.join(str(error).split())[:200]})") from None


def require_unpacked_size(path: Path, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB")


def read_text(path: Path, notes: list[str] | None = None) -> str:
    """The file with "\\n" for every line end. A guess at its encoding is added to `notes`."""
    content = read_bytes(path)
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path} is damaged at byte {error.start}: not valid {encoding}") from None
        text = content.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
        if notes is not None:
            notes.append(f"{path.name} is not UTF-8; assumed Windows-1252 (Latin-1)")
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path} is not a text file")
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise InputError(f"{path} has more than the limit of {MAX_LINES:,} lines")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def read_pasted_text(path: Path, notes: list[str] | None = None) -> str:
    """As `read_text`, with the lines of a Markdown code fence left blank."""
    text = read_text(path, notes)
    parts = _FENCE.split(text, maxsplit=2) if "```" in text else [text]
    if len(parts) == 3 and parts[2].strip():  # it may be a greeting, or more of the data
        line = text.count("\n") - parts[2].lstrip().count("\n") + 1
        raise InputError(f"{path}, line {line}: text follows the closing ```; take out the text or the fence")
    return "".join(parts)


def _marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows. Without one, UTF-16 shows by its zero bytes."""
    for mark, name in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[:400:2], content[1:400:2]
    if odd.count(0) > 0.6 * len(odd) and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > 0.6 * len(even) and not odd.count(0) else None
