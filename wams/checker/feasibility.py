"""Whether a problem has a design at all."""

from collections.abc import Callable

import numpy as np

from wams.checker.observability import Observer
from wams.checker.verdict import observability_violations
from wams.design import IndexedDesign
from wams.errors import listed
from wams.problem import Problem

_MOST_LISTED = 10


def why_impossible(problem: Problem, out_of_time: Callable[[], bool] = lambda: False) -> str:
    """Empty unless even the fullest placement fails. Without a channel limit, a design then exists."""
    limit = problem.channel_limit
    fullest = IndexedDesign(
        problem.allowed, problem.grid.corridor_mask([]), limit.possible if limit else None
    )
    violations = list(observability_violations(problem, Observer(problem, fullest), out_of_time))
    if not violations:
        return ""
    shown = "; ".join(map(str, violations[:_MOST_LISTED]))
    reason = f"even with a PMU at every bus that may have one: {shown}"
    if len(violations) > _MOST_LISTED:
        reason += f"; and {len(violations) - _MOST_LISTED:,} more"
    grid = problem.grid
    failing = grid.mask(bus for violation in violations for bus in violation.buses)
    forbidden = grid.ids(np.flatnonzero(grid.with_neighbours(failing) & grid.is_bus & ~problem.allowed))
    if forbidden:
        return f"{reason}. The plan forbids a PMU at {listed(forbidden)}"
    return f"{reason}. Too few buses adjoin them"
