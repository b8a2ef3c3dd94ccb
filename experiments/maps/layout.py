"""Where to draw each node."""

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import shortest_path

from instances.readers.places import in_degrees
from wams.arrays import Floats
from wams.grid import Grid

_PIVOT_PAIRS = 600_000  # distances that a layout may keep, which bounds its time
_ROUNDS = 80


def positions(grid: Grid) -> Floats:
    """Each node's position: the grid's coordinates if most buses have them, else a repeatable layout."""
    start, neighbour, _ = grid.adjacency
    graph = csr_array((np.ones(len(neighbour)), neighbour, start), shape=(grid.size, grid.size))
    if len(grid.coordinates) >= 0.8 * len(grid.buses) and len(set(grid.coordinates.values())) > 1:
        return _from_coordinates(grid, graph)
    places = np.zeros((grid.size, 2))
    by_island = np.split(np.argsort(grid.island, kind="stable"), np.cumsum(np.bincount(grid.island))[:-1])
    x = y = row_height = width = 0.0
    for nodes in sorted(by_island, key=len, reverse=True):  # islands go side by side, in rows
        own = _stress_layout(graph[nodes][:, nodes]) if len(nodes) > 1 else np.zeros((1, 2))
        size = np.ptp(own, axis=0) + 1
        width = width or max(1.3 * size[0], 1.5 * np.sqrt(grid.size))
        if x + size[0] > width:
            x, y, row_height = 0.0, y - row_height, 0.0
        places[nodes] = own - [own[:, 0].min(), own[:, 1].max()] + [x, y]
        x, row_height = x + size[0], max(row_height, size[1])
    return places


def _from_coordinates(grid: Grid, graph: csr_array) -> Floats:
    places, known = np.zeros((grid.size, 2)), grid.mask(grid.coordinates)
    places[[grid.node(bus) for bus in grid.coordinates]] = list(grid.coordinates.values())
    if in_degrees(grid.coordinates.values()):
        places[:, 0] *= np.cos(np.radians(places[known, 1].mean()))
    while (fresh := ~known & ((count := graph @ known.astype(float)) > 0)).any():  # at their neighbours' mean
        places[fresh] = (graph @ places)[fresh] / count[fresh, None]
        known |= fresh
    places[~known] = places[known].min(axis=0)
    return places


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
