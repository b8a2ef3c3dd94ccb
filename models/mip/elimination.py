"""Gaussian elimination modulo 2, which finds sums of constraints that give violated {0,1/2}-cuts.

The search is a heuristic, but `_write_cut` derives each cut from its constraints in integer arithmetic. It
uses no bounds but 0 and 1, so a cut holds wherever its constraints do.
"""

from typing import NamedTuple

import numpy as np

from models.mip.constraints import Constraints, Cuts, close_cut, has_room, set_origin
from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.jit.bits import WORD, lowest_bit
from wams.jit.decorators import inner, kernel
from wams.jit.structs import struct

_LONGEST = 120  # a cut with more entries slows the LP more than it helps
_HEAVIEST = 0.9  # a sum of weight w gives a cut that is violated by (1 - w) / 2


@struct
class Elimination(NamedTuple):
    """Line i is a sum of constraints. Bit b of `origin[i]` stands for constraint `block[b]`, and bit b of
    `odd[i]` for a column of weight `weight[b]`."""

    x: Floats
    slack: Floats  # by constraint
    by_weight: Ints  # the fractional columns, the heaviest first
    bit_of: Ints  # by column, or -1
    weight: Floats
    odd: Ints
    origin: Ints
    loose: Ints  # the bits of the constraints that have slack
    parity: Ints  # of each line's right-hand side
    line_slack: Floats
    length: Ints  # about how many entries a line's sum has
    is_pivot: Mask
    best_weight: Floats  # at which a line last gave a cut
    total: Ints  # by column; 0 between cuts
    touched: Ints
    is_touched: Mask


def new_elimination(x: Floats, slack: Floats, by_weight: Ints, lines: int) -> Elimination:
    n_bits = min(len(by_weight), 3 * lines)
    return Elimination(
        x=x,
        slack=slack,
        by_weight=by_weight,
        bit_of=np.full(len(x), -1),
        weight=np.zeros(n_bits),
        odd=np.zeros((lines, n_bits // WORD + 1), dtype=np.int64),
        origin=np.zeros((lines, lines // WORD + 1), dtype=np.int64),
        loose=int_zeros(lines // WORD + 1),
        parity=int_zeros(lines),
        line_slack=np.zeros(lines),
        length=int_zeros(lines),
        is_pivot=np.zeros(lines, dtype=bool),
        best_weight=np.zeros(lines),
        total=int_zeros(len(x)),
        touched=int_zeros(len(x)),
        is_touched=np.zeros(len(x), dtype=bool),
    )


@kernel
def eliminate(rows: Constraints, block: Ints, e: Elimination, cuts: Cuts) -> None:
    """Eliminate the heaviest columns first, each by the tightest line, and try each sum on the way."""
    n_bits = _load(rows, block, e)
    n_words = n_bits // WORD + 1
    for line in range(len(block)):
        _try_line(rows, block, e, line, n_words, cuts)
    for bit in range(n_bits):
        word, mask, pivot, least = bit // WORD, 1 << (bit % WORD), -1, np.inf
        for line in range(len(block)):
            if e.odd[line, word] & mask and not e.is_pivot[line] and e.line_slack[line] < e.weight[bit]:
                key = e.line_slack[line] + 1e-5 * e.length[line]
                if key < least:
                    pivot, least = line, key
        if pivot < 0:
            continue
        e.is_pivot[pivot] = True
        for line in range(len(block)):
            if e.odd[line, word] & mask and line != pivot and e.line_slack[line] < 1:
                _add_line(block, e, pivot, line, n_words)
                _try_line(rows, block, e, line, n_words, cuts)


@inner
def _load(rows: Constraints, block: Ints, e: Elimination) -> int:
    """Make a line of each constraint. A column above 1/2 is complemented. Returns the number of bits."""
    for r in block:
        for i in range(rows.start[r], rows.start[r + 1]):
            e.is_touched[rows.column[i]] = True
    n_bits = 0
    for j in e.by_weight:
        e.bit_of[j] = -1
        if e.is_touched[j] and n_bits < len(e.weight):
            e.bit_of[j], e.weight[n_bits] = n_bits, min(e.x[j], 1 - e.x[j])
            n_bits += 1
    for word in range(len(e.loose)):
        e.loose[word] = 0
    for line in range(len(block)):
        r = block[line]
        for word in range(e.odd.shape[1]):
            e.odd[line, word] = 0
        for word in range(e.origin.shape[1]):
            e.origin[line, word] = 0
        e.origin[line, line // WORD] = 1 << (line % WORD)
        if e.slack[r] > 1e-6:
            e.loose[line // WORD] |= 1 << (line % WORD)
        e.parity[line], e.line_slack[line], e.is_pivot[line] = int(rows.lower[r]) & 1, e.slack[r], False
        e.length[line], e.best_weight[line] = rows.start[r + 1] - rows.start[r], _HEAVIEST
        for i in range(rows.start[r], rows.start[r + 1]):
            j = rows.column[i]
            e.is_touched[j] = False
            if int(rows.value[i]) & 1:
                e.parity[line] ^= e.x[j] > 0.5
                if e.bit_of[j] >= 0:
                    e.odd[line, e.bit_of[j] // WORD] ^= 1 << (e.bit_of[j] % WORD)
    return n_bits


@inner
def _add_line(block: Ints, e: Elimination, source: int, line: int, n_words: int) -> None:
    for word in range(n_words):
        e.odd[line, word] ^= e.odd[source, word]
    slack = 0.0
    for word in range(len(block) // WORD + 1):
        e.origin[line, word] ^= e.origin[source, word]
        loose = e.origin[line, word] & e.loose[word]
        while loose:
            slack += e.slack[block[word * WORD + lowest_bit(loose)]]
            loose &= loose - 1
    e.line_slack[line] = slack
    e.parity[line] ^= e.parity[source]
    e.length[line] = min(e.length[line] + e.length[source], 10_000)


@inner
def _try_line(rows: Constraints, block: Ints, e: Elimination, line: int, n_words: int, cuts: Cuts) -> None:
    """Write the line's cut if it is violated, and by clearly more than the last that it gave."""
    if not e.parity[line]:
        return
    weight = e.line_slack[line]
    for word in range(n_words):
        odd = e.odd[line, word]
        while odd and weight < e.best_weight[line]:
            weight += e.weight[word * WORD + lowest_bit(odd)]
            odd &= odd - 1
    if weight < e.best_weight[line]:
        e.best_weight[line] = weight - 0.1
        _write_cut(rows, block, e, line, cuts)


@inner
def _write_cut(rows: Constraints, block: Ints, e: Elimination, line: int, cuts: Cuts) -> None:
    """Add the constraints, make each coefficient even by adding x >= 0 or -x >= -1, and halve."""
    count, lower, n_parents = 0, 0, 0
    if not has_room(cuts, len(block)):
        return
    for word in range(len(block) // WORD + 1):
        origin = e.origin[line, word]
        while origin and count <= 4 * _LONGEST:
            r = block[word * WORD + lowest_bit(origin)]
            origin &= origin - 1
            lower += int(rows.lower[r])
            set_origin(cuts, n_parents, r)
            n_parents += 1
            for i in range(rows.start[r], rows.start[r + 1]):
                j = rows.column[i]
                e.total[j] += int(rows.value[i])
                if not e.is_touched[j]:
                    e.is_touched[j], e.touched[count] = True, j
                    count += 1
    fits = has_room(cuts, count) and count <= 4 * _LONGEST
    first = end = cuts.start[cuts.n_rows[0]]
    activity = 0.0
    for k in range(count):
        j = e.touched[k]
        coefficient, e.total[j], e.is_touched[j] = e.total[j], 0, False
        if coefficient & 1 and e.x[j] > 0.5:
            coefficient, lower = coefficient - 1, lower - 1
        elif coefficient & 1:
            coefficient += 1
        if coefficient and fits:
            cuts.column[end], cuts.value[end] = j, coefficient // 2
            activity += coefficient // 2 * e.x[j]
            end += 1
    if fits and end - first <= _LONGEST and activity < (lower + 1) // 2 - 0.01:
        close_cut(cuts, end, float((lower + 1) // 2), n_parents)
