"""The one kind of move: clear a region of its PMUs, and perhaps its links, and rebuild it greedily.

On a bus or two this is a PMU swap, a key-path exchange or a key-vertex elimination. On more it is a shake.
"""

from typing import NamedTuple

import numpy as np

from heuristics.vns.coverage import add_violated_row
from heuristics.vns.fibre import NONE, forget_loose, lay_path, loosen, path_to_tree, prune, reconnect
from heuristics.vns.state import State, flip_link, flip_pmu, undo
from wams.jit.decorators import inner
from wams.jit.random import random_below, uniform
from wams.jit.structs import struct
from wams.rows.scenarios import WORK_PER_CALL, fails_near

# A move is given up if confirming it takes more unknowns or new rows than this. Among thousands of ZIBs, one
# move could otherwise take seconds.
_REACH, _MOST_REPAIRS = 200, 5


@struct
class Tuning(NamedTuple):
    """One set for all grids. A benchmark switches each part off in turn."""

    k_max: int = 9
    growth: float = 1.5  # a shake's region has growth ** (k - 1) buses
    descent: float = 2.0  # small moves after a shake, for each bus of its region
    small_region: int = 6  # the most buses in a small move
    clear_links: float = 0.5  # the share of moves that cut the region's links too
    price_fibre: bool = True  # whether a site's price includes its way to the tree
    noise: float = 0.2  # the most by which chance favours a site


@inner
def rebuild(s: State, tuning: Tuning, centre: int, size: int, ceiling: float) -> None:
    """Rebuild `size` buses around `centre`, and undo that if it costs more than `ceiling`.

    A PMU at `centre` is not put back, unless a row has no other site.
    """
    length, cost = s.journal.size[0], s.cost[0]
    banned = centre if s.pmu[centre] else NONE
    _choose_region(s, centre, size)
    _clear(s, s.prices.has_fibre and uniform(s.random) < tuning.clear_links)
    works, repairs = True, 0
    while works:
        _cover(s, tuning, banned)
        _drop_spare(s)
        joined = s.cost[0] <= ceiling and reconnect(s, ceiling)
        works = joined and s.cost[0] <= ceiling and _journal_has_room(s)
        if not works or not s.lazy_rows or not _finds_violated_row(s, length):
            break
        repairs += 1
        works = s.coverage.open_rows.size[0] > 0 and repairs <= _MOST_REPAIRS  # or no row could be added
    forget_loose(s)
    if not works:
        undo(s, length, cost)
    s.coverage.maybe_spare.size[0] = 0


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
        for j in range(s.graph.start[v], s.graph.start[v + 1]):
            u = s.graph.neighbour[j]
            if w.stamp[u] != w.clock[0]:
                region.item[met], w.stamp[u] = u, w.clock[0]
                met += 1
    region.size[0] = taken


@inner
def _clear(s: State, links: bool) -> None:
    region = s.scratch.region
    for i in range(region.size[0]):
        v = region.item[i]
        if s.pmu[v] and not s.prices.installed[v]:
            flip_pmu(s, v)
            prune(s, v)
        for j in range(s.graph.start[v], s.graph.start[v + 1] if links else 0):
            if s.link[s.graph.via[j]]:
                flip_link(s, s.graph.via[j])
                loosen(s, v)
                loosen(s, s.graph.neighbour[j])
                prune(s, s.graph.neighbour[j])


@inner
def _cover(s: State, tuning: Tuning, banned: int) -> None:
    """Serve open rows in random order, each from the site that serves most for its price and its fibre."""
    c, fibre = s.coverage, s.prices.has_fibre
    while c.open_rows.size[0]:
        r = c.open_rows.item[random_below(s.random, c.open_rows.size[0])]
        best, best_ratio = banned, np.inf
        for i in range(c.start[r], c.start[r + 1]):
            site = c.site[i]
            if s.pmu[site] or site == banned:
                continue
            worth = c.n_open[site] * (1 + tuning.noise * uniform(s.random))
            price = s.prices.pmu[site]
            if fibre and not s.tree_uses[site] and price < best_ratio * worth and tuning.price_fibre:
                price += path_to_tree(s, site, best_ratio * worth - price)[0]
            if price < best_ratio * worth:
                best, best_ratio = site, price / worth
        if fibre and not s.tree_uses[best]:
            lay_path(s, path_to_tree(s, best, np.inf)[1])
        flip_pmu(s, best)


@inner
def _drop_spare(s: State) -> None:
    spare = s.coverage.maybe_spare
    while spare.size[0]:
        pick = random_below(s.random, spare.size[0])
        v = spare.item[pick]
        spare.size[0] -= 1
        spare.item[pick] = spare.item[spare.size[0]]
        if s.pmu[v] and s.coverage.n_tight[v] == 0 and not s.prices.installed[v]:
            flip_pmu(s, v)
            prune(s, v)


@inner
def _finds_violated_row(s: State, since: int) -> bool:
    """Ask the scanner about each PMU that the move took away. A row that it finds goes into the coverage."""
    scanner = s.scanner
    enough = scanner.eq.work[0] + WORK_PER_CALL
    for i in range(since, s.journal.size[0]):
        v = s.journal.item[i]
        if scanner.eq.work[0] > enough:
            return True
        if v >= 0 and not s.pmu[v] and fails_near(scanner, v, _REACH, True):
            if scanner.n_rows[0]:
                add_violated_row(s.coverage, s.pmu, scanner.sites, scanner.row_start[1], scanner.row_need[0])
            return True
    return False
