"""Checking many placements at once."""

from collections.abc import Iterator

import numpy as np

from wams.arrays import Mask
from wams.checker.observability import Observer
from wams.checker.verdict import observability_violations
from wams.designs.design import IndexedDesign
from wams.problems.problem import Problem

_BATCH = 2_000


def each_observes(problem: Problem, placements: Mask) -> Iterator[bool]:
    """For each row of `placements`, a mask by node: whether it meets the plan and observes the grid.

    One that sees every bus directly, and twice where anything can fail, needs no closer look.
    """
    from scipy.sparse import csr_array  # it is slow to import

    grid = problem.grid
    start, member, _ = grid.closed_adjacency
    sees = csr_array((np.ones(len(member), dtype=np.int32), member, start))
    enough = grid.is_bus * (1 + (problem.critical | problem.has_contingencies))
    no_links = problem.stations.no_links()
    for first in range(0, len(placements), _BATCH):
        batch = placements[first : first + _BATCH]
        meets_plan = ((batch >= problem.installed) & (batch <= problem.allowed)).all(axis=1)
        seen_enough = ((batch @ sees) >= enough).all(axis=1)
        for pmus, allowed, sure in zip(
            batch, np.atleast_1d(meets_plan).tolist(), seen_enough.tolist(), strict=True
        ):
            if sure or not allowed:
                yield allowed
            else:
                observer = Observer(problem, IndexedDesign(pmus, no_links))
                yield not any(observability_violations(problem, observer, lambda: False))
