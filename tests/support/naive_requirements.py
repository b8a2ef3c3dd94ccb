"""Scope, mandates, scenarios, telecom and yearly costs, stated plainly and solved by trying everything."""

import random
from dataclasses import dataclass, replace
from functools import cached_property

from support.naive import PRICES, Case
from support.naive_planning import Planning, Route, add_budget, random_planning

OUTSIDE = "outside"
MANDATE_KEYS = ("required", "measure", "limit")


@dataclass
class Requirements(Planning):
    stated: Case | None = None  # the case as its plan states it, if this one holds present values

    def problem(self):
        return Case.problem(self.stated or self)

    @cached_property
    def damaged(self):
        outs = [[set(pair) for pair in each["out"]] for each in self.plan.get("scenario", ())]
        planned = [self.graph(b for b in self.branches if set(b[:2]) not in out) for out in outs]
        return Case.damaged.func(self) + planned

    @property
    def scope(self):
        return set(self.plan.get("observe", self.buses))

    def unobserved(self, graph, pmus, channels=None):
        return super().unobserved(graph, pmus, channels) & self.scope

    def weight(self, pmus, channels=None):
        others = sum(self.plan.get("weights", {}).get(v, 1) for v in self.buses if v not in self.scope)
        return super().weight(pmus, channels) - others

    def works(self, pmus, channels=None):
        def measures(near, far):
            return near in pmus and (channels is None or (near, far) in channels)

        def holds(limit):
            return limit.get("at_least", 0) <= len(pmus & set(limit["buses"])) <= limit.get("at_most", 99)

        return (
            pmus >= set(self.plan.get("required", ()))
            and all(measures(a, b) or measures(b, a) for a, b in self.plan.get("measure", ()))
            and all(map(holds, self.plan.get("limit", ())))
            and super().works(pmus, channels)
        )

    @property
    def has_fibre(self):
        offers = self.plan.get("link") or self.plan.get("backhaul")
        return super().has_fibre or bool(self.costs and (offers or self.costs.backhaul is not None))

    @cached_property
    def backhauls(self):
        """The price by bus. A substation that the plan does not list has one, at its first bus."""
        prices = dict(self.plan.get("backhaul", {}))
        for bus in self.buses if self.costs.backhaul is not None else ():
            if not self.station[bus] & set(prices):
                prices[bus] = self.costs.backhaul
        return prices

    @cached_property
    def routes(self):
        station, barred = self.station, [set(pair) for pair in self.plan.get("no_fibre", ())]
        routes = [each for each in Planning.routes.func(self) if set(each.name) not in barred]
        for link in self.plan.get("link", ()):
            a, b = link["ends"]
            routes.append(Route("link", frozenset((a, b)), station[a], station[b], link["price"]))
        centre = station.get(self.plan.get("control_centre"), frozenset({OUTSIDE}))
        routes += [Route("backhaul", v, station[v], centre, price) for v, price in self.backhauls.items()]
        return [each for each in routes if each.a != each.b]

    def must_reach(self, pmus):
        leads_outside = self.backhauls and "control_centre" not in self.plan
        return super().must_reach(pmus) | ({frozenset({OUTSIDE})} if leads_outside else set())

    def switch_cost(self, station):
        is_free = station & {OUTSIDE, *self.plan.get("existing_switches", ())}
        return 0 if is_free else super().switch_cost(station)

    def has_design(self, mandates):
        """Whether these mandates, each a key and its place under that key, can hold together."""
        kept = {key: [self.plan[key][i] for each, i in mandates if each == key] for key in MANDATE_KEYS}
        return bool(replace(self, plan=self.plan | kept, costs=None).outcomes)


def random_requirements(seed, features):
    """`features` may hold "scope", "mandates", "limits", "scenarios", "telecom" and "yearly".

    It may also hold those of `random_planning`.
    """
    rng = random.Random(f"requirements {seed} {sorted(features)}")
    base = random_planning(seed, [each for each in features if each != "budget"])
    case = Requirements(**{name: getattr(base, name) for name in Case.__dataclass_fields__})
    plan, corridors = case.plan, list(case.intact.edges)

    def some(items, least, most):
        return rng.sample(items, min(len(items), rng.randint(least, most)))

    if "scope" in features:
        plan["observe"] = some(case.buses, 1, 4)
    if "mandates" in features:
        plan["required"], plan["measure"] = some(case.buses, 0, 1), some(corridors, 0, 3)
    if "limits" in features:
        plan["limit"] = [_random_limit(rng, some(case.buses, 2, 6)) for _ in range(rng.randint(1, 3))]
    if "scenarios" in features:
        plan["scenario"] = [{"out": some(corridors, 1, 3)} for _ in range(rng.randint(1, 3))]
    if "telecom" in features:
        _add_telecom(rng, case, some)
    if "yearly" in features:
        case = _with_yearly_costs(rng, case)
    if "budget" in features:
        add_budget(rng, case)
        if case.stated and "weights" in case.plan:
            case.stated.plan["weights"] = case.plan["weights"]
    return case


def _random_limit(rng, buses):
    least, most = rng.randint(1, len(buses) - 1), rng.randint(len(buses) // 3, len(buses) - 1)
    sides = [{"at_least": least}, {"at_most": most}, {"at_least": min(least, most), "at_most": most}]
    return {"buses": buses} | rng.choice(sides)


def _add_telecom(rng, case, some):
    """There are few enough candidates to try every set of them."""
    plan, corridors = case.plan, list(case.intact.edges)
    case.costs = case.costs or PRICES[rng.choice(["A", "B", "cheap-pmus"])]

    def price():
        return rng.choice([0, 1, 3, rng.uniform(0, 12), rng.uniform(0, 12)]) * (case.costs.fibre_per_km or 1)

    if rng.random() < 0.5 or len(corridors) > 8:
        plan["no_fibre"] = some(corridors, max(1, len(corridors) - 7), 4 + len(corridors) // 5)
    if rng.random() < 0.5:
        plan["link"] = [{"ends": some(case.buses, 2, 2), "price": price()} for _ in range(rng.randint(1, 2))]
    if rng.random() < 0.5:
        plan["backhaul"] = {bus: price() for bus in some(case.buses, 1, 3)}
    if rng.random() < 0.3 and len(case.buses) + len(corridors) < 11:
        case.costs = replace(case.costs, backhaul=price())
    if rng.random() < 0.3:
        plan["existing_switches"] = some(case.buses, 1, 2)


def _with_yearly_costs(rng, stated):
    """The same case, with the present value of each yearly cost added to its item's price."""
    costs = stated.costs = stated.costs or PRICES["B"]
    years, rate = rng.randint(1, 20), rng.choice([0, 0.05])
    factor = (1 - (1 + rate) ** -years) / rate if rate else years
    names = ["pmu", "extra_channel", "fibre_per_km", "switch", "site"]
    if stated.plan.get("backhaul") or costs.backhaul is not None or len(stated.buses) < 5:
        names.append("backhaul")
    yearly = {name: rng.uniform(0, 0.1) * (costs.pmu or 1) for name in rng.sample(names, 2)}
    links = [link | {"yearly": link["price"] / 7} for link in stated.plan.get("link", ())]
    stated.plan |= {"years": years, "discount_rate": rate, "yearly_costs": yearly, "link": links}

    later = {name: factor * yearly.get(name, 0) for name in [*names, "backhaul"]}
    prices = {name: (getattr(costs, name) or 0) + later[name] for name in yearly}
    backhauls = stated.plan.get("backhaul", {})
    if backhauls and costs.backhaul is None:  # the other buses have none on offer
        prices.pop("backhaul", None)
    plan = stated.plan | {
        "link": [link | {"price": link["price"] + factor * link["yearly"]} for link in links],
        "backhaul": {bus: price and price + later["backhaul"] for bus, price in backhauls.items()},
        "pmu_cost": {bus: price + later["pmu"] for bus, price in stated.plan.get("pmu_cost", {}).items()},
    }
    return replace(stated, costs=replace(costs, **prices), plan=plan, stated=stated)
