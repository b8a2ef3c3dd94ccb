"""Other ways than the paper's flow to keep the links of a tree connected."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from models.paper_models import flow_tree, is_root, tree_shape


def mtz_tree(m: Any) -> None:
    """Miller, Tucker and Zemlin: a link leads one step further from the root, so links form no loop.

    depth[j] ≥ depth[i] + 1 - n (1 - y[i, j]) + (n - 2) y[j, i]    with n buses in the island

    The last term is Desrochers and Laporte's. It only tightens the relaxation.
    """

    def one_step_further(m: Any, i: Any, j: Any) -> Any:
        n = len(m.island[i])
        return m.depth[j] >= m.depth[i] + 1 - n * (1 - m.y[i, j]) + (n - 2) * m.y[j, i]

    tree_shape(m)
    m.depth = pyo.Var(m.stations, bounds=lambda m, i: (0, len(m.island[i]) - 1))
    m.one_step_further = pyo.Constraint(m.arcs, rule=one_step_further)


def multiflow_tree(m: Any) -> None:
    """Each bus k on the fibre gets a flow of its own from the root. No large coefficient is needed.

    supply[k, i] + Σ_j (flow[k, j, i] - flow[k, i, j]) = s[k] if i = k, and otherwise 0
    supply[k, i] ≤ root[i]
    flow[k, i, j] ≤ y[i, j]
    """
    pairs = [(k, i) for k in m.stations for i in m.island[k]]
    sources = [(k, i) for k, i in pairs if i in m.roots]
    routes = [(k, i, j) for k, i in pairs for j in m.adjacent[i]]

    def balance(m: Any, k: Any, i: Any) -> Any:
        supplied = m.supply[k, i] if i in m.roots else 0
        net = sum(m.flow[k, j, i] - m.flow[k, i, j] for j in m.adjacent[i])
        return supplied + net == (m.s[k] if i == k else 0)

    tree_shape(m)
    m.supply = pyo.Var(sources, domain=pyo.NonNegativeReals)
    m.flow = pyo.Var(routes, domain=pyo.NonNegativeReals)
    m.root_supply = pyo.Constraint(sources, rule=lambda m, k, i: m.supply[k, i] <= is_root(m, i))
    m.flow_balance = pyo.Constraint(pairs, rule=balance)
    m.flow_capacity = pyo.Constraint(routes, rule=lambda m, k, i, j: m.flow[k, i, j] <= m.y[i, j])


TREES: dict[str, Callable[[Any], None]] = {"flow": flow_tree, "mtz": mtz_tree, "multiflow": multiflow_tree}
