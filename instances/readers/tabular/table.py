"""One table: its header found, and its cells read as buses, numbers and flags."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from instances.readers.tabular.headers import BUS_FIELDS, Column, find_columns, is_line_of_units, key
from instances.readers.tabular.sheets import HEADER_SEARCH_ROWS, UNSAVED, Sheet
from instances.readers.tabular.states import holds_statuses, meaning_of_yes, readings, says_yes, state_word
from wams.errors import InputError, listed
from wams.ids import BusId, bus_id

_EXPECTED = {
    "branch": "'from' and 'to'",
    "bus": "'bus' or 'name'",
    "unit": "'bus'",
    "audit": "'grid' and 'pmus'",
    "runs": "'method', 'instance', 'seed', 'seconds' and 'pmus'",
}
_AMBIGUOUS_STATUS_HEADINGS = {"state", "st", "service", "operational"}  # or a US state, or a year
_NOT_KNOWN = {"na", "n/a", "#n/a", "unknown", "?", UNSAVED}
_EMPTY = {"", "nan", "null", "none", "-"}
_BLANK = _EMPTY | _NOT_KNOWN
# What a failed formula or export leaves. "Nan" and "NA" are left out, since they name real places.
_FAILED_VALUE = re.compile(r"#(N/A|NAME\?|(DIV/0|REF|VALUE|NUM|NULL|SPILL)!)|NaN|nan|-?inf|n/a|N/A")
_TICK_MARKS = {"\u2713", "\u2714", "\u221a"}
_OTHER_MARK = {".": ",", ",": "."}
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_SCIENTIFIC = re.compile(r"\d(\.\d+)?[eE]\+0\d", re.ASCII)
_ROUNDED = re.compile(r"\d[.,]\d{1,5}E\+[1-9]\d", re.ASCII)  # how Excel saves a number of 12 digits or more
_AMBIGUOUS_MARK = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 or 1.234
_SHOWS_DECIMAL = re.compile(r"[-+]?[\d.,]*?\d*([.,])\d+([eE][-+]?\d+)?")
_LABELLED_NOTE = re.compile(r"(?i)(data )?(sources?|notes?|remarks?|legend|key|quelle|nb) ?\d?:")
_MARKED_NOTE = re.compile(r"[*\u2020\u2021\u00a9]|\(?\w\) \w")


class Row(NamedTuple):
    where: str
    cells: list[str]

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


class _Status(NamedTuple):
    column: Column
    is_live: dict[str, bool | None]  # for each text in the column; None if it is no status


class Table:
    def __init__(self, sheet: Sheet, kind: str) -> None:
        self._sheet = sheet
        top = sheet.rows[:HEADER_SEARCH_ROWS]
        headers = [(find_columns(kind, cells) or {}, i) for i, (_, cells) in enumerate(top)]
        # A title may hold a word like "bus", so the row with the most known headings wins.
        self.columns, self._header_row = max(
            headers, key=lambda pair: _header_score(pair[0]), default=({}, 0)
        )
        if not self.columns:
            first = f"; the first row is: {listed(top[0][1], 8)[:120]}" if top else "; it is empty"
            raise InputError(f"{sheet.label} 1: found no header with the columns {_EXPECTED[kind]}{first}")
        self.header = sheet.rows[self._header_row][1]
        self.headings_with_units = self.header
        self.where = f"{sheet.label} {sheet.rows[self._header_row][0]}"
        below = sheet.rows[self._header_row + 1][1] if self._header_row + 1 < len(sheet.rows) else []
        if is_line_of_units(below):
            self._header_row += 1
            units = (cell.strip("()[]-") for cell in below + [""] * len(self.header))
            labelled = [
                f"{name} ({unit})" if unit and not name.endswith((")", "]")) else name
                for name, unit in zip(self.header, units, strict=False)
            ]
            self.headings_with_units = labelled
            self.columns = find_columns(kind, labelled) or self.columns
        self._body = sheet.rows[self._header_row + 1 :]
        self.footnotes = [] if kind == "audit" else self._cut_footnotes(kind)
        self._used: set[int] = set()
        # The columns that were read after all, though they still count as unused in the search for doubts.
        self.read_later: set[int] = set()
        self._switched_off: set[str] = set()
        if statuses := list(filter(self._may_be_status, self.columns.pop("status", []))):
            self.columns["status"] = statuses
        self.statuses: list[_Status] = []
        for columns in self.columns.values():
            if len(columns) > 1 and key(columns[0].heading) == key(columns[1].heading):
                raise InputError(f"{self.where}: two columns are headed {columns[0].heading!r}")

    def column(self, field: str) -> Column | None:
        return self.columns[field][0] if field in self.columns else None

    def _cut_footnotes(self, kind: str) -> list[str]:
        """Take the remarks off the end of the table, and return them."""
        of_buses = {column.position for field in BUS_FIELDS for column in self.columns.get(field, [])[:1]}
        start = len(self._body)
        while start > 1 and _may_be_footnote(self._body[start - 1][1]):
            start -= 1
        for i in range(start, len(self._body)):
            number, cells = self._body[i]
            position, text = next((at, cell) for at, cell in enumerate(cells) if cell)
            # In a column of buses, a few words may be a name.
            follows_a_gap = number > self._body[i - 1][0] + 1
            is_prose = len(text.split()) >= (3 if follows_a_gap or position not in of_buses else 7)
            is_prose |= follows_a_gap and kind == "branch" and position not in of_buses and text[0].isalpha()
            if _LABELLED_NOTE.match(text) or _MARKED_NOTE.match(text) or is_prose:
                notes, self._body = self._body[i:], self._body[:i]
                return [" ".join(filter(None, cells)) for _, cells in notes]
        return []

    def find_statuses(self, by_any_heading: bool) -> None:
        """Settle which columns `in_service` reads. `by_any_heading` adds those like "LineStatus"."""
        found = [
            (column, field == "status")
            for field in ("status", "out")
            for column in self.columns.get(field, ())
        ]
        self._used |= {column.position for column, _ in found}
        for position, heading in self.unused_columns().items() if by_any_heading else ():
            if (meaning := meaning_of_yes(heading, self.cells(position) - {""})) is not None:
                found.append((Column(position, heading, ""), meaning))
                self.mark_used(position)
        self.statuses = [
            _Status(column, readings(column.heading, self.cells(column.position), meaning))
            for column, meaning in found
        ]

    def cells(self, position: int) -> set[str]:
        """The different texts in a column."""
        return {row.cell(position) for row in self.rows}

    def mark_used(self, position: int) -> None:
        self._used.add(position)

    def leave_out(self, rows: Iterable[Row]) -> None:
        places = {row.where for row in rows}
        self.rows = [row for row in self.rows if row.where not in places]

    def take_out_of_service(self, rows: Iterable[Row]) -> None:
        self._switched_off.update(row.where for row in rows)

    @cached_property
    def rows(self) -> list[Row]:
        return list(self._data_rows())

    def _data_rows(self) -> Iterator[Row]:
        """The data: not comments, repeats of the header, or a closing total."""
        body = self._body
        for i, (number, cells) in enumerate(body):
            row = Row(f"{self._sheet.label} {number}", cells)
            filled = [cell for cell in cells if cell and cell != UNSAVED]
            if not filled:  # a total, unless the buses themselves are formulas
                filled = [self.text(row, field) for field in BUS_FIELDS if self.text(row, field)] or ["#"]
            remark = re.match(r"#(\s|$)|//", filled[0]) or (len(filled) == 1 and filled[0].startswith("#"))
            closing = i >= len(body) - 3 and len(filled) < len(self.header)
            total = closing and key(filled[0]) in ("total", "totals", "sum")
            if remark or total or cells == self.header:
                continue
            if any(cell and cell != UNSAVED for cell in cells[len(self.header) :]):
                raise InputError(
                    f"{row.where}: more cells than headings; does a name or a number hold a comma?"
                )
            yield row

    def text(self, row: Row, field: str) -> str:
        column = self.column(field)
        return row.cell(column.position) if column else ""

    def bus(self, row: Row, field: str) -> BusId:
        text = self._known_text(row, field)
        if not text or "\n" in text:
            problem = "runs over several lines; is a quote left open?" if text else "is missing"
            raise InputError(f"{row.where}: the bus under {self.columns[field][0].heading!r} {problem}")
        if _FAILED_VALUE.fullmatch(text):
            raise InputError(f"{row.where}: {text!r} under {self.columns[field][0].heading!r} is not a bus")
        if _ROUNDED.fullmatch(text):
            raise InputError(
                f"{row.where}: a spreadsheet has rounded the bus {text}, so several buses may look alike; "
                "format the column as text, and fill it in again"
            )
        return cell_bus(text)

    def ends(self, row: Row) -> list[BusId]:
        """The two buses of a branch or link, then any at its further ports."""
        ends = [self.bus(row, "from"), self.bus(row, "to")]
        for column in self.columns.get("port", ()):
            cell = row.cell(column.position)
            # Outside PyPSA, whose ports start at bus0, a third winding at bus 0 means that there is none.
            is_none = cell_bus(cell) == 0 and key(self.columns["from"][0].heading) != "bus0"
            if cell.casefold() not in _EMPTY and not is_none:
                ends.append(cell_bus(cell))
        return ends

    def flag(self, row: Row, field: str, default: bool) -> bool:
        text = self._known_text(row, field)
        if not text:
            return default
        if (says := says_yes(text)) is None:
            raise _no_status(row, self.columns[field][0])
        return says

    def tick(self, row: Row, field: str) -> bool | None:
        """Whether a cell says yes, by a word, a tick mark or a count. None if it is not clear."""
        text = self.text(row, field)
        if text.casefold() in _EMPTY:
            return False
        if (says := says_yes(text)) is not None:
            return says
        word = state_word(text)
        return (
            True
            if text in _TICK_MARKS or word == "installed" or re.fullmatch(r"[1-9]\d{0,2}([.,]0{0,2})?", word)
            else None
        )

    def _known_text(self, row: Row, field: str) -> str:
        if (text := self.text(row, field)) == UNSAVED:
            raise _unsaved(row, self.columns[field][0])
        return text

    def unused_columns(self) -> dict[int, str]:
        """The headings of the columns that no field reads, by position."""
        used = self._used | {columns[0].position for columns in self.columns.values()}
        used |= {column.position for column in self.columns.get("port", ())}
        return {i: heading for i, heading in enumerate(self.header) if heading and i not in used}

    def unsaved_columns(self) -> list[str]:
        """The headings of the columns that are read, and hold a formula with no saved value."""
        if not any(UNSAVED in cells for _, cells in self._sheet.rows):
            return []
        fields = (
            field for field in self.columns if any(self.text(row, field) == UNSAVED for row in self.rows)
        )
        return list(dict.fromkeys(self.columns[field][0].heading for field in fields))

    def holds_something(self, row: Row, position: int) -> bool:
        """Whether a cell is anything but empty, zero or a no."""
        cell = row.cell(position)
        return not (
            cell.casefold() in _EMPTY or re.fullmatch(r"-?0*[.,]?0*", cell) or says_yes(cell) is False
        )

    def holds(self, row: Row, field: str) -> bool:
        return self.text(row, field).casefold() not in _BLANK

    def is_not_known(self, row: Row, field: str) -> bool:
        return self.text(row, field).casefold() in _NOT_KNOWN

    def in_service(self, row: Row) -> bool:
        """A row is in service unless one of its statuses says otherwise."""
        for column, is_live in self.statuses:
            cell = row.cell(column.position)
            if is_live[cell] is None:
                raise _unsaved(row, column) if cell == UNSAVED else _no_status(row, column)
            if not is_live[cell]:
                return False
        return row.where not in self._switched_off

    def number(self, row: Row, field: str, text: str | None = None) -> float | None:
        """The number under `field`, or None if it is blank. If `text` is given, it is parsed instead."""
        cell = self.text(row, field) if text is None else text
        return self.parse_number(row, self.columns[field][0].heading, cell) if cell else None

    def parse_number(self, row: Row, heading: str, cell: str) -> float | None:
        if is_blank(cell):
            return None
        plain = re.sub(r"(?<=\d)[ '\u00a0\u202f\u2019](?=\d{3}(\D|$))", "", cell[:100]).replace("\u2212", "-")
        if ambiguous := _AMBIGUOUS_MARK.fullmatch(plain):
            decimal = self._decimal(ambiguous[1])
            if not decimal:
                raise InputError(
                    f"{row.where}: {cell!r} under {heading!r} may have a decimal mark or a thousands mark; "
                    "write the numbers with a decimal point only"
                )
        else:
            marks = re.findall(r"[.,]", plain) or ["."]
            decimal = marks[-1] if marks.count(marks[-1]) == 1 else _OTHER_MARK[marks[-1]]
        plain = re.sub(rf"(?<=\d)[{_OTHER_MARK[decimal]}](?=\d{{3}}(\D|$))", "", plain).replace(decimal, ".")
        if not _PLAIN.fullmatch(plain) or not abs(float(plain)) < 1e15:
            raise InputError(f"{row.where}: {cell[:40]!r} under {heading!r} is not a number")
        return float(plain)

    def _may_be_status(self, column: Column) -> bool:
        """Under an ambiguous heading, a column of statuses must have a status word."""
        is_ambiguous = key(column.heading) in _AMBIGUOUS_STATUS_HEADINGS
        return not is_ambiguous or holds_statuses(self.cells(column.position) - {""})

    def _decimal(self, mark: str) -> str:
        """The decimal mark for a number like 1,234, which holds `mark`. Empty if the table does not tell."""
        if len(self._decimal_marks) == 1:
            return next(iter(self._decimal_marks))
        if self._sheet.decimal == "." or not self._decimal_marks:
            return mark if mark in (".", self._sheet.decimal) else ""
        return ""

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some number in the table can only be using as its decimal mark."""
        fields = self.columns.keys() & {"length", "r", "x", "p", "q", "east", "north", "seconds"}
        texts = (self.text(row, field)[:100].split(" ")[0] for row in self.rows for field in fields)
        shown = (_SHOWS_DECIMAL.fullmatch(text) for text in texts if not _AMBIGUOUS_MARK.fullmatch(text))
        return {found[1] for found in shown if found and found[0].count(found[1]) == 1}


def is_empty(cell: str) -> bool:
    return cell.casefold() in _EMPTY


def is_blank(cell: str) -> bool:
    """Whether it is empty, or says that its value is not known."""
    return cell.casefold() in _BLANK


def _header_score(columns: dict[str, list[Column]]) -> tuple[int, int]:
    """How many headings of a row are known, and how many fields they serve."""
    return len({found[0].position for found in columns.values()}), len(columns.keys() - {"substation"})


def _may_be_footnote(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return (
        bool(filled) and filled[0] != UNSAVED and (len(filled) == 1 or bool(_LABELLED_NOTE.match(filled[0])))
    )


def _no_status(row: Row, column: Column) -> InputError:
    text = row.cell(column.position)[:40]
    return InputError(f"{row.where}: {text!r} under {column.heading!r} is not a status; write 1 or 0")


def _unsaved(row: Row, column: Column) -> InputError:
    return InputError(
        f"{row.where}: the cell under {column.heading!r} is {UNSAVED}; "
        "open the workbook in a spreadsheet and save it"
    )


def cell_bus(text: str) -> BusId:
    """A spreadsheet with decimal commas writes bus 7 as 7,0, and NumPy writes it as 7.000e+00."""
    if _SCIENTIFIC.fullmatch(text) and float(text).is_integer():
        return int(float(text))
    return bus_id(re.sub(r"^(\d+),0{1,2}$", r"\1", text).replace("\u00a0", " "))
