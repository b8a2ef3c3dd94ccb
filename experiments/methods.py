"""The methods by name. Nothing heavy is imported here, so that `wams --help` answers at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from wams.shadowing import require_own_packages

if TYPE_CHECKING:
    from experiments.own_methods import OwnMethod
    from wams.problems.problem import Problem
    from wams.solving.result import Limits, Result


class Method(NamedTuple):
    function: str  # "module:function"
    heuristic: bool = False  # a sweep runs it once for each seed
    compiler: str = ""  # a function that compiles the kernels which a toy problem's solve may not reach


METHODS = {
    "exact": Method("models:solve_exact", compiler="models.exact.solve:compile_exact"),
    "ilp": Method("models:solve_ilp", compiler="heuristics.repair:compile_repairs"),
    "ilp-mtz": Method("models.textbook.ilp:solve_ilp_mtz", compiler="heuristics.repair:compile_repairs"),
    "ilp-multiflow": Method(
        "models.textbook.ilp:solve_ilp_multiflow", compiler="heuristics.repair:compile_repairs"
    ),
    "ilp-cbc": Method("models:solve_ilp_cbc", compiler="heuristics.repair:compile_repairs"),
    "vns": Method("heuristics:solve_vns", heuristic=True, compiler="heuristics.vns.search:compile_vns"),
    "vns-paper": Method("heuristics:solve_vns_paper", heuristic=True),
    "two-phase": Method("models:solve_two_phase", compiler="models.exact.solve:compile_exact"),
}

# The environment that holds a method's numerical libraries to one thread in a sweep.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


def method_name(name: str) -> str:
    """The built-in method that `name` spells."""
    from wams.errors import choose

    return choose("method", name, METHODS)


def default_method(solver: str | None) -> str:
    """Only `ilp` and its other formulations take a solver, so naming one is enough to choose it."""
    return "exact" if solver is None else "ilp"


def method_function(method: str | OwnMethod) -> Callable[[Problem, Limits], Result]:
    require_own_packages()
    if callable(method):
        from experiments.own_methods import solve_with

        return partial(solve_with, method)
    return resolve_name(METHODS[method_name(method)].function)


def warm_up(name: str, problem: Problem) -> None:
    """Load and compile all that a method can need for this problem."""
    from wams.jit.decorators import compile_from_now
    from wams.solving.warm_up import variants_of

    compile_from_now()
    for variant in variants_of(problem):
        if name in METHODS:
            _warm_up(name, variant)
        else:
            _warm_up_tools(variant)


@cache
def _warm_up_tools(variant: str) -> None:
    """What a user's method is likely to call."""
    from heuristics.evaluator.evaluator import compile_evaluator
    from heuristics.given_pmus import connect
    from wams.solving.warm_up import toy_problem

    compile_evaluator()
    connect(toy_problem(variant), [1, 3, 5])


@cache
def _warm_up(name: str, variant: str) -> None:
    from wams.solving.warm_up import toy_problem

    if variant == "plain":  # the only one that every method takes
        solve(toy_problem(variant), name, iterations=1)
    if compiler := METHODS[name].compiler:
        resolve_name(compiler)(variant)


def solve(
    problem: Problem,
    method: str | OwnMethod | None = None,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int = 1,
    alternatives: int | Literal["all"] | None = None,
    why: bool = False,
    stages: int | Sequence[float] | None = None,
    solver: str | None = None,
    model: Any = None,
) -> Result:
    """Solve a problem.

    Args:
        problem: What to solve.
        method: "exact" proves the optimum, and "vns" finds a good design at once. The others are "ilp",
            "ilp-mtz", "ilp-multiflow", "ilp-cbc", "vns-paper" and "two-phase". A function of your own takes
            the problem and its `Limits`. It returns a `Design`, or only its PMUs, which then get the provably
            cheapest fibre.
        time_limit: In seconds. At the limit, the best design and bound so far are returned.
        iterations: The most iterations of a heuristic.
        seed: Of the random choices, from 0 to 2**31 - 1.
        threads: With more than one, "exact" and "vns" run a VNS on each further thread.
        alternatives: For "exact" and "ilp". A number N fills the result's `alternatives` with the N cheapest
            placements. "all" fills its `optimal_placements`, for a problem without fibre.
        why: Fill the result's `why` with what it costs to do without each new PMU.
        stages: A number of equal budgets, or a list of budgets. It fills the result's `stages` with the best
            order in which to build the design.
        solver: Runs "ilp" on a solver that Pyomo finds, such as "gurobi". Without it, the default method is
            "exact".
        model: A model from `wams.model(problem)`, with any changes of yours. It is solved on HiGHS or on
            `solver`. The status and the bound are then about that model.

    Returns:
        The result. Its design has passed the checker.

    Example:
        >>> from wams import Problem, load_grid
        >>> result = solve(Problem(load_grid("ieee14"), costs="A"))
        >>> result.status, round(result.objective)
        ('optimal', 2189928)
    """
    require_own_packages()  # first, since it explains a package that a user's file hides
    from experiments.planning import solve_and_plan
    from wams.solving.result import Limits

    limits = Limits(
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        threads=threads,
        alternatives=alternatives,
        solver=solver,
    )
    if model is None:
        function = method_function(default_method(solver) if method is None else method)
        return solve_and_plan(function, problem, limits, why, stages)
    from models.textbook.changed import solve_changed
    from wams.errors import InputError

    unheeded = {
        "method": method not in (None, "ilp"),
        "iterations": iterations is not None,
        "alternatives": alternatives is not None,
        "why": why,
        "stages": stages is not None,
    }
    for name, is_given in unheeded.items():
        if is_given:
            raise InputError(f"`{name}` does not go with `model`, which is solved just as it stands")
    return solve_changed(problem, model, limits)
