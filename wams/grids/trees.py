"""Trees on the grid, for methods to build their fibre from."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from wams.arrays import Floats, Ints, Mask
from wams.grids.grid import Grid


def shortest_paths(grid: Grid, weight: Floats, sources: Ints) -> tuple[Floats, Ints, Ints]:
    """Each node's distance to the nearest source, its parent on the way (-1 at a source), and that source."""
    start, neighbour, via = grid.adjacency
    # Built from its parts, the matrix keeps corridors of length zero as edges.
    graph = csr_array((weight[via], neighbour, start), shape=(grid.size, grid.size))
    distance, parent, source = dijkstra(graph, indices=sources, min_only=True, return_predecessors=True)
    return distance, np.maximum(parent, -1).astype(np.int64), source.astype(np.int64)


def with_ancestors(parent: Ints, nodes: Mask) -> Mask:
    """`nodes`, and every node on the way from one of them to its source."""
    reached, up = nodes.tolist(), parent.tolist()
    for v in np.flatnonzero(nodes).tolist():
        while (v := up[v]) >= 0 and not reached[v]:
            reached[v] = True
    return np.array(reached, dtype=bool)


def kruskal(ends: Ints, weight: Floats, size: int) -> Ints:
    """The positions in `ends` of a cheapest spanning forest. Of equal edges the earlier wins."""
    order = np.argsort(weight, kind="stable")
    low, high = np.sort(ends[order], axis=1).T
    first = np.unique(low * size + high, return_index=True)[1]
    # Ranks stand in for weights: SciPy would read a weight of zero as no edge.
    graph = csr_array((first + 1.0, (low[first], high[first])), shape=(size, size))
    return order[minimum_spanning_tree(graph).data.astype(np.int64) - 1]


def spanning_links(grid: Grid, weight: Floats, nodes: Mask) -> Mask:
    """A cheapest spanning forest of the subgraph that `nodes` induce."""
    inside = np.flatnonzero(nodes[grid.ends].all(axis=1))
    links = np.zeros(len(grid.ends), dtype=bool)
    links[inside[kruskal(grid.ends[inside], weight[inside], grid.size)]] = True
    return links


def strip_leaves(grid: Grid, links: Mask, keep: Mask) -> Mask:
    """Drop links that lead only to nodes outside `keep`."""
    links = links.copy()
    if not links.any():
        return links
    degree = np.bincount(grid.ends[links].ravel(), minlength=grid.size)
    start, neighbour, via = grid.adjacency
    leaves = np.flatnonzero((degree == 1) & ~keep).tolist()
    while leaves:
        v = leaves.pop()
        for slot in range(start[v], start[v + 1]):
            if links[via[slot]]:
                links[via[slot]] = False
                w = neighbour[slot]
                degree[w] -= 1
                if degree[w] == 1 and not keep[w]:
                    leaves.append(w)
    return links


def joining_nodes(grid: Grid, weight: Floats, terminals: Mask) -> Mask:
    """`terminals`, and nodes that join them within each island, by Mehlhorn's heuristic."""
    distance, parent, source = shortest_paths(grid, weight, np.flatnonzero(terminals))
    u, v = grid.ends.T
    borders = np.flatnonzero(source[u] != source[v])
    detour = (distance[u] + weight + distance[v])[borders]
    crossings = borders[kruskal(source[grid.ends[borders]], detour, grid.size)]
    nodes = terminals.copy()
    nodes[grid.ends[crossings].ravel()] = True
    return with_ancestors(parent, nodes)
