"""Observability as rows: "at least `need` PMUs among these buses".

Every rule and contingency comes down to such rows, so a method needs to know nothing else about them.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from wams.arrays import Ints, Mask
from wams.problems.problem import Problem
from wams.rows.columns import installed_columns
from wams.rows.direct import direct_rows, has_lazy_rows
from wams.rows.scanner import Scanner, new_scanner
from wams.rows.scenarios import WORK_PER_CALL, scan, scan_wanted
from wams.rows.table import Rows

# Each sample of rows takes one pass over the grid, and smaller grids can afford more passes.
_SAMPLED_BUSES, _MOST_SAMPLES = 2_000, 6
# Once time is up, scans may still do this much work, to save a good design. A scan counts 100 a node.
_LATE_WORK = 3 * WORK_PER_CALL


class RowPool:
    """The rows met so far, starting from the direct ones and a sample of the rest. Rows are only appended."""

    def __init__(
        self, problem: Problem, seed: int = 0, out_of_time: Callable[[], bool] = lambda: False
    ) -> None:
        self._problem, self._seed, self._out_of_time = problem, seed, out_of_time
        # Under a budget, only the critical buses have rows that must hold.
        self.rows = direct_rows(problem)
        self.complete = problem.budget is not None or not has_lazy_rows(problem).any()
        self._work_in_time = 0
        self._known: set[int] = set()
        for _ in range(min(max(_SAMPLED_BUSES // problem.grid.size, 2), _MOST_SAMPLES)):
            if not self.complete and not out_of_time():
                self.learn(installed_columns(problem))

    @cached_property
    def _scanner(self) -> Scanner:
        return new_scanner(self._problem, self._seed)

    def violated(self, bought: Mask) -> Rows | None:
        """Rows of blind sets that the `bought` columns violate: none if and only if every scenario is
        observed. Under a channel limit, each may come with a row that needs 2 and is already met.

        Returns None if time ran out before that was known.
        """
        s = self._scanner
        s.eq.work[0] += 100 * len(bought)
        count = None if self._gives_up() else scan(s, bought.copy(), self._gives_up)
        if count is None:
            return None
        return Rows.sorted_copy(s.row_start[: count + 1], s.sites, s.row_need[:count])

    def rows_of_dark_buses(self, bought: Mask, wanted: Mask) -> tuple[Rows, Ints] | None:
        """For a budget: violated rows, each with a `wanted` bus that counts only if the row is met.

        There are none if and only if all those buses count. Returns None if time ran out before that was
        known.
        """
        s = self._scanner
        if (count := scan_wanted(s, bought.copy(), wanted, self._out_of_time)) is None:
            return None
        return Rows.sorted_copy(s.row_start[: count + 1], s.sites, s.row_need[:count]), s.row_bus[
            :count
        ].copy()

    def _gives_up(self) -> bool:
        work = int(self._scanner.eq.work[0])
        if not self._out_of_time():
            self._work_in_time = work
        return work - self._work_in_time > _LATE_WORK

    def learn(self, bought: Mask) -> Rows | None:
        """Add rows that the `bought` columns violate, and return them all, new or not.

        A complete pool does not look.
        """
        found = Rows.of() if self.complete else self.violated(bought)
        if found is not None:
            self.add(found)
        return found

    def add(self, rows: Rows) -> None:
        if rows.size:
            fresh = {key: r for r, key in enumerate(rows.hashes().tolist()) if key not in self._known}
            self._known.update(fresh)
            self.rows = Rows.stack(self.rows, rows.take(np.fromiter(fresh.values(), np.int64)))

    def since(self, count: int) -> Rows:
        """The rows after the first `count`."""
        start, column, need = self.rows
        return Rows(start[count:] - start[count], column[start[count] :], need[count:])
