"""Whether a design's links are the network that its problem asks for."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from wams.arrays import Ints, Mask
from wams.designs.design import IndexedDesign
from wams.grids.components import component_labels
from wams.problems.candidates import CORRIDOR
from wams.problems.problem import Problem
from wams.problems.stations import bridges


def fibre_faults(problem: Problem, design: IndexedDesign) -> Iterator[tuple[Ints, str]]:
    """Each fault, with the nodes concerned."""
    stations, offer = problem.stations, problem.stations.candidates
    graph, ends = stations.graph, stations.link_ends[design.links]
    if (barred := design.links & ~offer.is_offered).any():
        yield offer.ends[barred].ravel(), "linked along a corridor that cannot carry fibre"
    if len(misplaced := _misplaced_links(problem, design)):
        count = "two cheapest corridors" if problem.fibre == "ring" else "one cheapest corridor"
        yield offer.ends[misplaced].ravel(), f"linked, though not by the {count} between two substations"
    first_node = stations.first_node
    reached, piece = stations.holding(design.pmus) | stations.must_reach, _pieces(problem, design)
    reached[ends] = True
    stations_in = np.bincount(piece[reached], minlength=graph.size)
    # The outside point holds no bus to name, so its piece is the main one.
    in_order = sorted(
        np.flatnonzero(reached).tolist(), key=lambda v: (v < len(first_node), -stations_in[piece[v]])
    )
    main_piece: dict[int, int] = {}
    stray = [v for v in in_order if main_piece.setdefault(graph.island[v], piece[v]) != piece[v]]
    if stray:
        yield first_node[stray], f"not joined to the rest of the {problem.fibre}"
    if problem.fibre == "ring":
        if (weak := bridges(ends) & ~exposed_links(problem, design)[design.links]).any():
            yield offer.ends[design.links][weak].ravel(), "joined by a link that lies on no loop"
        return
    links_in = np.bincount(piece[ends[ends[:, 0] != ends[:, 1], 0]], minlength=graph.size)
    if (looped := reached & (links_in >= stations_in)[piece]).any():
        yield first_node[looped[: len(first_node)]], "joined by links that hold a loop"


def _misplaced_links(problem: Problem, design: IndexedDesign) -> Ints:
    """Links inside a substation, and corridors between two but the cheapest, or a ring's two cheapest."""
    stations, offer = problem.stations, problem.stations.candidates
    if not problem.has_substations:
        return np.zeros(0, dtype=np.int64)
    corridors = defaultdict(list)
    for e in np.flatnonzero((offer.kind == CORRIDOR) & offer.is_offered).tolist():
        corridors[frozenset(stations.link_ends[e].tolist())].append(e)
    misplaced = np.flatnonzero(design.links & (stations.link_ends[:, 0] == stations.link_ends[:, 1])).tolist()
    most = 2 if problem.fibre == "ring" else 1
    for twins in (each for each in corridors.values() if len(each) > 1):
        used, dearest = [e for e in twins if design.links[e]], sorted(offer.price[twins])[most - 1]
        misplaced += [e for e in used if len(used) > most or offer.price[e] > dearest]
    return np.unique(np.array(misplaced, dtype=np.int64))


def _pieces(problem: Problem, design: IndexedDesign) -> Ints:
    """By station, a label that it shares with those that the design's links join it to."""
    return component_labels(problem.stations.graph.size, *problem.stations.link_ends[design.links].T)


def cut_off(problem: Problem, design: IndexedDesign) -> Mask:
    """The PMUs that no fibre joins to the control centre. None are if there is no centre, or no fibre."""
    centre, stations = problem.plan.control_centre, problem.stations
    if centre is None or not problem.has_fibre:
        return np.zeros_like(design.pmus)
    piece = _pieces(problem, design)[stations.of_node]
    return design.pmus & (piece != piece[problem.grid.node(centre)])


def exposed_links(problem: Problem, design: IndexedDesign) -> Mask:
    """The links of a ring that lie on no loop, because no other route is on offer."""
    if problem.fibre != "ring":
        return np.zeros_like(design.links)
    return design.links & np.append(problem.stations.is_bridge, False)[problem.stations.edge_of]
