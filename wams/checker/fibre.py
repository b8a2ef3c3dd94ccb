"""Whether a design's links are the network that its problem asks for."""

from collections.abc import Iterator

import numpy as np

from wams.arrays import Ints, Mask
from wams.designs.design import IndexedDesign
from wams.designs.pricing import fibre_stations
from wams.problems.problem import Problem
from wams.problems.stations import bridges


def fibre_faults(problem: Problem, design: IndexedDesign) -> Iterator[tuple[Ints, str]]:
    """Each fault, with the nodes concerned."""
    stations, graph = problem.stations, problem.stations.graph
    links, edges = np.flatnonzero(design.links), stations.edges(design.links)
    edge = stations.edge_of[links]
    least_price = np.append(stations.link_price, -1)[edge]
    twins = np.bincount(edge + 1, minlength=1)[edge + 1] > 1
    misplaced = links[(stations.candidates.price[links] > least_price) | twins]
    if len(misplaced):
        yield (
            stations.candidates.ends[misplaced].ravel(),
            "linked, though not by the one cheapest corridor between two substations",
        )
    reached, piece = fibre_stations(problem, design), graph.components(edges)
    stations_in = np.bincount(piece[reached], minlength=graph.size)
    largest_first = sorted(np.flatnonzero(reached).tolist(), key=lambda v: -stations_in[piece[v]])
    main_piece: dict[int, int] = {}
    stray = [v for v in largest_first if main_piece.setdefault(graph.island[v], piece[v]) != piece[v]]
    if stray:
        yield stations.first_node[stray], f"not joined to the rest of the {problem.fibre}"
    if problem.fibre == "ring":
        if (weak := bridges(graph, edges) & ~stations.is_bridge).any():
            ends = stations.candidates.ends[stations.candidate[weak]]
            yield ends.ravel(), "joined by a link that lies on no loop"
        return
    edges_in = np.bincount(piece[graph.ends[edges, 0]], minlength=graph.size)
    if (looped := reached & (edges_in >= stations_in)[piece]).any():
        yield stations.first_node[looped], "joined by links that hold a loop"


def cut_off(problem: Problem, design: IndexedDesign) -> Mask:
    """The PMUs that no fibre joins to the control centre. None are if there is no centre, or no fibre."""
    centre, stations = problem.plan.control_centre, problem.stations
    if centre is None or not problem.has_fibre:
        return np.zeros_like(design.pmus)
    piece = stations.graph.components(stations.edges(design.links))[stations.of_node]
    return design.pmus & (piece != piece[problem.grid.node(centre)])


def exposed_links(problem: Problem, design: IndexedDesign) -> Mask:
    """The links of a ring that lie on no loop, because the grid has no other route."""
    if problem.fibre != "ring":
        return np.zeros_like(design.links)
    return design.links & np.append(problem.stations.is_bridge, False)[problem.stations.edge_of]
