"""The paper's models and their variants, in Pyomo. Equation numbers are the paper's."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.scaling import Scale
from models.textbook.fibre import add_fibre
from wams.arrays import Ints, Mask
from wams.problems.problem import Problem
from wams.rows.direct import in_no_equation
from wams.rows.table import Row, Rows


def build_model(problem: Problem, scale: Scale) -> Any:
    """The model, with its prices scaled. Its indices are nodes: positions in the list of buses.

    Eqs. 2-4 are stated for the buses that no equation or meter can help. `add_rows` covers the others.
    The objective is the cost, even under a budget, until `seek_weight` changes it.
    """
    model = pyo.ConcreteModel("wams")
    _placement(model, problem)
    cost = _channels(model, problem, scale) if problem.channel_limit else _pmu_cost(model, problem, scale)
    if problem.budget is not None:
        _weight(model, problem)
    _observability(model, problem)
    if problem.has_substations:
        cost += _sites(model, problem, scale)
    if problem.has_fibre:
        cost += add_fibre(model, problem, scale)
    model.cost = pyo.Objective(expr=cost)  # Eq. 1, or Eq. 7
    if problem.prefer:
        _redundancy(model, problem)
    return model


def columns(m: Any) -> list[Any]:
    """The variable of each column of the rows: the PMUs, and then any channels."""
    return [*m.x.values(), *(m.c.values() if hasattr(m, "c") else ())]


def chosen(variables: Iterable[Any]) -> Mask:
    """Which are 1 in the solution. A variable that appears in no constraint has no value."""
    return np.array([(variable.value or 0) > 0.5 for variable in variables], dtype=bool)


def add_rows(m: Any, rows: Iterable[Row]) -> None:
    variable = columns(m)
    for row in rows:
        m.blind_sets.add(sum(variable[j] for j in row.columns) >= row.need)


def add_rows_of_buses(m: Any, rows: Rows, buses: Ints) -> None:
    """Under a budget, each of the `buses` counts only if its row is met."""
    variable = columns(m)
    for row, i in zip(rows.each(), buses.tolist(), strict=True):
        m.blind_sets.add(sum(variable[j] for j in row.columns) >= row.need * m.o[i])


def rule_out(m: Any, excluded: Iterable[Mask], listed: Iterable[Mask]) -> None:
    """A placement must lack a PMU of each `excluded` one, and differ from each `listed` one."""
    m.alternative = pyo.ConstraintList()
    for earlier in excluded:
        m.alternative.add(sum(1 - m.x[i] for i in m.buses if earlier[i]) >= 1)
    for earlier in listed:
        m.alternative.add(sum(1 - m.x[i] if earlier[i] else m.x[i] for i in m.buses) >= 1)


def seek_weight(m: Any, budget: float) -> None:
    """Turn to the least weight left unobserved by a design that costs at most `budget`."""
    m.cost.deactivate()
    m.budget = pyo.Constraint(expr=m.cost.expr <= budget)
    m.missed_weight = pyo.Objective(expr=m.missed)


def _placement(m: Any, problem: Problem) -> None:
    """x[i] = 1: a PMU at bus i."""
    lower, upper = problem.installed.astype(int).tolist(), problem.allowed.astype(int).tolist()
    m.buses = pyo.RangeSet(0, problem.grid.size - 1)
    m.x = pyo.Var(m.buses, domain=pyo.Binary, bounds=lambda m, i: (lower[i], upper[i]))


def _pmu_cost(m: Any, problem: Problem, scale: Scale) -> Any:
    cp = scale.prices(problem.pmu_price).tolist()
    return sum(cp[i] * m.x[i] for i in m.buses)


def _sites(m: Any, problem: Problem, scale: Scale) -> Any:
    """u[k] = 1: substation k has a PMU. Returns the cost of the sites."""
    station, cs = problem.stations.of_node.tolist(), scale.prices(problem.stations.site_price).tolist()
    m.u = pyo.Var(range(len(cs)), domain=pyo.Binary)
    m.pmu_at_site = pyo.Constraint(m.buses, rule=lambda m, i: m.x[i] <= m.u[station[i]])
    return sum(cs[k] * m.u[k] for k in m.u)


def _weight(m: Any, problem: Problem) -> None:
    """o[i] = 1: bus i counts, and so must be observed in every scenario."""
    weight = problem.weight.tolist()
    m.o = pyo.Var(m.buses, domain=pyo.Binary)
    m.missed = pyo.Expression(expr=sum(weight[i] * (1 - m.o[i]) for i in m.buses))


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

    def counts(i: int) -> Any:
        return 1 if problem.budget is None else m.o[i]

    if problem.loses_pmus:
        m.double_cover = pyo.Constraint(buses, rule=lambda m, i: seen(i) >= 2 * counts(i))  # Eq. 3
    else:
        m.dominating_set = pyo.Constraint(buses, rule=lambda m, i: seen(i) >= counts(i))  # Eqs. 2 and 8
    # Eq. 4. An outage changes only the rows of its own two ends.
    m.branch_outage = pyo.Constraint(outages, rule=lambda m, i, j: seen(i, without=j) >= counts(i))
    m.critical = pyo.Constraint(np.flatnonzero(problem.critical).tolist(), rule=lambda m, i: seen(i) >= 2)
    m.blind_sets = pyo.ConstraintList()
