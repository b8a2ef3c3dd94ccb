"""The *candidates*: the links that a design may buy."""

from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Ints, Mask
from wams.errors import InputError
from wams.grids.grid import Grid
from wams.settings.plan import Plan

CORRIDOR, TELECOM_LINK, BACKHAUL = range(3)


class Candidates(NamedTuple):
    """Candidate e runs along corridor e. After those come the plan's links, in order, and then the backhauls.

    A backhaul leads from its first end to the control centre. Without one it leads to an *outside point*, and
    has the same node at both ends.
    """

    ends: Ints  # nodes of the grid
    price: Floats
    km: Floats
    kind: Ints
    is_offered: Mask  # False for a corridor that cannot carry fibre


def candidates(
    grid: Grid, plan: Plan, link_price: Floats, backhaul: float | None, station: Ints
) -> Candidates:
    """`backhaul` is the price of those that the plan does not list, and `station` is by node."""
    further = []
    for link in plan.link:
        u, v = map(grid.node, link.ends)
        if u == v or not grid.is_bus[[u, v]].all():
            raise InputError(f"plan key 'link': {link.ends[0]}-{link.ends[1]} does not join two buses")
        further.append((u, v, link.price + plan.annuity * link.yearly, TELECOM_LINK))
    centre = None if plan.control_centre is None else grid.node(plan.control_centre)
    for v, price in sorted(_backhaul_prices(grid, plan, backhaul, station).items()):
        if centre is None or station[v] != station[centre]:
            further.append((v, v if centre is None else centre, price, BACKHAUL))
    ends = np.array([each[:2] for each in further], dtype=np.int64).reshape(-1, 2)
    return Candidates(
        ends=np.concatenate([grid.ends, ends]),
        price=np.append(link_price, [each[2] for each in further]),
        km=np.append(np.zeros(len(grid.ends)) if grid.km is None else grid.km, np.zeros(len(further))),
        kind=np.array([CORRIDOR] * len(grid.ends) + [each[3] for each in further], dtype=np.int64),
        is_offered=np.append(~grid.corridor_mask(plan.no_fibre), np.ones(len(further), dtype=bool)),
    )


def _backhaul_prices(grid: Grid, plan: Plan, otherwise: float | None, station: Ints) -> dict[int, float]:
    """By node. A site that is connected already has no yearly cost."""
    yearly = plan.annuity * plan.yearly_costs.get("backhaul", 0)
    prices = {grid.node(bus): price + yearly if price else 0.0 for bus, price in plan.backhaul.items()}
    if otherwise is None:
        return prices
    listed = set(station[list(prices)].tolist())
    numbers, first_buses = np.unique(station[grid.is_bus], return_index=True)
    return prices | {
        v: otherwise for k, v in zip(numbers, first_buses.tolist(), strict=True) if k not in listed
    }
