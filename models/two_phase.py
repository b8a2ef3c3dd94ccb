"""`two-phase`: the fewest PMUs first and the fibre afterwards, which the paper argues against."""

from models.exact.given_pmus import join_pmus
from models.exact.solve import minimise
from wams.problems.problem import Problem
from wams.solving.result import Limits, Result
from wams.solving.running import run_search
from wams.solving.search import Search


def solve_two_phase(problem: Problem, limits: Limits | None = None) -> Result:
    """Find the fewest PMUs, and then the cheapest fibre for them.

    Each phase is exact, but together they prove nothing about the total cost. Many placements tie for the
    fewest PMUs, and the first phase takes one without regard to fibre.

    Args:
        problem: What to solve.
        limits: When to stop, and the seed. Each phase gets half of a time limit.

    Returns:
        A checked design. It has a bound only if the problem has no prices.
    """
    return run_search("two-phase", _two_phases, problem, limits)


def _two_phases(search: Search) -> None:
    problem = search.problem
    if problem.costs is None:
        minimise(search)
        return
    unpriced = problem.unpriced()
    placement = search.part(unpriced, share=0.5 if problem.has_fibre else 1.0)
    minimise(placement)
    assert placement.best is not None
    design = placement.best
    if problem.has_fibre:
        tree = search.part(problem)
        join_pmus(tree, design.pmus)
        assert tree.best is not None
        design = tree.best
    search.offer(design)
