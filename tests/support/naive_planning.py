"""Substations, budgets and rings, stated plainly and solved by trying everything."""

import random
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import pytest

from support.naive import PRICES, Case, subsets
from support.naive_variants import designs, random_variant


class Outcome(NamedTuple):
    weight: float
    cost: float
    sori: int


class Route(NamedTuple):
    """A link that a design may buy, between the substations a and b."""

    kind: str
    name: object
    a: frozenset
    b: frozenset
    cost: float


def pieces(routes, stations=()):
    """The sets of substations that `routes` join. Each of `stations` is in one."""
    found = [{station} for station in stations]
    for route in routes:
        joined = {route.a, route.b}.union(*(each for each in found if route.a in each or route.b in each))
        found = [each for each in found if not each & joined] + [joined]
    return found


def is_on_a_loop(route, routes):
    others = list(routes)
    others.remove(route)
    return any(route.a in piece and route.b in piece for piece in pieces(others))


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

    @property
    def has_fibre(self):
        return bool(self.costs and (self.costs.fibre_per_km or self.costs.switch))

    @cached_property
    def routes(self):
        return [
            Route("corridor", frozenset((a, b)), self.station[a], self.station[b], self.link_cost(a, b))
            for a, b in self.intact.edges
            if self.station[a] != self.station[b]
        ]

    @cached_property
    def islands(self):
        return pieces(self.routes, set(self.station.values()))

    @cached_property
    def bridges(self):
        return [route for route in self.routes if not is_on_a_loop(route, self.routes)]

    @property
    def is_ring(self):
        return self.options.get("fibre") == "ring"

    def must_reach(self, pmus):
        connect = self.plan.get("connect", ())
        reach = {*pmus, *(self.buses if connect == "all" else connect), self.plan.get("control_centre")}
        return {self.station[v] for v in reach - {None}}

    def switch_cost(self, station):
        return 0 if station <= set(self.stars) else self.costs.switch

    def will_do(self, routes, stations=()):
        """Whether these are one tree or ring an island at most, with all of `stations` on them."""
        found = pieces(routes, stations)
        if any(sum(piece <= island for piece in found) > 1 for island in self.islands):
            return False
        if self.is_ring:
            return all(route in self.bridges or is_on_a_loop(route, routes) for route in routes)
        return len(routes) == sum(len(piece) - 1 for piece in found)

    def routes_of(self, design):
        """None if one is not on offer. Of two links between the same buses, the cheaper is meant first."""
        wanted = [("corridor", frozenset(ends)) for ends in design.links]
        wanted += [("link", frozenset(ends)) for ends in design.telecom_links]
        wanted += [("backhaul", bus) for bus in design.backhauls]
        bought = []
        for route in sorted(self.routes, key=lambda each: each.cost):
            if (route.kind, route.name) in wanted:
                wanted.remove((route.kind, route.name))
                bought.append(route)
        return None if wanted else bought

    def exposed(self, design):
        return [route for route in self.routes_of(design) if self.is_ring and route in self.bridges]

    def network(self, design):
        """The cost of the design's links and switches, or None if they will not do."""
        routes, reach = self.routes_of(design), self.must_reach(design.pmus)
        if routes is None or not self.will_do(routes, reach):
            return None
        for route in routes:  # between two substations, only the cheapest corridor or a ring's cheapest two
            twins = [each for each in self.routes if {each.a, each.b} == {route.a, route.b}]
            twins = [each for each in twins if each.kind == route.kind == "corridor"]
            rivals = [each for each in twins if each.cost < route.cost]
            if len(rivals) > self.is_ring or sum(each in routes for each in twins) > 1 + self.is_ring:
                return None
        return sum(route.cost for route in routes) + sum(map(self.switch_cost, reach.union(*pieces(routes))))

    @cached_property
    def forests(self):
        """The least cost of each set of substations that trees or rings span. An island may have none."""
        links_cost = {}
        for chosen in subsets(range(len(self.routes))):
            routes = [self.routes[i] for i in chosen]
            ends = frozenset(station for route in routes for station in (route.a, route.b))
            cost = sum(route.cost for route in routes)
            could_do = self.is_ring or len(routes) < len(ends) or not routes
            if could_do and cost < links_cost.get(ends, float("inf")) and self.will_do(routes):
                links_cost[ends] = cost
        found = {}
        for ends, cost in links_cost.items():
            choices = [ends]
            for island in self.islands:
                if not island & ends:
                    choices += [stations | {alone} for stations in choices for alone in island]
            for stations in choices:
                found[stations] = cost + sum(map(self.switch_cost, stations))
        return found

    def network_cost(self, pmus):
        if not self.has_fibre:
            return 0
        reach = self.must_reach(pmus)
        return min(cost for stations, cost in self.forests.items() if reach <= stations)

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
        if not case.has_fibre:
            case.costs = PRICES[rng.choice(["A", "B", "cheap-pmus"])]
        while len(case.branches) <= len(case.buses):  # so that most grids have loops
            case.branches.append((*rng.sample(case.buses, 2), rng.uniform(0, 12)))
        case.options["fibre"] = "ring"
    if "substations" in features:
        _add_substations(rng, case)
    if "budget" in features:
        add_budget(rng, case)
    return case


def add_budget(rng, case):
    if rng.random() < 0.6:
        values = rng.choice([[0, 2, 5], [0, 0.1, 2.5, 1 / 3], [1000, 7]])
        case.plan["weights"] = {bus: rng.choice(values) for bus in case.buses if rng.random() < 0.7}
    case.options["budget"] = 0
    costs = sorted({each.cost for each in case.outcomes.values()}) or [1]
    case.options["budget"] = rng.choice(costs[: len(costs) // 2 + 1]) * rng.choice([1, 1, 0.999, 0.6, 1.2])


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
    if case.has_fibre:
        assert case.network(result.design) == pytest.approx(case.network_cost(pmus))
