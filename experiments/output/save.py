"""The files that `wams solve --out` writes, by their ending."""

import json
import logging
from pathlib import Path

from experiments.output.documents import result_document
from experiments.output.files import write_atomically
from experiments.output.materials import bill_of_materials
from experiments.output.spreadsheets import csv_text, xlsx_bytes
from wams.problem import Problem
from wams.result import Result

SUFFIXES = (".json", ".csv", ".xlsx", ".html", ".svg", ".png")


def write_all(paths: list[Path], problem: Problem, result: Result) -> None:
    for path in paths:
        suffix = path.suffix.lower()
        if suffix == ".json":
            write_atomically(path, json.dumps(result_document(problem, result)) + "\n")
        elif result.design is None:
            logging.getLogger("wams").warning("There is no design, so %s was not written.", path)
        elif suffix == ".csv":
            write_atomically(path, csv_text(bill_of_materials(problem, result.design)))
        elif suffix == ".xlsx":
            write_atomically(path, xlsx_bytes("Bill of materials", bill_of_materials(problem, result.design)))
        else:
            write_atomically(path, _map(problem, result, suffix[1:]))


def _map(problem: Problem, result: Result, kind: str) -> str | bytes:
    from experiments.maps.interactive import interactive_map
    from experiments.maps.still import still_map

    return interactive_map(problem, result) if kind == "html" else still_map(problem, result, kind)
