"""The textbook model of a problem: those of the paper's models that it asks for, and its variants."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.paper_models import branch_outage, dominating_set, double_cover, seen
from models.scaling import Scale
from models.textbook.fibre import add_fibre
from models.textbook.indices import keyed, named_neighbours, named_pairs, selected, station_names
from models.textbook.requirements import add_mandates, add_scenarios
from models.textbook.variants import add_channels, add_counted_buses, add_redundancy, add_sites
from wams.arrays import Ints, Mask
from wams.designs.design import IndexedDesign
from wams.problems.features import BASIC, REQUIREMENTS, VARIANTS, require_support
from wams.problems.problem import Problem
from wams.rows.columns import design_of, installed_columns
from wams.rows.direct import in_no_equation
from wams.rows.table import Row, Rows

SUPPORTED = BASIC | VARIANTS | REQUIREMENTS


def build_model(problem: Problem, scale: Scale, tree: str = "flow", by_id: bool = False) -> Any:
    """The model, with its prices scaled. Its indices are bus ids, or else positions in the list of buses.

    It lacks the rows of the buses that an equation can help: `add_equations` states those in full, and
    `add_rows` one by one. The objective is the cost, even under a budget, until `seek_weight` changes it.
    """
    require_support("the textbook model", problem.features, SUPPORTED)
    m = pyo.ConcreteModel("wams")
    grid = problem.grid
    m.buses = pyo.Set(initialize=grid.nodes if by_id else range(grid.size))
    m.stations = pyo.Set(initialize=station_names(problem) if by_id else range(problem.stations.graph.size))
    _add_pmus(m, problem)
    if problem.channel_limit:
        cost = add_channels(m, problem, scale)
    else:
        cost = sum(price * m.x[i] for i, price in keyed(m.buses, scale.prices(problem.pmu_price)).items())
    if problem.budget is not None:
        add_counted_buses(m, problem)
    _add_observability(m, problem)
    if problem.scenarios:
        add_scenarios(m, problem)
    if problem.mandates:
        add_mandates(m, problem)
    if problem.has_substations:
        cost += add_sites(m, problem, scale)
    if problem.has_fibre:
        cost += add_fibre(m, problem, scale, tree)
    if problem.prefer:
        add_redundancy(m, problem)
    m.cost = pyo.Objective(expr=cost)  # Eq. 1, or Eq. 7
    return m


def _add_pmus(m: Any, problem: Problem) -> None:
    lower, upper = keyed(m.buses, problem.installed), keyed(m.buses, problem.allowed)
    m.x = pyo.Var(m.buses, domain=pyo.Binary, bounds=lambda m, i: (lower[i], upper[i]))
    m.near = {i: (i, *near) for i, near in named_neighbours(m.buses, problem.grid.neighbours).items()}
    m.sees = {(j, i): m.x[j] for i in m.buses for j in m.near[i]}
    m.wanted = dict.fromkeys(m.buses, 1)


def _add_observability(m: Any, problem: Problem) -> None:
    """Eqs. 2-4 are for the buses that no equation or meter can help."""
    buses = selected(m.buses, in_no_equation(problem))
    if problem.loses_pmus:
        double_cover(m, buses)
    else:
        dominating_set(m, buses)
    failing, alone = named_pairs(m.buses, problem.grid.ends[problem.can_fail]), set(buses)
    branch_outage(m, [(i, k) for u, v in failing for i, k in ((u, v), (v, u)) if i in alone])
    m.critical = pyo.Constraint(selected(m.buses, problem.critical), rule=lambda m, i: seen(m, i) >= 2)
    m.blind_sets = pyo.ConstraintList()


def columns(m: Any) -> list[Any]:
    """The variable of each column of the rows: the PMUs, and then any channels."""
    return [*m.x.values(), *(m.c.values() if hasattr(m, "c") else ())]


def chosen(variables: Iterable[Any]) -> Mask:
    """Which are 1 in the solution. A variable that appears in no constraint has no value."""
    return np.array([(variable.value or 0) > 0.5 for variable in variables], dtype=bool)


def design_in(m: Any, problem: Problem) -> IndexedDesign:
    """The design that the variables hold."""
    links = problem.stations.no_links()
    if problem.has_fibre:
        edges = np.logical_or(*np.split(chosen(m.y.values()), 2))  # in either direction
        links = problem.stations.links(edges)
    return design_of(problem, chosen(columns(m)) | installed_columns(problem), links)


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
