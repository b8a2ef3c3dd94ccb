"""Making whole populations feasible, by the rows that the solvers use."""

from collections.abc import Callable

import numpy as np

from heuristics.repair import greedy_cover
from wams.arrays import Ints, Mask
from wams.checker.feasibility import why_impossible
from wams.errors import InputError
from wams.jit.decorators import kernel
from wams.problems.problem import Problem
from wams.rows.pool import RowPool
from wams.rows.table import Rows, offsets


class Repairer:
    """It keeps the rows that it meets, so that later repairs seldom need a scan."""

    def __init__(self, problem: Problem) -> None:
        if reason := why_impossible(problem):
            raise InputError(f"no placement is feasible, {reason}")
        stations = problem.stations
        self._problem, self._pool = problem, RowPool(problem)
        self._price = problem.pmu_price + stations.site_price[stations.of_node]
        dearest_first = np.argsort(-self._price / (problem.grid.degree + 1), kind="stable")
        self._drop_order = dearest_first[~problem.installed[dearest_first]]

    def repair(self, placements: Mask, violations: Callable[[Mask], Ints], minimal: bool) -> Mask:
        """Feasible copies of `placements`, which have a column for each bus."""
        problem, n_buses = self._problem, placements.shape[1]
        pmus = np.zeros((len(placements), problem.grid.size), dtype=bool)
        pmus[:, :n_buses] = placements
        pmus = pmus & problem.allowed | problem.installed
        failing = np.flatnonzero(violations(pmus[:, :n_buses]))
        changing = np.arange(len(pmus)) if minimal else failing
        while len(changing):
            for i in failing:
                pmus[i] = greedy_cover(self._pool.rows, self._price, pmus[i])
            if minimal:
                pmus[changing] = self._without_spares(pmus[changing])
            # What fails now violates a row that the pool lacks. Each round adds one, so the rounds end.
            changing = failing = changing[violations(pmus[changing, :n_buses]) > 0]
            for i in failing:
                self._pool.learn(pmus[i])
        return pmus[:, :n_buses]

    def _without_spares(self, pmus: Mask) -> Mask:
        rows = self._pool.rows
        start = offsets(np.bincount(rows.column, minlength=pmus.shape[1]))
        row = np.repeat(np.arange(rows.size), rows.lengths)[np.argsort(rows.column, kind="stable")]
        _drop_spares(rows, start, row, self._drop_order, np.empty_like(rows.need), pmus)
        return pmus


@kernel
def _drop_spares(rows: Rows, start: Ints, row: Ints, order: Ints, surplus: Ints, pmus: Mask) -> None:
    """Take from each placement, in `order`, the PMUs that no row needs.

    Node v is in the rows `row[start[v]:start[v + 1]]`.
    """
    for i in range(len(pmus)):
        for r in range(len(surplus)):
            surplus[r] = -rows.need[r]
            for j in range(rows.start[r], rows.start[r + 1]):
                surplus[r] += pmus[i, rows.column[j]]
        for v in order:
            if not pmus[i, v]:
                continue
            its_rows, is_spare = row[start[v] : start[v + 1]], True
            for r in its_rows:
                is_spare &= surplus[r] > 0
            if is_spare:
                pmus[i, v] = False
                for r in its_rows:
                    surplus[r] -= 1
