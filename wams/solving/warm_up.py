"""Compiling ahead of need: which solves call for it, and problems just large enough to reach the kernels.

A solve compiles a kernel once that pays, and its clock stands still meanwhile. That is not enough where
another process watches the time, or where another thread would go on working.
"""

import math
from typing import Any

from wams.grids.grid import Grid
from wams.jit.decorators import compile_after, compile_from_now
from wams.problems.problem import Problem
from wams.solving.result import Limits

# On a larger grid, or under a shorter time limit, one call of a kernel as plain Python can take too long.
_MOST_NODES_INTERPRETED, _LEAST_SECONDS_INTERPRETED = 400, 2.0
_SHARE_INTERPRETED = 0.2  # of a time limit

# The features that have kernels of their own, with the options that give them.
_VARIANTS: dict[str, dict[str, Any]] = {
    "channels": {"channels": 2},
    "budget": {"budget": 1e5},
    "fibre='ring'": {"fibre": "ring"},
}


def limit_interpreting(problem: Problem, limits: Limits) -> None:
    """Compile sooner where plain Python is sure to lose, or would use up the time limit."""
    seconds = limits.time_limit or math.inf
    is_large = problem.grid.size > _MOST_NODES_INTERPRETED
    if is_large or limits.threads > 1 or seconds < _LEAST_SECONDS_INTERPRETED:
        compile_from_now()
    else:
        compile_after(_SHARE_INTERPRETED * seconds)


def variants_of(problem: Problem) -> list[str]:
    """The toy problems that together reach every kernel that `problem` can need."""
    return ["plain", *(feature for feature in _VARIANTS if feature in problem.features)]


def toy_problem(variant: str = "plain") -> Problem:
    ring = [(v, (v + 1) % 7) for v in range(7)]
    grid = Grid.from_branches(ring, range(1, 8), zero_injection=[0])
    return Problem(grid, costs="B", zib="sequential", **_VARIANTS.get(variant, {}))
