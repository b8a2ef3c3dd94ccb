"""The rules for ZIBs and meters in full, by assignment and order. Each cluster c has its own copy.

gives[c, e, i] = 1   equation e gives bus i
turn[c, e]           when equation e is used
"""

from collections import defaultdict
from itertools import permutations
from typing import Any

import pyomo.environ as pyo

from models.textbook.clusters import Cluster, clusters
from wams.problems.problem import Problem


def add_equations(m: Any, problem: Problem) -> None:
    """With these rows, the model needs none for blind sets."""
    m.gives = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)
    m.turn = pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals)
    for name in ("seen_or_given", "gives_one", "others_known", "in_turn", "not_each_other", "needs_a_pmu"):
        m.add_component(name, pyo.Constraint(pyo.Any))
    bus = list(m.buses)
    for c, cluster in enumerate(clusters(problem)):
        # Under propagation a ZIB gives its neighbours, but never itself.
        gives = [
            {v: m.gives[c, e, bus[v]] for v in nodes if v != centre or problem.rule != "propagation"}
            for e, (nodes, centre) in enumerate(cluster.equations)
        ]
        _assign(m, problem, c, cluster, gives, bus)
        if problem.rule != "simultaneous":
            _order(m, c, cluster, gives)
        elif len(cluster.equations) == len(cluster.holding):
            # An island of ZIBs alone has an equation for each bus, but only a PMU fixes its voltage.
            m.needs_a_pmu[c] = sum(sum(each.values()) for each in gives) <= len(gives) - 1


def _assign(
    m: Any, problem: Problem, c: int, cluster: Cluster, gives: list[dict[int, Any]], bus: list[Any]
) -> None:
    """A bus is known if a PMU sees it or an equation gives it. An equation gives one bus, if all are known.

    Where a bus must be known anyway, its equations need no row to ask for that.
    """
    scenario = cluster.scenario
    used = [sum(each.values()) for each in gives]
    for e in range(len(used)):
        m.gives_one[c, e] = used[e] <= 1
    for v, holding in cluster.holding.items():
        lost = {scenario.pmu, *scenario.across(v)}
        seen = sum(m.sees[bus[w], bus[v]] for w in (v, *problem.grid.neighbours[v]) if w not in lost)
        known = seen + sum(gives[e].get(v, 0) for e in holding)
        if problem.must_observe[v]:
            m.seen_or_given[c, bus[v]] = known >= m.wanted[bus[v]]
        if not problem.must_observe[v] or problem.budget is not None:
            for e in holding:
                m.others_known[c, e, bus[v]] = used[e] <= known


def _order(m: Any, c: int, cluster: Cluster, gives: list[dict[int, Any]]) -> None:
    """If equation e gives a bus that is also in f, then f comes later. With n equations in the cluster:

    turn[f] ≥ turn[e] + 1 - n (1 - Σ_{i in f} gives[e, i])
    """
    n = len(cluster.equations)
    helps: dict[tuple[int, int], Any] = defaultdict(int)
    for v, holding in cluster.holding.items():
        for e, f in permutations(holding, 2):
            if v in gives[e]:
                helps[e, f] += gives[e][v]
    for (e, f), helped in helps.items():
        m.turn[c, e].setub(n - 1)
        m.turn[c, f].setub(n - 1)
        m.in_turn[c, e, f] = m.turn[c, f] >= m.turn[c, e] + 1 - n * (1 - helped)
        if e < f and (f, e) in helps:  # the order implies this, which only tightens the relaxation
            m.not_each_other[c, e, f] = helped + helps[f, e] <= 1
