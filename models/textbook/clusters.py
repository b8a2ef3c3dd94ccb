"""The equations of ZIBs and meters, in the clusters that each scenario leaves."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wams.problems.problem import Problem


class Scenario(NamedTuple):
    """These corridors are lost, each given by its two nodes, and so are the PMUs at this node."""

    corridors: tuple[tuple[int, int], ...] = ()
    pmu: int | None = None

    def across(self, node: int) -> set[int]:
        """The far ends of the lost corridors at `node`."""
        return {v if u == node else u for u, v in self.corridors if node in (u, v)}


class Equation(NamedTuple):
    nodes: tuple[int, ...]
    centre: int | None  # its ZIB or injection meter; None for a flow meter


class Cluster(NamedTuple):
    """Equations that are joined by shared nodes. No other equation can help any of these nodes."""

    scenario: Scenario
    equations: list[Equation]
    holding: dict[int, list[int]]  # by node, the numbers of the equations that hold it


def scenarios(problem: Problem) -> Iterator[Scenario]:
    """Those of the contingency and of the plan, without the intact grid."""
    if problem.loses_pmus:
        yield from (Scenario(pmu=node) for node in np.flatnonzero(problem.allowed).tolist())
    yield from (Scenario(((u, v),)) for u, v in problem.grid.ends[problem.can_fail].tolist())
    yield from planned_scenarios(problem)


def planned_scenarios(problem: Problem) -> Iterator[Scenario]:
    for _, out in problem.scenarios:
        yield Scenario(tuple((u, v) for u, v in problem.grid.ends[out].tolist()))


def clusters(problem: Problem) -> Iterator[Cluster]:
    """Those of the intact grid, and of each scenario those that it touches. The rest stay as they were."""
    grid = problem.grid
    yield from _clusters_at(problem, Scenario(), list(range(grid.size)))
    for scenario in scenarios(problem):
        touched = [node for ends in scenario.corridors for node in ends]
        if scenario.pmu is not None:
            touched += [scenario.pmu, *grid.neighbours[scenario.pmu]]
        yield from _clusters_at(problem, scenario, touched)


def _clusters_at(problem: Problem, scenario: Scenario, nodes: list[int]) -> Iterator[Cluster]:
    """The clusters with any of `nodes`. A node that has lost all its equations is a cluster by itself."""
    reached: set[int] = set()
    for first in nodes:
        if first in reached or not problem.in_equation[first]:
            continue
        reached.add(first)
        members, equations = [first], list[Equation]()
        holding: dict[int, list[int]] = {first: []}
        found: set[tuple[int, ...]] = set()
        for node in members:
            for key in _equations_at(problem, scenario, node):
                if key in found:
                    continue
                found.add(key)
                equation = _equation(problem, scenario, key)
                for other in equation.nodes:
                    if other not in reached:
                        reached.add(other)
                        members.append(other)
                    holding.setdefault(other, []).append(len(equations))
                equations.append(equation)
        if problem.must_observe[members].any():
            yield Cluster(scenario, equations, holding)


def _equations_at(problem: Problem, scenario: Scenario, node: int) -> Iterator[tuple[int, ...]]:
    """Each as its centre alone, or as the two ends of its flow meter. A ZIB without branches has none."""
    start, neighbour, via = problem.grid.adjacency
    slots, lost = slice(start[node], start[node + 1]), scenario.across(node)
    for far, corridor in zip(neighbour[slots].tolist(), via[slots].tolist(), strict=True):
        if far not in lost:
            yield from ((centre,) for centre in (node, far) if problem.has_equation[centre])
            if problem.has_flow_meter[corridor]:
                yield min(node, far), max(node, far)


def _equation(problem: Problem, scenario: Scenario, key: tuple[int, ...]) -> Equation:
    if len(key) == 2:
        return Equation(key, None)
    (centre,), lost = key, scenario.across(key[0])
    return Equation((centre, *(v for v in problem.grid.neighbours[centre] if v not in lost)), centre)
