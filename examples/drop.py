"""A heuristic of your own: wams run --methods exact,examples.drop:solve"""

import random
import time

from heuristics import connect
from wams import Design, Limits, Problem, check


def solve(problem: Problem, limits: Limits) -> Design:
    """Start with a PMU at every bus, and drop them in random order while the design still works."""
    deadline = time.monotonic() + (limits.time_limit or float("inf"))
    pmus = [bus for bus in problem.grid.buses if bus not in problem.plan.forbidden]
    for bus in random.Random(limits.seed).sample(pmus, len(pmus)):
        if time.monotonic() > deadline:
            break
        fewer = [other for other in pmus if other != bus]
        if check(problem, connect(problem, fewer)).feasible:
            pmus = fewer
    return connect(problem, pmus)
