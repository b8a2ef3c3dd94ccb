"""Columns and constraints for a channel limit."""

from itertools import combinations, pairwise

import numpy as np

from models.mip.builder import Builder
from wams.arrays import Ints
from wams.problems.problem import Problem


def add_channels(model: Builder, problem: Problem, pmu_column: Ints) -> Ints:
    """Returns the column of each channel, or -1 where there is no choice.

    Where a PMU can measure its whole bus at no extra cost, its channels share its own column.
    """
    grid, limit = problem.grid, problem.channel_limit
    assert limit is not None
    open_channels = np.flatnonzero(limit.possible & ~limit.fixed)
    at_bus: dict[int, list[int]] = {}
    for channel, bus in zip(open_channels.tolist(), grid.ends.ravel()[open_channels].tolist(), strict=True):
        at_bus.setdefault(bus, []).append(channel)
    column = np.full(2 * len(grid.ends), -1)
    for bus, channels in at_bus.items():
        price = float(limit.channel_price[bus])
        for_free = min(limit.per_pmu, limit.included) if price else limit.per_pmu
        useful = min(limit.most_pmus[bus], -(-len(channels) // (for_free or limit.per_pmu)))
        pmus = [] if problem.installed[bus] else [int(pmu_column[bus])]
        pmus += [model.column(float(limit.pmu_price[bus])) for _ in range(useful - len(pmus))]
        if len(channels) <= for_free:
            column[channels] = pmus[0]
            continue
        column[channels] = measured = [model.column() for _ in channels]
        extra = [
            model.column(price)
            for _ in range(min(len(channels), limit.per_pmu * useful) - for_free if price else 0)
        ]
        for earlier, later in (*pairwise(pmus), *pairwise(extra), *((pmus[0], each) for each in measured)):
            model.only_with(later, earlier)
        used = dict.fromkeys(measured, -1.0)
        model.constraints.append((used | dict.fromkeys(pmus, float(limit.per_pmu)), 0))
        if extra:
            model.constraints.append(
                (used | dict.fromkeys(pmus, float(for_free)) | dict.fromkeys(extra, 1.0), 0)
            )
    return column


def add_assignment(model: Builder, problem: Problem, seen_by: dict[int, list[int]]) -> None:
    """Each equation gives at most one bus. Lazy rows say so too, but under a channel limit far too many are
    needed.

    `seen_by` has the columns that see each bus in an equation, unless an installed PMU sees it.
    """
    grid = problem.grid
    members = [{z, *grid.neighbours[z]} for z in np.flatnonzero(problem.has_equation).tolist()]
    # Under propagation, the equation of a node never gives that node itself.
    barred = dict(enumerate(np.flatnonzero(problem.has_equation))) if problem.rule == "propagation" else {}
    members += [set(ends) for ends in grid.ends[problem.has_flow_meter].tolist()]
    gives: list[dict[int, int]] = []
    holding: dict[int, list[int]] = {v: [] for v in seen_by}
    for i, nodes in enumerate(members):
        gives.append({v: model.column() for v in sorted(nodes) if v in seen_by and v != barred.get(i)})
        model.at_most(gives[i].values(), 1)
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
