"""Turn any placement into a design that works. The exact methods use it on their solvers' partial answers."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from wams.arrays import Floats, Mask
from wams.design import Design, IndexedDesign
from wams.ids import BusId, bus_ids
from wams.problem import Problem
from wams.rows.pool import Row, RowPool, direct_rows, has_lazy_rows
from wams.search import Search
from wams.trees import joining_nodes, spanning_links, strip_leaves


def greedy_design(search: Search) -> tuple[RowPool, IndexedDesign]:
    """A new pool of rows, and a greedy design, which the search now holds."""
    problem = search.problem
    with search.cut_short(share=0.5, gap=0):
        pool = RowPool(problem, search.limits.seed, search.out_of_time)
        if (
            search.check_may_be_slow
        ):  # the search falls back on its first design, so that must be quick to check
            direct = _covered(problem, direct_rows(problem), problem.installed)
            search.offer(with_fibre(problem, _without_equations(problem, direct)))
        search.offer(with_fibre(problem, complete_placement(problem, pool, problem.installed)))
    assert search.best is not None
    return pool, search.best


def complete_placement(problem: Problem, pool: RowPool, pmus: Mask) -> Mask:
    """Add PMUs until every row holds. The pool learns the rows met on the way."""
    pmus = pmus | problem.installed
    rows: list[Row] | None = pool.rows
    while rows is not None:
        pmus = _covered(problem, rows, pmus)
        if (rows := pool.learn(pmus)) == []:
            return pmus
    return _without_equations(problem, pmus)


def _without_equations(problem: Problem, pmus: Mask) -> Mask:
    """Add PMUs until the nodes with lazy rows are seen directly, as far as any placement sees them so.

    That is sure to meet those rows, needs no scan, and is quick to check.
    """
    need, rows = 2 if problem.has_contingencies else 1, []
    allowed, neighbours = problem.allowed.tolist(), problem.grid.neighbours
    for v in np.flatnonzero(has_lazy_rows(problem)).tolist():
        sites = tuple(site for site in (v, *neighbours[v]) if allowed[site])
        rows.append(Row(sites, min(need, len(sites))))
    return _covered(problem, rows, pmus)


def _covered(problem: Problem, rows: list[Row], pmus: Mask) -> Mask:
    placed = set(np.flatnonzero(pmus).tolist())
    unmet = [row for row in rows if len(placed.intersection(row.sites)) < row.need]
    _cover(unmet, placed, problem.pmu_price.tolist())
    pmus = pmus.copy()
    pmus[list(placed)] = True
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
    """Join PMUs with a cheap tree of fibre, though not always the cheapest.

    Args:
        problem: It gives the prices, the installed PMUs and the buses that the fibre must reach.
        pmus: The buses with a PMU, each once. They need not observe the grid.

    Returns:
        A design with these PMUs and the installed ones. It has no links if fibre has no price.

    Example:
        >>> from instances import load_grid
        >>> connect(Problem(load_grid("ieee14"), costs="A"), [2, 4]).links
        ((2, 4),)
    """
    placed = problem.grid.pmu_mask(bus_ids("pmus", pmus)) | problem.installed
    return with_fibre(problem, placed).with_ids(problem.grid)


def with_fibre(problem: Problem, pmus: Mask, hint: Floats | None = None) -> IndexedDesign:
    """`pmus`, joined by links.

    `hint` says for each node, from 0 to 1, how far a solver has it on the tree.
    """
    grid, terminals = problem.grid, pmus | problem.must_reach
    if not problem.has_fibre or not terminals.any():
        return IndexedDesign(pmus, grid.corridor_mask([]))
    weight = problem.link_price + problem.switch_price[grid.ends].mean(axis=1)
    if hint is None:
        nodes = joining_nodes(grid, weight, terminals)
    else:
        nodes = joining_nodes(grid, weight * (1.001 - hint[grid.ends].min(axis=1)), terminals | (hint > 0.9))
    return IndexedDesign(pmus, strip_leaves(grid, spanning_links(grid, problem.link_price, nodes), terminals))
