"""A user's method: what it may return, and how that becomes a checked result."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from experiments.completion import completed
from experiments.stream import Checked, Reported, improvements
from wams.checker.verdict import check
from wams.designs.design import Design
from wams.errors import InputError, require_type
from wams.ids import BusId, bus_ids, in_bus_order
from wams.jit.clock import now
from wams.problems.fingerprint import fingerprint
from wams.problems.problem import Problem
from wams.solving.result import Found, Limits, Progress, Result, checked_result

OwnMethod = Callable[[Problem, Limits], Any]

_MOST_NODES_IN_ALL = 200_000
_MOST_PLACEMENTS = 10_000  # beyond this, the earlier ones are thinned out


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


class Recorder:
    """The `on_progress` that a method is given. It only copies, since the method's clock is running."""

    def __init__(self) -> None:
        self.trace: list[Progress] = []  # bare numbers
        self._placements: list[tuple[float, object]] = []
        self._started = now()

    @property
    def seconds(self) -> float:
        return now() - self._started

    def __call__(self, found: object) -> None:
        seconds = self.seconds
        if isinstance(found, Real):
            found = Progress(0, float(found), None)
        if isinstance(found, Progress):
            self.trace.append(Progress(seconds, finite(found.objective), finite(found.bound)))
            if not (isinstance(found, Found) and found.design):
                return
        elif isinstance(found, Iterable) and not isinstance(found, str | bytes | dict):
            found = found.copy() if hasattr(found, "copy") else list(found)
        elif not isinstance(found, Design | Result):
            raise InputError(f"on_progress takes a list of PMUs or a Design, not {type(found).__name__}")
        self._placements.append((seconds, found))
        if len(self._placements) > _MOST_PLACEMENTS:
            del self._placements[1 : _MOST_PLACEMENTS // 2 : 2]

    def designs(self, problem: Problem) -> list[Reported]:
        """Our own methods report only gains. On a large grid, a few that are spaced in time will do."""
        designs: list[Reported] = []
        is_bulky = len(self._placements) * problem.grid.size > _MOST_NODES_IN_ALL
        for seconds, found in self._placements[::-1]:
            if is_bulky and isinstance(found, Found) and designs and seconds > 0.9 * designs[-1].seconds:
                continue
            built = found.design() if isinstance(found, Found) and found.design else found
            claim, pmus_only = as_claim(problem, built)
            if design := claim.design:
                designs.append(Reported(seconds, **vars(design) | ({"links": None} if pmus_only else {})))
        return designs[::-1]


def finite(value: Any) -> float | None:
    return None if value is None or not math.isfinite(value) else float(value)


def solve_with(function: OwnMethod, problem: Problem, limits: Limits) -> Result:
    """Run a user's method in this process. Its status and bound are dropped, since nothing confirms them."""
    require_type("problem", problem, Problem, "write Problem(grid)")
    for option, handler in (("alternatives", "exact"), ("solver", "ilp")):
        if getattr(limits, option) is not None:
            raise InputError(f"a method of your own does not handle `{option}`; {handler} does")
    recorder = Recorder()
    claim, pmus_only = as_claim(problem, function(problem, replace(limits, on_progress=recorder)))
    seconds = recorder.seconds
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
    trace = recorder.trace
    if not trace and (designs := recorder.designs(problem)):
        answer = Checked(seconds, design, verdict, note=message if pmus_only else "")
        steps, _ = improvements(problem, designs, limits.time_limit, answer)
        trace = [Progress(step.seconds, step.verdict.objective, None) for step in steps if step.verdict]
    return replace(checked_result(design, verdict), message=message, trace=tuple(trace), **run)
