"""The placement problem: reduce the cover, and solve each of the parts that it falls into."""

from itertools import count

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from heuristics.pacing import until
from heuristics.row_weighting import improve_cover
from models.exact.cover import Cover
from models.exact.part import Part
from models.exact.primal import Primal
from models.exact.small_parts import solve_small_parts
from models.mip.constraints import Constraints, new_cuts
from models.mip.zero_half import zero_half_cuts
from models.scaling import Scale
from wams.arrays import Ints, Mask, int_zeros
from wams.jit.random import random_state
from wams.rows.table import Row, Rows, offsets
from wams.solving.search import Search

_ROUNDS_BEFORE_BRANCHING = 3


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
        for p, part in zip(large, self._parts, strict=False):
            if may_branch or p != large[-1]:
                part.tree.branch()
            solved[p] = part.is_solved and p != widened
            self._chosen[part.columns] = part.best
        self._solved = keys[solved]

    def prove(self) -> None:
        self.search.prove(self.scale.trusted(self._paid + sum(part.bound for part in self._parts)))

    def beside(self, part: Part) -> tuple[float, float]:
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
    joined = csr_array(
        (np.ones(len(rows.column)), (np.repeat(first, lengths), rows.column)), shape=(n_columns,) * 2
    )
    label = connected_components(joined, directed=False)[1][first]
    order = np.lexsort((lengths, label))
    return rows.take(order), np.flatnonzero(np.diff(label[order], prepend=-1, append=-1))
