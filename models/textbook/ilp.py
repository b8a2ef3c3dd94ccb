"""`ilp`: the textbook models, on HiGHS or on the solver that the user names."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from heuristics.repair import greedy_design
from models.alternatives import run_with_alternatives
from models.highs import own_thread_pool
from models.scaling import RESOLUTION, Scale, fitting_scale, weight_unit
from models.textbook.highs import followed_highs
from models.textbook.model import (
    add_rows,
    add_rows_of_buses,
    build_model,
    columns,
    keep_weight,
    rule_out,
    seek_redundancy,
    seek_weight,
)
from models.textbook.rounds import Answer, Solver, rounds, solve_in_rounds
from models.textbook.solvers import Outcome, require_solver, solve_with_named_solver
from wams.arrays import Ints, Mask
from wams.checker.feasibility import plan_alone, too_small
from wams.problem import Problem
from wams.result import Limits, Result, proves_optimal
from wams.rows.columns import bought_columns, design_of, installed_columns
from wams.rows.direct import direct_rows
from wams.rows.pool import RowPool
from wams.rows.table import Row, Rows
from wams.search import Search, price_step

_TAKES = {"channels", "prefer", "substations", "budget", "fibre='ring'"}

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
    takes = _TAKES
    if limits and limits.solver is not None:
        require_solver(limits)
        takes = {*takes, "solver", "threads"}
    with own_thread_pool():
        return run_with_alternatives("ilp", _optimise, problem, limits, takes)


def _optimise(search: Search) -> None:
    """Prove the weight if there is a budget, then the cost, and then the SORI if redundancy is preferred."""
    learnt: _RowsOfBuses = []
    if search.problem.budget is not None:
        _most_weight(search, learnt)
        if not (search.best and search.has_most_weight):
            return
    pool = solve_in_rounds(search, partial(_cheapest, learnt=learnt))
    if search.problem.prefer and proves_optimal(search.bound, search.objective) and not search.done:
        for bound in rounds(search, pool, _most_redundant(search, pool, learnt)):
            if math.isfinite(bound):
                search.sori_bound = min(search.sori_bound, math.floor(bound + 1e-4))


def _most_weight(search: Search, learnt: _RowsOfBuses) -> None:
    problem = search.problem
    assert problem.budget is not None
    total, unit, step = float(problem.weight.sum()), weight_unit(problem), price_step(problem.weight)
    search.weight_bound = total
    pool, _ = greedy_design(search)
    scale = fitting_scale(search, problem.budget)
    model = build_model(problem, scale)
    seek_weight(model, problem.budget / scale.unit if problem.costs else math.floor(problem.budget), unit)

    def prove(missed: float) -> None:
        most = total - missed * unit
        most = math.floor((most + 1e-4 * unit) / step) * step if step else most
        reached = most <= search.weight + RESOLUTION * unit
        search.weight_bound = min(search.weight_bound, search.weight if reached else most)

    for bound in rounds(search, pool, _solver_of(search, model, prove, pool, learnt)):
        if bound < math.inf:
            prove(bound)
        elif search.excluded or search.listed:
            search.prove(math.inf)
        elif not search.best:
            _explain_small_budget(search)


def _explain_small_budget(search: Search) -> None:
    """No design is within the budget. Find the least cost of one that need not observe anything."""
    least = search.part(plan_alone(search.problem))
    least.weight_bound = 0.0
    solve_in_rounds(least, partial(_cheapest, learnt=[]))
    if not least.is_proved:
        search.impossible = "the budget is too small for what the plan demands"
    elif least.best:
        search.impossible = too_small(search.problem, least.objective)
    search.prove(math.inf)


def _cheapest(search: Search, scale: Scale, pool: RowPool, learnt: _RowsOfBuses) -> Solver:
    def prove(bound: float) -> None:
        search.prove(scale.trusted(bound * scale.unit))

    return _solver_of(search, _with_best_weight(search, scale), prove, pool, learnt)


def _most_redundant(search: Search, pool: RowPool, learnt: _RowsOfBuses) -> Solver:
    scale = fitting_scale(search)
    model = _with_best_weight(search, scale)
    seek_redundancy(model, search.objective * (1 + 1e-11) / scale.unit)
    return _solver_of(search, model, lambda _: None, pool, learnt)


def _with_best_weight(search: Search, scale: Scale) -> Any:
    problem = search.problem
    model = build_model(problem, scale)
    if search.weight:
        keep_weight(model, float(problem.weight.sum()) - search.weight, weight_unit(problem))
    return model


def _solver_of(
    search: Search, model: Any, on_bound: Callable[[float], None], pool: RowPool, learnt: _RowsOfBuses
) -> Solver:
    problem = search.problem
    rule_out(model, search.excluded, search.listed)
    for each in learnt:
        add_rows_of_buses(model, *each)
    stated = set(direct_rows(problem).each())
    if (search.first_limits.solver or "highs").casefold() == "highs":
        run = followed_highs(search, model, on_bound)
    else:
        run = partial(solve_with_named_solver, search, model)

    def solve(rows: Sequence[Row]) -> Answer:
        add_rows(model, (row for row in rows if row not in stated))
        answer = _answer(problem, model, run())
        # Under a budget, the model may count a bus that is in fact dark. That bus then gets a row.
        while problem.budget is not None and answer.design:
            search.offer(answer.design)
            counted = _chosen(model.o.values()) & problem.in_equation & (problem.weight > 0)
            found = pool.rows_of_dark_buses(bought_columns(answer.design), counted)
            if found is None or not found[0].size or search.done:
                break
            learnt.append(found)
            add_rows_of_buses(model, *found)
            answer = _answer(problem, model, run())
        return answer

    return solve


def _answer(problem: Problem, model: Any, outcome: Outcome) -> Answer:
    if not outcome.has_solution:
        return Answer(outcome.bound)
    links = problem.grid.corridor_mask([])
    if problem.has_fibre:
        edges = np.logical_or(*np.split(_chosen(model.y.values()), 2))  # in either direction
        links = problem.stations.links(edges)
    bought = _chosen(columns(model)) | installed_columns(problem)
    return Answer(outcome.bound, design_of(problem, bought, links))


def _chosen(variables: Iterable[Any]) -> Mask:
    """A variable that appears in no constraint has no value."""
    return np.array([(variable.value or 0) > 0.5 for variable in variables], dtype=bool)
