"""Solving a textbook model in rounds: solve, add the rows that the answer violates, and solve again."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from heuristics.repair import complete_placement, lay_fibre
from wams.arrays import Mask
from wams.pricing import tree_nodes
from wams.rows import Row, RowPool
from wams.search import Search


class Answer(NamedTuple):
    """What a solver returned for the rows it had. A relaxation's bound holds for the whole problem."""

    bound: float | None
    pmus: Mask | None = None
    links: Mask | None = None


def solve_in_rounds(
    search: Search, pool: RowPool, given: int, solve: Callable[[Sequence[Row]], Answer]
) -> None:
    """`solve` adds rows to its model and solves it. The model starts with the pool's first `given` rows."""
    problem = search.problem
    start = complete_placement(problem, pool, problem.installed)
    search.offer(start, lay_fibre(problem, start))  # something to report if time runs out at once
    while not search.done:
        fresh, given = pool.rows[given:], len(pool.rows)
        answer = solve(fresh)
        if answer.bound is not None:
            search.prove(answer.bound)
        if answer.pmus is None:
            return
        pmus = complete_placement(problem, pool, answer.pmus)
        if (pmus == answer.pmus).all():
            search.offer(pmus, answer.links)
            return
        search.offer(
            pmus,
            lay_fibre(
                problem,
                pmus,
                None if answer.links is None else tree_nodes(problem, pmus, answer.links).astype(float),
            ),
        )
