"""`wams.model`: the whole problem as one Pyomo model, for users to extend."""

from typing import Any

import pyomo.environ as pyo

from models.scaling import Scale
from models.textbook.equations import add_equations
from models.textbook.model import build_model, seek_weight
from models.textbook.size import MOST_ENTRIES, equations_fit, require_tree
from models.textbook.trees import TREES
from wams.errors import InputError, choose, require_type
from wams.problems.fingerprint import fingerprint
from wams.problems.problem import Problem


def model(problem: Problem, fibre: str = "flow") -> Any:
    """State a problem in full, as a Pyomo model to extend and to give to any solver.

    Args:
        problem: What to state.
        fibre: How the links of the tree are kept connected: "flow", "mtz" or "multiflow".

    Returns:
        A `ConcreteModel`, indexed by bus id. `x[bus]` is 1 for a PMU, `s[bus]` for a network switch, and
        `y[a, b] + y[b, a]` for a link. The objective `cost` is in the problem's own money. Under a budget,
        the active objective is `missed_weight`. `solve(problem, model=m)` solves it and checks the design.

    Raises:
        InputError: If the equations or the multiflow would need over 500,000 variables and constraints.

    Example:
        >>> from wams import load_grid, solve
        >>> problem = Problem(load_grid("ieee14"), zib="sequential")
        >>> m = model(problem)
        >>> m.x[9].fix(0)
        >>> solve(problem, model=m).objective
        4.0
    """
    require_type("problem", problem, Problem, "write Problem(grid)")
    tree = choose("formulation of the fibre", fibre, TREES)
    require_tree(problem, tree)
    if not equations_fit(problem):
        copies = ", with a copy for each scenario that touches them," if problem.has_contingencies else ""
        raise InputError(
            f"the equations of the ZIBs and meters{copies} would need over {MOST_ENTRIES:,} variables and "
            "constraints, which is the limit; the methods exact and ilp add only the rows that they need"
        )
    m = build_model(problem, Scale(), tree, by_id=True)
    add_equations(m, problem)
    if problem.budget is not None:
        seek_weight(m, problem.budget)
    if problem.prefer:
        m.redundancy = pyo.Objective(expr=m.sori, sense=pyo.maximize)
        m.redundancy.deactivate()
    m.problem_key = fingerprint(problem, portable=True)
    return m
