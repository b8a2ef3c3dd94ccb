"""The plain model: no reductions, and only rows that the verifier knows. Each is noted with its origin."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from models.certificate.witnesses import BlindSets, numbered
from models.exact.ascent import ascend, new_ascent
from models.exact.digraph import NONE, Digraph, Groups
from models.exact.fibre import violated_cuts
from models.exact.reductions import hit_sets
from models.exact.separation import new_flows
from models.mip.constraints import VIOLATION, Constraint, Constraints, new_cuts, origins, take_cuts
from wams.arrays import Floats, Ints, Mask
from wams.designs.design import IndexedDesign
from wams.designs.pricing import fibre_stations
from wams.rows.direct import seen_directly
from wams.rows.pool import RowPool
from wams.rows.table import Row, Rows, offsets
from wams.solving.search import Search

_ORDERED_GATES = 20  # as in the verifier


class Origin(NamedTuple):
    """Why a row holds. `kind` is "named", "blind", "reach", or "half" for a {0,1/2}-cut."""

    kind: str
    rows: Constraints  # the row is number `at` of these
    at: int
    name: str = ""
    parents: tuple[int, ...] = ()  # the identities of the rows that it comes from
    target: int = NONE  # of a directed cut: a node of the graph, or after those a group

    @property
    def constraint(self) -> Constraint:
        entries = slice(*self.rows.start[self.at : self.at + 2])
        terms = zip(self.rows.column[entries].tolist(), self.rows.value[entries].tolist(), strict=True)
        return dict(terms), float(self.rows.lower[self.at])


class _Group(NamedTuple):
    sites: tuple[int, ...]
    left_out: list[int]  # of the sites of its row
    row: int  # the identity of that row


class PlainModel:
    """Node v of the grid is node v + 1 of the graph, whose node 0 is the root of every island."""

    def __init__(self, search: Search) -> None:
        self._search, self.problem = search, (problem := search.problem)
        self.ledger: dict[int, Origin] = {}  # by the identity of a row
        self._pool, self._rows_given = RowPool(problem, search.limits.seed, search.out_of_time), 0
        self._blind_sets, self._groups = BlindSets(problem), list[_Group]()
        self._gate_rows = self._shortest_rows() if problem.has_fibre else {}
        self.names: list[str] = []
        self.price = self.low = self.high = np.zeros(0)
        if problem.has_fibre:
            self._add_fibre_columns()
        self.pmu = self._add_columns(
            "x", problem.pmu_price * problem.grid.is_bus, problem.installed, problem.allowed
        )
        self._buffer = new_cuts(len(self.names))
        self.equations = self._named(dict(self._equations()))
        critical = np.flatnonzero(problem.critical)
        twice = zip(critical.tolist(), seen_directly(problem, critical, 2).each(), strict=True)
        named = {f"critical_{v + 1}": (dict.fromkeys(self.pmu[[*row.columns]], 1.0), 2.0) for v, row in twice}
        self.rows = Constraints.stack(self._named(named | dict(self._inequalities())), self._new_rows())

    def _shortest_rows(self) -> dict[int, Row]:
        """By island, the gates: the row of a blind set, or one node that the fibre must reach."""
        problem, island = self.problem, self.problem.grid.island.tolist()
        members = defaultdict(list)
        for v in np.flatnonzero(problem.allowed).tolist():
            members[island[v]].append(v)
        shortest = {k: Row(tuple(sites), 1) for k, sites in members.items()}
        critical = set(seen_directly(problem, np.flatnonzero(problem.critical), 2).each())
        sure = [Row((v,), 0) for v in np.flatnonzero(problem.must_reach | problem.installed).tolist()]
        for row in [*sure, *(row for row in self._pool.rows.each() if row not in critical)]:
            k = island[row.columns[0]]
            shortest[k] = min(shortest[k], row, key=lambda row: len(row.columns))
        return shortest

    def _add_columns(self, letter: str, price: Floats, low: Mask, high: Mask) -> Ints:
        first = len(self.names)
        self.names += [f"{letter}{v + 1}" for v in range(len(price))]
        self.price, self.low = np.append(self.price, price), np.append(self.low, low)
        self.high = np.append(self.high, high)
        return first + np.arange(len(price))

    def _add_fibre_columns(self) -> None:
        problem, grid = self.problem, self.problem.grid
        price = {(0, v + 1): 0.0 for row in self._gate_rows.values() for v in row.columns}
        for (u, v), link_price in zip((grid.ends + 1).tolist(), problem.link_price.tolist(), strict=True):
            price[u, v] = price[v, u] = link_price
        arcs = sorted(price, key=lambda arc: arc[::-1])
        self._arc = {arc: column for column, arc in enumerate(arcs)}
        self.names = [f"a{u}_{v}" if u else f"r{v}" for u, v in arcs]
        self.price, self.low = np.array([price[arc] for arc in arcs]), np.zeros(len(arcs))
        self.high = np.ones(len(arcs))
        self._on_tree = self._add_columns(
            "y", problem.switch_price, problem.must_reach, np.ones(grid.size, dtype=bool)
        )
        tail, head = np.array(arcs, dtype=np.int64).T.copy()
        reverse = np.array([self._arc.get((v, u), NONE) for u, v in arcs], dtype=np.int64)
        first_in = np.searchsorted(head, np.arange(grid.size + 2))
        self._graph = Digraph(first_in, tail, head, reverse, np.append(NONE, self._on_tree))
        self._flows = new_flows(self._graph)

    def _equations(self) -> Iterator[tuple[str, Constraint]]:
        for v in range(1, self.problem.grid.size + 1) if self.problem.has_fibre else ():
            arcs = range(*self._graph.first_in[v : v + 2])
            yield f"one_link_in_{v}", (dict.fromkeys(arcs, -1.0) | {self._on_tree[v - 1]: 1.0}, 0)
        for gates, _ in self._gate_rows.values():
            yield f"one_root_{gates[0] + 1}", ({self._arc[0, v + 1]: 1.0 for v in gates}, 1)

    def _inequalities(self) -> Iterator[tuple[str, Constraint]]:
        if not self.problem.has_fibre:
            return
        for v in np.flatnonzero(self.problem.allowed).tolist():
            yield f"pmu_on_tree_{v + 1}", ({self._on_tree[v]: 1.0, self.pmu[v]: -1.0}, 0)
        for (u, v), column in self._arc.items():
            if u:
                terms = {self._on_tree[u - 1]: 1.0, column: -1.0, self._arc[v, u]: -1.0}
                yield f"link_on_tree_{u}_{v}", (terms, 0)
        for gates, _ in self._gate_rows.values():
            for k, v in enumerate(gates[:_ORDERED_GATES]):
                so_far = {self._arc[0, w + 1]: 1.0 for w in gates[: k + 1]}
                yield f"first_gate_{v + 1}", (so_far | {self._on_tree[v]: -1.0}, 0)

    def _named(self, constraints: dict[str, Constraint]) -> Constraints:
        rows = Constraints.of(constraints.values())
        for at, (key, name) in enumerate(zip(rows.keys().tolist(), constraints, strict=True)):
            self.ledger.setdefault(key, Origin("named", rows, at, name))
        return rows

    def _new_rows(self) -> Constraints:
        """The rows that the pool has met since the last call. The fibre must reach them too."""
        rows: Rows = self._pool.since(self._rows_given)
        self._rows_given, constraints = self._pool.rows.size, Constraints.covering(rows, self.pmu)
        for at, (key, row) in enumerate(zip(constraints.keys().tolist(), rows.each(), strict=True)):
            self.ledger.setdefault(key, Origin("blind", constraints, at))
            for sites in hit_sets(row) if self.problem.has_fibre else ():
                self._groups.append(_Group(sites, sorted({*row.columns} - {*sites}), key))
        if self.problem.has_fibre and (rows.size or not self._groups):
            sites_in_order = np.array([v for group in self._groups for v in group.sites], dtype=np.int64)
            start = offsets(np.array([len(group.sites) for group in self._groups], dtype=np.int64))
            need, demand = np.ones(len(self._groups)), np.full(len(self._groups), NONE)
            self._group_arrays = Groups(start, sites_in_order + 1, self.pmu[sites_in_order], need, demand)
        return constraints

    def first_cuts(self, cost: Floats) -> Constraints:
        if not self.problem.has_fibre:
            return Constraints.of()
        state = new_ascent(self._graph, self._group_arrays, cost)
        while state.heap_size[0] and not self._search.out_of_time():
            ascend(self._graph, self._group_arrays, state, self._buffer, 50)
        return self._noted(take_cuts(self._buffer))

    def _noted(self, cuts: Constraints) -> Constraints:
        targets = origins(self._buffer)
        for at, key in enumerate(cuts.keys().tolist()):
            target = int(targets[key][0])
            group = target - len(self._graph.node_column)
            parents = (self._groups[group].row,) if group >= 0 else ()
            self.ledger.setdefault(key, Origin("reach", cuts, at, parents=parents, target=target))
        return cuts

    def separate(self, values: Floats, thorough: bool, least: float = VIOLATION) -> Constraints:
        """All the rows of blind sets that are new, and the directed cuts that `values` violate."""
        for threshold in (0.3, 0.7) if thorough else ():
            self._pool.learn(values[self.pmu] > threshold)
        rows = self._new_rows()
        if not self.problem.has_fibre:
            return rows
        cuts = violated_cuts(
            self._graph,
            self._group_arrays,
            values,
            self._flows,
            self._buffer,
            least,
            self._search.out_of_time,
        )
        return Constraints.stack(rows, self._noted(cuts))

    def witness(self, origin: Origin, parent_name: str) -> str:
        """What follows the row's name in its comment."""
        terms, lower = origin.constraint
        sites = sorted(column - int(self.pmu[0]) for column in terms if column >= self.pmu[0])
        if origin.kind == "blind":
            return self._blind_sets.witness(Row(tuple(sites), int(lower)))
        graph = self._graph
        if origin.parents:
            group = self._groups[origin.target - len(graph.node_column)]
            reason, inside = (
                f"{parent_name} {numbered(group.left_out)}",
                [v + 1 for v in group.sites if v not in sites],
            )
        else:
            reason, inside = f"node {origin.target}", [origin.target]
        reached = set(inside)
        for v in inside:  # the set holds all that leads to these nodes by an arc that is not in the cut
            for arc in range(graph.first_in[v], graph.first_in[v + 1]):
                if arc not in terms and (u := int(graph.tail[arc])) not in reached:
                    reached.add(u)
                    inside.append(u)
        return f"{reason} ; {' '.join(map(str, inside))}"

    def gate_lines(self) -> Iterator[str]:
        for row in self._gate_rows.values():
            yield numbered([*row.columns]) + (f" ; {self._blind_sets.witness(row)}" if row.need else "")

    def point(self, design: IndexedDesign) -> list[int]:
        """The columns that are 1 for a design. Its links point away from the first gate on each tree."""
        ones = self.pmu[design.pmus].tolist()
        if not self.problem.has_fibre:
            return ones
        on_tree, near = fibre_stations(self.problem, design), defaultdict(set)
        for u, v in (self.problem.grid.ends[design.links] + 1).tolist():
            near[u].add(v)
            near[v].add(u)
        arcs = [(0, next(v + 1 for v in gates if on_tree[v])) for gates, _ in self._gate_rows.values()]
        for u, v in arcs:
            arcs += [(v, w) for w in near[v] - {u}]
        return [*ones, *self._on_tree[on_tree].tolist(), *(self._arc[arc] for arc in arcs)]
