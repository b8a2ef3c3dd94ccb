"""The cover's reductions, as kernels."""

from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.jit.decorators import inner, kernel
from wams.jit.stack import Stack, add, new_stack
from wams.jit.structs import struct
from wams.rows.scenarios import WORK_PER_CALL
from wams.rows.table import Rows, offsets

OPEN, PLACED, DROPPED = 0, 1, 2
_MOST_DOMINATORS = 8  # that are listed for one column


@struct
class Presolve(NamedTuple):
    """A row is alive while its `need` is above 0. Rows from `n_binding` on are sight rows.

    Column j is in the rows `row_of[first[j]:first[j + 1]]`. Entry r of `pending` is row r, and -1 - j is
    column j.
    """

    rows: Rows
    n_binding: int
    price: Floats
    state: Ints
    need: Ints
    length: Ints  # open columns in each row
    degree: Ints  # live rows of each column
    first: Ints
    row_of: Ints
    pending: Stack
    is_pending: Mask
    work: Ints


def new_presolve(rows: Rows, n_binding: int, price: Floats, state: Ints) -> Presolve:
    """All columns in `rows` are open. The kernels change `state` in place."""
    degree = np.bincount(rows.column, minlength=len(price))
    size = rows.size + len(price)
    work = Presolve(
        rows=rows,
        n_binding=n_binding,
        price=price,
        state=state,
        need=rows.need.copy(),
        length=rows.lengths,
        degree=degree,
        first=offsets(degree),
        row_of=int_zeros(len(rows.column)),
        pending=new_stack(size),
        is_pending=np.zeros(size, dtype=bool),
        work=int_zeros(1),
    )
    _prepare(work, work.first.copy())
    return work


@kernel
def _prepare(p: Presolve, cursor: Ints) -> None:
    for j in range(len(p.price)):
        _revisit(p, -1 - j)
    for r in range(len(p.need)):
        _revisit(p, r)
        for i in range(p.rows.start[r], p.rows.start[r + 1]):
            p.row_of[cursor[p.rows.column[i]]] = r
            cursor[p.rows.column[i]] += 1


@kernel
def reduce_rows(p: Presolve, by_price: bool) -> bool:
    """Apply the reductions for a while. Returns whether none applies any more."""
    p.work[0] = 0
    while p.pending.size[0] and p.work[0] < 10 * WORK_PER_CALL:
        p.pending.size[0] -= 1
        entry = p.pending.item[p.pending.size[0]]
        p.is_pending[entry] = False
        if entry >= 0:
            _reduce_by_row(p, entry)
        elif p.state[-1 - entry] == OPEN and (
            p.degree[-1 - entry] == 0 or (by_price and _is_dominated(p, -1 - entry))
        ):
            _close(p, -1 - entry, DROPPED)
    return p.pending.size[0] == 0


@kernel
def list_dominations(p: Presolve, pairs: Ints) -> int:
    """Fill `pairs` with a column, another that is in all its rows, and how many such others it takes."""
    count = 0
    for j in range(len(p.price)):
        if p.state[j] == OPEN and p.degree[j] and p.work[0] < 20 * WORK_PER_CALL:
            shortest, wanted = _shortest_row(p, j)
            most = min(count + _MOST_DOMINATORS, len(pairs))
            for i in range(p.rows.start[shortest], p.rows.start[shortest + 1]):
                if count < most and _dominates(p, p.rows.column[i], j):
                    pairs[count, 0], pairs[count, 1], pairs[count, 2] = j, p.rows.column[i], wanted
                    count += 1
    return count


@inner
def _revisit(p: Presolve, entry: int) -> None:
    if not p.is_pending[entry]:
        p.is_pending[entry] = True
        add(p.pending, entry)


@inner
def _reduce_by_row(p: Presolve, r: int) -> None:
    """A row with no column to spare needs them all. Any other row may imply some of its neighbours."""
    if p.need[r] <= 0 or r >= p.n_binding:
        return
    tight, rarest = p.length[r] == p.need[r], -1
    for i in range(p.rows.start[r], p.rows.start[r + 1]):
        j = p.rows.column[i]
        if p.state[j] == OPEN and tight:
            _close(p, j, PLACED)
        elif p.state[j] == OPEN and (rarest < 0 or p.degree[j] < p.degree[rarest]):
            rarest = j
    p.work[0] += p.rows.start[r + 1] - p.rows.start[r]
    if rarest < 0:
        return
    for k in range(p.first[rarest], p.first[rarest + 1]):
        other = p.row_of[k]
        p.work[0] += 1
        if other != r and p.need[other] > 0 and _implies(p, r, other):
            _remove_row(p, other)


@inner
def _implies(p: Presolve, r: int, other: int) -> bool:
    """Whether `other` is met even if all the columns of `r` outside it are bought."""
    spare = p.need[r] - p.need[other]
    if spare < 0 or p.length[r] - spare > p.length[other]:
        return False
    for i in range(p.rows.start[r], p.rows.start[r + 1]):
        if p.state[p.rows.column[i]] == OPEN and not _holds(p, other, p.rows.column[i]):
            spare -= 1
            if spare < 0:
                return False
    return True


@inner
def _is_dominated(p: Presolve, j: int) -> bool:
    """Whether there are as many columns to stand in for `j` as any of its rows needs.

    A design with `j` then either lacks one of them, and can swap `j` for it, or has no use for `j`.
    """
    shortest, wanted = _shortest_row(p, j)
    for i in range(p.rows.start[shortest], p.rows.start[shortest + 1]):
        wanted -= _dominates(p, p.rows.column[i], j)
        if wanted == 0:
            return True
    return False


@inner
def _shortest_row(p: Presolve, j: int) -> tuple[int, int]:
    """The shortest live row of column `j`, and the highest need among its rows."""
    shortest, most = -1, 0
    for k in range(p.first[j], p.first[j + 1]):
        r = p.row_of[k]
        if p.need[r] > 0:
            most = max(most, p.need[r])
            if shortest < 0 or p.length[r] < p.length[shortest]:
                shortest = r
    p.work[0] += p.first[j + 1] - p.first[j] + p.rows.start[shortest + 1] - p.rows.start[shortest]
    return shortest, most


@inner
def _dominates(p: Presolve, other: int, j: int) -> bool:
    if other == j or p.state[other] != OPEN or p.degree[other] < p.degree[j] or p.price[other] > p.price[j]:
        return False
    for k in range(p.first[j], p.first[j + 1]):
        if p.need[p.row_of[k]] > 0 and not _holds(p, p.row_of[k], other):
            return False
    return True


@inner
def _holds(p: Presolve, r: int, j: int) -> bool:
    """Whether row `r` has column `j`, by binary search."""
    low, high = p.rows.start[r], p.rows.start[r + 1]
    p.work[0] += 1
    while low < high:
        middle = (low + high) >> 1
        if p.rows.column[middle] < j:
            low = middle + 1
        else:
            high = middle
    return low < p.rows.start[r + 1] and p.rows.column[low] == j


@inner
def _close(p: Presolve, j: int, state: int) -> None:
    p.state[j] = state
    for k in range(p.first[j], p.first[j + 1]):
        r = p.row_of[k]
        if p.need[r] <= 0:
            continue
        p.length[r] -= 1
        if state == PLACED and p.need[r] == 1:
            _remove_row(p, r)
            continue
        _revisit(p, r)
        if state == PLACED:
            p.need[r] -= 1
            for i in range(p.rows.start[r], p.rows.start[r + 1]):
                _revisit(p, -1 - p.rows.column[i])


@inner
def _remove_row(p: Presolve, r: int) -> None:
    p.need[r] = 0
    for i in range(p.rows.start[r], p.rows.start[r + 1]):
        p.degree[p.rows.column[i]] -= 1
        _revisit(p, -1 - p.rows.column[i])
