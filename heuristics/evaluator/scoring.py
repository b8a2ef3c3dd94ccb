"""The kernel that scores placements."""

from typing import NamedTuple

import numpy as np

from heuristics.evaluator.darkness import Sight, count_dark, new_sight
from heuristics.evaluator.tree import Tree, grow_trees, new_tree
from wams.arrays import Floats, Ints, Mask
from wams.jit.decorators import inner, kernel
from wams.jit.structs import struct
from wams.problem import Problem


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
    station: Ints
    forbidden: Ints  # a list of nodes, as is the next
    critical: Ints
    site_price: Floats  # by station, as are the rest
    must_reach: Mask
    terminals: Mask


def new_scorer(problem: Problem) -> Scorer:
    stations = problem.stations
    return Scorer(
        sight=new_sight(problem),
        tree=new_tree(stations),
        has_fibre=bool(problem.has_fibre),
        has_sites=bool(stations.site_price.any()),
        installed=problem.installed.copy(),
        pmus=problem.installed.copy(),
        pmu_price=problem.pmu_price.copy(),
        station=stations.of_node.copy(),
        forbidden=np.flatnonzero(~problem.allowed),
        critical=np.flatnonzero(problem.critical),
        site_price=stations.site_price.astype(float),
        must_reach=stations.must_reach.copy(),
        terminals=stations.must_reach.copy(),
    )


@kernel
def score(s: Scorer, placements: Mask, cost: Floats, violations: Ints) -> None:
    """Fill `cost` and `violations`, each with an entry for each row of `placements`."""
    for row in range(len(placements)):
        for v in range(placements.shape[1]):
            s.pmus[v] = placements[row, v] | s.installed[v]
        count = count_dark(s.sight, s.pmus)
        for v in s.forbidden:
            count += s.pmus[v]
        for v in s.critical:
            count += s.sight.seen_by[v] < 2
        cost[row], violations[row] = _cost(s), count


@inner
def _cost(s: Scorer) -> float:
    cost = 0.0
    for v in range(len(s.pmus)):
        cost += s.pmu_price[v] * s.pmus[v]
    if not (s.has_fibre or s.has_sites):
        return cost
    for station in range(len(s.terminals)):
        s.terminals[station] = False
    for v in range(len(s.pmus)):
        s.terminals[s.station[v]] |= s.pmus[v]
    for station in range(len(s.terminals)):
        cost += s.site_price[station] * s.terminals[station]
        s.terminals[station] |= s.must_reach[station]
    return cost + grow_trees(s.tree, s.terminals) if s.has_fibre else cost
