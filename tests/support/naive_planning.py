"""Substations, budgets and rings, stated plainly and solved by trying everything."""

import random
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import networkx as nx
import pytest

from support.naive import PRICES, Case, subsets
from support.naive_variants import designs, random_variant


class Outcome(NamedTuple):
    weight: float
    cost: float
    sori: int


@dataclass
class Planning(Case):
    @cached_property
    def station(self):
        """Each node's substation, as the set of its nodes."""
        groups = [set(buses) for buses in self.plan.get("substations", {}).values()]
        if self.options.get("substations"):  # the only transformers here are those with a star point
            groups = [set(self.intact[star]) for star in self.stars]
        for group in groups:
            group |= {star for star in self.stars if set(self.intact[star]) <= group}
        return {v: frozenset(next((group for group in groups if v in group), {v})) for v in self.intact}

    @property
    def counts_substations(self):
        return self.costs is None and "substations" in self.plan | self.options

    def link_cost(self, a, b):
        if {a, b} in map(set, self.plan.get("existing_fibre", ())):
            return 0
        return self.costs.fibre_per_km * min(km for *ends, km in self.branches if {a, b} == set(ends))

    @cached_property
    def routes(self):
        """The substations, and between two of them the cost of the cheapest corridor."""
        graph = nx.Graph()
        graph.add_nodes_from(self.station.values())
        for a, b in sorted(self.intact.edges, key=lambda ends: -self.link_cost(*ends)):
            if self.station[a] != self.station[b]:
                graph.add_edge(self.station[a], self.station[b], cost=self.link_cost(a, b))
        return graph

    def network(self, pmus, links):
        """The cost of these links between substations and of the switches, or None if they will not do."""
        connect = self.plan.get("connect", ())
        reach = {*pmus, *(self.buses if connect == "all" else connect), self.plan.get("control_centre")}
        fibre = nx.Graph(list(links))
        fibre.add_nodes_from(self.station[v] for v in reach - {None})
        pieces = list(nx.connected_components(fibre))
        if any(nx.has_path(self.routes, min(p), min(q)) for p, q in combinations(pieces, 2)):
            return None
        if not self.has_right_shape(frozenset(links)):
            return None
        switches = sum(not station <= set(self.stars) for station in fibre)
        return self.costs.switch * switches + sum(self.routes.edges[link]["cost"] for link in links)

    def has_right_shape(self, links):
        def survives(graph, link):
            return nx.has_path(nx.restricted_view(graph, [], [link]), *link)

        fibre = nx.Graph(list(links))
        if self.options.get("fibre") == "ring":
            return all(survives(fibre, link) or not survives(self.routes, link) for link in links)
        return not any(survives(fibre, link) for link in links)

    @cached_property
    def forests(self):
        """The cheapest cost of each set of nodes that trees or rings can span. An island may have none."""
        found = {}
        islands = list(nx.connected_components(self.routes))
        for links in filter(self.has_right_shape, subsets(self.routes.edges)):
            pieces = list(nx.connected_components(nx.Graph(list(links))))
            if any(sum(piece <= island for piece in pieces) > 1 for island in islands):
                continue
            choices = [frozenset().union(*pieces)]
            for island in islands:
                if not island & choices[0]:
                    choices += [stations | {alone} for stations in choices for alone in island]
            for stations in choices:
                cost = sum(self.routes.edges[link]["cost"] for link in links)
                cost += self.costs.switch * sum(not each <= set(self.stars) for each in stations)
                nodes = frozenset().union(*stations)
                found[nodes] = min(cost, found.get(nodes, cost))
        return found

    def site_cost(self, pmus):
        paid = {self.station[v] for v in pmus} - {self.station[v] for v in self.plan.get("installed", ())}
        return len(paid) * (self.costs.site if self.costs else self.counts_substations)

    def weight(self, pmus, channels=None):
        scenarios = [(graph, pmus) for graph in [self.intact, *self.damaged]]
        if self.contingency in ("pmu-loss", "n-1"):
            scenarios += [(self.intact, pmus - {lost}) for lost in pmus]
        dark = set().union(*(self.unobserved(graph, left, channels) for graph, left in scenarios))
        return sum(self.plan.get("weights", {}).get(v, 1) for v in self.buses if v not in dark)

    def works(self, pmus, channels=None):
        """Under a budget, only the plan makes demands."""
        if "budget" not in self.options:
            return super().works(pmus, channels)
        plan = self.plan
        return (
            not pmus & set(plan.get("forbidden", ()))
            and pmus >= set(plan.get("installed", ()))
            and all(len(self.seen_from(self.intact, v, pmus, channels)) > 1 for v in plan.get("critical", ()))
        )

    @cached_property
    def outcomes(self):
        """Every design that works, whatever it costs, by its PMUs and channels."""
        return {
            (pmus, channels): Outcome(
                self.weight(pmus, channels) if "budget" in self.options else 0,
                devices * (not self.counts_substations) + self.site_cost(pmus) + self.network_cost(pmus),
                self.sori(pmus, channels) if "prefer" in self.options else 0,
            )
            for pmus in self.placements
            for channels, devices in designs(self, pmus)
            if channels is None or self.works(pmus, channels)
        }

    def best(self, excluded=()):
        """The optimal outcome, or None."""
        budget = self.options.get("budget", float("inf")) * (1 + 1e-12)
        return min(
            (
                each
                for (pmus, _), each in self.outcomes.items()
                if each.cost <= budget and not any(pmus >= earlier for earlier in excluded)
            ),
            key=lambda each: (-round(each.weight, 9), round(each.cost, 6), -each.sori),
            default=None,
        )


def random_planning(seed, features):
    """`features` may hold "substations", "budget" and "ring", and those of `random_variant`."""
    rng = random.Random(f"planning {seed} {sorted(features)}")
    base = random_variant(seed, features)
    case = Planning(**{name: getattr(base, name) for name in Case.__dataclass_fields__})
    if "ring" in features:
        if not (case.costs and (case.costs.fibre_per_km or case.costs.switch)):
            case.costs = PRICES[rng.choice(["A", "B", "cheap-pmus"])]
        while len(case.branches) <= len(case.buses):  # so that most grids have loops
            case.branches.append((*rng.sample(case.buses, 2), rng.uniform(0, 12)))
        case.options["fibre"] = "ring"
    if "substations" in features:
        _add_substations(rng, case)
    if "budget" in features:
        if rng.random() < 0.6:
            values = rng.choice([[0, 2, 5], [0, 0.1, 2.5, 1 / 3], [1000, 7]])
            case.plan["weights"] = {bus: rng.choice(values) for bus in case.buses if rng.random() < 0.7}
        case.options["budget"] = 0
        costs = sorted({each.cost for each in case.outcomes.values()}) or [1]
        case.options["budget"] = rng.choice(costs[: len(costs) // 2 + 1]) * rng.choice(
            [1, 1, 0.999, 0.6, 1.2]
        )
    return case


def _add_substations(rng, case):
    if case.costs:
        case.costs = replace(case.costs, site=rng.choice([0, 1, 3]) * (case.costs.pmu or 1))
    if case.costs and case.costs.site and rng.random() < 0.15:
        return  # each bus is a substation of its own
    if case.stars and rng.random() < 0.5:
        case.options["substations"] = "transformers"
        return
    first = {bus for star in case.stars for bus in case.graph(case.branches)[star]}
    first = sorted(first) or rng.sample(case.buses, 2)
    others = [bus for bus in case.buses if bus not in first]
    case.plan["substations"] = {
        "north": first,
        "south": rng.sample(others, min(len(others), rng.randint(0, 3))),
    }
    if not case.plan["substations"]["south"]:
        del case.plan["substations"]["south"]


def assert_best(case, result, excluded=()):
    """The result is the one that trying everything gives."""
    best = case.best(excluded)
    if best is None:
        assert (result.status, result.design) == ("infeasible", None)
        if case.outcomes:
            least = min(each.cost for each in case.outcomes.values())
            assert -1e-6 <= float(result.message.split()[-1].replace(",", "")) - least < 0.01
        return
    assert result.status == "optimal"
    pmus, channels = frozenset(result.design.pmus), result.design.channels
    assert case.works(pmus, channels)
    assert result.objective == pytest.approx(best.cost)
    if "budget" in case.options:
        assert result.observed_weight == pytest.approx(best.weight) == case.weight(pmus, channels)
    if "prefer" in case.options:
        assert result.sori == best.sori
    elif case.counts_substations:
        for fewer in (pmus - {bus} for bus in pmus):
            assert not case.works(fewer, channels) or case.weight(fewer, channels) < case.weight(
                pmus, channels
            )
    if case.network_cost(pmus) or result.design.links:
        links = [(case.station[a], case.station[b]) for a, b in result.design.links]
        assert case.network(pmus, links) == pytest.approx(case.network_cost(pmus))
