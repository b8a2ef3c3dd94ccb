"""What each variant adds to the paper's models."""

from typing import Any

import pyomo.environ as pyo

from models.paper_models import seen
from models.scaling import Scale
from models.textbook.indices import keyed, named, named_neighbours, named_pairs, selected
from wams.ids import BusId
from wams.problems.problem import Problem


def add_sites(m: Any, problem: Problem, scale: Scale) -> Any:
    """u[k] = 1: substation k has a PMU. Returns the cost of the sites."""
    station = dict(zip(m.buses, named(m.stations, problem.stations.of_node), strict=True))
    cs = keyed(m.stations, scale.prices(problem.stations.site_price))
    m.u = pyo.Var(m.stations, domain=pyo.Binary)
    m.pmu_at_site = pyo.Constraint(m.buses, rule=lambda m, i: m.x[i] <= m.u[station[i]])
    return sum(cs[k] * m.u[k] for k in m.u)


def add_counted_buses(m: Any, problem: Problem) -> None:
    """o[i] = 1: bus i counts, and so must be observed in every scenario."""
    weight, can_count = keyed(m.buses, problem.weight), keyed(m.buses, problem.must_observe)
    m.o = pyo.Var(m.buses, domain=pyo.Binary, bounds=lambda m, i: (0, can_count[i]))
    m.wanted = dict(m.o.items())
    m.missed = pyo.Expression(expr=sum(weight[i] * (1 - m.o[i]) for i in m.buses))


def add_channels(m: Any, problem: Problem, scale: Scale) -> Any:
    """c[i, j] = 1: a PMU at bus i measures the corridor to j. Returns the cost of the PMUs and channels.

    Bus i gets n[i] new PMUs, and pays for extra[i] channels beyond those that their price includes.
    """
    grid, limit = problem.grid, problem.channel_limit
    assert limit is not None
    pairs, neighbours = named_pairs(m.buses, grid.ends), named_neighbours(m.buses, grid.neighbours)
    ends = [(i, j) for u, v in pairs for i, j in ((u, v), (v, u))]  # in the columns' order
    fixed = keyed(ends, limit.fixed.ravel())
    most, installed = keyed(m.buses, limit.most_pmus), keyed(m.buses, problem.installed)
    m.c = pyo.Var(ends, domain=pyo.Binary, bounds=lambda m, i, j: (fixed[i, j], 1))
    m.sees |= dict(m.c.items())
    m.n = pyo.Var(m.buses, domain=pyo.NonNegativeIntegers, bounds=lambda m, i: (0, most[i]))
    m.extra = pyo.Var(m.buses, domain=pyo.NonNegativeIntegers, bounds=lambda m, i: (0, len(neighbours[i])))

    def new(i: BusId) -> Any:
        return sum(m.c[i, j] for j in neighbours[i] if not fixed[i, j])

    m.pmu_bought = pyo.Constraint(m.buses, rule=lambda m, i: m.x[i] <= m.n[i] + installed[i])
    m.channel_at_pmu = pyo.Constraint(ends, rule=lambda m, i, j: m.c[i, j] <= m.x[i])
    choosing = [i for i in m.buses if not all(fixed[i, j] for j in neighbours[i])]
    m.channel_limit = pyo.Constraint(choosing, rule=lambda m, i: new(i) <= limit.per_pmu * m.n[i])
    m.extra_channels = pyo.Constraint(
        choosing, rule=lambda m, i: m.extra[i] >= new(i) - limit.included * m.n[i]
    )
    cp, cc = keyed(m.buses, scale.prices(limit.pmu_price)), keyed(m.buses, scale.prices(limit.channel_price))
    return sum(cp[i] * m.n[i] + cc[i] * m.extra[i] for i in m.buses)


def add_redundancy(m: Any, problem: Problem) -> None:
    buses = selected(m.buses, problem.grid.is_bus)
    m.sori = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.sightings = pyo.Constraint(expr=m.sori == sum(seen(m, i) for i in buses))
