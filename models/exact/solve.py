"""The entry points of the exact solver."""

import logging
from collections.abc import Iterable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from heuristics.repair import with_fibre
from heuristics.vns.search import compile_vns, helper_threads
from models.exact.cover import Cover
from models.exact.network import Network
from models.exact.placement import PlacementSolver, compile_placement
from models.exact.primal import Primal
from models.exact.reductions import reduce
from models.exact.tree import Designs, TreeSolver
from models.highs import own_thread_pool
from models.scaling import Scale, scales
from wams.arrays import Floats, Mask
from wams.design import Design
from wams.ids import BusId, bus_ids
from wams.jit.warm_up import toy_problem
from wams.problem import Problem
from wams.result import Limits, Result, proves_optimal
from wams.rows.table import Rows
from wams.search import Search, run_search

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
    compile_exact()
    return run_search("exact", partial(minimise, effort=effort), problem, limits, takes={"threads"})


@cache
def compile_exact() -> None:
    compile_vns()
    minimise(Search(toy_problem(), Limits()), effort=0)
    minimise(Search(toy_problem().replace(costs=None), Limits()), effort=0)
    compile_placement()


def minimise(search: Search, effort: float = 1.0) -> None:
    problem = search.problem
    primal = Primal(search, effort)
    share = _PROOF_SHARE if search.limits.threads == 1 else 1.0
    search.prove(_packing_bound(problem, primal.pool.rows))
    with own_thread_pool(), helper_threads(search), search.cut_short(share, _HOPELESS_GAP):
        for scale in scales(search):
            cover = Cover.of(problem, primal.all_rows())
            if problem.has_fibre:
                _solve_tree(search, scale, Network(problem, cover, lambda: search.done), primal)
            else:
                PlacementSolver(search, scale, cover, primal).solve()
    primal.use_time_left()


def _packing_bound(problem: Problem, rows: Rows) -> float:
    """Each column's price is shared out among its rows. The bound is weak, but there at once."""
    price = problem.pmu_price + problem.switch_price
    share = price[rows.column] / np.bincount(rows.column)[rows.column]
    return float((np.minimum.reduceat(share, rows.start[:-1]) * rows.need).sum()) if rows.size else 0.0


def cheapest_tree(problem: Problem, pmus: Iterable[BusId], limits: Limits | None = None) -> Design:
    """Join PMUs with the provably cheapest fibre.

    Args:
        problem: It gives the prices, the installed PMUs and the buses that the fibre must reach.
        pmus: The buses with a PMU, each once. They need not observe the grid.
        limits: At a time limit the best tree so far is returned, with a warning.

    Returns:
        A design with these PMUs and the installed ones. It has no links if fibre has no price.
    """
    placed = problem.grid.pmu_mask(bus_ids("pmus", pmus)) | problem.installed
    if not problem.has_fibre or not placed.any():
        return with_fibre(problem, placed).with_ids(problem.grid)
    compile_exact()
    search = Search(problem, limits or Limits())
    join_pmus(search, placed)
    assert search.best is not None
    if not proves_optimal(search.bound, search.objective):
        logging.getLogger("wams").warning(
            "The tree is the best found within the time limit; a cheaper one may exist."
        )
    return search.best.with_ids(problem.grid)


def join_pmus(search: Search, pmus: Mask) -> None:
    """Join `pmus`, whether or not they observe the grid. The bound is for these PMUs alone."""
    problem = search.problem
    cover, designs = Cover(problem.pmu_price, pmus, pmus, Rows.of()), _FixedPmus(search, pmus)
    search.offer(with_fibre(problem, pmus))
    with own_thread_pool():
        for scale in scales(search):
            network = Network(problem, cover, lambda: search.done)
            network.drop_rootless_islands()
            _solve_tree(search, scale, network, designs)


class _FixedPmus(NamedTuple):
    search: Search
    pmus: Mask

    def round(self, pmus: Floats, on_tree: Floats | None = None) -> None:
        self.search.offer(with_fibre(self.search.problem, self.pmus, on_tree))

    def violated_rows(self, pmus: Mask) -> Rows:
        return Rows.of()


def _solve_tree(search: Search, scale: Scale, network: Network, primal: Designs) -> None:
    reduce(network)
    search.prove(network.offset)
    if not search.done:
        TreeSolver(search, scale, network, primal).solve()
