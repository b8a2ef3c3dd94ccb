"""What a planner can ask about a design: why each PMU is there, and in what order to build it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from wams.ids import BusId, Corridor


@dataclass(frozen=True)
class Reason:
    """What happens if one bus of a design may not have its PMU.

    Attributes:
        bus: The bus that is forbidden.
        status: That of the solve without it. "infeasible" means that the bus cannot be done without, and
            "unknown" that it was not reached in time, or that a heuristic found no design.
        proved: Whether both this solve and the design's own are proved.
        extra: How much more the best design then costs. 0 is a tie. None if there is none, or no proof.
        added, removed: The PMUs that then come and go, in the best design that is closest to this one.
        weight_lost: Under a budget, how much less weight is then observed. `extra` can then be negative.
        unproved_extra, unproved_weight_lost: Without a proof, these two figures for the design that was
            found. The true ones may be far from them.
    """

    bus: BusId
    status: str
    proved: bool = False
    extra: float | None = None
    added: tuple[BusId, ...] = ()
    removed: tuple[BusId, ...] = ()
    weight_lost: float | None = None
    unproved_extra: float | None = None
    unproved_weight_lost: float | None = None


class Item(NamedTuple):
    """One piece of a design, which is built in one stage. `kind` is its name in the bill of materials."""

    kind: str
    nodes: tuple[int, ...]
    price: float = 0.0
    installed: bool = False
    candidate: int | None = None  # of a link


@dataclass(frozen=True)
class Stage:
    """One stage of a build order.

    Attributes:
        pmus, links, channels: What is built in it. An installed PMU is listed when the fibre reaches it.
        budget: The money that it brings, without what earlier stages left over.
        cost: What it spends.
        observed_weight: The weight that is observed in the intact grid after it.
        items: All that it builds, piece by piece.
        telecom_links, backhauls, switch_buses: The plan's links, backhauls and switches that it builds.
        weight_through_contingencies: The weight that is observed in every contingency and scenario after it.
            None if the problem has none, or if time ran out.
    """

    pmus: tuple[BusId, ...]
    links: tuple[Corridor, ...]
    channels: tuple[Corridor, ...] | None
    budget: float
    cost: float
    observed_weight: float
    items: tuple[Item, ...] = field(default=(), repr=False)
    telecom_links: tuple[Corridor, ...] = ()
    backhauls: tuple[BusId, ...] = ()
    switch_buses: tuple[BusId, ...] = ()
    weight_through_contingencies: float | None = None
