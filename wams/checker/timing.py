"""How long the checker will take, so that a search can leave it that time."""

import random
from collections.abc import Callable

from wams.checker.observability import Observer
from wams.designs.design import IndexedDesign
from wams.problems.problem import Problem

_SAMPLE, _LEAST_SAMPLE, _SAMPLING_SECONDS = 200, 3, 0.1
# Up to this many corridors, even a check that solves the whole grid again for each contingency is quick.
_SMALL = 500


def check_may_be_slow(problem: Problem) -> bool:
    """Whether the check can take quadratic time: long chains of equations, solved in each contingency."""
    return problem.has_contingencies and len(problem.grid.ends) > _SMALL and bool(problem.in_equation.any())


def seconds_to_check(problem: Problem, design: IndexedDesign, clock: Callable[[], float]) -> float:
    """An estimate, from a random sample of the contingencies."""
    started = clock()
    observer = Observer(problem, design)
    events = observer.contingencies()
    intact_done, tried = clock(), 0
    for lost in random.Random(0).sample(events, min(len(events), _SAMPLE)):
        observer.dark_without(lost)
        tried += 1
        if tried >= _LEAST_SAMPLE and clock() > intact_done + _SAMPLING_SECONDS:
            break
    return intact_done - started + (clock() - intact_done) * len(events) / max(tried, 1)
