"""Turn any placement into a design that works. The exact methods use it on their solvers' partial answers."""

import numpy as np

from heuristics.channels import Channels, channels_in_use, quote
from heuristics.ring import ring_edges
from heuristics.tree import edge_weights, tree_edges
from wams.arrays import Floats, Ints, Mask
from wams.designs.design import IndexedDesign
from wams.jit.decorators import kernel
from wams.problems.problem import Problem
from wams.rows.columns import design_of, installed_columns
from wams.rows.direct import direct_rows, sight_rows
from wams.rows.pool import RowPool
from wams.rows.table import Rows
from wams.solving.result import Limits
from wams.solving.search import Search
from wams.solving.warm_up import toy_problem


def greedy_design(search: Search) -> tuple[RowPool, IndexedDesign | None]:
    """A new pool of rows, and the search's best design once a greedy one has been offered.

    There may be none under a channel limit, or where the search excludes placements.
    """
    problem = search.problem
    with search.cut_short(share=0.5, gap=0):
        pool = RowPool(problem, search.limits.seed, search.out_of_time)
        if search.check_may_be_slow and not problem.channel_limit:
            # The search falls back on its first design, so that one must be quick to check.
            direct = greedy_cover(direct_rows(problem), problem.pmu_price, problem.installed)
            search.offer(with_fibre(problem, _without_equations(problem, direct)))
        if (bought := complete_placement(problem, pool, installed_columns(problem))) is not None:
            search.offer(with_fibre(problem, bought))
    return pool, search.best


def compile_repairs(variant: str) -> None:
    toy = toy_problem(variant)
    pool, _ = greedy_design(Search(toy, Limits()))
    if toy.budget is not None:
        pool.rows_of_dark_buses(installed_columns(toy), toy.grid.is_bus)


def complete_placement(problem: Problem, pool: RowPool, pmus: Mask) -> Mask | None:
    """Add columns until every row holds. The pool learns the rows met on the way.

    Returns None if that fails, which it can only under a channel limit.
    """
    bought = meet_rows(problem, pool, pmus)
    if bought is not None and problem.channel_limit:
        ch = channels_in_use(problem, bought)
        if (ch.used > ch.capacity).any():
            return None
    return bought


def meet_rows(problem: Problem, pool: RowPool, bought: Mask) -> Mask | None:
    """Columns that meet every row, though a bus may have too many channels.

    Returns None if time runs out under a channel limit.
    """
    installed, ch = installed_columns(problem), None
    if problem.channel_limit:
        # A bus chooses its channels anew if it has too many, and loses them if it has no PMU.
        before = channels_in_use(problem, bought)
        keeps = (bought | installed)[: problem.grid.size] & (before.used <= before.capacity)
        bought = bought & keeps[before.node]
        ch = channels_in_use(problem, bought)
    bought = bought | installed
    rows: Rows | None = pool.rows
    while rows is not None:
        bought = greedy_cover(rows, problem.pmu_price, bought, ch)
        if (rows := pool.learn(bought)) is not None and not rows.size:
            return bought
    return None if problem.channel_limit else _without_equations(problem, bought)


def _without_equations(problem: Problem, pmus: Mask) -> Mask:
    """Add PMUs until the nodes with lazy rows are seen directly, as far as any placement sees them so.

    That is sure to meet those rows, needs no scan, and is quick to check.
    """
    return greedy_cover(sight_rows(problem), problem.pmu_price, pmus)


def greedy_cover(rows: Rows, price: Floats, bought: Mask, ch: Channels | None = None) -> Mask:
    """`bought`, and further columns that meet every row as far as it can be met.

    Under a channel limit `ch` is kept up to date, and the limit is passed where a row leaves no choice.
    """
    bought = bought.copy()
    unmet = rows.take(rows.held(bought) < rows.need) if bought.any() else rows
    n_open = np.bincount(unmet.column, minlength=len(bought))
    _serve_rows(unmet, np.argsort(unmet.lengths, kind="stable"), price.copy(), ch, n_open, bought)
    return bought


@kernel
def _serve_rows(
    rows: Rows, order: Ints, cost: Floats, ch: Channels | None, n_open: Ints, bought: Mask
) -> None:
    """Serve each row in turn from the column that is in the most open rows for its price."""
    for r in order:
        columns, lack = rows.column[rows.start[r] : rows.start[r + 1]], rows.need[r]
        for j in columns:
            lack -= bought[j]
        for _ in range(lack):
            best, best_price, best_worth = -1, 0.0, 0.0
            for j in columns:
                if bought[j]:
                    continue
                if ch is None:
                    price, worth = cost[j], float(n_open[j])
                else:
                    price, worth = quote(ch, cost, bought, n_open, j)
                if best < 0 or price * best_worth < best_price * worth:
                    best, best_price, best_worth = j, price, worth
            if best < 0:
                break
            bought[best] = True
            if ch is not None and best != ch.node[best]:
                bought[ch.node[best]] = True
                ch.used[ch.node[best]] += 1
        for j in columns:
            n_open[j] -= 1


def with_fibre(problem: Problem, bought: Mask, hint: Floats | None = None) -> IndexedDesign:
    """The design with the `bought` columns, whose PMUs are joined by links.

    `hint` says for each station, from 0 to 1, how far a solver has it on the tree. For a ring it says
    so for each edge.
    """
    stations = problem.stations
    grid, terminals = stations.graph, stations.holding(bought[: problem.grid.size]) | stations.must_reach
    if not problem.has_fibre or not terminals.any():
        return design_of(problem, bought, problem.stations.no_links())
    if problem.fibre == "ring":
        return design_of(problem, bought, stations.links(ring_edges(stations, terminals, hint)))
    weight, through = edge_weights(stations), terminals
    if hint is not None:
        weight *= 1.001 - hint[grid.ends].min(axis=1).clip(max=1)
        through = hint > 0.9
    edges = tree_edges(grid, stations.link_price, weight, terminals, through)
    return design_of(problem, bought, stations.links(edges))
