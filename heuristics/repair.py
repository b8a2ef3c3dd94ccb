"""Turn any placement into a design that works. The exact methods use it on their solvers' partial answers."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from wams.arrays import Floats, Mask
from wams.design import Design
from wams.ids import BusId, bus_ids
from wams.problem import Problem
from wams.rows import Row, RowPool, in_no_equation
from wams.search import Search
from wams.trees import joining_nodes, spanning_links, strip_leaves

# Each round of a repair scans the whole grid. Once time is up, they may scan this many buses in all.
_LATE_BUSES = 30_000


def first_design(search: Search) -> tuple[RowPool, Mask, Mask]:
    """A new pool of rows, and the PMUs and links of a greedy design."""
    problem = search.problem
    pool = RowPool(problem, search.limits.seed, search.out_of_time)
    pmus = complete_placement(problem, pool, problem.installed)
    return pool, pmus, lay_fibre(problem, pmus)


def complete_placement(problem: Problem, pool: RowPool, pmus: Mask) -> Mask:
    """Add PMUs until every row holds. The pool learns the rows met on the way."""
    pmus = pmus | problem.installed
    price = problem.pmu_price.tolist()
    rows, late_rounds = pool.rows, _LATE_BUSES // problem.grid.size
    while True:
        placed = set(np.flatnonzero(pmus).tolist())
        _cover([row for row in rows if len(placed.intersection(row.sites)) < row.need], placed, price)
        pmus[list(placed)] = True
        late_rounds -= pool.out_of_time()
        if late_rounds < 0 and not pool.complete:  # PMUs on and next to all equations are sure to do
            return pmus | (problem.grid.with_neighbours(~in_no_equation(problem)) & problem.allowed)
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


def connect(problem: Problem, pmus: Iterable[BusId]) -> Design:
    """These PMUs and the installed ones, with a cheap tree of fibre, though not always the cheapest."""
    placed = problem.grid.mask(bus_ids("pmus", pmus)) | problem.installed
    return Design.from_masks(problem.grid, placed, lay_fibre(problem, placed))


def lay_fibre(problem: Problem, pmus: Mask, hint: Floats | None = None) -> Mask:
    """Links that join `pmus`. `hint` says for each node, from 0 to 1, how far a solver has it on the tree."""
    grid, terminals = problem.grid, pmus | problem.must_reach
    if not problem.has_fibre or not terminals.any():
        return grid.corridor_mask([])
    weight = problem.link_price + problem.switch_price[grid.ends].mean(axis=1)
    if hint is None:
        nodes = joining_nodes(grid, weight, terminals)
    else:
        nodes = joining_nodes(grid, weight * (1.001 - hint[grid.ends].min(axis=1)), terminals | (hint > 0.9))
    return strip_leaves(grid, spanning_links(grid, problem.link_price, nodes), terminals)
