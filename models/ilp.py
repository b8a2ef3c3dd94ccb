"""`ilp`: the textbook models on HiGHS."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyomo.contrib.solver.solvers.highs import Highs

from heuristics.repair import lay_fibre
from models.highs import EXACT_OPTIONS
from models.rounds import Answer, solve_in_rounds
from models.scaling import money_unit
from models.textbook import add_rows, build_model
from wams.arrays import Mask
from wams.problem import Problem
from wams.result import Limits, Result
from wams.rows import Row, RowPool, compile_rows, direct_rows
from wams.search import Search, run_search


def solve_ilp(problem: Problem, limits: Limits | None = None) -> Result:
    """Solve the paper's models as written. At a time limit, return the design and bound reached."""
    compile_rows()
    return run_search("ilp", minimise, problem, limits)


def minimise(search: Search) -> None:
    problem = search.problem
    model = build_model(problem, money_unit(problem))
    pool = RowPool(problem, search.limits.seed)
    solve_in_rounds(search, pool, len(direct_rows(problem)), _solver(search, model))


def cheapest_tree(search: Search, pmus: Mask) -> None:
    """Join `pmus`, whether or not they observe the grid."""
    problem = search.problem
    search.offer(pmus, lay_fibre(problem, pmus))
    model = build_model(problem, money_unit(problem))
    for name in ("dominating_set", "double_cover", "branch_outage", "critical"):
        model.del_component(name)
    for i, placed in enumerate(pmus):
        model.x[i].bounds = (int(placed), int(placed))
    answer = _solver(search, model)([])
    if answer.links is not None and answer.bound is not None:
        search.offer(pmus, answer.links)
        search.prove(answer.bound)


def _solver(search: Search, model: Any) -> Callable[[Sequence[Row]], Answer]:
    problem, unit = search.problem, money_unit(search.problem)
    solver = Highs()
    solver.set_instance(model)
    # Pyomo has no way to stop HiGHS, so Ctrl-C goes through the solver object that it wraps.
    solver._solver_model.cbMipInterrupt += lambda event: event.interrupt(search.remaining == 0)

    def solve(rows: Sequence[Row]) -> Answer:
        add_rows(model, rows)
        outcome = solver.solve(
            model,
            time_limit=min(search.remaining, 1e9),
            solver_options={**EXACT_OPTIONS, "random_seed": search.limits.seed},
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        bound = outcome.objective_bound
        bound = bound * unit if bound is not None and math.isfinite(bound) else None
        if outcome.incumbent_objective is None:
            return Answer(bound)
        outcome.solution_loader.load_vars()
        pmus = _chosen(model.x) | problem.installed
        return Answer(bound, pmus, _chosen(model.y) if problem.has_fibre else None)

    return solve


def _chosen(variables: Any) -> Mask:
    """A variable that appears in no constraint has no value."""
    return np.array([(variable.value or 0) > 0.5 for variable in variables.values()], dtype=bool)
