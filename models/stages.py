"""The order in which to build a design, by branch and bound over the stage in which each item is built.

Each stage is solved by itself, and the sum is a bound. That is far tighter than the relaxation of one model
for all stages. If a stage then lacks an item that an earlier one has built, the search branches on that item.
"""

import heapq
import math
import time
from collections.abc import Callable, Sequence
from itertools import count
from numbers import Integral
from typing import NamedTuple

import numpy as np

from models.highs import own_thread_pool
from models.single_stage import Choice, SingleStage
from models.stage_items import OUTSIDE_POINT, Items
from wams.arrays import Floats, Ints, Mask
from wams.checker.verdict import as_built
from wams.designs.design import Design
from wams.errors import InputError
from wams.problems.features import BASIC, REQUIREMENTS, VARIANTS, require_support
from wams.settings.costs import require_price
from wams.solving.planning import Stage
from wams.solving.result import OPTIMALITY_TOLERANCE
from wams.solving.running import stop_on_interrupt
from wams.solving.search import Search, price_step

MOST_STAGES = 100
_DIVE_GAP = 0.02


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
    require_support("`stages`", search.problem.features, BASIC | VARIANTS | REQUIREMENTS)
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
    # The order may have used up the time, so the contingencies get a little of their own.
    end = time.monotonic() + max((search.limits.time_limit or math.inf) / 10, 1)
    steps = zip(built, built[1:], budgets, strict=False)
    return tuple(_stage(items, *each, lambda: time.monotonic() > end) for each in steps), proved


def _stage(items: Items, before: Mask, after: Mask, budget: float, out_of_time: Callable[[], bool]) -> Stage:
    new = [items.items[i] for i in np.flatnonzero(after & ~before) if items.items[i] != OUTSIDE_POINT]
    ids = items.problem.grid.nodes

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
        telecom_links=tuple(
            (ids[each.nodes[0]], ids[each.nodes[1]]) for each in new if each.kind == "telecom link"
        ),
        backhauls=tuple(ids[v] for (v,) in places("backhaul")),
        switch_buses=tuple(ids[v] for (v,) in places("switch") if items.problem.grid.is_bus[v]),
        weight_through_contingencies=items.weight_through_contingencies(after, out_of_time),
    )


class _Node(NamedTuple):
    """Item i is built in a stage from `first[i]` to `last[i]`. The `choices` are those of the parent."""

    rank: tuple[float, int]
    first: Ints
    last: Ints
    choices: list[Choice]


class _Order:
    """`best[t, i]` says whether item i stands after stage t. `money[t]` is what the stages up to t bring."""

    def __init__(self, search: Search, items: Items, money: Floats, show: Callable[[str], None]) -> None:
        self.search, self.items, self.money, self.show = search, items, money, show
        # The first order follows the steps for as far as the money goes, so a time limit always has one.
        ends = np.array([*items.steps[1:], len(items.items)])
        paid = np.append(0, np.cumsum(items.price))[np.repeat(ends, np.diff(ends, prepend=0))]
        self.best: Mask = paid <= money[:, None]
        self.weight = sum(map(items.weight, self.best))
        self._met: dict[float, list[Mask]] = {}  # by weight, the items that solves have chosen

    def optimise(self) -> bool:
        """Improve `best`. True if it is then proved."""
        if not len(self.money) or self.search.out_of_time():
            return not len(self.money)
        self.show("stages: stating the model")
        self._stage = SingleStage(self.search, self.items)
        self._gain = max(price_step(self.items.problem.weight) / 2, self._stage.tolerance)  # less is a tie
        self._dive()
        stages, numbers = len(self.money), count(-1, -1)  # of equal bounds, the newest node comes first
        whole = self.items.weight(np.ones(len(self.items.items), dtype=bool))
        first: Ints = np.zeros(len(self.items.items), dtype=np.int16)
        nodes = [_Node((-whole * stages, 0), first, first + stages, [Choice(None, whole)] * stages)]
        while nodes and (bound := -nodes[0].rank[0]) > self.weight + self._gain:
            self.show(f"stages: weight before the design is complete {self.weight:,.6g}  bound {bound:,.6g}")
            node = heapq.heappop(nodes)
            if (choices := self._solve(node)) is None:
                continue
            self._keep_best_order(chosen := [each.built for each in choices if each.built is not None])
            if (bound := sum(each.bound for each in choices)) <= self.weight + self._gain:
                continue
            if self.search.out_of_time() or len(chosen) < stages or not (undone := _undone(chosen)).any():
                return False
            t, i = np.unravel_index(undone.argmax(), undone.shape)
            later, sooner = node.first.copy(), node.last.copy()
            later[i], sooner[i] = t + 1, t
            for first, last in ((later, node.last), (node.first, sooner)):
                heapq.heappush(nodes, _Node((-bound, next(numbers)), first, last, choices))
        return self._stage.sees_every_bus

    def _dive(self) -> None:
        """A good order at once: each stage adds what is best for itself."""
        built, chosen = np.zeros(len(self.items.items), dtype=bool), []
        for t, money in enumerate(self.money):
            share = 1 / min(len(self.money) - t + 1, 4)
            found = self._stage.solve(money, built, built | True, gap=_DIVE_GAP, share=share).built
            if found is not None:
                chosen.append(built := found)
                self._met.setdefault(self.items.weight(built), []).append(built)
        self._keep_best_order(chosen)

    def _solve(self, node: _Node) -> list[Choice] | None:
        """The best choice for each stage by itself. None if together they cannot beat the best order."""
        choices = list(node.choices)
        for t, money in enumerate(self.money):
            low, high, (built, most) = node.last <= t, node.first <= t, choices[t]
            # A choice that was met before is the best if it reaches the parent's bound.
            for each in ([] if built is None else [built]) + self._met.get(most, []):
                if (low <= each).all() and (each <= high).all() and self.items.cost(each) <= money:
                    choices[t] = Choice(each, most)
                    break
            else:
                least = self.weight + self._gain - sum(each.bound for each in choices[:t] + choices[t + 1 :])
                built, bound = self._stage.solve(money, low, high, max(least, -self._gain))
                if built is not None:
                    self._met.setdefault(self.items.weight(built), []).append(built)
                if bound <= max(least, -self._gain):
                    return None
                choices[t] = Choice(built, min(bound, most))
        return choices

    def _keep_best_order(self, chosen: list[Mask]) -> None:
        """The best order that can be put together from `chosen` and the stages of `best`."""
        sets = np.array([*chosen, *self.best])
        bits = [int.from_bytes(np.packbits(each).tobytes()) for each in sets]
        may_follow = np.array([[before & after == before for after in bits] for before in bits])
        weight, cost = (np.array([*map(of, sets)]) for of in (self.items.weight, self.items.cost))
        totals = [np.where(cost <= self.money[0], weight, -math.inf)]  # by stage and the set that it ends on
        for money in self.money[1:]:
            earlier = np.where(may_follow, totals[-1][:, None], -math.inf).max(axis=0)
            totals.append(np.where(cost <= money, earlier + weight, -math.inf))
        if totals[-1].max() > self.weight:
            order = [totals[-1].argmax()]
            for total in reversed(totals[:-1]):
                order.append(np.where(may_follow[:, order[-1]], total, -math.inf).argmax())
            self.best, self.weight = sets[order[::-1]], float(totals[-1].max())


def _undone(chosen: list[Mask]) -> Ints:
    """By stage and item: the pairs of a stage up to this one that has it, and a later one that lacks it."""
    built = np.array(chosen)
    having = np.cumsum(built, axis=0, dtype=np.int64)[:-1]
    lacking = np.cumsum(~built[::-1], axis=0, dtype=np.int64)[::-1][1:]
    return having * lacking
