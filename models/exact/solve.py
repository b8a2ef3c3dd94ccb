"""The entry points of the exact solver."""

from functools import cache, partial

import numpy as np

from heuristics.repair import lay_fibre
from heuristics.vns.search import compile_vns
from models.exact.cover import Cover
from models.exact.network import Network
from models.exact.placement import solve_placement
from models.exact.primal import Primal
from models.exact.reductions import reduce
from models.exact.tree import Rounding, TreeSolver
from models.scaling import Scale, scales
from wams.arrays import Floats, Mask
from wams.jit.warm_up import toy_problem
from wams.problem import Problem
from wams.result import Limits, Result
from wams.rows.pool import Row
from wams.search import Search, run_search

# With this gap after this share of a time limit, a better design is worth more than a better bound.
_PROOF_SHARE, _HOPELESS_GAP = 0.9, 0.01


def solve_exact(problem: Problem, limits: Limits | None = None) -> Result:
    """Prove the optimum. At a time limit or on Ctrl-C, return the design and bound reached."""
    return solve_with_effort(problem, limits, 1.0)


def solve_with_effort(problem: Problem, limits: Limits | None, effort: float) -> Result:
    """The same, with `effort` times the usual help from the VNS."""
    compile_exact()
    return run_search("exact", partial(minimise, effort=effort), problem, limits)


@cache
def compile_exact() -> None:
    compile_vns()
    minimise(Search(toy_problem(), Limits()), effort=0)


def minimise(search: Search, effort: float = 1.0) -> None:
    problem = search.problem
    primal = Primal(search, effort)
    search.prove(_packing_bound(problem, primal.pool.rows))
    with search.cut_short(_PROOF_SHARE, _HOPELESS_GAP):
        for scale in scales(search):
            cover = Cover.of(problem, primal.all_rows())
            if problem.has_fibre:
                _solve_tree(search, scale, Network(problem, cover, lambda: search.done), primal.round)
            else:
                solve_placement(search, scale, cover, primal)
    primal.use_time_left()


def _packing_bound(problem: Problem, rows: list[Row]) -> float:
    """Rows that share no site need PMUs of their own. It is weak, but there at once."""
    price = (problem.pmu_price + problem.switch_price).tolist()
    taken: set[int] = set()
    bound = 0.0
    for row in sorted(rows, key=lambda row: len(row.sites)):
        if taken.isdisjoint(row.sites):
            taken.update(row.sites)
            bound += sum(sorted(price[site] for site in row.sites)[: row.need])
    return bound


def cheapest_tree(search: Search, pmus: Mask) -> None:
    """Join `pmus`, whether or not they observe the grid. The bound is for these PMUs alone."""
    problem = search.problem
    cover = Cover({site: float(problem.pmu_price[site]) for site in np.flatnonzero(pmus).tolist()}, [])
    for site in list(cover.price):
        cover.place(site)

    def rounding(_: Floats, on_tree: Floats | None) -> list[Row]:
        search.offer(pmus, lay_fibre(problem, pmus, on_tree))
        return []

    rounding(np.zeros(0), None)
    for scale in scales(search):
        network = Network(problem, cover, lambda: search.done)
        network.drop_rootless_islands()
        _solve_tree(search, scale, network, rounding)


def _solve_tree(search: Search, scale: Scale, network: Network, rounding: Rounding) -> None:
    reduce(network)
    search.prove(network.offset)
    if not search.done:
        TreeSolver(search, scale, network, rounding).solve()
