"""The move under a budget: clear a region, buy beyond the budget, sell until it holds, and spend the rest."""

from typing import NamedTuple

import numpy as np

from heuristics.vns.coverage import END
from heuristics.vns.fibre import NONE, path_to_tree, prune, reconnect
from heuristics.vns.moves import Tuning, buy, clear_region
from heuristics.vns.state import State, flip_column, undo
from wams.arrays import Floats, Ints, Mask
from wams.jit.decorators import inner, kernel
from wams.jit.random import random_below
from wams.jit.structs import struct
from wams.solving.search import ROUNDING

# A purchase or a sale is the best among this many buses, so that its time does not grow with the grid.
_SAMPLE, _FIRST_SAMPLE = 128, 4_096
_MOST_PURCHASES = 50  # in one move, or in one call of `fit`


@struct
class Budget(NamedTuple):
    """Each row has an *owner*, whose weight counts once all its rows are met.

    Owner o has the rows from `first_row[o]` up to `first_row[o + 1]`.
    """

    money: float
    allowed: Mask  # by node
    owner: Ints  # by row
    first_row: Ints
    weight: Floats  # by owner
    lack: Ints  # by owner: the PMUs that its rows lack, added up
    counted: Floats  # `counted[0]` is the weight that counts


@kernel
def fit(s: State, b: Budget) -> bool:
    """Sell until the budget holds, and then buy greedily. Returns whether there may be more to buy."""
    s.journal.size[0] = s.scratch.region.size[0] = 0
    _sell_down(s, b, NONE)
    more = _spend(s, b, NONE, _FIRST_SAMPLE)
    _sell_down(s, b, NONE)
    return more


@kernel
def shake(s: State, b: Budget, tuning: Tuning, failures: Ints, iterations: int) -> None:
    """Keep each move unless it loses weight, or costs more for the same weight."""
    for _ in range(iterations):
        s.journal.size[0], cost, weight = 0, s.cost[0], b.counted[0]
        size = round(tuning.growth ** random_below(s.random, 1 + failures[0] % tuning.k_max))
        _move(s, b, tuning, random_below(s.random, len(s.station)), size)
        heavier, lighter = b.counted[0] > weight * (1 + ROUNDING), b.counted[0] < weight * (1 - ROUNDING)
        if s.cost[0] > max(b.money, cost) or lighter or (not heavier and s.cost[0] > cost * (1 + ROUNDING)):
            length = s.journal.size[0]
            undo(s, 0, cost)
            _recount(s, b, 0, length)
            b.counted[0], heavier = weight, False
        failures[0] = 0 if heavier or s.cost[0] < cost - abs(cost) * ROUNDING else failures[0] + 1


@inner
def _move(s: State, b: Budget, tuning: Tuning, centre: int, size: int) -> None:
    banned = centre if s.bought[centre] else NONE
    kept = NONE
    clear_region(s, tuning, centre, size)
    reconnect(s, np.inf)
    _recount(s, b, 0, s.journal.size[0])
    if banned == NONE and b.allowed[centre] and random_below(s.random, 2):
        kept = centre
        _trade(s, b, centre)
    for _ in range(random_below(s.random, 2 + size // 2)):
        bus = _best_purchase(s, b, banned, _SAMPLE, np.inf)
        if bus != NONE:
            _trade(s, b, bus)
    _sell_down(s, b, kept)
    _spend(s, b, banned, _SAMPLE)
    _sell_down(s, b, NONE)


@inner
def _spend(s: State, b: Budget, banned: int, sample: int) -> bool:
    for _ in range(_MOST_PURCHASES):
        bus = _best_purchase(s, b, banned, sample, b.money - s.cost[0])
        if bus == NONE:
            return False
        _trade(s, b, bus)
    return True


@inner
def _candidate(s: State, first: int, i: int) -> int:
    """The region's buses come first, and then all buses from `first` on."""
    region = s.scratch.region
    return region.item[i] if i < region.size[0] else (first + i) % len(s.station)


@inner
def _best_purchase(s: State, b: Budget, banned: int, sample: int, money: float) -> int:
    """The bus in the region or in a sample that gains most for its price and its fibre."""
    n = len(s.station)
    best, best_ratio, first = NONE, np.inf, random_below(s.random, n)
    for i in range(s.scratch.region.size[0] + min(sample, n)):
        bus = _candidate(s, first, i)
        station = s.station[bus]
        price = s.prices.pmu[bus] + (0.0 if s.pmus_at[station] else s.prices.site[station])
        if s.bought[bus] or bus == banned or price > money or not s.coverage.n_open[bus]:
            continue
        worth = _gain(s, b, bus)
        if worth == 0 or price >= best_ratio * worth:
            continue
        if s.prices.has_fibre and not s.tree_uses[station]:
            # A design that costs nothing may have no tree to reach.
            limit = min(best_ratio * worth, money) - price
            price += path_to_tree(s, station, limit)[0] if s.cost[0] > 0 else s.prices.switch[station]
        if price < best_ratio * worth and price <= money:
            best, best_ratio = bus, price / worth
    return best


@inner
def _sell_down(s: State, b: Budget, kept: int) -> None:
    """Sell the PMUs that lose least for what they save, until the budget holds and none in sight is idle."""
    n, in_region = len(s.station), s.scratch.region.size[0]
    while True:
        worst, worst_ratio, first = NONE, np.inf, random_below(s.random, n)
        over = s.cost[0] > b.money
        for i in range(in_region + n):
            if i >= in_region + _SAMPLE and (worst != NONE or not over):
                break
            bus = _candidate(s, first, i)
            if not s.bought[bus] or s.prices.installed[bus] or bus == kept:
                continue
            loss = _loss(s, b, bus)
            if loss == 0:
                worst = bus
                break
            saving = _saving(s, bus) + 1e-9 if over else 0.0
            if saving > 0 and loss / saving < worst_ratio:
                worst, worst_ratio = bus, loss / saving
        if worst == NONE:
            return
        _trade(s, b, worst)


@inner
def _saving(s: State, bus: int) -> float:
    station = s.station[bus]
    if s.pmus_at[station] > 1:
        return s.prices.pmu[bus]
    if not s.prices.has_fibre or s.tree_uses[station] > 2:
        return s.prices.pmu[bus] + s.prices.site[station]
    length, cost = s.journal.size[0], s.cost[0]
    flip_column(s, bus)
    prune(s, station)
    saving = cost - s.cost[0]
    undo(s, length, cost)
    return saving


@inner
def _gain(s: State, b: Budget, bus: int) -> float:
    """An owner that lacks several PMUs gives each a share of its weight."""
    c, gain = s.coverage, 0.0
    entry = c.first[bus]
    while entry != END:
        r, entry = c.row[entry], c.later[entry]
        if c.surplus[r] < 0:
            gain += b.weight[b.owner[r]] / b.lack[b.owner[r]]
    return gain


@inner
def _loss(s: State, b: Budget, bus: int) -> float:
    c, loss, last = s.coverage, 0.0, NONE
    entry = c.first[bus]
    while entry != END:
        r, entry = c.row[entry], c.later[entry]
        if c.surplus[r] == 0 and b.lack[b.owner[r]] == 0 and b.owner[r] != last:
            last = b.owner[r]
            loss += b.weight[last]
    return loss


@inner
def _trade(s: State, b: Budget, bus: int) -> None:
    """Buy or sell the PMU at `bus`, with its fibre."""
    length = s.journal.size[0]
    if s.bought[bus]:
        flip_column(s, bus)
        prune(s, s.station[bus])
    else:
        buy(s, bus)
    _recount(s, b, length, s.journal.size[0])


@inner
def _recount(s: State, b: Budget, first: int, end: int) -> None:
    """Bring `lack` and `counted` up to date with this stretch of the journal."""
    c = s.coverage
    for i in range(first, end):
        entry = c.first[s.journal.item[i]] if s.journal.item[i] >= 0 else END
        while entry != END:
            owner, entry, lack = b.owner[c.row[entry]], c.later[entry], 0
            for r in range(b.first_row[owner], b.first_row[owner + 1]):
                lack += max(-c.surplus[r], 0)
            if (lack == 0) != (b.lack[owner] == 0):
                b.counted[0] += b.weight[owner] if lack == 0 else -b.weight[owner]
            b.lack[owner] = lack
