"""Every optimal placement, by dynamic programming over the parts that a cover falls into as columns are
decided.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from models.alternatives import OUT_OF_TIME
from wams.arrays import Mask
from wams.checker.batches import each_observes
from wams.designs.design import IndexedDesign
from wams.problems.features import BASIC, PREFERENCE
from wams.rows.pool import RowPool
from wams.rows.table import Rows
from wams.solving.result import OPTIMALITY_TOLERANCE, Placements, Result
from wams.solving.search import Search

_MOST_PLACEMENTS, _MOST_CELLS = 1_000_000, 200_000_000
_MOST_PARTS, _MOST_COLUMNS = 300_000, 700  # beyond these, the placements are found by solving
_FAILURES_A_ROUND = 30

# Sets of columns are the bits of an integer. A row is such a set and its need.
_Row = tuple[int, int]


class _Choice(NamedTuple):
    """Buy `bought` and any of the `free` columns, and go on with each of `parts`."""

    cost: float
    bought: int
    free: int
    parts: list[frozenset[_Row]]


class _GiveUpError(Exception):
    pass


def optimal_placements(search: Search, optimum: Result) -> Placements | None:
    """The placements of the same cost as `optimum`, and under a preference of the same SORI."""
    problem, grid = search.problem, search.problem.grid
    assert optimum.objective is not None
    if not problem.features <= BASIC | PREFERENCE or grid.size > _MOST_COLUMNS:
        return None
    cap = min(_MOST_PLACEMENTS, _MOST_CELLS // grid.size)
    pool, is_open = (
        RowPool(problem, search.limits.seed, search.out_of_time),
        problem.allowed & ~problem.installed,
    )
    covers = _CheapestCovers(problem.pmu_price.tolist(), pool.rows, search.part(problem, 0.5).out_of_time)
    failures = [problem.installed]
    while failures:
        known = pool.rows.size
        rows = [
            (_bits(row.columns), row.need) for row in pool.rows.remainder(problem.installed, is_open).each()
        ]
        try:
            choice = covers.choice(rows, _bits(np.flatnonzero(is_open).tolist()), 0)
        except (_GiveUpError, RecursionError):
            return None
        too_cheap = choice.cost < optimum.objective * (1 - OPTIMALITY_TOLERANCE)
        found = _masks(
            list(islice(covers.solutions(choice, cap + 1), _FAILURES_A_ROUND if too_cheap else cap + 1)),
            grid.size,
        )
        found |= problem.installed
        passed, failures = [], []
        for i, works in enumerate(each_observes(problem, found)):
            if works:
                passed.append(i)
            else:
                failures.append(found[i])
            if len(failures) == _FAILURES_A_ROUND or search.out_of_time():
                break
        for pmus in failures:
            pool.learn(pmus)
        if search.out_of_time():
            break
        if (passed and too_cheap) or (failures and pool.rows.size == known):
            raise RuntimeError("the checker and the rows disagree on a placement")
    capped = f"the list is cut off at {cap:,} placements" if len(found) > cap else ""
    reason = OUT_OF_TIME if search.out_of_time() else capped
    if problem.prefer:
        no_links = problem.stations.no_links()
        passed = [i for i in passed if IndexedDesign(found[i], no_links).sori(grid) == optimum.sori]
    return Placements(grid.buses, found[passed[:cap]][:, grid.is_bus], reason)


def _bits(columns: "tuple[int, ...] | list[int]") -> int:
    return sum(1 << j for j in columns)


def _members(bits: int) -> Iterator[int]:
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1


def _masks(sets: list[int], size: int) -> Mask:
    width = size // 8 + 1
    packed = np.frombuffer(b"".join(bits.to_bytes(width, "little") for bits in sets), dtype=np.uint8)
    return np.unpackbits(packed.reshape(-1, width), axis=1, count=size, bitorder="little").astype(bool)


class _CheapestCovers:
    """Remembers the cheapest choices for each part that it has met."""

    def __init__(self, price: list[float], rows: Rows, out_of_time: Callable[[], bool]) -> None:
        self._price, self._out_of_time = price, out_of_time
        self._rank = _elimination_ranks(rows, len(price))
        self._costless = _bits([j for j, cost in enumerate(price) if cost == 0])
        self._best: dict[frozenset[_Row], list[_Choice]] = {}

    def choice(self, rows: list[_Row], columns: int, bought: int) -> _Choice:
        """Buy `bought`. Of the other `columns`, those that are left in no row are free."""
        left = sorted(
            {
                (bits & columns, lack)
                for bits, need in rows
                if (lack := need - (bits & bought).bit_count()) > 0
            }
        )
        cost = sum(self._price[j] for j in _members(bought))
        parts: list[tuple[int, list[_Row]]] = []
        for bits, need in left:
            if bits.bit_count() < need:
                return _Choice(math.inf, 0, 0, [])
            joined, own = bits, list[_Row]()
            for part in [part for part in parts if part[0] & bits]:
                parts.remove(part)
                joined, own = joined | part[0], own + part[1]
            if not any(other | bits == bits and lack >= need for other, lack in own):
                own.append((bits, need))
            parts.append((joined, own))
        keys = [frozenset(own) for _, own in parts]
        in_rows = 0
        for key in keys:
            in_rows |= _columns(key)
            cost += self._cheapest(key)[0].cost
        return _Choice(cost, bought, columns & ~in_rows & self._costless, keys)

    def _cheapest(self, part: frozenset[_Row]) -> list[_Choice]:
        if part not in self._best:
            if len(self._best) > _MOST_PARTS or self._out_of_time():
                raise _GiveUpError
            columns = _columns(part)
            forced = next((bits for bits, need in part if bits.bit_count() == need), 0)
            decided = forced or 1 << max(_members(columns), key=self._rank.__getitem__)
            choices = [self.choice(list(part), columns & ~decided, bought) for bought in {decided, forced}]
            least = min(choice.cost for choice in choices)
            self._best[part] = [choice for choice in choices if choice.cost <= least * (1 + 1e-12)]
        return self._best[part]

    def solutions(self, choice: _Choice, cap: int) -> Iterator[int]:
        factors = [[0, 1 << j] for j in _members(choice.free)]
        for part in choice.parts:
            own = (bits for each in self._best[part] for bits in self.solutions(each, cap))
            factors.append(list(islice(own, cap)))
            cap = -(-cap // len(factors[-1]))
        return (choice.bought + sum(picked) for picked in product(*factors))


def _columns(part: frozenset[_Row]) -> int:
    columns = 0
    for bits, _ in part:
        columns |= bits
    return columns


def _elimination_ranks(rows: Rows, size: int) -> list[int]:
    """The minimum-degree order. Deciding its last columns first splits a cover soonest."""
    near = [0] * size
    for row in rows.each():
        for j in row.columns:
            near[j] |= _bits(row.columns)
    rank, queue = [0] * size, sorted((bits.bit_count(), j) for j, bits in enumerate(near))
    for position in range(1, size + 1):
        degree, j = heapq.heappop(queue)
        while rank[j] or degree != near[j].bit_count():
            degree, j = heapq.heappop(queue)
        rank[j] = position
        for other in _members(near[j] & ~(1 << j)):
            near[other] = (near[other] | near[j]) & ~(1 << j)
            heapq.heappush(queue, (near[other].bit_count(), other))
    return rank
