"""What a design costs."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wams.arrays import Floats, Ints, Mask
from wams.designs.design import IndexedDesign
from wams.problems.candidates import CORRIDOR
from wams.problems.problem import Problem
from wams.writing.display import Displayed, Fields
from wams.writing.formatting import number

if TYPE_CHECKING:
    import pandas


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

    @property
    def total(self) -> float:
        """The objective."""
        equipment = self.pmu_cost + self.channel_cost + self.fibre_cost + self.switch_cost + self.site_cost
        return equipment + self.telecom_cost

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
        ]

    def _fields(self) -> Fields:
        fields = []
        for item, quantity, unit, cost in self._items():
            amount = f"{number(quantity)} km" if unit == "km" else number(quantity)
            if cost:
                fields.append((f"{item} ({amount})" if quantity else item, number(cost)))
        return [*fields, ("Total", number(self.total))]


def breakdown(bill: Bill) -> dict[str, float]:
    """The parts of the cost, by the names that the terminal, the map and the workbook give them."""
    return {
        "PMUs": bill.pmu_cost,
        "channels": bill.channel_cost,
        "sites": bill.site_cost,
        "fibre": bill.fibre_cost,
        "switches": bill.switch_cost,
    }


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


def price(problem: Problem, design: IndexedDesign) -> Bill:
    links, on_tree, bought = design.links, tree_nodes(problem, design), equipment(problem, design)
    candidates = problem.stations.candidates
    is_fibre = candidates.kind == CORRIDOR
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
    )
