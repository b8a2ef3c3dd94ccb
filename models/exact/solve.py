"""The entry points of the exact solver.

A greedy design comes first (`primal`). If a PMU that another can stand in for is never needed, the rows are
reduced (`cover`), and then solved part by part (`placement`) or tied to a reduced graph (`network`). Any
other problem keeps all its columns (`model`). `models.mip` does the cutting and branching.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from heuristics.vns.search import compile_vns, helper_threads
from models.alternatives import run_with_alternatives
from models.exact.cover import Cover
from models.exact.enumeration import optimal_placements
from models.exact.model import Model
from models.exact.network import Network
from models.exact.placement import PlacementSolver, compile_placement
from models.exact.primal import Primal
from models.goals import Goal, reach_goals
from models.highs import own_thread_pool
from models.mip.relaxation import compile_first_order
from wams.errors import InputError
from wams.problems.features import BASIC, LIMITS, REQUIREMENTS, RING, VARIANTS
from wams.problems.problem import Problem
from wams.rows.table import Rows
from wams.solving.result import Limits, Result
from wams.solving.search import Search
from wams.solving.warm_up import toy_problem, variants_of

SUPPORTED = BASIC | VARIANTS | REQUIREMENTS
# With these features alone, a PMU that another can stand in for is not needed.
_REDUCIBLE = BASIC | RING | (REQUIREMENTS - LIMITS)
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
    return run_with_alternatives("exact", body, problem, limits, SUPPORTED | {"threads"}, optimal_placements)


@cache
def compile_exact(variant: str) -> None:
    compile_vns(variant)
    minimise(Search(toy_problem(variant), Limits()), effort=0)
    if variant == "plain":
        minimise(Search(toy_problem(variant).replace(costs=None), Limits()), effort=0)
        compile_placement()
        compile_first_order()


def minimise(search: Search, effort: float = 1.0) -> None:
    problem = search.problem
    if problem.fibre == "ring" and search.limits.threads > 1:
        raise InputError("`fibre='ring'` is solved on one thread; drop `threads`")
    if search.limits.threads > 1:
        for variant in variants_of(problem):
            compile_exact(variant)
    share = _PROOF_SHARE if search.limits.threads == 1 and problem.fibre == "tree" else 1.0
    primal = Primal(search, effort)

    def start(part: Search) -> Callable[[Goal], None]:
        designs = primal if part is search else Primal(part, effort)
        if _is_reducible(part):
            part.prove(_packing_bound(part.problem, designs.pool.rows))
        return partial(_minimise_goal, designs)

    with own_thread_pool(), helper_threads(search), search.cut_short(share, _HOPELESS_GAP):
        reach_goals(search, start)
    if search.is_proved:  # perhaps with no LP at all
        search.note_root_bound()
        search.figures.note_size(0, 0)
        search.figures.count_nodes(0)
    primal.use_time_left()


def _is_reducible(search: Search) -> bool:
    return search.problem.features <= _REDUCIBLE and not (search.excluded or search.listed)


def _minimise_goal(primal: Primal, goal: Goal) -> None:
    search, problem = goal.search, goal.search.problem
    if not _is_reducible(search):
        Model.minimise(goal, primal, primal.hand_over_pool())
        return
    cover = Cover.of(problem, primal.hand_over_pool().rows)
    if problem.has_fibre:
        Model.minimise(goal, primal, Network(problem, cover, lambda: search.done))
    else:
        PlacementSolver(search, goal.scale, cover, primal).solve()


def _packing_bound(problem: Problem, rows: Rows) -> float:
    """Each column's price is shared out among its rows. The bound is weak, but there at once."""
    price = problem.pmu_price + problem.switch_price
    share = price[rows.column] / np.bincount(rows.column)[rows.column]
    return float((np.minimum.reduceat(share, rows.start[:-1]) * rows.need).sum()) if rows.size else 0.0
