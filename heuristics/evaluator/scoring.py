"""The kernel that scores placements."""

from typing import NamedTuple

import numpy as np

from heuristics.evaluator.darkness import Sight, count_dark, new_sight
from heuristics.tree import Tree, edge_weights, lay_trees, new_tree
from wams.arrays import Floats, Indices, Ints, Mask
from wams.jit.decorators import inner, kernel
from wams.jit.structs import struct
from wams.problems.problem import Problem


@struct
class Scorer(NamedTuple):
    """A problem as arrays, and the design that was scored last."""

    sight: Sight
    tree: Tree
    has_fibre: bool
    has_sites: bool
    installed: Mask  # by node, as are the next three
    pmus: Mask
    pmu_price: Floats
    station: Indices
    forbidden: Ints  # a list of nodes, as is the next
    critical: Ints
    site_price: Floats  # by station, as are the rest
    switch_price: Floats
    must_reach: Mask
    terminals: Mask


def new_scorer(problem: Problem) -> Scorer:
    stations = problem.stations
    return Scorer(
        sight=new_sight(problem),
        tree=new_tree(stations.graph, stations.link_price, edge_weights(stations)),
        has_fibre=bool(problem.has_fibre),
        has_sites=bool(stations.site_price.any()),
        installed=problem.installed.copy(),
        pmus=problem.installed.copy(),
        pmu_price=problem.pmu_price.copy(),
        station=stations.of_node.astype(np.uint32),
        forbidden=np.flatnonzero(~problem.allowed),
        critical=np.flatnonzero(problem.critical),
        site_price=stations.site_price.astype(float),
        switch_price=stations.switch_price.astype(float),
        must_reach=stations.must_reach.copy(),
        terminals=stations.must_reach.copy(),
    )


@kernel
def score(s: Scorer, placements: Mask, cost: Floats, violations: Ints) -> None:
    """Fill `cost` and `violations`, each with an entry for each row of `placements`."""
    pmus, installed = s.pmus, s.installed
    for row in range(len(placements)):
        for v in range(placements.shape[1]):
            pmus[v] = placements[row, v] | installed[v]
        count = count_dark(s.sight, pmus)
        for v in s.forbidden:
            count += pmus[v]
        for v in s.critical:
            count += s.sight.seen_by[v] < 2
        cost[row], violations[row] = _cost(s), count


@inner
def _cost(s: Scorer) -> float:
    cost, pmus, terminals, station_of, must_reach = 0.0, s.pmus, s.terminals, s.station, s.must_reach
    for v in range(len(pmus)):
        cost += s.pmu_price[v] * pmus[v]
    if not (s.has_fibre or s.has_sites):
        return cost
    for station in range(len(terminals)):
        terminals[station] = False
    for v in range(len(pmus)):
        terminals[station_of[v]] |= pmus[v]
    for station in range(len(terminals)):
        cost += s.site_price[station] * terminals[station]
        terminals[station] |= must_reach[station]
    if s.has_fibre:
        cost += lay_trees(s.tree, terminals, terminals)
        for station in range(len(terminals)):
            cost += s.switch_price[station] * s.tree.on_tree[station]
    return cost
