"""The paper's four models, in Pyomo, with its equation numbers. The method `ilp` solves them.

    x[i] = 1      bus i has a PMU
    s[i] = 1      bus i is on the fibre, and has a network switch
    y[i, j] = 1   a link runs from bus i to bus j, away from the root
    root[i] = 1   the fibre of an island starts at bus i

The first three models minimise the number of PMUs, Σ x[i] (Eq. 1). The fourth adds the fibre to any of them,
and minimises the cost, Σ cp[i] x[i] + Σ cf[i, j] y[i, j] + Σ cr[i] s[i] (Eq. 7).

`models/textbook/model.py` declares the variables and calls these functions. It also gives them

    near[i]       bus i and its neighbours: the j with a[i, j] = 1
    sees[j, i]    x[j], or under a channel limit the channel from j to i
    wanted[i]     1, or under a budget the variable that says whether bus i counts
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from wams.grids.grid import Grid


def dominating_set(m: Any, buses: list[int]) -> None:
    """Eqs. 2 and 8. Each bus has a PMU, or a neighbour with one.

    Σ_j a[i, j] x[j] ≥ 1    for each bus i
    """
    m.dominating_set = pyo.Constraint(buses, rule=lambda m, i: seen(m, i) >= m.wanted[i])


def double_cover(m: Any, buses: list[int]) -> None:
    """Eq. 3. Two PMUs see each bus, so either may fail.

    Σ_j a[i, j] x[j] ≥ 2    for each bus i
    """
    m.double_cover = pyo.Constraint(buses, rule=lambda m, i: seen(m, i) >= 2 * m.wanted[i])


def branch_outage(m: Any, outages: list[tuple[int, int]]) -> None:
    """Eq. 4. A bus is still seen after the loss of a line. Only the rows of the line's two ends change.

    Σ_{j ≠ k} a[i, j] x[j] ≥ 1    for each bus i, and each line from i to k that can fail
    """
    m.branch_outage = pyo.Constraint(outages, rule=lambda m, i, k: seen(m, i, without=k) >= m.wanted[i])


def flow_tree(m: Any, graph: Grid) -> None:
    """Eqs. 9 and 10. Connected links that number one fewer than their buses are a tree.

    Σ y[i, j] = Σ s[i] - 1          in each island
    Σ_j y[j, i] + root[i] = s[i]    for each bus i; this makes the relaxation far tighter

    A flow keeps the links connected, in the place of the exponentially many rows of Eq. 10.
    """

    def tree_size(m: Any, island: int) -> Any:
        members = np.flatnonzero(graph.island == island).tolist()
        links = sum(m.y[j, i] for i in members for j in graph.neighbours[i])
        return links == sum(m.s[i] - is_root(m, i) for i in members)

    def one_link_in(m: Any, i: int) -> Any:
        return sum(m.y[j, i] for j in graph.neighbours[i]) + is_root(m, i) == m.s[i]

    m.tree_size = pyo.Constraint(range(graph.n_islands), rule=tree_size)
    m.one_link_in = pyo.Constraint(m.stations, rule=one_link_in)
    single_commodity_flow(m, graph, lambda i, j: m.y[i, j])


def single_commodity_flow(m: Any, graph: Grid, is_open: Callable[[int, int], Any], prefix: str = "") -> None:
    """The root sends one unit to every bus on the fibre. With n buses in the island:

    supply[i] + Σ_j (flow[j, i] - flow[i, j]) = s[i]
    supply[i] ≤ n root[i]
    flow[i, j] ≤ (n - 1) y[i, j]
    """
    n = np.bincount(graph.island)[graph.island].tolist()
    m.add_component(f"{prefix}supply", supply := pyo.Var(m.roots, domain=pyo.NonNegativeReals))
    m.add_component(f"{prefix}flow", flow := pyo.Var(m.arcs, domain=pyo.NonNegativeReals))

    def at_root(m: Any, i: int) -> Any:
        return supply[i] <= n[i] * m.root[i]

    def balance(m: Any, i: int) -> Any:
        supplied = supply[i] if i in m.roots else 0
        return supplied + sum(flow[j, i] - flow[i, j] for j in graph.neighbours[i]) == m.s[i]

    def capacity(m: Any, i: int, j: int) -> Any:
        return flow[i, j] <= (n[i] - 1) * is_open(i, j)

    m.add_component(f"{prefix}root_supply", pyo.Constraint(m.roots, rule=at_root))
    m.add_component(f"{prefix}flow_balance", pyo.Constraint(m.stations, rule=balance))
    m.add_component(f"{prefix}flow_capacity", pyo.Constraint(m.arcs, rule=capacity))


def seen(m: Any, i: int, without: int | None = None) -> Any:
    """Σ_j a[i, j] x[j]: how many PMUs see bus i directly."""
    return sum(m.sees[j, i] for j in m.near[i] if j != without)


def is_root(m: Any, i: int) -> Any:
    """Only a few buses of each island need be able to be its root."""
    return m.root[i] if i in m.roots else 0
