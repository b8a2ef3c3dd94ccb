"""Tables as people save them: CSV in any dialect, or the sheets of a workbook."""

import csv
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from instances.readers.tabular.headers import Column, find_columns
from instances.readers.text import read_bytes, read_pasted_text, refused_as, require_unpacked_size
from wams.errors import InputError

HEADER_SEARCH_ROWS = 50
UNSAVED = "a formula with no saved value"  # the text of such a cell
_MAX_CELLS = 30_000_000
_DELIMITERS = ",;\t| "
# A line that is drawn across a table, like |---|--:| in Markdown or +====+====+ from a database.
_RULE = re.compile(r"(?m)^[ \t|+:]*[-=][-=|+: \t]*$")
_MONTH = "(jan|feb|mar|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
# What a spreadsheet leaves of text like 2-5 or 2,6,9 that it took for a date.
DATE = re.compile(
    rf"(?i)\d\d?(-|\. ){_MONTH}|{_MONTH}-\d\d"
    r"|\d\d?[./]\d\d?[./](19|20)\d\d|(19|20)\d\d-\d\d-\d\d( 00:00:00)?"
)
_Book = dict[str, dict[int, list[str]]]  # for each sheet, its rows by number


class Sheet(NamedTuple):
    label: str  # for messages: a row's number follows it
    rows: list[tuple[int, list[str]]]  # those that are not blank, with their numbers
    decimal: str = ""  # the decimal mark, if the form of the file implies one

    def header(self, kind: str) -> dict[str, list[Column]] | None:
        """The columns of the first row that is a header of this `kind`."""
        return next(
            filter(None, (find_columns(kind, cells) for _, cells in self.rows[:HEADER_SEARCH_ROWS])), None
        )

    def has_header(self, kind: str) -> bool:
        return self.header(kind) is not None

    def split(self) -> tuple[list[str], list[list[str]]]:
        """The likely header of a table of any kind, and the rows below it. A title fills only one cell."""
        rows = [cells for _, cells in self.rows]
        top = range(min(len(rows), HEADER_SEARCH_ROWS))
        at = max(
            top, key=lambda i: (bool(find_columns("branch", rows[i])), sum(map(bool, rows[i])) > 1), default=0
        )
        return rows[at] if rows else [], rows[at + 1 :]


def cell_text(value: object) -> str:
    text = "" if value is None else str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text))
    return text.strip()


def read_sheets(path: Path, kind: str, notes: list[str]) -> list[Sheet]:
    """A CSV file, or those sheets of a workbook that hold a table of this `kind`."""
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        return [read_csv(path, kind, notes)]
    sheets = list(read_workbook(path).values())
    return [sheet for sheet in sheets if sheet.has_header(kind)] or sheets[:1]


def read_csv(path: Path, kind: str, notes: list[str]) -> Sheet:
    """Read a CSV file, with the delimiter that shows a header of this `kind`, or else splits most rows."""
    text = _RULE.sub("", read_pasted_text(path, notes))
    if max(map(text.count, _DELIMITERS[:-1])) > _MAX_CELLS:
        raise InputError(f"{path} has more than the limit of {_MAX_CELLS:,} cells")

    def rank(delimiter: str) -> tuple[bool, int, int]:
        try:
            top = [cells for _, cells in islice(_rows(text, delimiter), HEADER_SEARCH_ROWS)]
        except csv.Error:
            return False, 0, 0
        width = max((len(cells) for cells in top if find_columns(kind, cells)), default=0)
        split = 0 if width else sum(len(cells) > 1 for cells in top)
        return bool(width) and delimiter != " ", width, split

    delimiter = max(_DELIMITERS, key=rank)
    csv.field_size_limit(max(csv.field_size_limit(), 2**24))  # GIS exports put whole shapes in a cell
    try:
        quote = _quote(text, delimiter)
        found = list(_rows(text, delimiter, quote))
    except csv.Error as error:
        raise InputError(f"{path} is not a readable table ({error})") from None
    if found and text.count(quote) % 2 and "\n" in found[-1][1][-1]:
        line = found[-2][0] + 1 if len(found) > 1 else 1
        raise InputError(f"{path}, line {line}: a quote is never closed")
    return Sheet(f"{path}, line", found, "," if delimiter == ";" else "")


def _rows(text: str, delimiter: str, quote: str = '"') -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, quotechar=quote, skipinitialspace=True)
    for cells in reader:
        if any(cells := list(map(cell_text, cells))):
            yield reader.line_num, cells


def _quote(text: str, delimiter: str) -> str:
    """PyPSA-Eur and SciGRID quote text with apostrophes. Elsewhere an apostrophe is part of a name."""
    edge = f"[^{re.escape(delimiter)}\n]"

    def quoted_cells(quote: str) -> int:
        return sum(1 for _ in re.finditer(f"{quote}(?<!{edge}.)[^{quote}\n]*{quote}(?!{edge})", text))

    def regular_rows(quote: str) -> int:
        widths = Counter(len(cells) for _, cells in _rows(text, delimiter, quote))
        return max(widths.values(), default=0)

    if not quoted_cells("'"):
        return '"'
    return max("\"'", key=lambda quote: (regular_rows(quote), quoted_cells(quote)))


def read_workbook(path: Path, most_rows: int | None = None) -> dict[str, Sheet]:
    """Formulas are not run: a cell gives the value that was saved with it, or else `UNSAVED`."""
    content = io.BytesIO(read_bytes(path))
    with refused_as(f"{path} is not a readable .xlsx workbook"):
        archive = zipfile.ZipFile(content)
        # Python's zipfile never unpacks more than the size that a member declares.
        require_unpacked_size(path, sum(member.file_size for member in archive.infolist()))
        book = _cells(path, content, most_rows, saved=False)
        if any("=" in cells for rows in book.values() for cells in rows.values()):
            # XlsxWriter saves 0 for every formula, and asks the spreadsheet to work them out.
            settings = (name for name in archive.namelist() if name.endswith("/workbook.xml"))
            zero_is_unsaved = any(b'fullCalcOnLoad="1"' in archive.read(name) for name in settings)
            _put_values(book, _cells(path, content, most_rows, saved=True), zero_is_unsaved)
    return {
        name: Sheet(f"{path}, sheet {name}, row", [row for row in rows.items() if any(row[1])], ".")
        for name, rows in book.items()
    }


def _cells(path: Path, content: io.BytesIO, most_rows: int | None, saved: bool) -> _Book:
    """With `saved`, a formula gives its saved value. Otherwise it gives "="."""
    from openpyxl import load_workbook

    def text(cell: Any) -> str:
        if cell.data_type == "f":
            return "="
        # A formula whose saved value is empty text keeps the type "str".
        return UNSAVED if saved and cell.value is None and cell.data_type != "str" else cell_text(cell.value)

    book: _Book = {}
    count = 0
    for sheet in load_workbook(content, read_only=True, data_only=saved).worksheets:
        sheet.reset_dimensions()  # some programs declare them wrongly
        book[sheet.title] = {}
        for number, cells in enumerate(islice(sheet.iter_rows(), most_rows), start=1):
            count += len(cells) + 20
            if count > _MAX_CELLS:
                raise InputError(f"{path} has more than the limit of {_MAX_CELLS:,} cells")
            if any(texts := list(map(text, cells))):
                book[sheet.title][number] = texts
    return book


def _put_values(book: _Book, values: _Book, zero_is_unsaved: bool) -> None:
    for name, rows in book.items():
        for number, cells in rows.items():
            for i, value in enumerate(values[name].get(number, [""] * len(cells))):
                if cells[i] == "=":
                    cells[i] = UNSAVED if zero_is_unsaved and value == "0" else value
