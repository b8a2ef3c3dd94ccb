"""Making whole populations feasible, by the rows that the solvers use."""

from collections.abc import Callable

import numpy as np

from heuristics.repair import greedy_cover
from heuristics.vns.coverage import Coverage, count_site, new_coverage
from wams.arrays import Ints, Mask
from wams.checker.feasibility import why_impossible
from wams.errors import InputError
from wams.jit.decorators import kernel
from wams.problems.problem import Problem
from wams.rows.pool import RowPool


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
        coverage = new_coverage(pmus.shape[1], self._pool.rows, room=False)
        _drop_spares(coverage, np.zeros(pmus.shape[1], dtype=bool), self._drop_order, pmus)
        return pmus


@kernel
def _drop_spares(coverage: Coverage, bought: Mask, order: Ints, placements: Mask) -> None:
    """Take from each placement, in `order`, the PMUs that no row needs. `coverage` follows `bought`."""
    for pmus in placements:
        for v in range(len(pmus)):
            if bought[v] != pmus[v]:
                bought[v] = pmus[v]
                count_site(coverage, bought, v)
        for v in order:
            if bought[v] and coverage.n_tight[v] == 0:
                bought[v] = pmus[v] = False
                count_site(coverage, bought, v)
