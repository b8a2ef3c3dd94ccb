"""Solving a textbook model in rounds: solve, add the rows that the answer violates, and solve again."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from heuristics.repair import complete_placement, greedy_design, with_fibre
from models.scaling import Scale, scales
from wams.design import IndexedDesign
from wams.pricing import fibre_stations
from wams.rows.columns import bought_columns
from wams.rows.pool import RowPool
from wams.rows.table import Row
from wams.search import Search


class Answer(NamedTuple):
    """What a solver returned for the rows it had, in its own units. Its bound holds for all rows.

    An infinite bound says that the model has no solution.
    """

    bound: float | None
    design: IndexedDesign | None = None


# Adds rows to a model, and solves it.
Solver = Callable[[Sequence[Row]], Answer]


def solve_in_rounds(search: Search, build: Callable[[Search, Scale, RowPool], Solver]) -> RowPool:
    """Minimise the cost. Returns the rows that were needed."""
    pool, _ = greedy_design(search)  # it sets the scale, and is there if time runs out
    for scale in scales(search):
        for bound in rounds(search, pool, build(search, scale, pool)):
            search.prove(scale.trusted(bound * scale.unit))
    return pool


def rounds(search: Search, pool: RowPool, solve: Solver) -> Iterator[float]:
    """Offers the search each round's design, repaired if need be, and yields each round's bound."""
    problem, given = search.problem, 0
    while not search.done:
        fresh, given = list(pool.since(given).each()), pool.rows.size
        bound, design = solve(fresh)
        if bound is not None:
            yield bound
        if design is None:
            return
        bought = bought_columns(design)
        violated = pool.learn(bought)
        if violated is not None and not violated.size:
            search.offer(design)
            return
        if (repaired := complete_placement(problem, pool, bought)) is not None:
            is_ring = problem.fibre == "ring"
            hint = problem.stations.edges(design.links) if is_ring else fibre_stations(problem, design)
            search.offer(with_fibre(problem, repaired, hint.astype(float)))
