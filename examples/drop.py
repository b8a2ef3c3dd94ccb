"""A heuristic of your own: wams run --methods exact,examples.drop:solve"""

import random
import time

import wams


def solve(problem: wams.Problem, limits: wams.Limits) -> list[int | str]:
    """Start with a PMU at every bus, and drop them in random order while the grid stays observable."""
    deadline = time.monotonic() + (limits.time_limit or float("inf"))
    evaluator, buses = wams.Evaluator(problem), problem.grid.buses
    has_pmu = [bus not in problem.plan.forbidden for bus in buses]
    for i in random.Random(limits.seed).sample(range(len(buses)), len(buses)):
        if time.monotonic() > deadline:
            break
        fewer = [*has_pmu[:i], False, *has_pmu[i + 1 :]]
        if evaluator.evaluate(fewer).violations == 0:
            has_pmu = fewer
            limits.on_progress(has_pmu)
    return [bus for bus, chosen in zip(buses, has_pmu, strict=True) if chosen]
