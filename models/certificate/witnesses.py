"""The blind set behind a covering row. The solver keeps only the row, so the set is found again."""

import numpy as np

from wams.arrays import Ints
from wams.jit.decorators import kernel
from wams.problems.problem import Problem
from wams.rows.table import Row
from wams.rows.zib_rules import INTACT, Equations, keep_unobserved, new_equations


class BlindSets:
    def __init__(self, problem: Problem) -> None:
        grid, self._problem = problem.grid, problem
        self._equations = new_equations(problem)
        self._sight = [
            {w for w in (v, *near) if problem.allowed[w]} for v, near in enumerate(grid.neighbours)
        ]
        self._never_seen = {v for v, sight in enumerate(self._sight) if not sight}
        self._failing: list[list[int]] = [[] for _ in self._sight]  # by node, its corridors that can fail
        for e in np.flatnonzero(problem.can_fail).tolist():
            for v in grid.ends[e]:
                self._failing[v].append(e)

    def witness(self, row: Row) -> str:
        """The ends of the lost corridor, and then the set, with the nodes numbered from 1."""
        grid, sites = self._problem.grid, set(row.columns)
        island = grid.island[row.columns[0]]
        near = {w for v in sites for w in (v, *grid.neighbours[v])}
        near |= {v for v in self._never_seen if grid.island[v] == island}
        unseen = {v for v in near if self._sight[v] <= sites}
        if blind := self._blind_part(unseen, INTACT):
            return numbered([-1, -1, *blind])
        for e in self._outages(unseen, near):
            u, v = grid.ends[e].tolist()
            cut_off = {a for a, b in ((u, v), (v, u)) if self._sight[a] - {b} <= sites}
            alone = [a for a in cut_off if grid.degree[a] == 1 and grid.is_bus[a]]  # its equation is lost too
            if blind := alone or self._blind_part(unseen | cut_off, e):
                return numbered([u, v, *blind])
        raise RuntimeError(f"the row {row} has no blind set")

    def _outages(self, unseen: set[int], near: set[int]) -> list[int]:
        """Those close by come first. A far one can matter if it leaves a bus with no site that sees it."""
        close = {e for v in near for e in self._failing[v]}
        close |= {e for v in unseen for w in self._problem.grid.neighbours[v] for e in self._failing[w]}
        return [*sorted(close), *np.flatnonzero(self._problem.can_fail & (not self._problem.allowed.all()))]

    def _blind_part(self, unknown: set[int], lost: int) -> list[int]:
        nodes = np.array(sorted(unknown), dtype=np.int64)
        return nodes[: _keep_dark(self._equations, nodes, int(lost))].tolist()


@kernel
def _keep_dark(equations: Equations, nodes: Ints, lost: int) -> int:
    return keep_unobserved(equations, nodes, len(nodes), lost)


def numbered(nodes: list[int]) -> str:
    """As a certificate numbers them: from 1."""
    return " ".join(str(v + 1) for v in nodes)
