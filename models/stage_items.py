"""A fixed design as a list of items, and the rows that say which of them can stand without the others."""

from collections import defaultdict
from collections.abc import Callable, Iterable

import networkx as nx
import numpy as np

from models.mip.builder import Builder
from wams.arrays import Ints, Mask
from wams.checker.observability import Equation, Observer
from wams.designs.design import IndexedDesign
from wams.designs.pricing import equipment, link_item, tree_nodes
from wams.problems.problem import Problem
from wams.solving.planning import Item

# Where backhauls lead without a control centre. It takes the place of the centre's switch, and is free.
OUTSIDE_POINT = Item("outside point", ())


class _IntactObserver(Observer):
    """The checker, for many parts of one design. Most of its time would go on listing the same equations."""

    def __init__(self, problem: Problem, design: IndexedDesign, known: dict[int, list[Equation]]) -> None:
        self._known = known
        super().__init__(problem, design)

    def _equations(self, node: int) -> list[Equation]:
        if node not in self._known:
            self._known[node] = super()._equations(node)
        return self._known[node]

    def _solve(self, unknown: set[int]) -> dict[int, Equation]:
        return super()._solve(unknown.intersection(np.flatnonzero(self._problem.in_equation).tolist()))


class Items:
    """Column i of `model` says whether item i is built. The further columns keep a ring in one piece.

    The items form `steps`, in an order that can be built: outwards from the control centre, if there is one.
    """

    def __init__(self, problem: Problem, design: IndexedDesign) -> None:
        self.problem, self.design = problem, design
        self.items: list[Item] = []
        self.model = Builder()
        self.flows: list[int] = []  # the columns that need not be integers
        self.steps: list[int] = []  # the first item of each step
        self._switch_of: dict[int, int] = {}  # by item, the switch of its station
        self._parent: dict[int, tuple[int, int]] = {}  # by switch of a tree, the link and switch above it
        self._pmus: dict[int, int] = {}  # by item, its node
        self._channels: dict[int, tuple[int, int]] = {}  # by item, its corridor and side
        self._weights: dict[bytes, float] = {}  # by the sensors that are built
        self._equations: dict[int, list[Equation]] = {}  # by node
        self._bought = equipment(problem, design)
        self._nodes_in: dict[int, list[int]] = defaultdict(list)
        for v in np.flatnonzero(design.pmus).tolist():
            self._nodes_in[int(problem.stations.of_node[v])].append(v)
        if problem.has_fibre:
            self._add_fibre()
        else:
            for station in sorted(self._nodes_in, key=lambda s: -problem.installed[self._nodes_in[s]].sum()):
                self._add_station(station, None)
        self.price = np.array([item.price for item in self.items])
        self.sensors = [*self._pmus, *self._channels]  # the items that observe something

    def dark(self, built: Iterable[int]) -> set[int]:
        """The buses that the checker finds unobserved in the intact grid, with only these items."""
        return _IntactObserver(self.problem, self._part(built), self._equations).dark

    def _part(self, built: Iterable[int]) -> IndexedDesign:
        pmus = np.zeros_like(self.design.pmus)
        channels = None if self.design.channels is None else np.zeros_like(self.design.channels)
        for i in built:
            if i in self._pmus:
                pmus[self._pmus[i]] = True
            elif channels is not None and i in self._channels:
                channels[self._channels[i]] = True
        if channels is not None:  # that a channel needs its PMU is a row of the model
            pmus[self.problem.grid.ends[channels]] = True
        return IndexedDesign(pmus, self.design.links, channels)

    def seen_by(self, sensor: int) -> list[int]:
        nodes = self.items[sensor].nodes
        unlimited = self.design.channels is None
        return [*nodes, *self.problem.grid.neighbours[nodes[0]]] if unlimited else [*nodes]

    def reaches(self, sensors: list[int]) -> dict[int, float] | None:
        """A sum that is 1 if the fibre meets the subtree that joins these items, and else 0.

        None if they are not on a tree.
        """
        ends = {self._switch_of[i] for i in sensors if i in self._switch_of}
        terms: dict[int, float] = {}
        while len(ends) > 1:
            if (last := max(ends)) not in self._parent:
                return None
            link, parent = self._parent[last]
            terms |= {last: 1.0, link: -1.0}
            ends = ends - {last} | {parent}
        return terms | dict.fromkeys(ends, 1.0) if terms else None

    def weight(self, built: Mask) -> float:
        if (key := np.packbits(built[self.sensors]).tobytes()) not in self._weights:
            dark = self.dark(np.flatnonzero(built).tolist())
            self._weights[key] = float(np.delete(self.problem.weight, list(dark)).sum())
        return self._weights[key]

    def weight_through_contingencies(self, built: Mask, out_of_time: Callable[[], bool]) -> float | None:
        if not self.problem.has_contingencies or out_of_time():
            return None
        try:
            dark = Observer(self.problem, self._part(np.flatnonzero(built).tolist())).ever_dark(out_of_time)
        except TimeoutError:
            return None
        return float(np.delete(self.problem.weight, list(dark)).sum())

    def cost(self, built: Mask) -> float:
        return float(self.price[built].sum())

    def _add(self, item: Item, *needs: int | None) -> int:
        self.items.append(item)
        column = self.model.column()
        for other in needs:
            if other is not None:
                self.model.only_with(column, other)
        return column

    def _add_fibre(self) -> None:
        problem, stations, grid = self.problem, self.problem.stations, self.problem.grid
        network = nx.MultiGraph()
        network.add_nodes_from(sorted(stations.of_node[tree_nodes(problem, self.design)].tolist()))
        for e in np.flatnonzero(self.design.links).tolist():
            network.add_edge(*stations.link_ends[e].tolist(), key=e)
        bus, outside = problem.plan.control_centre, len(stations.first_node)
        centre = outside if bus is None else int(stations.of_node[grid.node(bus)])
        islands = []
        for members in nx.connected_components(network):
            root = centre if centre in members else min(members, key=lambda s: (s not in self._nodes_in, s))
            switches: dict[int, int] = {}
            links: dict[int, tuple[int, int]] = {}
            for s in nx.dfs_preorder_nodes(network, root):
                self.steps.append(len(self.items))
                switch = OUTSIDE_POINT
                if s != outside:
                    switch = Item("switch", (int(stations.first_node[s]),), float(stations.switch_price[s]))
                switches[s] = self._add(switch)
                for _, other, e in network.edges(s, keys=True):
                    if other in switches:
                        link = Item(*link_item(problem, e), float(stations.candidates.price[e]), candidate=e)
                        ends = switches[s], switches[other]
                        links[self._add(link, *ends)] = ends
                self._add_station(s, switches[s])
                self._switch_of |= dict.fromkeys(range(switches[s], len(self.items)), switches[s])
            islands.append(([*switches.values()], links, centre in members))
        for in_order, links, has_centre in islands:
            self._keep_joined(in_order, links, has_centre)
            self._forbid_dead_ends(in_order[1:] if has_centre else in_order, links)

    def _forbid_dead_ends(self, switches: list[int], links: dict[int, tuple[int, int]]) -> None:
        """Money carries forward, so fibre that leads to no PMU yet can wait. That leaves far fewer orders."""
        pmus: dict[int, list[int]] = defaultdict(list)
        for pmu in self._pmus:
            pmus[self._switch_of[pmu]].append(pmu)
        meeting: dict[int, list[int]] = defaultdict(list)
        for link, ends in links.items():
            for switch in ends:
                meeting[switch].append(link)
        for switch in switches:
            for link in meeting[switch]:
                uses = [*pmus[switch], *(other for other in meeting[switch] if other != link)]
                self.model.constraints.append((dict.fromkeys(uses, 1.0) | {switch: -1.0}, 0))

    def _keep_joined(self, switches: list[int], links: dict[int, tuple[int, int]], has_centre: bool) -> None:
        """Part of a tree is in one piece if it has one link fewer than switches. A ring needs a flow too."""
        model, size = self.model, len(switches)
        count = dict.fromkeys(links, 1.0) | dict.fromkeys(switches, -1.0)
        model.constraints.append((count | {switches[0]: 0.0}, 0) if has_centre else (count, -1))
        if len(links) < size:
            self._parent |= {child: (link, parent) for link, (child, parent) in links.items()}
            return
        balance = {switch: {switch: -1.0} for switch in switches}
        roots = {switch: model.column() for switch in (switches[:1] if has_centre else switches)}
        model.at_most(roots.values(), 1)
        for switch, root in roots.items():
            model.only_with(root, switch)
            balance[switch][root] = size
        for link, (a, b) in links.items():
            for tail, head in ((a, b), (b, a)):
                self.flows.append(flow := model.column())
                model.only_with(flow, link)
                balance[tail][flow], balance[head][flow] = -size, size
        model.constraints += [(row, 0) for row in balance.values()]

    def _add_station(self, station: int, switch: int | None) -> None:
        stations, site = self.problem.stations, None
        is_new = not self.problem.installed[self._nodes_in.get(station, [])].any()
        for v in self._nodes_in.get(station, ()):
            self.steps.append(len(self.items))
            if site is None and self.problem.has_substations and is_new:
                first = int(stations.first_node[station])
                site = self._add(Item("site", (first,), float(stations.site_price[station])))
            self._add_bus(v, switch, site)

    def _add_bus(self, v: int, switch: int | None, site: int | None) -> None:
        problem, bought, rows = self.problem, self._bought, self.model.constraints
        old = self._add(Item("PMU", (v,), installed=True), switch) if problem.installed[v] else None
        if old is not None:
            self._pmus[old] = v
            rows.append(({old: 1.0}, 1) if switch is None else ({old: 1.0, switch: -1.0}, 0))
        pmus = self._several("PMU", v, bought.new_pmus, bought.pmu_cost[v], switch, site)
        self._pmus |= dict.fromkeys(pmus, v)
        extras = self._several("extra channel", v, bought.extra_channels, bought.channel_cost[v], *pmus[:1])
        if (limit := problem.channel_limit) is None:
            for extra in extras:
                self.model.only_with(pmus[0], extra)
            return
        new = {}
        for e, side in np.argwhere(self.design.measured(problem.grid) & (problem.grid.ends == v)).tolist():
            fixed, far = bool(limit.fixed[e, side]), int(problem.grid.ends[e, 1 - side])
            channel = self._add(Item("measured corridor", (v, far), 0, fixed), old if fixed else pmus[0])
            self._channels[channel] = e, side
            if fixed and old is not None:
                self.model.only_with(old, channel)
            else:
                new[channel] = -1.0
        rows.append((new | dict.fromkeys(pmus, limit.per_pmu), 0))
        if limit.channel_price[v]:
            rows.append((new | dict.fromkeys(pmus, limit.included) | dict.fromkeys(extras, 1.0), 0))

    def _several(self, kind: str, v: int, counts: Ints, cost: float, *needs: int | None) -> list[int]:
        """Equal items at one node. Each needs the one before it, so that no order is tried twice."""
        columns: list[int] = []
        for _ in range(counts[v]):
            columns.append(self._add(Item(kind, (v,), float(cost / counts[v])), *(columns[-1:] or needs)))
        return columns
