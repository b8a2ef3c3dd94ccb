"""HiGHS's dual simplex method, warm from one solve to the next."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from models.mip.constraints import Constraints
from wams.arrays import Floats, Mask

MOST_ITERATIONS = 2**31 - 1
_SLICE_SECONDS = 0.5  # HiGHS returns this often, so that Ctrl-C is seen
_DEVEX, _STEEPEST_EDGE = 1, 2
_Status = highspy.HighsModelStatus


class Answer(NamedTuple):
    """What HiGHS claims."""

    duals: Floats
    values: Floats | None  # if it reached the optimum
    ray: Floats | None  # if it calls the LP infeasible; zeros if it has no ray
    passed_cutoff: bool
    iterations: int


class Simplex:
    def __init__(self, cost: Floats, low: Floats, high: Floats) -> None:
        """The columns that are fixed now are left out, so they must stay so."""
        self._free, self._fixed = np.flatnonzero(low < high), low.copy()
        self._number = np.full(len(cost), -1)
        self._number[self._free] = columns = np.arange(len(self._free), dtype=np.int32)
        self._paid = float(cost @ low)
        self._highs: Any = highspy.Highs()
        self._highs.silent()
        self._set(threads=1, presolve="off", simplex_dual_edge_weight_strategy=_STEEPEST_EDGE)
        self._highs.addVars(len(columns), low[self._free], high[self._free])
        self._highs.changeColsCost(len(columns), columns, cost[self._free])

    def add_rows(self, rows: Constraints, is_equation: Mask) -> None:
        rows = rows.restricted(self._number, self._fixed)
        upper = np.where(is_equation, rows.lower, math.inf)
        parts = (rows.start[:-1].astype(np.int32), rows.column.astype(np.int32), rows.value)
        if (
            self._highs.addRows(rows.size, rows.lower, upper, len(rows.value), *parts)
            != highspy.HighsStatus.kOk
        ):
            raise RuntimeError("HiGHS refuses or changes the rows")

    def delete_rows(self, which: Mask) -> None:
        self._highs.deleteRows(int(which.sum()), np.flatnonzero(which).astype(np.int32))

    def set_bounds(self, changed: Mask, low: Floats, high: Floats) -> None:
        if len(columns := np.flatnonzero(changed)):
            numbers = self._number[columns].astype(np.int32)
            self._highs.changeColsBounds(len(columns), numbers, low[columns], high[columns])

    def solve(self, cutoff: float, iterations: int, remaining: Callable[[], float]) -> Answer:
        """Go on from the last basis, until the bound passes `cutoff` or the iterations are used up."""
        highs, status, used = self._highs, _Status.kTimeLimit, 0
        self._set(objective_bound=cutoff - self._paid, simplex_iteration_limit=iterations)
        while status == _Status.kTimeLimit and (seconds := remaining()):
            self._set(time_limit=highs.getRunTime() + min(seconds, _SLICE_SECONDS))  # it counts all runs
            highs.run()
            used += highs.getInfoValue("simplex_iteration_count")[1] if len(self._free) else 0
            status = highs.getModelStatus()
        self._set(simplex_dual_edge_weight_strategy=_DEVEX)  # exact weights are dear to renew as rows change
        solution, zeros, ray = highs.getSolution(), np.zeros(highs.getNumRow()), None
        if status == _Status.kModelEmpty:  # HiGHS has not looked at the rows
            ray = zeros
        elif status == _Status.kInfeasible:
            _, has_ray, found = highs.getDualRay()
            ray = np.array(found) if has_ray else zeros
        duals = np.array(solution.row_dual) if solution.dual_valid else zeros
        values = None
        if status in (_Status.kOptimal, _Status.kModelEmpty):
            values = self._fixed.copy()
            values[self._free] = solution.col_value
        return Answer(duals, values, ray, status == _Status.kObjectiveBound, used)

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"HiGHS {self._highs.version()} refuses the option {name} = {value}")
