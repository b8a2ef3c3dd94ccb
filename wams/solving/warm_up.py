"""Problems just large enough to reach the kernels, so that those can be compiled ahead of their use.

A solve compiles each kernel when it first needs it, and its clock stands still meanwhile. That is not enough
where another process watches the time, or where another thread would go on working.
"""

from typing import Any

from wams.grids.grid import Grid
from wams.problems.problem import Problem

# The features that have kernels of their own, with the options that give them.
_VARIANTS: dict[str, dict[str, Any]] = {
    "channels": {"channels": 2},
    "budget": {"budget": 1e5},
    "fibre='ring'": {"fibre": "ring"},
}


def variants_of(problem: Problem) -> list[str]:
    """The toy problems that together reach every kernel that `problem` can need."""
    return ["plain", *(feature for feature in _VARIANTS if feature in problem.features)]


def toy_problem(variant: str = "plain") -> Problem:
    ring = [(v, (v + 1) % 7) for v in range(7)]
    grid = Grid.from_branches(ring, range(1, 8), zero_injection=[0])
    return Problem(grid, costs="B", zib="sequential", **_VARIANTS.get(variant, {}))
