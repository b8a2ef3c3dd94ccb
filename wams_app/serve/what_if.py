"""A problem as the page has changed it, kept as a command and a plan so that `wams solve` can repeat it."""

import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from instances.instance import Instance
from instances.lists import parse_amount
from instances.plan_writer import buses_text
from instances.plans import typed_buses
from wams.errors import InputError, choose
from wams.problems.problem import CONTINGENCIES, FIBRE_KINDS, ZIB_RULES, Problem
from wams.settings.costs import PRICE_LISTS
from wams.settings.options import FLAG_FIELDS
from wams.settings.plan import Plan
from wams.settings.requirements import Scenario
from wams.writing.formatting import number
from wams_app.output.lists import corridor_name
from wams_app.output.summary import PRICE_NAMES

PLAN_FILE = "what-if.toml"
CHOICES = {
    "costs": ("none", *PRICE_LISTS),
    "zib": ZIB_RULES,
    "contingency": CONTINGENCIES,
    "fibre": FIBRE_KINDS,
}

_SCENARIO = "taken out"
# The marks that a click can set, each with its words when it is set and when it is cleared.
_BUS_MARKS = {
    "required": ("Require a PMU at {}", "No longer require a PMU at {}"),
    "forbidden": ("Forbid a PMU at {}", "Allow a PMU at {}"),
    "installed": ("A PMU is installed at {}", "No PMU is installed at {}"),
}
_FIBRE_MARKS = {
    "existing_fibre": ("Fibre exists on {}", "No fibre exists on {}"),
    "no_fibre": ("Allow no fibre on {}", "Allow fibre on {}"),
}
_SETTING_NAMES = {"zib": "ZIB rule", "contingency": "Contingency", "fibre": "Fibre", "costs": "Price list"}


@dataclass(frozen=True)
class WhatIf:
    """Each change returns a new one, or raises `InputError`."""

    options: Instance
    plan: Plan  # as its file has it, with selectors and names
    problem: Problem
    outages: str | None  # those that the command was given; they return with a contingency that takes them
    change: str = ""  # the last one, in words

    @classmethod
    def of(cls, instance: Instance, problem: Problem) -> "WhatIf":
        plan = problem.plan if instance.is_problem_file else instance.arguments(problem.grid).get("plan")
        return cls(instance, plan or Plan(), problem, instance.outages)

    @property
    def command(self) -> str:
        words = ["wams", "solve", self.options.grid]
        for flag in FLAG_FIELDS:
            if (value := getattr(self.options, flag.name)) != flag.default:
                words += [f"--{flag.name.replace('_', '-')}", str(value)]
        return shlex.join(words)

    @property
    def taken_out(self) -> list[int]:
        """The corridors that are out together. The grid's own open lines do not count."""
        grid = self.problem.grid
        out = grid.corridor_mask(
            pair for each in self.plan.scenario if each.name == _SCENARIO for pair in each.out
        )
        return (out & ~grid.corridor_mask(grid.open_lines)).nonzero()[0].tolist()

    def marks(self) -> dict[str, list[int]]:
        """By mark, the nodes or the corridors that have it."""
        grid, plan = self.problem.grid, self.problem.plan
        masks = {key: grid.mask(getattr(plan, key)) for key in _BUS_MARKS}
        masks |= {key: grid.corridor_mask(getattr(plan, key)) for key in _FIBRE_MARKS}
        return {key: mask.nonzero()[0].tolist() for key, mask in masks.items()} | {"out": self.taken_out}

    def settings(self) -> dict[str, str]:
        """By setting, the text that stands for its value. Without a price list there are no prices."""
        problem = self.problem
        amounts = {"budget": problem.budget, **(vars(problem.costs) if problem.costs else {})}
        return {
            **{key: getattr(problem, key) for key in ("zib", "contingency", "fibre")},
            "costs": problem.costs_name or "none",
            "observe": "" if self.plan.observe is None else buses_text(self.plan.observe),
            **{key: "" if amount is None else f"{amount:.15g}" for key, amount in amounts.items()},
        }

    def changed(self, request: Mapping[str, Any]) -> "WhatIf":
        """`request` has a `key`. A setting also has its `text`, and a mark has `index` and `on`."""
        if self.options.is_problem_file:
            raise InputError(
                f"{self.options.grid} is a whole problem, so it cannot be changed; serve its grid"
            )
        settings: dict[str, Callable[[str, str], WhatIf]] = {
            **dict.fromkeys(("zib", "contingency", "fibre"), self._with_choice),
            **dict.fromkeys(PRICE_NAMES, self._with_price),
            "costs": self._with_price_list,
            "budget": self._with_budget,
            "observe": self._with_scope,
        }
        key = choose("change", request.get("key"), [*settings, *_BUS_MARKS, *_FIBRE_MARKS, "out"])
        if key in settings:
            return settings[key](key, str(request.get("text", "")).strip())
        grid, index, is_on = self.problem.grid, request.get("index"), bool(request.get("on"))
        if type(index) is not int or not 0 <= index < len(grid.buses if key in _BUS_MARKS else grid.ends):
            raise InputError(f"{grid.name} has no bus or corridor at position {index!r}")
        if key == "out":
            return self._with_outage(index, is_on)
        return (self._with_bus_mark if key in _BUS_MARKS else self._with_fibre_mark)(key, index, is_on)

    def _with(self, change: str, plan_keys: dict[str, Any] | None = None, **flags: Any) -> "WhatIf":
        grid, plan = self.problem.grid, replace(self.plan, **plan_keys or {})
        if plan != self.plan:
            flags["plan"] = None if plan == Plan() else PLAN_FILE
        options = replace(self.options, **flags)
        problem = Problem(grid, **replace(options, plan=None).arguments(grid), plan=plan)
        return WhatIf(options, plan, problem, self.outages, change)

    def _with_choice(self, key: str, text: str) -> "WhatIf":
        choice = choose(_SETTING_NAMES[key], text, CHOICES[key])
        flags: dict[str, str | None] = {key: choice}
        if key == "contingency":
            flags[key] = None if choice == "none" else choice
            flags["outages"] = self.outages if choice in ("branch-outage", "n-1") else None
        return self._with(f"{_SETTING_NAMES[key]}: {choice}", None, **flags)

    def _with_price_list(self, key: str, text: str) -> "WhatIf":
        name = choose("price list", text, CHOICES[key])
        if name == "none" and self.plan.pmu_cost:
            raise InputError("the plan has prices under [pmu_cost], so PMUs cannot just be counted")
        change, budget = f"{_SETTING_NAMES[key]}: {name}", self.options.budget
        if budget is not None and (name == "none") != (self.problem.costs is None):
            change, budget = f"{change}, and no budget, since its unit changes", None
        return self._with(change, {"costs": None}, costs=None if name == "none" else name, budget=budget)

    def _with_price(self, key: str, text: str) -> "WhatIf":
        if self.problem.costs is None:
            raise InputError("PMUs are only counted; choose a price list first")
        name = PRICE_NAMES[key]
        price: Any = None if key == "backhaul" and not text else parse_amount(name, text)
        costs = replace(self.problem.costs, **{key: price})
        return self._with(
            f"{name}: {'none' if price is None else number(price)}", {"costs": costs}, costs=None
        )

    def _with_budget(self, key: str, text: str) -> "WhatIf":
        if not text:
            return self._with("No budget", budget=None)
        amount = parse_amount("the budget", text)
        return self._with(f"Budget: {number(amount)}", budget=f"{amount:.15g}")

    def _with_scope(self, key: str, text: str) -> "WhatIf":
        buses = typed_buses(self.problem.grid, self.plan, key, text) if text else None
        if buses == ():
            raise InputError("the scope is empty; to observe every bus, leave it blank")
        return self._with(f"Scope: {text or 'every bus'}", {key: buses})

    def _with_bus_mark(self, key: str, node: int, is_on: bool) -> "WhatIf":
        """A bus has one mark at most, so a new one takes the place of another."""
        grid, plan = self.problem.grid, self.problem.plan
        bus = grid.nodes[node]
        changes: dict[str, Any] = {}
        for cleared in [each for each in _BUS_MARKS if each != key] if is_on else [key]:
            if bus in getattr(grid.plan, cleared):
                raise InputError(
                    f"the grid's own file has bus {grid.label(bus)} as {cleared}; change it there"
                )
            if bus in getattr(plan, cleared):  # a selector that chose it gives way to a list of the others
                changes[cleared] = [each for each in getattr(plan, cleared) if each != bus]
        if "installed" in changes:
            changes["installed_channels"] = {
                b: ends for b, ends in plan.installed_channels.items() if b != bus
            }
        if is_on and bus not in getattr(plan, key):
            changes[key] = [*getattr(self.plan, key), bus]
        return self._with(_BUS_MARKS[key][not is_on].format(grid.label(bus)), changes)

    def _with_fibre_mark(self, key: str, corridor: int, is_on: bool) -> "WhatIf":
        grid, name = self.problem.grid, corridor_name(self.problem.grid, corridor)
        if is_on and not self.problem.has_fibre:
            raise InputError("fibre has no price, so none is laid; choose a price list first")
        if grid.corridor_mask(grid.plan.existing_fibre)[corridor] and is_on != (key == "existing_fibre"):
            raise InputError(f"the grid's own file has existing fibre on {name}; change it there")
        changes = {
            each: [pair for pair in getattr(self.plan, each) if grid.corridor(*pair) != corridor]
            for each in (_FIBRE_MARKS if is_on else [key])
        }
        changes[key] += [grid.corridor_ids(corridor)] if is_on else []
        return self._with(_FIBRE_MARKS[key][not is_on].format(name), changes)

    def _with_outage(self, corridor: int, is_on: bool) -> "WhatIf":
        grid, name = self.problem.grid, corridor_name(self.problem.grid, corridor)
        if grid.corridor_mask(grid.open_lines)[corridor]:
            raise InputError(f"{name} is open already, in the grid's normal state")
        out = [grid.corridor_ids(e) for e in sorted({*self.taken_out, corridor}) if is_on or e != corridor]
        scenarios = [each for each in self.plan.scenario if each.name != _SCENARIO]
        scenarios += [Scenario([*out, *grid.open_lines], _SCENARIO)] if out else []
        return self._with(f"Take out {name}" if is_on else f"Put back {name}", {"scenario": scenarios})
