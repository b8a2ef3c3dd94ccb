"""The files that `--out` writes, by their ending."""

import json
import logging
from pathlib import Path

from experiments.files import require_writable, write_each
from wams.problems.problem import Problem
from wams.solving.result import Result
from wams.writing.spreadsheets import csv_text
from wams_app.output.alternatives import alternative_rows, placements_of
from wams_app.output.documents import Document
from wams_app.output.materials import bill_of_materials
from wams_app.output.reach import cut_off_warning

SUFFIXES = (".json", ".csv", ".xlsx", ".html", ".svg", ".png", ".pdf", ".geojson")


def require_possible(paths: list[Path], problem: Problem) -> None:
    """Refuse now a file that cannot be written, or that this grid cannot give."""
    for path in paths:
        require_writable(path, SUFFIXES)
    if any(path.suffix.lower() == ".geojson" for path in paths):
        from wams_app.maps.geojson import require_longitudes

        require_longitudes(problem.grid)


def write_all(paths: list[Path], problem: Problem, result: Result, document: Document) -> None:
    """`document` is what the command prints as JSON. A file also gets the list of optimal placements."""
    possible = [path for path in paths if result.design or path.suffix.lower() == ".json"]
    for path in paths:
        if path not in possible:
            logging.getLogger("wams").warning("There is no design, so %s was not written.", path)
    write_each(possible, lambda path: _content(problem, result, document, path.suffix.lower()[1:]))


def _content(problem: Problem, result: Result, document: Document, kind: str) -> str | bytes:
    if kind == "json":
        listed = {} if result.optimal_placements is None else {"placements": [*result.optimal_placements]}
        return json.dumps(document | listed) + "\n"
    return design_file(problem, result, kind)


def design_file(problem: Problem, result: Result, kind: str) -> str | bytes:
    """The modules are imported late, since Matplotlib and openpyxl are slow to load."""
    if kind == "csv":
        if (placements := placements_of(problem, result)) is not None:
            rows = list(alternative_rows(problem, result, placements))
            if (warning := cut_off_warning(problem, result.design)) and len(rows) > 1:
                note = rows[0].index("note")
                rows[1][note] = f"{rows[1][note]} {warning}".lstrip()
            return csv_text(rows)
        return csv_text(bill_of_materials(problem, result))
    if kind == "xlsx":
        from wams_app.output.workbook import workbook_bytes

        return workbook_bytes(problem, result)
    if kind == "geojson":
        from wams_app.maps.geojson import geojson_text

        return geojson_text(problem, result)
    from wams.writing.drawing import render
    from wams_app.maps.interactive import interactive_map
    from wams_app.maps.still import map_figure

    return interactive_map(problem, result) if kind == "html" else render(map_figure(problem, result), kind)
