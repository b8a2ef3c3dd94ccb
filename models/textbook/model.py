"""The paper's models and their variants, in Pyomo. Equation numbers are the paper's."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.scaling import Scale
from wams.arrays import Mask
from wams.problem import Problem
from wams.rows.direct import in_no_equation
from wams.rows.table import Row


def build_model(problem: Problem, scale: Scale) -> Any:
    """The model, with its prices scaled. Its indices are nodes: positions in the list of buses.

    Eqs. 2-4 are stated for the buses that no equation or meter can help. `add_rows` covers the others.
    """
    model = pyo.ConcreteModel("wams")
    _placement(model, problem)
    cost = _channels(model, problem, scale) if problem.channel_limit else _pmu_cost(model, problem, scale)
    _observability(model, problem)
    if problem.has_fibre:
        cost += _fibre_tree(model, problem, scale)
    model.cost = pyo.Objective(expr=cost)  # Eq. 1, or Eq. 7
    if problem.prefer:
        _redundancy(model, problem)
    return model


def columns(m: Any) -> list[Any]:
    """The variable of each column of the rows: the PMUs, and then any channels."""
    return [*m.x.values(), *(m.c.values() if hasattr(m, "c") else ())]


def add_rows(m: Any, rows: Iterable[Row]) -> None:
    variable = columns(m)
    for row in rows:
        m.blind_sets.add(sum(variable[j] for j in row.columns) >= row.need)


def rule_out(m: Any, excluded: Iterable[Mask], listed: Iterable[Mask]) -> None:
    """A placement must lack a PMU of each `excluded` one, and differ from each `listed` one."""
    m.alternative = pyo.ConstraintList()
    for earlier in excluded:
        m.alternative.add(sum(1 - m.x[i] for i in m.buses if earlier[i]) >= 1)
    for earlier in listed:
        m.alternative.add(sum(1 - m.x[i] if earlier[i] else m.x[i] for i in m.buses) >= 1)


def seek_redundancy(m: Any, budget: float) -> None:
    """Turn to the highest SORI among the designs that cost at most `budget`."""
    m.cost.deactivate()
    m.budget = pyo.Constraint(expr=m.cost <= budget)
    m.redundancy = pyo.Objective(expr=m.sori, sense=pyo.maximize)


def _placement(m: Any, problem: Problem) -> None:
    """x[i] = 1: a PMU at bus i."""
    lower, upper = problem.installed.astype(int).tolist(), problem.allowed.astype(int).tolist()
    m.buses = pyo.RangeSet(0, problem.grid.size - 1)
    m.x = pyo.Var(m.buses, domain=pyo.Binary, bounds=lambda m, i: (lower[i], upper[i]))


def _pmu_cost(m: Any, problem: Problem, scale: Scale) -> Any:
    cp = scale.prices(problem.pmu_price).tolist()
    return sum(cp[i] * m.x[i] for i in m.buses)


def _channels(m: Any, problem: Problem, scale: Scale) -> Any:
    """c[i, j] = 1: a PMU at bus i measures the corridor to j. Returns the cost of the PMUs and channels.

    Bus i gets n[i] new PMUs, and pays for extra[i] channels beyond those that their price includes.
    """
    grid, limit = problem.grid, problem.channel_limit
    assert limit is not None
    ends = [(i, j) for u, v in grid.ends.tolist() for i, j in ((u, v), (v, u))]  # in the columns' order
    fixed = dict(zip(ends, limit.fixed.ravel().astype(int).tolist(), strict=True))
    most, installed = limit.most_pmus.tolist(), problem.installed.astype(int).tolist()
    m.c = pyo.Var(ends, domain=pyo.Binary, bounds=lambda m, i, j: (fixed[i, j], 1))
    m.n = pyo.Var(m.buses, domain=pyo.NonNegativeIntegers, bounds=lambda m, i: (0, most[i]))
    m.extra = pyo.Var(m.buses, domain=pyo.NonNegativeIntegers)

    def new(i: int) -> Any:
        return sum(m.c[i, j] for j in grid.neighbours[i] if not fixed[i, j])

    m.pmu_bought = pyo.Constraint(m.buses, rule=lambda m, i: m.x[i] <= m.n[i] + installed[i])
    m.channel_at_pmu = pyo.Constraint(ends, rule=lambda m, i, j: m.c[i, j] <= m.x[i])
    choosing = sorted({i for i, j in ends if not fixed[i, j]})
    m.channel_limit = pyo.Constraint(choosing, rule=lambda m, i: new(i) <= limit.per_pmu * m.n[i])
    m.extra_channels = pyo.Constraint(
        choosing, rule=lambda m, i: m.extra[i] >= new(i) - limit.included * m.n[i]
    )
    cp, cc = scale.prices(limit.pmu_price).tolist(), scale.prices(limit.channel_price).tolist()
    return sum(cp[i] * m.n[i] + cc[i] * m.extra[i] for i in m.buses)


def _seen(m: Any, problem: Problem, i: int, without: int | None = None) -> Any:
    """Row i of A X, where A includes the diagonal. Under a channel limit, a neighbour needs a channel."""
    near = (j for j in problem.grid.neighbours[i] if j != without)
    return m.x[i] + sum(m.c[j, i] if problem.channel_limit else m.x[j] for j in near)


def _redundancy(m: Any, problem: Problem) -> None:
    buses = np.flatnonzero(problem.grid.is_bus).tolist()
    m.sori = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.sightings = pyo.Constraint(expr=m.sori == sum(_seen(m, problem, i) for i in buses))


def _observability(m: Any, problem: Problem) -> None:
    grid = problem.grid
    alone = in_no_equation(problem)
    buses = np.flatnonzero(alone).tolist()
    failing = grid.ends[problem.can_fail].tolist()
    outages = [(i, j) for u, v in failing for i, j in ((u, v), (v, u)) if alone[i]]
    seen = partial(_seen, m, problem)

    if problem.loses_pmus:
        m.double_cover = pyo.Constraint(buses, rule=lambda m, i: seen(i) >= 2)  # Eq. 3
    else:
        m.dominating_set = pyo.Constraint(buses, rule=lambda m, i: seen(i) >= 1)  # Eqs. 2 and 8
    # Eq. 4. An outage changes only the rows of its own two ends.
    m.branch_outage = pyo.Constraint(outages, rule=lambda m, i, j: seen(i, without=j) >= 1)
    m.critical = pyo.Constraint(np.flatnonzero(problem.critical).tolist(), rule=lambda m, i: seen(i) >= 2)
    m.blind_sets = pyo.ConstraintList()


def _fibre_tree(m: Any, problem: Problem, scale: Scale) -> Any:
    """Eqs. 9-10 on the buses that the model chooses: s[i] = 1 for a switch, y[i, j] = 1 for a link.

    A flow replaces the exponentially many rows of Eq. 10. A root in each island sends one unit to every bus
    of the tree, so the links are connected; with one link fewer than buses, they are a tree. Links point away
    from the root, which makes the relaxation far tighter.
    """
    grid = problem.grid
    links = [(i, j) for i, j in grid.ends.tolist()]
    arcs = links + [(j, i) for i, j in links]
    near, island = grid.neighbours, grid.island.tolist()
    buses_of: dict[int, list[int]] = defaultdict(list)
    links_of: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for i in m.buses:
        buses_of[island[i]].append(i)
    for i, j in links:
        links_of[island[i]] += [(i, j), (j, i)]
    # The tree holds a bus of each row of Eq. 2, so the shortest row offers enough places for the root.
    alone = in_no_equation(problem)
    roots_of = {
        k: min(([i, *near[i]] for i in buses if alone[i]), key=len, default=buses)
        for k, buses in buses_of.items()
    }
    roots = {i for candidates in roots_of.values() for i in candidates}
    most = [len(buses_of[k]) for k in island]
    must_reach = problem.must_reach.astype(int).tolist()

    m.s = pyo.Var(m.buses, domain=pyo.Binary, bounds=lambda m, i: (must_reach[i], 1))
    m.y = pyo.Var(arcs, domain=pyo.Binary)
    m.root = pyo.Var(sorted(roots), domain=pyo.Binary)
    m.supply = pyo.Var(sorted(roots), domain=pyo.NonNegativeReals)
    m.flow = pyo.Var(arcs, domain=pyo.NonNegativeReals)

    def tree_size(m: Any, k: int) -> Any:
        return sum(m.y[link] for link in links_of[k]) == sum(m.s[i] for i in buses_of[k]) - 1

    def one_link_in(m: Any, i: int) -> Any:
        return sum(m.y[j, i] for j in near[i]) + (m.root[i] if i in roots else 0) == m.s[i]

    def balance(m: Any, i: int) -> Any:
        supply = m.supply[i] if i in roots else 0
        return supply + sum(m.flow[j, i] - m.flow[i, j] for j in near[i]) == m.s[i]

    def capacity(m: Any, i: int, j: int) -> Any:
        return m.flow[i, j] <= (most[i] - 1) * m.y[i, j]

    m.pmu_on_tree = pyo.Constraint(m.buses, rule=lambda m, i: m.x[i] <= m.s[i])
    m.link_on_tree = pyo.Constraint(arcs, rule=lambda m, i, j: m.y[i, j] + m.y[j, i] <= m.s[i])
    m.tree_size = pyo.Constraint(list(buses_of), rule=tree_size)  # Eq. 9
    m.one_link_in = pyo.Constraint(m.buses, rule=one_link_in)
    m.one_root = pyo.Constraint(list(buses_of), rule=lambda m, k: sum(m.root[i] for i in roots_of[k]) == 1)
    m.root_supply = pyo.Constraint(sorted(roots), rule=lambda m, i: m.supply[i] <= most[i] * m.root[i])
    m.flow_balance = pyo.Constraint(m.buses, rule=balance)  # Eq. 10, with the next
    m.flow_capacity = pyo.Constraint(arcs, rule=capacity)

    cf, cr = scale.prices(problem.link_price).tolist(), scale.prices(problem.switch_price).tolist()
    fibre = sum(cf[e] * (m.y[i, j] + m.y[j, i]) for e, (i, j) in enumerate(links))
    return fibre + sum(cr[i] * m.s[i] for i in m.buses)
