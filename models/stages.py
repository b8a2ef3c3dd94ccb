"""The order in which to build a design: a MIP with a copy of its items for each stage.

A bus counts in a stage only if each of its rows has an item that is built. A row lists the items without
which the checker finds the bus unobserved. Rows are added until the MIP claims no more than the checker.
"""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import Any

import highspy
import numpy as np

from models.highs import own_thread_pool
from models.stage_items import Items
from wams.arrays import Floats, Mask
from wams.checker.verdict import as_built
from wams.costs import require_price
from wams.design import Design
from wams.errors import InputError
from wams.planning import Stage
from wams.result import OPTIMALITY_TOLERANCE, proves_optimal
from wams.running import stop_on_interrupt
from wams.search import Search

MOST_STAGES = 100
_FIRST_ROWS = 12  # tries for each bus in an equation; a row is much cheaper than a further solve
_BUDGET_UNITS = 1e4  # the design's cost in the MIP, whose tolerances are absolute
_OPTIONS: dict[str, float] = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "threads": 1,
    # The relaxation is tight, so a few nodes settle what rounds of cuts and restarts would take longer over.
    "mip_pool_soft_limit": 20,
    "mip_lp_age_limit": 3,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def require_stages(stages: int | Sequence[float]) -> None:
    count = np.size(stages) if np.ndim(stages) == 1 else stages if isinstance(stages, Integral) else 0
    if isinstance(stages, bool) or count not in range(1, MOST_STAGES + 1):
        raise InputError(
            f"`stages` must be a number of stages, from 1 to {MOST_STAGES}, or a list with a budget for each"
        )
    for budget in np.ravel(stages).tolist():
        require_price("each budget of `stages`", budget)


def _rounded_up(amount: float) -> str:
    """To the cent, so that a budget copied from a message is enough."""
    return f"{math.ceil(100 * amount * (1 - 1e-14)) / 100:,.15g}"


def build_order(
    search: Search, design: Design, stages: int | Sequence[float], show: Callable[[str], None]
) -> tuple[tuple[Stage, ...], bool]:
    """The stages, and whether their order is proved to be the best."""
    items = Items(search.problem, as_built(search.problem, design))
    cost = math.fsum(items.price)
    budgets = np.array(stages, dtype=float)
    if budgets.ndim == 0:
        budgets = np.full(int(budgets), cost / budgets)
    money = np.cumsum(budgets) * (1 + OPTIMALITY_TOLERANCE)  # rounding must not make a stage too dear
    if money[-1] < cost:
        raise InputError(
            f"the budgets of `stages` add up to {budgets.sum():,.12g}, but the design costs "
            f"{_rounded_up(cost)}: a shortfall of {_rounded_up(cost - budgets.sum())}"
        )
    # A stage that can pay for the whole design completes it, so only the ones before it need a choice.
    order = _Order(search, items, money[money < cost], show)
    with stop_on_interrupt(search), own_thread_pool():
        proved = order.optimise()
    built = np.ones((len(budgets) + 1, len(items.items)), dtype=bool)
    built[0], built[1 : len(order.best) + 1] = False, order.best
    return tuple(_stage(items, *each) for each in zip(built, built[1:], budgets, strict=False)), proved


def _stage(items: Items, before: Mask, after: Mask, budget: float) -> Stage:
    new, ids = [items.items[i] for i in np.flatnonzero(after & ~before)], items.problem.grid.nodes

    def places(kind: str) -> list[tuple[int, ...]]:
        return sorted({item.nodes for item in new if item.kind == kind})

    channels = tuple((ids[u], ids[v]) for u, v in places("measured corridor"))
    return Stage(
        pmus=tuple(ids[v] for (v,) in places("PMU")),
        links=tuple((ids[u], ids[v]) for u, v in places("fibre")),
        channels=channels if items.problem.channel_limit else None,
        budget=float(budget),
        cost=math.fsum(item.price for item in new),
        observed_weight=items.weight(after),
        items=tuple(new),
    )


class _Order:
    """`best[t, i]` says whether item i stands after stage t. `money[t]` is what the stages up to t bring."""

    def __init__(self, search: Search, items: Items, money: Floats, show: Callable[[str], None]) -> None:
        self.search, self.items, self.money, self.show = search, items, money, show
        problem = items.problem
        self.first_bus = len(items.model.price)  # a stage has the columns of `items`, and then one a node
        self.width = self.first_bus + problem.grid.size
        self.unit = max(min(problem.weight[problem.weight > 0], default=1), problem.weight.max() / 1e6)
        # Nodes that share no equation, directly or through others, cannot help to observe each other.
        coupled = problem.has_equation[problem.grid.ends].any(axis=1) | problem.has_flow_meter
        self.group = problem.grid.components(coupled)
        self.near: dict[int, list[int]] = defaultdict(list)  # by group, the items that see a node of it
        for sensor in items.sensors:
            for group in set(self.group[items.seen_by(sensor)].tolist()):
                self.near[group].append(sensor)
        self.rows: set[tuple[int, frozenset[int]]] = set()
        self.random = random.Random(search.limits.seed)
        self.highs = highspy.Highs()
        # The first order follows the steps for as far as the money goes, so a time limit always has one.
        ends = np.array([*items.steps[1:], len(items.items)])
        paid = np.append(0, np.cumsum(items.price))[np.repeat(ends, np.diff(ends, prepend=0))]
        self.best: Mask = paid <= money[:, None]
        self.weight = sum(map(items.weight, self.best))

    def optimise(self) -> bool:
        """Improve `best`. True if it is then proved."""
        if not len(self.money):
            return True
        self.show("stages: stating the model")
        self._state_model()
        found: list[Floats] = []
        self.highs.cbMipImprovingSolution += lambda at: found.append(np.array(at.data_out.mip_solution))
        self.highs.cbMipInterrupt += self._watch
        while not self.search.out_of_time():
            self.highs.setOptionValue("time_limit", self.search.remaining)
            self.highs.run()
            optimal = self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
            bound, rows = -self.highs.getInfo().mip_dual_bound * self.unit, self.highs.getNumRow()
            if optimal:
                found.append(np.array(self.highs.getSolution().col_value))
            while found:
                self._judge(found.pop().reshape(-1, self.width))
            if optimal and proves_optimal(self.weight + 1e-5 * self.unit, bound):
                return True
            if self.highs.getNumRow() == rows:
                break
        return False

    def _watch(self, event: Any) -> None:
        weight = max(-event.data_out.mip_primal_bound * self.unit, self.weight)
        bound = min(
            -event.data_out.mip_dual_bound * self.unit, self.items.problem.weight.sum() * len(self.money)
        )
        self.show(f"stages: weight before the design is complete {weight:,.6g}  bound {bound:,.6g}")
        event.interrupt(self.search.out_of_time())

    def _state_model(self) -> None:
        items, highs, problem, count = self.items, self.highs, self.items.problem, len(self.money)
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        size = count * self.width
        gain = np.append(np.zeros(self.first_bus), problem.weight / self.unit)
        integer = np.ones(self.width, dtype=np.uint8)
        integer[items.flows] = 0
        highs.addVars(size, np.zeros(size), np.ones(size))
        highs.changeColsCost(size, np.arange(size), -np.tile(gain, count))
        highs.changeColsIntegrality(size, np.arange(size), np.tile(integer, count))
        scale = _BUDGET_UNITS / items.price.sum()
        for t in range(count):
            self._add_row(dict(enumerate(-scale * items.price)), -scale * self.money[t], [t])
        for row, least in items.model.constraints:
            self._add_row(row, least, range(count))
        for i in range(len(items.items)):  # what is built stays
            self._add_row({i: -1.0, i + self.width: 1.0}, 0, range(count - 1))
        for v in np.flatnonzero(problem.weight).tolist():
            for _ in range(_FIRST_ROWS if problem.in_equation[v] else 1):
                if not self.search.out_of_time():
                    self._add_bus_row(v, [])

    def _add_row(self, row: dict[int, float], least: float, stages: Iterable[int]) -> None:
        columns, values = np.array([*row], dtype=np.int32), np.array([*row.values()], dtype=float)
        for t in stages:
            self.highs.addRow(least, math.inf, len(row), columns + t * self.width, values)

    def _add_bus_row(self, v: int, built: list[int]) -> None:
        """Add a row that keeps bus v from counting with only `built`, unless those do observe it."""
        row = [i for i in self.near[self.group[v]] if i not in built]
        if self.items.problem.in_equation[v]:
            if v not in self.items.dark(built):
                return
            self.random.shuffle(row)
            row = self._needed(v, [*built], row)
        if (v, frozenset(row)) not in self.rows:
            self.rows.add((v, frozenset(row)))
            self._add_row(dict.fromkeys(row, 1.0) | {self.first_bus + v: -1.0}, 0, range(len(self.money)))
            # Without this row, the relaxation counts a fraction of one piece of fibre once for each PMU.
            if reached := self.items.reaches(row):
                self._add_row(reached | {self.first_bus + v: -1.0}, 0, range(len(self.money)))

    def _needed(self, v: int, built: list[int], others: list[int]) -> list[int]:
        """Add to `built` as many of `others` as leave bus v unobserved, by bisection. Returns the rest."""
        if v in self.items.dark(built + others):
            built += others
            return []
        if (half := len(others) // 2) == 0 or self.search.out_of_time():
            return others
        return self._needed(v, built, others[:half]) + self._needed(v, built, others[half:])

    def _judge(self, solution: Floats) -> None:
        """Keep a solution if it is the best, and add the rows that it shows to be missing."""
        items, affordable = self.items, True
        built = solution[:, : len(items.items)] > 0.5
        for t, standing in enumerate(built):
            chosen = np.flatnonzero(standing).tolist()
            if items.price[standing].sum() > self.money[t]:  # only the solver's tolerance let it pass
                affordable = False
                paid = [i for i in chosen if items.price[i]]
                self._add_row(dict.fromkeys(paid, -1.0), 1 - len(paid), range(t + 1))
            for v in items.dark(chosen):
                claimed = solution[t, self.first_bus + v] > 0.5 and items.problem.weight[v]
                if claimed and not self.search.out_of_time():
                    self._add_bus_row(v, chosen)
        if affordable and (weight := sum(map(items.weight, built))) > self.weight:
            self.best, self.weight = built, weight
