"""Hall's condition at one equation: of the buses that only it can give, all but one must be seen directly.

The rows of blind sets say so for each pair of those buses, which lets an LP see every one of them by half.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from models.mip.constraints import Constraint, Constraints
from wams.arrays import Floats
from wams.problems.problem import Problem
from wams.rows.direct import seen_directly

_MOST_BUSES = 30  # of one equation


class HallRows:
    """Its rows are over the PMUs, for a problem in which each measures all its corridors."""

    def __init__(self, problem: Problem) -> None:
        grid = problem.grid
        self._loses_pmus = problem.loses_pmus
        equations_of: dict[int, list[int]] = defaultdict(list)
        for z in np.flatnonzero(problem.has_equation).tolist():
            for v in (z, *grid.neighbours[z]):
                equations_of[v].append(z)
        depends_on_equations = problem.must_observe.copy()
        depends_on_equations[grid.ends[problem.has_flow_meter]] = False
        buses = [v for v, own in equations_of.items() if len(own) == 1 and depends_on_equations[v]]
        sights: dict[int, list[tuple[int, ...]]] = defaultdict(list)  # by equation, who can see each such bus
        for v, row in zip(buses, seen_directly(problem, np.array(buses, dtype=np.int64)).each(), strict=True):
            sights[equations_of[v][0]].append(row.columns)
        self._sights = {z: own for z, own in sights.items() if 2 < len(own) <= _MOST_BUSES}

    def violated(self, pmus: Floats) -> Constraints:
        level, found = pmus.tolist(), list[Constraint]()
        for z, sights in self._sights.items():
            found += _violated_row(sights, level)
            if self._loses_pmus:  # the PMU at z sees them all, so its loss is the worst
                found += _violated_row([tuple(j for j in sight if j != z) for sight in sights], level)
        return Constraints.of(found)


def _violated_row(sights: list[tuple[int, ...]], level: list[float]) -> Iterator[Constraint]:
    """The row of the buses that are not fully seen. A PMU counts once for each of them that it sees."""
    short = [sight for sight in sights if sum(level[j] for j in sight) < 1]
    need = len(short) - 1
    if need > 1:
        seen = Counter(j for sight in short for j in sight)
        terms = {j: float(min(count, need)) for j, count in seen.items()}
        if sum(level[j] * coefficient for j, coefficient in terms.items()) < need - 0.01:
            yield terms, need
