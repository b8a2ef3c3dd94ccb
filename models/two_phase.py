"""`two-phase`: the fewest PMUs first and the fibre afterwards, which the paper argues against."""

from dataclasses import replace

from models.exact.solve import cheapest_tree, compile_exact, minimise
from wams.problem import Problem
from wams.result import Limits, Result
from wams.search import Search, run_search


def solve_two_phase(problem: Problem, limits: Limits | None = None) -> Result:
    """Each phase is exact, but the two together prove nothing about the total cost.

    Many placements tie for the fewest PMUs. The first phase takes one without regard to fibre.
    """
    compile_exact()
    return run_search("two-phase", _two_phases, problem, limits)


def _two_phases(search: Search) -> None:
    problem = search.problem
    if problem.costs is None:
        minimise(search)
        return
    unpriced = Problem(
        problem.grid,
        zib=problem.zib,
        contingency=problem.contingency,
        outages=problem.outages,
        plan=replace(problem.plan, costs=None, pmu_cost={}),
    )
    placement = search.part(unpriced, share=0.5 if problem.has_fibre else 1.0)
    minimise(placement)
    assert placement.best is not None
    pmus, links = placement.best
    if problem.has_fibre:
        tree = search.part(problem)
        cheapest_tree(tree, pmus)
        assert tree.best is not None
        links = tree.best[1]
    search.offer(pmus, links)
