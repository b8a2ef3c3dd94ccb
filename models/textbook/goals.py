"""A goal in the textbook model.

A solver can lose a design that lies on the very edge of a row. So the limits on cost and weight are stated
with some slack, and a design that then just misses one is ruled out by a row of whole numbers.
"""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from models.goals import Goal, MostRedundancy, MostWeight
from models.textbook.model import chosen, columns
from wams.arrays import Floats
from wams.designs.design import IndexedDesign
from wams.designs.pricing import price
from wams.solving.result import outweighs

_SLACK = 1e-6  # of the limit on cost. A price below that is left out of the row.
_MOST_NEAR_MISSES = 200  # after these, the numbers count as beyond the solver's precision


def state_goal(m: Any, goal: Goal) -> None:
    m.limits, m.near_misses = pyo.ConstraintList(), pyo.ConstraintList()
    for units, least in goal.kept:
        is_noticed = np.abs(units) > _SLACK
        m.limits.add(_counted(m, units * is_noticed) >= least - np.abs(units[~is_noticed]).sum())
    if goal.most_cost is not None:
        _limit_cost(m, goal.most_cost / goal.scale.unit)
    if isinstance(goal, MostWeight | MostRedundancy):
        m.cost.deactivate()
        m.goal = pyo.Objective(
            expr=-_counted(m, goal.tier.units) if isinstance(goal, MostWeight) else -m.sori
        )


def _counted(m: Any, units: Floats) -> Any:
    return sum(unit * m.o[i] for i, unit in enumerate(units.tolist()) if unit)


def _limit_cost(m: Any, most: float) -> None:
    cost = generate_standard_repn(m.cost.expr)
    slack = _SLACK * most
    terms = [
        each * variable
        for each, variable in zip(cost.linear_coefs, cost.linear_vars, strict=True)
        if each > slack
    ]
    if terms:
        m.limits.add(sum(terms) <= most + slack)


def rule_out_near_miss(m: Any, goal: Goal, design: IndexedDesign) -> bool:
    """Returns whether the solution, whose design this is, misses a limit of the goal and is now ruled out."""
    search, problem = goal.search, goal.search.problem
    if len(m.near_misses) >= _MOST_NEAR_MISSES:
        return False
    if goal.most_cost is not None and price(problem, design).total > goal.most_cost:
        # Whatever holds all that this design holds costs at least as much.
        links = [m.y[i, j] + m.y[j, i] for i, j in m.arcs if i < j] if problem.has_fibre else []
        bought = [each for each in (*columns(m), *links) if (pyo.value(each, exception=False) or 0) > 0.5]
        if bought:
            m.near_misses.add(sum(1 - each for each in bought) >= 1)
        return bool(bought)
    if goal.kept and not isinstance(goal, MostWeight):
        counted = chosen(m.o.values())
        if outweighs(search.weight, math.fsum(problem.weight[counted])):
            m.near_misses.add(_counted(m, (~counted & (problem.weight > 0)).astype(float)) >= 1)
            return True
    return False
