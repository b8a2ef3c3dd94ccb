"""A planner's own constraints and prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from wams.errors import InputError, choose, require_type
from wams.ids import BusId, Corridor, bus_id, bus_ids, bus_pairs
from wams.settings.costs import Costs, require_price
from wams.settings.requirements import Limit, Link, Scenario, entries
from wams.settings.selector import bus_list

CORRIDOR_KEYS = ("existing_fibre", "flow_meters", "measure", "no_fibre")
YEARLY_KEYS = ("pmu", "extra_channel", "fibre_per_km", "switch", "site", "backhaul")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A planner's own constraints and prices. A bus goes by its id or its unique name.

    A list of buses also takes the name of a substation. A selector, which is a dict like `{"min_kv": 220}`,
    may stand in a list or in its place.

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
        observe: Only these buses must be observed. By default all must.
        required: Buses that must have a PMU.
        measure: Pairs of buses whose corridor a PMU at either end must measure, or "ties" for the corridors
            between areas.
        limit: Dicts with `buses`, and `at_least` or `at_most` or both: how many of them have a PMU.
        scenario: Dicts with `out`, the pairs of buses whose corridors are lost together, and a `name`.
        no_fibre: Pairs of buses whose corridor cannot carry fibre.
        link: Dicts with `ends`, `price` and `yearly`: links on offer that are no power lines.
        backhaul: By bus, the price of a link straight to the control centre. 0 means that it has one.
        existing_switches: Buses whose network switch is paid for.
        yearly_costs: By the name of a price in `Costs`, what such an item costs each year.
        years, discount_rate: An item's price includes the present value of its yearly costs over this time.
        currency: It only labels the money.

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
    observe: Sequence[BusId] | None = None
    required: Sequence[BusId] = ()
    measure: Sequence[Corridor] = ()
    limit: Sequence[Limit] = ()
    scenario: Sequence[Scenario] = ()
    no_fibre: Sequence[Corridor] = ()
    link: Sequence[Link] = ()
    backhaul: Mapping[BusId, float] = field(default_factory=dict)
    existing_switches: Sequence[BusId] = ()
    yearly_costs: Mapping[str, float] = field(default_factory=dict)
    years: int | None = None
    discount_rate: float = 0
    currency: str = ""

    def __post_init__(self) -> None:
        """Keep copies, with each id spelt as a grid spells it."""
        lists = ["installed", "forbidden", "critical", "injection_meters", "required", "existing_switches"]
        if not isinstance(self.connect, str):
            lists.append("connect")
        elif self.connect != "all":
            raise InputError(f'connect must be a list of buses or "all", not {self.connect!r}')
        require_type("pmu_cost", self.pmu_cost, Mapping, "write {bus: price}")
        lists += [name for name in ("zero_injection", "observe") if getattr(self, name) is not None]
        copies: dict[str, object] = {name: bus_list(name, getattr(self, name)) for name in lists}
        for name in CORRIDOR_KEYS:
            pairs = getattr(self, name)
            if not (name == "measure" and isinstance(pairs, str) and pairs == "ties"):
                copies[name] = tuple(bus_pairs(name, pairs))
        require_type("installed_channels", self.installed_channels, Mapping, "write {bus: [far ends]}")
        copies["installed_channels"] = {
            bus_id(bus): bus_ids("installed_channels", ends) for bus, ends in self.installed_channels.items()
        }
        copies["pmu_cost"] = {bus_id(bus): price for bus, price in self.pmu_cost.items()}
        require_type("substations", self.substations, Mapping, "write {name: [buses]}")
        copies["substations"] = {
            str(name): bus_list("substations", buses) for name, buses in self.substations.items()
        }
        require_type("weights", self.weights, Mapping, "write {bus: weight}")
        copies["weights"] = {bus_id(bus): weight for bus, weight in self.weights.items()}
        if self.control_centre is not None:
            copies["control_centre"] = bus_id(self.control_centre)
        copies["limit"], copies["link"] = entries(Limit, self.limit), entries(Link, self.link)
        copies["scenario"] = entries(Scenario, self.scenario)
        require_type("backhaul", self.backhaul, Mapping, "write {bus: price}")
        for bus, price in self.backhaul.items():
            require_price(f"the backhaul of bus {bus}", price)
        copies["backhaul"] = {bus_id(bus): price for bus, price in self.backhaul.items()}
        copies["yearly_costs"] = self._yearly_costs()
        vars(self).update(copies)

    def _yearly_costs(self) -> dict[str, float]:
        require_type("yearly_costs", self.yearly_costs, Mapping, 'write {"pmu": 500}')
        for name, price in self.yearly_costs.items():
            require_price(f"yearly_costs.{name}", price)
        require_type("currency", self.currency, str, 'write it like "EUR"')
        require_price("discount_rate", self.discount_rate)
        if self.discount_rate > 1:
            raise InputError(f"discount_rate is a share such as 0.05, not {self.discount_rate}")
        if self.years is not None and (isinstance(self.years, bool) or self.years not in range(1, 201)):
            raise InputError(f"years must be a whole number from 1 to 200, not {self.years!r}")
        return {choose("yearly cost", name, YEARLY_KEYS): price for name, price in self.yearly_costs.items()}

    @property
    def annuity(self) -> float:
        """The present value of a payment of 1 at the end of each of the `years`."""
        return sum((1 + self.discount_rate) ** -year for year in range(1, int(self.years or 0) + 1))
