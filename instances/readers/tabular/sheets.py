"""Tables as people save them: CSV in any dialect, or the sheets of a workbook."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from instances.readers.tabular.headers import find_columns
from instances.text import read_bytes, read_text, require_unpacked_size
from wams.errors import InputError

HEADER_WITHIN = 50  # rows
_MAX_CELLS = 30_000_000
_DELIMITERS = ",;\t| "


class Sheet(NamedTuple):
    label: str  # for messages: a row's number follows it
    rows: list[tuple[int, list[str]]]  # those that are not blank, with their numbers
    decimal: str = ""  # the decimal mark, if the form of the file implies one


def cell_text(value: object) -> str:
    text = "" if value is None else str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text))
    return text.strip()


def read_csv(path: Path, kind: str, notes: list[str]) -> Sheet:
    """The delimiter is the one under which a header of this `kind` appears."""
    text = read_text(path, notes)
    if max(map(text.count, _DELIMITERS[:-1])) > _MAX_CELLS:
        raise InputError(f"{path} has more than the limit of {_MAX_CELLS:,} cells")

    def rows(delimiter: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        for cells in reader:
            if any(cells := list(map(cell_text, cells))):
                yield reader.line_num, cells

    def header_width(delimiter: str) -> int:
        try:
            top = islice(rows(delimiter), HEADER_WITHIN)
            return max((len(cells) for _, cells in top if find_columns(kind, cells)), default=0)
        except csv.Error:
            return 0

    delimiter = max(_DELIMITERS[:-1], key=header_width)
    if not header_width(delimiter) and header_width(" "):
        delimiter = " "
    csv.field_size_limit(max(csv.field_size_limit(), 2**24))  # GIS exports put whole shapes in a cell
    try:
        found = list(rows(delimiter))
    except csv.Error as error:
        raise InputError(f"{path} is not a readable table ({error})") from None
    if found and text.count('"') % 2 and "\n" in found[-1][1][-1]:
        line = found[-2][0] + 1 if len(found) > 1 else 1
        raise InputError(f"{path}, line {line}: a quote is never closed")
    return Sheet(f"{path}, line", found, "," if delimiter == ";" else "")


def read_workbook(path: Path) -> dict[str, Sheet]:
    """Formulas are not run: a cell gives the value that was saved with it."""
    from openpyxl import load_workbook

    content = io.BytesIO(read_bytes(path))
    sheets, cells = {}, 0
    try:
        # Python's zipfile never unpacks more than the size that a member declares.
        require_unpacked_size(path, sum(member.file_size for member in zipfile.ZipFile(content).infolist()))
        with warnings.catch_warnings(action="ignore"):
            for sheet in load_workbook(content, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs declare them wrongly
                rows = []
                for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
                    if (cells := cells + len(values) + 20) > _MAX_CELLS:
                        raise InputError(f"{path} has more than the limit of {_MAX_CELLS:,} cells")
                    if any(texts := list(map(cell_text, values))):
                        rows.append((number, texts))
                sheets[sheet.title] = Sheet(f"{path}, sheet {sheet.title}, row", rows, ".")
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds for a damaged file
        raise InputError(f"{path} is not a readable .xlsx workbook ({error})") from None
    return sheets
