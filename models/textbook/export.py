"""Writing the textbook model for another solver."""

import logging
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from models.scaling import Scale
from models.textbook.equations import add_equations
from models.textbook.indices import station_names
from models.textbook.model import add_rows, add_rows_of_buses, build_model, seek_weight
from models.textbook.size import MOST_ENTRIES, equations_fit
from wams.errors import choose
from wams.problems.problem import Problem
from wams.rows.columns import installed_columns
from wams.rows.direct import direct_rows
from wams.rows.pool import RowPool
from wams.solving.result import Limits
from wams.solving.search import Search

INCOMPLETE = (
    "This model is a relaxation: in full, its zero-injection rules and meters would need over "
    f"{MOST_ENTRIES:,} variables and constraints, so it holds a sample of their covering constraints. "
    "Its optimum is a lower bound; check its placement with `wams check`."
)
_EQUATIONS = "gives(c_e_i): in copy c of a cluster of equations, equation e gives bus i. turn: their order."
_CHANNELS = "c(i_j): a PMU at i measures the corridor to j, n: new PMUs, extra: channels that cost extra."
_RING = "Links are directed so that flow and back_flow both reach every switch. A bridge is open both ways."
_COMMENT = {".lp": "\\", ".mps": "*"}


def model_text(problem: Problem, suffix: str) -> str:
    """The model in LP or MPS format. If it lacks rows, it opens with `INCOMPLETE`, which is logged too.

    Its indices are positions, since these formats allow few characters in a name.
    """
    suffix = choose("model format", suffix, _COMMENT)
    model = build_model(problem, Scale())
    notes = [ascii(problem.describe())]
    if not equations_fit(problem):
        _add_sample(model, problem)
        notes.insert(0, INCOMPLETE)
        logging.getLogger("wams").warning(INCOMPLETE)
    elif problem.in_equation.any():
        add_equations(model, problem)
        notes.append(_EQUATIONS)
    if problem.budget is not None:
        notes += _within_budget(model, problem)
    elif problem.prefer:
        notes += _prefer_redundancy(model, problem)
    if problem.channel_limit:
        notes.append(_CHANNELS)
    if problem.fibre == "ring":
        notes.append(_RING)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"model{suffix}"
        model.write(str(path), io_options={"symbolic_solver_labels": True})
        body = path.read_text()
    notes.append("x: PMU, s: switch, y: link. Indices stand for these buses:")
    notes += [f"{node} = {bus!a}" for node, bus in enumerate(problem.grid.nodes)]
    if problem.has_substations:
        notes += _substations(problem)
    points = [*enumerate(station_names(problem))][len(problem.stations.first_node) :]
    notes += [f"point {k} of the fibre = {name}, which is no bus" for k, name in points]
    return "".join(f"{_COMMENT[suffix]} {note}\n" for note in notes) + body


def _add_sample(model: Any, problem: Problem) -> None:
    """Some rows of blind sets, in the place of the equations."""
    pool = RowPool(problem)
    add_rows(model, (row for row in pool.since(direct_rows(problem).size).each() if row.columns))
    if problem.budget is not None:
        wanted = problem.in_equation & (problem.weight > 0)
        if sample := pool.rows_of_dark_buses(installed_columns(problem), wanted):
            add_rows_of_buses(model, *sample)


def _substations(problem: Problem) -> list[str]:
    """The lines of a comment."""
    members: dict[int, list[str]] = defaultdict(list)
    for bus, station in zip(problem.grid.nodes, problem.stations.of_node.tolist(), strict=True):
        members[station].append(ascii(bus))
    return [
        "u: a substation has a PMU. The indices of u and of all the fibre stand for these substations:",
        *(f"substation {k} = {', '.join(members[k])}" for k in sorted(members)),
    ]


def _within_budget(model: Any, problem: Problem) -> list[str]:
    """Make the weight the objective. Returns the lines of a comment."""
    assert problem.budget is not None
    seek_weight(model, problem.budget)
    notes = [
        f"o: a bus counts. The objective is the weight left unobserved, out of {problem.weight.sum():.15g}.",
        "That is the first goal only. For the cheapest such design, solve, bound the objective by that",
        "optimum, and minimise the left side of the constraint budget.",
    ]
    if problem.prefer:
        notes.append("For the most redundancy, then bound that too, and maximise the variable sori.")
    return notes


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
