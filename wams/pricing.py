"""What a design costs."""

from dataclasses import dataclass

from wams.arrays import Mask
from wams.design import IndexedDesign
from wams.problem import Problem


@dataclass(frozen=True)
class Bill:
    """What a design costs, item by item. Without prices, `pmu_cost` is the number of new PMUs.

    Attributes:
        pmu_cost: The new PMUs, with the channels that their price includes.
        channel_cost: Their further channels.
        fibre_cost: The new fibre.
        switch_cost: The network switches.
        switches: How many switches there are.
        fibre_km: The length of all the fibre, existing fibre included.
    """

    pmu_cost: float
    channel_cost: float
    fibre_cost: float
    switch_cost: float
    switches: int
    fibre_km: float

    @property
    def total(self) -> float:
        """The objective."""
        return self.pmu_cost + self.channel_cost + self.fibre_cost + self.switch_cost


def tree_nodes(problem: Problem, design: IndexedDesign) -> Mask:
    """The nodes on the fibre network. A PMU that needs no link is a tree of one bus."""
    on_tree = (design.pmus | problem.must_reach) & problem.has_fibre
    on_tree[problem.grid.ends[design.links].ravel()] = True
    return on_tree


def price(problem: Problem, design: IndexedDesign) -> Bill:
    pmus, links, on_tree = design.pmus, design.links, tree_nodes(problem, design)
    channels = float(problem.channel_price[pmus].sum())
    km = problem.grid.km
    return Bill(
        pmu_cost=float(problem.pmu_price[pmus].sum()) - channels,
        channel_cost=channels,
        fibre_cost=float(problem.link_price[links].sum()),
        switch_cost=float(problem.switch_price[on_tree].sum()),
        switches=int((on_tree & problem.grid.is_bus).sum()),
        fibre_km=0.0 if km is None else float(km[links].sum()),
    )
