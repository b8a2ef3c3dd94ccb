"""Columns that say which bus each equation gives."""

from itertools import combinations

import numpy as np

from models.mip.builder import Builder
from wams.arrays import Ints
from wams.problems.problem import Problem


def add_assignment(
    model: Builder, problem: Problem, seen_by: dict[int, list[int]], pmu_column: Ints | None
) -> None:
    """Each equation gives at most one bus. Lazy rows say so too, but far more weakly.

    `seen_by` has the columns that see each bus in an equation, unless a fixed PMU sees it.
    `pmu_column` is given if a PMU sees all around it, so that the equation of its bus gives nothing.
    """
    grid = problem.grid
    centres = np.flatnonzero(problem.has_equation).tolist()
    members = [{z, *grid.neighbours[z]} for z in centres]
    pmu_at = {} if pmu_column is None else {i: [int(j)] for i, j in enumerate(pmu_column[centres]) if j >= 0}
    # Under propagation, the equation of a node never gives that node itself.
    barred = dict(enumerate(centres)) if problem.rule == "propagation" else {}
    members += [set(ends) for ends in grid.ends[problem.has_flow_meter].tolist()]
    gives: list[dict[int, int]] = []
    holding: dict[int, list[int]] = {v: [] for v in seen_by}
    for i, nodes in enumerate(members):
        gives.append({v: model.column() for v in sorted(nodes) if v in seen_by and v != barred.get(i)})
        if gives[i]:
            model.at_most([*gives[i].values(), *pmu_at.get(i, ())], 1)
        for v in gives[i]:
            holding[v].append(i)
    for v, columns in seen_by.items():
        model.constraints.append((dict.fromkeys([*columns, *(gives[i][v] for i in holding[v])], 1.0), 1))
    if problem.rule == "simultaneous":
        return
    # One by one, two equations cannot each give a bus that the other holds.
    for i, k in sorted(
        {pair for own in holding.values() for pair in combinations(own[:8], 2)} | _neighbouring(problem)
    ):
        if len(shared := members[i] & members[k]) > 1:
            model.at_most((gives[each][v] for each in (i, k) for v in shared if v in gives[each]), 1)


def _neighbouring(problem: Problem) -> set[tuple[int, int]]:
    """The pairs of equations of adjacent nodes."""
    number = np.cumsum(problem.has_equation) - 1
    ends = problem.grid.ends[problem.has_equation[problem.grid.ends].all(axis=1)]
    return {(i, k) for i, k in number[ends].tolist()}
