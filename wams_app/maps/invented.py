"""A repeatable layout for a grid that has no coordinates."""

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import connected_components, shortest_path

from wams.arrays import Floats

_PIVOT_PAIRS = 600_000  # distances that a layout may keep, which bounds its time
_ROUNDS = 80


def invented_layout(graph: csr_array) -> Floats:
    """A point for each node. Islands go side by side, in rows."""
    island = connected_components(graph, directed=False)[1]
    points = np.zeros((len(island), 2))
    by_island = np.split(np.argsort(island, kind="stable"), np.cumsum(np.bincount(island))[:-1])
    x = y = row_height = width = 0.0
    for nodes in sorted(by_island, key=len, reverse=True):
        own = _stress_layout(graph[nodes][:, nodes]) if len(nodes) > 1 else np.zeros((1, 2))
        size = np.ptp(own, axis=0) + 1
        width = width or max(1.3 * size[0], 1.5 * np.sqrt(len(island)))
        if x + size[0] > width:
            x, y, row_height = 0.0, y - row_height, 0.0
        points[nodes] = own - [own[:, 0].min(), own[:, 1].max()] + [x, y]
        x, row_height = x + size[0], max(row_height, size[1])
    return points


def _stress_layout(graph: csr_array) -> Floats:
    """Sparse stress majorisation, started from Brandes and Pich's pivot MDS.

    Drawn distances are fitted to hop counts: from each node to those within two hops, and to some pivots.
    """
    n = graph.shape[0]
    rng = np.random.default_rng(0)
    pivots = rng.permutation(n)[: max(_PIVOT_PAIRS // n, 30)]
    hops = shortest_path(graph, indices=pivots, unweighted=True)
    squares = hops.T**2
    squares += squares.mean() - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True)
    places = squares @ np.linalg.eigh(squares.T @ squares)[1][:, :-3:-1]
    places *= np.sign(places[0] + 1e-9) * hops.max() / (np.ptp(places) or 1)
    places = places + rng.normal(0, 0.05, (n, 2))

    step = graph + eye_array(n)
    near = (step @ step).tocoo()
    mover = np.concatenate([near.row, np.tile(np.arange(n), len(pivots))])
    anchor = np.concatenate([near.col, np.repeat(pivots, n)])
    distance = np.concatenate([2 - graph[near.row, near.col], hops.ravel()])
    # A far pivot stands in for the nodes around it.
    stands_for = np.concatenate([np.ones(near.nnz), np.minimum(n / len(pivots), hops.ravel())])
    apart = mover != anchor
    mover, anchor, distance = mover[apart], anchor[apart], distance[apart]
    weight = stands_for[apart] / distance**2
    total = np.bincount(mover, weight)
    points = places[:, 0] + 1j * places[:, 1]
    for _ in range(_ROUNDS):
        away = points[mover] - points[anchor]
        wanted = weight * (points[anchor] + away * distance / (np.abs(away) + 1e-9))
        pull = np.bincount(mover, wanted.real) + 1j * np.bincount(mover, wanted.imag)
        points = 0.2 * points + 0.8 * pull / total
    return np.column_stack([points.real, points.imag])
