"""The variable neighbourhood search."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache

import numpy as np

from heuristics.channels import with_free_channels
from heuristics.pacing import batches
from heuristics.repair import compile_repairs, greedy_design, meet_rows, with_fibre
from heuristics.vns.budget import BudgetImprover
from heuristics.vns.coverage import rows_from
from heuristics.vns.moves import Tuning, is_less_redundant, rebuild
from heuristics.vns.state import State, load, new_state, undo
from wams.arrays import Ints, Mask, int_zeros
from wams.designs.design import IndexedDesign
from wams.errors import InputError
from wams.jit.decorators import inner, kernel
from wams.jit.random import random_below
from wams.problems.features import (
    BASIC,
    BUDGET,
    CHANNELS,
    LIMITS,
    PREFERENCE,
    REQUIREMENTS,
    SUBSTATIONS,
    first_unsupported,
)
from wams.problems.problem import Problem
from wams.rows.columns import bought_columns, design_of, installed_columns
from wams.rows.pool import RowPool
from wams.rows.scenarios import WORK_PER_CALL
from wams.solving.result import Limits, Result
from wams.solving.running import run_search
from wams.solving.search import ROUNDING, Search
from wams.solving.warm_up import toy_problem, variants_of

_SUPPORTED = BASIC | SUBSTATIONS | CHANNELS | PREFERENCE | BUDGET | (REQUIREMENTS - LIMITS)
_PATIENCE_PER_BUS, _MOST_PATIENCE = 20, 5_000  # without limits: iterations with no gain that end the search
_NEVER = 2**62
_HEAD_START_SECONDS = 0.05  # further threads would only slow a solve that is this quick


@kernel
def _iterate(s: State, tuning: Tuning, centres: Ints, failures: Ints, iterations: int, patience: int) -> int:
    """Returns the iterations that are left when it has done the work of one call.

    `failures[0]` counts the iterations since the last gain. It sets k, so k returns to 1 at a gain.
    """
    enough = s.scanner.eq.work[0] + WORK_PER_CALL
    for done in range(iterations):
        if failures[0] >= patience:
            break
        if s.scanner.eq.work[0] > enough:
            return iterations - done
        s.journal.size[0], incumbent, sori, overload = 0, s.cost[0], s.sori[0], s.overload[0]
        is_stalled = failures[0] > len(centres)
        k = 1 + failures[0] % (tuning.k_max_stalled if is_stalled else tuning.k_max)
        size = round(tuning.growth ** (k - 1))
        rebuild(s, tuning, _shake_centre(s, centres), size, np.inf)
        if overload:  # cost does not count until the channels fit
            gains = s.overload[0] < overload
        else:
            _descend(s, tuning, incumbent, sori, int(tuning.descent * size))
            if s.cost[0] > incumbent * (1 + ROUNDING) or is_less_redundant(s, incumbent, sori):
                undo(s, 0, incumbent)
            gains = s.cost[0] < incumbent - abs(incumbent) * ROUNDING or s.sori[0] > sori
        failures[0] = 0 if gains else failures[0] + 1
    return 0


@inner
def _shake_centre(s: State, centres: Ints) -> int:
    """A random one of `centres`. While there are overloaded buses, it is one of those half the time."""
    v = centres[random_below(s.random, len(centres))]
    if s.overload[0] and random_below(s.random, 2):
        while s.channels.used[v] <= s.channels.capacity[v]:
            v = (v + 1) % len(s.station)
    return v


@inner
def _descend(s: State, tuning: Tuning, incumbent: float, sori: int, tries: int) -> None:
    """Make small moves where the design has changed, keeping those that cost nothing or gain."""
    enough = s.scanner.eq.work[0] + 5 * WORK_PER_CALL
    for _ in range(tries):
        equals_incumbent = abs(s.cost[0] - incumbent) <= incumbent * ROUNDING and s.sori[0] >= sori
        if equals_incumbent or s.journal.size[0] == 0 or s.scanner.eq.work[0] > enough:
            return
        entry = s.journal.item[random_below(s.random, s.journal.size[0])]
        centre = s.channels.node[entry] if entry >= 0 else s.bus_ends[-1 - entry, random_below(s.random, 2)]
        size = 1 + random_below(s.random, tuning.small_region)
        rebuild(s, tuning, centre, size, s.cost[0] * (1 + ROUNDING))


class Improver:
    """Improves designs for a search. The rows that it meets go into `pool`."""

    def __init__(self, search: Search, pool: RowPool, tuning: Tuning, thread: int) -> None:
        self._search, self._pool, self._tuning = search, pool, tuning
        self._state = new_state(search.problem, pool.rows, search.limits.seed + thread * 2**31)
        self._rows_shared = pool.rows.size
        self._failures = int_zeros(1)

    @property
    def is_behind(self) -> bool:
        """Whether the search has a better design than this one."""
        return bool(self._search.objective < self._state.cost[0] * (1 - ROUNDING))

    @property
    def design(self) -> IndexedDesign:
        problem = self._search.problem
        return design_of(problem, self._state.bought.copy(), problem.stations.links(self._state.link))

    def start_from(self, design: IndexedDesign, focus: Mask | None = None) -> None:
        """Take up a design that meets every row, though it may pass a channel limit.

        Shakes are centred on the nodes of `focus`, or anywhere.
        """
        self._centres = np.arange(len(design.pmus)) if focus is None else np.flatnonzero(focus)
        load(self._state, bought_columns(design), self._search.problem.stations.edges(design.links))
        self._offer()

    def _offer(self) -> None:
        problem, state = self._search.problem, self._state
        if not state.overload[0]:
            fills = problem.prefer and problem.channel_limit
            bought = with_free_channels(problem, state.bought) if fills else state.bought
            self._search.offer(design_of(problem, bought, problem.stations.links(state.link)))

    def run(self, iterations: int, patience: int = _NEVER) -> bool:
        """Returns False once `patience` iterations in a row have gained nothing."""
        state, sori = self._state, self._state.sori[0]
        while iterations and not self._search.out_of_time():
            iterations = _iterate(state, self._tuning, self._centres, self._failures, iterations, patience)
        if state.cost[0] < self._search.objective * (1 - ROUNDING) or state.sori[0] > sori:
            self._offer()
        return bool(self._failures[0] < patience)

    def finish(self) -> None:
        """Offer the last design. Earlier ones of the same cost depend on the clock, and this one does not."""
        self._offer()
        coverage = self._state.coverage
        self._pool.add(rows_from(coverage, self._rows_shared))
        self._rows_shared = int(coverage.n_rows[0])


def unhandled(problem: Problem) -> str:
    """What the VNS cannot take in this problem, if anything.

    It may help another method under a limit on PMUs, since the search refuses a design that passes one.
    """
    if problem.budget is not None and (clashing := problem.features & (CHANNELS | PREFERENCE)):
        return f"`budget` together with `{min(clashing)}`"
    return first_unsupported(problem.features, _SUPPORTED | LIMITS)


def new_improver(
    search: Search, pool: RowPool, tuning: Tuning | None = None, thread: int = 0
) -> Improver | BudgetImprover:
    kind = Improver if search.problem.budget is None else BudgetImprover
    return kind(search, pool, tuning or Tuning(), thread)


@contextmanager
def helper_threads(search: Search) -> Iterator[None]:
    """Within this block, a VNS on each further thread improves the search's best design."""
    if search.limits.threads == 1 or unhandled(search.problem):
        yield
        return
    for variant in variants_of(search.problem):
        compile_vns(variant)
    ended = threading.Event()

    def improve(thread: int) -> None:
        if ended.wait(_HEAD_START_SECONDS):
            return
        pool = RowPool(search.problem, thread, search.out_of_time)
        improver, started = new_improver(search, pool, thread=thread), False
        for iterations in batches(search.part(search.problem), _NEVER):
            if thread == 1:
                search.second_thread_is_free.wait()
            if ended.is_set() or search.done or search.best is None:
                return
            if not started or improver.is_behind:
                improver.start_from(search.best)
            improver.run(iterations)
            started = True

    with ThreadPoolExecutor(search.limits.threads - 1) as executor:
        running = [executor.submit(improve, thread) for thread in range(1, search.limits.threads)]
        try:
            yield
        finally:
            ended.set()
    for future in running:
        future.result()  # a thread's error must not be lost


def solve_vns(problem: Problem, limits: Limits | None = None) -> Result:
    """Find a good design at once, by a variable neighbourhood search over PMUs and fibre together.

    Args:
        problem: What to solve.
        limits: When to stop, and the seed. Without a limit it stops once it ceases to gain.

    Returns:
        A checked design with the status "feasible" and no bound, or the status "infeasible". Under a
        channel limit or a budget the status is "unknown" if it finds no design that fits.
    """
    return solve_tuned(problem, limits, Tuning())


def solve_tuned(problem: Problem, limits: Limits | None, tuning: Tuning) -> Result:
    def body(search: Search) -> None:
        if combination := unhandled(problem):
            raise InputError(f"the method vns does not handle {combination}; exact does")
        _search(search, tuning)

    return run_search("vns", body, problem, limits, _SUPPORTED | {"threads"})


@cache
def compile_vns(variant: str) -> None:
    compile_repairs(variant)
    if not unhandled(toy := toy_problem(variant)):
        _search(Search(toy, Limits(iterations=1)), Tuning())


def _search(search: Search, tuning: Tuning) -> None:
    problem = search.problem
    pool, design = greedy_design(search)
    if design is None:  # the greedy design passes the channel limit or the budget, and must be made to fit
        if (bought := meet_rows(problem, pool, installed_columns(problem))) is None:
            return
        design = with_fibre(problem, bought)
    improver = new_improver(search, pool, tuning)
    improver.start_from(design)
    unlimited = search.limits.time_limit is None and search.limits.iterations is None
    patience = min(_PATIENCE_PER_BUS * problem.grid.size, _MOST_PATIENCE) if unlimited else _NEVER
    with helper_threads(search):
        for iterations in batches(search, _NEVER):
            if not improver.run(iterations, patience):
                break
    improver.finish()
