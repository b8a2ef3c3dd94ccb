"""A planner's own constraints and prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from wams.costs import Costs
from wams.ids import BusId, Corridor


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Every field is optional. `Problem` checks the buses against its grid."""

    installed: Sequence[BusId] = ()  # PMUs that exist: free, and part of every design
    forbidden: Sequence[BusId] = ()  # no PMU here, though fibre may pass
    critical: Sequence[BusId] = ()  # at least two PMUs must see each directly
    control_centre: BusId | None = None
    connect: Sequence[BusId] | Literal["all"] = ()  # further buses that the fibre must reach
    existing_fibre: Sequence[Corridor] = ()
    zero_injection: Sequence[BusId] | None = None  # replaces the grid's own list
    costs: Costs | None = None
    pmu_cost: Mapping[BusId, float] = field(default_factory=dict)  # the whole price, channels included
