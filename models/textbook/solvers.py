"""Any solver that Pyomo finds: how to reach it, what to tell it, and how much of its answer to believe."""

import logging
import math
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from io import StringIO
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.tee import capture_output
from pyomo.opt import TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from models.textbook.dialects import DIALECTS, Dialect, dialect_of
from wams.errors import InputError, listed
from wams.solving.result import Limits
from wams.solving.search import Search

# No variable can make the objective unbounded, so both mean that there is no solution.
_NO_SOLUTION = (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded)
_STOPPED = (TerminationCondition.maxTimeLimit, TerminationCondition.intermediateNonInteger)
_PRINTED_ROUNDING = 1e-5  # Pyomo may read the bound of an unfinished solve from a log with six digits
_HARMLESS_SLACK = 1e-5  # in the model's units: a billionth of a priced objective at most
_MOST_FRACTION = 1e-4


class Outcome(NamedTuple):
    """The end of one solve. An infinite bound says that the model has no solution."""

    bound: float | None
    has_solution: bool = False  # if so, the model's variables hold it


def uses_highs(limits: Limits) -> bool:
    return (limits.solver or "highs").casefold() == "highs"


def require_solver(limits: Limits) -> None:
    """Refuse a solver that is missing, and limits that cannot be passed on to it."""
    name = str(limits.solver)
    if _open(name) is None:
        found = [each for each in DIALECTS if _open(each) is not None]
        raise InputError(f"Pyomo cannot find the solver {name!r}; it finds {listed(found)}")
    dialect = dialect_of(name) or Dialect()
    if limits.threads > 1 and not dialect.threads:
        raise InputError(f"`threads` cannot be passed on to the solver {name}")
    if limits.seed and not dialect.seed:
        raise InputError(f"`seed` cannot be passed on to the solver {name}")


def solve_with_named_solver(search: Search, model: Any) -> Outcome:
    """Minimise `model` with the solver that the search's limits name."""
    dialect = dialect_of(str(search.first_limits.solver))
    goal = next(model.component_data_objects(pyo.Objective, active=True))
    goal.deactivate()
    search.figures.note_size(model.nconstraints(), model.nvariables())
    try:
        bound, has_solution = _minimise(search, model, goal.expr)
        if bound is not None and bound < math.inf and dialect and dialect.fixed_gap:
            bound = _beyond_fixed_gap(search, model, goal.expr, bound, dialect.fixed_gap)
        return Outcome(bound, has_solution)
    finally:
        goal.activate()


def _beyond_fixed_gap(search: Search, model: Any, expression: Any, claimed: float, gap: float) -> float:
    """What is proved of a `claimed` optimum. A relative gap all but vanishes once that is moved to 0."""
    slack = gap * (1 + abs(claimed))
    if slack <= _HARMLESS_SLACK or search.out_of_time():
        return claimed - slack
    values = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]
    rest = _minimise(search, model, expression - claimed).bound
    if rest is not None and rest < math.inf:
        return claimed + rest - gap * (1 + abs(rest))
    for variable, value in values:  # the second solve was cut short, perhaps at a worse solution
        variable.set_value(value, skip_validation=True)
    return claimed - slack


def _minimise(search: Search, model: Any, expression: Any) -> Outcome:
    name = str(search.first_limits.solver)
    model.minimised = pyo.Objective(expr=expression)
    try:
        with _silence():
            return _read(search, model, _run(search, model))
    except subprocess.TimeoutExpired:
        return Outcome(None)
    except Exception as error:  # each solver has exceptions of its own
        if search.out_of_time():  # Ctrl-C reaches the solver too, and some say "infeasible" when cut short
            return Outcome(None)
        cause = " ".join(str(error).split()) or type(error).__name__
        raise InputError(f"the solver {name} failed: {cause[:300]}") from error
    finally:
        model.del_component(model.minimised)


def _run(search: Search, model: Any) -> Any:
    limits = search.first_limits
    solver, dialect = _open(str(limits.solver)), dialect_of(str(limits.solver))
    arguments: dict[str, Any] = {}
    if dialect:
        arguments["options"] = dialect.options(search.remaining, limits.threads, limits.seed)
    elif search.remaining < math.inf:
        arguments["timelimit"] = max(math.ceil(search.remaining), 1)
    if isinstance(solver, PersistentSolver):
        solver.set_instance(model)
    return solver.solve(model, load_solutions=False, **arguments)


def _read(search: Search, model: Any, results: Any) -> Outcome:
    """The bound, with the solution loaded. The word "optimal" is no proof, as it may allow for a gap."""
    ending = results.solver.termination_condition
    nodes = results.solver.statistics.branch_and_bound.number_of_created_subproblems
    if str(nodes).isdecimal():  # only some interfaces give it, and GLPK's as text
        search.figures.count_nodes(int(nodes))
    if ending in _NO_SOLUTION:
        if search.best or search.out_of_time():
            raise ValueError("it calls the model infeasible, though there is a design")
        return Outcome(math.inf)
    has_values = len(results.solution) > 0 and len(results.solution(0).variable) > 0
    has_solution = has_values and ending != TerminationCondition.intermediateNonInteger
    if has_solution:
        _load(model, results)
    elif ending not in _STOPPED:
        raise ValueError(f"it ended without a solution ({ending})")
    bound = results.problem.lower_bound
    if not isinstance(bound, int | float) or not math.isfinite(bound):
        return Outcome(None, has_solution)
    if ending != TerminationCondition.optimal:
        bound -= _PRINTED_ROUNDING * abs(bound)
    elif not dialect_of(str(search.first_limits.solver)) and bound == results.problem.upper_bound:
        # Several of Pyomo's interfaces copy the objective into the bound, and this solver's gap is unknown.
        return Outcome(None, has_solution)
    return Outcome(bound, has_solution)


def _load(model: Any, results: Any) -> None:
    variables = [variable for variable in model.component_data_objects(pyo.Var) if not variable.fixed]
    for variable in variables:
        variable.set_value(None)  # a solver may leave out those that are 0
    model.solutions.load_from(results)
    values = (variable.value or 0 for variable in variables if variable.is_integer())
    if any(abs(value - round(value)) > _MOST_FRACTION for value in values):
        raise ValueError("it gives fractions for integer variables")


def _open(name: str) -> Any:
    """The first of the solver's interfaces that works here, or None."""
    if name.startswith("_"):  # Pyomo's mock-ups and inner parts
        return None
    name = name.casefold() if dialect_of(name) else name
    for interface in DIALECTS[name].interfaces if name in DIALECTS else [name]:
        try:
            with _silence():
                solver = pyo.SolverFactory(interface)
                if solver.available(exception_flag=False):
                    return solver
        except Exception:  # some interfaces raise where others answer False
            continue
    return None


@contextmanager
def _silence() -> Iterator[None]:
    """Pyomo logs to standard output, and solvers print their licence there. That would spoil `--json`."""
    log = logging.getLogger("pyomo")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with capture_output(StringIO(), capture_fd=True):
            yield
    finally:
        log.setLevel(level)
