"""Covering rows as arrays. Each row asks for at least `need` of its columns. A column is a thing to buy."""

from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from wams.arrays import Ints, Mask, int_zeros
from wams.jit.structs import struct


class Row(NamedTuple):
    columns: tuple[int, ...]
    need: int


@struct
class Rows(NamedTuple):
    """Row r has the columns `column[start[r]:start[r + 1]]`, in ascending order."""

    start: Ints
    column: Ints
    need: Ints

    @classmethod
    def of(cls, rows: Iterable[Row] = ()) -> "Rows":
        listed = list(rows)
        lengths = np.array([len(row.columns) for row in listed], dtype=np.int64)
        columns = np.fromiter(chain.from_iterable(sorted(row.columns) for row in listed), np.int64)
        return cls(offsets(lengths), columns, np.array([row.need for row in listed], dtype=np.int64))

    @classmethod
    def sorted_copy(cls, start: Ints, column: Ints, need: Ints) -> "Rows":
        """The rows in a kernel's buffer, whose columns are in any order."""
        row = np.repeat(np.arange(len(need)) << 32, np.diff(start))
        keys = np.sort(row + column[start[0] : start[-1]])
        return cls(start - start[0], keys - row, need.copy())

    @classmethod
    def stack(cls, *parts: "Rows") -> "Rows":
        lengths = np.concatenate([part.lengths for part in parts])
        columns, needs = [part.column for part in parts], [part.need for part in parts]
        return cls(offsets(lengths), np.concatenate(columns), np.concatenate(needs))

    @property
    def size(self) -> int:
        return len(self.need)

    @property
    def lengths(self) -> Ints:
        return self.start[1:] - self.start[:-1]

    def each(self) -> Iterator[Row]:
        columns = self.column.tolist()
        for (first, end), need in zip(pairwise(self.start.tolist()), self.need.tolist(), strict=True):
            yield Row(tuple(columns[first:end]), need)

    def take(self, which: Mask | Ints) -> "Rows":
        lengths = self.lengths[which]
        return Rows(offsets(lengths), self.column[ranges(self.start[:-1][which], lengths)], self.need[which])

    def keep_entries(self, kept: Mask) -> "Rows":
        return Rows(offsets(kept)[self.start], self.column[kept], self.need)

    def renumbered(self, number: Ints) -> "Rows":
        """With column j called `number[j]`. Columns that get the same number count once."""
        rows = Rows.sorted_copy(self.start, number[self.column], self.need)
        is_first = np.diff(rows.column, prepend=-1) != 0
        is_first[rows.start[:-1][rows.lengths > 0]] = True
        return rows.keep_entries(is_first)

    def held(self, bought: Mask) -> Ints:
        """How many of each row's columns are bought."""
        return np.diff(offsets(bought[self.column])[self.start])

    def remainder(self, bought: Mask, still_open: Mask) -> "Rows":
        """The rows that `bought` does not meet, with what they still ask of the open columns."""
        lacking = self._replace(need=self.need - self.held(bought))
        unmet = lacking.take(lacking.need > 0)
        return unmet.keep_entries(still_open[unmet.column])

    def hashes(self) -> Ints:
        """A 64-bit hash of each row."""
        return mixed(np.diff(offsets(mixed(self.column + 1))[self.start]) + self.need)


def offsets(lengths: Ints | Mask) -> Ints:
    """0, and then the running sum."""
    sums = int_zeros(len(lengths) + 1)
    np.cumsum(lengths, out=sums[1:])
    return sums


def ranges(firsts: Ints, lengths: Ints) -> Ints:
    """`range(first, first + length)` for each pair, end to end."""
    starts = offsets(lengths)
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], lengths)


def mixed(numbers: Ints) -> Ints:
    """Scramble the bits, in the manner of SplitMix64."""
    bits = numbers.view(np.uint64)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        bits = bits * np.uint64(factor)
        bits ^= bits >> np.uint64(29)
    return bits.view(np.int64)
