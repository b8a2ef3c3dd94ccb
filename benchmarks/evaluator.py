"""The evaluator against scoring a placement with `connect` and `check`."""

import timeit
from collections.abc import Callable

import numpy as np

from heuristics import Evaluator, connect
from instances import load_grid
from wams import Problem
from wams.arrays import Mask
from wams.checker.verdict import Verdict, check
from wams.writing.formatting import percent
from wams.writing.tables import Table

POPULATION, ROUNDS, REPEATS = 100, 9, 2
OPTIONS: list[dict] = [
    {},
    {"costs": "A"},
    {"costs": "B", "zib": "sequential", "contingency": "pmu-loss"},
]


def _population(evaluator: Evaluator) -> Mask:
    """As in a genetic algorithm: half are feasible and lean, and half are mutations of those."""
    rng, n = np.random.default_rng(0), len(evaluator.problem.grid.buses)
    parents = evaluator.repair(rng.random((POPULATION // 2, n)) < 0.3, minimal=True)
    return np.vstack([parents, parents ^ (rng.random(parents.shape) < 0.03)])


def _seconds(function: Callable[[], object]) -> float:
    return min(timeit.repeat(function, number=1, repeat=REPEATS))


def _row(grid: str, options: dict) -> list[str]:
    problem = Problem(load_grid(grid), **options)
    evaluator = Evaluator(problem)
    population = _population(evaluator)
    placements = [problem.grid.ids(np.flatnonzero(x).tolist()) for x in population]

    def verdicts() -> list[Verdict]:
        return [check(problem, connect(problem, pmus)) for pmus in placements]

    objective, feasible = np.array([(verdict.objective, verdict.feasible) for verdict in verdicts()]).T
    ways = verdicts, lambda: [*map(evaluator.evaluate, population)], lambda: evaluator.evaluate(population)
    # In turns, so that a slow spell of the machine does not fall on one way only.
    slow, single, together = np.median([[*map(_seconds, ways)] for _ in range(ROUNDS)], axis=0)
    cost, violations = evaluator.evaluate(population)
    assert ((violations == 0) == feasible).all(), problem
    return [
        problem.describe(),
        *(f"{1e6 * taken / POPULATION:,.1f}" for taken in (slow, single, together)),
        *(f"{slow / taken:.0f}" for taken in (single, together)),
        percent(cost.sum() / objective.sum() - 1),
    ]


def against_connect_and_check() -> Table:
    rows = [_row(grid, options) for grid in ("ieee118", "ieee300") for options in OPTIONS]
    header = [
        "problem",
        "connect and check, µs",
        "one vector, µs",
        "in a matrix, µs",
        "times faster, one vector",
        "times faster, in a matrix",
        "cost against connect's",
    ]
    return Table("The evaluator", header, rows, notes=[f"Times are for each of {POPULATION} placements."])
