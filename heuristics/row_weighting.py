"""A local search for covers, with a weight on each row that grows while the row is unmet.

It follows Gao, Yao, Weise and Li (European Journal of Operational Research 246, 2015), and also takes prices
and rows that need several columns. It always holds a set of columns that is cheaper than the best solution.
"""

from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.jit.decorators import inner, kernel
from wams.jit.random import random_below
from wams.jit.structs import struct
from wams.rows.scenarios import WORK_PER_CALL
from wams.rows.table import Rows, offsets


@struct
class _Set(NamedTuple):
    """The members are `item[:size[0]]`, and `position` says where each is."""

    item: Ints
    position: Ints
    size: Ints


@struct
class _State(NamedTuple):
    """A column's `score` is the weight that it would gain if it were bought, or lose if it were sold."""

    rows: Rows
    first: Ints  # column j is in the rows `row_of[first[j]:first[j + 1]]`
    row_of: Ints
    price: Floats
    lack: Ints  # by row
    weight: Ints
    score: Ints
    changed_at: Ints
    bought: Mask
    basket: _Set
    unmet: _Set
    random: Ints
    work: Ints


def improve_cover(
    rows: Rows, price: Floats, start: Mask, target: float, work: int, random: Ints
) -> tuple[Mask, int]:
    """A solution no dearer than `start`, which must be one, and the work done.

    It ends at `target`, or after `work`.
    """
    n, degree = len(price), np.bincount(rows.column, minlength=len(price))
    state = _State(
        rows=rows,
        first=offsets(degree),
        row_of=np.repeat(np.arange(rows.size), rows.lengths)[np.argsort(rows.column)],
        price=np.maximum(price, 1e-12 * price.max(initial=1)),
        lack=rows.need.copy(),
        weight=np.ones(rows.size, dtype=np.int64),
        score=degree,
        changed_at=int_zeros(n),
        bought=np.zeros(n, dtype=bool),
        basket=_Set(int_zeros(n), int_zeros(n), int_zeros(1)),
        unmet=_Set(np.arange(rows.size), np.arange(rows.size), np.array([rows.size])),
        random=random,
        work=int_zeros(1),
    )
    best = start.copy()
    _search(state, best, float(target), min(work, 100 * WORK_PER_CALL))
    return best, int(state.work[0])


@kernel
def _search(s: _State, best: Mask, target: float, work: int) -> None:
    cost = 0.0
    for j in range(len(best)):
        if best[j]:
            cost += _flip(s, j, 0)
    ceiling, step, added = cost * (1 - 1e-9), 1, -1
    s.work[0] = 0
    while s.work[0] < work:
        step += 1
        if s.unmet.size[0] == 0:
            if cost < ceiling:
                ceiling = cost * (1 - 1e-9)
                for j in range(len(best)):
                    best[j] = s.bought[j]
            if cost <= target * (1 + 1e-9) or s.basket.size[0] == 0:
                return
            cost += _flip(s, _least_useful(s, -1), step)
            continue
        added = _most_useful(s, s.unmet.item[random_below(s.random, s.unmet.size[0])], step)
        cost += _flip(s, added, step)
        while cost >= ceiling and s.basket.size[0]:
            cost += _flip(s, _least_useful(s, added), step)
        for k in range(s.unmet.size[0]):
            r = s.unmet.item[k]
            s.weight[r] += 1
            for i in range(s.rows.start[r], s.rows.start[r + 1]):
                s.score[s.rows.column[i]] += 1
            s.work[0] += s.rows.start[r + 1] - s.rows.start[r]


@inner
def _most_useful(s: _State, r: int, step: int) -> int:
    """The column of row `r` to buy.

    One that has just been sold comes last, and of equals the oldest first.
    """
    best, best_worth = -1, -1.0
    for i in range(s.rows.start[r], s.rows.start[r + 1]):
        j = s.rows.column[i]
        if not s.bought[j]:
            worth = s.score[j] / s.price[j] if step - s.changed_at[j] > 3 else 0.0
            if worth > best_worth or (worth == best_worth and s.changed_at[j] < s.changed_at[best]):
                best, best_worth = j, worth
    return best


@inner
def _least_useful(s: _State, spared: int) -> int:
    best, least = s.basket.item[0], np.inf
    for k in range(s.basket.size[0]):
        j = s.basket.item[k]
        if s.score[j] <= least * s.price[j] and j != spared:
            worth = s.score[j] / s.price[j]
            if worth < least or s.changed_at[j] < s.changed_at[best]:
                best, least = j, worth
    s.work[0] += s.basket.size[0]
    return best


@inner
def _flip(s: _State, j: int, step: int) -> float:
    """Buy or sell a column. Returns the change in cost. Its own score stays, with the opposite meaning."""
    change = -1 if s.bought[j] else 1
    s.bought[j], s.changed_at[j] = change > 0, step
    _enter_or_leave(s.basket, j, change > 0)
    for k in range(s.first[j], s.first[j + 1]):
        r = s.row_of[k]
        without = s.lack[r] if change > 0 else s.lack[r] + 1  # what the row lacks without this column
        s.lack[r] -= change
        if without == 1:
            _enter_or_leave(s.unmet, r, change < 0)
        if without == 0 or without == 1:
            for i in range(s.rows.start[r], s.rows.start[r + 1]):
                other = s.rows.column[i]
                if other != j and s.bought[other] == (without == 0):
                    s.score[other] -= change * s.weight[r]
            s.work[0] += s.rows.start[r + 1] - s.rows.start[r]
    s.work[0] += 10 + s.first[j + 1] - s.first[j]
    return change * s.price[j]


@inner
def _enter_or_leave(members: _Set, item: int, enters: bool) -> None:
    if enters:
        members.item[members.size[0]], members.position[item] = item, members.size[0]
        members.size[0] += 1
    else:
        members.size[0] -= 1
        last = members.item[members.size[0]]
        members.item[members.position[item]], members.position[last] = last, members.position[item]
