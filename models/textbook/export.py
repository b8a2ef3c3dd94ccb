"""Writing the textbook model for another solver."""

import tempfile
from pathlib import Path

from models.scaling import Scale
from models.textbook.model import add_rows, build_model
from wams.errors import choose
from wams.problem import Problem
from wams.rows.direct import direct_rows
from wams.rows.pool import RowPool

INCOMPLETE = (
    "This model is a relaxation: zero-injection rules need exponentially many rows, and it holds a sample. "
    "Its optimum is a lower bound; check its placement with `wams check`."
)
_COMMENT = {".lp": "\\", ".mps": "*"}


def model_text(problem: Problem, suffix: str) -> str:
    """The model in LP or MPS format. It opens with `INCOMPLETE` if zero-injection equations are in play."""
    suffix = choose("model format", suffix, _COMMENT)
    model = build_model(problem, Scale())
    pool = RowPool(problem)
    add_rows(model, (row for row in pool.since(direct_rows(problem).size).each() if row.columns))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"model{suffix}"
        model.write(str(path), io_options={"symbolic_solver_labels": True})
        body = path.read_text()
    notes = [] if pool.complete else [INCOMPLETE]
    notes += [ascii(problem.describe()), "x: PMU, s: switch, y: link. Indices stand for these buses:"]
    notes += [f"{node} = {bus!a}" for node, bus in enumerate(problem.grid.nodes)]
    return "".join(f"{_COMMENT[suffix]} {note}\n" for note in notes) + body
