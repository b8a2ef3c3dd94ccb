"""A planner's own constraints and prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from wams.costs import Costs
from wams.errors import InputError, require_type
from wams.ids import BusId, Corridor, bus_id, bus_ids, bus_pairs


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

    def __post_init__(self) -> None:
        """Keep copies, with each id spelt as a grid spells it."""
        lists = ["installed", "forbidden", "critical"]
        if not isinstance(self.connect, str):
            lists.append("connect")
        elif self.connect != "all":
            raise InputError(f'connect must be a list of buses or "all", not {self.connect!r}')
        require_type("pmu_cost", self.pmu_cost, Mapping, "write {bus: price}")
        if self.zero_injection is not None:
            lists.append("zero_injection")
        copies: dict[str, object] = {name: bus_ids(name, getattr(self, name)) for name in lists}
        copies["existing_fibre"] = tuple(bus_pairs("existing_fibre", self.existing_fibre))
        copies["pmu_cost"] = {bus_id(bus): price for bus, price in self.pmu_cost.items()}
        if self.control_centre is not None:
            copies["control_centre"] = bus_id(self.control_centre)
        vars(self).update(copies)
