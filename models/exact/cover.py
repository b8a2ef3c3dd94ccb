"""The covering part of a problem, and the reductions that shrink it.

Each reduction keeps at least one optimal design, also for the lazy rows that are not known yet. That is what
the *sight rows* are for: they need not hold, but a column is only dominated by one that is in them too.
"""

from collections.abc import Callable

import numpy as np

from models.exact.presolve import DROPPED, OPEN, PLACED, list_dominations, new_presolve, reduce_rows
from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.problems.problem import Problem
from wams.rows.direct import has_lazy_rows, sight_rows
from wams.rows.table import Rows


class Cover:
    """Columns with prices, and the `rows` that remain over those that are still open."""

    def __init__(
        self, price: Floats, allowed: Mask, placed: Mask, rows: Rows, sight: Rows | None = None
    ) -> None:
        self.price = price.copy()
        self.state: Ints = np.where(placed, PLACED, np.where(allowed, OPEN, DROPPED))
        self.rows, self._sight = self.remainder(rows), self.remainder(sight or Rows.of())

    @classmethod
    def of(cls, problem: Problem, rows: Rows) -> "Cover":
        """The cover of `problem`, with a column for each node, ready for further rows of blind sets."""
        sight = sight_rows(problem) if has_lazy_rows(problem).any() else None
        without_nodes = (0, problem.stations.graph.size - problem.grid.size)  # stations that can hold no PMU
        price = np.pad(problem.pmu_price, without_nodes)
        allowed, placed = np.pad(problem.allowed, without_nodes), np.pad(problem.installed, without_nodes)
        return cls(price, allowed, placed, rows, sight)

    @property
    def is_open(self) -> Mask:
        return self.state == OPEN

    @property
    def placed(self) -> Mask:
        return self.state == PLACED

    @property
    def paid(self) -> float:
        return float(self.price[self.placed].sum())

    def remainder(self, rows: Rows) -> Rows:
        """What `rows` still ask of the open columns."""
        placed, is_open = self.placed, self.is_open
        return rows.remainder(placed, is_open) if placed.any() else rows.keep_entries(is_open[rows.column])

    def add_rows(self, rows: Rows) -> None:
        self.rows = Rows.stack(self.rows, self.remainder(rows))

    def reduce(self, out_of_time: Callable[[], bool] = lambda: False, by_price: bool = True) -> None:
        """Fill tight rows, and remove implied rows and idle columns.

        `by_price` also drops dominated columns.
        """
        n_rows, both = self.rows.size, Rows.stack(self.rows, self._sight)
        work = new_presolve(both, n_rows, self.price, self.state)
        while not reduce_rows(work, by_price) and not out_of_time():
            pass
        both = both._replace(need=work.need)
        alive = np.flatnonzero(work.need > 0)
        left = [both.take(alive[alive < n_rows]), both.take(alive[alive >= n_rows])]
        self.rows, self._sight = (rows.keep_entries(self.state[rows.column] == OPEN) for rows in left)

    def drop_dominated(
        self, can_replace: Callable[[int, int], bool], out_of_time: Callable[[], bool]
    ) -> bool:
        """Drop each column that others can stand in for. Returns whether there was one.

        `can_replace(old, new)` says whether that costs no more, where there is more to pay than the prices.
        """
        work = new_presolve(Rows.stack(self.rows, self._sight), self.rows.size, self.price, self.state)
        pairs = int_zeros(3 * (8 * len(self.price) + 1_000)).reshape(-1, 3)
        state, last, found = self.state.tolist(), -1, 0
        for i, (old, new, wanted) in enumerate(pairs[: list_dominations(work, pairs)].tolist()):
            if i % 256 == 0 and out_of_time():
                break
            last, found = old, found if old == last else 0
            if state[old] == state[new] == OPEN and can_replace(old, new):
                found += 1
                if found >= wanted:
                    state[old] = DROPPED
        dropped = bool((self.state != state).any())
        self.state[:] = state
        self.rows, self._sight = self.remainder(self.rows), self.remainder(self._sight)
        return dropped
