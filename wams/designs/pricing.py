"""What a design costs."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wams.arrays import Floats, Ints, Mask
from wams.designs.design import IndexedDesign
from wams.problems.candidates import BACKHAUL, CORRIDOR, TELECOM_LINK
from wams.problems.problem import Problem
from wams.writing.display import Displayed, Fields
from wams.writing.formatting import money, number

if TYPE_CHECKING:
    import pandas

# What the bill of materials and the stages call each kind of candidate.
LINK_ITEMS = {CORRIDOR: "fibre", TELECOM_LINK: "telecom link", BACKHAUL: "backhaul"}


@dataclass(frozen=True)
class Bill(Displayed):
    """What a design costs, item by item. Without prices, `pmu_cost` is the number of new PMUs.

    Attributes:
        pmu_cost: The new PMUs, with the channels that their price includes.
        channel_cost: Their further channels.
        fibre_cost: The new fibre.
        switch_cost: The network switches.
        switches: How many switches there are.
        fibre_km: The length of all the fibre, existing fibre included.
        devices: How many PMUs there are, installed ones included. A bus can have several.
        site_cost: The substations that get their first PMU. With substations and no prices, their number.
        telecom_cost: The plan's links and the backhauls.
        yearly_cost: What the new items cost each year.
        yearly_present_value: The present value of those payments. The costs above include it.
        currency: The plan's label for the money.
    """

    pmu_cost: float
    channel_cost: float
    fibre_cost: float
    switch_cost: float
    switches: int
    fibre_km: float
    devices: int = 0
    site_cost: float = 0.0
    telecom_cost: float = 0.0
    yearly_cost: float = 0.0
    yearly_present_value: float = 0.0
    currency: str = ""

    @property
    def total(self) -> float:
        """The objective."""
        equipment = self.pmu_cost + self.channel_cost + self.fibre_cost + self.switch_cost + self.site_cost
        return equipment + self.telecom_cost

    @property
    def capital_cost(self) -> float:
        """The part of the total that is paid once."""
        return capital(self.total, self.yearly_present_value)

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each kind of item, with the columns `item`, `quantity`, `unit` and `cost`."""
        import pandas

        return pandas.DataFrame(self._items(), columns=["item", "quantity", "unit", "cost"])

    def _items(self) -> list[tuple[str, float | None, str, float]]:
        return [
            ("PMUs", self.devices, "each", self.pmu_cost),
            ("Extra channels", None, "each", self.channel_cost),
            ("Sites", None, "each", self.site_cost),
            ("Fibre", self.fibre_km, "km", self.fibre_cost),
            ("Network switches", self.switches, "each", self.switch_cost),
            *(
                [("Telecom links and backhauls", None, "each", self.telecom_cost)]
                if self.telecom_cost
                else []
            ),
        ]

    def _fields(self) -> Fields:
        fields = []
        for item, quantity, unit, cost in self._items():
            amount = f"{number(quantity)} km" if unit == "km" else number(quantity)
            if cost:
                fields.append((f"{item} ({amount})" if quantity else item, number(cost)))
        return [*fields, *total_fields("Total", self)]


def capital(cost: float, yearly_present_value: float) -> float:
    """The difference, without the noise of the subtraction."""
    return cost - yearly_present_value if cost > yearly_present_value * (1 + 1e-12) else 0.0


def total_fields(label: str, bill: Bill) -> Fields:
    """The total, and with yearly costs its two parts."""
    fields = [(label, money(bill.total, bill.currency))]
    if bill.yearly_cost:
        yearly, worth = (money(each, bill.currency) for each in (bill.yearly_cost, bill.yearly_present_value))
        fields.append(("Capital", money(bill.capital_cost, bill.currency)))
        fields.append(("Yearly", f"{yearly} a year, with a present value of {worth}"))
    return fields


def breakdown(bill: Bill) -> dict[str, float]:
    """The parts of the cost, by the names that the terminal, the map and the workbook give them."""
    return {
        "PMUs": bill.pmu_cost,
        "channels": bill.channel_cost,
        "sites": bill.site_cost,
        "fibre": bill.fibre_cost,
        "switches": bill.switch_cost,
        "telecom": bill.telecom_cost,
    }


def link_item(problem: Problem, candidate: int) -> tuple[str, tuple[int, ...]]:
    """The name of a candidate's kind, and the nodes at which it is listed."""
    offer = problem.stations.candidates
    kind, (u, v) = int(offer.kind[candidate]), offer.ends[candidate].tolist()
    return LINK_ITEMS[kind], (u,) if kind == BACKHAUL else (u, v)


def fibre_stations(problem: Problem, design: IndexedDesign) -> Mask:
    """The stations on the fibre network. One with a PMU that needs no link is a network to itself."""
    stations = problem.stations
    reached = (stations.holding(design.pmus) | stations.must_reach) & problem.has_fibre
    reached[stations.link_ends[design.links]] = True
    reached[stations.graph.ends[stations.edges(design.links)]] = True  # the points halfway along links
    return reached


def tree_nodes(problem: Problem, design: IndexedDesign) -> Mask:
    """The nodes on the fibre network. A substation, which has one switch, is given by its first bus."""
    nodes = np.zeros(problem.grid.size, dtype=bool)
    first_node = problem.stations.first_node
    nodes[first_node[fibre_stations(problem, design)[: len(first_node)]]] = True
    return nodes


def site_costs(problem: Problem, design: IndexedDesign) -> Floats:
    """By station."""
    return problem.stations.site_price * problem.stations.holding(design.pmus)


class Equipment(NamedTuple):
    """By node: the new PMUs and the channels that cost extra, and what each of the two costs in all."""

    new_pmus: Ints
    extra_channels: Ints
    pmu_cost: Floats
    channel_cost: Floats


def equipment(problem: Problem, design: IndexedDesign) -> Equipment:
    grid, limit, bought = problem.grid, problem.channel_limit, design.pmus & ~problem.installed
    if limit is None:
        extra = (grid.degree - (problem.costs.included_channels if problem.costs else 0)).astype(np.int64)
        channel_cost = problem.channel_price * bought
        return Equipment(
            bought.astype(np.int64),
            extra * (channel_cost > 0),
            problem.pmu_price * bought - channel_cost,
            channel_cost,
        )
    channels = limit.new_channels(grid, design.measured(grid))
    pmus = limit.new_pmus(bought, channels)
    extra = np.maximum(channels - limit.included * pmus, 0) * (limit.channel_price > 0)
    return Equipment(pmus, extra, pmus * limit.pmu_price, extra * limit.channel_price)


class Yearly(NamedTuple):
    """What a design's new items cost each year. What exists already costs nothing."""

    pmus: Floats  # by node, as are the next two
    channels: Floats
    switches: Floats
    sites: Floats  # by station
    links: Floats  # by candidate


def has_yearly_costs(problem: Problem) -> bool:
    plan = problem.plan
    return problem.costs is not None and any(
        [*plan.yearly_costs.values(), *(each.yearly for each in plan.link)]
    )


def yearly_costs(problem: Problem, design: IndexedDesign) -> Yearly:
    def each(name: str) -> np.float64:
        return np.float64(problem.plan.yearly_costs.get(name, 0))

    offer, bought = problem.stations.candidates, equipment(problem, design)
    links = np.where(offer.kind == CORRIDOR, offer.km * each("fibre_per_km"), each("backhaul"))
    if problem.has_fibre:
        links[offer.kind == TELECOM_LINK] = [link.yearly for link in problem.plan.link]
    return Yearly(
        pmus=each("pmu") * bought.new_pmus,
        channels=each("extra_channel") * bought.extra_channels,
        switches=each("switch") * (tree_nodes(problem, design) & (problem.switch_price > 0)),
        sites=each("site") * (site_costs(problem, design) > 0),
        links=links * (design.links & (offer.price > 0)),
    )


def price(problem: Problem, design: IndexedDesign) -> Bill:
    links, on_tree, bought = design.links, tree_nodes(problem, design), equipment(problem, design)
    candidates = problem.stations.candidates
    is_fibre = candidates.kind == CORRIDOR
    yearly = float(sum(map(np.sum, yearly_costs(problem, design)))) if has_yearly_costs(problem) else 0.0
    return Bill(
        pmu_cost=float(bought.pmu_cost.sum()),
        channel_cost=float(bought.channel_cost.sum()),
        site_cost=float(site_costs(problem, design).sum()) if problem.has_substations else 0.0,
        devices=int(bought.new_pmus.sum() + (design.pmus & problem.installed).sum()),
        fibre_cost=float(candidates.price[links & is_fibre].sum()),
        telecom_cost=float(candidates.price[links & ~is_fibre].sum()),
        switch_cost=float(problem.switch_price[on_tree].sum()),
        switches=int((on_tree & problem.grid.is_bus).sum()),
        fibre_km=float(candidates.km[links].sum()),
        yearly_cost=yearly,
        yearly_present_value=yearly * problem.plan.annuity,
        currency=problem.plan.currency if problem.costs else "",
    )
