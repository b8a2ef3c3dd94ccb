"""Observability as rows: "at least `need` PMUs among these buses".

Every rule and contingency comes down to such rows, so a method needs to know nothing else about them.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from wams.arrays import Mask
from wams.jit.warm_up import toy_problem
from wams.problem import Problem
from wams.rows.scanner import new_scanner
from wams.rows.scenarios import WORK_PER_CALL, scan

# Each sample of rows takes one pass over the grid, and smaller grids can afford more passes.
_SAMPLED_BUSES = 20_000
# A bus has a row for each of its corridors that can fail. With more corridors than this, those rows are
# too many and too long to list, and are found like those of blind sets.
_HUB_DEGREE = 64
# Once time is up, scans may still do this much work, to save a good design. A scan counts 100 a node.
_LATE_WORK = 3 * WORK_PER_CALL


class Row(NamedTuple):
    sites: tuple[int, ...]  # nodes that may take a PMU, ascending
    need: int


def pmus_needed(problem: Problem) -> int:
    """The `need` of a blind set's row in the intact grid."""
    return 2 if problem.loses_pmus else 1


def in_no_equation(problem: Problem) -> Mask:
    """The buses that only a PMU can observe."""
    return problem.grid.is_bus & ~problem.grid.with_neighbours(problem.has_equation)


def has_lazy_rows(problem: Problem) -> Mask:
    """The nodes that have rows beyond the direct ones. Those are found as placements violate them."""
    grid = problem.grid
    is_hub = (grid.degree > _HUB_DEGREE) & problem.can_fail.any()
    return grid.with_neighbours(problem.has_equation) | is_hub


def direct_rows(problem: Problem) -> list[Row]:
    """The rows of critical buses and of buses in no equation."""
    grid, allowed = problem.grid, problem.allowed.tolist()
    alone = in_no_equation(problem)
    listed = alone & ~has_lazy_rows(problem)

    def row(bus: int, need: int, without: int = -1) -> Row:
        sites = (v for v in (bus, *grid.neighbours[bus]) if allowed[v] and v != without)
        return Row(tuple(sorted(sites)), need)

    rows = [row(v, pmus_needed(problem)) for v in np.flatnonzero(alone).tolist()]
    for u, v in grid.ends[problem.can_fail].tolist():
        rows += [row(near, 1, without=far) for near, far in ((u, v), (v, u)) if listed[near]]
    rows += [row(v, 2) for v in np.flatnonzero(problem.critical).tolist()]
    return list(dict.fromkeys(rows))


class RowPool:
    """The rows met so far, starting from the direct ones and a sample of the rest."""

    def __init__(
        self, problem: Problem, seed: int = 0, out_of_time: Callable[[], bool] = lambda: False
    ) -> None:
        self._out_of_time = out_of_time
        self.rows = direct_rows(problem)
        self.complete = not has_lazy_rows(problem).any()
        self._work_in_time = 0
        self._known = set(self.rows)
        self._scanner = new_scanner(problem, seed)
        for _ in range(min(max(_SAMPLED_BUSES // problem.grid.size, 2), 20)):
            if not self.complete and not out_of_time():
                self.learn(problem.installed)

    def violated(self, pmus: Mask) -> list[Row] | None:
        """Rows of blind sets that `pmus` violate: none if and only if every scenario is observed.

        Returns None if time ran out before that was known.
        """
        work = self._scanner.eq.work
        work += 100 * len(pmus)
        count = None if self._gives_up() else scan(self._scanner, pmus.copy(), self._gives_up)
        if count is None:
            return None
        start = self._scanner.row_start[: count + 1].tolist()
        sites = self._scanner.sites[: start[-1]].tolist()
        need = self._scanner.row_need[:count].tolist()
        found = (Row(tuple(sorted(sites[start[r] : start[r + 1]])), need[r]) for r in range(count))
        return list(dict.fromkeys(found))

    def _gives_up(self) -> bool:
        work = int(self._scanner.eq.work[0])
        if not self._out_of_time():
            self._work_in_time = work
        return work - self._work_in_time > _LATE_WORK

    def learn(self, pmus: Mask) -> list[Row] | None:
        """Add rows that `pmus` violate, and return them all, new or not. A complete pool does not look."""
        found = [] if self.complete else self.violated(pmus)
        self.add(found or [])
        return found

    def add(self, rows: list[Row]) -> None:
        self.rows += [row for row in dict.fromkeys(rows) if row not in self._known]
        self._known.update(rows)


@cache
def compile_rows() -> None:
    RowPool(toy_problem())
