"""The problem stated plainly and solved by trying everything, with none of the package's logic."""

import random
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, combinations

import networkx as nx

from wams import Costs, Grid, Plan, Problem

RULES = ("none", "propagation", "sequential", "simultaneous")
CONTINGENCIES = ("none", "pmu-loss", "branch-outage", "listed")
PRICES = {
    None: None,
    "A": Costs(40_000, 2, 0, 10_000, 0),
    "B": Costs(40_000, 2, 4_000, 4_000, 4_000),
    "pmus-only": Costs(7, 1, 2.5, 0, 0),
    "cheap-pmus": Costs(0.5, 1, 0.25, 1, 3),
}


def subsets(items):
    items = list(items)
    return map(frozenset, chain.from_iterable(combinations(items, n) for n in range(len(items) + 1)))


@dataclass
class Case:
    buses: list
    stars: list
    branches: list  # (a, b, km)
    zibs: set
    rule: str
    contingency: str
    outages: list
    costs: Costs | None
    plan: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)  # further keywords of the problem

    def problem(self):
        grid = Grid.from_branches(
            [branch[:2] for branch in self.branches],
            [branch[2] for branch in self.branches],
            buses=self.buses,
            star_points=self.stars,
            zero_injection=self.zibs,
        )
        contingency = "branch-outage" if self.contingency == "listed" else self.contingency
        options = {"zib": self.rule, "contingency": contingency, "outages": self.outages} | self.options
        return Problem(grid, costs=self.costs, plan=Plan(**self.plan), **options)

    def graph(self, branches):
        graph = nx.Graph()
        graph.add_nodes_from(self.buses + self.stars)
        graph.add_edges_from(branch[:2] for branch in branches)
        return graph

    @cached_property
    def intact(self):
        return self.graph(self.branches)

    @cached_property
    def damaged(self):
        if self.outages:
            return [self.graph(b for b in self.branches if set(b[:2]) != set(lost)) for lost in self.outages]
        if self.contingency in ("branch-outage", "n-1"):
            return [self.graph(self.branches[:i] + self.branches[i + 1 :]) for i in range(len(self.branches))]
        return []

    def seen_from(self, graph, v, pmus, channels=None):
        """`channels` holds pairs of a PMU's bus and a far end. With None, a PMU measures every corridor."""
        return {p for p in pmus if p == v or (p in graph[v] and (channels is None or (p, v) in channels))}

    def sori(self, pmus, channels=None):
        return sum(len(self.seen_from(self.intact, v, pmus, channels)) for v in self.buses)

    def equations(self, graph):
        zibs = self.options.get("zibs", self.plan.get("zero_injection", self.zibs))
        zibs = [] if self.rule == "none" else [*(self.buses if zibs == "all" else zibs), *self.stars]
        return {z: {z, *graph[z]} for z in [*zibs, *self.plan.get("injection_meters", ())] if graph[z]}

    def unobserved(self, graph, pmus, channels=None):
        unknown = {v for v in graph if not self.seen_from(graph, v, pmus, channels)}
        equations = self.equations(graph)
        flows = [set(ends) for ends in self.plan.get("flow_meters", ()) if graph.has_edge(*ends)]
        if self.rule == "simultaneous":
            # A bus is determined if knowing it would lower the rank: every largest matching uses it.
            def rank(buses):
                pairs = nx.Graph((v, ("eq", z)) for v in buses for z in equations if v in equations[z])
                return len(nx.bipartite.maximum_matching(pairs, buses & set(pairs))) // 2

            full = rank(unknown)
            unknown = {
                v
                for v in unknown
                if not pmus & nx.node_connected_component(graph, v) or rank(unknown - {v}) == full
            }
        else:
            for _ in graph:
                for z, members in equations.items():
                    if len(members & unknown) == 1 and (self.rule != "propagation" or z not in unknown):
                        unknown -= members
                for ends in flows:
                    if len(ends & unknown) == 1:
                        unknown -= ends
        return unknown - set(self.stars)

    def works(self, pmus, channels=None):
        plan = self.plan
        if pmus & set(plan.get("forbidden", ())) or not pmus >= set(plan.get("installed", ())):
            return False
        if any(len(self.seen_from(self.intact, v, pmus, channels)) < 2 for v in plan.get("critical", ())):
            return False
        scenarios = [(graph, pmus) for graph in [self.intact, *self.damaged]]
        if self.contingency in ("pmu-loss", "n-1"):
            scenarios += [(self.intact, pmus - {lost}) for lost in pmus]
        return not any(self.unobserved(graph, left, channels) for graph, left in scenarios)

    def pmu_cost(self, bus):
        if bus in self.plan.get("installed", ()):
            return 0
        if self.costs is None:
            return 1
        extra = max(0, len(self.intact[bus]) - self.costs.included_channels)
        return self.plan.get("pmu_cost", {}).get(bus, self.costs.pmu + extra * self.costs.extra_channel)

    @cached_property
    def forests(self):
        """The cheapest cost of each set of nodes that one tree an island can span."""
        free = [set(pair) for pair in self.plan.get("existing_fibre", ())]
        km = {}
        for a, b, length in sorted(self.branches, key=lambda branch: -branch[2]):
            km[frozenset((a, b))] = 0 if {a, b} in free else length
        cheapest = {}
        islands = list(nx.connected_components(self.intact))
        for links in subsets(km):
            ends = frozenset().union(*links)
            if len(links) >= len(ends) > 0:
                continue
            pieces = list(nx.connected_components(nx.Graph(map(tuple, links))))
            if len(ends) != len(links) + len(pieces) or any(sum(p <= i for p in pieces) > 1 for i in islands):
                continue
            choices = [ends]
            for island in islands:
                if not island & ends:
                    choices = [nodes | {v} for nodes in choices for v in island]
            for nodes in choices:
                cost = self.costs.fibre_per_km * sum(km[link] for link in links)
                cost += self.costs.switch * len(nodes - set(self.stars))
                cheapest[nodes] = min(cost, cheapest.get(nodes, cost))
        return cheapest

    def cost(self, pmus):
        return sum(map(self.pmu_cost, pmus)) + self.network_cost(pmus)

    def network_cost(self, pmus):
        if self.costs is None or not (self.costs.fibre_per_km or self.costs.switch):
            return 0
        connect = self.plan.get("connect", ())
        reach = pmus | set(self.buses if connect == "all" else connect)
        reach |= {self.plan.get("control_centre")} - {None}
        return min(cost for nodes, cost in self.forests.items() if reach <= nodes)

    @cached_property
    def placements(self):
        return [pmus for pmus in subsets(self.buses) if self.works(pmus)]

    def optimum(self):
        """None if no design exists."""
        return min(map(self.cost, self.placements), default=None)


def random_case(seed, rule, contingency, prices=None, size=None, with_plan=False):
    """Parallel circuits, islands, lone buses, zero lengths and adjacent ZIBs all turn up often."""
    rng = random.Random(f"{seed} {rule} {contingency} {prices}")
    buses = rng.sample(range(1, 1000), size or rng.randint(3, 7))
    pairs = [
        (bus, rng.choice(buses[:i][-4:]))
        for i, bus in enumerate(buses)
        if i == 1 or (i and rng.random() < 0.93)
    ]
    pairs += [tuple(rng.sample(buses, 2)) for _ in range(rng.randint(0, len(buses) // 2))]
    pairs += [pair for pair in pairs if rng.random() < 0.15]
    stars = ["star"] if with_plan and len(buses) != 7 and rng.random() < 0.3 else []
    pairs += [(bus, star) for star in stars for bus in rng.sample(buses, rng.randint(2, 3))]
    branches = [(a, b, rng.choice([0, 1, 2, 5, rng.uniform(0, 12), rng.uniform(0, 12)])) for a, b in pairs]
    share = rng.choice([0.3, 0.6, 0.9])
    zibs = {bus for bus in buses if rng.random() < share}
    outages = rng.sample(pairs, min(2, len(pairs))) if contingency == "listed" else []
    plan = _random_plan(rng, buses, pairs, priced=prices is not None) if with_plan else {}
    return Case(buses, stars, branches, zibs, rule, contingency, outages, PRICES[prices], plan)


def _random_plan(rng, buses, pairs, priced):
    first, second = rng.sample(buses, 2)
    keys = {
        "installed": [first],
        "forbidden": [second],
        "critical": rng.sample(buses, 1),
        "control_centre": rng.choice(buses),
        "connect": rng.choice(["all", rng.sample(buses, 2), rng.sample(buses, 1)]),
        "existing_fibre": rng.sample(pairs, min(2, len(pairs))),
        "zero_injection": rng.sample(buses, 2),
        "pmu_cost": {bus: rng.choice([0, 3, 95_000]) for bus in rng.sample(buses, 2) if priced},
    }
    return {key: value for key, value in keys.items() if rng.random() < 0.4}
