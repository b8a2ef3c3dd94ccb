"""The paper's fibre: Dijkstra's tree (section 4.2.1) and Stage II (section 4.2.2)."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from heuristics.paper.centrality import dominance
from heuristics.tree import tree_edges
from wams.arrays import Floats, Ints, Mask
from wams.problems.problem import Problem


def dijkstra_tree(problem: Problem, score: Floats) -> Ints:
    """Each node's parent on the way to the best-scoring bus of its island, where it is -1."""
    best_first = np.argsort(-score, kind="stable")
    roots = best_first[np.unique(problem.grid.island[best_first], return_index=True)[1]]
    start, neighbour, via = problem.grid.adjacency
    # Built from its parts, the matrix keeps corridors of length zero as edges.
    graph = csr_array((problem.link_price[via], neighbour, start), shape=(len(score), len(score)))
    _, parent, _ = dijkstra(graph, indices=roots, min_only=True, return_predecessors=True)
    return np.maximum(parent, -1).astype(np.int64)


def stage_two(problem: Problem, pmus: Mask, parent: Ints | None = None) -> Mask:
    """The links that the paper lays for `pmus`.

    Its text omits the stripping of leaves, but four of its twelve published lengths need it.
    """
    if parent is None:
        parent = dijkstra_tree(problem, dominance(problem.grid))
    terminals = pmus | problem.must_reach
    on_paths = terminals.copy()
    for v in np.flatnonzero(terminals):
        while parent[v] >= 0 and not on_paths[parent[v]]:
            v = parent[v]
            on_paths[v] = True
    no_further_paths = np.full(len(problem.link_price), np.inf)
    return tree_edges(problem.grid, problem.link_price, no_further_paths, terminals, on_paths)
