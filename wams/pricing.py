"""What a design costs."""

from dataclasses import dataclass

from wams.arrays import Mask
from wams.problem import Problem


@dataclass(frozen=True)
class Bill:
    pmu_cost: float
    channel_cost: float
    fibre_cost: float
    switch_cost: float
    switches: int
    fibre_km: float  # the whole tree, existing fibre included

    @property
    def total(self) -> float:
        return self.pmu_cost + self.channel_cost + self.fibre_cost + self.switch_cost


def tree_nodes(problem: Problem, pmus: Mask, links: Mask) -> Mask:
    """The nodes on the fibre network. A PMU that needs no link is a tree of one bus."""
    on_tree = (pmus | problem.must_reach) & problem.has_fibre
    on_tree[problem.grid.ends[links].ravel()] = True
    return on_tree


def price(problem: Problem, pmus: Mask, links: Mask) -> Bill:
    on_tree = tree_nodes(problem, pmus, links)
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
