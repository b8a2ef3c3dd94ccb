"""Fibre that survives a cut: a tree, a path around each of its links, and then only what is needed."""

from collections import defaultdict

import numpy as np

from heuristics.tree import edge_weights, tree_edges
from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.grids.grid import Grid
from wams.grids.trees import strip_leaves
from wams.jit.decorators import kernel
from wams.jit.heap import Heap, new_heap, pop, push
from wams.problems.stations import Stations

# An edge that is laid already keeps this share of its weight, so that a search for a path stays local.
_LAID_SHARE = 0.05


def ring_edges(stations: Stations, terminals: Mask, hint: Floats | None = None) -> Mask:
    """The edges of a ring through `terminals`, none of which can be dropped.

    `hint` says for each edge, from 0 to 1, how far a solver uses it. If the hint is itself such a ring, the
    result is a part of it.
    """
    graph, price = stations.graph, edge_weights(stations)
    least = 1e-3 * price.max() if price.any() else 1.0
    lacking = 1.0 if hint is None else np.clip(1 - hint, 0, 1).round(4)
    weight = np.maximum(price, least) * lacking + 1e-9 * least
    edges = _with_loops(stations, tree_edges(graph, weight, weight, terminals, terminals), weight)
    while True:
        fewer = strip_leaves(graph, _without_spare_chains(stations, edges, terminals, price), terminals)
        if (fewer == edges).all():
            return edges
        edges = fewer


def _with_loops(stations: Stations, tree: Mask, weight: Floats) -> Mask:
    """Add the shortest path around each edge that lies on no loop yet."""
    edges, settled = tree.copy(), stations.is_bridge.copy()
    paths = _Paths(stations.graph, np.where(tree, _LAID_SHARE * weight, weight))
    for edge in np.flatnonzero(tree & ~settled).tolist():
        if not settled[edge]:
            paths.length[edge] = np.inf
            loop = np.append(paths.shortest(*stations.graph.ends[edge].tolist()) // 2, edge)
            edges[loop] = settled[loop] = True
            paths.length[loop] = _LAID_SHARE * weight[loop, None]
    return edges


def _without_spare_chains(stations: Stations, edges: Mask, terminals: Mask, price: Floats) -> Mask:
    """Drop each chain whose ends two other paths join, the dearest first."""
    graph, edges = stations.graph, edges.copy()
    looped = edges & ~stations.is_bridge
    degree = np.bincount(graph.ends[looped].ravel(), minlength=graph.size)
    is_stop = terminals | (degree > 2)
    is_stop[graph.ends[edges & stations.is_bridge]] = True
    paths = _Paths(graph, np.where(looped, 1.0, np.inf))
    for first, last, chain in sorted(_chains(graph, looped, is_stop), key=lambda each: -price[each[2]].sum()):
        paths.length[chain] = np.inf
        if first == last or (min(degree[first], degree[last]) > 2 and paths.are_two(first, last)):
            edges[chain] = False
            degree[first] -= 1
            degree[last] -= 1
        else:
            paths.length[chain] = 1.0
    return edges


def _chains(graph: Grid, edges: Mask, is_stop: Mask) -> list[tuple[int, int, list[int]]]:
    """The paths of `edges` from one stop to the next, each as its two ends and its edges."""
    at: dict[int, dict[int, int]] = defaultdict(dict)  # a node's edges, by their far ends
    for edge, (u, v) in zip(np.flatnonzero(edges).tolist(), graph.ends[edges].tolist(), strict=True):
        at[u][v] = at[v][u] = edge
    chains = []
    for first in np.flatnonzero(is_stop).tolist():
        while at.get(first):
            here, chain = first, list[int]()
            while not chain or not is_stop[here]:
                onward, edge = at[here].popitem()
                del at[onward][here]
                chain.append(edge)
                here = onward
            chains.append((first, here, chain))
    return chains


class _Paths:
    """Many searches in one graph. Edge e has the arcs 2e, towards its higher node, and 2e + 1."""

    def __init__(self, graph: Grid, length: Floats) -> None:
        self.length = np.column_stack([length, length])  # infinite for an arc that is closed
        start, head, edge = (np.array(each, dtype=np.int64) for each in graph.adjacency)
        tail = np.repeat(np.arange(graph.size), np.diff(start))
        self._graph = start, tail, head, 2 * edge + (tail > head)
        self._work = np.full(graph.size, np.inf), int_zeros(graph.size), new_heap(len(head) + 1)
        self._path = int_zeros(graph.size)

    def shortest(self, source: int, target: int) -> Ints:
        """The arcs of a shortest path, or none if there is no path."""
        count = _dijkstra(*self._graph, self.length.ravel(), *self._work, self._path, source, target)
        return self._path[:count].copy()

    def are_two(self, source: int, target: int) -> bool:
        """Whether two paths share no edge. As in a maximum flow, the second may run against the first."""
        first, length = self.shortest(source, target), self.length.ravel()
        usual, length[first] = length[first], np.inf
        found = len(self.shortest(source, target)) > 0
        length[first] = usual
        return found


@kernel
def _dijkstra(
    start: Ints,
    tail: Ints,
    head: Ints,
    arc: Ints,
    length: Floats,
    distance: Floats,
    slot_into: Ints,
    heap: Heap,
    path: Ints,
    source: int,
    target: int,
) -> int:
    """Write the arcs of the path to `path`, and return their number. `distance` is left infinite."""
    distance[source], path[0], reached = 0.0, source, 1  # until the end, `path` lists the nodes reached
    size = push(heap, 0, 0.0, source)
    while size:
        so_far, v, size = pop(heap, size)
        if v == target:
            break
        if so_far > distance[v]:
            continue
        for slot in range(start[v], start[v + 1]):
            w, further = head[slot], so_far + length[arc[slot]]
            if further < distance[w]:
                if distance[w] == np.inf:
                    path[reached] = w
                    reached += 1
                distance[w], slot_into[w] = further, slot
                size = push(heap, size, further, w)
    v = target if distance[target] < np.inf else source
    count = 0
    for i in range(reached):
        distance[path[i]] = np.inf
    while v != source:
        path[count], v = arc[slot_into[v]], tail[slot_into[v]]
        count += 1
    return count
