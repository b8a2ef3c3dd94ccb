"""A budget's model: a bus counts only if the row of every blind set that holds it is met."""

from collections.abc import Callable

import numpy as np

from models.mip.builder import Builder
from models.mip.constraints import Constraints
from wams.arrays import Floats, Ints
from wams.problems.problem import Problem
from wams.rows.direct import has_lazy_rows, in_no_equation, seen_in_every_scenario
from wams.rows.pool import RowPool
from wams.rows.table import Rows

_LONGEST_SPLIT = 8  # a row that needs 2 is also stated without each column in turn, unless it is longer


class CountedBuses:
    """A column for each bus that has weight, which is 1 if the bus counts."""

    def __init__(
        self,
        model: Builder,
        problem: Problem,
        pool: RowPool,
        in_model: Callable[[Rows], Rows],
        must_reach: Callable[[Rows, Ints], None],
    ) -> None:
        """`in_model` gives rows over the model's columns, one for one.

        `must_reach` tells the fibre of each row, and of the column that makes it hold.
        """
        self._problem, self._pool, self._in_model = problem, pool, in_model
        self._must_reach = must_reach
        self.buses = np.flatnonzero(problem.weight > 0)
        self.column = np.full(problem.grid.size, -1)
        self.column[self.buses] = [model.column() for _ in self.buses]
        self.rows = self._conditional(
            *seen_in_every_scenario(problem, in_no_equation(problem) & (problem.weight > 0))
        )

    def violated(self, bought: Floats, values: Floats) -> Constraints:
        """Lazy constraints, found by rounding the `bought` columns in two ways."""
        wanted = has_lazy_rows(self._problem) & (self.column >= 0) & (values[self.column] > 1e-4)
        found = [
            self._pool.rows_of_dark_buses(bought > threshold, wanted)
            for threshold in (0.05, 0.3, 0.6)
            if wanted.any()
        ]
        return Constraints.stack(
            Constraints.of(), *(self._conditional(*each) for each in found if each)
        ).violated_by(values)

    def _conditional(self, rows: Rows, buses: Ints) -> Constraints:
        constraints = []
        self._must_reach(rows, self.column[buses])
        for (columns, need), counts in zip(
            self._in_model(rows).each(), self.column[buses].tolist(), strict=True
        ):
            if need > 0:
                constraints.append((dict.fromkeys(columns, 1.0) | {counts: -float(need)}, 0.0))
            for left_out in columns if need == 2 and len(columns) <= _LONGEST_SPLIT else ():
                constraints.append(({j: 1.0 for j in columns if j != left_out} | {counts: -1.0}, 0.0))
        return Constraints.of(constraints)
