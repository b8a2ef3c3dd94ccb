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
    adjacent[i]   the buses to which a link can run from bus i
    island[i]     the buses of its island; `islands` lists each island once
"""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from wams.ids import BusId


def dominating_set(m: Any, buses: list[BusId]) -> None:
    """Eqs. 2 and 8. Each bus has a PMU, or a neighbour with one.

    Σ_j a[i, j] x[j] ≥ 1    for each bus i
    """
    m.dominating_set = pyo.Constraint(buses, rule=lambda m, i: seen(m, i) >= m.wanted[i])


def double_cover(m: Any, buses: list[BusId]) -> None:
    """Eq. 3. Two PMUs see each bus, so either may fail.

    Σ_j a[i, j] x[j] ≥ 2    for each bus i
    """
    m.double_cover = pyo.Constraint(buses, rule=lambda m, i: seen(m, i) >= 2 * m.wanted[i])


def branch_outage(m: Any, outages: list[tuple[BusId, BusId]]) -> None:
    """Eq. 4. A bus is still seen after the loss of a line. Only the rows of the line's two ends change.

    Σ_{j ≠ k} a[i, j] x[j] ≥ 1    for each bus i, and each line from i to k that can fail
    """
    m.branch_outage = pyo.Constraint(outages, rule=lambda m, i, k: seen(m, i, without=k) >= m.wanted[i])


def flow_tree(m: Any) -> None:
    """Eqs. 9 and 10. Connected links that number one fewer than their buses are a tree.

    A flow keeps the links connected, in the place of the exponentially many rows of Eq. 10.
    """
    tree_shape(m)
    single_commodity_flow(m, lambda i, j: m.y[i, j])


def tree_shape(m: Any) -> None:
    """Eq. 9, and a direction for the links.

    Σ y[i, j] = Σ s[i] - 1          in each island
    Σ_j y[j, i] + root[i] = s[i]    for each bus i; this makes the relaxation far tighter
    """

    def tree_size(m: Any, k: int) -> Any:
        links = sum(m.y[j, i] for i in m.islands[k] for j in m.adjacent[i])
        return links == sum(m.s[i] - is_root(m, i) for i in m.islands[k])

    def one_link_in(m: Any, i: BusId) -> Any:
        return sum(m.y[j, i] for j in m.adjacent[i]) + is_root(m, i) == m.s[i]

    m.tree_size = pyo.Constraint(range(len(m.islands)), rule=tree_size)
    m.one_link_in = pyo.Constraint(m.stations, rule=one_link_in)


def single_commodity_flow(m: Any, is_open: Callable[[BusId, BusId], Any], prefix: str = "") -> None:
    """The root sends one unit to every bus on the fibre. With n buses in the island:

    supply[i] + Σ_j (flow[j, i] - flow[i, j]) = s[i]
    supply[i] ≤ n root[i]
    flow[i, j] ≤ (n - 1) y[i, j]
    """
    n = {i: len(m.island[i]) for i in m.stations}
    m.add_component(f"{prefix}supply", supply := pyo.Var(m.roots, domain=pyo.NonNegativeReals))
    m.add_component(f"{prefix}flow", flow := pyo.Var(m.arcs, domain=pyo.NonNegativeReals))

    def at_root(m: Any, i: BusId) -> Any:
        return supply[i] <= n[i] * m.root[i]

    def balance(m: Any, i: BusId) -> Any:
        supplied = supply[i] if i in m.roots else 0
        return supplied + sum(flow[j, i] - flow[i, j] for j in m.adjacent[i]) == m.s[i]

    def capacity(m: Any, i: BusId, j: BusId) -> Any:
        return flow[i, j] <= (n[i] - 1) * is_open(i, j)

    m.add_component(f"{prefix}root_supply", pyo.Constraint(m.roots, rule=at_root))
    m.add_component(f"{prefix}flow_balance", pyo.Constraint(m.stations, rule=balance))
    m.add_component(f"{prefix}flow_capacity", pyo.Constraint(m.arcs, rule=capacity))


def seen(m: Any, i: BusId, without: BusId | None = None) -> Any:
    """Σ_j a[i, j] x[j]: how many PMUs see bus i directly."""
    return sum(m.sees[j, i] for j in m.near[i] if j != without)


def is_root(m: Any, i: BusId) -> Any:
    """Only a few buses of each island need be able to be its root."""
    return m.root[i] if i in m.roots else 0
