"""The paper's fibre: Dijkstra's tree (section 4.2.1) and Stage II (section 4.2.2)."""

import numpy as np

from heuristics.paper.centrality import dominance
from wams.arrays import Floats, Ints, Mask
from wams.grids.trees import shortest_paths, spanning_links, strip_leaves, with_ancestors
from wams.problems.problem import Problem


def dijkstra_tree(problem: Problem, score: Floats) -> Ints:
    """Each node's parent on the way to the best-scoring bus of its island, where it is -1."""
    best_first = np.argsort(-score, kind="stable")
    roots = best_first[np.unique(problem.grid.island[best_first], return_index=True)[1]]
    return shortest_paths(problem.grid, problem.link_price, roots)[1]


def stage_two(problem: Problem, pmus: Mask, parent: Ints | None = None) -> Mask:
    """The links that the paper lays for `pmus`.

    Its text omits the stripping of leaves, but four of its twelve published lengths need it.
    """
    if parent is None:
        parent = dijkstra_tree(problem, dominance(problem.grid))
    terminals = pmus | problem.must_reach
    links = spanning_links(problem.grid, problem.link_price, with_ancestors(parent, terminals))
    return strip_leaves(problem.grid, links, terminals)
