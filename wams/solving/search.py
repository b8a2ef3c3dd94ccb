"""What every method reports to: the best design and bound so far, and the final check."""

import logging
import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from wams.arrays import Floats, Mask
from wams.checker.spares import counted_buses, without_spare_pmus
from wams.checker.timing import check_may_be_slow, seconds_to_check
from wams.checker.verdict import Verdict, check_in_time, limit_violations, within_budget
from wams.designs.design import Design, IndexedDesign
from wams.designs.pricing import price
from wams.grids.trees import strip_leaves
from wams.problems.problem import Problem
from wams.solving.deadline import LATE_SECONDS, Deadline
from wams.solving.figures import Figures
from wams.solving.result import (
    OPTIMALITY_TOLERANCE,
    Found,
    Limits,
    Progress,
    Result,
    checked_result,
    outweighs,
    proves_optimal,
)
from wams.solving.warm_up import limit_interpreting

ROUNDING = 1e-12  # relative; sums of the same prices in another order differ by less
# A bound this far beyond a checked design is a fault, not rounding.
_CONTRADICTION = 1e-8


def price_step(prices: Floats) -> float:
    """The largest integer that divides every price, and so every design's cost; or 0 if there is none."""
    integral = np.all(prices == np.round(prices)) and prices.max() < 2**53
    return float(np.gcd.reduce(prices.astype(np.int64))) if integral else 0.0


def least_gain(objective: float, step: float) -> float:
    """A design that counts as cheaper than `objective` is cheaper by more than this."""
    return max(0.999 * step - 2e-11 * objective, OPTIMALITY_TOLERANCE / 2 * objective)


class Search:
    """What a method reports to while it runs."""

    def __init__(self, problem: Problem, limits: Limits, whole: "Search | None" = None) -> None:
        if whole is None:
            limit_interpreting(problem, limits)
        self.deadline = (
            Deadline(limits.time_limit, whole.out_of_time) if whole else Deadline(limits.time_limit)
        )
        self.problem = problem
        self.limits = limits
        self.first_limits: Limits = whole.first_limits if whole else limits  # a part keeps the solver
        self.best: IndexedDesign | None = None
        self.objective = math.inf
        self.bound = -math.inf
        # Under a budget the weight comes first, and `bound` is only for designs of the highest weight.
        self.weight, self.weight_bound = 0.0, math.inf
        self.observed = np.zeros(problem.grid.size, dtype=bool)  # the buses that make up that weight
        self.impossible = ""  # why there is no design, once a method has proved that
        self.doubt = ""  # why a method that had the time has not proved its design
        self.sori, self.sori_bound = 0, math.inf  # kept only where redundancy is preferred
        # For alternatives: a design must lack a PMU of each placement in `excluded`, and differ from each in
        # `listed`.
        self.excluded: list[Mask] = []
        self.listed: list[Mask] = []
        self.required = problem.installed  # buses that must have a PMU
        self.figures = Figures()
        self._trace: list[Progress] = []
        self.second_thread_is_free: threading.Event = (
            whole.second_thread_is_free if whole else threading.Event()
        )
        if not whole:
            self.second_thread_is_free.set()
        self._turn = threading.RLock()  # several threads may offer designs
        self.check_may_be_slow = whole is None and bool(limits.time_limit) and check_may_be_slow(problem)
        self._first: IndexedDesign | None = None  # reported if `best` cannot be checked in time
        self._next_estimate = 0.0
        parts = [
            problem.pmu_price,
            problem.switch_price,
            problem.stations.candidates.price,
            problem.stations.site_price,
        ]
        if limit := problem.channel_limit:
            parts += [limit.pmu_price, limit.channel_price]
        self.step = price_step(np.concatenate(parts)) if problem.costs else 1.0

    @property
    def elapsed(self) -> float:
        return self.deadline.elapsed

    @property
    def remaining(self) -> float:
        return self.deadline.remaining

    def out_of_time(self) -> bool:
        return self.remaining == 0

    def _leaves_time_to_check(self, design: IndexedDesign) -> bool:
        """Reserve the time that the check of `design` will take. False if there is not that much."""
        started, limit = self.elapsed, self.deadline.limit
        if not self.check_may_be_slow or self.best is None or started < self._next_estimate:
            return True
        if (design.pmus == self.best.pmus).all():
            return True
        seconds = seconds_to_check(self.problem, design, lambda: self.elapsed)
        if 1.3 * seconds > min(limit / 2, limit - self.elapsed) + LATE_SECONDS:
            return False
        self.deadline.reserve(1.3 * seconds)
        if seconds < limit / 10:  # nearer the edge, each design is estimated
            self._next_estimate = started + 10 * (self.elapsed - started)
        return True

    def cut_short(self, share: float, gap: float) -> AbstractContextManager[None]:
        """Within this block, time is up after `share` of the limit if the gap is then wider than `gap`."""
        verdict: list[bool] = []  # decided once: a later, smaller gap must not restart a stopped search

        def give_up() -> bool:
            if not verdict and self.elapsed > share * self.deadline.end:
                verdict.append(
                    self.bound < (1 - gap) * self.objective
                    if self.has_most_weight
                    else self.weight < (1 - gap) * self.weight_bound
                )
            return any(verdict)

        return self.deadline.also_when(give_up)

    @property
    def has_most_weight(self) -> bool:
        return self.problem.budget is None or not outweighs(self.weight_bound, self.weight)

    @property
    def is_proved(self) -> bool:
        """Whether the best design is optimal, or there is none."""
        redundant_enough = not self.problem.prefer or self.sori >= self.sori_bound
        return self.bound == math.inf or (
            self.has_most_weight and proves_optimal(self.bound, self.objective) and redundant_enough
        )

    @property
    def done(self) -> bool:
        return self.is_proved or self.out_of_time()

    def time_to_go(self) -> float:
        """Seconds left, or 0 if there is nothing left to do."""
        return 0.0 if self.is_proved else self.remaining

    @property
    def cutoff(self) -> float:
        """If no design costs less than this, the best one is optimal."""
        return self.objective - (least_gain(self.objective, self.step) if self.best else 0)

    @contextmanager
    def beside(self, work: Callable[[], object]) -> Iterator[None]:
        """Do `work` on the run's second thread during this block. The heuristic there waits meanwhile."""
        self.second_thread_is_free.clear()
        with ThreadPoolExecutor(1) as executor:
            running = executor.submit(work)
            running.add_done_callback(lambda _: self.second_thread_is_free.set())
            yield
        running.result()

    def part(self, problem: Problem, share: float = 1.0, iterations: int | None = None) -> "Search":
        """A search of its own that may use a share of the time left, and stops when this one must."""
        seconds = max(share * self.remaining, 1e-9)
        return Search(problem, Limits(time_limit=seconds, iterations=iterations, seed=self.limits.seed), self)

    def offer(self, design: IndexedDesign) -> None:
        """Keep a design that the method holds to be feasible, unless an earlier one was cheaper."""
        problem = self.problem
        stations = problem.stations
        terminals = stations.holding(design.pmus) | stations.must_reach
        links = stations.links(
            strip_leaves(stations.graph, stations.edges(design.links & problem.has_fibre), terminals)
        )
        design = IndexedDesign(
            design.pmus.copy(), links, None if design.channels is None else design.channels.copy()
        )
        if not self.admits(design.pmus):
            return
        sori = design.sori(problem.grid) if problem.prefer else 0
        observed = self.observed if problem.budget is None else counted_buses(problem, design)
        weight, objective = math.fsum(problem.weight[observed]), price(problem, design).total
        with self._turn:
            if not within_budget(problem, objective) or outweighs(self.weight, weight):
                return
            gains = objective < self.objective * (1 - ROUNDING) or outweighs(weight, self.weight)
            ties = objective <= self.objective * (1 + ROUNDING) and sori >= self.sori
            if not (gains or ties) or not self._leaves_time_to_check(design):
                return
            self.best, self.objective, self.sori = design, objective, sori
            self.observed, self.weight = observed, weight
            self._first = self._first or self.best
            if gains:
                self.note_progress(objective, lambda: design)

    def admits(self, pmus: Mask) -> bool:
        contains_one = any(pmus[earlier].all() for earlier in self.excluded)
        return (
            bool(pmus[self.required].all())
            and not contains_one
            and not any(limit_violations(self.problem, pmus))
            and not any((pmus == each).all() for each in self.listed)
        )

    def prove(self, bound: float) -> None:
        """Record that no design costs less than `bound`. If it is infinite, no design exists."""
        bound = self.objective if bound == math.inf else bound
        if self.step and math.isfinite(bound):
            bound = math.ceil(bound / self.step - 1e-4 - 1e-11 * abs(bound) / self.step) * self.step
        with self._turn:
            if bound > self.bound:
                self.bound = max(float(bound), 0.0)
                self.note_progress(self.objective)

    def note_root_bound(self) -> None:
        """For a branch and cut that has finished its root: the bound so far is that of its relaxation."""
        was_cut_short = self.out_of_time() and not self.is_proved
        if self.problem.budget is None and math.isfinite(self.bound) and not was_cut_short:
            self.figures.note_relaxation(self.bound)

    def prove_weight(self, bound: float) -> None:
        """Record that no design within the budget observes more than `bound`."""
        self.weight_bound = min(self.weight_bound, bound)

    def prove_sori(self, bound: float) -> None:
        """Record that no design that is optimal otherwise has a higher SORI than `bound`."""
        self.sori_bound = min(self.sori_bound, bound)

    def contradiction(self) -> str:
        """The bound that the best design beats, if there is one. None may ever be reported."""
        if self.best is None:
            return ""
        if self.bound > self.objective * (1 + _CONTRADICTION):
            return f"a cost of at least {self.bound}, yet has a design at {self.objective}"
        if self.weight > self.weight_bound * (1 + _CONTRADICTION):
            return f"a weight of at most {self.weight_bound}, yet has a design with {self.weight}"
        if self.sori > self.sori_bound:
            return f"a SORI of at most {self.sori_bound}, yet has a design with {self.sori}"
        return ""

    def withdraw_bounds(self, doubt: str) -> None:
        """For a method whose solver has turned out to be wrong."""
        self.bound, self.weight_bound, self.sori_bound, self.doubt = -math.inf, math.inf, math.inf, doubt
        self.figures.lp_bound = None
        self._trace = [point._replace(bound=None) for point in self._trace]

    def note_progress(self, objective: float, build: Callable[[], IndexedDesign] | None = None) -> None:
        """Add a point to the trace. A method may note a design's cost here, and offer the design later."""
        point = Progress(
            self.elapsed,
            objective if objective < math.inf else None,
            min(self.bound, objective) if math.isfinite(self.bound) else None,
        )
        self._trace.append(point)
        if build:
            point = Found(*point)
            point.design = lambda: build().with_ids(self.problem)
        if self.limits.on_progress(point):
            self.deadline.end = 0

    def result(self, method: str, impossible: str = "") -> Result:
        run: dict[str, Any] = {
            "method": method,
            "seed": self.limits.seed,
            "interrupted": self.deadline.interrupted,
            **self.figures.fields(self.objective),
        }
        if contradiction := self.contradiction():
            raise RuntimeError(f"{method} proved {contradiction}")
        if self.bound == math.inf:
            impossible = self.impossible or "no choice of channels within the limit observes every bus"
        if impossible:
            return Result(status="infeasible", message=impossible, seconds=self.elapsed, **run)
        bound = self.bound if math.isfinite(self.bound) else None
        if self.best is None:
            message = self.doubt or "stopped before a design was found"
            return Result(status="unknown", bound=bound, message=message, seconds=self.elapsed, **run)
        problem = self.problem
        if problem.has_substations and not (problem.costs or problem.prefer or self.listed):
            self.best = without_spare_pmus(problem, self.best, self.required, self.deadline.too_late)
        design, verdict = self._checked_design()
        if not verdict.feasible:
            raise RuntimeError(f"{method} made a design that fails the check ({verdict.violations[0]})")
        is_optimal = (
            self.is_proved
            and proves_optimal(self.bound, verdict.objective)
            and (problem.budget is None or not outweighs(self.weight_bound, verdict.observed_weight))
        )
        return replace(
            checked_result(design, verdict),
            status="optimal" if is_optimal else "feasible",
            message="" if is_optimal else self.doubt,
            weight_bound=max(self.weight_bound, self.weight) if self.weight_bound < math.inf else None,
            bound=None if bound is None else min(bound, verdict.objective),
            seconds=self.elapsed,
            trace=tuple(self._trace),
            **run,
        )

    def _checked_design(self) -> tuple[Design, Verdict]:
        assert self.best is not None and self._first is not None
        may_stop = self.check_may_be_slow and self.best is not self._first
        design = self.best.with_ids(self.problem)
        try:
            return design, check_in_time(self.problem, design, lambda: may_stop and self.deadline.too_late())
        except TimeoutError:
            logging.getLogger("wams").warning(
                "The best design could not be checked within the time limit, so a dearer one is reported."
            )
            self.best = self._first
            self._trace[1:] = []
            return self._checked_design()
