"""Taking away the PMUs that a design does not need, where they cost nothing and so no method minds them."""

import math
from collections.abc import Callable

import numpy as np

from wams.arrays import Mask
from wams.checker.observability import Observer
from wams.checker.verdict import observability_violations
from wams.designs.design import IndexedDesign
from wams.problems.problem import Problem


def counted_buses(problem: Problem, design: IndexedDesign) -> Mask:
    """The buses that are observed in every scenario."""
    counted = problem.must_observe.copy()
    counted[list(Observer(problem, design).ever_dark())] = False
    return counted


def observed_weight(problem: Problem, design: IndexedDesign) -> float:
    return math.fsum(problem.weight[counted_buses(problem, design)])


def without_spare_pmus(
    problem: Problem, design: IndexedDesign, kept: Mask, out_of_time: Callable[[], bool]
) -> IndexedDesign:
    """`design` must work. Buses with few corridors lose their PMUs first."""
    grid, pmus = problem.grid, design.pmus.copy()
    weight = observed_weight(problem, design) if problem.budget is not None else 0
    sightings, (start, member, via) = design.sightings(grid), grid.closed_adjacency
    measured = np.append(
        design.measured(grid), [[True, True]] * 2, axis=0
    )  # the last rows stand for a bus itself
    needed = (problem.must_observe | problem.critical) * (1 + (problem.critical | problem.loses_pmus))
    enough = (grid.is_bus | problem.in_equation) * (1 + (problem.critical | problem.has_contingencies))
    mandated = {v for mandate in problem.mandates for v in mandate.nodes}
    enough[grid.ends[[e for _, out in problem.scenarios for e in out]]] = (
        grid.size
    )  # several sights can be lost
    by_sight_alone = ~problem.in_equation & (problem.budget is None)
    for bus in sorted(np.flatnonzero(pmus & ~kept).tolist(), key=grid.degree.__getitem__):
        around = member[start[bus] : start[bus + 1]]
        seen = around[measured[via[start[bus] : start[bus + 1]], 1 * (bus > around)]]
        pmus[bus] = False
        sightings[seen] -= 1
        trial = design._replace(pmus=pmus)
        if (bus in mandated or (sightings[seen] < enough[seen]).any()) and (
            ((sightings[seen] < needed[seen]) & by_sight_alone[seen]).any()
            or out_of_time()
            or any(observability_violations(problem, Observer(problem, trial), lambda: False))
            or (weight and observed_weight(problem, trial) < weight)
        ):
            pmus[bus] = True
            sightings[seen] += 1
    design = design._replace(pmus=pmus)
    return design if design.channels is None else design._replace(channels=design.measured(grid))
