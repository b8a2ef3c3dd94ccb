"""The most weight that part of a design observes for a sum of money: a MIP with a column for each item.

A bus counts only if each of its rows has an item that is built. A row lists the items without which the
checker finds the bus unobserved. Rows are added until the MIP claims no more than the checker.
"""

import math
import random
from collections import defaultdict
from typing import NamedTuple

import highspy
import numpy as np

from models.stage_items import Items
from wams.arrays import Floats, Mask
from wams.solving.search import Search

_FIRST_ROWS = 12  # tries for each bus in an equation; a row is much cheaper than a further solve
_BUDGET_UNITS = 1e4  # the design's cost in the MIP, whose tolerances are absolute
_OPTIONS: dict[str, float] = {
    "output_flag": False,
    "mip_abs_gap": 0.0,
    "threads": 1,
    # The relaxation is tight, so a few nodes settle what cuts, restarts and heuristics take longer over.
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 0,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_Status = highspy.HighsModelStatus


class Choice(NamedTuple):
    """The best items found, if any, and a weight that no other choice exceeds."""

    built: Mask | None
    bound: float


class SingleStage:
    """One model serves every stage, so each keeps the rows that the others have found."""

    def __init__(self, search: Search, items: Items) -> None:
        self._search, self._items = search, items
        problem = items.problem
        self._first_bus = len(items.model.price)  # the columns of `items` come first, and then one a node
        lightest = min(problem.weight[problem.weight > 0], default=1)
        self._unit = max(lightest, problem.weight.max() / 1e6)
        self.tolerance = 1e-5 * self._unit  # of a weight
        self.sees_every_bus = bool(lightest > 5 * self.tolerance)  # else its bounds prove nothing
        self._per_money = _BUDGET_UNITS / items.price.sum()
        # Nodes that share no equation, directly or through others, cannot help to observe each other.
        coupled = problem.has_equation[problem.grid.ends].any(axis=1) | problem.has_flow_meter
        self._group = problem.grid.components(coupled)
        self._near: dict[int, list[int]] = defaultdict(list)  # by group, the items that see a node of it
        for sensor in items.sensors:
            for group in set(self._group[items.seen_by(sensor)].tolist()):
                self._near[group].append(sensor)
        self._rows: set[tuple[int, frozenset[int]]] = set()
        self._random = random.Random(search.limits.seed)
        self._too_dear: dict[int, tuple[float, int]] = {}  # by row that rules items out, their cost and count
        self._highs = highspy.Highs()
        self._state_model()

    def solve(
        self, money: float, low: Mask, high: Mask, least: float = -1, gap: float = 0, share: float = 1
    ) -> Choice:
        """Build all of `low` and only of `high`. A weight below `least` is of no interest.

        It stops at a relative `gap`, or after a `share` of the time that is left.
        """
        highs, items, found = self._highs, self._items, list[Floats]()
        search = self._search.part(items.problem, share)
        highs.changeColsBounds(len(low), np.arange(len(low)), low.astype(float), high.astype(float))
        highs.changeRowBounds(0, -self._per_money * money, math.inf)
        for row, (cost, count) in self._too_dear.items():
            highs.changeRowBounds(row, 1 - count if cost > money else -math.inf, math.inf)
        highs.setOptionValue("objective_bound", -least / self._unit)
        highs.setOptionValue("mip_rel_gap", float(gap))
        highs.clearCallbacks()
        highs.cbMipImprovingSolution += lambda at: found.append(np.array(at.data_out.mip_solution))
        highs.cbMipInterrupt += lambda at: at.interrupt(search.out_of_time())
        best, weight, bound = None, -math.inf, math.inf
        while not search.out_of_time():
            highs.setOptionValue("time_limit", search.remaining)
            highs.clearSolver()
            highs.run()
            status, rows = highs.getModelStatus(), highs.getNumRow()
            if status in (_Status.kInfeasible, _Status.kObjectiveBound):
                return Choice(best, least)
            if status == _Status.kOptimal:
                bound = max(least, -highs.getInfo().mip_dual_bound * self._unit)
                found.append(np.array(highs.getSolution().col_value))
            while found:
                built = (solution := found.pop())[: len(low)] > 0.5
                if self._is_affordable(built, money) and items.weight(built) > weight:
                    best, weight = built, items.weight(built)
                if bound <= weight + self.tolerance:
                    return Choice(best, weight)
                if search.out_of_time() and best is not None:
                    break
                self._add_missing_rows(built, solution[self._first_bus :] > 0.5)
            if highs.getNumRow() == rows or bound <= least:
                break
        return Choice(best, bound)

    def _state_model(self) -> None:
        items, highs, problem = self._items, self._highs, self._items.problem
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        gain = np.append(np.zeros(self._first_bus), problem.weight / self._unit)
        size = len(gain)
        integer = np.ones(size, dtype=np.uint8)
        integer[items.flows] = 0
        highs.addVars(size, np.zeros(size), np.ones(size))
        highs.changeColsCost(size, np.arange(size), -gain)
        highs.changeColsIntegrality(size, np.arange(size), integer)
        self._add_row(dict(enumerate(-self._per_money * items.price)), 0)  # each solve sets its budget
        for row, least in items.model.constraints:
            self._add_row(row, least)
        for v in np.flatnonzero(problem.weight).tolist():
            for _ in range(_FIRST_ROWS if problem.in_equation[v] else 1):
                if not self._search.out_of_time():
                    self._add_bus_row(v, [])

    def _add_row(self, row: dict[int, float], least: float) -> None:
        columns, values = np.array([*row], dtype=np.int32), np.array([*row.values()], dtype=float)
        self._highs.addRow(least, math.inf, len(row), columns, values)

    def _is_affordable(self, built: Mask, money: float) -> bool:
        """If not, only the solver's tolerance let the items pass, and a new row rules them out."""
        if (cost := self._items.cost(built)) > money:
            paid = np.flatnonzero(built & (self._items.price > 0)).tolist()
            self._too_dear[self._highs.getNumRow()] = cost, len(paid)
            self._add_row(dict.fromkeys(paid, -1.0), 1 - len(paid))
        return cost <= money

    def _add_missing_rows(self, built: Mask, claimed: Mask) -> None:
        chosen = np.flatnonzero(built).tolist()
        for v in self._items.dark(chosen):
            if claimed[v] and self._items.problem.weight[v] and not self._search.out_of_time():
                self._add_bus_row(v, chosen)

    def _add_bus_row(self, v: int, built: list[int]) -> None:
        """Add a row that keeps bus v from counting with only `built`, unless those do observe it."""
        row = [i for i in self._near[self._group[v]] if i not in built]
        if self._items.problem.in_equation[v]:
            if v not in self._items.dark(built):
                return
            self._random.shuffle(row)
            row = self._needed(v, [*built], row)
        if (v, frozenset(row)) not in self._rows:
            self._rows.add((v, frozenset(row)))
            self._add_row(dict.fromkeys(row, 1.0) | {self._first_bus + v: -1.0}, 0)
            # Without this row, the relaxation counts a fraction of one piece of fibre once for each PMU.
            if reached := self._items.reaches(row):
                self._add_row(reached | {self._first_bus + v: -1.0}, 0)

    def _needed(self, v: int, built: list[int], others: list[int]) -> list[int]:
        """Add to `built` as many of `others` as leave bus v unobserved, by bisection. Returns the rest."""
        if v in self._items.dark(built + others):
            built += others
            return []
        if (half := len(others) // 2) == 0 or self._search.out_of_time():
            return others
        return self._needed(v, built, others[:half]) + self._needed(v, built, others[half:])
