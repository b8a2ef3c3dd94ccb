"""Linear constraints as sparse arrays, and the buffer in which kernels write them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.jit.decorators import inner, kernel
from wams.jit.structs import struct
from wams.rows.table import Rows, mixed, offsets, ranges

Constraint = tuple[dict[int, float], float]  # coefficients by column, and the lower limit
EPSILON = float(np.finfo(float).eps)  # twice the relative error of one rounding
VIOLATION = 1e-4  # a smaller violation is not worth a cut


@struct
class Constraints(NamedTuple):
    """Constraint r says that `value[i] * x[column[i]]`, summed from `start[r]` up to `start[r + 1]`, is at
    least `lower[r]`."""

    start: Ints
    column: Ints
    value: Floats
    lower: Floats

    @classmethod
    def of(cls, rows: Iterable[Constraint] = ()) -> "Constraints":
        start, columns, values, lower = [0], list[int](), list[float](), []
        for terms, limit in rows:
            columns += terms
            values += terms.values()
            start.append(len(columns))
            lower.append(limit)
        return cls(
            np.array(start), np.array(columns, np.int64), np.array(values, float), np.array(lower, float)
        )

    @classmethod
    def covering(cls, rows: Rows, column_of: Ints) -> "Constraints":
        """Rows of a cover, given the model's column for each of theirs."""
        return cls(rows.start, column_of[rows.column], np.ones(len(rows.column)), rows.need.astype(float))

    @classmethod
    def stack(cls, *parts: "Constraints") -> "Constraints":
        _, columns, values, lowers = zip(*parts, strict=True)
        start = offsets(np.concatenate([part.lengths for part in parts]))
        return cls(start, np.concatenate(columns), np.concatenate(values), np.concatenate(lowers))

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def lengths(self) -> Ints:
        return self.start[1:] - self.start[:-1]

    def take(self, which: Mask | Ints) -> "Constraints":
        lengths = self.lengths[which]
        entries = ranges(self.start[:-1][which], lengths)
        return Constraints(offsets(lengths), self.column[entries], self.value[entries], self.lower[which])

    def keys(self) -> Ints:
        """The identity of each constraint: a 64-bit hash of what it says, in whatever order."""
        entries = mixed(mixed(self.column + 1) + self.value.view(np.int64))
        return mixed(np.diff(offsets(entries)[self.start]) + (self.lower + 0.0).view(np.int64))

    def slack(self, values: Floats) -> Floats:
        slack = -self.lower
        _multiply(self, values, slack)
        return slack

    def violated_by(self, values: Floats, least: float = VIOLATION) -> "Constraints":
        return self.take(self.slack(values) < -least)

    def reduced_costs(self, cost: Floats, multipliers: Floats) -> Floats:
        """`cost` less the constraints, each times its multiplier. Rounding never makes an entry too high."""
        reduced, error = cost.copy(), np.zeros(len(cost))
        _subtract_multiples(self, multipliers, reduced, error)
        return reduced - EPSILON * error

    def without_entries_below(self, least: float) -> "Constraints":
        """Each limit is lowered by the most that its lost entries could add, so no solution is lost."""
        kept = np.abs(self.value) >= least
        if kept.all():
            return self
        lost = self._replace(value=np.where(kept, 0, np.maximum(self.value, 0)))
        lower = -lost.slack(np.ones(self.column.max() + 1))
        return Constraints(offsets(kept)[self.start], self.column[kept], self.value[kept], lower)

    def restricted(self, column_of: Ints, fixed: Floats) -> "Constraints":
        """With the columns numbered by `column_of`. Those for which that is -1 take their `fixed` values."""
        kept = column_of[self.column] >= 0
        lower = -self.slack(np.where(column_of < 0, fixed, 0.0))
        return Constraints(offsets(kept)[self.start], column_of[self.column[kept]], self.value[kept], lower)

    def can_bind(self) -> Mask:
        """Which constraints some point between 0 and 1 violates."""
        return (
            self._replace(value=np.minimum(self.value, 0)).slack(np.ones(self.column.max(initial=0) + 1))
            < -1e-9
        )


@kernel
def _multiply(rows: Constraints, values: Floats, total: Floats) -> None:
    for r in range(len(total)):
        for i in range(rows.start[r], rows.start[r + 1]):
            total[r] += rows.value[i] * values[rows.column[i]]


@kernel
def _subtract_multiples(rows: Constraints, multipliers: Floats, total: Floats, error: Floats) -> None:
    """`error` adds up the size of every number that is rounded on the way."""
    for r in range(len(multipliers)):
        if multipliers[r]:
            for i in range(rows.start[r], rows.start[r + 1]):
                j, product = rows.column[i], rows.value[i] * multipliers[r]
                total[j] -= product
                error[j] += abs(product) + abs(total[j])


@struct
class Cuts(NamedTuple):
    """A buffer of constraints, of which `n_rows[0]` are complete."""

    n_rows: Ints
    start: Ints
    column: Ints
    value: Floats
    lower: Floats
    # Row r came from `origin[first_origin[r]:first_origin[r + 1]]`: the target of a directed cut, or the
    # constraints that add up to a {0,1/2}-cut.
    first_origin: Ints
    origin: Ints
    n_taken: Ints  # how many rows there were when it was last emptied


def new_cuts(n_columns: int) -> Cuts:
    rows, entries = 4 * n_columns + 100, 100 * n_columns + 1_000
    return Cuts(
        n_rows=int_zeros(1),
        start=int_zeros(rows + 2),
        column=np.empty(entries, dtype=np.int64),
        value=np.empty(entries),
        lower=np.zeros(rows + 1),
        first_origin=int_zeros(rows + 2),
        origin=np.empty(entries, dtype=np.int64),
        n_taken=int_zeros(1),
    )


def take_cuts(cuts: Cuts) -> Constraints:
    """Empty the buffer, and return its distinct rows."""
    cuts.n_taken[0], cuts.n_rows[0] = cuts.n_rows[0], 0
    rows = _last_taken(cuts)
    return rows.take(np.sort(np.unique(rows.keys(), return_index=True)[1]))


def _last_taken(cuts: Cuts) -> Constraints:
    count = cuts.n_taken[0]
    end = cuts.start[count]
    return Constraints(cuts.start[: count + 1], cuts.column[:end], cuts.value[:end], cuts.lower[:count])


def origins(cuts: Cuts) -> dict[int, Ints]:
    """By its identity, where each row that was last taken came from."""
    keys, first = _last_taken(cuts).keys().tolist(), cuts.first_origin
    return {key: cuts.origin[first[r] : first[r + 1]] for r, key in enumerate(keys)}


@inner
def has_room(cuts: Cuts, entries: int) -> bool:
    """For a row with this many entries, and as many origins."""
    r = cuts.n_rows[0]
    return r < len(cuts.lower) and max(cuts.start[r], cuts.first_origin[r]) + entries <= len(cuts.column)


@inner
def close_cut(cuts: Cuts, end: int, lower: float, n_origins: int) -> None:
    """Finish the row whose entries have been written up to `end`, and whose origins have been set."""
    r = cuts.n_rows[0]
    cuts.lower[r], cuts.start[r + 1], cuts.first_origin[r + 1] = lower, end, cuts.first_origin[r] + n_origins
    cuts.n_rows[0] += 1


@inner
def set_origin(cuts: Cuts, k: int, origin: int) -> None:
    """Of the row that is being written."""
    cuts.origin[cuts.first_origin[cuts.n_rows[0]] + k] = origin
