"""A power grid as a graph: buses joined by corridors."""

import cmath
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from wams.arrays import Complexes, Floats, Ints, Mask, make_read_only
from wams.errors import InputError, listed, map_all, require_type, unknown
from wams.grids.bus_index import BusIndex
from wams.grids.components import component_labels
from wams.ids import BusId, Corridor, bus_id, bus_ids, bus_pairs
from wams.settings.plan import Plan

if TYPE_CHECKING:
    import networkx

SELF = -2  # in place of the corridor from a node to itself

Value = TypeVar("Value")


class NoLengthsNote(str):
    """A grid's note on why it has no lengths."""


class UnusedColumnsNote(str):
    """A grid's note that names the columns of a table which were not read. It can be very long."""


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
        plan: The existing PMUs, existing fibre, forbidden buses and telecom links that the grid's file names.
        admittance: By corridor, the sum of its branches' series admittances. It is infinite across a closed
            switch, and NaN where an impedance is missing. None if the grid has no impedances.
        link_prices: By corridor, the price of its fibre, if the source gives that in the place of lengths.
        notes: What the reader dropped or assumed.
        kv, areas, zones, load_mw, generation_mw: By bus id, where the source gives them. The last is the
            capacity of the generators in service.
        bus_columns: By heading and bus id, the cells of the source's table of buses that are not empty.
        open_lines: The corridors that are open in the normal state, if `load_grid` was told to keep them.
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
    link_prices: Floats | None = None
    kv: Mapping[BusId, float] = field(default_factory=dict)
    areas: Mapping[BusId, BusId] = field(default_factory=dict)
    zones: Mapping[BusId, BusId] = field(default_factory=dict)
    load_mw: Mapping[BusId, float] = field(default_factory=dict)
    generation_mw: Mapping[BusId, float] = field(default_factory=dict)
    bus_columns: Mapping[str, Mapping[BusId, str]] = field(default_factory=dict)
    open_lines: tuple[Corridor, ...] = ()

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
        pairs, stars = bus_pairs("branches", branches), bus_ids("star_points", star_points)
        if buses is None:
            not_buses = set(stars)
            buses = dict.fromkeys(end for pair in pairs for end in pair if end not in not_buses)
        own = bus_ids("buses", buses)
        if not own:
            raise InputError(f"{name} has no buses")
        index: dict[BusId, int] = {}
        for bus in own + stars:
            if bus in index:
                raise InputError(f"{name} lists bus {bus} twice")
            index[bus] = len(index)
        if isinstance(km, Mapping | str):
            raise InputError("km must be a list of lengths, in the order of the branches")
        lengths = [0.0] * len(pairs) if km is None else [float(length) for length in km]
        if len(lengths) != len(pairs):
            raise InputError(f"{name} has {len(pairs)} branches but {len(lengths)} lengths")
        corridors = _corridors(pairs, lengths, index)
        wound = {v for u, v in corridors if u < len(own)}
        for star in stars:
            if index[star] not in wound:
                raise InputError(f"the star point {star} of {name} has no winding to a bus")

        def known(what: str, values: Iterable[object]) -> tuple[BusId, ...]:
            ids = bus_ids(what, values)
            for bus in ids:
                if bus not in index:
                    raise InputError(f"{what}: {unknown('bus', bus, own)}")
            return ids

        def by_bus(what: str, values: Mapping[BusId, Value] | None) -> dict[BusId, Value]:
            if values is None:
                return {}
            require_type(what, values, Mapping, "write {bus: value}")
            return dict(zip(known(what, values), values.values(), strict=True))

        def among_corridors(what: str, values: Iterable[Corridor]) -> tuple[Corridor, ...]:
            found: dict[Corridor, None] = {}
            for a, b in bus_pairs(what, values):
                u, v = index.get(a, -1), index.get(b, -1)
                if (min(u, v), max(u, v)) not in corridors:
                    raise InputError(f"{what}: {a}-{b} is not among the branches of {name}")
                found[(a, b) if u < v else (b, a)] = None
            return tuple(found)

        places = by_bus("coordinates", coordinates)
        return cls(
            name=name,
            coordinate_unit=("degrees" if in_degrees(places.values()) else "m") if places else None,
            buses=own,
            ends=np.array(list(corridors), dtype=np.int64).reshape(-1, 2),
            circuits=np.array([len(each) for each in corridors.values()], dtype=np.int64),
            km=None if km is None else np.array([min(each) for each in corridors.values()], dtype=float),
            zero_injection=None if zero_injection is None else known("zero_injection", zero_injection),
            star_points=stars,
            bus_names=by_bus("bus_names", bus_names),
            coordinates=places,
            length_source=None if km is None else "the lengths given",
            substations=by_bus("substations", substations),
            transformers=among_corridors("transformers", transformers),
            couplers=among_corridors("couplers", couplers),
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
        import networkx  # it is slow to import

        # Every attribute is a plain number, flag or text, so GraphML can hold it.
        graph: networkx.Graph[Any] = networkx.Graph(name=self.name)
        graph.graph["length_source"] = (
            "none" if self.km is None else self.length_source or "the lengths given"
        )
        graph.graph["coordinate_unit"] = self.coordinate_unit or "none"
        _add_nodes(graph, self)
        _add_edges(graph, self)
        return graph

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
        return component_labels(self.size, u, v)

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


def _corridors(
    branches: list[Corridor], lengths: list[float], index: dict[BusId, int]
) -> dict[tuple[int, int], list[float]]:
    """For each pair of nodes, the lower first, the lengths of the branches between them."""
    corridors: dict[tuple[int, int], list[float]] = {}
    for (a, b), length in zip(branches, lengths, strict=True):
        if a not in index or b not in index:
            raise InputError(f"branch {a}-{b} ends at unknown bus {b if a in index else a}")
        if not 0 <= length < math.inf:
            raise InputError(f"branch {a}-{b} has the length {length}; it must be 0 or more")
        if a != b:
            u, v = index[a], index[b]
            corridors.setdefault((min(u, v), max(u, v)), []).append(length)
    return corridors


def in_degrees(places: Iterable[tuple[float, float]]) -> bool:
    return all(abs(east) <= 360 and abs(north) <= 90 for east, north in places)


def _add_nodes(graph: "networkx.Graph[Any]", grid: Grid) -> None:
    flags = {
        "star_point": set(grid.star_points),
        "existing_pmu": set(grid.plan.installed),
        "forbidden": set(grid.plan.forbidden),
    }
    if grid.zero_injection is not None:
        flags["zero_injection"] = {*grid.zero_injection, *grid.star_points}
    stated: dict[str, Mapping[BusId, object]] = {
        "kv": grid.kv,
        "area": grid.areas,
        "zone": grid.zones,
        "load_mw": grid.load_mw,
        "generation_capacity_mw": grid.generation_mw,
    }
    for bus in grid.nodes:
        data: dict[str, Any] = {flag: bus in buses for flag, buses in flags.items()}
        data["name"] = grid.bus_names.get(bus, "")
        if bus in grid.coordinates:
            data["x"], data["y"] = map(float, grid.coordinates[bus])
        if bus in grid.substations:
            data["substation"] = grid.substations[bus]
        data |= {name: values[bus] for name, values in stated.items() if bus in values}
        graph.add_node(bus, **data)


def _add_edges(graph: "networkx.Graph[Any]", grid: Grid) -> None:
    flags = {
        "transformer": grid.corridor_mask(grid.transformers),
        "coupler": grid.corridor_mask(grid.couplers),
        "existing_fibre": grid.corridor_mask(grid.plan.existing_fibre),
    }
    if grid.open_lines:
        flags["closed"] = ~grid.corridor_mask(grid.open_lines)
    for corridor, circuits in enumerate(grid.circuits.tolist()):
        data = {"corridor": corridor, "circuits": circuits}
        data |= {flag: bool(mask[corridor]) for flag, mask in flags.items()}
        if grid.km is not None:
            data["length_km"] = float(grid.km[corridor])
        admittance = 0 if grid.admittance is None else complex(grid.admittance[corridor])
        if admittance and not cmath.isnan(admittance):
            impedance = 0j if cmath.isinf(admittance) else circuits / admittance  # of each circuit
            data["r"], data["x"] = impedance.real, impedance.imag
        graph.add_edge(*grid.corridor_ids(corridor), **data)
