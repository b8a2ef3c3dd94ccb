"""A cheap tree through terminals, by Mehlhorn's heuristic.

The evaluator lays one for each placement. So the kernels sort nothing, and their tightest loops avoid
branches, which the processor would often guess wrong: they write an entry, and count it only if it is wanted.
"""

from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Indices, Mask
from wams.grids.grid import Adjacency, Grid
from wams.jit.decorators import inner, kernel
from wams.jit.heap import Heap, new_heap, pop, push
from wams.jit.structs import struct
from wams.problems.stations import Stations

_MOST_SWEEPS = 5


@struct
class Borders(NamedTuple):
    """Border i is `edge[i]`. The way across it joins the pieces `one[i]` and `other[i]` for `price[i]`."""

    edge: Indices
    one: Indices
    other: Indices
    price: Floats
    cheapest: Indices  # by piece: its cheapest border
    least: Floats  # by piece: the price of that border; infinite between rounds


@struct
class Tree(NamedTuple):
    """The edges are numbered anew, the cheapest first."""

    graph: Adjacency
    given_number: Indices  # by edge, as are the next four
    tail: Indices
    head: Indices
    link_price: Floats
    weight: Floats
    distance: Floats  # by station, as are the next five: the distance to the nearest source
    parent: Indices  # the next station on the way there
    leader: Indices  # a union-find forest
    on_tree: Mask
    degree: Indices
    link_xor: Indices  # the XOR of a station's edges on the tree, which names a leaf's only one
    heap: Heap
    borders: Borders
    chosen: Indices  # a list of edges
    laid: Mask  # the result, by the edges' given numbers


def edge_weights(stations: Stations) -> Floats:
    """What each edge adds to the cost of a path: its link, and half of the switch at each end."""
    return stations.link_price + stations.switch_price[stations.graph.ends].mean(axis=1)


def tree_edges(graph: Grid, link_price: Floats, weight: Floats, terminals: Mask, through: Mask) -> Mask:
    """The edges of a tree that joins the `terminals` of each island.

    Paths of least `weight`, which must not be negative, first join the terminals and the nodes of `through`.
    The nodes on them are then spanned at the least `link_price`, and what leads to no terminal is dropped.
    """
    tree = new_tree(graph, link_price, weight)
    _lay_once(tree, terminals | through, terminals.copy())
    return tree.laid


def new_tree(graph: Grid, link_price: Floats, weight: Floats) -> Tree:
    n, m, order = graph.size, len(graph.ends), np.argsort(link_price, kind="stable")
    new_number = np.empty_like(order)
    new_number[order] = np.arange(m)

    def indices(size: int) -> Indices:
        return np.zeros(size, dtype=np.uint32)

    return Tree(
        graph=graph.adjacency._replace(via=new_number[graph.adjacency.via]),
        given_number=order.astype(np.uint32),
        tail=graph.ends[order, 0].astype(np.uint32),
        head=graph.ends[order, 1].astype(np.uint32),
        link_price=link_price[order],
        weight=weight[order],
        distance=np.zeros(n),
        parent=indices(n),
        leader=indices(n),
        on_tree=np.zeros(n, dtype=bool),
        degree=indices(n),
        link_xor=indices(n),
        heap=new_heap(3 * m),
        borders=Borders(indices(m), indices(m), indices(m), np.zeros(m), indices(n), np.full(n, np.inf)),
        chosen=indices(m + 1),
        laid=np.zeros(m, dtype=bool),
    )


@kernel
def _lay_once(t: Tree, sources: Mask, terminals: Mask) -> None:
    lay_trees(t, sources, terminals)


@inner
def lay_trees(t: Tree, sources: Mask, terminals: Mask) -> float:
    """Fill `laid` and `on_tree`. `sources` includes the terminals. Returns the cost of the links."""
    _find_nearest_sources(t, sources)
    on_tree, parent = t.on_tree, t.parent
    for e in t.chosen[: _choose_crossings(t, _list_borders(t))]:
        for v in (t.tail[e], t.head[e]):
            on_tree[v], v = True, parent[v]
            while not on_tree[v]:
                on_tree[v], v = True, parent[v]
    return _strip_leaves(t, t.chosen[: _span_stations(t)], terminals)


@inner
def _find_nearest_sources(t: Tree, sources: Mask) -> None:
    """PMUs lie close together, so a few sweeps of Bellman and Ford are mostly enough.

    Otherwise Dijkstra's search goes on from what the last one changed, since sweeps can take quadratic time.
    """
    distance, parent, tail, head, weight, size = t.distance, t.parent, t.tail, t.head, t.weight, 0
    for v in range(len(sources)):
        distance[v] = 0.0 if sources[v] else np.inf
        parent[v], t.on_tree[v] = v, sources[v]
    for sweep in range(1, _MOST_SWEEPS + 1):
        changed = False
        for e in range(len(weight)):
            for u, v in ((tail[e], head[e]), (head[e], tail[e])):
                if distance[u] + weight[e] < distance[v]:
                    distance[v], parent[v], changed = distance[u] + weight[e], u, True
                    if sweep == _MOST_SWEEPS:
                        size = push(t.heap, size, distance[v], v)
        if not changed:
            return
    while size:
        so_far, near, size = pop(t.heap, size)
        if so_far == distance[near]:
            for j in range(t.graph.start[near], t.graph.start[near + 1]):
                far, further = t.graph.neighbour[j], so_far + weight[t.graph.via[j]]
                if further < distance[far]:
                    distance[far], parent[far] = further, near
                    size = push(t.heap, size, further, far)


@inner
def _list_borders(t: Tree) -> int:
    """A piece starts as the stations nearest to one source. Returns how many edges lie between pieces."""
    edge, one, other, price = t.borders.edge, t.borders.one, t.borders.other, t.borders.price
    leader, distance, tail, head, weight, count = t.leader, t.distance, t.tail, t.head, t.weight, 0
    for v in range(len(leader)):
        leader[v] = t.parent[v]
    for v in range(len(leader)):
        _root(leader, v)
    for e in range(len(weight)):
        u, v = tail[e], head[e]
        a, b, across = leader[u], leader[v], distance[u] + weight[e] + distance[v]
        edge[count], one[count], other[count], price[count] = e, a, b, across
        count += (a != b) & (across < np.inf)
    return count


@inner
def _choose_crossings(t: Tree, count: int) -> int:
    """Fill `chosen` with the cheapest borders that join all pieces, by Boruvka's algorithm.

    Returns how many they are. Of equal borders the earlier wins.
    """
    edge, one, other, price = t.borders.edge, t.borders.one, t.borders.other, t.borders.price
    leader, cheapest, least, chosen, n_chosen = t.leader, t.borders.cheapest, t.borders.least, t.chosen, 0
    while count:
        for i in range(count):
            for piece in (one[i], other[i]):
                held, lowest = np.int64(cheapest[piece]), least[piece]
                is_cheaper = price[i] < lowest
                cheapest[piece] = held + (i - held) * is_cheaper  # i or `held`, without a branch
                least[piece] = min(lowest, price[i])
        first = n_chosen
        for i in range(count):
            a, b = one[i], other[i]
            chosen[n_chosen], least[a], least[b] = i, np.inf, np.inf
            n_chosen += (cheapest[a] == i) | (cheapest[b] == i)
        for k in range(first, n_chosen):
            i = chosen[k]
            a, b = one[i], other[i]
            follower, followed = (a, b) if cheapest[a] == i else (b, a)
            leader[follower], chosen[k] = followed, edge[i]
        left = 0
        for i in range(count):
            a, b = _root(leader, one[i]), _root(leader, other[i])
            edge[left], one[left], other[left], price[left] = edge[i], a, b, price[i]
            left += a != b
        count = left
    return n_chosen


@inner
def _root(leader: Indices, piece: int) -> int:
    root = leader[leader[leader[piece]]]  # most ways are this short, so the loop is seldom entered
    while leader[root] != root:
        leader[root] = leader[leader[root]]
        root = leader[root]
    leader[piece] = root
    return root


@inner
def _span_stations(t: Tree) -> int:
    """Fill `chosen` with Kruskal's cheapest forest on the stations of the tree. Returns its size."""
    leader, on_tree, chosen, tail, head, count = t.leader, t.on_tree, t.chosen, t.tail, t.head, 0
    for v in range(len(leader)):
        leader[v] = v
    for e in range(len(tail)):
        chosen[count] = e
        count += on_tree[tail[e]] & on_tree[head[e]]
    kept = 0
    for i in range(count):
        e = chosen[kept] = chosen[i]
        a, b = _root(leader, tail[e]), _root(leader, head[e])
        leader[max(a, b)] = min(a, b)
        kept += a != b
    return kept


@inner
def _strip_leaves(t: Tree, chosen: Indices, terminals: Mask) -> float:
    """Take off the tree the stations that lead to no terminal. Returns the cost of the links left."""
    tail, head, degree, link_xor, on_tree = t.tail, t.head, t.degree, t.link_xor, t.on_tree
    for v in range(len(terminals)):
        degree[v] = 2 if terminals[v] else 0  # so that no terminal counts as a leaf
        link_xor[v] = 0
    for e in chosen:
        for v in (tail[e], head[e]):
            degree[v] += 1
            link_xor[v] ^= e
    for leaf in range(len(terminals)):
        while degree[leaf] == 1:
            e = link_xor[leaf]
            on_tree[leaf], degree[leaf] = False, 0
            leaf = tail[e] + head[e] - leaf
            degree[leaf] -= 1
            link_xor[leaf] ^= e
    cost = 0.0
    t.laid.fill(False)
    for e in chosen:
        stays = on_tree[tail[e]] & on_tree[head[e]]
        t.laid[t.given_number[e]] = stays
        cost += t.link_price[e] * stays
    return cost
