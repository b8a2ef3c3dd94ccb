"""A user's method: what it may return, and how that becomes a checked result."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from wams.checker.verdict import Verdict, check
from wams.designs.design import Design
from wams.errors import InputError, require_type
from wams.ids import BusId, bus_ids, in_bus_order
from wams.jit.clock import now
from wams.problems.fingerprint import fingerprint
from wams.problems.problem import Problem
from wams.solving.result import Limits, Progress, Result

OwnMethod = Callable[[Problem, Limits], Any]

FIBRE_ADDED = "the method gave only its PMUs; wams added"
_LEAST_SECONDS_FOR_FIBRE = 60.0


def name_of(function: OwnMethod) -> str:
    wrapped = getattr(function, "func", function)  # of a functools.partial
    return str(getattr(wrapped, "__name__", type(wrapped).__name__))


def as_claim(problem: Problem, returned: object) -> tuple[Result, bool]:
    """What a method returned as an unchecked result, and whether it gave PMUs only."""
    if isinstance(returned, Result):
        return returned, False
    if isinstance(returned, Design):
        return Result(status="feasible", design=returned), False
    is_list = isinstance(returned, Iterable) and not isinstance(returned, str | bytes | dict)
    values = list(in_bus_order(returned, problem.grid.buses)) if is_list else []
    if not is_list or getattr(returned, "ndim", 1) != 1 or not all(map(np.isscalar, values)):
        found = f"a nested {type(returned).__name__}" if is_list else type(returned).__name__
        raise InputError(f"a method must return a flat list of its PMUs, a Design or a Result, not {found}")
    return Result(status="feasible", design=Design(_pmu_buses(problem, values))), True


def _pmu_buses(problem: Problem, values: list[Any]) -> tuple[BusId, ...]:
    """A list of buses names each once, so three or more zeros and ones must be a 0/1 vector."""
    buses = problem.grid.buses
    is_vector = len(values) == len(buses) and all(each in (0, 1) for each in values)
    if is_vector and (len(buses) > 2 or isinstance(values[0], bool | np.bool_)):
        return tuple(bus for bus, chosen in zip(buses, values, strict=True) if chosen)
    return bus_ids("pmus", values)


def completed(problem: Problem, pmus: Iterable[BusId], time_limit: float | None) -> tuple[Design, str]:
    """The PMUs with the cheapest fibre and channels, and a sentence that says what was added."""
    from models.exact.given_pmus import cheapest_design

    seconds = max(time_limit, _LEAST_SECONDS_FOR_FIBRE) if time_limit else None
    design, proved = cheapest_design(problem, pmus, Limits(time_limit=seconds))
    is_added = {"fibre": problem.has_fibre, "channels": problem.channels is not None}
    added = " and ".join(part for part in is_added if is_added[part])
    if not added:
        return design, ""
    quality = f"the provably cheapest {added}" if proved else f"the cheapest {added} that it found in time"
    return design, f"{FIBRE_ADDED} {quality}, which does not count towards its time"


def checked_result(design: Design, verdict: Verdict) -> Result:
    """A design that none of our methods made, with the checker's figures."""
    return Result(
        status="feasible" if verdict.feasible else "unknown",
        design=design,
        objective=verdict.objective,
        bill=verdict.bill,
        sori=verdict.sori,
        observed_weight=verdict.observed_weight,
        unobserved=verdict.unobserved,
        exposed_links=verdict.exposed_links,
        cut_off=verdict.cut_off,
        message="passes the check" if verdict.feasible else "FAILS the check",
    )


def solve_with(function: OwnMethod, problem: Problem, limits: Limits) -> Result:
    """Run a user's method in this process. Its status and bound are dropped, since nothing confirms them."""
    require_type("problem", problem, Problem, "write Problem(grid)")
    for option, handler in (("alternatives", "exact"), ("solver", "ilp")):
        if getattr(limits, option) is not None:
            raise InputError(f"a method of your own does not handle `{option}`; {handler} does")
    trace: list[Progress] = []
    started = now()

    def note(point: Progress) -> None:
        trace.append(point._replace(seconds=now() - started))

    claim, pmus_only = as_claim(problem, function(problem, replace(limits, on_progress=note)))
    seconds = now() - started
    run: dict[str, Any] = {"method": name_of(function), "seed": limits.seed, "seconds": seconds}
    run["problem_key"] = fingerprint(problem, portable=False)
    if claim.design is None:
        return Result(status="unknown", message=claim.message or "the method found no design", **run)
    design, message = claim.design, claim.message
    if pmus_only:
        design, message = completed(problem, design.pmus, limits.time_limit)
    verdict = check(problem, design)
    if not verdict.feasible:
        return Result(
            status="unknown", message=f"its design fails the check ({verdict.violations[0]})", **run
        )
    return replace(checked_result(design, verdict), message=message, trace=tuple(trace), **run)
