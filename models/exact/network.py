"""The fibre part of a problem: a graph that reductions shrink, tied to the cover by each site's home."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from models.exact.cover import Cover
from models.exact.presolve import DROPPED, OPEN
from wams.problems.problem import Problem


class Edge(NamedTuple):
    cost: float
    through: tuple[int, ...] = ()  # the grid's nodes that it passes, whose switches `cost` includes


class Network:
    """A design is a set of sites that meets the rows, and a tree through their homes and the terminals.

    One terminal of each island is merged into `root`, so one tree stands for a tree in each. Its nodes
    are stations, and so are the columns of the cover.
    """

    def __init__(
        self, problem: Problem, cover: Cover, out_of_time: Callable[[], bool] = lambda: False
    ) -> None:
        self.stations = stations = problem.stations
        self.is_ring = problem.fibre == "ring"
        grid = stations.graph
        self.out_of_time = out_of_time  # the reductions stop then
        self.cover = cover
        self.root = grid.size
        self.edges: dict[int, dict[int, Edge]] = {v: {} for v in range(grid.size + 1)}
        for (u, v), cost in zip(grid.ends.tolist(), stations.link_price.tolist(), strict=True):
            self.edges[u][v] = self.edges[v][u] = Edge(cost)
        self.node_cost = [*stations.switch_price.tolist(), 0.0]  # 0 once paid
        self.terminals = {self.root}
        self.on_tree: set[int] = set()  # the grid's nodes that are paid for
        self.paid = 0.0
        self.home = {site: site for site in np.flatnonzero(cover.is_open | cover.placed).tolist()}
        self.lead: dict[int, tuple[int, ...]] = defaultdict(tuple)  # nodes from a site to its home
        self._sites_at = {v: {v} if v in self.home else set() for v in self.edges}
        self._settled: set[int] = set()
        self.island = grid.island.tolist()
        self._has_one_island = grid.n_islands == 1
        self.may_stay_bare = problem.may_stay_bare
        self.rootless = set(self.island)  # islands in which no terminal is known
        for v in np.flatnonzero(stations.must_reach).tolist():
            self.require(v)
        self.settle_placed()

    @property
    def offset(self) -> float:
        """What every design pays."""
        return self.paid + self.cover.paid

    def sites_at(self, node: int) -> list[int]:
        return [site for site in self._sites_at[node] if self.cover.state[site] == OPEN]

    def is_in_one_island(self, sites: tuple[int, ...]) -> bool:
        """A limit can span islands, and corridors that cannot carry fibre can part the sites of any row."""
        return self._has_one_island or len({self.island[site] for site in sites}) == 1

    def is_rooted(self, node: int) -> bool:
        return node == self.root or self.island[node] not in self.rootless

    def require(self, node: int) -> None:
        """Make `node` a terminal."""
        if node in self.terminals:
            return
        self.terminals.add(node)
        self.on_tree.add(node)
        self.paid += self.node_cost[node]
        self.node_cost[node] = 0.0
        if not self.is_rooted(node):
            self.rootless.remove(self.island[node])
            self._merge(self.root, node)

    def drop_rootless_islands(self) -> None:
        """For fixed PMUs: an island without any gets no tree."""
        self.edges = {v: edges for v, edges in self.edges.items() if self.is_rooted(v)}

    def settle_placed(self) -> None:
        """Put on the tree the sites that the cover has placed."""
        for site in sorted(set(np.flatnonzero(self.cover.placed).tolist()) - self._settled):
            self._settled.add(site)
            self.on_tree.update(self.lead[site])
            self.require(self.home[site])

    def contract(self, u: int, v: int) -> int:
        """Buy the edge between two terminals and merge them. Returns the one that is left."""
        edge = self.cut(u, v)
        self.paid += edge.cost
        self.on_tree.update(edge.through)
        size = {w: len(self.edges[w]) + len(self._sites_at[w]) for w in (u, v)}
        kept, gone = sorted((u, v), key=lambda w: (w != self.root, -size[w]))
        self._merge(kept, gone)
        return kept

    def cut(self, u: int, v: int) -> Edge:
        del self.edges[v][u]
        return self.edges[u].pop(v)

    def join(self, u: int, v: int, edge: Edge) -> None:
        """Add an edge, unless a cheaper one is there."""
        if v not in self.edges[u] or edge.cost < self.edges[u][v].cost:
            self.edges[u][v] = self.edges[v][u] = edge

    def remove(self, node: int, new_home: int) -> dict[int, Edge]:
        """Take a node out, and return its edges. Its sites move to `new_home`."""
        edges = self.edges.pop(node)
        for other in edges:
            del self.edges[other][node]
        for site in self._sites_at.pop(node):
            if self.cover.state[site] != DROPPED:
                self.home[site] = new_home
                self._sites_at[new_home].add(site)
        self.terminals.discard(node)
        return edges

    def can_replace(self, old: int, new: int) -> bool:
        """Whether moving a PMU from one site to another never costs more."""
        return self.cover.price[new] + self._surcharge(old, new) <= self.cover.price[old]

    def _surcharge(self, old: int, new: int) -> float:
        """The most that it costs to reach site `new` from a tree that reaches site `old`."""
        here, there = self.home[old], self.home[new]
        if there == here or there in self.terminals:
            return 0.0
        ways = (edge.cost for v, edge in self.edges[there].items() if v == here or v in self.terminals)
        return self.node_cost[there] + min(ways, default=np.inf)

    def _merge(self, kept: int, gone: int) -> None:
        for other, edge in self.remove(gone, kept).items():
            self.join(kept, other, edge)
