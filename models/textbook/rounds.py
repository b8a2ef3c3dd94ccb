"""Solving a textbook model in rounds: solve, add the rows that the answer violates, and solve again."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from heuristics.repair import complete_placement, greedy_design, with_fibre
from models.scaling import Scale, scales
from wams.design import IndexedDesign
from wams.pricing import tree_nodes
from wams.rows.pool import RowPool
from wams.rows.table import Row
from wams.search import Search


class Answer(NamedTuple):
    """What a solver returned for the rows it had, in its own units. Its bound holds for all rows."""

    bound: float | None
    design: IndexedDesign | None = None


# Adds rows to a model, and solves it.
Solver = Callable[[Sequence[Row]], Answer]


def solve_in_rounds(search: Search, build: Callable[[Search, Scale, RowPool], Solver]) -> None:
    pool, _ = greedy_design(search)  # it sets the scale, and is there if time runs out
    for scale in scales(search):
        _rounds(search, scale, pool, build(search, scale, pool))


def _rounds(search: Search, scale: Scale, pool: RowPool, solve: Solver) -> None:
    problem, given = search.problem, 0
    while not search.done:
        fresh, given = list(pool.since(given).each()), pool.rows.size
        answer = solve(fresh)
        if answer.bound is not None:
            search.prove(scale.trusted(answer.bound * scale.unit))
        if answer.design is None:
            return
        pmus = complete_placement(problem, pool, answer.design.pmus)
        assert pmus is not None
        if (pmus == answer.design.pmus).all():
            search.offer(answer.design)
            return
        search.offer(with_fibre(problem, pmus, hint=tree_nodes(problem, answer.design).astype(float)))
