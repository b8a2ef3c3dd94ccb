"""Solving a textbook model in rounds: solve, add the rows that the answer violates, and solve again."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from heuristics.repair import complete_placement, first_design, lay_fibre
from models.scaling import Scale, scales
from wams.arrays import Mask
from wams.pricing import tree_nodes
from wams.rows.pool import Row, RowPool
from wams.search import Search


class Answer(NamedTuple):
    """What a solver returned for the rows it had, in its own units. Its bound holds for all rows."""

    bound: float | None
    design: tuple[Mask, Mask] | None = None  # PMUs and links


# Adds rows to a model, and solves it.
Solver = Callable[[Sequence[Row]], Answer]


def solve_in_rounds(search: Search, build: Callable[[Search, Scale, RowPool], Solver]) -> None:
    pool, _, _ = first_design(search)  # it sets the scale, and is there if time runs out
    for scale in scales(search):
        _rounds(search, scale, pool, build(search, scale, pool))


def _rounds(search: Search, scale: Scale, pool: RowPool, solve: Solver) -> None:
    problem, given = search.problem, 0
    while not search.done:
        fresh, given = pool.rows[given:], len(pool.rows)
        answer = solve(fresh)
        if answer.bound is not None:
            search.prove(scale.trusted(answer.bound * scale.unit))
        if answer.design is None:
            return
        placed, links = answer.design
        pmus = complete_placement(problem, pool, placed)
        if (pmus == placed).all():
            search.offer(pmus, links)
            return
        search.offer(pmus, lay_fibre(problem, pmus, hint=tree_nodes(problem, pmus, links).astype(float)))
