"""Which of a plan's mandates and limits cannot hold together."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from wams.checker.feasibility import plan_alone, why_impossible
from wams.problems.mandates import Mandate
from wams.solving.search import Search

_MOST_SUBSETS = 200  # that are tried in search of a smaller clash


def name_clash(search: Search, solve: Callable[[Search], None]) -> str:
    """For a problem without a design: a few mandates that leave none. Empty if they are not the cause.

    None can be dropped from them, unless time runs out. Among few mandates, no smaller set clashes.
    """
    problem = search.problem.unpriced().replace(prefer=None)
    problem = problem if problem.budget is None else plan_alone(problem)

    def clashes(kept: Sequence[Mandate]) -> bool:
        entries: dict[str, Any] = {
            key: [getattr(problem.plan, key)[each.number] for each in kept if each.key == key]
            for key in ("required", "measure", "limit")
        }
        part = search.part(problem.replace(plan=replace(problem.plan, **entries)))
        if why_impossible(part.problem):
            return True
        with part.deadline.also_when(lambda: part.best is not None):
            solve(part)
        return part.best is None and part.is_proved

    found = list(problem.mandates)
    if clashes([]) or not (search.problem.budget is None or clashes(found)):
        return ""
    step = len(found)
    while step > 1 and not search.out_of_time():  # drop halves, then quarters, and at last single ones
        step, at = (step + 1) // 2, 0
        while at < len(found) and not search.out_of_time():
            if clashes(rest := found[:at] + found[at + step :]):
                found = rest
            else:
                at += step
    smaller = (each for size in range(1, len(found)) for each in combinations(problem.mandates, size))
    for _, subset in zip(range(_MOST_SUBSETS), smaller, strict=False):
        # Mandates that only ask for more can clash only over channels.
        can_clash = problem.channel_limit or any(each.most is not None for each in subset)
        if can_clash and not search.out_of_time() and clashes(subset):
            found = list(subset)
            break
    scope = "the buses that must be observed and " if problem.budget is None else ""
    return f"with {scope}the rest of the plan, this cannot hold: {'; '.join(each.text for each in found)}"
