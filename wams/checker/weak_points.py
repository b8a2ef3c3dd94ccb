"""The buses that a design no longer observes if one link, switch or site fails.

A link or a switch takes with it the PMUs that then cannot reach the control centre. A site takes only its own
PMUs; the fibre through it still works.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wams.checker.observability import Observer
from wams.checker.verdict import as_built
from wams.designs.design import Design, IndexedDesign
from wams.designs.pricing import link_item, tree_nodes
from wams.ids import BusId
from wams.problems.problem import Problem

if TYPE_CHECKING:
    import networkx

# The PMUs that all the links and switches together may lose. A long chain would take quadratic time.
_MOST_WORK = 500_000
_FEW_PMUS = 20  # a failure that loses no more is always tried


class WeakPoint(NamedTuple):
    item: str  # its name in the bill of materials
    at: tuple[BusId, ...]  # its bus, or its two ends
    pmus_lost: int  # counted by bus
    buses_lost: tuple[BusId, ...] | None  # None if the allowance of work ran out


class WeakPoints(NamedTuple):
    points: list[WeakPoint]  # the worst first
    assumed_centres: tuple[BusId, ...]  # one for each network that has no control centre


def weak_points(problem: Problem, design: Design) -> WeakPoints:
    """Only buses that must be observed, and that are in the intact grid, count as lost."""
    grid, built = problem.grid, as_built(problem, design)
    observer, network = Observer(problem, built), _Network(problem, built)
    points = []

    def add(item: str, nodes: tuple[int, ...], count: int, pmus: list[int] | None) -> None:
        lost = None if pmus is None else grid.ids(observer.dark_without_pmus(pmus))
        points.append(WeakPoint(item, tuple(grid.nodes[v] for v in nodes), count, lost))

    work = 0
    for item, nodes, spans in sorted(network.failures(), key=lambda each: -sum(map(len, each[2]))):
        work += (count := sum(map(len, spans)))
        is_affordable = work <= _MOST_WORK or count <= _FEW_PMUS
        add(item, nodes, count, [network.pmus[i] for span in spans for i in span] if is_affordable else None)
    for pmus in network.pmus_in.values():
        add("site", (pmus[0],), len(pmus), pmus)
    points.sort(key=_harm, reverse=True)
    return WeakPoints(points, grid.ids(network.assumed_centres))


def _harm(point: WeakPoint) -> tuple[int, int]:
    """One that was not tried is placed as if each PMU took one bus with it."""
    return point.pmus_lost if point.buses_lost is None else len(point.buses_lost), point.pmus_lost


class _Network:
    """A graph whose vertices are the stations and the links, so that both fail alike. Link e is vertex ~e.

    `pmus` is in depth-first order from the centres. What lies behind a vertex is then a few spans of it.
    """

    def __init__(self, problem: Problem, design: IndexedDesign) -> None:
        import networkx as nx

        self._problem, self._design, stations = problem, design, problem.stations
        self.pmus_in: dict[int, list[int]] = {}
        for v in np.flatnonzero(design.pmus).tolist():
            self.pmus_in.setdefault(int(stations.of_node[v]), []).append(v)
        self._graph: networkx.Graph[int] = nx.Graph()
        self._graph.add_nodes_from(stations.of_node[tree_nodes(problem, design)].tolist())
        for e in np.flatnonzero(design.links).tolist():
            self._graph.add_edges_from((~e, station) for station in stations.link_ends[e].tolist())
        self.pmus: list[int] = []
        self.assumed_centres: list[int] = []
        self._behind: dict[int, list[range]] = defaultdict(list)
        for piece in nx.connected_components(self._graph):
            self._search(self._centre(piece))

    def failures(self) -> Iterator[tuple[str, tuple[int, ...], list[range]]]:
        """Each link and switch, with its nodes and the spans of `pmus` that it takes with it."""
        problem = self._problem
        for e in np.flatnonzero(self._design.links).tolist():
            yield *link_item(problem, e), self._behind[~e]
        for v in np.flatnonzero(tree_nodes(problem, self._design) & problem.grid.is_bus).tolist():
            yield "switch", (v,), self._behind[int(problem.stations.of_node[v])]

    def _centre(self, piece: set[int]) -> int:
        """The control centre or the outside point. Or else the middle, with at most half the PMUs a side."""
        problem, stations = self._problem, self._problem.stations
        bus = problem.plan.control_centre
        centre = len(stations.first_node) if bus is None else int(stations.of_node[problem.grid.node(bus)])
        if centre in piece:
            return centre
        order, parent = self._depth_first(max(piece))
        below = {v: len(self.pmus_in.get(v, ())) for v in order}
        for v in reversed(order[1:]):
            below[parent[v]] += below[v]
        middle = next((v for v in reversed(order) if v >= 0 and 2 * below[v] > below[order[0]]), order[0])
        self.assumed_centres.append(int(stations.first_node[middle]))
        return middle

    def _depth_first(self, root: int) -> tuple[list[int], dict[int, int]]:
        import networkx as nx

        parent = {child: above for above, child in nx.dfs_edges(self._graph, root)}
        return [root, *parent], parent

    def _search(self, centre: int) -> None:
        """A subtree is lost with its parent unless it has an edge to a vertex above that."""
        order, parent = self._depth_first(centre)
        place = {v: i for i, v in enumerate(order)}
        held = [self.pmus_in.get(v, []) for v in order]
        first_pmu = list(accumulate(map(len, held), initial=len(self.pmus)))  # by place
        self.pmus += [pmu for pmus in held for pmu in pmus]
        highest = {v: min((place[w] for w in self._graph[v]), default=0) for v in order}
        end = {v: place[v] + 1 for v in order}  # of the subtree
        for v in reversed(order):
            self._behind[v].append(range(first_pmu[place[v]], first_pmu[place[v] + 1]))
            if (above := parent.get(v)) is not None:
                highest[above], end[above] = min(highest[above], highest[v]), max(end[above], end[v])
                if highest[v] >= place[above]:
                    self._behind[above].append(range(first_pmu[place[v]], first_pmu[end[v]]))
