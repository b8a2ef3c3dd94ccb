"""Columns and constraints for a channel limit."""

from itertools import pairwise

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
