"""The two measures by which the paper ranks buses."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Ints, int_zeros
from wams.grids.grid import Adjacency, Grid
from wams.jit.decorators import kernel
from wams.jit.heap import Heap, new_heap, pop, push
from wams.jit.structs import struct

# Exact betweenness takes quadratic time. Larger grids get an estimate from this many random sources.
MAX_SOURCES = 10_000
_SOURCES_PER_CALL = 64


def dominance(grid: Grid) -> Floats:
    """Eqs. 5-6: a bus's degree less the mean degree of its neighbours."""
    around = np.bincount(grid.ends.ravel(), grid.degree[grid.ends[:, ::-1]].ravel(), minlength=grid.size)
    return grid.degree - around / np.maximum(grid.degree, 1)


def betweenness(grid: Grid, weight: Floats, out_of_time: Callable[[], bool] = lambda: False) -> Floats:
    """How many shortest paths between other buses pass through each, by Brandes' algorithm.

    Sources are taken in a fixed random order, so stopping early leaves a fair estimate of the ranking.
    """
    n, weight = grid.size, weight.copy()  # one type for the kernel, read-only or not
    work = _Work(np.zeros(n), np.zeros(n), np.zeros(n), int_zeros(n), int_zeros(n))
    heap, score = new_heap(2 * len(weight) + 1), np.zeros(n)
    sources = np.random.default_rng(0).permutation(n)[:MAX_SOURCES]
    for first in range(0, len(sources), _SOURCES_PER_CALL):
        _accumulate(grid.adjacency, weight, sources[first : first + _SOURCES_PER_CALL], work, heap, score)
        if out_of_time():
            break
    return score / 2


@struct
class _Work(NamedTuple):
    distance: Floats
    paths: Floats
    dependency: Floats
    order: Ints
    rank: Ints  # position in `order`; it breaks the ties that zero lengths make


@kernel
def _accumulate(graph: Adjacency, weight: Floats, sources: Ints, w: _Work, heap: Heap, score: Floats) -> None:
    n = len(score)
    for source in sources:
        for v in range(n):
            w.distance[v], w.paths[v], w.dependency[v], w.rank[v] = np.inf, 0.0, 0.0, n
        w.distance[source], w.paths[source] = 0.0, 1.0
        size, settled = push(heap, 0, 0.0, source), 0
        while size:
            distance, v, size = pop(heap, size)
            if w.rank[v] < n:
                continue
            w.order[settled], w.rank[v] = v, settled
            settled += 1
            for j in range(graph.start[v], graph.start[v + 1]):
                u, further = graph.neighbour[j], distance + weight[graph.via[j]]
                if further < w.distance[u]:
                    w.distance[u], w.paths[u] = further, w.paths[v]
                    size = push(heap, size, further, u)
                elif further == w.distance[u] and w.rank[u] == n:
                    w.paths[u] += w.paths[v]
        for i in range(settled - 1, 0, -1):
            v = w.order[i]
            score[v] += w.dependency[v]
            for j in range(graph.start[v], graph.start[v + 1]):
                u = graph.neighbour[j]
                if w.rank[u] < i and w.distance[u] + weight[graph.via[j]] == w.distance[v]:
                    w.dependency[u] += w.paths[u] / w.paths[v] * (1 + w.dependency[v])
