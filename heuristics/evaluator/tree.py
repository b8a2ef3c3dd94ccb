"""Kernels that join terminals by Mehlhorn's heuristic, in the same steps as `with_fibre`.

That function calls SciPy, whose overhead is many times the work on a small grid. These kernels use no heap
and sort nothing, and their tightest loops avoid branches, which the processor would often guess wrong.
"""

from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Indices, Mask
from wams.jit.decorators import inner
from wams.jit.structs import struct
from wams.problems.stations import Stations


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

    corridor: Indices  # by edge, as are the next four
    tail: Indices
    head: Indices
    link_price: Floats
    weight: Floats  # the link, and half of the switch at each end
    switch_price: Floats  # by station, as are the next six
    distance: Floats  # to the nearest terminal
    parent: Indices  # the next station on the way there
    leader: Indices  # a union-find forest
    on_tree: Mask
    degree: Indices
    link_xor: Indices  # the XOR of a station's edges on the tree, which names a leaf's only one
    borders: Borders
    chosen: Indices  # a list of edges
    n_chosen: Indices


def new_tree(stations: Stations) -> Tree:
    n, m = stations.graph.size, len(stations.candidate)
    order = np.argsort(stations.link_price, kind="stable")
    ends, link_price = stations.graph.ends[order], stations.link_price[order]

    def indices(size: int) -> Indices:
        return np.zeros(size, dtype=np.uint32)

    return Tree(
        corridor=stations.candidate[order].astype(np.uint32),
        tail=ends[:, 0].astype(np.uint32),
        head=ends[:, 1].astype(np.uint32),
        link_price=link_price,
        weight=link_price + stations.switch_price[ends].mean(axis=1),
        switch_price=stations.switch_price.copy(),
        distance=np.zeros(n),
        parent=indices(n),
        leader=indices(n),
        on_tree=np.zeros(n, dtype=bool),
        degree=indices(n),
        link_xor=indices(n),
        borders=Borders(indices(m), indices(m), indices(m), np.zeros(m), indices(n), np.full(n, np.inf)),
        chosen=indices(m + 1),
        n_chosen=indices(1),
    )


def last_corridors(tree: Tree) -> Indices:
    """The links of the trees that were laid last."""
    chosen = tree.chosen[: tree.n_chosen[0]]
    return tree.corridor[chosen[tree.on_tree[tree.tail[chosen]] & tree.on_tree[tree.head[chosen]]]]


@inner
def lay_trees(t: Tree, terminals: Mask) -> float:
    """Join the terminals of each island. Returns the cost of the links and switches."""
    _find_nearest_terminals(t, terminals)
    on_tree, parent = t.on_tree, t.parent
    for e in t.chosen[: _choose_crossings(t, _list_borders(t))]:
        for v in (t.tail[e], t.head[e]):
            on_tree[v], v = True, parent[v]
            while not on_tree[v]:
                on_tree[v], v = True, parent[v]
    _span_stations(t)
    return _strip_leaves(t, terminals)


@inner
def _find_nearest_terminals(t: Tree, terminals: Mask) -> None:
    """The search of Bellman and Ford. PMUs lie close together, so it takes few passes."""
    distance, parent, on_tree, tail, head, weight = t.distance, t.parent, t.on_tree, t.tail, t.head, t.weight
    for v in range(len(terminals)):
        distance[v], parent[v], on_tree[v] = 0.0 if terminals[v] else np.inf, v, terminals[v]
    changed = True
    while changed:
        changed = False
        for e in range(len(weight)):
            u, v = tail[e], head[e]
            if distance[u] + weight[e] < distance[v]:
                distance[v], parent[v], changed = distance[u] + weight[e], u, True
            elif distance[v] + weight[e] < distance[u]:
                distance[u], parent[u], changed = distance[v] + weight[e], v, True


@inner
def _list_borders(t: Tree) -> int:
    """A piece starts as the stations nearest to one terminal. Returns how many edges lie between pieces."""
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
                cheapest[piece] = held + (i - held) * (price[i] < lowest)
                least[piece] = min(lowest, price[i])
        first = n_chosen
        for i in range(count):
            a, b = one[i], other[i]
            chosen[n_chosen], least[a], least[b] = i, np.inf, np.inf
            n_chosen += (cheapest[a] == i) | (cheapest[b] == i)
        for k in range(first, n_chosen):
            i = chosen[k]
            a, b = one[i], other[i]
            follower = a if cheapest[a] == i else b
            leader[follower], chosen[k] = a ^ b ^ follower, edge[i]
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
def _span_stations(t: Tree) -> None:
    """Fill `chosen` with a cheapest forest on the stations of the tree, by Kruskal's algorithm."""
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
    t.n_chosen[0] = kept


@inner
def _strip_leaves(t: Tree, terminals: Mask) -> float:
    """Take off the tree the stations that lead to no terminal. Returns the cost of the rest."""
    chosen, tail, head = t.chosen[: t.n_chosen[0]], t.tail, t.head
    degree, link_xor, on_tree = t.degree, t.link_xor, t.on_tree
    for v in range(len(terminals)):
        degree[v], link_xor[v] = 2 * terminals[v], 0  # so that no terminal counts as a leaf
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
    for e in chosen:
        cost += t.link_price[e] * (on_tree[tail[e]] & on_tree[head[e]])
    for v in range(len(terminals)):
        cost += t.switch_price[v] * on_tree[v]
    return cost
