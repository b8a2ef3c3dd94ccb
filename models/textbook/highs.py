"""The usual solver of `ilp`. Unlike the others, it reports its bound as it goes and can be stopped."""

import logging
import math
from collections.abc import Callable
from typing import Any

import highspy
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from models.textbook.dialects import DIALECTS
from models.textbook.solvers import Outcome
from wams.solving.search import Search

# No variable can make the objective unbounded, so both mean that there is no solution.
_NO_SOLUTION = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
_RELAXATION_SHARE = 0.25  # of the time left


def followed_highs(
    search: Search,
    model: Any,
    on_bound: Callable[[float], None],
    on_relaxation: Callable[[float], None] | None = None,
) -> Callable[[], Outcome]:
    """A function that solves `model` as it stands at each call.

    `on_relaxation` gets the optimum of its LP relaxation as it stands now, if that is found in time.
    """
    solver = Highs()
    solver.set_instance(model)
    if on_relaxation and (bound := _relaxed(search, solver._solver_model)) is not None:
        on_relaxation(bound)

    def watch(event: Any) -> None:
        if math.isfinite(event.data_out.mip_dual_bound):
            on_bound(event.data_out.mip_dual_bound)
        event.interrupt(search.out_of_time())

    # Pyomo has no way to follow or stop HiGHS, so both go through the solver object that it wraps.
    solver._solver_model.cbMipInterrupt += watch
    logging.getLogger(Highs.__module__).addFilter(_not_about_interrupts)
    return lambda: _solve(search, model, solver)


def _relaxed(search: Search, whole: highspy.Highs) -> float | None:
    """HiGHS shows no bound of a MIP from before its presolve and cuts, so a copy is solved as an LP."""
    lp, highs = whole.getLp(), highspy.Highs()
    lp.integrality_ = []
    highs.silent()
    highs.setOptionValue("threads", search.first_limits.threads)
    highs.setOptionValue("time_limit", _RELAXATION_SHARE * search.remaining)
    highs.passModel(lp)
    highs.cbSimplexInterrupt += lambda event: event.interrupt(search.deadline.interrupted)
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


def _solve(search: Search, model: Any, solver: Highs) -> Outcome:
    limits = search.first_limits
    options = DIALECTS["highs"].options(search.remaining, limits.threads, limits.seed)
    outcome = solver.solve(
        model, solver_options=options, load_solutions=False, raise_exception_on_nonoptimal_result=False
    )
    highs = solver._solver_model
    search.figures.note_size(highs.getNumRow(), highs.getNumCol())
    search.figures.count_nodes(max(highs.getInfo().mip_node_count, 0))
    if outcome.termination_condition in _NO_SOLUTION:
        return Outcome(math.inf)
    bound = outcome.objective_bound
    bound = bound if bound is not None and math.isfinite(bound) else None
    if outcome.incumbent_objective is None:
        return Outcome(bound)
    outcome.solution_loader.load_vars()
    return Outcome(bound, has_solution=True)


def _not_about_interrupts(entry: logging.LogRecord) -> bool:
    """Pyomo does not know the status that an interruption leaves, and warns of it."""
    return "kInterrupt" not in entry.getMessage()
