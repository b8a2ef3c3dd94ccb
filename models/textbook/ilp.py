"""`ilp`: the textbook models on HiGHS."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from heuristics.repair import compile_repairs
from models.alternatives import run_with_alternatives
from models.highs import own_thread_pool
from models.scaling import Scale, fitting_scale
from models.textbook.model import add_rows, build_model, columns, rule_out, seek_redundancy
from models.textbook.rounds import Answer, Solver, rounds, solve_in_rounds
from wams.arrays import Mask
from wams.problem import Problem
from wams.result import Limits, Result, proves_optimal
from wams.rows.columns import design_of, installed_columns
from wams.rows.direct import direct_rows
from wams.rows.pool import RowPool
from wams.rows.table import Row
from wams.search import Search

# By default HiGHS stops at a relative gap of 1e-4, and calls that optimal.
EXACT_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "threads": 1}
# No variable can make the objective unbounded, so both mean that there is no solution.
_NO_SOLUTION = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)


def solve_ilp(problem: Problem, limits: Limits | None = None) -> Result:
    """Solve the paper's model as written, with Pyomo on HiGHS.

    Args:
        problem: What to solve.
        limits: When to stop. At a time limit, the design and bound reached are returned.

    Returns:
        A checked design with its bound, or the status "infeasible" with the reason.
    """
    compile_repairs()
    with own_thread_pool():
        return run_with_alternatives("ilp", _optimise, problem, limits, {"channels", "prefer"})


def _optimise(search: Search) -> None:
    """Prove the cost, and then, if redundancy is preferred, the SORI."""
    pool = solve_in_rounds(search, _cheapest)
    if search.problem.prefer and proves_optimal(search.bound, search.objective) and not search.done:
        for bound in rounds(search, pool, _most_redundant(search)):
            if math.isfinite(bound):
                search.sori_bound = min(search.sori_bound, math.floor(bound + 1e-4))


def _cheapest(search: Search, scale: Scale, _: RowPool) -> Solver:
    model = build_model(search.problem, scale)
    return _on_highs(search, model, lambda bound: search.prove(scale.trusted(bound * scale.unit)))


def _most_redundant(search: Search) -> Solver:
    scale = fitting_scale(search)
    model = build_model(search.problem, scale)
    seek_redundancy(model, search.objective * (1 + 1e-11) / scale.unit)
    return _on_highs(search, model, lambda _: None)


def _on_highs(search: Search, model: Any, on_bound: Callable[[float], None]) -> Solver:
    problem = search.problem
    rule_out(model, search.excluded, search.listed)
    stated = set(direct_rows(problem).each())
    solver = Highs()
    solver.set_instance(model)

    def watch(event: Any) -> None:
        if math.isfinite(event.data_out.mip_dual_bound):
            on_bound(event.data_out.mip_dual_bound)
        event.interrupt(search.out_of_time())

    # Pyomo has no way to follow or stop HiGHS, so both go through the solver object that it wraps.
    solver._solver_model.cbMipInterrupt += watch
    logging.getLogger(Highs.__module__).addFilter(_not_about_interrupts)

    def solve(rows: Sequence[Row]) -> Answer:
        add_rows(model, (row for row in rows if row not in stated))
        outcome = solver.solve(
            model,
            time_limit=min(search.remaining, 1e9),
            solver_options={**EXACT_OPTIONS, "random_seed": search.limits.seed},
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        if outcome.termination_condition in _NO_SOLUTION:
            return Answer(math.inf)
        bound = outcome.objective_bound
        bound = bound if bound is not None and math.isfinite(bound) else None
        if outcome.incumbent_objective is None:
            return Answer(bound)
        outcome.solution_loader.load_vars()
        links = problem.grid.corridor_mask([])
        if problem.has_fibre:
            links = np.logical_or(*np.split(_chosen(model.y.values()), 2))  # in either direction
        return Answer(bound, design_of(problem, _chosen(columns(model)) | installed_columns(problem), links))

    return solve


def _not_about_interrupts(entry: logging.LogRecord) -> bool:
    return "kInterrupt" not in entry.getMessage()


def _chosen(variables: Iterable[Any]) -> Mask:
    """A variable that appears in no constraint has no value."""
    return np.array([(variable.value or 0) > 0.5 for variable in variables], dtype=bool)
