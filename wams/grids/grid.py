"""A power grid as a graph: buses joined by corridors."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from wams.arrays import Complexes, Floats, Ints, Mask, make_read_only
from wams.errors import InputError, listed, map_all
from wams.grids.branches import grid_fields
from wams.grids.bus_index import BusIndex
from wams.ids import BusId, Corridor, bus_id
from wams.settings.plan import Plan

if TYPE_CHECKING:
    import networkx

SELF = -2  # in place of the corridor from a node to itself
NO_LENGTHS = "no lengths: "  # opens the note that says why


class Adjacency(NamedTuple):
    """Node v's neighbours are `neighbour[start[v]:start[v + 1]]`, along the corridors `via[...]`."""

    start: Ints
    neighbour: Ints
    via: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """A power grid. Load one with `load_grid`, or build one with `Grid.from_branches`.

    A *corridor* is a pair of buses with one or more branches between them. A *node* is a position in `nodes`:
    the buses in order, then the star points of three-winding transformers.

    Attributes:
        name: For messages and tables.
        buses, star_points: Their ids.
        ends: By corridor, its two nodes, the lower first.
        circuits: By corridor, how many branches it holds.
        km: By corridor, its length. None if the grid has no lengths.
        length_source: Where the lengths come from, in words.
        zero_injection: The ids of the zero-injection buses. None if the source cannot tell.
        bus_names, coordinates, substations: By bus id. A place is (east, north).
        coordinate_unit: "degrees" or "m". None if there are no coordinates, or only those of a drawing.
        transformers, couplers: The corridors that hold a transformer, or a closed breaker or disconnector.
        plan: The existing PMUs, existing fibre and forbidden buses that the grid's file names.
        admittance: By corridor, the sum of its branches' series admittances. It is infinite across a closed
            switch, and NaN where an impedance is missing. None if the grid has no impedances.
        notes: What the reader dropped or assumed.
    """

    name: str
    buses: tuple[BusId, ...]
    ends: Ints
    circuits: Ints
    km: Floats | None = None
    zero_injection: tuple[BusId, ...] | None = None
    star_points: tuple[BusId, ...] = ()
    bus_names: Mapping[BusId, str] = field(default_factory=dict)
    coordinates: Mapping[BusId, tuple[float, float]] = field(default_factory=dict)
    length_source: str | None = None
    notes: tuple[str, ...] = ()
    substations: Mapping[BusId, str] = field(default_factory=dict)
    transformers: tuple[Corridor, ...] = ()
    couplers: tuple[Corridor, ...] = ()
    plan: Plan = field(default_factory=Plan)
    admittance: Complexes | None = None
    coordinate_unit: str | None = None

    @classmethod
    def from_branches(
        cls,
        branches: Iterable[Corridor],
        km: Iterable[float] | None = None,
        *,
        name: str = "grid",
        buses: Iterable[BusId] | None = None,
        zero_injection: Iterable[BusId] | None = None,
        star_points: Iterable[BusId] = (),
        bus_names: Mapping[BusId, str] | None = None,
        coordinates: Mapping[BusId, tuple[float, float]] | None = None,
        substations: Mapping[BusId, str] | None = None,
        transformers: Iterable[Corridor] = (),
        couplers: Iterable[Corridor] = (),
    ) -> "Grid":
        """Build a grid. Parallel branches make one corridor, as long as the shortest. Self-loops are dropped.

        Args:
            branches: Pairs of bus ids, which are numbers or text.
            km: The length of each branch, in the same order.
            name: For messages and tables.
            buses: All the buses, in order. By default, those at the ends of branches.
            zero_injection: The zero-injection buses. By default they are unknown.
            star_points: The ids in `branches` that are centres of three-winding transformers, not buses.
            bus_names, coordinates, substations: By bus id. A place is (east, north), in degrees or metres.
            transformers, couplers: The branches that are transformers, or closed breakers.

        Example:
            >>> Grid.from_branches([(1, 2), (2, 3), (2, 3)], km=[5, 8, 9]).km.tolist()
            [5.0, 8.0]
        """
        return cls(
            **grid_fields(
                branches,
                km,
                name,
                buses,
                zero_injection,
                star_points,
                bus_names,
                coordinates,
                substations,
                transformers,
                couplers,
            )
        )

    def to_networkx(self) -> "networkx.Graph[Any]":
        """The grid as a graph, from which `load_grid` makes the same grid again.

        Returns:
            A node for each bus and star point, and an edge for each corridor. Their attributes include
            `name`, `x`, `y` and `zero_injection`, and `length_km` and `circuits`, where the grid has them.

        Example:
            >>> Grid.from_branches([(1, 2), (2, 3)], km=[5, 8]).to_networkx().size("length_km")
            13.0
        """
        from wams.grids.graph import networkx_graph  # NetworkX is slow to import

        return networkx_graph(self)

    def __post_init__(self) -> None:
        make_read_only(vars(self).values())

    def __repr__(self) -> str:
        return f"<Grid {self.name}: {len(self.buses)} buses>"

    @cached_property
    def nodes(self) -> tuple[BusId, ...]:
        return self.buses + self.star_points

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.nodes)

    @cached_property
    def is_bus(self) -> Mask:
        return np.arange(self.size) < len(self.buses)

    @cached_property
    def degree(self) -> Ints:
        return np.bincount(self.ends.ravel(), minlength=self.size)

    @cached_property
    def adjacency(self) -> Adjacency:
        order = np.argsort(self.ends.ravel(), kind="stable")
        start = np.concatenate([[0], np.cumsum(self.degree)])
        return Adjacency(start, self.ends[:, ::-1].ravel()[order], order // 2)

    @cached_property
    def closed_adjacency(self) -> Adjacency:
        """Each node's neighbours and the node itself, in ascending order."""
        nodes, (u, v) = np.arange(self.size), self.ends.T
        corridors = np.arange(len(u))
        near, far = np.concatenate([u, nodes, v]), np.concatenate([v, nodes, u])
        via = np.concatenate([corridors, np.full(self.size, SELF), corridors])
        order = np.argsort(near * self.size + far)
        return Adjacency(np.concatenate([[0], np.cumsum(self.degree + 1)]), far[order], via[order])

    @cached_property
    def neighbours(self) -> tuple[tuple[int, ...], ...]:
        """Each node's neighbours, as nodes."""
        start, flat = self.adjacency.start.tolist(), self.adjacency.neighbour.tolist()
        return tuple(tuple(flat[start[v] : start[v + 1]]) for v in range(self.size))

    @cached_property
    def island(self) -> Ints:
        """The number of each node's island, counted from 0."""
        return self.components(np.ones(len(self.ends), dtype=bool))

    @property
    def n_islands(self) -> int:
        return int(self.island.max()) + 1

    def components(self, corridors: Mask) -> Ints:
        """Label the nodes so that those joined by `corridors` share a label."""
        u, v = self.ends[corridors].T
        graph = csr_array((np.ones(len(u)), (u, v)), shape=(self.size, self.size))
        return connected_components(graph, directed=False)[1].astype(np.int64)

    def with_neighbours(self, nodes: Mask) -> Mask:
        """`nodes`, and every node next to one of them."""
        widened = nodes.copy()
        u, v = self.ends.T
        widened[u[nodes[v]]] = widened[v[nodes[u]]] = True
        return widened

    def node(self, bus: object) -> int:
        """The node of a bus id, or of a name that only one bus has."""
        found = self._index.node_of.get(bus) if type(bus) in (int, str) else None
        if found is None:
            found = self._index.find(bus_id(bus))
        if found is None:
            raise self._index.not_found(bus_id(bus), self.name, self.buses)
        return found

    def corridor(self, a: object, b: object) -> int:
        """The index of the corridor between two bus ids, in either order."""
        u, v = self.node(a), self.node(b)
        found = self._corridor_of.get((min(u, v), max(u, v)))
        if found is None:
            there = [f"{self.nodes[u]}-{self.nodes[w]}" for w in self.neighbours[u]]
            hint = f"did you mean one of {listed(there)}?" if there else f"bus {a} has no branches"
            raise InputError(f"unknown corridor {a}-{b} in {self.name}; {hint}")
        return found

    def has(self, bus: object) -> bool:
        return self._index.find(bus_id(bus)) is not None

    def mask(self, buses: Iterable[object]) -> Mask:
        chosen = np.zeros(self.size, dtype=bool)
        listed_buses, node_of = tuple(buses), self._index.node_of
        try:
            nodes = [node_of[bus] for bus in listed_buses if type(bus) is not bool]
        except (KeyError, TypeError):
            nodes = []
        chosen[nodes if len(nodes) == len(listed_buses) else map_all(self.node, listed_buses)] = True
        return chosen

    def pmu_mask(self, pmus: Sequence[BusId]) -> Mask:
        """The mask of a list of PMUs. A repeat is refused, since it shows that something else was meant."""
        if len(pmus) > 2 and set(pmus) <= {0, 1, "True", "False"}:
            raise InputError(
                "the PMUs look like a vector of 0s and 1s, but must be a list of their buses; "
                "for a vector x, write [bus for bus, chosen in zip(grid.buses, x) if chosen]"
            )
        chosen = self.mask(pmus)
        if chosen.sum() != len(pmus):
            twice = np.bincount([self.node(bus) for bus in pmus]).argmax()
            raise InputError(f"the PMU at bus {self.nodes[twice]} is listed twice")
        return chosen

    def corridor_mask(self, corridors: Iterable[Sequence[object]]) -> Mask:
        chosen = np.zeros(len(self.ends), dtype=bool)
        chosen[[self.corridor(a, b) for a, b in corridors]] = True
        return chosen

    def channel_mask(self, pairs: Iterable[Sequence[object]]) -> Mask:
        """By corridor and side: the channels from the first bus of each pair towards the second."""
        chosen = np.zeros(self.ends.shape, dtype=bool)
        for near, far in pairs:
            chosen[self.corridor(near, far), int(self.node(near) > self.node(far))] = True
        return chosen

    def ids(self, nodes: Iterable[int]) -> tuple[BusId, ...]:
        """The ids of `nodes`, in the grid's order."""
        return tuple(map(self.nodes.__getitem__, sorted(nodes)))

    def label(self, bus: BusId) -> str:
        """The id of a bus, with its name if it has one."""
        name = self.bus_names.get(bus)
        return f"{bus} ({name})" if name and name != str(bus) else str(bus)

    def corridor_ids(self, corridor: int) -> Corridor:
        u, v = self.ends[corridor]
        return self.nodes[u], self.nodes[v]

    @cached_property
    def _index(self) -> BusIndex:
        return BusIndex(self.nodes, self.bus_names)

    @cached_property
    def _corridor_of(self) -> dict[tuple[int, int], int]:
        return {(u, v): e for e, (u, v) in enumerate(self.ends.tolist())}
