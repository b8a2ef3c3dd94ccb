"""The connected components of a graph. SciPy's function takes longer to import than a small solve takes."""

import numpy as np

from wams.arrays import Ints


def component_labels(size: int, u: Ints, v: Ints) -> Ints:
    """Label the nodes of the graph with the edges (u, v). Components count from 0, by their lowest node.

    Each round hangs every root under the lowest root next to its tree. Two rounds at least halve the trees
    that have a neighbour.
    """
    root = np.arange(size)
    while len(u):
        np.minimum.at(root, np.maximum(u, v), np.minimum(u, v))
        while ((above := root[root]) != root).any():
            root = above
        u, v = root[u], root[v]
        apart = u != v
        u, v = u[apart], v[apart]
    return (np.cumsum(root == np.arange(size)) - 1)[root]
