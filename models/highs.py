"""HiGHS through arrays: a minimisation over variables in [0, 1], solved as an LP or as a MIP."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from models.constraints import Constraints
from wams.arrays import Floats, Mask
from wams.search import Search

# By default HiGHS stops at a relative gap of 1e-4, and calls that optimal.
EXACT_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "threads": 1}
# HiGHS's heuristics are off: we bring our own designs, and they would take most of its time.
_MIP_OPTIONS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,  # no strong branching
}
# How long HiGHS may take to notice that time is up. After that it is left to finish in the background.
_GRACE_SECONDS = 0.3

_Status = highspy.HighsModelStatus


class Relaxation(NamedTuple):
    """Every solution costs at least `bound`, plus `|reduced_cost|` for each variable off its better end."""

    bound: float
    reduced_cost: Floats
    values: Floats | None  # None if the LP was not solved to the end


class Program:
    """The first `n_equations` rows hold with equality. `offset` is added to every objective and bound."""

    def __init__(
        self, search: Search, cost: Floats, rows: Constraints, offset: float = 0, n_equations: int = 0
    ) -> None:
        self.search, self.cost, self.rows, self.offset = search, cost, rows, offset
        self.low, self.high = np.zeros(len(cost)), np.ones(len(cost))
        self._n_equations = n_equations
        self._lp: Any = None

    def add(self, rows: Constraints) -> None:
        self.rows = Constraints.stack(self.rows, rows)
        if self._lp is not None and rows.size:
            _add_rows(self._lp, rows, np.full(rows.size, math.inf))

    def remove(self, rows: Mask) -> None:
        self.rows = self.rows.take(~rows)
        if self._lp is not None:
            self._lp.deleteRows(int(rows.sum()), np.flatnonzero(rows).astype(np.int32))

    def fix_by_reduced_cost(self, relaxation: Relaxation, cutoff: float) -> None:
        """Fix each variable whose other value would cost more than `cutoff`."""
        room = cutoff - relaxation.bound + 1e-9 * abs(cutoff)
        fixed = np.flatnonzero((np.abs(relaxation.reduced_cost) > room) & (self.low < self.high))
        self.low[fixed] = self.high[fixed] = relaxation.reduced_cost[fixed] < 0
        if self._lp is not None:
            self._lp.changeColsBounds(len(fixed), fixed.astype(np.int32), self.low[fixed], self.high[fixed])

    def relax(self) -> Relaxation:
        """Solve the LP from the last basis. The bound is worked out here, so it holds for any duals."""
        if self._lp is None:
            self._lp = self._load(simplex_dual_edge_weight_strategy=1)
            self._lp.cbSimplexInterrupt += self._interrupt
        duals, values = np.zeros(self.rows.size), None
        if _run(self._lp, self.search, threading.Lock()):
            status, solution = self._lp.getModelStatus(), self._lp.getSolution()
            if status == _Status.kInfeasible:
                return Relaxation(math.inf, np.zeros(len(self.cost)), None)
            if solution.dual_valid:
                duals = np.array(solution.row_dual)
                duals[self._n_equations :] = np.maximum(duals[self._n_equations :], 0)
            values = np.array(solution.col_value) if status == _Status.kOptimal else None
        else:
            self._lp = None
        reduced = self.cost - duals @ self.rows.matrix
        at_best = np.where(reduced < 0, self.high, self.low)
        bound = self.offset + (duals * self.rows.lower).sum() + (reduced * at_best).sum()
        return Relaxation(float(bound), reduced, values)

    def solve(
        self,
        cutoff: float,
        on_solution: Callable[[Floats], None],
        on_bound: Callable[[float], None] = lambda _: None,
    ) -> float:
        """Look for integer solutions cheaper than `cutoff`.

        Returns a bound, which is never above `cutoff`.
        """
        highs = self._load(objective_bound=cutoff - self.offset, **_MIP_OPTIONS)
        n = len(self.cost)
        highs.changeColsIntegrality(n, np.arange(n, dtype=np.int32), np.ones(n, dtype=np.uint8))
        turn = threading.Lock()
        bound = -math.inf
        faults: list[Exception] = []
        last = None

        def note(event: Any) -> None:
            nonlocal bound
            proved = min(event.data_out.mip_dual_bound + self.offset, cutoff)
            if bound < proved and math.isfinite(event.data_out.mip_dual_bound):
                bound = proved
                on_bound(bound)

        def improve(event: Any) -> None:
            nonlocal last
            last = np.round(event.data_out.mip_solution)
            on_solution(last)

        def in_turn(action: Callable[[Any], None]) -> Callable[[Any], None]:
            def callback(event: Any) -> None:
                abandoned = not turn.acquire(blocking=False)
                if not abandoned:
                    try:
                        action(event)
                    except Exception as fault:  # it must not unwind through HiGHS
                        faults.append(fault)
                    turn.release()
                if action is note:
                    event.interrupt(abandoned or bool(faults) or self.search.done)

            return callback

        highs.cbMipInterrupt += in_turn(note)
        highs.cbMipImprovingSolution += in_turn(improve)
        finished = _run(highs, self.search, turn)
        if faults:
            raise faults[0]
        if not finished:
            return bound
        status, info = highs.getModelStatus(), highs.getInfo()
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            values = np.round(highs.getSolution().col_value)
            if last is None or (values != last).any():
                on_solution(values)
        if status == _Status.kInfeasible:
            return cutoff
        if status in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt):
            # HiGHS may keep a solution above the cutoff, and then reports its cost as the bound.
            return max(bound, min(info.mip_dual_bound + self.offset, cutoff))
        return bound

    def _interrupt(self, event: Any) -> None:
        abandoned = self._lp is None
        event.interrupt(abandoned or self.search.out_of_time())

    def _load(self, **options: float) -> Any:
        highs = highspy.Highs()
        highs.silent()
        settings: dict[str, Any] = {**EXACT_OPTIONS, "random_seed": self.search.limits.seed, **options}
        for name, value in settings.items():
            if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"HiGHS {highs.version()} refuses the option {name} = {value}")
        n = len(self.cost)
        highs.addVars(n, self.low, self.high)
        highs.changeColsCost(n, np.arange(n, dtype=np.int32), self.cost)
        is_equation = np.arange(self.rows.size) < self._n_equations
        _add_rows(highs, self.rows, np.where(is_equation, self.rows.lower, math.inf))
        return highs


def _add_rows(highs: Any, rows: Constraints, upper: Floats) -> None:
    matrix = rows.matrix
    parts = (matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data)
    if highs.addRows(rows.size, rows.lower, upper, matrix.nnz, *parts) == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refuses the rows")


def _run(highs: Any, search: Search, turn: threading.Lock) -> bool:
    """Run HiGHS beside this thread, which stays free to see Ctrl-C. False if it had to be abandoned.

    Some phases of HiGHS check neither the clock nor for an interrupt for many seconds. `turn` is taken for
    good on return, so that no late callback touches the search.
    """
    # The limit counts all the runs of one solver object.
    highs.setOptionValue("time_limit", highs.getRunTime() + search.remaining)
    thread = threading.Thread(target=highs.run, name="HiGHS")
    thread.start()
    while thread.is_alive() and not search.out_of_time():
        thread.join(0.05)
    thread.join(_GRACE_SECONDS)
    turn.acquire()
    return not thread.is_alive()
