"""Kernels that join terminals by Mehlhorn's heuristic, in the same steps as `with_fibre`.

That function calls SciPy, whose overhead is many times the work on a small grid. These kernels use no heap
and sort nothing, and their tightest loops avoid branches, which the processor would often guess wrong.
"""

from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Indices, Mask
from wams.jit.decorators import inner
from wams.jit.structs import struct
from wams.stations import Stations


@struct
class Forest(NamedTuple):
    """Candidate i is `edge[i]`, which joins the pieces `one[i]` and `other[i]` for `price[i]`."""

    edge: Indices
    one: Indices
    other: Indices
    price: Floats
    leader: Indices  # by piece: a union-find forest
    cheapest: Indices  # by piece: its cheapest candidate
    least: Floats  # by piece: the price of that candidate; infinite between rounds
    chosen: Indices  # the edges of the spanning forest
    n_chosen: Indices


@struct
class Tree(NamedTuple):
    start: Indices  # with the next two, the stations' adjacency
    neighbour: Indices
    via: Indices
    ends: Indices  # by edge, as are the next two
    link_price: Floats
    weight: Floats  # the link, and half of the switch at each end
    switch_price: Floats  # by station, as are the rest
    distance: Floats  # to the nearest terminal
    source: Indices  # that terminal
    parent: Indices  # the next station on the way there
    queue: Indices
    is_queued: Mask
    on_tree: Mask
    degree: Indices
    link_xor: Indices  # the XOR of a station's edges on the tree, which names a leaf's only one
    forest: Forest


def new_tree(stations: Stations) -> Tree:
    graph, n, m = stations.graph, stations.graph.size, len(stations.corridor)

    def indices(size: int) -> Indices:
        return np.zeros(size, dtype=np.uint32)

    start, neighbour, via = (each.astype(np.uint32) for each in graph.adjacency)
    return Tree(
        start=start,
        neighbour=neighbour,
        via=via,
        ends=graph.ends.astype(np.uint32, order="C"),
        link_price=stations.link_price.copy(),
        weight=stations.link_price + stations.switch_price[graph.ends].mean(axis=1),
        switch_price=stations.switch_price.copy(),
        distance=np.zeros(n),
        source=indices(n),
        parent=indices(n),
        queue=indices(n + 1),
        is_queued=np.zeros(n, dtype=bool),
        on_tree=np.zeros(n, dtype=bool),
        degree=indices(n),
        link_xor=indices(n),
        forest=Forest(
            edge=indices(m),
            one=indices(m),
            other=indices(m),
            price=np.zeros(m),
            leader=indices(n),
            cheapest=indices(n),
            least=np.full(n, np.inf),
            chosen=indices(n),
            n_chosen=indices(1),
        ),
    )


def last_links(tree: Tree, stations: Stations) -> Mask:
    """By corridor: the links of the tree that was laid last."""
    chosen, edges = tree.forest.chosen[: tree.forest.n_chosen[0]], np.zeros(len(tree.ends), dtype=bool)
    edges[chosen] = tree.on_tree[tree.ends[chosen]].all(axis=1)
    return stations.links(edges)


@inner
def lay_trees(t: Tree, terminals: Mask) -> float:
    """Join the terminals of each island. Returns the cost of the links and switches."""
    _find_nearest_terminals(t, terminals)
    f, ends, source, distance, on_tree, count = t.forest, t.ends, t.source, t.distance, t.on_tree, 0
    edge, one, other, price, weight = f.edge, f.one, f.other, f.price, t.weight
    for e in range(len(ends)):
        u, v = ends[e, 0], ends[e, 1]
        edge[count], one[count], other[count] = e, source[u], source[v]
        price[count] = distance[u] + weight[e] + distance[v]
        count += source[u] != source[v]
    for i in range(_span(f, count)):
        for side in range(2):
            v = ends[f.chosen[i], side]
            while not on_tree[v]:
                on_tree[v], v = True, t.parent[v]
    count, link_price = 0, t.link_price
    for e in range(len(ends)):
        u, v = ends[e, 0], ends[e, 1]
        edge[count], one[count], other[count], price[count] = e, u, v, link_price[e]
        count += on_tree[u] & on_tree[v]
    return _strip_leaves(t, terminals, _span(f, count))


@inner
def _find_nearest_terminals(t: Tree, terminals: Mask) -> None:
    """The search of Bellman, Ford and Moore, with a circular queue. The tree starts as the terminals."""
    distance, source, parent, queue, is_queued = t.distance, t.source, t.parent, t.queue, t.is_queued
    start, neighbour, via, weight, on_tree = t.start, t.neighbour, t.via, t.weight, t.on_tree
    head = tail = 0
    for v in range(len(terminals)):
        is_terminal = terminals[v]
        distance[v], source[v] = (0.0, v) if is_terminal else (np.inf, 0)
        parent[v], queue[tail], on_tree[v] = v, v, is_terminal
        tail += is_terminal
    while head != tail:
        near = queue[head]
        head, is_queued[near] = head + 1 if head < len(terminals) else 0, False
        for j in range(start[near], start[near + 1]):
            far, further = neighbour[j], distance[near] + weight[via[j]]
            # A station follows its parent to a new source even if rounding hides the gain.
            if (further < distance[far]) | (parent[far] == near):
                distance[far], source[far], parent[far] = further, source[near], near
                if not is_queued[far]:
                    queue[tail], is_queued[far] = far, True
                    tail = tail + 1 if tail < len(terminals) else 0


@inner
def _span(f: Forest, count: int) -> int:
    """Fill `chosen` with a cheapest spanning forest of `count` candidates, by Boruvka's algorithm.

    Returns its number of edges. Of equal candidates the earlier wins.
    """
    edge, one, other, price = f.edge, f.one, f.other, f.price
    leader, cheapest, least, chosen, n_chosen = f.leader, f.cheapest, f.least, f.chosen, 0
    for piece in range(len(leader)):
        leader[piece] = piece
    while count:
        for i in range(count):
            for piece in (one[i], other[i]):
                held, lowest = cheapest[piece], least[piece]
                cheapest[piece] = held + (i - held) * (price[i] < lowest)
                least[piece] = min(lowest, price[i])
        for i in range(count):
            a, b = one[i], other[i]
            by_a, by_b = cheapest[a] == i, cheapest[b] == i
            # A piece follows the far end of its choice. If both chose this edge, only the first does.
            leader[a] += (b - leader[a]) * by_a
            leader[b] += (a - leader[b]) * (by_b & (not by_a))
            chosen[n_chosen], least[a], least[b] = edge[i], np.inf, np.inf
            n_chosen += by_a | by_b
        left = 0
        for i in range(count):
            a, b = _root(leader, one[i]), _root(leader, other[i])
            edge[left], one[left], other[left], price[left] = edge[i], a, b, price[i]
            left += a != b
        count = left
    f.n_chosen[0] = n_chosen
    return n_chosen


@inner
def _root(leader: Indices, piece: int) -> int:
    root = leader[leader[leader[piece]]]
    while leader[root] != root:
        leader[root] = leader[leader[root]]
        root = leader[root]
    leader[piece] = root
    return root


@inner
def _strip_leaves(t: Tree, terminals: Mask, n_chosen: int) -> float:
    """Take off the tree the stations that lead to no terminal. Returns the cost of the rest."""
    chosen, ends, degree, link_xor, on_tree = t.forest.chosen, t.ends, t.degree, t.link_xor, t.on_tree
    for v in range(len(terminals)):
        degree[v] = link_xor[v] = 0
    for e in chosen[:n_chosen]:
        for v in (ends[e, 0], ends[e, 1]):
            degree[v] += 1
            link_xor[v] ^= e
    for leaf in range(len(terminals)):
        while (degree[leaf] == 1) & (not terminals[leaf]):
            e = link_xor[leaf]
            on_tree[leaf], degree[leaf] = False, 0
            leaf = ends[e, 0] + ends[e, 1] - leaf
            degree[leaf] -= 1
            link_xor[leaf] ^= e
    cost = 0.0
    for e in chosen[:n_chosen]:
        cost += t.link_price[e] * (on_tree[ends[e, 0]] & on_tree[ends[e, 1]])
    for v in range(len(terminals)):
        cost += t.switch_price[v] * on_tree[v]
    return cost
