"""A result as a picture, a table or a file, from Python."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from wams.checker.verdict import check
from wams.designs.design import Design
from wams.errors import InputError, require_type
from wams.problems.fingerprint import fingerprint
from wams.problems.problem import Problem
from wams.solving.result import Result, checked_result
from wams_app.output import documents, materials
from wams_app.save import require_possible, write_all

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


def plot(problem: Problem, result: Result | Design) -> Figure:
    """Draw a design on its grid.

    Args:
        problem: The problem that was solved.
        result: What `solve` returned, or a design of your own.

    Returns:
        A Matplotlib figure. A notebook shows it, and its `savefig` writes it.
    """
    from wams_app.maps.still import map_figure

    return map_figure(problem, _with_design(problem, result))


def bill_of_materials(problem: Problem, result: Result | Design) -> pandas.DataFrame:
    """List all that a design needs.

    Args:
        problem: The problem that was solved.
        result: What `solve` returned, or a design of your own.

    Returns:
        A row for each PMU, link of fibre, network switch and so on, with the columns that `save` writes to
        a CSV file. The column `cost` adds up to the objective. It is empty if the problem has no prices.
    """
    import pandas

    header, *rows = materials.bill_of_materials(problem, _with_design(problem, result))
    frame = pandas.DataFrame(rows, columns=header, dtype=object)  # or bus 7 would become 7.0 beside a blank
    return frame.astype({"quantity": float, "cost": float})


def save(problem: Problem, result: Result | Design, path: str | PathLike[str]) -> None:
    """Write a result to a file, as `wams solve --out` does.

    Args:
        problem: The problem that was solved.
        result: What `solve` returned, or a design of your own.
        path: Its ending chooses the format: .json, .csv, .xlsx, .html, .svg, .png, .pdf or .geojson.

    Returns:
        Nothing. The file is written whole, or not at all.

    Raises:
        InputError: If the file cannot be written, or if a grid or plan was read from it.
    """
    target = Path(path).expanduser()
    outcome = (_as_result if target.suffix.lower() == ".json" else _with_design)(problem, result)
    require_possible([target], problem)
    write_all([target], problem, outcome, documents.result_document(problem, outcome))


def _as_result(problem: Problem, result: Result | Design) -> Result:
    require_type("problem", problem, Problem, "write Problem(grid)")
    if not isinstance(result, Design):
        require_type("result", result, Result, "give what solve returned, or a Design")
        if result.problem_key == fingerprint(problem, portable=False):
            return result
        if result.problem_key:
            raise InputError(
                "the result is for another problem; give the problem that was solved, "
                "or give result.design to have it checked for this one"
            )
        if result.design is None:
            return Result(status="unknown", message=result.message)
        result = result.design  # nothing says that its status is for this problem
    return checked_result(result, check(problem, result))


def _with_design(problem: Problem, result: Result | Design) -> Result:
    outcome = _as_result(problem, result)
    if outcome.design is None:
        raise InputError(f"the result has no design: {outcome.message or outcome.status}")
    return outcome
