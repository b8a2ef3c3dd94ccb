"""A part of a cover that needs an LP, as a model for branch and cut."""

import math
from typing import TYPE_CHECKING

import numpy as np

from heuristics.repair import greedy_cover
from heuristics.row_weighting import improve_cover
from models.mip.branching import BranchAndCut
from models.mip.constraints import Constraints
from models.mip.relaxation import Relaxation
from wams.arrays import Floats, Ints, Mask
from wams.rows.table import Rows, offsets
from wams.solving.search import least_gain

if TYPE_CHECKING:
    from models.exact.placement import PlacementSolver

# The local search's work for each simplex iteration and each entry of the rows: about a fifth of the time.
_SEARCH_WORK = 5


class Part:
    """Its lazy rows are those that hold even if every open column outside it is bought.

    `best` is its cheapest solution so far, and `cost` and `bound` are in money.
    """

    def __init__(self, whole: "PlacementSolver", rows: Rows, columns: Ints) -> None:
        self._whole, cover = whole, whole.cover
        self.columns = columns
        self._number = np.full(len(cover.price), -1)
        self._number[self.columns] = np.arange(len(self.columns))
        self._rows = rows._replace(column=self._number[rows.column])
        self._price = cover.price[self.columns]
        self._step = whole.search.step
        self.lp = Relaxation(
            whole.scale.prices(self._price), Constraints.covering(rows, self._number), self._remaining
        )
        reach_outside = (cover.is_open & (self._number < 0))[whole.cuts.column]
        cuts = whole.cuts.take(np.diff(offsets(reach_outside)[whole.cuts.start]) == 0)
        cuts = cuts.restricted(self._number, cover.placed.astype(float))
        self.lp.add(cuts.take(cuts.can_bind()))
        self.tree = BranchAndCut(self.lp, self, whole.search.limits.seed)
        self.best = np.ones(len(self.columns), dtype=bool)
        self._rounded_at = 0
        self.cost, self.bound = float(self._price.sum()), 0.0

    def cuts(self) -> Constraints:
        """The cuts in the LP, over the cover's columns."""
        cuts = self.lp.cuts
        return cuts._replace(column=self.columns[cuts.column])

    @property
    def _target(self) -> float:
        """A solution this cheap would bring the whole cover down to its known bound."""
        return max(self.bound, self._whole.search.bound - self._whole.beside(self)[1])

    def _remaining(self) -> float:
        search = self._whole.search
        return 0.0 if search.done or self.cost <= self._target else search.remaining

    @property
    def is_solved(self) -> bool:
        return self.bound >= self.cost

    @property
    def _ceiling(self) -> float:
        """What this part must undercut: its own best solution, and its share of the best design."""
        return min(self.cost, self._whole.search.objective - self._whole.beside(self)[0])

    @property
    def cutoff(self) -> float:
        return (self._ceiling - least_gain(self._ceiling, self._step)) / self._whole.scale.unit

    def prove(self, bound: float) -> None:
        money = self._ceiling if bound >= self.cutoff else bound * self._whole.scale.unit
        if self._step:
            money = math.ceil(money / self._step - 1e-4) * self._step
        if money > self.bound:
            self.bound = money
            self._whole.prove()

    def separate(self, values: Floats, thorough: bool) -> Constraints:
        if not thorough or self._whole.primal.pool.complete:
            return Constraints.of()
        rows = self._lazy_rows(values > 0.3)
        return Constraints.covering(rows, np.arange(len(values))).violated_by(values)

    def _lazy_rows(self, bought: Mask) -> Rows:
        cover = self._whole.cover
        outside = (cover.placed | cover.is_open) & (self._number < 0)
        placement = outside.copy()
        placement[self.columns[bought]] = True
        rows = (self._whole.primal.pool.learn(placement) or Rows.of()).remainder(outside, self._number >= 0)
        rows = rows._replace(column=self._number[rows.column])
        self._rows = Rows.stack(self._rows, rows)
        return rows

    def round(self, values: Floats) -> None:
        """Round greedily, and search on from there. Each solution may show lazy rows, which restart that."""
        work = (
            _SEARCH_WORK * min(len(self._rows.column), 5_000) * (self.lp.iterations - self._rounded_at + 20)
        )
        self._rounded_at = self.lp.iterations
        guided, bought = self._price * (1.01 - values), values > 0.99
        # A feasible solution is kept first, since the search may leave it for one that is dear to repair.
        if (self._rows.held(bought) >= self._rows.need).all():
            self._settle(bought)
        while True:
            bought = greedy_cover(self._rows, guided, bought)
            if work > 0 and self._remaining():
                bought, used = improve_cover(
                    self._rows, self._price, bought, self._target, work // 3, self._whole.random
                )
                work -= used + 20 * len(self._rows.column)
            if self._settle(bought):
                return

    def _settle(self, bought: Mask) -> bool:
        """Keep a solution of the known rows if it is the cheapest yet. False if it violates a lazy row."""
        if self._price[bought].sum() >= self.cost:
            return True
        if not self._whole.primal.pool.complete and self._lazy_rows(bought).size:
            return False
        self.best, self.cost = bought, float(self._price[bought].sum())
        if self.tree.nodes and self.cost + self._whole.beside(self)[1] < self._whole.search.objective:
            self._whole.offer()
        return True
