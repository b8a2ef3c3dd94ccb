"""Substations, and the graph that the fibre is laid on.

A *station* is a node of that graph: a substation, or without substations a node of the grid. An *edge* is the
cheapest candidate between two stations.

After those come stations that hold no node: the outside point, if backhauls lead to one; and in a ring, a
point halfway along the second cheapest candidate between two stations, which makes that a route of its own.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wams.arrays import Floats, Ints, Mask, make_read_only
from wams.errors import InputError
from wams.grids.grid import Grid
from wams.problems.candidates import BACKHAUL, Candidates
from wams.settings.plan import Plan


@dataclass(frozen=True)
class Stations:
    candidates: Candidates
    graph: Grid  # its nodes are the stations, and its corridors the edges
    of_node: Ints
    first_node: Ints  # by station, for those that hold a node
    link_ends: Ints  # by candidate, its two stations
    edge_of: Ints  # by candidate; -1 if it is inside a station or not offered
    candidate: Ints  # by edge
    link_price: Floats  # by edge
    switch_price: Floats  # by station, as are the rest
    site_price: Floats
    must_reach: Mask
    names: dict[int, str]  # of the stations that have one

    def __post_init__(self) -> None:
        make_read_only(vars(self).values())

    def holding(self, nodes: Mask) -> Mask:
        """The stations with any of `nodes`."""
        held = np.zeros(self.graph.size, dtype=bool)
        held[self.of_node[nodes]] = True
        return held

    def edges(self, links: Mask) -> Mask:
        """The edges along which `links` run."""
        used = np.zeros(len(self.candidate) + 1, dtype=bool)
        used[self.edge_of[links]] = True
        return used[:-1] | links[self.candidate]

    def no_links(self) -> Mask:
        return np.zeros(len(self.edge_of), dtype=bool)

    def links(self, edges: Mask) -> Mask:
        chosen = self.no_links()
        chosen[self.candidate[edges]] = True
        return chosen

    @cached_property
    def is_bridge(self) -> Mask:
        """By edge: whether there is no other route between its ends."""
        return bridges(self.graph.ends)


def bridges(ends: Ints) -> Mask:
    """Which of these edges lie on no loop. Two between the same nodes are a loop."""
    import networkx as nx

    pairs = [(u, v) for u, v in np.sort(ends, axis=1).tolist()]
    network, count = nx.Graph(pairs), Counter(pairs)
    found = {(min(pair), max(pair)) for pair in nx.bridges(network)}
    return np.array([pair in found and count[pair] == 1 for pair in pairs], dtype=bool)


def substation_labels(grid: Grid, plan: Plan, source: str | None) -> tuple[Ints, dict[int, str]] | None:
    """A label that the nodes of a substation share, and any names by one of those nodes.

    None without substations.
    """
    if source and plan.substations:
        raise InputError(
            "`substations` and the plan's [substations] both say what the substations are; drop one"
        )
    if source == "transformers":
        return grid.components(
            grid.corridor_mask((*grid.transformers, *grid.couplers)) | ~grid.is_bus[grid.ends[:, 1]]
        ), {}
    if source == "file" and not grid.substations:
        raise InputError(
            f"the file of {grid.name} names no substations; "
            "use `substations='transformers'`, or list them in a plan"
        )
    named = dict(grid.substations) if source else {}
    for name, buses in plan.substations.items():
        if not buses:
            raise InputError(f"the plan's substation {name} has no buses")
        for bus in buses:
            if named.setdefault(bus, name) != name:
                raise InputError(f"the plan has bus {bus} in two substations, {named[bus]} and {name}")
    if not named:
        return None
    label, first_of = np.arange(grid.size), dict[str, int]()
    for bus, name in named.items():
        label[grid.node(bus)] = first_of.setdefault(name, grid.node(bus))
    for star in range(len(grid.buses), grid.size):  # it joins the substation that has most of its windings
        label[star] = np.bincount(label[list(grid.neighbours[star])]).argmax()
    return label, {node: name for name, node in first_of.items()}


def stations(
    grid: Grid,
    labels: tuple[Ints, dict[int, str]] | None,
    candidates: Candidates,
    switch_price: Floats,
    site_price: float,
    installed: Mask,
    must_reach: Mask,
    is_ring: bool,
) -> Stations:
    """Join the nodes that share a label. The prices and masks are the problem's own, by node."""
    if labels is None and len(candidates.ends) == len(grid.ends) and candidates.is_offered.all():
        nodes, edges = np.arange(grid.size), np.arange(len(grid.ends))
        prices = candidates.price, switch_price, np.where(installed, 0.0, site_price)
        return Stations(candidates, grid, nodes, nodes, grid.ends, edges, edges, *prices, must_reach, {})
    label, names = labels or (np.arange(grid.size), {})
    _, first_node, of_node = np.unique(label, return_index=True, return_inverse=True)
    real, link_ends = len(first_node), of_node[candidates.ends]
    leads_outside = (candidates.kind == BACKHAUL) & (candidates.ends[:, 0] == candidates.ends[:, 1])
    link_ends[leads_outside, 1] = real
    size = real + int(leads_outside.any())
    ends, candidate, edge_of, second = _cheapest_routes(candidates, np.sort(link_ends, axis=1), size)
    link_price = candidates.price[candidate]
    if is_ring:
        halfway = size + np.arange(len(second))
        edge_of[second] = len(candidate) + np.arange(len(second))
        ends = np.concatenate(
            [ends, *(np.column_stack([link_ends[second, side], halfway]) for side in (0, 1))]
        )
        candidate = np.concatenate([candidate, second, second])
        link_price = np.concatenate([link_price, candidates.price[second], np.zeros(len(second))])
        size += len(second)
    reached = np.bincount(of_node, must_reach, size) > 0
    reached[link_ends[leads_outside, 1]] = True
    return Stations(
        candidates=candidates,
        graph=Grid(grid.name, tuple(range(size)), ends, np.ones(len(ends), dtype=np.int64)),
        of_node=of_node,
        first_node=first_node,
        link_ends=link_ends,
        edge_of=edge_of,
        candidate=candidate,
        link_price=link_price,
        switch_price=np.append(switch_price[first_node], np.zeros(size - real)),
        site_price=np.append(site_price * (np.bincount(of_node, installed) == 0), np.zeros(size - real)),
        must_reach=reached,
        names={int(of_node[node]): name for node, name in names.items()},
    )


def _cheapest_routes(candidates: Candidates, ends: Ints, size: int) -> tuple[Ints, Ints, Ints, Ints]:
    """The ends and candidate of each edge, the edge of each candidate, and the second cheapest candidates."""
    between = np.flatnonzero((ends[:, 0] != ends[:, 1]) & candidates.is_offered)
    in_order = between[np.lexsort((candidates.km[between], candidates.price[between]))]
    _, firsts, edges = np.unique(ends[in_order] @ [size, 1], return_index=True, return_inverse=True)
    edge_of, others = np.full(len(ends), -1), np.delete(in_order, firsts)
    edge_of[in_order] = edges
    second = others[np.unique(edge_of[others], return_index=True)[1]]
    return ends[in_order[firsts]], in_order[firsts], edge_of, second
