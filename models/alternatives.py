"""Alternatives for any exact method: solve again and again, each time without the placements found so far."""

import math
from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import numpy as np

from models.clashes import name_clash
from models.garbage import Collector
from models.goals import BEYOND_PRECISION
from wams.arrays import Mask
from wams.designs.design import IndexedDesign
from wams.errors import InputError
from wams.problems.problem import Problem
from wams.solving.result import Limits, Placements, Result, outweighs, proves_optimal
from wams.solving.running import run_search, stop_on_interrupt
from wams.solving.search import Search

_MOST_BY_SOLVING = 1_000
OUT_OF_TIME = "the run was stopped before the list was complete"

# Lists the placements that cost as much as a given optimal one, or returns None if it cannot.
Enumerator = Callable[[Search, Result], Placements | None]


@dataclass(frozen=True, kw_only=True)
class LimitsWithStart(Limits):
    """A design and a bound that are known from a like problem. They only save time."""

    start: IndexedDesign | None = field(default=None, compare=False, repr=False)
    bound: float | None = None


def _from_start(body: Callable[[Search], None], limits: LimitsWithStart, search: Search) -> None:
    if limits.start:
        search.offer(limits.start)
    if limits.bound is not None:
        search.prove(limits.bound)
    if not search.is_proved:
        body(search)


def _naming_a_clash(body: Callable[[Search], None], search: Search) -> None:
    body(search)
    has_no_design = search.bound == math.inf and not (search.excluded or search.listed)
    if has_no_design and search.problem.mandates and not search.impossible:
        search.impossible = name_clash(search, body)


def run_with_alternatives(
    method: str,
    body: Callable[[Search], None],
    problem: Problem,
    limits: Limits | None,
    supported: Set[str],
    enumerator: Enumerator = lambda *_: None,
) -> Result:
    """`run_search`, and then the alternatives that `limits` ask for.

    `body` must honour `excluded` and `listed`.
    """
    supported = {*supported, "alternatives"}
    body = partial(_naming_a_clash, body)
    if limits is None or limits.alternatives is None:
        if isinstance(limits, LimitsWithStart):
            body = partial(_from_start, body, limits)
        return run_search(method, body, problem, limits, supported)
    if limits.alternatives == "all" and problem.has_fibre:
        raise InputError("`alternatives='all'` is for problems without fibre; ask for a number of them")
    whole = Search(problem, limits)
    first = run_search(method, body, problem, limits, supported)
    if first.design is None:
        return first
    whole.deadline.interrupted = first.interrupted
    with stop_on_interrupt(whole):
        if isinstance(limits.alternatives, int):
            results = (first, *islice(_following(whole, first, body), limits.alternatives - 1))
            stopped = len(results) < limits.alternatives and whole.out_of_time()
            first = replace(first, alternatives=results, message=OUT_OF_TIME if stopped else first.message)
        else:
            placements = enumerator(whole, first) if first.status == "optimal" else None
            first = replace(first, optimal_placements=placements or _all_by_solving(whole, first, body))
    return replace(first, seconds=whole.elapsed, interrupted=whole.deadline.interrupted)


def _following(whole: Search, last: Result, body: Callable[[Search], None]) -> Iterator[Result]:
    """Each result in turn, for as long as the one before was proved."""
    found: list[Mask] = []
    collector = Collector()
    while last.design and last.status == "optimal" and not whole.out_of_time():
        if not last.design.pmus and whole.limits.alternatives != "all":
            return  # a budget can leave a placement empty, and every other one contains that
        found.append(whole.problem.grid.mask(last.design.pmus))
        search = whole.part(whole.problem)
        search.listed, search.excluded = (found, []) if whole.limits.alternatives == "all" else ([], found)
        collector.collect_if_due()
        body(search)
        if (last := search.result(last.method)).design:
            yield last


def _all_by_solving(whole: Search, first: Result, body: Callable[[Search], None]) -> Placements:
    assert first.objective is not None
    grid, optimal, complete = whole.problem.grid, [first], False
    for result in islice(_following(whole, first, body), _MOST_BY_SOLVING):
        assert result.objective is not None
        ties = (
            not outweighs(first.observed_weight or 0, result.observed_weight or 0)
            and proves_optimal(first.objective, result.objective)
            and (not whole.problem.prefer or result.sori == first.sori)
        )
        if not ties:
            complete = result.status == "optimal"
            break
        optimal.append(result)
    else:
        complete = first.status == optimal[-1].status == "optimal" and not whole.out_of_time()
    capped = f"the list is cut off at {_MOST_BY_SOLVING:,} placements, since each takes a solve here"
    if len(optimal) > _MOST_BY_SOLVING:
        reason = capped
    elif complete:
        reason = ""
    else:
        reason = OUT_OF_TIME if whole.out_of_time() else BEYOND_PRECISION
    masks = [
        grid.mask(each.design.pmus)[grid.is_bus]
        for each in optimal
        if each.design and first.status == "optimal"
    ]
    return Placements(
        grid.buses, np.array(masks[:_MOST_BY_SOLVING], dtype=bool).reshape(-1, len(grid.buses)), reason
    )
