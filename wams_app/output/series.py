"""One problem, solved under several budgets or prices."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from experiments.files import write_each
from wams.problems.problem import Problem
from wams.solving.result import Result
from wams.writing.spreadsheets import Cell, csv_text, xlsx_bytes
from wams.writing.tables import Table
from wams_app.output.documents import Document
from wams_app.output.reach import cut_off_warning
from wams_app.output.summary import currency_of, selection_texts

Solved = list[tuple[Problem, Result]]


class Series(NamedTuple):
    """The results in each form that they can take."""

    document: Document
    table: Table
    sheet: str
    rows: list[list[Cell]]
    plot: Callable[[str], bytes] | None = None  # given the kind of file


def notes(names: list[str], solved: Solved) -> list[str]:
    """What holds for all the solves, and then what is amiss with any."""
    first = solved[0][0]
    return [
        *([f"Money is in {currency_of(first)}."] if currency_of(first) else []),
        *(f"Selected for {text}" for text in selection_texts(first)),
        *(
            f"{name}: {note}"
            for name, (problem, result) in zip(names, solved, strict=True)
            if (note := cut_off_warning(problem, result.design) if result.design else result.message)
        ),
    ]


def write_series(paths: list[Path], series: Series) -> None:
    def content(path: Path) -> str | bytes:
        kind = path.suffix.lower()[1:]
        if kind == "json":
            return json.dumps(series.document) + "\n"
        if kind in ("csv", "xlsx"):
            return csv_text(series.rows) if kind == "csv" else xlsx_bytes(series.sheet, series.rows)
        assert series.plot is not None
        return series.plot(kind)

    write_each(paths, content)
