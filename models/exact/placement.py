"""The placement problem: reduce the cover, and solve each of the parts that it falls into."""

import math
from itertools import count

import numpy as np

from heuristics.pacing import until
from heuristics.repair import greedy_cover
from heuristics.row_weighting import improve_cover
from models.exact.cover import Cover
from models.exact.primal import Primal
from models.exact.small_parts import solve_small_parts
from models.mip.branching import BranchAndCut
from models.mip.constraints import VIOLATION, Constraints, new_cuts
from models.mip.relaxation import Relaxation
from models.mip.zero_half import zero_half_cuts
from models.scaling import Scale
from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.grids.components import component_labels
from wams.jit.random import random_state
from wams.rows.table import Row, Rows, offsets
from wams.solving.search import Search, least_gain

_ROUNDS_BEFORE_BRANCHING = 3
# The local search's work for each simplex iteration and each entry of the rows: about a fifth of the time.
_SEARCH_WORK = 5


class PlacementSolver:
    """Each round solves the known rows, and ends by learning the lazy rows that this solution violates."""

    def __init__(self, search: Search, scale: Scale, cover: Cover, primal: Primal) -> None:
        self.search, self.scale, self.cover, self.primal = search, scale, cover, primal
        self.random = random_state(search.limits.seed)
        self.cuts = Constraints.of()  # from the last round, over the cover's columns
        self._chosen = np.zeros(len(cover.price), dtype=bool)  # the best solution of each part
        self._solved = int_zeros(0)  # hashes of the parts that the last round solved
        self._parts: list[Part] = []  # those that need an LP in this round
        self._paid = 0.0  # for all but those

    def solve(self) -> None:
        search, cover = self.search, self.cover
        # While rounds still find many rows, the work of branching would be thrown away.
        may_branch = self.primal.pool.complete
        for number in count(1):
            cover.reduce(search.out_of_time)
            if search.done:
                return
            self._solve_parts(may_branch)
            if search.is_proved:
                return
            placement = self.offer()  # even once time is up, this may beat the best design
            if search.done:
                return
            cover.add_rows(rows := self.primal.new_rows())
            violated = (rows.held(placement) < rows.need).any()
            if may_branch and not violated:
                return
            is_hard = not all(part.is_solved for part in self._parts)
            may_branch = may_branch or not violated or (is_hard and number >= _ROUNDS_BEFORE_BRANCHING)

    def _solve_parts(self, may_branch: bool) -> None:
        cover = self.cover
        rows, first_row = _split(cover.rows, len(cover.price))
        sizes, keys = np.diff(first_row), np.diff(offsets(rows.hashes())[first_row])
        solved = np.isin(keys, self._solved)
        still_valid = np.zeros_like(self._chosen)
        still_valid[rows.take(np.repeat(solved, sizes)).column] = True
        self._chosen &= still_valid
        unsolved = rows.take(np.repeat(~solved, sizes))
        solved[~solved] = solve_small_parts(unsolved, offsets(sizes[~solved]), cover.price, self._chosen)
        large = sorted(np.flatnonzero(~solved).tolist(), key=sizes.__getitem__)
        self.cuts = Constraints.stack(Constraints.of(), *(part.cuts() for part in self._parts))
        self._paid, self._parts = cover.paid + float(cover.price[self._chosen].sum()), []
        # A row that reaches outside a part undoes its branching, so the largest takes the columns in no row.
        widened = large[-1] if large and may_branch and not self.primal.pool.complete else None
        for p in until(self.search.out_of_time, large):
            own = rows.take(np.arange(first_row[p], first_row[p + 1]))
            spare = np.setdiff1d(np.flatnonzero(cover.is_open), rows.column) if p == widened else own.column
            self._parts.append(Part(self, own, np.union1d(own.column, spare)))
        self.prove()
        for part in self._parts:
            if not self.search.done:
                part.tree.solve_root()
        figures, lps = self.search.figures, [part.lp for part in self._parts]
        figures.note_size(sum(lp.rows.size for lp in lps), sum(len(lp.cost) for lp in lps))
        if may_branch:
            self.search.note_root_bound()
        for p, part in zip(large, self._parts, strict=False):
            if may_branch or p != large[-1]:
                part.tree.branch()
            figures.count_nodes(max(part.tree.nodes, 1))
            solved[p] = part.is_solved and p != widened
            self._chosen[part.columns] = part.best
        self._solved = keys[solved]

    def prove(self) -> None:
        self.search.prove(self.scale.trusted(self._paid + sum(part.bound for part in self._parts)))

    def beside(self, part: "Part") -> tuple[float, float]:
        """A bound on what all but `part` costs, and what its best solution costs."""
        others = [other for other in self._parts if other is not part]
        return self._paid + sum(other.bound for other in others), self._paid + sum(
            other.cost for other in others
        )

    def offer(self) -> Mask:
        """Make a design from the parts' best solutions, which are returned."""
        for part in self._parts:
            self._chosen[part.columns] = part.best
        placement = self.cover.placed | self._chosen
        self.primal.round(placement.astype(float))
        return placement


class Part:
    """A part of the cover that needs an LP, as a model for branch and cut.

    Its lazy rows are those that hold even if every open column outside it is bought.
    `best` is its cheapest solution so far, and `cost` and `bound` are in money.
    """

    def __init__(self, whole: PlacementSolver, rows: Rows, columns: Ints) -> None:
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

    def separate(self, values: Floats, thorough: bool, least: float = VIOLATION) -> Constraints:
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


def compile_placement() -> None:
    """Reach the kernels that only a large part needs, on a triangle."""
    rows, price = Rows.of(Row(pair, 1) for pair in ((0, 1), (1, 2), (0, 2))), np.ones(3)
    improve_cover(rows, price, price > 0, 2, 100, random_state(0))
    solve_small_parts(rows, np.array([0, 3]), price, price > 0)
    triangle = Constraints.covering(rows, np.arange(3))
    triangle.reduced_costs(price, price)
    zero_half_cuts(triangle, price / 2, new_cuts(3), np.random.default_rng(0))


def _split(rows: Rows, n_columns: int) -> tuple[Rows, Ints]:
    """`rows`, sorted into parts that share no column, each with its shortest rows first; and where each part
    starts.
    """
    if not rows.size:
        return rows, np.zeros(1, dtype=np.int64)
    lengths = rows.lengths
    first = rows.column[rows.start[:-1]]
    label = component_labels(n_columns, np.repeat(first, lengths), rows.column)[first]
    order = np.lexsort((lengths, label))
    return rows.take(order), np.flatnonzero(np.diff(label[order], prepend=-1, append=-1))
