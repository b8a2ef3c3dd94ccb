"""Branch and bound without an LP, for parts of a cover whose columns fit in one machine word."""

from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.jit.bits import WORD, count_bits, lowest_bit
from wams.jit.decorators import inner, kernel
from wams.jit.structs import struct
from wams.rows.scenarios import WORK_PER_CALL
from wams.rows.table import Rows

_MOST_VISITS = 150_000  # of rows. A part that takes more is quicker on an LP.


@struct
class _Work(NamedTuple):
    """Bit b stands for column `columns[b]`.

    Each open node has its `taken` and `banned` columns and its `cost`.
    """

    bit_of: Ints
    columns: Ints
    price: Floats
    row_bits: Ints
    taken: Ints
    banned: Ints
    cost: Floats


def solve_small_parts(rows: Rows, first_row: Ints, price: Floats, chosen: Mask) -> Mask:
    """Write the optimum of each part that is quick to solve into `chosen`. Returns which parts those are.

    Part p has the rows from `first_row[p]` up to `first_row[p + 1]`, the shortest first.
    """
    depth = WORD + 2
    work = _Work(
        np.full(len(price), -1),
        int_zeros(WORD),
        np.zeros(WORD),
        int_zeros(rows.size),
        int_zeros(depth),
        int_zeros(depth),
        np.zeros(depth),
    )
    solved = np.zeros(len(first_row) - 1, dtype=bool)
    _solve_all(rows, first_row, price, work, chosen, solved)
    return solved


@kernel
def _solve_all(rows: Rows, first_row: Ints, price: Floats, w: _Work, chosen: Mask, solved: Mask) -> None:
    visits_left = 100 * WORK_PER_CALL
    for part in range(len(solved)):
        count = _pack(rows, first_row[part], first_row[part + 1], price, w)
        if count <= WORD and visits_left > 0:
            best, visits = _branch(rows, first_row[part], first_row[part + 1], w)
            visits_left -= visits
            solved[part] = best >= 0
            for bit in range(count * solved[part]):
                chosen[w.columns[bit]] = (best >> bit) & 1 == 1


@inner
def _pack(rows: Rows, first: int, end: int, price: Floats, w: _Work) -> int:
    """Give the columns of a part their bits. Returns their number, or one more than fits."""
    count = 0
    for r in range(first, end):
        for i in range(rows.start[r], rows.start[r + 1]):
            j = rows.column[i]
            if w.bit_of[j] < 0:
                if count == WORD:
                    return WORD + 1
                w.bit_of[j], w.columns[count], w.price[count] = count, j, price[j]
                count += 1
            w.row_bits[r] |= 1 << w.bit_of[j]
    return count


@inner
def _branch(rows: Rows, first: int, end: int, w: _Work) -> tuple[int, int]:
    """The bits of a cheapest solution, or -1 if that takes too long; and the rows visited."""
    best, best_cost, visits, size = -1, np.inf, 0, 1
    w.taken[0], w.banned[0], w.cost[0] = 0, 0, 0.0
    while size:
        visits += end - first
        if visits > _MOST_VISITS:
            return -1, visits
        size -= 1
        taken, banned, cost = w.taken[size], w.banned[size], w.cost[size]
        bound, tightest = _bound(rows, first, end, w, taken, banned)
        if cost + bound >= best_cost:
            continue
        if tightest == 0:
            best, best_cost = taken, cost
            continue
        bit = _most_useful(rows, first, end, w, taken, tightest)
        w.banned[size] = banned | (1 << bit)
        w.taken[size + 1], w.banned[size + 1], w.cost[size + 1] = (
            taken | (1 << bit),
            banned,
            cost + w.price[bit],
        )
        size += 2
    return best, visits


@inner
def _bound(rows: Rows, first: int, end: int, w: _Work, taken: int, banned: int) -> tuple[float, int]:
    """What unmet rows without a common column cost, and the free columns of the row with least to spare."""
    bound, used, tightest, least_spare = 0.0, 0, 0, WORD + 1
    for r in range(first, end):
        lack = rows.need[r] - count_bits(w.row_bits[r] & taken)
        if lack <= 0:
            continue
        free = w.row_bits[r] & ~(taken | banned)
        spare = count_bits(free) - lack
        if spare < 0:
            return np.inf, 0
        if spare < least_spare:
            tightest, least_spare = free, spare
        if not free & used:
            used |= free
            cheapest = np.inf
            while free:
                cheapest = min(cheapest, w.price[lowest_bit(free)])
                free &= free - 1
            bound += lack * cheapest
    return bound, tightest


@inner
def _most_useful(rows: Rows, first: int, end: int, w: _Work, taken: int, candidates: int) -> int:
    """The candidate that is in the most unmet rows for its price."""
    best, best_uses = -1, 0
    while candidates:
        bit, uses = lowest_bit(candidates), 0
        candidates &= candidates - 1
        for r in range(first, end):
            if (w.row_bits[r] >> bit) & 1:
                uses += count_bits(w.row_bits[r] & taken) < rows.need[r]
        if best < 0 or uses * w.price[best] > best_uses * w.price[bit]:
            best, best_uses = bit, uses
    return best
