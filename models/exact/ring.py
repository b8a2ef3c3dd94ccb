"""The undirected-cut model of fibre that survives a cut.

Wherever a tree needs one arc into a set of nodes, a ring needs two links across. A bridge of the grid and the
arc to a gate count twice, since each is enough alone.
"""

from collections.abc import Iterator

import numpy as np

from models.exact.digraph import NONE
from models.exact.formulation import Formulation
from models.exact.network import Network
from models.mip.constraints import Constraint, Constraints
from wams.arrays import Floats


class RingFormulation(Formulation):
    """It has the columns of the tree, so that the same kernels find its cuts.

    The arc that leaves the lower node of an edge is the edge's column. The opposite arc is fixed at 0.
    """

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        graph, stations = self.graph, network.stations
        backward = np.flatnonzero(graph.tail > graph.head)
        self.upper[backward] = 0
        self._column = np.arange(len(self.cost))
        self._column[backward] = graph.reverse[backward]
        node = [v if v in network.edges else network.root for v in range(network.root)]
        arc = np.array(
            [self._arc.get((node[u], node[v]), NONE) for u, v in stations.graph.ends.tolist()], dtype=np.int64
        )
        self._edges = np.flatnonzero(arc != NONE)
        self._edge_column = self._column[arc[self._edges]]
        self._coefficient = np.full(len(self.cost), 2.0)
        self._coefficient[self._edge_column[~stations.is_bridge[self._edges]]] = 1
        self.rows = Constraints.stack(self.rows, Constraints.of(self._links_at_nodes()))

    def _shape(self) -> tuple[list[Constraint], list[Constraint]]:
        """The rows of a ring need its columns, so they are added once those are known."""
        return [], []

    def _links_at_nodes(self) -> Iterator[Constraint]:
        first, coefficient = self.graph.first_in.tolist(), self._coefficient.tolist()
        for i, v in enumerate(self.nodes[1:], start=1):
            links = self._column[first[i] : first[i + 1]].tolist()
            degree = {link: coefficient[link] for link in links}
            if not self.network.is_rooted(v):
                # A gate may stand in for links in the cuts, but a loop that enters a node must also leave it.
                looped = dict.fromkeys((link for link in links if coefficient[link] == 1), 1.0)
                yield from ((looped | {link: -1.0}, 0) for link in looped)
            if v in self._node:
                yield degree | {self._node[v]: -2.0}, 0
                yield from (self._at_most_node([link], v) for link in links)
            else:
                yield degree, 2

    def capacities(self, values: Floats) -> Floats:
        return (values[: len(self.cost)] * self._coefficient / 2)[self._column]

    def from_directed(self, cuts: Constraints) -> Constraints:
        """The cuts are doubled, so that they stay integer and {0, 1/2}-cuts can be derived from them."""
        column = self._column[cuts.column]
        return Constraints(cuts.start, column, cuts.value * self._coefficient[column], 2 * cuts.lower)

    def on_grid(self, values: Floats) -> tuple[Floats, Floats]:
        """How far `values` place a PMU at each station, and how far they use each edge."""
        used = np.zeros(len(self.network.stations.candidate))
        used[self._edges] = values[self._edge_column]
        return self.placement(values), used
