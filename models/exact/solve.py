"""The entry points of the exact solver."""

import math
from functools import cache, partial

import numpy as np

from heuristics.vns.search import compile_vns, helper_threads
from models.alternatives import run_with_alternatives
from models.exact.cover import Cover
from models.exact.enumeration import optimal_placements
from models.exact.goals import maximise_sori, maximise_weight, minimise_cost
from models.exact.network import Network
from models.exact.placement import PlacementSolver, compile_placement
from models.exact.primal import Primal
from models.exact.tree import Designs, TreeSolver, shrink
from models.exact.variants import VariantModel
from models.highs import own_thread_pool
from models.scaling import Scale, fitting_scale, scales
from wams.checker.feasibility import plan_alone, too_small
from wams.costs import MAX_PRICE
from wams.errors import InputError
from wams.jit.warm_up import toy_problem, variants_of
from wams.problem import Problem
from wams.result import Limits, Result
from wams.rows.table import Rows
from wams.search import Search

# With this gap after this share of a time limit, a better design is worth more than a better bound.
_PROOF_SHARE, _HOPELESS_GAP = 0.72, 0.001


def solve_exact(problem: Problem, limits: Limits | None = None) -> Result:
    """Find the cheapest design, and prove that it is.

    Args:
        problem: What to solve.
        limits: When to stop, and the seed. At a time limit or on Ctrl-C, the design and bound reached are
            returned.

    Returns:
        A checked design with its bound, or the status "infeasible" with the reason.
    """
    return solve_with_effort(problem, limits, 1.0)


def solve_with_effort(problem: Problem, limits: Limits | None, effort: float) -> Result:
    """The same, with `effort` times the usual help from the VNS."""
    body = partial(minimise, effort=effort)
    takes = {"threads", "channels", "prefer", "substations", "budget", "fibre='ring'"}
    return run_with_alternatives("exact", body, problem, limits, takes, optimal_placements)


@cache
def compile_exact(variant: str) -> None:
    compile_vns(variant)
    minimise(Search(toy_problem(variant), Limits()), effort=0)
    if variant == "plain":
        minimise(Search(toy_problem(variant).replace(costs=None), Limits()), effort=0)
        compile_placement()


def minimise(search: Search, effort: float = 1.0) -> None:
    problem = search.problem
    if problem.fibre == "ring" and search.limits.threads > 1:
        raise InputError("`fibre='ring'` is solved on one thread; drop `threads`")
    if search.limits.threads > 1:
        for variant in variants_of(problem):
            compile_exact(variant)
    primal = Primal(search, effort)
    share = _PROOF_SHARE if search.limits.threads == 1 and problem.fibre == "tree" else 1.0
    with own_thread_pool(), helper_threads(search), search.cut_short(share, _HOPELESS_GAP):
        if problem.prefer:
            _most_redundant(search, primal, effort)
        elif problem.budget is not None:
            _within_budget(search, primal, effort)
        elif problem.channel_limit or problem.has_substations or search.excluded or search.listed:
            for scale in scales(search):
                minimise_cost(VariantModel(search, scale, primal))
        else:
            search.prove(_packing_bound(problem, primal.pool.rows))
            for scale in scales(search):
                cover = Cover.of(problem, primal.all_rows())
                if problem.has_fibre:
                    solve_tree(search, scale, Network(problem, cover, lambda: search.done), primal)
                else:
                    PlacementSolver(search, scale, cover, primal).solve()
    primal.use_time_left()


def _most_redundant(search: Search, primal: Primal, effort: float) -> None:
    """Prove the cost without regard to redundancy, and then the SORI."""
    cheapest = _with_same_placements(search, search.problem.replace(prefer=None))
    minimise(cheapest, effort)
    if cheapest.best:
        search.offer(cheapest.best)
    search.weight_bound, search.impossible = cheapest.weight_bound, cheapest.impossible
    search.prove(cheapest.bound)
    if search.best and cheapest.is_proved and not search.done:
        maximise_sori(VariantModel(search, fitting_scale(search), primal))


def _within_budget(search: Search, primal: Primal, effort: float) -> None:
    """Prove the weight, and then the cost."""
    problem = search.problem
    assert problem.budget is not None
    search.weight_bound = float(problem.weight.sum())
    if not search.best and (search.weight_bound or problem.budget < MAX_PRICE):
        least = _with_same_placements(search, plan_alone(problem))
        minimise(least, effort)
        if least.best:
            search.offer(least.best)
        if not search.best and least.is_proved:
            search.impossible = too_small(problem, least.objective) if least.best else ""
            search.prove(math.inf)
    if search.weight_bound and not search.done:
        maximise_weight(VariantModel(search, fitting_scale(search, problem.budget), primal))
    if search.has_most_weight:
        for scale in scales(search):
            minimise_cost(VariantModel(search, scale, primal))


def _with_same_placements(search: Search, problem: Problem) -> Search:
    part = search.part(problem)
    part.excluded, part.listed, part.required = search.excluded, search.listed, search.required
    return part


def _packing_bound(problem: Problem, rows: Rows) -> float:
    """Each column's price is shared out among its rows. The bound is weak, but there at once."""
    price = problem.pmu_price + problem.switch_price
    share = price[rows.column] / np.bincount(rows.column)[rows.column]
    return float((np.minimum.reduceat(share, rows.start[:-1]) * rows.need).sum()) if rows.size else 0.0


def solve_tree(search: Search, scale: Scale, network: Network, primal: Designs) -> None:
    shrink(network)
    search.prove(network.offset)
    if not search.done:
        TreeSolver(search, scale, network, primal).solve()
