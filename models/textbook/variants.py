"""What each variant adds to the paper's models."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.paper_models import seen
from models.scaling import Scale
from wams.problems.problem import Problem


def add_sites(m: Any, problem: Problem, scale: Scale) -> Any:
    """u[k] = 1: substation k has a PMU. Returns the cost of the sites."""
    station, cs = problem.stations.of_node.tolist(), scale.prices(problem.stations.site_price).tolist()
    m.u = pyo.Var(range(len(cs)), domain=pyo.Binary)
    m.pmu_at_site = pyo.Constraint(m.buses, rule=lambda m, i: m.x[i] <= m.u[station[i]])
    return sum(cs[k] * m.u[k] for k in m.u)


def add_counted_buses(m: Any, problem: Problem) -> None:
    """o[i] = 1: bus i counts, and so must be observed in every scenario."""
    weight = problem.weight.tolist()
    m.o = pyo.Var(m.buses, domain=pyo.Binary)
    m.wanted = dict(m.o.items())
    m.missed = pyo.Expression(expr=sum(weight[i] * (1 - m.o[i]) for i in m.buses))


def add_channels(m: Any, problem: Problem, scale: Scale) -> Any:
    """c[i, j] = 1: a PMU at bus i measures the corridor to j. Returns the cost of the PMUs and channels.

    Bus i gets n[i] new PMUs, and pays for extra[i] channels beyond those that their price includes.
    """
    grid, limit = problem.grid, problem.channel_limit
    assert limit is not None
    ends = [(i, j) for u, v in grid.ends.tolist() for i, j in ((u, v), (v, u))]  # in the columns' order
    fixed = dict(zip(ends, limit.fixed.ravel().astype(int).tolist(), strict=True))
    most, installed = limit.most_pmus.tolist(), problem.installed.astype(int).tolist()
    m.c = pyo.Var(ends, domain=pyo.Binary, bounds=lambda m, i, j: (fixed[i, j], 1))
    m.sees |= dict(m.c.items())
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


def add_redundancy(m: Any, problem: Problem) -> None:
    buses = np.flatnonzero(problem.grid.is_bus).tolist()
    m.sori = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.sightings = pyo.Constraint(expr=m.sori == sum(seen(m, i) for i in buses))
