"""Rows as CSV or xlsx. Users' text stays text: no cell can become a formula."""

import csv
import io
from collections.abc import Iterable, Sequence

Cell = str | int | float | None
Rows = Iterable[Sequence[Cell]]


def csv_text(rows: Rows) -> str:
    def safe(cell: Cell) -> Cell:
        if isinstance(cell, float):
            return float(f"{cell:.12g}")  # further digits are noise, as in 199558.65600000002
        would_run = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if would_run else cell

    text = io.StringIO()
    csv.writer(text).writerows(map(safe, row) for row in rows)
    # Without a byte-order mark, Excel reads UTF-8 as the local code page.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


def xlsx_bytes(title: str, rows: Rows, *further: tuple[str, Rows]) -> bytes:
    """A workbook of one sheet, and any further ones, each with its title and rows."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.worksheets[0])
    for name, its_rows in [(title, rows), *further]:
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in its_rows:
            sheet.append(
                [ILLEGAL_CHARACTERS_RE.sub("", cell) if isinstance(cell, str) else cell for cell in row]
            )
        for column in sheet.columns:
            column[0].font = Font(bold=True)
            longest = max(len(str(cell.value)) for cell in column)
            sheet.column_dimensions[column[0].column_letter].width = min(longest + 3, 40)
            for cell in column:
                if isinstance(cell.value, str):
                    cell.data_type = "s"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
