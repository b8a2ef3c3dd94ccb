"""Rows as CSV or xlsx. Users' text stays text: no cell can become a formula."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from wams.writing.formatting import printable_lines

Cell = str | int | float | None
Rows = Iterable[Sequence[Cell]]

# By the end of a column's name. Ids get no thousands separator, and coordinates need their decimals.
_COLUMN_FORMATS = {"bus": "0", "longitude": "0.00000", "latitude": "0.00000"}
_WIDEST_COLUMN = 80


class Heading(str):
    """Text that a workbook sets in bold."""


class Share(float):
    """A fraction that a workbook shows as a percentage."""


def csv_text(rows: Rows) -> str:
    def safe(cell: Cell) -> Cell:
        if isinstance(cell, float):
            return float(f"{cell:.12g}")  # further digits are noise, as in 199558.65600000002
        if not isinstance(cell, str):
            return cell
        shown = printable_lines(cell)
        return f"'{shown}" if shown.lstrip().startswith(("=", "+", "-", "@")) else shown

    text = io.StringIO()
    csv.writer(text).writerows(map(safe, row) for row in rows)
    # Without a byte-order mark, Excel reads UTF-8 as the local code page.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


def xlsx_bytes(title: str, rows: Rows, *further: tuple[str, Rows]) -> bytes:
    """A workbook of one sheet, and any further ones, each with its title and rows."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.worksheets[0])
    for name, its_rows in [(title, rows), *further]:
        _fill(book.create_sheet(name), [list(row) for row in its_rows])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill(sheet: Any, rows: list[list[Cell]]) -> None:
    """A sheet with headings is a list of labels and values. Any other is a table under its first row."""
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    is_table = not any(isinstance(row[0], Heading) for row in rows if row)
    bold, wrapped = Font(bold=True), Alignment(horizontal="left", vertical="top", wrap_text=True)
    widths: dict[int, int] = {}
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            if value is None:
                continue
            cell = sheet.cell(i + 1, j + 1)
            if isinstance(value, str):
                cell.value, cell.data_type = printable_lines(value), "s"
            else:
                column = str(rows[0][j]) if is_table else ""
                cell.value, cell.number_format = value, _number_format(column, value)
            if i == 0 or isinstance(row[0], Heading):
                cell.font = bold
            if not is_table:
                cell.alignment = wrapped
            widths[j] = max(
                widths.get(j, 0), len(f"{value:,.2f}" if isinstance(value, float) else str(value))
            )
    for j, width in widths.items():
        sheet.column_dimensions[get_column_letter(j + 1)].width = min(width + 5, _WIDEST_COLUMN)
    if is_table:
        sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions


def _number_format(column: str, value: float) -> str:
    if isinstance(value, Share):
        return "0.0000000%" if 0 < value < 0.0001 else "0.00%"  # a small gap must not read as none
    usual = "#,##0.00" if isinstance(value, float) else "#,##0"
    return next((form for end, form in _COLUMN_FORMATS.items() if column.endswith(end)), usual)
