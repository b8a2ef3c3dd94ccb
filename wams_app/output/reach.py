"""How far a design reaches: the parts of the grid that it observes, and its fibre paths."""

from typing import NamedTuple

import numpy as np

from wams.arrays import Mask
from wams.checker.fibre import cut_off
from wams.checker.observability import Observer
from wams.checker.verdict import as_built
from wams.designs.design import Design, IndexedDesign
from wams.ids import BusId
from wams.problems.problem import Problem
from wams.solving.result import Result
from wams.writing.display import cut_off_text
from wams.writing.formatting import number, percent

Islands = list[tuple[BusId, ...]]


class LongestPath(NamedTuple):
    """The most km and the most switches between a PMU and the control centre. Two PMUs may set them."""

    km: float | None
    switches: int  # those at both ends included


def longest_path(problem: Problem, design: Design) -> LongestPath | None:
    """Each PMU takes its shortest way. None if the fibre joins no PMU to a control centre."""
    if problem.plan.control_centre is None or not problem.has_fibre:
        return None
    import networkx as nx

    grid, stations, built = problem.grid, problem.stations, as_built(problem, design)
    centre = int(stations.of_node[grid.node(problem.plan.control_centre)])
    km = stations.candidates.km
    network = nx.Graph()
    network.add_node(centre)
    for e in sorted(
        np.flatnonzero(built.links).tolist(), key=lambda e: -km[e]
    ):  # a shorter twin replaces one
        # Of two ways that are equally long, the one with fewer links is taken.
        network.add_edge(*stations.link_ends[e].tolist(), km=float(km[e]), weight=km[e] + 1e-9)
    before, distance = nx.dijkstra_predecessor_and_distance(network, centre)
    way = {centre: (0.0, 1)}
    for v in sorted(distance, key=distance.__getitem__)[1:]:
        u, has_switch = before[v][0], int(grid.is_bus[stations.first_node[v]])
        way[v] = way[u][0] + network.edges[u, v]["km"], way[u][1] + has_switch
    ways = [way[v] for v in stations.of_node[built.pmus].tolist() if v in way]
    if not ways:
        return None
    return LongestPath(None if grid.km is None else max(ways)[0], max(switches for _, switches in ways))


def cut_off_pmus(problem: Problem, design: Design | None) -> tuple[BusId, ...]:
    if design is None or problem.plan.control_centre is None:
        return ()
    return problem.grid.ids(np.flatnonzero(cut_off(problem, as_built(problem, design))).tolist())


def cut_off_warning(problem: Problem, design: Design | None) -> str:
    """Empty if every PMU reaches the control centre."""
    return cut_off_text([problem.grid.label(bus) for bus in cut_off_pmus(problem, design)])


def unobserved_buses(problem: Problem, design: IndexedDesign) -> Mask:
    """In the intact grid, whether they are in the scope or not."""
    observer = Observer(problem, design)
    unobserved = (observer.sightings == 0) & problem.grid.is_bus
    unobserved[list(observer.solved_by)] = False
    return unobserved


def observable_islands(problem: Problem, design: Design) -> Islands:
    """The connected groups of buses that are observed in the intact grid, the largest first."""
    grid = problem.grid
    observed = ~unobserved_buses(problem, as_built(problem, design))
    label = grid.components(observed[grid.ends[:, 0]] & observed[grid.ends[:, 1]])
    islands: dict[int, list[int]] = {}
    for v in np.flatnonzero(observed & grid.is_bus).tolist():
        islands.setdefault(label[v], []).append(v)
    return sorted(map(grid.ids, islands.values()), key=len, reverse=True)


def not_always_observed(problem: Problem, result: Result) -> tuple[BusId, ...]:
    """The buses that are unobserved in some scenario. A result lists them all only under a budget."""
    if result.design is None or result.status != "unknown":
        return result.unobserved
    return problem.grid.ids(Observer(problem, as_built(problem, result.design)).ever_dark(lambda: False))


def weight_share(problem: Problem, weight: float | None) -> float | None:
    total = float(problem.weight.sum())
    return weight / total if total and weight is not None else None


def weight_text(problem: Problem, weight: float | None) -> str:
    """Such as "10 of 14 buses (71.4%)"."""
    amount = f"{number(weight)} of {number(float(problem.weight.sum()))}"
    amount = f"a weight of {amount}" if problem.plan.weights else f"{amount} buses"
    amount += "" if problem.plan.observe is None else " in the scope"
    return f"{amount} ({percent(weight_share(problem, weight), 1)})"
