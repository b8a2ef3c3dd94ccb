"""Solving a model that a user has changed.

Any row or objective may be theirs, so no design is repaired or trimmed, and none comes from a heuristic.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.repn import generate_standard_repn

from models.highs import own_thread_pool
from models.textbook.highs import followed_highs
from models.textbook.model import design_in
from models.textbook.solvers import Outcome, require_solver, solve_with_named_solver, uses_highs
from wams.checker.verdict import check
from wams.errors import InputError, require_type
from wams.problems.fingerprint import fingerprint
from wams.problems.problem import Problem
from wams.solving.result import GIVEN_MODEL, OPTIMALITY_TOLERANCE, Limits, Result, checked_result
from wams.solving.running import stop_on_interrupt
from wams.solving.search import Search

ABOUT_THE_MODEL = "the status and the bound are about the given model"
_TOLERANCE = 1e-6  # the solvers' own, in their units
_LEAST_UNITS = _TOLERANCE / OPTIMALITY_TOLERANCE  # a smaller objective cannot be proved precisely enough


class _Solved(NamedTuple):
    """An objective as something to minimise, with what the solver proved of it."""

    expression: Any
    unit: float  # what the solver saw as 1
    bound: float | None
    has_solution: bool

    @property
    def value(self) -> float:
        return float(pyo.value(self.expression))

    @property
    def is_proved(self) -> bool:
        """Whether the bound meets the solution that the model now holds."""
        slack = OPTIMALITY_TOLERANCE * abs(self.value) or _TOLERANCE * self.unit
        return self.bound is not None and abs(self.value - self.bound) <= slack


def solve_changed(problem: Problem, m: Any, limits: Limits) -> Result:
    """Solve `m`, leave the solution in its variables, and check the design against `problem`."""
    require_type("problem", problem, Problem, "write Problem(grid)")
    if not isinstance(m, pyo.Block) or not hasattr(m, "problem_key"):
        raise InputError("`model` must be a model that wams.model(problem) made")
    if m.problem_key != fingerprint(problem, portable=True):
        raise InputError("`model` was made for another problem")
    if limits.solver is not None:
        require_solver(limits)
    objectives, search = _objectives(problem, m), Search(problem, limits)
    with own_thread_pool(), stop_on_interrupt(search), _borrowed(m, objectives[0]):
        solved = _in_turn(search, m, objectives)
    result = _judged(problem, m, objectives, solved) if solved[0].has_solution else _unsolved(solved[0])
    return replace(
        result,
        method=GIVEN_MODEL,
        seed=limits.seed,
        seconds=search.elapsed,
        interrupted=search.deadline.interrupted,
        problem_key=fingerprint(problem, portable=False),
        **search.figures.fields(math.inf),
    )


def _objectives(problem: Problem, m: Any) -> list[Any]:
    """The active objective. If that is the problem's first goal, its further goals follow."""
    active = list(m.component_data_objects(pyo.Objective, active=True))
    if len(active) != 1:
        raise InputError(f"`model` has {len(active)} active objectives; it needs exactly one")
    is_goal = {"missed_weight": problem.budget is not None, "cost": True, "redundancy": bool(problem.prefer)}
    goals = [m.component(name) for name in is_goal if is_goal[name]]
    return [goal for goal in goals if goal is not None] if active[0] is goals[0] else active


@contextmanager
def _borrowed(m: Any, objective: Any) -> Iterator[None]:
    """Within this block, what is added to `m.while_solving` takes the place of the objective."""
    objective.deactivate()
    m.while_solving = pyo.Block()
    try:
        yield
    finally:
        m.del_component(m.while_solving)
        objective.activate()


def _in_turn(search: Search, m: Any, objectives: list[Any]) -> list[_Solved]:
    """Optimise each objective with those before it held at their optima, for as long as each is proved."""
    m.while_solving.goal, m.while_solving.held = pyo.Objective(expr=0), pyo.ConstraintList()
    solved: list[_Solved] = []
    for objective in objectives:
        expression = objective.expr if objective.is_minimizing() else -objective.expr
        solved.append(last := _minimise(search, m, expression, has_start=bool(solved)))
        if not last.has_solution or not last.is_proved or search.out_of_time():
            break
        if pyo.is_potentially_variable(expression):
            most = last.value + OPTIMALITY_TOLERANCE / 2 * abs(last.value)
            m.while_solving.held.add(expression / last.unit <= most / last.unit + _TOLERANCE)
    return solved


def _minimise(search: Search, m: Any, expression: Any, has_start: bool) -> _Solved:
    """The solvers' tolerances are absolute, so the unit shrinks until the optimum is large enough."""
    terms = generate_standard_repn(expression)
    sizes = np.abs(np.array(terms.linear_coefs, dtype=float))
    is_whole = terms.is_linear() and all(variable.is_integer() for variable in terms.linear_vars)
    is_whole = is_whole and not (sizes % 1).any() and not terms.constant % 1
    unit = 1.0 if is_whole or not sizes.any() else _power_below(np.quantile(sizes[sizes > 0], 0.25) / 100)
    while True:
        m.while_solving.goal.expr = expression / unit
        bound, has_start = _improve(search, m, expression, has_start)
        if bound is not None and math.isfinite(bound):
            bound = float(math.ceil(bound - 1e-4 - 1e-11 * abs(bound))) if is_whole else bound * unit
        solved = _Solved(expression, unit, bound, has_start)
        if is_whole or not has_start or not 0 < abs(solved.value) < _LEAST_UNITS * unit:
            return solved
        if search.out_of_time():
            return solved._replace(bound=None)
        unit = _power_below(abs(solved.value) / (10 * _LEAST_UNITS))


def _power_below(value: float) -> float:
    return 10.0 ** math.floor(math.log10(value))


def _improve(search: Search, m: Any, expression: Any, has_start: bool) -> Outcome:
    """Solve once. The variables keep the solution that they hold if the solver finds none as good."""
    variables = [variable for variable in m.component_data_objects(pyo.Var) if not variable.fixed]
    start = [variable.value for variable in variables]
    to_beat = pyo.value(expression) if has_start else math.inf
    for variable in variables:
        variable.set_value(None)
    bound, has_solution = _run(search, m)
    for variable in variables if has_solution else ():
        # A solver may leave out a variable that is 0, or that is in no row.
        low = -math.inf if variable.lb is None else variable.lb
        high = math.inf if variable.ub is None else variable.ub
        value = min(max(variable.value or 0, low), high)
        variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
    if not has_solution or pyo.value(expression) > to_beat:
        for variable, value in zip(variables, start, strict=True):
            variable.set_value(value, skip_validation=True)
    return Outcome(None if has_start and bound == math.inf else bound, has_start or has_solution)


def _run(search: Search, m: Any) -> Outcome:
    if not uses_highs(search.limits):
        return solve_with_named_solver(search, m)
    try:
        return followed_highs(search, m, lambda _: None)()
    except Exception as error:  # Pyomo has many for a model that HiGHS cannot take
        cause = " ".join(str(error).split()) or type(error).__name__
        raise InputError(f"HiGHS cannot solve this model: {cause[:300]}") from error


def _unsolved(first: _Solved) -> Result:
    if first.bound != math.inf:
        return Result(status="unknown", message="the solver ended without a solution of the given model")
    if compute_bounds_on_expr(first.expression)[0] is None:  # solvers do not always tell these two apart
        return Result(status="unknown", message="the given model has no solution, or is unbounded")
    return Result(status="infeasible", message="the given model has no solution")


def _judged(problem: Problem, m: Any, objectives: list[Any], solved: list[_Solved]) -> Result:
    design = design_in(m, problem).with_ids(problem)
    verdict = check(problem, design)
    if not verdict.feasible:
        return Result(
            status="unknown", message=f"the given model's solution fails the check ({verdict.violations[0]})"
        )
    is_optimal = len(solved) == len(objectives) and all(each.is_proved for each in solved)
    # `objective` is always the checker's cost, so `bound` is given only where the model's figure is that too.
    k = next((k for k, each in enumerate(objectives) if each is m.component("cost")), 0)
    bound, message = None, ABOUT_THE_MODEL
    if k < len(solved) and objectives[k].is_minimizing() and _is_same(solved[k].value, verdict.objective):
        bound = verdict.objective if solved[k].is_proved else solved[k].bound
        bound = bound if bound is not None and bound <= verdict.objective else None
    elif k < len(solved):
        message = (
            f"the status is about the given model's objective, which is {pyo.value(objectives[k]):,.10g} "
            "here; the cost of this design is not proved to be the least"
        )
    return replace(
        checked_result(design, verdict),
        status="optimal" if is_optimal else "feasible",
        bound=bound,
        message=message,
    )


def _is_same(value: float, cost: float) -> bool:
    return math.isclose(value, cost, rel_tol=OPTIMALITY_TOLERANCE)
