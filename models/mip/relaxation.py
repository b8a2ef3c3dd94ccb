"""One warm LP over columns from 0 to 1, with a pool of constraints that enter it when they are violated."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from models.mip.constraints import EPSILON, VIOLATION, Constraints
from models.mip.first_order import FirstOrder
from models.mip.simplex import MOST_ITERATIONS, Simplex
from wams.arrays import Floats, Mask, int_zeros
from wams.jit.decorators import kernel

_LONGEST_WAIT = 60  # rounds, after which a cut in the pool is forgotten
_LEAST_ENTRY = 1e-8  # HiGHS drops entries of 1e-9 or less, which would change their row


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
        self.keys = int_zeros(0)  # the identity of each row of the LP
        self._duals, self._values = np.zeros(0), np.zeros(len(cost))  # of the last solve
        self._simplex: Simplex | None = None  # made when it is needed
        self._first_order = FirstOrder(cost)
        self.iterations = 0  # of the simplex method
        self.add(rows, is_cut=False)

    def add(self, rows: Constraints, is_cut: bool | Mask = True) -> None:
        """Put constraints in the LP. Unlike the others, a cut is forgotten once it has long been slack."""
        if not rows.size:
            return
        rows = rows.without_entries_below(_LEAST_ENTRY)
        if self._simplex:
            self._simplex.add_rows(rows, self.rows.size + np.arange(rows.size) < self.n_equations)
        self._duals = np.concatenate([self._duals, np.zeros(rows.size)])
        self.keys = np.concatenate([self.keys, rows.keys()])
        self.rows = Constraints.stack(self.rows, rows)
        self._idle = np.concatenate([self._idle, int_zeros(rows.size)])
        self._is_cut = np.concatenate([self._is_cut, np.broadcast_to(is_cut, rows.size)])

    def lacking(self, rows: Constraints) -> Constraints:
        """Those of `rows` that are not in the LP. An inexact solution can violate a row that is."""
        keys, known = rows.keys(), np.sort(self.keys)
        return rows.take(np.searchsorted(known, keys) == np.searchsorted(known, keys, "right"))

    def add_to_pool(self, rows: Constraints, is_cut: bool | Mask = False) -> None:
        self._waiting = Constraints.stack(self._waiting, rows)
        self._waited = np.concatenate([self._waited, np.where(np.broadcast_to(is_cut, rows.size), 0, -1)])

    def add_from_pool(self, values: Floats, violation: float = VIOLATION) -> int:
        """Move the waiting constraints that `values` violate into the LP. Returns how many."""
        violated = self._waiting.slack(values) < -violation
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
        """Move to the pool the constraints that have been idle `patience` times in a row.

        A basis needs its tight rows. The first-order method needs only those that have a dual.
        """
        is_idle = self.rows.slack(values) > 1e-6 if self._simplex else self._duals == 0
        is_idle[: self.n_equations] = False
        self._idle = np.where(is_idle, self._idle + 1, 0)
        idle = self._idle >= patience
        if idle.sum() > self.rows.size / 50:
            if self._simplex:
                self._simplex.delete_rows(idle)
            self.add_to_pool(self.rows.take(idle), self._is_cut[idle])
            self._keep(~idle)

    def _keep(self, kept: Mask) -> None:
        self.rows, self._idle, self._is_cut = self.rows.take(kept), self._idle[kept], self._is_cut[kept]
        self._duals, self.keys = self._duals[kept], self.keys[kept]

    def fix_for_good(self, low: Floats, high: Floats) -> None:
        """Set bounds that will never be widened, with all that they imply. Drop the rows that they meet."""
        low, high = low.copy(), high.copy()
        can_bind = np.ones(self.rows.size, dtype=bool)
        _propagate(self.rows, self.n_equations, low, high, can_bind)
        self.set_bounds(low, high)
        if not self._simplex:
            self._keep(can_bind)

    @property
    def cuts(self) -> Constraints:
        return self.rows.take(self._is_cut)

    def set_bounds(self, low: Floats, high: Floats) -> None:
        if self._simplex:
            self._simplex.set_bounds((low != self.low) | (high != self.high), low, high)
        self.low, self.high = low, high

    def solve(self, cutoff: float = math.inf, iterations: int = MOST_ITERATIONS) -> Solution:
        """By the simplex method, until the bound passes `cutoff` or the iterations are used up.

        HiGHS's word is not taken. The bound is worked out here from the duals, so it holds whatever state
        they are in. It is infinite only if the same sum over a dual ray shows that there is no solution.
        """
        if not self._simplex:
            self._simplex = Simplex(self.cost, self.low, self.high)
            self._simplex.add_rows(self.rows, np.arange(self.rows.size) < self.n_equations)
        answer = self._simplex.solve(cutoff - self.offset + 1e-6 * abs(cutoff), iterations, self.remaining)
        self.iterations += answer.iterations
        if answer.ray is not None and self._is_proved_infeasible(answer.ray):
            return Solution(math.inf, np.zeros(len(self.cost)), None)
        self._duals = answer.duals
        solution = self._from_duals(self.cost, self.offset, answer.duals)
        if answer.passed_cutoff and solution.bound < cutoff:
            return self.solve(math.inf, iterations)
        self._values = self._values if answer.values is None else answer.values
        return solution._replace(values=answer.values)

    def approximate(self, iterations: int) -> Solution:
        """By the first-order method, from the last solution. The values may violate the rows a little."""
        self._simplex = None
        self._first_order.load(self.rows, self.n_equations, self.low, self.high, self._values, self._duals)
        return self.approximate_further(iterations)

    def approximate_further(self, iterations: int) -> Solution:
        """The rows and bounds must be those of the last `approximate`."""
        method = self._first_order
        method.run(iterations, self.remaining)
        self._values, self._duals = method.values, method.duals
        return self._from_duals(self.cost, self.offset, self._duals)._replace(values=self._values)

    def _from_duals(self, cost: Floats, offset: float, duals: Floats) -> Solution:
        """The bound of weak duality, lowered by the most that rounding can have added to it."""
        duals = np.where(np.isfinite(duals), duals, 0)
        duals[self.n_equations :] = np.maximum(duals[self.n_equations :], 0)
        reduced = self.rows.reduced_costs(cost, duals)
        at_best = np.where(reduced < 0, self.high, self.low)
        terms = np.concatenate([[offset], duals * self.rows.lower, reduced * at_best])
        # NumPy adds in pairs, above blocks of 16 terms, so no term is rounded 64 times.
        return Solution(float(terms.sum() - 32 * EPSILON * np.abs(terms).sum()), reduced, None)

    def _is_proved_infeasible(self, ray: Floats) -> bool:
        return self._from_duals(np.zeros(len(self.cost)), 0, ray).bound > 0 or self.has_hopeless_row()

    def has_hopeless_row(self) -> bool:
        """Whether one row alone cannot hold within the bounds. HiGHS overlooks a miss below its tolerance."""
        return bool(self.hopeless_rows())

    def hopeless_rows(self) -> list[int]:
        """Equation e, read from above, comes after all the rows."""
        equations = self.rows.take(np.arange(self.n_equations))
        rows = Constraints.stack(
            self.rows, equations._replace(value=-equations.value, lower=-equations.lower)
        )
        row_of = np.repeat(np.arange(rows.size), rows.lengths)
        most = rows.value * np.where(rows.value > 0, self.high[rows.column], self.low[rows.column])
        rounding = EPSILON * rows.lengths * np.bincount(row_of, np.abs(most), rows.size)
        return np.flatnonzero(np.bincount(row_of, most, rows.size) + rounding < rows.lower).tolist()

    def least_within_bounds(self) -> float:
        """A bound that needs no duals. It is the cost itself once every column is fixed."""
        return self._from_duals(self.cost, self.offset, np.zeros(self.rows.size)).bound


def compile_first_order() -> None:
    """Reach the kernels that only a large model needs."""
    lp = Relaxation(np.ones(2), Constraints.of([({0: 1.0, 1: 1.0}, 1)]), lambda: math.inf)
    lp.approximate(1)
    lp.fix_for_good(lp.low, lp.high)


@kernel
def _propagate(rows: Constraints, n_equations: int, low: Floats, high: Floats, can_bind: Mask) -> None:
    """Fix each column whose other value would leave a row short, until there is none."""
    has_changed = True
    while has_changed:
        has_changed = False
        for r in range(len(can_bind)):
            if not can_bind[r]:
                continue
            least = most = -rows.lower[r]
            for i in range(rows.start[r], rows.start[r + 1]):
                at_low, at_high = rows.value[i] * low[rows.column[i]], rows.value[i] * high[rows.column[i]]
                least += min(at_low, at_high)
                most += max(at_low, at_high)
            margin = 1e-6 * (1 + abs(rows.lower[r]))
            can_bind[r] = r < n_equations or least < 0
            room_above = -least if r < n_equations else np.inf
            for i in range(rows.start[r], rows.start[r + 1]):
                j, size = rows.column[i], abs(rows.value[i])
                if low[j] < high[j] and size > min(most, room_above) + margin:
                    low[j] = high[j] = 1.0 if (rows.value[i] > 0) == (most < room_above) else 0.0
                    has_changed = True


def fixed_by_reduced_cost(
    solution: Solution, cutoff: float, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """The bounds, with each column fixed whose other value would cost more than `cutoff`."""
    room = cutoff - solution.bound + 1e-9 * abs(cutoff)
    return np.where(solution.reduced_cost < -room, high, low), np.where(
        solution.reduced_cost > room, low, high
    )
