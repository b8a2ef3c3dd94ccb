"""A problem just large enough to reach every kernel, so that they compile before a clock starts."""

from wams.grid import Grid
from wams.problem import Problem


def toy_problem() -> Problem:
    ring = [(v, (v + 1) % 7) for v in range(7)]
    return Problem(Grid.from_branches(ring, range(1, 8), zero_injection=[0]), costs="B", zib="sequential")
