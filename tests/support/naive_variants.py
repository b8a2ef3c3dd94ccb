"""Random problems with meters, channel limits and preferences, and their answers by trying everything."""

import random
from itertools import product
from typing import NamedTuple

from support.naive import PRICES, RULES, random_case, subsets
from wams import Costs

FEATURES = ("meters", "zibs", "n-1", "channels", "prefer")
_FURTHER_PRICES = [
    Costs(0, 1, 2, 0, 0),
    Costs(0, 0, 0, 0, 0),
    Costs(0, 2, 0, 1, 0),
    Costs(1, 1, 5, 0, 0),  # a further PMU is cheaper than a further channel
    Costs(3, 0, 1, 0, 1),
]


class Best(NamedTuple):
    cost: float
    sori: int
    channels: frozenset | None


def random_variant(seed, features):
    rng = random.Random(f"{seed} {sorted(features)}")
    contingency = (
        "n-1" if "n-1" in features else rng.choice(["none"] * 3 + ["pmu-loss", "branch-outage", "listed"])
    )
    size = rng.randint(3, 5 if "channels" in features else 7)
    case = random_case(
        seed, rng.choice(RULES), contingency, rng.choice(list(PRICES)), size, rng.random() < 0.6
    )
    corridors = list(case.intact.edges)
    if case.costs and rng.random() < 0.4:
        case.costs = rng.choice(_FURTHER_PRICES)
    if contingency == "n-1" and rng.random() < 0.3:
        case.outages = rng.sample(corridors, 1)
    if "meters" in features:
        case.plan["injection_meters"] = rng.sample(case.buses, rng.randint(0, 2))
        if case.rule != "simultaneous":
            case.plan["flow_meters"] = rng.sample(corridors, rng.randint(0, min(3, len(corridors))))
    if "zibs" in features:
        case.plan.pop("zero_injection", None)
        case.options["zibs"] = rng.choice(["all", rng.sample(case.buses, rng.randint(0, 3))])
    if "channels" in features:
        case.options |= {
            "channels": rng.choice([0, 1, 1, 1, 2, 2, 9]),
            "pmus_per_bus": rng.choice([1, 1, 2, 3]),
        }
        if rng.random() < 0.6:
            case.plan["installed_channels"] = {
                bus: [end for end in case.intact[bus] if rng.random() < 0.4]
                for bus in case.plan.get("installed", ())
            }
    if "prefer" in features:
        case.options["prefer"] = "redundancy"
    return case


def wirings(case, bus):
    """Each set of channels that the PMUs at a bus can have, with the least that those PMUs then cost."""
    plan, costs = case.plan, case.costs or Costs(1, 0, 0, 0, 0)
    installed = bus in plan.get("installed", ())
    old = set(plan.get("installed_channels", {}).get(bus, case.intact[bus])) if installed else set()
    whole_price = plan.get("pmu_cost", {}).get(bus)
    found = {}
    for ends in subsets(set(case.intact[bus]) - old):
        prices = [
            n * costs.pmu + costs.extra_channel * max(0, len(ends) - n * costs.included_channels)
            if whole_price is None
            else n * whole_price
            for n in range(1 - installed, case.options["pmus_per_bus"] + 1 - installed)
            if len(ends) <= n * case.options["channels"]
        ]
        if prices:
            found[frozenset((bus, end) for end in ends | old)] = min(prices)
    return found


def designs(case, pmus):
    """Every choice of channels for these PMUs, whether or not it works, with the PMUs' cost."""
    if "channels" not in case.options:
        return [(None, sum(map(case.pmu_cost, pmus)))]
    choices = product(*(wirings(case, bus).items() for bus in sorted(pmus)))
    return [(frozenset().union(*(c for c, _ in each)), sum(cost for _, cost in each)) for each in choices]


def best_by_placement(case):
    """For each placement that can work: its least cost, and the highest SORI at that cost."""
    best = {}
    for pmus in case.placements:  # these work with every corridor measured, so no other can work
        ranked = [Best(cost, case.sori(pmus, channels), channels) for channels, cost in designs(case, pmus)]
        ranked.sort(key=lambda each: (each.cost, -each.sori))
        if first := next((each for each in ranked if case.works(pmus, each.channels)), None):
            best[pmus] = first._replace(cost=first.cost + case.network_cost(pmus))
    return best


def optimal(case, best):
    """The part of `best` that is optimal."""
    least = min((each.cost for each in best.values()), default=0)
    cheapest = {pmus: each for pmus, each in best.items() if each.cost <= least * (1 + 1e-10)}
    most = max((each.sori for each in cheapest.values()), default=0) if "prefer" in case.options else 0
    return {pmus: each for pmus, each in cheapest.items() if each.sori >= most}
