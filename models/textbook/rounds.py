"""Solving a textbook model in rounds: solve, add the rows that the answer violates, and solve again."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from heuristics.repair import complete_placement, greedy_design, with_fibre
from models.goals import BEYOND_PRECISION, Goal, reach_goals
from wams.designs.design import IndexedDesign
from wams.designs.pricing import fibre_stations
from wams.rows.columns import bought_columns
from wams.rows.pool import RowPool
from wams.rows.table import Row
from wams.solving.search import Search

_ROUNDING, _ROUNDING_SHARE = 1e-4, 1e-8  # how far a right bound can lie above a design in hand


class Answer(NamedTuple):
    """What a solver returned for the rows it had, in its own units. Its bound holds for all rows.

    An infinite bound says that the model has no solution.
    """

    bound: float | None
    design: IndexedDesign | None = None


# Adds rows to a model, and solves it.
Solver = Callable[[Sequence[Row]], Answer]


def solve_in_rounds(search: Search, build: Callable[[Goal, RowPool], Solver]) -> None:
    """Reach the search's goals, each with a solver that `build` makes."""
    is_wrong = False

    def start(part: Search) -> Callable[[Goal], None]:
        pool, _ = greedy_design(part)  # it sets the scale, and is there if time runs out

        def minimise(goal: Goal) -> None:
            nonlocal is_wrong
            for bound in rounds(part, pool, build(goal, pool)):
                is_wrong = is_wrong or bound > goal.record + _ROUNDING + _ROUNDING_SHARE * abs(goal.record)
                goal.prove(bound)

        return minimise

    reach_goals(search, start)
    if is_wrong or search.contradiction():  # the solver's bounds are claims that nothing else checks
        search.withdraw_bounds(BEYOND_PRECISION)


def rounds(search: Search, pool: RowPool, solve: Solver) -> Iterator[float]:
    """Offers the search each round's design, repaired if need be, and then yields that round's bound."""
    given = 0
    while not search.done:
        fresh, given = list(pool.since(given).each()), pool.rows.size
        bound, design = solve(fresh)
        is_last = design is None or _offer(search, pool, design)
        if bound is not None:
            yield bound
        if is_last:
            return


def _offer(search: Search, pool: RowPool, design: IndexedDesign) -> bool:
    """Returns whether the design needed no repair."""
    problem, bought = search.problem, bought_columns(design)
    violated = pool.learn(bought)
    if violated is not None and not violated.size:
        search.offer(design)
        return True
    if (repaired := complete_placement(problem, pool, bought)) is not None:
        is_ring = problem.fibre == "ring"
        hint = problem.stations.edges(design.links) if is_ring else fibre_stations(problem, design)
        search.offer(with_fibre(problem, repaired, hint.astype(float)))
    return False
