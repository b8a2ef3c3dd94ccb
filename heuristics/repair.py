"""Turn any placement into a design that works. The exact methods use it on their solvers' partial answers."""

from collections import defaultdict

import numpy as np

from wams.arrays import Floats, Mask
from wams.problem import Problem
from wams.rows import Row, RowPool
from wams.trees import join


def complete_placement(problem: Problem, pool: RowPool, pmus: Mask) -> Mask:
    """Add PMUs until every row holds. The pool learns the rows met on the way."""
    pmus = pmus | problem.installed
    price = problem.pmu_price.tolist()
    rows = pool.rows
    while True:
        placed = set(np.flatnonzero(pmus).tolist())
        _cover([row for row in rows if len(placed.intersection(row.sites)) < row.need], placed, price)
        pmus[list(placed)] = True
        if not (rows := pool.learn(pmus)):
            return pmus


def _cover(rows: list[Row], placed: set[int], price: list[float]) -> None:
    """Serve the shortest rows first, each from the site that serves the most open rows for its price."""
    open_rows: dict[int, int] = defaultdict(int)
    for row in rows:
        for site in row.sites:
            open_rows[site] += 1
    for row in sorted(rows, key=lambda row: len(row.sites)):
        free = sorted(set(row.sites) - placed, key=lambda site: price[site] / open_rows[site])
        placed.update(free[: max(0, row.need - len(row.sites) + len(free))])
        for site in row.sites:
            open_rows[site] -= 1


def lay_fibre(problem: Problem, pmus: Mask, discount: Floats | Mask | float = 0.0) -> Mask | None:
    """Links that join `pmus`. `discount` is the share of each corridor's price to ignore when routing."""
    if not problem.has_fibre:
        return None
    weight = problem.link_price + problem.switch_price[problem.grid.ends].mean(axis=1)
    return join(problem.grid, weight * np.maximum(1.0 - discount, 0), pmus | problem.must_reach)
