"""The files that `--out` writes, by their ending."""

import json
import logging
from pathlib import Path

from experiments.output.alternatives import alternative_rows, placements_of
from experiments.output.documents import Document
from experiments.output.files import write_atomically
from experiments.output.materials import bill_of_materials
from experiments.output.spreadsheets import csv_text
from wams.problem import Problem
from wams.result import Result

SUFFIXES = (".json", ".csv", ".xlsx", ".html", ".svg", ".png", ".pdf", ".geojson")


def require_possible(paths: list[Path], problem: Problem) -> None:
    """Refuse now a file that this grid cannot give."""
    if any(path.suffix.lower() == ".geojson" for path in paths):
        from experiments.output.geojson import require_longitudes

        require_longitudes(problem.grid)


def write_all(paths: list[Path], problem: Problem, result: Result, document: Document) -> None:
    """`document` is what the command prints as JSON. A file also gets the list of optimal placements."""
    placements = placements_of(problem, result)
    for path in paths:
        suffix = path.suffix.lower()
        if suffix == ".json":
            listed = {} if result.optimal_placements is None else {"placements": [*result.optimal_placements]}
            write_atomically(path, json.dumps(document | listed) + "\n")
        elif result.design is None:
            logging.getLogger("wams").warning("There is no design, so %s was not written.", path)
        elif suffix == ".csv" and placements is not None:
            write_atomically(path, csv_text(alternative_rows(result, placements)))
        elif suffix == ".csv":
            write_atomically(path, csv_text(bill_of_materials(problem, result)))
        else:
            write_atomically(path, _content(problem, result, suffix[1:]))


def _content(problem: Problem, result: Result, kind: str) -> str | bytes:
    """The modules are imported late, since Matplotlib and openpyxl are slow to load."""
    if kind == "xlsx":
        from experiments.output.workbook import workbook_bytes

        return workbook_bytes(problem, result)
    if kind == "geojson":
        from experiments.output.geojson import geojson_text

        return geojson_text(problem, result)
    from experiments.maps.interactive import interactive_map
    from experiments.maps.still import map_figure
    from experiments.output.drawing import render

    return interactive_map(problem, result) if kind == "html" else render(map_figure(problem, result), kind)
