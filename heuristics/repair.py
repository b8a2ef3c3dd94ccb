"""Turn any placement into a design that works. The exact methods use it on their solvers' partial answers."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from wams.arrays import Floats, Mask
from wams.design import Design
from wams.ids import BusId, bus_ids
from wams.problem import Problem
from wams.rows.pool import Row, RowPool, direct_rows, has_lazy_rows
from wams.search import Search
from wams.trees import joining_nodes, spanning_links, strip_leaves


def first_design(search: Search) -> tuple[RowPool, Mask, Mask]:
    """A new pool of rows, and the PMUs and links of a greedy design, which the search now holds."""
    problem = search.problem
    with search.cut_short(share=0.5, gap=0):
        pool = RowPool(problem, search.limits.seed, search.out_of_time)
        if search.check_may_be_slow:  # it falls back on its first design
            _offer(
                search,
                _without_equations(problem, _covered(problem, direct_rows(problem), problem.installed)),
            )
        _offer(search, complete_placement(problem, pool, problem.installed))
    assert search.best is not None
    return pool, *search.best


def _offer(search: Search, pmus: Mask) -> None:
    search.offer(pmus, lay_fibre(search.problem, pmus))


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
    need, rows = 1 if problem.contingency == "none" else 2, []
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
    """These PMUs and the installed ones, with a cheap tree of fibre, though not always the cheapest."""
    placed = problem.grid.pmu_mask(bus_ids("pmus", pmus)) | problem.installed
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
