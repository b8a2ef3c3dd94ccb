"""Why each PMU is there: solve again with its bus forbidden."""

from collections.abc import Callable
from dataclasses import replace

from wams.ids import BusId
from wams.planning import Reason
from wams.problem import Problem
from wams.result import OPTIMALITY_TOLERANCE, Limits, Result
from wams.search import Search

Method = Callable[[Problem, Limits], Result]


def reasons(search: Search, method: Method, best: Result, show: Callable[[str], None]) -> tuple[Reason, ...]:
    """A reason for each new PMU of `best`. The solves share the time that `search` has left."""
    assert best.design
    problem, plan = search.problem, search.problem.plan
    buses = [bus for bus in best.design.pmus if bus not in plan.installed]
    found = []
    for i, bus in enumerate(buses):
        other = Result(status="unknown")
        try:
            if seconds := search.remaining / (len(buses) - i):
                show(f"why: solving without bus {bus}, {i + 1} of {len(buses)}")
                without = problem.replace(plan=replace(plan, forbidden=(*plan.forbidden, bus)))
                other = method(without, replace(search.limits, time_limit=seconds, alternatives=None))
                search.interrupted |= other.interrupted
        except KeyboardInterrupt:  # a method handles Ctrl-C itself, so this one came between two solves
            search.interrupted = True
        found.append(_reason(problem, bus, best, other))
    return tuple(found)


def _reason(problem: Problem, bus: BusId, best: Result, other: Result) -> Reason:
    if other.design is None:
        return Reason(bus, other.status, proved=other.status == "infeasible")
    assert best.design
    before, after = set(best.design.pmus), set(other.design.pmus)
    lost = _difference(best.observed_weight, other.observed_weight)
    return Reason(
        bus,
        other.status,
        proved=best.status == other.status == "optimal",
        extra=_difference(other.objective, best.objective),
        added=tuple(each for each in other.design.pmus if each not in before),
        removed=tuple(each for each in best.design.pmus if each not in after),
        weight_lost=None if problem.budget is None else lost,
    )


def _difference(a: float | None, b: float | None) -> float:
    """a - b. A tie gives exactly 0, in whatever order the two sums were added up."""
    assert a is not None and b is not None
    return a - b if abs(a - b) > OPTIMALITY_TOLERANCE * max(a, b) else 0.0
