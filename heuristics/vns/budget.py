"""The search under a budget: the most weight, and then the least cost.

At first a bus counts only if PMUs see it directly. Once that search stalls, a bus in an equation counts
unless a known row says otherwise. That overrates designs, so each round ends by learning further rows.
"""

import numpy as np

from heuristics.vns.budget_moves import Budget, fit, shake
from heuristics.vns.moves import Tuning
from heuristics.vns.state import load, new_state
from wams.arrays import Mask, int_zeros
from wams.checker.spares import observed_weight
from wams.checker.verdict import within_budget
from wams.designs.design import IndexedDesign
from wams.designs.pricing import price
from wams.rows.direct import direct_rows, has_lazy_rows, seen_in_every_scenario
from wams.rows.pool import RowPool
from wams.rows.table import Rows, offsets
from wams.solving.search import ROUNDING, Search

_ROUND = 100  # iterations
_STALL_PER_BUS, _LONGEST_STALL = 2, 2_000  # iterations with no gain, after which the equations are used


class BudgetImprover:
    """Improves designs for a search, as `Improver` does without a budget."""

    def __init__(self, search: Search, pool: RowPool, tuning: Tuning, thread: int) -> None:
        problem = search.problem
        self._search, self._pool, self._tuning = search, pool, tuning
        self._seed = search.limits.seed + thread * 2**31
        self._lazy = has_lazy_rows(problem) & (problem.weight > 0)
        self._rows, self._owner = seen_in_every_scenario(problem, problem.weight > 0)
        self._critical = direct_rows(problem)
        self._learns, self._iterations, self._failures = False, 0, int_zeros(1)
        self._stalled = 0  # iterations since the last gain that a check has confirmed
        self._best: IndexedDesign | None = None
        self._score = (-1.0, 0.0)  # of `_best`: its weight, and minus its cost

    @property
    def is_behind(self) -> bool:
        """Whether the search has a better design than this one."""
        return (self._search.weight, -self._search.objective * (1 + ROUNDING)) > self._score

    def start_from(self, design: IndexedDesign, focus: Mask | None = None) -> None:
        """Take up a design, which may cost too much. Moves span the grid, so `focus` plays no part."""
        self._load(design)
        counted, before = self._budget.counted, -1.0
        while fit(self._state, self._budget) and counted[0] > before and not self._search.out_of_time():
            before = counted[0]
        self._failures[0] = self._stalled = 0
        self._keep()

    def run(self, iterations: int, patience: int = 2**62) -> bool:
        """Returns False once `patience` iterations in a row have gained nothing."""
        while iterations and self._stalled < patience and not self._search.out_of_time():
            batch = min(iterations, _ROUND - self._iterations % _ROUND)
            shake(self._state, self._budget, self._tuning, self._failures, batch)
            iterations, self._iterations = iterations - batch, self._iterations + batch
            if self._iterations % _ROUND == 0:
                self._end_round()
        return self._stalled < patience

    def finish(self) -> None:
        self._keep()

    def _end_round(self) -> None:
        size = len(self._lazy)
        rounds_per_weighing = min(1 + size // _ROUND, 20)  # weighing takes a pass over the grid
        self._stalled += _ROUND
        if self._learns:
            self._keep()
            self._learn()
        elif self._lazy.any() and self._failures[0] >= min(_STALL_PER_BUS * size, _LONGEST_STALL):
            self._keep()
            direct = ~self._lazy[self._owner]
            self._learns, self._rows, self._owner = True, self._rows.take(direct), self._owner[direct]
            self._learn()
        elif self._iterations // _ROUND % rounds_per_weighing == 0:
            self._keep()

    def _learn(self) -> None:
        """Add rows for buses that count and should not, and if there are any, return to the best design."""
        lacking = self._owner[self._rows.held(self._state.bought) < self._rows.need]
        wanted = self._lazy & (np.bincount(lacking, minlength=len(self._lazy)) == 0)
        found = self._pool.rows_of_dark_buses(self._state.bought, wanted)
        if found is not None and found[0].size:
            self._rows, self._owner = Rows.stack(self._rows, found[0]), np.append(self._owner, found[1])
            self._load(self._best or self._design())
        elif len(self._budget.owner) != self._rows.size + self._critical.size:
            self._load(self._design())

    def _load(self, design: IndexedDesign) -> None:
        """Build the state anew. The row of a critical bus is its own owner, and outweighs all the buses."""
        problem, critical = self._search.problem, self._critical
        assert problem.budget is not None
        order = np.argsort(self._owner, kind="stable")
        rows = Rows.stack(self._rows.take(order), critical)
        owner = np.append(self._owner[order], problem.grid.size + np.arange(critical.size))
        overriding = 2 * problem.weight.sum() if problem.weight.any() else 1.0
        weight = np.append(problem.weight, np.full(critical.size, overriding))
        weight[owner[rows.lengths < rows.need]] = 0
        self._state = new_state(problem, rows, self._seed + self._iterations, learns=False)
        load(self._state, design.pmus, problem.stations.edges(design.links))
        short = np.maximum(rows.need - rows.held(design.pmus), 0)
        lack = np.bincount(owner, short, len(weight)).astype(np.int64)
        self._budget = Budget(
            money=problem.budget * (1 + ROUNDING / 2),
            allowed=problem.allowed.copy(),
            owner=owner,
            first_row=offsets(np.bincount(owner, minlength=len(weight))),
            weight=weight,
            lack=lack,
            counted=np.array([weight[lack == 0].sum()]),
        )

    def _design(self) -> IndexedDesign:
        return IndexedDesign(self._state.bought.copy(), self._search.problem.stations.links(self._state.link))

    def _keep(self) -> None:
        """Offer the design at hand if it is feasible and the best so far."""
        problem, design = self._search.problem, self._design()
        cost = price(problem, design).total
        if self._budget.lack[problem.grid.size :].any() or not within_budget(problem, cost):
            return
        score = (observed_weight(problem, design), -cost)
        if score > self._score:
            self._stalled = 0
            self._search.offer(design)
        if score >= self._score:
            self._best, self._score = design, score
