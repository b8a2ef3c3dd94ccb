"""The directed-cut model of a network. Its columns are the arcs, the optional nodes and the sites."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from models.exact.digraph import NONE, ROOT, Digraph, Groups
from models.exact.network import Edge, Network
from models.exact.reductions import hit_sets
from models.mip.constraints import Constraint, Constraints
from wams.arrays import Floats, Ints, int_zeros
from wams.rows.table import Rows

_ORDERED_GATES = 20  # the rows that order them grow with the square of their number


class Formulation:
    """Everything but the cuts. Nodes are numbered afresh, with the root first."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.nodes = [network.root, *(v for v in network.edges if v != network.root)]
        self._number = {v: i for i, v in enumerate(self.nodes)}
        self._gates = _gates(network)
        gates = {v for island in self._gates for v in island}
        self.arcs: dict[tuple[int, int], Edge] = {}
        for v in self.nodes:  # arcs into the root are fixed at 0; they let a search step out of it
            self.arcs.update({(u, v): edge for u, edge in network.edges[v].items()})
            if v in gates:
                self.arcs[network.root, v] = Edge(0.0)
        self._arc = {arc: column for column, arc in enumerate(self.arcs)}
        optional = [v for v in self.nodes if v not in network.terminals]
        self._node = {v: len(self.arcs) + i for i, v in enumerate(optional)}
        self._sites = np.flatnonzero(network.cover.is_open)
        self.site_column = np.full(network.root, NONE)
        self.site_column[self._sites] = len(self.arcs) + len(optional) + np.arange(len(self._sites))
        self.site = dict(zip(self._sites.tolist(), self.site_column[self._sites].tolist(), strict=True))
        self.cost = np.array(
            [
                *(edge.cost for edge in self.arcs.values()),
                *(network.node_cost[v] for v in optional),
                *network.cover.price[self._sites],
            ]
        )
        tail = np.array([self._number[u] for u, _ in self.arcs], dtype=np.int64)
        head = np.array([self._number[v] for _, v in self.arcs], dtype=np.int64)
        self.graph = Digraph(
            first_in=np.searchsorted(head, np.arange(len(self.nodes) + 1)),
            tail=tail,
            head=head,
            reverse=np.array([self._arc.get((v, u), NONE) for u, v in self.arcs], dtype=np.int64),
            node_column=np.array([self._node.get(v, NONE) for v in self.nodes]),
        )
        self.upper = np.ones(len(self.cost))
        self.upper[np.flatnonzero(head == ROOT)] = 0
        equations, inequalities = self._shape()
        self.equations = Constraints.of([*equations, *(() if network.may_stay_bare else self._one_gate())])
        others = Constraints.of(
            [
                *inequalities,
                *self._pmu_on_tree(),
                *self._first_gate(),
                *(self._one_gate() if network.may_stay_bare else ()),
            ]
        )
        self._known_groups: set[tuple[tuple[int, ...], int, int]] = set()
        self.groups = Groups(int_zeros(1), int_zeros(0), int_zeros(0), np.zeros(0), int_zeros(0))
        self.rows = Constraints.stack(others, self.covering(network.cover.rows))

    def _shape(self) -> tuple[list[Constraint], list[Constraint]]:
        """The equations and the inequalities that hold for a tree alone."""
        return [*self._one_arc_in()], [*self._link_on_tree(), *self._no_idle_leaf()]

    def capacities(self, values: Floats) -> Floats:
        """The values in which directed cuts are sought."""
        return values

    def from_directed(self, cuts: Constraints) -> Constraints:
        """Directed cuts as rows of this model."""
        return cuts

    def covering(self, rows: Rows) -> Constraints:
        """Rows of the cover as rows of the model. The tree must also reach them, so they join `groups`."""
        self.add_groups(rows, np.full(rows.size, NONE))
        return Constraints.covering(rows, self.site_column)

    def add_groups(self, rows: Rows, demands: Ints) -> None:
        """Each row is of open sites, and holds as far as its column in `demands` is 1, or always."""
        home, terminals = self.network.home, self.network.terminals
        new: list[tuple[tuple[int, ...], int, int]] = []
        for row, demand in zip(rows.each(), demands.tolist(), strict=True):
            if any(home[site] not in terminals for site in row.columns) and len(row.columns) >= row.need:
                new += [(sites, 1, demand) for sites in hit_sets(row)]
                if row.need > 1 and len(row.columns) > 3 and demand == NONE:
                    new.append((row.columns, row.need, NONE))
        if not (new := [group for group in dict.fromkeys(new) if group not in self._known_groups]):
            return
        self._known_groups.update(new)
        members, needs, columns = zip(*new, strict=True)
        old, sites = self.groups, [site for group in members for site in group]
        self.groups = Groups(
            start=np.append(old.start, old.start[-1] + np.cumsum([*map(len, members)])),
            node=np.append(old.node, [self._number[home[site]] for site in sites]),
            column=np.append(old.column, self.site_column[sites]),
            need=np.append(old.need, needs),
            demand=np.append(old.demand, columns),
        )

    def placement(self, values: Floats) -> Floats:
        """By node of the grid, how far `values` place a PMU there."""
        pmus = self.network.cover.placed.astype(float)
        pmus[self._sites] = values[self.site_column[self._sites]]
        return pmus

    def on_grid(self, values: Floats) -> tuple[Floats, Floats]:
        """By node of the grid: how far `values` place a PMU there, and how far they put it on the tree."""
        network = self.network
        on_tree = np.zeros(network.root)
        level = values.tolist()
        for edge, value in zip(self.arcs.values(), level, strict=False):
            if value > 0:
                for v in edge.through:
                    on_tree[v] += value
        for site, column in self.site.items():
            for v in network.lead.get(site, ()):
                on_tree[v] += level[column]
        on_tree[list(self._node)] = values[list(self._node.values())]
        on_tree[list(network.on_tree)] = 1
        return self.placement(values), np.minimum(on_tree, 1)

    def _at_most_node(self, columns: Iterable[int], node: int) -> Constraint:
        terms = dict.fromkeys(columns, -1.0)
        return (terms | {self._node[node]: 1.0}, 0) if node in self._node else (terms, -1)

    def _one_arc_in(self) -> Iterator[Constraint]:
        first = self.graph.first_in.tolist()
        for i, v in enumerate(self.nodes[1:], start=1):
            yield self._at_most_node(range(first[i], first[i + 1]), v)

    def _link_on_tree(self) -> Iterator[Constraint]:
        for (u, v), column in self._arc.items():
            needed = u in self._node or (v not in self._node and u < v)
            if needed and self.network.root not in (u, v):
                yield self._at_most_node((column, self._arc[v, u]), u)

    def _pmu_on_tree(self) -> Iterator[Constraint]:
        for site, column in self.site.items():
            if self.network.home[site] in self._node:
                yield self._at_most_node([column], self.network.home[site])

    def _no_idle_leaf(self) -> Iterator[Constraint]:
        """A node on the tree has a PMU or leads on."""
        network = self.network
        for v, column in self._node.items():
            onward = [self._arc[v, w] for w in network.edges[v]] + [self.site[s] for s in network.sites_at(v)]
            yield dict.fromkeys(onward, 1.0) | {column: -1.0}, 0

    def _one_gate(self) -> Iterator[Constraint]:
        """At most one, or as an equation exactly one."""
        for gates in self._gates:
            yield {self._arc[self.network.root, v]: -1.0 for v in gates}, -1

    def _first_gate(self) -> Iterator[Constraint]:
        """The root enters by the first gate that is on the tree, so that a tree has one orientation."""
        for gates in self._gates:
            for i, v in enumerate(gates[:-1][:_ORDERED_GATES]):
                so_far = {self._arc[self.network.root, w]: 1.0 for w in gates[: i + 1]}
                yield so_far | {self._node[v]: -1.0}, 0


def _gates(network: Network) -> list[list[int]]:
    """For each island without a terminal, a few nodes of which its tree holds one."""
    whole = defaultdict(list)
    for v in network.edges:
        if not network.is_rooted(v):
            whole[network.island[v]].append(v)
    for row in network.cover.rows.each() if whole else ():
        sites = next(hit_sets(row))
        island = network.island[sites[0]]
        if len(sites) < len(whole.get(island, ())) and network.is_in_one_island(sites):
            whole[island] = list(sites)
    if (
        network.may_stay_bare
    ):  # a gate with many edges is likely to be on the tree, and then no later one is used
        return [sorted(gates, key=lambda v: -len(network.edges[v])) for gates in whole.values()]
    return list(whole.values())
