"""Labelled lines and tables, laid out for the width of the terminal."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterator, Sequence

import rich.box
import rich.table
from rich.cells import cell_len
from rich.console import Console

from wams.writing.flags import with_flags
from wams.writing.formatting import printable
from wams.writing.tables import Table

WIDTH = 100
INDENT = 11


def _width() -> int:
    return min(max(shutil.get_terminal_size().columns, 30), WIDTH) if sys.stdout.isatty() else WIDTH


def show_field(label: str, text: str) -> None:
    wrapper = textwrap.TextWrapper(_width(), label.ljust(INDENT), " " * INDENT)
    wrapper.break_on_hyphens = False  # a link stays on one line
    print(wrapper.fill(printable(with_flags(text))))


def show_table(table: Table) -> None:
    print(*terminal_lines(table, _width()), "", sep="\n")


def terminal_lines(table: Table, width: int) -> list[str]:
    """The table's lines. Numbers never wrap: columns that do not fit go below, with the names again."""
    gap = 1 if table.grouped else 2
    table = _with_group_lines(table) if table.grouped else table
    console = Console(width=width, markup=False, highlight=False, emoji=False)
    with console.capture() as capture:
        console.print(table.title, style="bold")
        for i, columns in enumerate(_bands(table, width, gap)):
            console.line(1 if i else 0)
            console.print(_band(table, columns, gap))
        for note in table.notes:
            console.print(note)
    return [line.rstrip() for line in capture.get().splitlines()]


def _with_group_lines(table: Table) -> Table:
    """A group's name gets a line to itself, which saves a column."""
    rows = []
    for starts, (group, member, shared, *numbers) in table.shown_rows():
        if starts:
            rows.append([group, shared, *[""] * len(numbers)])
        rows.append([f"  {member}", "", *numbers])
    return Table(table.title, [table.header[0], *table.header[2:]], rows, notes=table.notes)


def _bands(table: Table, width: int, gap: int) -> Iterator[list[int]]:
    """Split the columns into bands that fit the width. Every band starts with the text columns."""
    columns = list(zip(table.header, *table.rows, strict=True))
    names = list(range(table.text_columns))
    for_names = sum(gap + max(map(_longest_word, columns[i])) for i in names) - gap
    room = width - min(for_names, width // 2)
    band: list[int] = []
    used = 0
    for i in range(len(names), len(columns)):
        needed = gap + max(map(cell_len, columns[i]))
        if band and used + needed > room:
            yield names + band
            band, used = [], 0
        band.append(i)
        used += needed
    yield names + band


def _longest_word(text: str) -> int:
    """The width of the longest word. The first word's indent counts as part of it."""
    return max(map(cell_len, re.findall(r"^ *\S+|\S+", text)), default=0)


def _band(table: Table, columns: Sequence[int], gap: int) -> rich.table.Table:
    padding = (0, gap - 1, 0, 0)  # the box adds a space of its own
    shown = rich.table.Table(box=rich.box.SIMPLE_HEAD, padding=padding, pad_edge=False, show_edge=False)
    for i in columns:
        is_text = i < table.text_columns
        shown.add_column(
            table.header[i], justify="left" if is_text else "right", overflow="fold", no_wrap=not is_text
        )
    for row in table.rows:
        shown.add_row(*(row[i] for i in columns))
    return shown
