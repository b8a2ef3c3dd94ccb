"""Trimming the fibre that a method has laid."""

import numpy as np

from wams.arrays import Mask
from wams.grids.grid import Grid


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
