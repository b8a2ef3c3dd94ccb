"""What a plan's mandates, limits and scenarios add to the paper's models."""

from typing import Any

import pyomo.environ as pyo

from models.textbook.clusters import planned_scenarios
from wams.problems.problem import Problem
from wams.rows.direct import in_no_equation


def add_mandates(m: Any, problem: Problem) -> None:
    """Each row goes by its key in the plan, and its place under that key."""
    m.at_least, m.at_most = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    bus = list(m.buses)
    for mandate in problem.mandates:
        buses = [bus[v] for v in mandate.nodes]
        if mandate.corridor is not None:
            i, j = buses
            count = m.sees[i, j] + m.sees[j, i]
        else:
            count = sum(m.x[i] for i in buses) if buses else 0 * m.x[bus[0]]  # Pyomo needs a variable
        if mandate.least:
            m.at_least[mandate.key, mandate.number] = count >= mandate.least
        if mandate.most is not None:
            m.at_most[mandate.key, mandate.number] = count <= mandate.most


def add_scenarios(m: Any, problem: Problem) -> None:
    """Eq. 4 for several corridors at once. Like Eq. 4, it is for the buses that no equation can help."""
    m.scenario = pyo.Constraint(pyo.Any)
    bus, is_alone = list(m.buses), in_no_equation(problem)
    for k, scenario in enumerate(planned_scenarios(problem)):
        for v in sorted({v for ends in scenario.corridors for v in ends if is_alone[v]}):
            i, lost = bus[v], {bus[w] for w in scenario.across(v)}
            m.scenario[k, i] = sum(m.sees[j, i] for j in m.near[i] if j not in lost) >= m.wanted[i]
