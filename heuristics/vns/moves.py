"""The one kind of move: clear a region of its PMUs, channels and perhaps links, and rebuild it greedily.

On a bus or two this is a PMU swap, a key-path exchange or a key-vertex elimination. On more it is a shake.
"""

from typing import NamedTuple

import numpy as np

from heuristics.channels import channel_column, quote
from heuristics.vns.coverage import add_violated_row
from heuristics.vns.fibre import NONE, forget_loose, lay_path, loosen, path_to_tree, prune, reconnect
from heuristics.vns.state import State, flip_column, flip_link, undo
from wams.jit.decorators import inner
from wams.jit.random import random_below, uniform
from wams.jit.stack import add
from wams.jit.structs import struct
from wams.rows.scenarios import WORK_PER_CALL, fails_near
from wams.solving.search import ROUNDING

# A move is given up if confirming it takes more unknowns or new rows than this. Among thousands of ZIBs, one
# move could otherwise take seconds.
_REACH, _MOST_REPAIRS = 200, 5
# The price of a banned bus: above any real one, and below that of passing a channel limit.
_LAST_RESORT = 1e100


@struct
class Tuning(NamedTuple):
    """One set for all grids. A benchmark switches each part off in turn.

    There is no noise on prices or path lengths, since a draw among equal buses does as well. Inserting
    vertices into the tree, or joining it before PMUs are added, gains nothing either.
    """

    k_max: int = 9
    k_max_stalled: int = 12  # after a failure for each bus; sooner, such large shakes would waste time
    growth: float = 1.5  # a shake's region has growth ** (k - 1) buses
    descent: float = 2.0  # small moves after a shake, for each bus of its region
    small_region: int = 6  # the most buses in a small move
    clear_links: float = 0.5  # the share of moves that cut the region's links too
    price_fibre: bool = True  # whether a site's price includes its way to the tree


@inner
def rebuild(s: State, tuning: Tuning, centre: int, size: int, ceiling: float) -> None:
    """Rebuild `size` buses around `centre`, and undo that if it costs more than `ceiling`.

    A PMU at `centre` is not put back, unless a row has no other site. The move is also undone if it adds to
    the overload, or if it has a ceiling and only lowers the SORI.
    """
    length, cost, sori, overload = s.journal.size[0], s.cost[0], s.sori[0], s.overload[0]
    banned = centre if s.bought[centre] else NONE
    clear_region(s, tuning, centre, size)
    works, repairs = True, 0
    while works:
        _cover(s, tuning, banned)
        _drop_spare(s)
        joined = s.cost[0] <= ceiling and s.overload[0] <= overload and reconnect(s, ceiling)
        works = joined and s.cost[0] <= ceiling and _journal_has_room(s)
        if not works or not s.lazy_rows or not _finds_violated_row(s, length):
            break
        repairs += 1
        works = s.coverage.open_rows.size[0] > 0 and repairs <= _MOST_REPAIRS  # or no row could be added
    forget_loose(s)
    if not works or (ceiling < np.inf and is_less_redundant(s, cost, sori)):
        undo(s, length, cost)
    s.coverage.maybe_spare.size[0] = 0


@inner
def is_less_redundant(s: State, cost: float, sori: int) -> bool:
    """Whether the design has a lower SORI than another, and is no cheaper."""
    return s.sori[0] < sori and s.cost[0] >= cost * (1 - ROUNDING)


@inner
def _journal_has_room(s: State) -> bool:
    return 2 * s.journal.size[0] < len(s.journal.item)


@inner
def _choose_region(s: State, centre: int, size: int) -> None:
    """Grow `region` from `centre`, in random directions."""
    w, region = s.scratch, s.scratch.region
    w.clock[0] += 1
    region.item[0], w.stamp[centre] = centre, w.clock[0]
    taken, met = 0, 1
    while taken < min(size, met):
        pick = taken + random_below(s.random, met - taken)
        v = region.item[pick]
        region.item[pick], region.item[taken] = region.item[taken], v
        taken += 1
        for j in range(s.grid.start[v], s.grid.start[v + 1]):
            u = s.grid.neighbour[j]
            if w.stamp[u] != w.clock[0]:
                region.item[met], w.stamp[u] = u, w.clock[0]
                met += 1
    region.size[0] = taken


@inner
def clear_region(s: State, tuning: Tuning, centre: int, size: int) -> None:
    _choose_region(s, centre, size)
    region = s.scratch.region
    cuts_links = s.prices.has_fibre and uniform(s.random) < tuning.clear_links
    for i in range(region.size[0]):
        v = region.item[i]
        station = s.station[v]
        if s.channels.limited:
            _clear_channels(s, v)
        if s.bought[v] and not s.prices.installed[v]:
            flip_column(s, v)
            prune(s, station)
        # Corridors without fibre can part a region, and `reconnect` joins one tree only.
        if not cuts_links or s.island[station] != s.island[s.station[centre]]:
            continue
        for j in range(s.graph.start[station], s.graph.start[station + 1]):
            if s.link[s.graph.via[j]]:
                flip_link(s, s.graph.via[j])
                loosen(s, station)
                loosen(s, s.graph.neighbour[j])
                prune(s, s.graph.neighbour[j])


@inner
def _clear_channels(s: State, node: int) -> None:
    """Take away the new channels at both ends of the corridors of `node`."""
    for j in range(s.grid.start[node], s.grid.start[node + 1]):
        for side in range(2):
            column = len(s.station) + 2 * s.grid.via[j] + side
            if s.bought[column] and not s.prices.installed[column]:
                _drop_channel(s, column)


@inner
def _drop_channel(s: State, column: int) -> None:
    bus, spare = s.channels.node[column], s.coverage.maybe_spare
    flip_column(s, column)
    if s.channels.used[bus] == 0 and spare.size[0] < len(spare.item):
        add(spare, bus)


@inner
def _cover(s: State, tuning: Tuning, banned: int) -> None:
    """Serve open rows in random order, each from the site that serves most for its price and its fibre.

    A draw decides among equals. Without it, the search would rebuild a region in the same few ways.
    """
    c, ch, prices_fibre = s.coverage, s.channels, s.prices.has_fibre and tuning.price_fibre
    while c.open_rows.size[0]:
        r = c.open_rows.item[random_below(s.random, c.open_rows.size[0])]
        best, best_ratio, best_draw = NONE, np.inf, 0.0
        for i in range(c.start[r], c.start[r + 1]):
            site = c.site[i]
            if s.bought[site]:
                continue
            bus = ch.node[site] if ch.limited else site
            price, worth = s.prices.pmu[bus], float(c.n_open[site])
            if ch.limited:
                price, worth = quote(ch, s.prices.pmu, s.bought, c.n_open, site)
            station = s.station[bus]
            if not s.pmus_at[station]:
                price += s.prices.site[station]
            if bus == banned:
                price = max(price, _LAST_RESORT)
            elif prices_fibre and not s.tree_uses[station] and price / worth <= best_ratio:
                price += path_to_tree(s, station, best_ratio * worth - price)[0]
            ratio, draw = price / worth, uniform(s.random)
            if ratio < best_ratio or (ratio == best_ratio and draw < best_draw):
                best, best_ratio, best_draw = site, ratio, draw
        buy(s, best)


@inner
def buy(s: State, column: int) -> None:
    """Buy a column with the PMU and fibre that it needs. A new PMU also takes its most useful channels."""
    ch, bus = s.channels, s.channels.node[column]
    if s.prices.has_fibre and not s.tree_uses[s.station[bus]]:
        lay_path(s, path_to_tree(s, s.station[bus], np.inf)[1])
    is_new = not s.bought[bus]
    if is_new:
        flip_column(s, bus)
    if column != bus:
        is_new |= ch.wired[ch.first[bus] + ch.used[bus]] == ch.used[bus]
        flip_column(s, column)
    while is_new and ch.limited and ch.used[bus] < ch.wired[ch.first[bus] + ch.used[bus]]:
        best, best_worth = NONE, 1.0
        for j in range(s.grid.start[bus], s.grid.start[bus + 1]):
            other = channel_column(ch, bus, j)
            worth = s.coverage.n_open[other] + uniform(s.random)
            if worth > best_worth and not s.bought[other]:
                best, best_worth = other, worth
        if best == NONE:
            return
        flip_column(s, best)


@inner
def _drop_spare(s: State) -> None:
    spare = s.coverage.maybe_spare
    while spare.size[0]:
        pick = random_below(s.random, spare.size[0])
        site = spare.item[pick]
        spare.size[0] -= 1
        spare.item[pick] = spare.item[spare.size[0]]
        if s.bought[site] and s.coverage.n_tight[site] == 0 and not s.prices.installed[site]:
            if site >= len(s.station):
                _drop_channel(s, site)
            elif s.channels.used[site] == 0:
                flip_column(s, site)
                prune(s, s.station[site])


@inner
def _finds_violated_row(s: State, since: int) -> bool:
    """Ask the scanner about each column that the move took away. A row that it finds joins the coverage."""
    scanner = s.scanner
    enough = scanner.eq.work[0] + WORK_PER_CALL
    for i in range(since, s.journal.size[0]):
        site = s.journal.item[i]
        if scanner.eq.work[0] > enough:
            return True
        if site >= 0 and not s.bought[site] and fails_near(scanner, s.channels.node[site], _REACH, True):
            if scanner.n_rows[0]:
                sites = scanner.sites[: scanner.row_start[1]]
                add_violated_row(s.coverage, s.bought, sites, scanner.row_need[0])
            return True
    return False
