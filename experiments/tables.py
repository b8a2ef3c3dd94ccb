"""A table of text, and the forms in which it is printed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # these come first and align left; numbers follow and align right
    notes: Sequence[str] = ()


def number(value: float | None) -> str:
    """Whole units for money and counts; decimals only where they carry information."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:,.2f}".rstrip("0").rstrip(".")


def percent(fraction: float | None, decimals: int = 2) -> str:
    return "-" if fraction is None else f"{fraction:.{decimals}%}"


def seconds(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def markdown(table: Table) -> str:
    def escape(text: str) -> str:
        return re.sub(r"([\\`*_|<>\[\]&~$])", r"\\\1", " ".join(text.split()))

    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(map(escape, cells))} |"

    rule = "|" + "".join("---|" if i < table.text_columns else "--:|" for i in range(len(table.header)))
    body = "\n".join([line(table.header), rule, *map(line, table.rows)])
    return "\n\n".join([f"## {escape(table.title)}", body, *map(escape, table.notes)]) + "\n"
