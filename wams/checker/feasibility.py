"""Whether a problem has a design at all."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wams.checker.observability import Observer
from wams.checker.verdict import observability_violations
from wams.designs.design import IndexedDesign
from wams.errors import listed
from wams.problems.problem import Problem
from wams.settings.costs import MAX_PRICE

_MOST_LISTED = 10


def why_impossible(problem: Problem, out_of_time: Callable[[], bool] = lambda: False) -> str:
    """Empty unless even the fullest placement fails. Without a limit of any kind, a design then exists."""
    limit = problem.channel_limit
    fullest = IndexedDesign(problem.allowed, problem.stations.no_links(), limit.possible if limit else None)
    violations = list(observability_violations(problem, Observer(problem, fullest), out_of_time))
    if not violations:
        return ""
    shown = "; ".join(map(str, violations[:_MOST_LISTED]))
    reason = f"even with a PMU at every bus that may have one: {shown}"
    if len(violations) > _MOST_LISTED:
        reason += f"; and {len(violations) - _MOST_LISTED:,} more"
    grid = problem.grid
    failing = grid.mask(bus for violation in violations for bus in violation.buses)
    failing, observer = grid.with_neighbours(failing), Observer(problem, fullest)
    for mandate in problem.mandates:
        failing[list(mandate.nodes)] |= len(observer.meeting(mandate)) < mandate.least
    forbidden = grid.ids(np.flatnonzero(failing & grid.is_bus & ~problem.allowed))
    if forbidden:
        return f"{reason}. The plan forbids a PMU at {listed(forbidden)}"
    return f"{reason}. Too few buses adjoin them" if any(each.buses for each in violations) else reason


def plan_alone(problem: Problem) -> Problem:
    """The problem whose optimum is the least cost of what the plan demands, with no bus worth observing."""
    weightless = replace(problem.plan, weights=dict.fromkeys(problem.grid.buses, 0))
    return problem.replace(budget=MAX_PRICE, plan=weightless, prefer=None)


def too_small(problem: Problem, least: float) -> str:
    """Why there is no design under a budget, if what the plan demands costs `least`."""
    rounded_up = math.ceil(least * 100 - 1e-6) / 100
    return (
        f"the budget of {problem.budget:,.10g} is too small for what the plan demands; "
        f"the least that would do is {rounded_up:,.15g}"
    )
