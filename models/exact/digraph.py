"""The arrays that the cut kernels read and write."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from models.constraints import Constraints
from wams.arrays import Floats, Ints, int_zeros
from wams.jit.decorators import inner
from wams.jit.structs import struct

ROOT = 0
NONE = -1


@struct
class Digraph(NamedTuple):
    """Arc a is column a of the model. The arcs into node v are `first_in[v]` up to `first_in[v + 1]`."""

    first_in: Ints
    tail: Ints
    head: Ints
    reverse: Ints  # the opposite arc, or NONE
    node_column: Ints  # NONE for a terminal


@struct
class Groups(NamedTuple):
    """Sets that the tree must reach. Group g has the members `start[g]` up to `start[g + 1]`.

    A member is a site, with its node and column. The members with a PMU weigh at least 1 together.
    """

    start: Ints
    node: Ints
    column: Ints
    weight: Floats  # by group


@struct
class Cuts(NamedTuple):
    """Rows in compressed form, of which `n_rows[0]` are complete."""

    n_rows: Ints
    start: Ints
    column: Ints
    value: Floats
    lower: Floats


def new_cuts(n_columns: int) -> Cuts:
    rows, entries = 4 * n_columns + 16, 100 * n_columns + 1_000
    return Cuts(
        n_rows=int_zeros(1),
        start=int_zeros(rows + 2),
        column=int_zeros(entries),
        value=np.zeros(entries),
        lower=np.zeros(rows + 1),
    )


def take_cuts(cuts: Cuts, n_columns: int) -> Constraints:
    """Empty the buffer, and return its distinct rows."""
    count, cuts.n_rows[0] = int(cuts.n_rows[0]), 0
    end = cuts.start[count]
    parts = (cuts.value[:end], cuts.column[:end], cuts.start[: count + 1])
    rows = Constraints(csr_array(parts, shape=(count, n_columns), copy=True), cuts.lower[:count].copy())
    rows.matrix.sort_indices()
    fingerprint = rows.matrix @ np.random.default_rng(0).random(n_columns)
    return rows.take(np.sort(np.unique(fingerprint, return_index=True)[1]))


@inner
def has_room(cuts: Cuts, entries: int) -> bool:
    return cuts.n_rows[0] < len(cuts.lower) and cuts.start[cuts.n_rows[0]] + entries <= len(cuts.column)


@inner
def close_cut(cuts: Cuts, end: int, lower: float) -> None:
    """Finish the row whose entries have been written up to `end`."""
    cuts.lower[cuts.n_rows[0]] = lower
    cuts.n_rows[0] += 1
    cuts.start[cuts.n_rows[0]] = end
