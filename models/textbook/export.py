"""Writing the textbook model for another solver."""

import tempfile
from pathlib import Path
from typing import Any

from models.scaling import Scale
from models.textbook.model import add_rows, build_model
from wams.errors import choose
from wams.problem import Problem
from wams.result import Limits
from wams.rows.direct import direct_rows
from wams.rows.pool import RowPool
from wams.search import Search

INCOMPLETE = (
    "This model is a relaxation: zero-injection rules and meters need exponentially many rows, and it "
    "holds a sample. Its optimum is a lower bound; check its placement with `wams check`."
)
_CHANNELS = "c(i_j): a PMU at i measures the corridor to j, n: new PMUs, extra: channels that cost extra."
_COMMENT = {".lp": "\\", ".mps": "*"}


def model_text(problem: Problem, suffix: str) -> str:
    """The model in LP or MPS format. It opens with `INCOMPLETE` if equations or meters are in play."""
    suffix = choose("model format", suffix, _COMMENT)
    model = build_model(problem, Scale())
    pool = RowPool(problem)
    add_rows(model, (row for row in pool.since(direct_rows(problem).size).each() if row.columns))
    notes = [] if pool.complete else [INCOMPLETE]
    notes.append(ascii(problem.describe()))
    if problem.prefer:
        notes += _prefer_redundancy(model, problem)
    if problem.channel_limit:
        notes.append(_CHANNELS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"model{suffix}"
        model.write(str(path), io_options={"symbolic_solver_labels": True})
        body = path.read_text()
    notes.append("x: PMU, s: switch, y: link. Indices stand for these buses:")
    notes += [f"{node} = {bus!a}" for node, bus in enumerate(problem.grid.nodes)]
    return "".join(f"{_COMMENT[suffix]} {note}\n" for note in notes) + body


def _prefer_redundancy(model: Any, problem: Problem) -> list[str]:
    """Add the SORI to the objective, if a weight can rank it second. Returns the lines of a comment."""
    step = Search(problem, Limits()).step
    if not step:
        return [
            "The objective is the cost alone: with these prices, no weight is sure to rank the SORI second.",
            "For the most redundancy, solve, bound the cost by that optimum, and maximise the variable sori.",
        ]
    weight = problem.grid.size + 2 * len(problem.grid.ends) + 1  # above any SORI
    model.cost.expr = weight / step * model.cost.expr - model.sori
    return [
        f"The objective is {weight} * cost / {step:.0f} - sori. Without prices, cost counts the new PMUs.",
        f"Every cost is a multiple of {step:.0f}, and sori is below {weight}.",
        "So the least cost comes first, and then the highest SORI.",
    ]
