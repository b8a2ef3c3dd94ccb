"""Substations, and the graph that the fibre is laid on.

A *station* is a node of that graph: a substation, or without substations a node of the grid. A *candidate* is
a link that a design may buy, and an *edge* is the cheapest candidate between two stations.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Ints, Mask, make_read_only
from wams.errors import InputError
from wams.grids.grid import Grid
from wams.settings.plan import Plan


class Candidates(NamedTuple):
    """The links that a design may buy. Candidate e runs along corridor e."""

    ends: Ints  # nodes of the grid
    price: Floats
    km: Floats


@dataclass(frozen=True)
class Stations:
    candidates: Candidates
    graph: Grid  # its nodes are the stations, and its corridors the edges
    of_node: Ints
    first_node: Ints  # by station
    edge_of: Ints  # by candidate; -1 inside a station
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
        return used[:-1]

    def no_links(self) -> Mask:
        return np.zeros(len(self.edge_of), dtype=bool)

    def links(self, edges: Mask) -> Mask:
        chosen = self.no_links()
        chosen[self.candidate[edges]] = True
        return chosen

    @cached_property
    def is_bridge(self) -> Mask:
        """By edge: whether there is no other route between its ends."""
        return bridges(self.graph, np.ones(len(self.candidate), dtype=bool))


def bridges(graph: Grid, edges: Mask) -> Mask:
    """Those of `edges` that lie on no loop of them."""
    import networkx as nx

    found = np.zeros(len(edges), dtype=bool)
    network = nx.Graph((*graph.ends[e].tolist(), {"edge": e}) for e in np.flatnonzero(edges).tolist())
    found[[network.edges[pair]["edge"] for pair in nx.bridges(network)]] = True
    return found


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
) -> Stations:
    """Join the nodes that share a label. The prices and masks are the problem's own, by node."""
    if labels is None:
        nodes, edges = np.arange(grid.size), np.arange(len(grid.ends))
        prices = candidates.price, switch_price, np.where(installed, 0.0, site_price)
        return Stations(candidates, grid, nodes, nodes, edges, edges, *prices, must_reach, {})
    _, first_node, of_node = np.unique(labels[0], return_index=True, return_inverse=True)
    size, ends = len(first_node), np.sort(of_node[candidates.ends], axis=1)
    between = np.flatnonzero(ends[:, 0] != ends[:, 1])
    cheapest_first = between[np.lexsort((candidates.km[between], candidates.price[between]))]
    _, firsts, edges = np.unique(ends[cheapest_first] @ [size, 1], return_index=True, return_inverse=True)
    candidate, edge_of = cheapest_first[firsts], np.full(len(ends), -1)
    edge_of[cheapest_first] = edges
    return Stations(
        candidates=candidates,
        graph=Grid(grid.name, tuple(range(size)), ends[candidate], np.ones(len(candidate), dtype=np.int64)),
        of_node=of_node,
        first_node=first_node,
        edge_of=edge_of,
        candidate=candidate,
        link_price=candidates.price[candidate],
        switch_price=switch_price[first_node],
        site_price=site_price * (np.bincount(of_node, installed) == 0),
        must_reach=np.bincount(of_node, must_reach) > 0,
        names={int(of_node[node]): name for node, name in labels[1].items()},
    )
