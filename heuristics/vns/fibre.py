"""Cutting the tree and joining it again, at a cost that follows the pieces cut off and not the grid.

A node here is a station.
"""

import numpy as np

from heuristics.vns.state import State, flip_link
from wams.jit.decorators import inner
from wams.jit.heap import pop, push
from wams.jit.random import random_below
from wams.jit.stack import add

NONE = -1


@inner
def loosen(s: State, node: int) -> None:
    if not s.is_loose[node]:
        s.is_loose[node] = True
        add(s.loose, node)


@inner
def forget_loose(s: State) -> None:
    for i in range(s.loose.size[0]):
        s.is_loose[s.loose.item[i]] = False
    s.loose.size[0] = 0


@inner
def prune(s: State, node: int) -> None:
    """Take up the fibre that leads only to `node`, if nothing needs it there."""
    while s.tree_uses[node] == 1 and s.degree[node] == 1:
        j = s.graph.start[node]
        while not s.link[s.graph.via[j]]:
            j += 1
        flip_link(s, s.graph.via[j])
        if s.is_loose[node]:
            loosen(s, s.graph.neighbour[j])
        node = s.graph.neighbour[j]


@inner
def path_to_tree(s: State, node: int, limit: float) -> tuple[float, int]:
    """The cost of the cheapest way from `node` to the tree, and where it arrives.

    Infinite if it is above `limit`. It arrives at NONE if the island has no tree left.
    """
    w = s.scratch
    w.clock[0] += 1
    w.stamp[node], w.distance[node], w.came_by[node] = w.clock[0], s.prices.switch[node], NONE
    return _nearest(s, push(w.heap, 0, w.distance[node], node), limit)


@inner
def lay_path(s: State, node: int) -> None:
    """Lay the links of the path by which the last search came to `node`."""
    while node != NONE and s.scratch.came_by[node] != NONE:
        e = s.scratch.came_by[node]
        flip_link(s, e)
        node = s.ends[e, 0] + s.ends[e, 1] - node


@inner
def reconnect(s: State, ceiling: float) -> bool:
    """Join piece after piece to its nearest. False if the cost would pass `ceiling`."""
    w = s.scratch
    main, n_seeds = _label_pieces(s)
    shift = random_below(s.random, n_seeds)
    for i in range(n_seeds):
        seed = w.labelled.item[(i + shift) % n_seeds]
        while _piece(s, seed, main) != _piece(s, main, main):
            own = _piece(s, seed, main)
            w.clock[0] += 1
            size = 0
            for k in range(w.labelled.size[0]):
                v = w.labelled.item[k]
                if _piece(s, v, main) == own:
                    w.stamp[v], w.distance[v], w.came_by[v] = w.clock[0], 0.0, NONE
                    if s.degree[v] < s.graph.start[v + 1] - s.graph.start[v]:
                        size = push(w.heap, size, 0.0, v)
            _, arrival = _nearest(s, size, ceiling - s.cost[0])
            if arrival == NONE:
                return False
            w.piece[own] = _piece(s, arrival, main)
            laid = s.journal.size[0]
            lay_path(s, arrival)
            for k in range(laid, s.journal.size[0]):
                for side in range(2):
                    _label(s, s.ends[-1 - s.journal.item[k], side], w.piece[own])
    forget_loose(s)
    return True


@inner
def _nearest(s: State, size: int, limit: float) -> tuple[float, int]:
    """Dijkstra's search from the heap to the first node on the tree that is not a source."""
    w, graph = s.scratch, s.graph
    now, cut_short = w.clock[0], False
    while size:
        distance, v, size = pop(w.heap, size)
        if distance > w.distance[v]:
            continue
        if s.tree_uses[v] and w.came_by[v] != NONE:
            return distance, v
        s.scanner.eq.work[0] += graph.start[v + 1] - graph.start[v]
        for j in range(graph.start[v], graph.start[v + 1]):
            u, e = graph.neighbour[j], graph.via[j]
            if w.stamp[u] == now and w.distance[u] <= distance:
                continue
            step = s.prices.link[e] + (0.0 if s.tree_uses[u] else s.prices.switch[u])
            further = distance + step
            if further > limit:
                cut_short = True
            elif w.stamp[u] != now or further < w.distance[u]:
                w.stamp[u], w.distance[u], w.came_by[u] = now, further, e
                size = push(w.heap, size, further, u)
                if s.tree_uses[u]:
                    limit = further
    return (np.inf if cut_short else 0.0), NONE


@inner
def _label(s: State, node: int, piece: int) -> bool:
    w = s.scratch
    if w.label_stamp[node] == w.label_clock[0]:
        return False
    w.label_stamp[node], w.piece[node] = w.label_clock[0], piece
    add(w.labelled, node)
    return True


@inner
def _piece(s: State, node: int, main: int) -> int:
    """The node that stands for `node`'s piece. Whatever has no label is in the main piece."""
    w = s.scratch
    if w.label_stamp[node] != w.label_clock[0]:
        node = main
    while w.piece[node] != node:
        w.piece[node] = w.piece[w.piece[node]]
        node = w.piece[node]
    return node


@inner
def _label_pieces(s: State) -> tuple[int, int]:
    """Spread labels from all loose nodes at once, until only one piece is still growing: the main one.

    Returns a node of that piece, and the number of loose nodes, which come first in `labelled`.
    """
    w, graph = s.scratch, s.graph
    w.label_clock[0] += 1
    w.labelled.size[0] = 0
    for i in range(s.loose.size[0]):
        v = s.loose.item[i]
        if s.tree_uses[v]:
            _label(s, v, v)
            w.growing[v] = 1
    n_seeds = n_growing = w.labelled.size[0]
    done = 0
    while n_growing > 1:
        v = w.labelled.item[done]
        done += 1
        own = _piece(s, v, v)
        for j in range(graph.start[v], graph.start[v + 1]):
            if not s.link[graph.via[j]]:
                continue
            if _label(s, graph.neighbour[j], own):
                w.growing[own] += 1
                continue
            other = _piece(s, graph.neighbour[j], v)
            if other != own:
                w.piece[other] = own
                w.growing[own] += w.growing[other]
                n_growing -= 1
        w.growing[own] -= 1
        if w.growing[own] == 0:
            n_growing -= 1
    return w.labelled.item[min(done, max(w.labelled.size[0] - 1, 0))], n_seeds
