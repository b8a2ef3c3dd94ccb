"""`ilp`: the textbook models, on HiGHS or on the solver that the user names."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from models.alternatives import run_with_alternatives
from models.goals import Goal
from models.highs import own_thread_pool
from models.textbook.goals import rule_out_near_miss, state_goal
from models.textbook.highs import followed_highs
from models.textbook.model import (
    SUPPORTED,
    add_rows,
    add_rows_of_buses,
    build_model,
    chosen,
    design_in,
    rule_out,
)
from models.textbook.rounds import Answer, Solver, solve_in_rounds
from models.textbook.size import require_tree
from models.textbook.solvers import Outcome, require_solver, solve_with_named_solver, uses_highs
from wams.arrays import Ints
from wams.designs.design import IndexedDesign
from wams.errors import require_type
from wams.problems.problem import Problem
from wams.rows.columns import bought_columns
from wams.rows.direct import direct_rows
from wams.rows.pool import RowPool
from wams.rows.table import Row, Rows
from wams.solving.result import Limits, Result
from wams.solving.search import Search

# The rows found under a budget, with the buses that they are for. Each goal hands them on to the next.
_RowsOfBuses = list[tuple[Rows, Ints]]


def solve_ilp(problem: Problem, limits: Limits | None = None) -> Result:
    """Solve the paper's model as written, with Pyomo on HiGHS or another solver.

    Args:
        problem: What to solve.
        limits: When to stop, and which solver to use. At a time limit, the design and bound reached are
            returned.

    Returns:
        A checked design with its bound, or the status "infeasible" with the reason.
    """
    return _solve_with_tree("ilp", "flow", problem, limits)


def solve_ilp_mtz(problem: Problem, limits: Limits | None = None) -> Result:
    """`solve_ilp`, with the tree of Miller, Tucker and Zemlin in the place of the flow."""
    return _solve_with_tree("ilp-mtz", "mtz", problem, limits)


def solve_ilp_multiflow(problem: Problem, limits: Limits | None = None) -> Result:
    """`solve_ilp`, with a flow of its own to each bus of the tree."""
    return _solve_with_tree("ilp-multiflow", "multiflow", problem, limits)


def _solve_with_tree(method: str, tree: str, problem: Problem, limits: Limits | None) -> Result:
    require_type("problem", problem, Problem, "write Problem(grid)")
    require_tree(problem, tree)
    supported = SUPPORTED
    if limits and limits.solver is not None:
        require_solver(limits)
        supported |= {"solver", "threads"}
    with own_thread_pool():
        return run_with_alternatives(method, partial(_optimise, tree), problem, limits, supported)


def _optimise(tree: str, search: Search) -> None:
    solve_in_rounds(search, partial(_solver_of, tree=tree, learnt=[]))


def _solver_of(goal: Goal, pool: RowPool, tree: str, learnt: _RowsOfBuses) -> Solver:
    search, problem = goal.search, goal.search.problem
    model = build_model(problem, goal.scale, tree)
    state_goal(model, goal)
    rule_out(model, search.excluded, search.listed)
    for each in learnt:
        add_rows_of_buses(model, *each)
    add_rows(model, pool.since(direct_rows(problem).size).each())
    stated = set(pool.rows.each())
    if uses_highs(search.first_limits):
        on_relaxation = goal.note_relaxation if goal.is_plain_cost else None
        run = followed_highs(search, model, partial(_note_bound, goal), on_relaxation)
    else:
        run = partial(solve_with_named_solver, search, model)

    def learn_dark_buses(design: IndexedDesign) -> bool:
        """Under a budget, the model may count a bus that is in fact dark. That bus then gets a row."""
        if problem.budget is None:
            return False
        search.offer(design)
        counted = chosen(model.o.values()) & problem.in_equation & (problem.weight > 0)
        found = pool.rows_of_dark_buses(bought_columns(design), counted)
        if found is None or not found[0].size:
            return False
        learnt.append(found)
        add_rows_of_buses(model, *found)
        return True

    def solve(rows: Sequence[Row]) -> Answer:
        add_rows(model, (row for row in rows if row not in stated))
        while True:
            answer = _answer(problem, model, run())
            if answer.design is None:
                return answer
            has_new_rows = learn_dark_buses(answer.design) or rule_out_near_miss(model, goal, answer.design)
            if not has_new_rows or search.done:
                return answer

    return solve


def _note_bound(goal: Goal, bound: float) -> None:
    """A bound that would end the goal waits for the solver's answer, which can be checked against it."""
    if bound < goal.cutoff:
        goal.prove(bound)


def _answer(problem: Problem, model: Any, outcome: Outcome) -> Answer:
    return Answer(outcome.bound, design_in(model, problem) if outcome.has_solution else None)
