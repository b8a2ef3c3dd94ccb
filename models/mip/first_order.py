"""A first-order method for the LP: inexact, but warm from one round of cuts to the next.

It is the primal-dual hybrid gradient with reflection and Halpern's anchor, as in Lu and Yang's r2HPDHG. It
works in single precision. That costs no rigour, since a bound is worked out afresh from its duals.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.mip.constraints import Constraints
from wams.arrays import Floats, Ints
from wams.jit.decorators import inner, kernel
from wams.jit.structs import struct
from wams.rows.table import offsets

Singles = NDArray[np.float32]

_ENTRIES_PER_CALL = 30_000_000  # a few hundredths of a second, after which the clock is read
_BALANCE_STEP = 0.3  # how far the balance moves at a restart, in logarithms, to the ratio of the movements
_MOST_CHANGE = 100  # of that ratio, against the balance


@struct
class Side(NamedTuple):
    """The primal or the dual variables, each with its line of the matrix.

    A step moves variable k by `step[k] * (its line @ the other side's values - price[k])`.
    """

    start: NDArray[np.uint32]
    other: NDArray[np.uint32]
    entry: Singles
    price: Singles
    step: Singles
    low: Singles
    high: Singles
    anchor: Singles
    value: Singles
    reflected: Singles
    stepped: Singles  # the answer: unlike `value`, it lies within its bounds


class FirstOrder:
    """The *balance* is the ratio of the dual steps to the primal ones. It is kept from one LP to the next."""

    def __init__(self, cost: Floats) -> None:
        self._cost = cost
        self._balance = typical(cost)
        self._least_balance = self._balance / 10  # near the optimum, the primal drifts among ties

    def load(
        self, rows: Constraints, n_equations: int, low: Floats, high: Floats, values: Floats, duals: Floats
    ) -> None:
        """Leave out the fixed columns. Lines of equal length go together, so the processor predicts loops."""
        free = np.flatnonzero(low < high)
        self.values, self.duals = np.clip(values, low, high), duals
        self._columns = free[_by_length(np.bincount(rows.column, minlength=len(low))[free])]
        number = np.full(len(low), -1)
        number[self._columns] = np.arange(len(free))
        rows = rows.restricted(number, low)
        self._rows = _by_length(rows.lengths)
        self._rows = self._rows[rows.lengths[self._rows] > 0]
        rows = rows.take(self._rows)
        self._row_scale = 1 / np.maximum.reduceat(np.abs(rows.value), rows.start[:-1])
        entry = (rows.value * np.repeat(self._row_scale, rows.lengths)).astype(np.float32)
        self._dual = _side(
            rows.start,
            rows.column,
            -entry,
            -rows.lower * self._row_scale,
            np.where(self._rows < n_equations, -math.inf, 0),
            np.full(rows.size, math.inf),
            self.duals[self._rows] / self._row_scale,
        )
        start = offsets(np.bincount(rows.column, minlength=len(free)))
        other, transposed = np.empty(len(entry), np.uint32), np.empty_like(entry)
        _transpose(rows, entry, start[:-1].copy(), other, transposed)
        chosen = self._columns
        self._primal = _side(
            start, other, transposed, self._cost[chosen], low[chosen], high[chosen], self.values[chosen]
        )

    def run(self, iterations: int, remaining: Callable[[], float]) -> None:
        """Iterate from the last answer, which becomes the anchor."""
        primal, dual = self._primal, self._dual
        for side in (primal, dual):
            side.anchor[:] = side.value[:] = side.stepped
        at_once = 1 + _ENTRIES_PER_CALL // (len(dual.entry) + len(primal.value) + 1)
        for first in range(0, iterations, at_once):
            if remaining():
                _iterate(primal, dual, self._balance, first, min(first + at_once, iterations))
        moved = [np.sqrt(np.sum((s.stepped - s.anchor) ** 2 / s.step, dtype=float)) for s in (primal, dual)]
        if moved[1] > 0:
            change = min(moved[1] / max(moved[0], 1e-9) / self._balance, _MOST_CHANGE)
            self._balance = max(self._balance * change**_BALANCE_STEP, self._least_balance)
        self.values, self.duals = self.values.copy(), np.zeros(len(self.duals))
        self.values[self._columns] = primal.stepped
        self.duals[self._rows] = dual.stepped * self._row_scale


def typical(cost: Floats) -> float:
    return float(np.median(np.abs(cost[cost != 0]))) if cost.any() else 1.0


def _by_length(lengths: Ints) -> Ints:
    return np.argsort(np.minimum(lengths, 255).astype(np.uint8), kind="stable")


def _side(
    start: Ints,
    other: NDArray[np.integer],
    entry: Singles,
    price: Floats,
    low: Floats,
    high: Floats,
    at: Floats,
) -> Side:
    weight = np.diff(np.append(0, np.cumsum(np.abs(entry), dtype=float))[start])
    step = 1 / np.maximum(weight, 1e-3)
    singles = (each.astype(np.float32) for each in (price, step, low, high, at, at, at, at))
    return Side(start.astype(np.uint32), other.astype(np.uint32), entry, *singles)


@kernel(always=True)
def _transpose(
    rows: Constraints, entry: Singles, free: Ints, other: NDArray[np.uint32], out: Singles
) -> None:
    for r in range(len(rows.lower)):
        for i in range(rows.start[r], rows.start[r + 1]):
            at = free[rows.column[i]]
            other[at], out[at] = r, entry[i]
            free[rows.column[i]] += 1


@kernel(always=True)
def _iterate(primal: Side, dual: Side, balance: float, first: int, end: int) -> None:
    for k in range(first, end):
        pull = np.float32(1 / (k + 2))
        _step(primal, dual.value, np.float32(1 / balance), pull)
        _step(dual, primal.reflected, np.float32(balance), pull)


@inner
def _step(s: Side, against: Singles, scale: np.float32, pull: np.float32) -> None:
    start, other, entry, price, step, low, high = s.start, s.other, s.entry, s.price, s.step, s.low, s.high
    anchor, value, reflected, stepped = s.anchor, s.value, s.reflected, s.stepped
    for k in range(len(value)):
        total = -price[k]
        for i in range(start[k], start[k + 1]):
            total += entry[i] * against[other[i]]
        stepped[k] = total
    for k in range(len(value)):  # apart from the sums, so that this loop runs on vectors
        new = min(max(value[k] + scale * step[k] * stepped[k], low[k]), high[k])
        stepped[k], reflected[k] = new, new + new - value[k]
        value[k] = reflected[k] + pull * (anchor[k] - reflected[k])
