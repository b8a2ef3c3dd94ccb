"""The two parts of a model that can grow with the square of the grid, and the limit on each."""

import numpy as np

from models.textbook.clusters import clusters
from wams.errors import InputError
from wams.problems.problem import Problem

MOST_ENTRIES = 500_000  # variables and constraints together


def equations_fit(problem: Problem) -> bool:
    """A bus in d equations brings about a row, d variables, d rows for them, and d (d - 1) for the order."""
    entries = 0
    for cluster in clusters(problem):
        for d in map(len, cluster.holding.values()):
            entries += 1 + 2 * d + (0 if problem.rule == "simultaneous" else d * (d - 1))
        if entries > MOST_ENTRIES:
            return False
    return True


def require_tree(problem: Problem, tree: str) -> None:
    """Refuse a formulation of the tree that does not suit the problem."""
    if tree != "flow" and problem.fibre == "ring":
        raise InputError(f"the {tree} formulation is for a tree, not for `fibre='ring'`; flow handles both")
    if tree == "multiflow" and problem.has_fibre:
        graph = problem.stations.graph
        entries = int((np.bincount(graph.island)[graph.island] * (1 + 2 * graph.degree)).sum())
        if entries > MOST_ENTRIES:
            raise InputError(
                f"the multiflow formulation has a flow for each bus on each corridor, so it would need "
                f"{entries:,} variables and constraints; the limit is {MOST_ENTRIES:,}. Use flow or mtz"
            )
