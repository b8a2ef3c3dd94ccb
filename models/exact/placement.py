"""The placement problem: reduce the cover, and solve the parts that it falls into, each only once."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from models.constraints import Constraints
from models.exact.cover import Cover
from models.exact.primal import Primal
from models.highs import Program
from models.scaling import RESOLUTION, Scale
from wams.arrays import Floats
from wams.result import proves_optimal
from wams.rows.pool import Row
from wams.search import Search

_Part = frozenset[Row]
# Starting HiGHS costs more than solving a small part, so those are solved together up to this many rows.
_BATCH_ROWS = 300


def solve_placement(search: Search, scale: Scale, cover: Cover, primal: Primal) -> None:
    solved: dict[_Part, list[int]] = {}
    while not search.done:
        cover.reduce(out_of_time=search.out_of_time)
        if search.done:
            return
        parts = _parts(list(cover.open_rows()))
        chosen = [site for part in parts for site in solved.get(part, ())]
        unsolved = [part for part in parts if part not in solved]
        batches = [_Batch(search, scale, cover, batch) for batch in _batches(unsolved)]
        bound = cover.paid + sum(cover.price[site] for site in chosen)
        bound += sum(batch.relax() for batch in batches)
        search.prove(scale.trusted(bound))
        for batch in batches:
            if search.done:
                return
            others = bound - batch.bound
            solved |= batch.solve(others)
            bound = others + batch.bound
            chosen += batch.best
        # Even once time is up, this may beat the best design.
        pmus = np.zeros(search.problem.grid.size)
        pmus[[*cover.placed, *chosen]] = 1
        if proves_optimal(search.bound, search.objective) or not (rows := primal.round(pmus)):
            return
        cover.add_rows(rows)


def _matrix(rows: list[Row]) -> tuple[list[int], Constraints]:
    """The sites of `rows`, and the rows with a column for each."""
    sites = sorted({site for row in rows for site in row.sites})
    column = {site: i for i, site in enumerate(sites)}
    return sites, Constraints.covering(rows, column, len(sites))


def _parts(rows: list[Row]) -> list[_Part]:
    """Sets of rows that share no site."""
    if not rows:
        return []
    matrix = _matrix(rows)[1].matrix
    first = np.repeat(matrix.indices[matrix.indptr[:-1]], np.diff(matrix.indptr))
    joined = csr_array((matrix.data, (first, matrix.indices)), shape=(matrix.shape[1],) * 2)
    count, label = connected_components(joined, directed=False)
    parts: list[list[Row]] = [[] for _ in range(count)]
    for row, part in zip(rows, label[matrix.indices[matrix.indptr[:-1]]].tolist(), strict=True):
        parts[part].append(row)
    return sorted(map(frozenset, parts), key=len)


def _batches(parts: list[_Part]) -> Iterator[list[_Part]]:
    batch: list[_Part] = []
    size = 0
    for part in parts:
        if batch and size + len(part) > _BATCH_ROWS:
            yield batch
            batch, size = [], 0
        batch.append(part)
        size += len(part)
    if batch:
        yield batch


class _Batch:
    """Parts that one run of HiGHS solves. `bound` is on their joint cost."""

    def __init__(self, search: Search, scale: Scale, cover: Cover, parts: list[_Part]) -> None:
        self.parts, self.scale, self.bound = parts, scale, 0.0
        self.best: list[int] = []  # the sites of the best solution found, optimal or not
        self.sites, rows = _matrix(sorted(row for part in parts for row in part))
        prices = np.array([cover.price[site] for site in self.sites])
        self.program = Program(search, scale.prices(prices), rows)

    def relax(self) -> float:
        """Only a large part may run out of time, and so needs a bound beforehand."""
        if self.program.rows.size > _BATCH_ROWS:
            self.bound = self.program.relax().bound * self.scale.unit
        return self.bound

    def solve(self, others: float) -> dict[_Part, list[int]]:
        """The optimal sites of each part; nothing if time ran out. `others` bounds the rest of the cost."""
        unit = self.scale.unit
        found: list[Floats] = []

        def prove(bound: float) -> None:
            self.bound = max(self.bound, bound * unit)
            self.program.search.prove(self.scale.trusted(others + self.bound))

        prove(self.program.solve(math.inf, found.append, prove))
        if not found:
            return {}
        self.best = [site for site, value in zip(self.sites, found[-1], strict=True) if value]
        if self.program.cost @ found[-1] > self.bound / unit + RESOLUTION:
            return {}
        chosen = set(self.best)
        return {part: sorted(chosen & {site for row in part for site in row.sites}) for part in self.parts}
