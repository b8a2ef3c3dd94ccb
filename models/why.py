"""Why each PMU is there: solve again with its bus forbidden."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from heuristics.repair import complete_placement, with_fibre
from models.alternatives import LimitsWithStart
from models.exact.closest import closest_design
from models.garbage import Collector
from wams.checker.feasibility import why_impossible
from wams.checker.verdict import as_built, check
from wams.designs.design import IndexedDesign
from wams.designs.pricing import fibre_stations
from wams.ids import BusId
from wams.problems.problem import Problem
from wams.rows.columns import bought_columns, column_nodes
from wams.rows.pool import RowPool
from wams.solving.planning import Reason
from wams.solving.result import OPTIMALITY_TOLERANCE, Limits, Result
from wams.solving.search import ROUNDING, Search

Method = Callable[[Problem, Limits], Result]

_PATIENCE = 4  # a proof may take this many times as long as the design's, before the next bus has its turn


def reasons(search: Search, method: Method, best: Result, show: Callable[[str], None]) -> tuple[Reason, ...]:
    """A reason for each new PMU of `best`, for as many as `search` has the time.

    Time that is spread thinly proves nothing, so each bus gets at least as long as the design needed.
    """
    assert best.design
    buses = [bus for bus in best.design.pmus if bus not in search.problem.plan.installed]
    found = {bus: Reason(bus, "unknown") for bus in buses}
    needed = best.trace[-1].seconds if best.trace else 0.0
    # Where proofs are possible and only time can be lacking, an unproved figure is no answer.
    must_prove = best.status == "optimal" and search.remaining < math.inf
    collector = Collector()
    try:
        for least in (_PATIENCE * needed, math.inf) if must_prove else (needed,):
            waiting = [bus for bus in buses if found[bus].status == "unknown"]
            for i, bus in enumerate(waiting):
                if search.remaining <= (0 if must_prove else least):
                    break
                show(f"why: solving without bus {bus}, {i + 1} of {len(waiting)}")
                seconds = min(max(least, search.remaining / (len(waiting) - i)), search.remaining)
                found[bus] = _reason(search, method, best, bus, seconds, must_prove)
                collector.collect_if_due()
    except KeyboardInterrupt:  # a method handles Ctrl-C itself, so this one came between two solves
        search.deadline.interrupted = True
    return tuple(found.values())


def _reason(
    whole: Search, method: Method, best: Result, bus: BusId, seconds: float, must_prove: bool
) -> Reason:
    assert best.design and best.objective is not None
    plan, design = whole.problem.plan, as_built(whole.problem, best.design)
    problem = whole.problem.replace(plan=replace(plan, forbidden=(*plan.forbidden, bus)))
    search, unknown = whole.part(problem), Reason(bus, "unknown")
    try:
        if why_impossible(problem, whole.out_of_time):
            return Reason(bus, "infeasible", proved=True)
    except TimeoutError:
        return unknown
    _offer_repaired(search, design)
    # Forbidding a bus makes nothing cheaper, except under a budget.
    bound = best.bound if problem.budget is None else None
    settings: dict[str, Any] = vars(whole.limits) | {"time_limit": max(min(seconds, whole.remaining), 1e-9)}
    other = method(problem, LimitsWithStart(**settings, start=search.best, bound=bound))
    whole.deadline.interrupted |= other.interrupted
    if other.design is None:
        return Reason(bus, other.status, proved=other.status == "infeasible")
    if other.interrupted or (must_prove and other.status != "optimal"):
        return unknown
    search.offer(as_built(problem, other.design))
    closest = closest_design(search, design.pmus)
    if whole.out_of_time() and must_prove:  # changes that the bus does not cause may be left
        return unknown
    verdict = check(problem, closest.with_ids(problem))
    if not verdict.feasible:
        raise RuntimeError(f"the design without bus {bus} fails the check ({verdict.violations[0]})")
    extra = _difference(verdict.objective, best.objective, OPTIMALITY_TOLERANCE)
    lost = None
    if problem.budget is not None:
        lost = _difference(best.observed_weight, verdict.observed_weight, ROUNDING)
    added, removed = (
        problem.grid.ids((a.pmus & ~b.pmus).nonzero()[0].tolist())
        for a, b in ((closest, design), (design, closest))
    )
    reason = Reason(bus, other.status, added=added, removed=removed)
    if best.status == other.status == "optimal":
        return replace(reason, proved=True, extra=extra, weight_lost=lost)
    return replace(reason, unproved_extra=extra, unproved_weight_lost=lost)


def _offer_repaired(search: Search, design: IndexedDesign) -> None:
    """Offer `design` without its forbidden PMU, and with what it then lacks."""
    problem = search.problem
    kept = bought_columns(design) & problem.allowed[column_nodes(problem)]
    pool = RowPool(problem, search.limits.seed, search.out_of_time)
    if (bought := complete_placement(problem, pool, kept)) is not None:
        is_ring = problem.fibre == "ring"
        fibre = problem.stations.edges(design.links) if is_ring else fibre_stations(problem, design)
        search.offer(with_fibre(problem, bought, fibre.astype(float)))


def _difference(a: float | None, b: float | None, rounding: float) -> float:
    """a - b. A tie gives exactly 0, in whatever order the two sums were added up."""
    assert a is not None and b is not None
    return a - b if abs(a - b) > rounding * max(a, b) else 0.0
