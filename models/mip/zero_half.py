"""{0,1/2}-cuts: add up some constraints, halve the sum, and round its right-hand side up.

The cut is violated if the right-hand side is odd, and the constraints' slacks and the columns with an odd
coefficient weigh less than 1 together. A column weighs its distance from 0 or 1. Such sums are found by
Gaussian elimination modulo 2, much as in Koster, Zymolka and Kutschka (Algorithmica 55, 2009).
"""

import numpy as np

from models.mip.constraints import Constraints, Cuts, take_cuts
from models.mip.elimination import eliminate, new_elimination
from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.jit.clock import paused
from wams.jit.decorators import kernel
from wams.rows.table import offsets

_FRACTIONAL = 1e-6
_BLOCK = 500  # constraints that are eliminated together, since that takes cubic time
_OVERLAP = 3


def zero_half_cuts(rows: Constraints, x: Floats, buffer: Cuts, random: np.random.Generator) -> Constraints:
    """Cuts that `x` violates, the deepest first. They come from those of `rows` that are integer."""
    distance = np.minimum(x, 1 - x)
    fractional = np.flatnonzero(distance > _FRACTIONAL)
    slack = np.maximum(rows.slack(x), 0)
    usable = np.zeros(rows.size, dtype=bool)
    _mark_usable(rows, x, slack, usable)
    chosen = np.flatnonzero(usable)
    if not len(chosen):
        return Constraints.of()
    if len(chosen) > _BLOCK:
        chosen = chosen[_neighbours_together(rows.take(chosen), distance > _FRACTIONAL)]
    # Chance varies the order of elimination, so that the next round finds other cuts.
    by_weight = fractional[np.argsort(-distance[fractional] * random.uniform(1, 2, len(fractional)))]
    work = new_elimination(x, slack, by_weight, min(len(chosen), _BLOCK))
    shift = int(random.integers(_BLOCK)) if len(chosen) > _BLOCK else 0
    for first in range(-shift, len(chosen), _BLOCK):
        eliminate(rows, chosen[max(first, 0) : first + _BLOCK], work, buffer)
    cuts = take_cuts(buffer)
    norm = np.sqrt(cuts._replace(value=cuts.value**2, lower=0 * cuts.lower).slack(np.ones(len(x))))
    order = np.argsort(cuts.slack(x) / np.maximum(norm, 1), kind="stable")
    kept = np.zeros(cuts.size, dtype=bool)
    _spread_out(cuts, order, distance, int_zeros(len(x)), kept)
    return cuts.take(order[kept])


def _neighbours_together(rows: Constraints, is_fractional: Mask) -> Ints:
    """An order of `rows` in which those that share fractional columns are close."""
    with paused():  # SciPy is slow to load, and only large models need it
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import reverse_cuthill_mckee

    kept = is_fractional[rows.column]
    columns, number = np.unique(rows.column[kept], return_inverse=True)
    size = rows.size + len(columns)
    start = np.concatenate([offsets(kept)[rows.start], np.full(len(columns), len(number))])
    graph = csr_array((np.ones(len(number), dtype=np.int8), rows.size + number, start), shape=(size, size))
    order = reverse_cuthill_mckee(graph)
    return order[order < rows.size].astype(np.int64)


@kernel
def _mark_usable(rows: Constraints, x: Floats, slack: Floats, usable: Mask) -> None:
    """Integer constraints with little slack and a fractional column."""
    for r in range(len(usable)):
        if slack[r] < 0.75 and rows.lower[r] == int(rows.lower[r]):
            integer = True
            for i in range(rows.start[r], rows.start[r + 1]):
                integer &= rows.value[i] == int(rows.value[i]) and abs(rows.value[i]) <= 100
                usable[r] |= _FRACTIONAL < x[rows.column[i]] < 1 - _FRACTIONAL
            usable[r] &= integer


@kernel
def _spread_out(cuts: Constraints, order: Ints, distance: Floats, uses: Ints, kept: Mask) -> None:
    """Keep a cut unless the deeper ones that were kept have covered its fractional columns several times."""
    for k in range(len(order)):
        first, end, count, used = cuts.start[order[k]], cuts.start[order[k] + 1], 0, 0
        for i in range(first, end):
            if distance[cuts.column[i]] > _FRACTIONAL:
                count += 1
                used += uses[cuts.column[i]]
        kept[k] = used <= _OVERLAP * count
        for i in range(first, end if kept[k] else first):
            uses[cuts.column[i]] += 1
