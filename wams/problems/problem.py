"""A problem: a grid, what must stay observable, and what things cost."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from typing import Any, Literal

import numpy as np

from wams.arrays import Floats, Ints, Mask, make_read_only
from wams.errors import InputError, choose, counted, listed, require_type
from wams.grids.grid import Grid, NoLengthsNote
from wams.ids import BusId, Corridor, bus_ids, bus_pairs
from wams.problems.candidates import candidates
from wams.problems.channels import channel_limit
from wams.problems.features import feature_name, settings_in_use, yearly_features
from wams.problems.mandates import mandates
from wams.problems.plan_on_grid import plan_on_grid
from wams.problems.stations import stations, substation_labels
from wams.settings.costs import PRICE_LISTS, Costs, require_price
from wams.settings.options import OPTION_NAMES
from wams.settings.plan import Plan

ZIB_RULES = ("none", "propagation", "sequential", "simultaneous")
CONTINGENCIES = ("none", "pmu-loss", "branch-outage", "n-1")
FIBRE_KINDS = ("tree", "ring")


class Problem:
    """A grid, what must stay observable, and what things cost. It cannot be changed; see `replace`.

    Args:
        grid: From `load_grid` or `Grid.from_branches`.
        costs: "A" or "B" for the paper's price lists, or a `Costs`. Without prices, the objective is the
            number of new PMUs.
        zib: How zero-injection buses are used: "none", "propagation", "sequential" or "simultaneous".
        contingency: What every bus must stay observed through: "none", "pmu-loss", "branch-outage", or "n-1"
            for either.
        outages: Pairs of buses. Only these corridors fail, one at a time. It implies "branch-outage".
        plan: A planner's own constraints and prices. It adds to those in the grid's file.
        zibs: The zero-injection buses, or "all", in the place of the grid's own.
        channels: A PMU measures at most this many corridors, 0 or more. The design then says which.
        pmus_per_bus: With `channels`, the most PMUs at one bus.
        prefer: "redundancy" asks for the highest SORI among the optimal designs.
        substations: "file" takes the substations from the grid's file, and "transformers" groups the buses
            that transformers or closed switches join. Sites are then paid for, and fibre is laid, by
            substation.
        budget: Observe the most weight for at most this cost, or without prices this count.
        fibre: "tree", or "ring" for fibre that survives the cut of any one link.

    Attributes:
        pmu_price, switch_price: Read-only arrays by node, which is a position in `grid.nodes`.
        allowed, installed, must_observe, must_reach: Masks by node.
        features: The name of each option, key of the plan and price that is not at its default.
        selections: For each selector of the plan: its key, its conditions in words, and how many it chose.
        link_price: The price of fibre, by corridor.
        has_fibre: Whether fibre or switches have a price. If not, no fibre is laid.

    Raises:
        InputError: If an argument is unknown, or contradicts another or the grid.

    Example:
        >>> from wams import load_grid
        >>> Problem(load_grid("ieee14"), costs="B", zib="sequential")
        <Problem ieee14, costs B, sequential ZIB rule>
    """

    def __init__(
        self,
        grid: Grid,
        *,
        costs: Costs | str | None = None,
        zib: str = "none",
        contingency: str | None = None,
        outages: Iterable[Corridor] | None = None,
        plan: Plan | None = None,
        zibs: Iterable[BusId] | Literal["all"] | None = None,
        channels: int | None = None,
        pmus_per_bus: int = 1,
        prefer: str | None = None,
        substations: str | None = None,
        budget: float | None = None,
        fibre: str = "tree",
    ) -> None:
        require_type("grid", grid, Grid, "load_grid(...) reads one")
        self.grid = grid
        self._given: dict[str, Any] = {"costs": costs, "contingency": contingency, "plan": plan}
        plan = Plan() if plan is None else plan
        require_type("plan", plan, Plan, "load_plan(path, grid) reads one")
        self.costs = _price_list(costs, plan)
        plan, self.selections = plan_on_grid(grid, plan, self.costs is not None)
        self.plan = plan
        self.zib = choose("zero-injection rule", zib, ZIB_RULES)
        pairs = [] if outages is None else bus_pairs("outages", outages)
        self.outages = tuple(grid.corridor_ids(grid.corridor(*pair)) for pair in pairs)
        implied = "branch-outage" if self.outages else "none"
        self.contingency = choose("contingency", contingency or implied, CONTINGENCIES)
        if self.outages and self.contingency not in ("branch-outage", "n-1"):
            raise InputError(
                f"`outages` goes with `contingency='branch-outage'` or n-1, not {self.contingency}"
            )
        self.loses_pmus = self.contingency in ("pmu-loss", "n-1")
        self.zibs = _zibs(grid, zibs, plan)
        self.prefer = None if prefer is None else choose("preference", prefer, ["redundancy"])
        _refuse_with_open_lines(grid, self.contingency, plan, self.prefer)
        self.channels, self.pmus_per_bus = channels, pmus_per_bus
        # Without a rule for the ZIBs, meters are still used one by one.
        self.rule = "sequential" if self.zib == "none" else self.zib
        if plan.flow_meters and self.zib == "simultaneous":
            raise InputError(
                "flow meters do not go with `zib='simultaneous'`: a flow and an injection that say the "
                "same thing would count as two equations"
            )
        self.substations = substations and choose(
            "source of substations", substations, ["file", "transformers"]
        )
        labels = substation_labels(grid, plan, self.substations)
        # What each item adds to the objective.
        self.unit_prices = prices = _present_values(self.costs, plan) or (
            Costs(pmu=0, site=1) if labels else Costs(pmu=1)
        )
        # A price for sites makes every bus a substation of its own, if there are no others.
        self.has_substations = labels is not None or bool(prices.site)
        if budget is not None:
            require_price("`budget`", budget)
        self.budget = None if budget is None else float(budget)
        self.fibre = choose("kind of fibre", fibre, FIBRE_KINDS)
        has_telecom = bool(plan.link or plan.backhaul) or prices.backhaul is not None
        self.has_fibre = self.costs is not None and (
            prices.fibre_per_km > 0 or prices.switch > 0 or has_telecom or grid.link_prices is not None
        )

        self.features = frozenset(feature_name(*each) for each in self.settings) | yearly_features(plan)

        # By node.
        station = np.arange(grid.size) if labels is None else labels[0]
        self.must_observe: Mask = (
            grid.is_bus if plan.observe is None else self._buses("observe", plan.observe)
        )
        self.installed: Mask = self._buses("installed", plan.installed)
        self.allowed: Mask = grid.is_bus & ~self._buses("forbidden", plan.forbidden)
        self.critical: Mask = self._buses("critical", plan.critical)
        self.must_reach: Mask = self._must_reach()
        self.has_equation: Mask = self._equations()
        self.in_equation: Mask = grid.with_neighbours(self.has_equation) | grid.mask(chain(*plan.flow_meters))
        self.pmu_price, self.channel_price = self._pmu_prices()  # the first includes the second
        self.switch_price: Floats = self._switch_prices(station)
        # By corridor.
        self.can_fail: Mask = self._outage_scenarios()
        self.has_existing_fibre: Mask = grid.corridor_mask(plan.existing_fibre)
        self.has_flow_meter: Mask = grid.corridor_mask(plan.flow_meters)
        self.link_price: Floats = self._link_prices()

        self.weight: Floats = self._weights()
        self.mandates = mandates(grid, plan)
        # The name of each of the plan's scenarios, and the corridors that it loses.
        self.scenarios = [
            (each.name or str(number), np.flatnonzero(grid.corridor_mask(each.out)).tolist())
            for number, each in enumerate(plan.scenario, start=1)
        ]
        offered = plan if self.has_fibre else Plan()
        self.stations = stations(
            grid,
            labels,
            candidates(grid, offered, self.link_price, prices.backhaul, station),
            self.switch_price,
            float(prices.site),
            self.installed,
            self.must_reach,
            self.fibre == "ring",
        )
        # Whether a connected piece of the candidates can do without any PMU.
        self.may_stay_bare = self.budget is not None or plan.observe is not None or bool(plan.no_fibre)
        if self.fibre == "ring" and not self.has_fibre:
            raise InputError("`fibre='ring'` needs a price for fibre or switches; give `costs`")
        self.has_contingencies = self.loses_pmus or bool(self.can_fail.any()) or bool(self.scenarios)

        both = grid.ids(np.flatnonzero(self.installed & ~self.allowed))
        if both:
            raise InputError(f"the plan has bus {listed(both)} both installed and forbidden")
        self.channel_limit = channel_limit(grid, plan, prices, channels, pmus_per_bus)
        make_read_only(vars(self).values())

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(self, name):
            raise AttributeError(f"a Problem cannot be changed; use replace({name}=...)")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"<Problem {self.describe()}>"

    @property
    def options(self) -> dict[str, Any]:
        """The value of each keyword, with the defaults filled in."""
        return {name: getattr(self, name) for name in OPTION_NAMES}

    @property
    def settings(self) -> list[tuple[str, Any]]:
        """The name and value of each option, key of the plan and price that is not at its default."""
        return [*settings_in_use(self.options, self.plan, self.costs)]

    def replace(self, **changes: Any) -> "Problem":
        """A problem like this one, with other values for the given keywords or `grid`.

        Example:
            >>> from wams import load_grid
            >>> Problem(load_grid("ieee14"), costs="A").replace(costs=None, contingency="pmu-loss")
            <Problem ieee14, fewest PMUs, pmu-loss>
        """
        # What was only implied by another keyword must not outlive a change to that one.
        arguments: dict[str, Any] = {"grid": self.grid, **self.options, **self._given, **changes}
        return Problem(**arguments)

    def unpriced(self) -> "Problem":
        """The problem that counts what this one prices. It has no fibre."""
        plan = replace(self.plan, costs=None, pmu_cost={}, yearly_costs={})
        return self.replace(costs=None, fibre="tree", plan=plan)

    @property
    def costs_name(self) -> str | None:
        """A, B, custom, or None when PMUs are counted."""
        if self.costs is None:
            return None
        return next((name for name, costs in PRICE_LISTS.items() if costs == self.costs), "custom")

    def describe(self) -> str:
        """The problem in a few words."""
        name = self.costs_name
        counts = "substations" if self.has_substations else "PMUs"
        parts = [self.grid.name]
        if name:
            parts.append(f"costs {name}" if name in PRICE_LISTS else "own prices")
        if self.budget is not None:
            parts.append(f"budget {self.budget:,.10g}" + ("" if name else f" {counts}"))
        elif not name:
            parts.append(f"fewest {counts}")
        if self.has_substations:
            parts.append(counted(int(self.grid.is_bus[self.stations.first_node].sum()), "substation"))
        if self.fibre == "ring":
            parts.append("ring")
        if self.zib != "none":
            parts.append(f"{self.zib} ZIB rule")
        if self.contingency != "none":
            some = f" of {counted(len(self.outages), 'corridor')}" if self.outages else ""
            parts.append(self.contingency + some)
        if self.plan.observe is not None:
            parts.append(f"{counted(int(self.must_observe.sum()), 'bus')} to observe")
        for items, noun in ((self.mandates, "mandate"), (self.scenarios, "scenario")):
            if items:
                parts.append(counted(len(items), noun))
        if meters := int(self.has_flow_meter.sum()) + len(set(self.plan.injection_meters)):
            parts.append(counted(meters, "meter"))
        if self.channels is not None:
            parts.append(f"{counted(self.channels, 'channel')} a PMU")
        if self.pmus_per_bus > 1:
            parts.append(f"up to {self.pmus_per_bus} PMUs a bus")
        return ", ".join([*parts, "most redundancy"] if self.prefer else parts)

    def _buses(self, key: str, buses: Iterable[object]) -> Mask:
        chosen = self.grid.mask(buses)
        stars = self.grid.ids(np.flatnonzero(chosen & ~self.grid.is_bus))
        if stars:
            raise InputError(f"plan key '{key}': {listed(stars)} is a transformer's star point, not a bus")
        return chosen

    def _must_reach(self) -> Mask:
        plan = self.plan
        centre = self._buses("control_centre", [] if plan.control_centre is None else [plan.control_centre])
        further = self.grid.is_bus if plan.connect == "all" else self._buses("connect", plan.connect)
        return (centre | further) & self.has_fibre

    def _equations(self) -> Mask:
        zibs = self.grid.zero_injection if self.plan.zero_injection is None else self.plan.zero_injection
        if self.zibs is not None:
            zibs = self.grid.buses if isinstance(self.zibs, str) else self.zibs
        chosen = self._buses("zero_injection", zibs or ())
        metered = self._buses("injection_meters", self.plan.injection_meters)
        if self.zib == "none":
            return metered & (self.grid.degree > 0)
        if zibs is None:
            raise InputError(
                f"{self.grid.name} lacks load or generator data, so its zero-injection buses are unknown; "
                "to use `zib`, list them in `zibs` or under the plan's zero_injection key"
            )
        return (chosen | metered | ~self.grid.is_bus) & (self.grid.degree > 0)

    def _pmu_prices(self) -> tuple[Floats, Floats]:
        costs = self.unit_prices
        channels = np.maximum(self.grid.degree - costs.included_channels, 0) * float(costs.extra_channel)
        if self.channels is not None:  # a design then pays for the channels that it has
            channels[:] = 0
        whole = channels + costs.pmu
        self._buses("pmu_cost", self.plan.pmu_cost)
        for bus, price in self.plan.pmu_cost.items():
            require_price(f"pmu_cost of bus {bus}", price)
            whole[self.grid.node(bus)], channels[self.grid.node(bus)] = (
                price + self.plan.annuity * self.plan.yearly_costs.get("pmu", 0),
                0,
            )
        whole[self.installed] = channels[self.installed] = 0
        return whole, channels

    def _switch_prices(self, station: Ints) -> Floats:
        """A substation has one switch, so it is paid for at all its buses or at none."""
        is_paid = np.isin(station, station[self._buses("existing_switches", self.plan.existing_switches)])
        return np.where(self.grid.is_bus & ~is_paid, float(self.unit_prices.switch), 0.0)

    def _weights(self) -> Floats:
        weight = self.must_observe.astype(float)
        self._buses("weights", self.plan.weights)
        for bus, value in self.plan.weights.items():
            require_price(f"the weight of bus {bus}", value)
            weight[self.grid.node(bus)] = value
        return weight * self.must_observe

    def _outage_scenarios(self) -> Mask:
        if self.outages:
            return self.grid.corridor_mask(self.outages)
        return (self.grid.circuits == 1) & (self.contingency in ("branch-outage", "n-1"))

    def _link_prices(self) -> Floats:
        if self.costs and self.unit_prices.fibre_per_km == 0 and self.grid.link_prices is not None:
            return np.where(self.has_existing_fibre, 0.0, self.grid.link_prices)
        if self.unit_prices.fibre_per_km == 0:
            return np.zeros(len(self.grid.ends))
        if self.grid.km is None:
            causes = (note for note in self.grid.notes if isinstance(note, NoLengthsNote))
            raise InputError(
                f"{self.grid.name} has {next(causes, 'no lengths or coordinates')}; to price fibre, "
                "give the total length of its branches with `total_km`"
            )
        return np.where(self.has_existing_fibre, 0.0, self.grid.km * self.unit_prices.fibre_per_km)


def _refuse_with_open_lines(grid: Grid, contingency: str, plan: Plan, prefer: str | None) -> None:
    """These are judged with every corridor closed, so an open line would count as a sighting."""
    asked = {"`contingency`": contingency != "none", "the plan's critical": plan.critical, "`prefer`": prefer}
    if grid.open_lines and (names := [name for name in asked if asked[name]]):
        raise InputError(
            f"{names[0]} does not go with `open_lines='keep'`, since an open line would count as closed; "
            "write each switching state or outage as a [[scenario]]"
        )


def _zibs(grid: Grid, zibs: Iterable[BusId] | str | None, plan: Plan) -> tuple[BusId, ...] | str | None:
    if zibs is None:
        return None
    if plan.zero_injection is not None:
        raise InputError("`zibs` and the plan's zero_injection both list the ZIBs; drop one")
    if isinstance(zibs, str) and zibs == "all":
        return zibs
    return grid.ids(np.flatnonzero(grid.mask(bus_ids("zibs", zibs))).tolist())


def _present_values(costs: Costs | None, plan: Plan) -> Costs | None:
    """Each price, with the present value of its yearly cost."""
    if plan.years is None and (plan.yearly_costs or any(link.yearly for link in plan.link)):
        raise InputError("the plan has yearly costs, so it needs years, and a discount_rate if that is not 0")
    if not plan.yearly_costs:
        return costs
    if costs is None:
        raise InputError("the plan's [yearly_costs] add to prices; give `costs` or the plan's [costs] too")
    totals: dict[str, Any] = {
        name: (getattr(costs, name) or 0) + plan.annuity * each for name, each in plan.yearly_costs.items()
    }
    if costs.backhaul is None and (plan.backhaul or not totals.get("backhaul")):
        totals.pop("backhaul", None)  # only those that the plan lists are on offer
    return Costs(**vars(costs) | totals)


def _price_list(costs: Costs | str | None, plan: Plan) -> Costs | None:
    if isinstance(costs, str):
        costs = PRICE_LISTS[choose("price list", costs, PRICE_LISTS)]
    for prices in (costs, plan.costs):
        if prices is not None:
            require_type("costs", prices, Costs, "write Costs(pmu=..., fibre_per_km=...)")
    if costs and plan.costs and costs != plan.costs:
        raise InputError("`costs` and the plan's [costs] give different prices; drop one")
    return costs or plan.costs or (Costs() if plan.pmu_cost else None)
