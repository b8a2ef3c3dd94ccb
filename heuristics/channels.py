"""What the heuristics know of a channel limit: the price of a further channel, and the room for it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.grids.grid import Adjacency
from wams.jit.decorators import inner
from wams.jit.structs import struct
from wams.problems.problem import Problem
from wams.rows.columns import allowed_columns, column_nodes, installed_columns

_OVERLOAD_PRICE = 1e200  # a channel beyond the limit is chosen only where a row has no other column


@struct
class Channels(NamedTuple):
    """The new channels in use. Each table has entry `first[v] + c` for a PMU bus v with c new channels."""

    limited: bool
    graph: Adjacency
    node: Ints  # by column
    optional: Mask  # by column: whether it is allowed and not installed
    used: Ints  # by node
    capacity: Ints  # by node
    first: Ints
    price: Floats  # a table of what the bus costs beyond its first PMU
    wired: Ints  # a table of how many channels its PMUs have
    paid_for: Ints  # a table of how many it can use at the same price


def new_channels(problem: Problem) -> Channels:
    """With none in use."""
    grid, limit = problem.grid, problem.channel_limit
    first, nodes = grid.closed_adjacency.start.copy(), column_nodes(problem)
    optional = allowed_columns(problem) & ~installed_columns(problem)
    capacity, price, wired, paid_for = int_zeros(grid.size), np.zeros(0), int_zeros(0), int_zeros(0)
    if limit:
        at = np.repeat(np.arange(grid.size), np.diff(first))
        count = np.arange(len(at)) - first[at]
        table = replace(
            limit,
            most_pmus=limit.most_pmus[at],
            pmu_price=limit.pmu_price[at],
            channel_price=limit.channel_price[at],
        )
        pmus = table.new_pmus(~problem.installed[at], count)
        price = pmus * table.pmu_price + table.channel_cost(pmus, count) - problem.pmu_price[at]
        capacity = np.minimum(limit.per_pmu * limit.most_pmus, limit.new_channels(grid, limit.possible))
        wired = np.minimum(pmus * limit.per_pmu, capacity[at])
        all_wired = np.where(table.pmu_price > 0, wired, capacity[at])  # a plan can make PMUs free
        paid_for = np.where(table.channel_price > 0, np.clip(pmus * limit.included, count, wired), all_wired)
    used = int_zeros(grid.size)
    return Channels(
        bool(limit), grid.adjacency, nodes, optional, used, capacity, first, price, wired, paid_for
    )


def channels_in_use(problem: Problem, bought: Mask) -> Channels:
    ch, n = new_channels(problem), problem.grid.size
    ch.used[:] = np.bincount(ch.node[n:][(bought & ch.optional)[n:]], minlength=n)
    return ch


def with_free_channels(problem: Problem, bought: Mask) -> Mask:
    """`bought`, and the channels that its PMUs can add at no cost. They go to the buses seen least."""
    grid, bought, ch = problem.grid, bought.copy(), channels_in_use(problem, bought)
    n, far = grid.size, grid.ends[:, ::-1].ravel()
    seen = np.where(grid.is_bus, bought[:n] + np.bincount(far[bought[n:]], minlength=n), n)
    free = np.where(bought[:n], ch.paid_for[ch.first[:-1] + ch.used] - ch.used, 0)
    for v in np.flatnonzero(free > 0).tolist():
        entries = slice(ch.graph.start[v], ch.graph.start[v + 1])
        own = 2 * ch.graph.via[entries] + (v > ch.graph.neighbour[entries])
        idle = own[ch.optional[n + own] & ~bought[n + own]]
        chosen = idle[np.argsort(seen[far[idle]], kind="stable")[: free[v]]]
        bought[n + chosen] = True
        seen[far[chosen]] += 1
    return bought


@inner
def channel_column(ch: Channels, bus: int, j: int) -> int:
    """The column with which `bus` measures the corridor of its adjacency entry j."""
    return len(ch.used) + 2 * ch.graph.via[j] + (bus > ch.graph.neighbour[j])


@inner
def quote(ch: Channels, pmu_price: Floats, bought: Mask, n_open: Ints, column: int) -> tuple[float, float]:
    """The price of buying `column`, and the open rows that this serves.

    A column that takes a new PMU is quoted together with the other channels that this PMU could use.
    """
    bus = ch.node[column]
    now = ch.first[bus] + ch.used[bus]
    then = now if column == bus else now + 1
    price, worth = 0.0, float(n_open[column])
    if then - ch.first[bus] > ch.capacity[bus]:
        return _OVERLOAD_PRICE, worth
    if not bought[bus]:
        price += pmu_price[bus]
        worth += 0 if column == bus else n_open[bus]
    if not bought[bus] or ch.wired[then] > ch.wired[now]:
        others, their_worth = 0, 0
        for j in range(ch.graph.start[bus], ch.graph.start[bus + 1]):
            other = channel_column(ch, bus, j)
            if other != column and n_open[other] and not bought[other]:
                others, their_worth = others + 1, their_worth + n_open[other]
        taken = min(others, ch.first[bus] + ch.wired[then] - then)
        worth, then = worth + their_worth * taken / max(others, 1), then + taken
    # The small addition lets worth decide among channels that cost nothing.
    return price + ch.price[then] - ch.price[now] + 1e-9, worth
