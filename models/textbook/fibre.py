"""The fibre of the textbook model: s[i] = 1 for a switch, and y[i, j] = 1 for a link that points from i to j.

The indices are stations: substations, or without them the nodes of the grid. An island here is a connected
piece of the candidate links.
"""

from collections import defaultdict
from itertools import chain
from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.paper_models import is_root, single_commodity_flow
from models.scaling import Scale
from models.textbook.indices import keyed, named, named_neighbours, named_pairs
from models.textbook.trees import TREES
from wams.ids import BusId
from wams.problems.problem import Problem
from wams.rows.direct import in_no_equation


def add_fibre(m: Any, problem: Problem, scale: Scale, tree: str) -> Any:
    """Add a ring, or one of the `TREES`, on the stations that the model chooses. Returns its cost."""
    stations, graph, name = problem.stations, problem.stations.graph, list(m.stations)
    links = named_pairs(m.stations, graph.ends)
    station = dict(zip(m.buses, named(m.stations, stations.of_node), strict=True))
    must_reach = keyed(m.stations, stations.must_reach)
    roots_of, has_root = _possible_roots(problem)

    def one_root(m: Any, k: int) -> Any:
        roots = sum(m.root[name[i]] for i in roots_of[k])
        return roots == 1 if k in has_root else roots <= 1

    m.adjacent = named_neighbours(m.stations, graph.neighbours)
    m.islands = [[] for _ in range(graph.n_islands)]
    m.island = {i: m.islands[k] for i, k in keyed(m.stations, graph.island).items()}
    for i, members in m.island.items():
        members.append(i)
    m.arcs = pyo.Set(initialize=links + [(j, i) for i, j in links], dimen=2)
    m.s = pyo.Var(m.stations, domain=pyo.Binary, bounds=lambda m, i: (must_reach[i], 1))
    m.y = pyo.Var(m.arcs, domain=pyo.Binary)
    m.roots = pyo.Set(initialize=[name[i] for i in sorted(chain(*roots_of.values()))])
    m.root = pyo.Var(m.roots, domain=pyo.Binary)
    m.pmu_on_tree = pyo.Constraint(m.buses, rule=lambda m, i: m.x[i] <= m.s[station[i]])
    m.link_on_tree = pyo.Constraint(m.arcs, rule=lambda m, i, j: m.y[i, j] + m.y[j, i] <= m.s[i])
    m.one_root = pyo.Constraint(list(roots_of), rule=one_root)
    if problem.fibre == "ring":
        _ring(m, problem)
    else:
        TREES[tree](m)

    cf, cr = (
        scale.prices(stations.link_price).tolist(),
        keyed(m.stations, scale.prices(stations.switch_price)),
    )
    fibre = sum(cf[e] * (m.y[i, j] + m.y[j, i]) for e, (i, j) in enumerate(links))
    return fibre + sum(cr[i] * m.s[i] for i in m.stations)


def _possible_roots(problem: Problem) -> tuple[dict[int, list[int]], set[int]]:
    """By island, some stations of which the fibre holds one, if it holds any; and where it is sure to."""
    stations, grid = problem.stations, problem.grid
    island, station = stations.graph.island.tolist(), stations.of_node.tolist()
    roots_of: dict[int, list[int]] = defaultdict(list)
    for i, k in enumerate(island):
        roots_of[k].append(i)
    has_root = set() if problem.may_stay_bare else {island[station[v]] for v in range(len(grid.buses))}
    # Each row of Eq. 2 has a PMU. Under a budget, only the row of a critical bus is sure to have one.
    seen = in_no_equation(problem) if problem.budget is None else problem.critical
    rows = [{station[j] for j in (i, *grid.neighbours[i])} for i in np.flatnonzero(seen).tolist()]
    rows += [{station[j] for j in mandate.nodes} for mandate in problem.mandates if mandate.least]
    for row in map(sorted, rows + [{i} for i in np.flatnonzero(stations.must_reach).tolist()]):
        if len(islands := {island[i] for i in row}) == 1:  # corridors without fibre can part a row
            (k,) = islands
            roots_of[k] = min(roots_of[k], row, key=len)
            has_root.add(k)
    return roots_of, has_root


def _ring(m: Any, problem: Problem) -> None:
    """Two flows: one from the root along the links, and one from the root against them.

    By Robbins' theorem, a network survives every cut exactly if its links can be given directions in which
    each station reaches every other. A bridge among the candidates is excused, and so is open both ways.
    """
    near, stations = m.adjacent, problem.stations
    ends = named_pairs(m.stations, stations.graph.ends[stations.is_bridge])
    bridges = {arc for i, j in ends for arc in ((i, j), (j, i))}

    def is_open(i: BusId, j: BusId) -> Any:
        return m.y[i, j] + m.y[j, i] if (i, j) in bridges else m.y[i, j]

    def entered(m: Any, i: BusId) -> Any:
        return sum(is_open(j, i) for j in near[i]) + is_root(m, i) >= m.s[i]

    def continued(m: Any, i: BusId, j: BusId) -> Any:
        return m.y[i, j] <= sum(m.y[j, k] for k in near[j] if k != i and (j, k) not in bridges)

    single_commodity_flow(m, is_open)
    single_commodity_flow(m, lambda i, j: is_open(j, i), prefix="back_")
    # The flows imply these two, which only tighten the relaxation.
    m.link_in = pyo.Constraint(m.stations, rule=entered)
    m.loop_goes_on = pyo.Constraint([arc for arc in m.arcs if arc not in bridges], rule=continued)
