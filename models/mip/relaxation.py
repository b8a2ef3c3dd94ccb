"""One warm LP over columns from 0 to 1, with a pool of constraints that enter it when they are violated."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from models.mip.constraints import EPSILON, VIOLATION, Constraints
from wams.arrays import Floats, Mask, int_zeros

_SLICE_SECONDS = 0.5  # HiGHS returns this often, so that Ctrl-C is seen
_DEVEX, _STEEPEST_EDGE = 1, 2
_LONGEST_WAIT = 60  # rounds, after which a cut in the pool is forgotten
_MOST_ITERATIONS = 2**31 - 1
_LEAST_ENTRY = 1e-8  # HiGHS drops entries of 1e-9 or less, which would change their row
_Status = highspy.HighsModelStatus


class Solution(NamedTuple):
    """Every integer solution costs at least `bound`, plus `|reduced_cost|` for each column off its better
    end.
    """

    bound: float
    reduced_cost: Floats
    values: Floats | None  # None if the LP was not solved to the end


class Relaxation:
    """Minimises `offset + cost @ x` with `low <= x <= high`. `rows` are the constraints in the LP.

    The first `n_equations` of them hold with equality, and never leave.
    """

    def __init__(
        self,
        cost: Floats,
        rows: Constraints,
        remaining: Callable[[], float],
        offset: float = 0,
        n_equations: int = 0,
    ) -> None:
        self.cost, self.offset, self.remaining, self.n_equations = cost, offset, remaining, n_equations
        self.low, self.high = np.zeros(len(cost)), np.ones(len(cost))
        self.rows, self._waiting = Constraints.of(), Constraints.of()
        self._idle = int_zeros(0)  # by row of the LP: how long it has been slack
        self._is_cut = np.zeros(0, dtype=bool)
        self._waited = int_zeros(0)  # by row of the pool: how long a cut has waited, or -1 for any other row
        self._highs: Any = highspy.Highs()
        self._highs.silent()
        self._set(threads=1, presolve="off", simplex_dual_edge_weight_strategy=_STEEPEST_EDGE)
        self._highs.addVars(len(cost), self.low, self.high)
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        self.iterations = 0
        self.add(rows, is_cut=False)

    def add(self, rows: Constraints, is_cut: bool | Mask = True) -> None:
        """Put constraints in the LP. Unlike the others, a cut is forgotten once it has long been slack."""
        if not rows.size:
            return
        rows = rows.without_entries_below(_LEAST_ENTRY)
        upper = np.where(self.rows.size + np.arange(rows.size) < self.n_equations, rows.lower, math.inf)
        parts = (rows.start[:-1].astype(np.int32), rows.column.astype(np.int32), rows.value)
        status = self._highs.addRows(rows.size, rows.lower, upper, len(rows.value), *parts)
        if status != highspy.HighsStatus.kOk:
            raise RuntimeError("HiGHS refuses or changes the rows")
        self.rows = Constraints.stack(self.rows, rows)
        self._idle = np.concatenate([self._idle, int_zeros(rows.size)])
        self._is_cut = np.concatenate([self._is_cut, np.broadcast_to(is_cut, rows.size)])

    def add_to_pool(self, rows: Constraints, is_cut: bool | Mask = False) -> None:
        self._waiting = Constraints.stack(self._waiting, rows)
        self._waited = np.concatenate([self._waited, np.where(np.broadcast_to(is_cut, rows.size), 0, -1)])

    def add_from_pool(self, values: Floats) -> int:
        """Move the waiting constraints that `values` violate into the LP. Returns how many."""
        violated = self._waiting.slack(values) < -VIOLATION
        self._waited += self._waited >= 0
        stale = self._waited > _LONGEST_WAIT
        if violated.any() or stale.sum() > len(stale) / 4:
            self.add(self._waiting.take(violated), self._waited[violated] >= 0)
            self._waiting, self._waited = (
                self._waiting.take(~violated & ~stale),
                self._waited[~violated & ~stale],
            )
        return int(violated.sum())

    def retire_idle_rows(self, values: Floats, patience: int) -> None:
        """Move to the pool the constraints that have been slack `patience` times in a row."""
        self._idle = np.where(self.rows.slack(values) > 1e-6, self._idle + 1, 0)
        idle = self._idle >= patience
        if idle.sum() > self.rows.size / 50:
            self._highs.deleteRows(int(idle.sum()), np.flatnonzero(idle).astype(np.int32))
            self.add_to_pool(self.rows.take(idle), self._is_cut[idle])
            self.rows, self._idle, self._is_cut = (
                self.rows.take(~idle),
                self._idle[~idle],
                self._is_cut[~idle],
            )

    @property
    def cuts(self) -> Constraints:
        return self.rows.take(self._is_cut)

    def set_bounds(self, low: Floats, high: Floats) -> None:
        changed = np.flatnonzero((low != self.low) | (high != self.high))
        self.low, self.high = low, high
        if len(changed):
            self._highs.changeColsBounds(len(changed), changed.astype(np.int32), low[changed], high[changed])

    def solve(self, cutoff: float = math.inf, iterations: int = _MOST_ITERATIONS) -> Solution:
        """Go on from the last basis, until the bound passes `cutoff` or the iterations are used up.

        HiGHS's word is not taken. The bound is worked out here from the duals, so it holds whatever state
        they are in. It is infinite only if the same sum over a dual ray shows that there is no solution.
        """
        highs = self._highs
        self._set(
            objective_bound=cutoff - self.offset + 1e-6 * abs(cutoff), simplex_iteration_limit=iterations
        )
        status = self._run()
        if status == _Status.kInfeasible and self._is_proved_infeasible():
            return Solution(math.inf, np.zeros(len(self.cost)), None)
        answer = highs.getSolution()
        duals = np.array(answer.row_dual) if answer.dual_valid else np.zeros(self.rows.size)
        solution = self._from_duals(self.cost, self.offset, duals)
        if status == _Status.kObjectiveBound and solution.bound < cutoff:
            return self.solve(math.inf, iterations)
        return solution._replace(values=np.array(answer.col_value) if status == _Status.kOptimal else None)

    def _run(self) -> Any:
        highs, status = self._highs, _Status.kTimeLimit
        while status == _Status.kTimeLimit and (seconds := self.remaining()):
            self._set(time_limit=highs.getRunTime() + min(seconds, _SLICE_SECONDS))  # it counts all runs
            highs.run()
            self.iterations += highs.getInfoValue("simplex_iteration_count")[1]
            status = highs.getModelStatus()
        # Exact weights are dear to renew as rows come and go.
        self._set(simplex_dual_edge_weight_strategy=_DEVEX)
        return status

    def _from_duals(self, cost: Floats, offset: float, duals: Floats) -> Solution:
        """The bound of weak duality, lowered by the most that rounding can have added to it."""
        duals = np.where(np.isfinite(duals), duals, 0)
        duals[self.n_equations :] = np.maximum(duals[self.n_equations :], 0)
        reduced = self.rows.reduced_costs(cost, duals)
        at_best = np.where(reduced < 0, self.high, self.low)
        terms = np.concatenate([[offset], duals * self.rows.lower, reduced * at_best])
        # NumPy adds in pairs, above blocks of 16 terms, so no term is rounded 64 times.
        return Solution(float(terms.sum() - 32 * EPSILON * np.abs(terms).sum()), reduced, None)

    def _is_proved_infeasible(self) -> bool:
        _, has_ray, ray = self._highs.getDualRay()
        if has_ray and self._from_duals(np.zeros(len(self.cost)), 0, np.array(ray)).bound > 0:
            return True
        return self.has_hopeless_row()

    def has_hopeless_row(self) -> bool:
        """Whether one row alone cannot hold within the bounds. HiGHS overlooks a miss below its tolerance."""
        rows = self.rows
        row_of = np.repeat(np.arange(rows.size), rows.lengths)
        most = rows.value * np.where(rows.value > 0, self.high[rows.column], self.low[rows.column])
        rounding = EPSILON * rows.lengths * np.bincount(row_of, np.abs(most), rows.size)
        return bool((np.bincount(row_of, most, rows.size) + rounding < rows.lower).any())

    def least_within_bounds(self) -> float:
        """A bound that needs no duals. It is the cost itself once every column is fixed."""
        return self._from_duals(self.cost, self.offset, np.zeros(self.rows.size)).bound

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"HiGHS {self._highs.version()} refuses the option {name} = {value}")


def fixed_by_reduced_cost(
    solution: Solution, cutoff: float, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """The bounds, with each column fixed whose other value would cost more than `cutoff`."""
    room = cutoff - solution.bound + 1e-9 * abs(cutoff)
    return np.where(solution.reduced_cost < -room, high, low), np.where(
        solution.reduced_cost > room, low, high
    )
