"""`ilp`: the textbook models on HiGHS."""

import logging
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from pyomo.contrib.solver.solvers.highs import Highs

from heuristics.repair import compile_repairs
from models.highs import own_thread_pool
from models.scaling import Scale
from models.textbook.model import add_rows, build_model
from models.textbook.rounds import Answer, Solver, solve_in_rounds
from wams.arrays import Mask
from wams.design import IndexedDesign
from wams.problem import Problem
from wams.result import Limits, Result
from wams.rows.direct import direct_rows
from wams.rows.pool import RowPool
from wams.rows.table import Row
from wams.search import Search, run_search

# By default HiGHS stops at a relative gap of 1e-4, and calls that optimal.
EXACT_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "threads": 1}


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
        return run_search("ilp", partial(solve_in_rounds, build=_build), problem, limits)


def _build(search: Search, scale: Scale, _: RowPool) -> Solver:
    problem = search.problem
    model, stated = build_model(problem, scale), set(direct_rows(problem).each())
    solver = Highs()
    solver.set_instance(model)

    def watch(event: Any) -> None:
        if math.isfinite(event.data_out.mip_dual_bound):
            search.prove(scale.trusted(event.data_out.mip_dual_bound * scale.unit))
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
        bound = outcome.objective_bound
        bound = bound if bound is not None and math.isfinite(bound) else None
        if outcome.incumbent_objective is None:
            return Answer(bound)
        outcome.solution_loader.load_vars()
        links = problem.grid.corridor_mask([])
        if problem.has_fibre:
            links = np.logical_or(*np.split(_chosen(model.y), 2))  # in either direction
        return Answer(bound, IndexedDesign(_chosen(model.x) | problem.installed, links))

    return solve


def _not_about_interrupts(entry: logging.LogRecord) -> bool:
    return "kInterrupt" not in entry.getMessage()


def _chosen(variables: Any) -> Mask:
    """A variable that appears in no constraint has no value."""
    return np.array([(variable.value or 0) > 0.5 for variable in variables.values()], dtype=bool)
