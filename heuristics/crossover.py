"""The best of two designs, place by place. On a large grid, each is the better one somewhere."""

import numpy as np

from heuristics.pacing import until
from heuristics.repair import complete_placement, with_fibre
from wams.designs.design import IndexedDesign
from wams.designs.pricing import fibre_stations, price
from wams.rows.pool import RowPool
from wams.solving.search import ROUNDING, Search


def offer_crossover(search: Search, pool: RowPool, other: IndexedDesign) -> None:
    """Take into the best design each connected place at which `other` differs from it and is cheaper.

    The problem must have a tree, and no substations, channels or budget.
    """
    problem, grid, best = search.problem, search.problem.grid, search.best
    assert best is not None
    on_tree, on_other_tree = fibre_stations(problem, best), fibre_stations(problem, other)
    differs = grid.with_neighbours(best.pmus != other.pmus) | (on_tree != on_other_tree)
    differs[grid.ends[best.links != other.links]] = True
    place = grid.components(differs[grid.ends].all(axis=1))
    at_nodes = problem.pmu_price * (1 * best.pmus - other.pmus) + problem.switch_price * (
        1 * on_tree - on_other_tree
    )
    saving = np.bincount(place, at_nodes)
    saving += np.bincount(
        place[grid.ends[:, 0]], problem.link_price * (1 * best.links - other.links), len(saving)
    )
    cost, promising = search.objective, np.flatnonzero(saving > ROUNDING * search.objective)
    for label in until(search.out_of_time, promising[np.argsort(-saving[promising])].tolist()):
        pmus = np.where(place == label, other.pmus, best.pmus)
        if (pool.rows.held(pmus) < pool.rows.need).any():
            continue
        trial = with_fibre(problem, pmus, np.where(place == label, on_other_tree, on_tree).astype(float))
        if (trial_cost := price(problem, trial).total) < cost:
            best, cost, on_tree = trial, trial_cost, fibre_stations(problem, trial)
    if cost < search.objective and (repaired := complete_placement(problem, pool, best.pmus)) is not None:
        search.offer(with_fibre(problem, repaired, on_tree.astype(float)))
