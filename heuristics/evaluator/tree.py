"""Kernels that grow a tree of fibre by the shortest-path heuristic of Takahashi and Matsuyama.

The tree takes in the nearest terminal, again and again. One run of Dijkstra's search serves throughout: the
stations of each new path rejoin it at distance 0.
"""

from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.grid import Adjacency
from wams.jit.decorators import inner
from wams.jit.heap import Heap, new_heap, pop, push
from wams.jit.structs import struct
from wams.stations import Stations


@struct
class Tree(NamedTuple):
    """The arrays are by station, unless they are by entry of `graph`."""

    graph: Adjacency
    step_price: Floats  # by entry: the link, and the switch at its far end
    switch_price: Floats
    heap: Heap
    distance: Floats  # from the tree so far
    parent: Ints  # the next station on the way to the tree's root
    entry: Ints  # the entry that leads here from the parent; -1 at a root
    on_tree: Mask


def new_tree(stations: Stations) -> Tree:
    graph, n = stations.graph.adjacency, stations.graph.size
    return Tree(
        graph=graph,
        step_price=stations.link_price[graph.via] + stations.switch_price[graph.neighbour],
        switch_price=stations.switch_price.copy(),
        heap=new_heap(3 * n),
        distance=np.zeros(n),
        parent=int_zeros(n),
        entry=int_zeros(n),
        on_tree=np.zeros(n, dtype=bool),
    )


def last_links(tree: Tree, stations: Stations) -> Mask:
    """By corridor: the links of the tree that was grown last."""
    edges = np.zeros(len(stations.corridor), dtype=bool)
    edges[tree.graph.via[tree.entry[tree.on_tree & (tree.entry >= 0)]]] = True
    return stations.links(edges)


@inner
def grow_trees(t: Tree, terminals: Mask) -> float:
    """Join the terminals of each island. Returns the cost of the links and switches."""
    cost, left = 0.0, 0
    for v in range(len(terminals)):
        t.distance[v], t.on_tree[v] = np.inf, False
        left += terminals[v]
    for root in range(len(terminals)):
        if terminals[root] and not t.on_tree[root]:
            tree_cost, left = _grow_from(t, terminals, root, left - 1)
            cost += tree_cost
    return cost


@inner
def _grow_from(t: Tree, terminals: Mask, root: int, left: int) -> tuple[float, int]:
    """Returns the cost of this island's tree, and how many terminals are still `left`."""
    t.distance[root], t.entry[root], t.on_tree[root] = 0.0, -1, True
    cost, size = t.switch_price[root], _reach_out(t, root, 0)
    while size and left:
        distance, v, size = pop(t.heap, size)
        if t.on_tree[v] or distance > t.distance[v]:
            continue
        if not terminals[v]:
            size = _reach_out(t, v, size)
            continue
        first = v
        while not t.on_tree[v]:
            t.on_tree[v], t.distance[v] = True, 0.0
            cost += t.step_price[t.entry[v]]
            left -= terminals[v]
            v = t.parent[v]
        while first != v:
            size = _reach_out(t, first, size)
            first = t.parent[first]
    return cost, left


@inner
def _reach_out(t: Tree, station: int, size: int) -> int:
    """Offer each neighbour the way through `station`. Returns the new size of the heap."""
    if size + len(t.distance) > len(t.heap.key):
        size = _drop_stale(t, size)
    for j in range(t.graph.start[station], t.graph.start[station + 1]):
        far, further = t.graph.neighbour[j], t.distance[station] + t.step_price[j]
        if further < t.distance[far]:
            t.distance[far], t.parent[far], t.entry[far] = further, station, j
            size = push(t.heap, size, further, far)
    return size


@inner
def _drop_stale(t: Tree, size: int) -> int:
    """Rebuild the heap in place, with at most one entry a station. Returns its new size."""
    kept = 0
    for i in range(size):
        if t.heap.key[i] == t.distance[t.heap.item[i]]:
            kept = push(t.heap, kept, t.heap.key[i], t.heap.item[i])
    return kept
