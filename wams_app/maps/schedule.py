"""The stage from which a map shows each part of a design, and each bus as observed."""

from typing import NamedTuple

import numpy as np

from wams.arrays import Ints
from wams.checker.observability import Observer
from wams.checker.verdict import as_built
from wams.designs.design import IndexedDesign
from wams.designs.pricing import equipment
from wams.problems.problem import Problem
from wams.solving.result import Result
from wams_app.output.reach import not_always_observed, unobserved_buses


class Schedule(NamedTuple):
    """Stages count from 1. A design without stages has only stage 0, and "never" is one past the last."""

    built: IndexedDesign
    stages: range
    of_pmu: Ints  # by node
    of_switch: Ints  # by node
    of_link: Ints  # by candidate
    of_channel: Ints  # by corridor and side
    devices: list[tuple[int, int]]  # the node and stage of each PMU; an installed one has stage 0
    observed_from: Ints  # by node, in the intact grid
    secure_from: Ints  # by node: from when no contingency loses it either

    def built_by(self, stage: int) -> IndexedDesign:
        pmus, links, channels = self.built
        return IndexedDesign(
            pmus & (self.of_pmu <= stage),
            links & (self.of_link <= stage),
            None if channels is None else channels & (self.of_channel <= stage),
        )


def schedule_of(problem: Problem, result: Result) -> Schedule:
    assert result.design is not None
    grid, stations, built = problem.grid, problem.stations, as_built(problem, result.design)
    of_pmu, of_station = (np.zeros(grid.size, dtype=np.int64) for _ in range(2))
    of_link, of_channel = np.zeros(len(built.links), dtype=np.int64), np.zeros_like(grid.ends)
    for i, stage in reversed(list(enumerate(result.stages, start=1))):
        of_pmu[grid.mask(stage.pmus)] = i
        of_link[[item.candidate for item in stage.items if item.candidate is not None]] = i
        of_channel[grid.channel_mask(stage.channels or ())] = i
        of_station[[stations.of_node[item.nodes[0]] for item in stage.items if item.kind == "switch"]] = i
    stages = range(min(len(result.stages), 1), len(result.stages) + 1)
    schedule = Schedule(
        built,
        stages,
        of_pmu,
        of_station[stations.of_node],
        of_link,
        of_channel,
        _devices(problem, result, built),
        observed_from=np.full(grid.size, stages[0]),
        secure_from=np.full(grid.size, stages[0]),
    )
    for i in stages:
        so_far = schedule.built_by(i)
        dark = unobserved_buses(problem, so_far)
        schedule.observed_from[dark] = schedule.secure_from[dark] = i + 1
        if i == stages[-1]:
            schedule.secure_from[grid.mask(not_always_observed(problem, result))] = i + 1
        elif problem.has_contingencies:
            schedule.secure_from[list(Observer(problem, so_far).ever_dark())] = i + 1
    return schedule


def _devices(problem: Problem, result: Result, built: IndexedDesign) -> list[tuple[int, int]]:
    installed = [(v, 0) for v in np.flatnonzero(problem.installed).tolist()]
    if not result.stages:
        nodes = np.repeat(np.arange(problem.grid.size), equipment(problem, built).new_pmus)
        return installed + [(v, 0) for v in nodes.tolist()]
    return installed + [
        (item.nodes[0], i)
        for i, stage in enumerate(result.stages, start=1)
        for item in stage.items
        if item.kind == "PMU" and not item.installed
    ]
