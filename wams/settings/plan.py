"""A planner's own constraints and prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from wams.errors import InputError, require_type
from wams.ids import BusId, Corridor, bus_id, bus_ids, bus_pairs
from wams.settings.costs import Costs

CORRIDOR_KEYS = ("existing_fibre", "flow_meters")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A planner's own constraints and prices. A bus goes by its id or its unique name.

    Args:
        installed: Buses with an existing PMU. Those are free, and part of every design.
        forbidden: Buses that may not get a PMU, though fibre may pass.
        critical: Buses that at least two PMUs must see directly.
        control_centre: A bus that the fibre must reach.
        connect: Further buses that the fibre must reach, or "all".
        existing_fibre: Pairs of buses between which fibre is free.
        zero_injection: The zero-injection buses, in the place of the grid's own.
        costs: Prices, in the place of the problem's `costs`.
        pmu_cost: By bus, the whole price of a PMU there, channels included.
        flow_meters: Pairs of buses. A meter on their corridor gives either bus from the other.
        injection_meters: Buses whose injection is metered. Each gives the equation of a zero-injection bus.
        installed_channels: By bus of an installed PMU, the far ends of the corridors that it measures. By
            default it measures all. This needs the problem's `channels`.
        substations: By name, the buses of a substation. Any other bus is a substation of its own.
        weights: By bus, what observing it is worth under a budget. Any other bus weighs 1.

    Example:
        >>> Plan(installed=[2], forbidden=["7"]).forbidden
        (7,)
    """

    installed: Sequence[BusId] = ()
    forbidden: Sequence[BusId] = ()
    critical: Sequence[BusId] = ()
    control_centre: BusId | None = None
    connect: Sequence[BusId] | Literal["all"] = ()
    existing_fibre: Sequence[Corridor] = ()
    zero_injection: Sequence[BusId] | None = None
    costs: Costs | None = None
    pmu_cost: Mapping[BusId, float] = field(default_factory=dict)
    flow_meters: Sequence[Corridor] = ()
    injection_meters: Sequence[BusId] = ()
    installed_channels: Mapping[BusId, Sequence[BusId]] = field(default_factory=dict)
    substations: Mapping[str, Sequence[BusId]] = field(default_factory=dict)
    weights: Mapping[BusId, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """Keep copies, with each id spelt as a grid spells it."""
        lists = ["installed", "forbidden", "critical", "injection_meters"]
        if not isinstance(self.connect, str):
            lists.append("connect")
        elif self.connect != "all":
            raise InputError(f'connect must be a list of buses or "all", not {self.connect!r}')
        require_type("pmu_cost", self.pmu_cost, Mapping, "write {bus: price}")
        if self.zero_injection is not None:
            lists.append("zero_injection")
        copies: dict[str, object] = {name: bus_ids(name, getattr(self, name)) for name in lists}
        copies |= {name: tuple(bus_pairs(name, getattr(self, name))) for name in CORRIDOR_KEYS}
        require_type("installed_channels", self.installed_channels, Mapping, "write {bus: [far ends]}")
        copies["installed_channels"] = {
            bus_id(bus): bus_ids("installed_channels", ends) for bus, ends in self.installed_channels.items()
        }
        copies["pmu_cost"] = {bus_id(bus): price for bus, price in self.pmu_cost.items()}
        require_type("substations", self.substations, Mapping, "write {name: [buses]}")
        copies["substations"] = {
            str(name): bus_ids("substations", buses) for name, buses in self.substations.items()
        }
        require_type("weights", self.weights, Mapping, "write {bus: weight}")
        copies["weights"] = {bus_id(bus): weight for bus, weight in self.weights.items()}
        if self.control_centre is not None:
            copies["control_centre"] = bus_id(self.control_centre)
        vars(self).update(copies)
