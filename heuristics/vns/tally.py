"""The rows, and how well the current PMUs meet them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wams.arrays import Ints, Mask, whole_zeros
from wams.jit.decorators import inner
from wams.jit.stack import Stack, add, new_stack
from wams.jit.structs import record
from wams.rows.pool import Row

_END = -1


@record
class Tally(NamedTuple):
    """Row r holds `site[start[r]:start[r + 1]]`. A site's entries are chained from `first` through `later`.

    A row is *open* while its `surplus` of PMUs is negative, and *tight* while it is not positive.
    """

    n_rows: Ints
    start: Ints
    site: Ints
    row: Ints  # of each entry
    first: Ints
    later: Ints
    surplus: Ints
    open_rows: Stack
    open_at: Ints  # where each open row is in `open_rows`
    n_open: Ints  # by site
    n_tight: Ints  # by site; a PMU in no tight row is spare
    maybe_spare: Stack


def new_tally(n_sites: int, rows: list[Row], room: bool) -> Tally:
    """The tally of no PMUs. With `room` it can take in more rows."""
    sites = np.array([site for row in rows for site in row.sites], dtype=np.int64)
    lengths = np.array([len(row.sites) for row in rows], dtype=np.int64)
    more = room * (50 * n_sites + 20_000)

    def padded(values: Ints, extra: int) -> Ints:
        longer = whole_zeros(len(values) + extra)
        longer[: len(values)] = values
        return longer

    first, later = np.full(n_sites, _END), np.full(len(sites), _END)
    by_site = np.argsort(sites, kind="stable")
    same = sites[by_site[:-1]] == sites[by_site[1:]]
    later[by_site[:-1][same]] = by_site[1:][same]
    used, lowest = np.unique(sites, return_index=True)
    first[used] = lowest
    counts, numbers = np.bincount(sites, minlength=n_sites), np.arange(len(rows))
    return Tally(
        n_rows=np.array([len(rows)]),
        start=padded(np.cumsum([0, *lengths]), more),
        site=padded(sites, 16 * more),
        row=padded(np.repeat(numbers, lengths), 16 * more),
        first=first,
        later=padded(later, 16 * more),
        surplus=padded(np.array([-row.need for row in rows]), more),
        open_rows=Stack(padded(numbers, more), np.array([len(rows)])),
        open_at=padded(numbers, more),
        n_open=counts,
        n_tight=counts.copy(),
        maybe_spare=new_stack(n_sites),
    )


def rows_from(t: Tally, first_row: int, need: int) -> list[Row]:
    """The rows that the search has added."""
    ends = t.start[first_row : t.n_rows[0] + 1].tolist()
    return [Row(tuple(sorted(t.site[a:b].tolist())), need) for a, b in pairwise(ends)]


@inner
def count_pmu(t: Tally, pmu: Mask, bus: int) -> None:
    """Take note that `pmu[bus]` has just changed."""
    change = 1 if pmu[bus] else -1
    entry = t.first[bus]
    while entry != _END:
        r = t.row[entry]
        entry = t.later[entry]
        lower = min(t.surplus[r], t.surplus[r] + change)
        t.surplus[r] += change
        if lower == -1:
            _set_open(t, r, -change)
        elif lower == 0:
            for i in range(t.start[r], t.start[r + 1]):
                site = t.site[i]
                t.n_tight[site] -= change
                if t.n_tight[site] == 0 and pmu[site] and t.maybe_spare.size[0] < len(pmu):
                    add(t.maybe_spare, site)


@inner
def add_violated_row(t: Tally, pmu: Mask, sites: Ints, count: int, need: int) -> None:
    """Take in `sites[:count]`, if there is room."""
    r = t.n_rows[0]
    entry = t.start[r]
    if r == len(t.surplus) or entry + count > len(t.site):
        return
    t.surplus[r] = -need
    for i in range(count):
        site = sites[i]
        t.site[entry], t.row[entry], t.later[entry], t.first[site] = site, r, t.first[site], entry
        t.surplus[r] += pmu[site]
        t.n_tight[site] += 1
        entry += 1
    t.start[r + 1], t.n_rows[0] = entry, r + 1
    _set_open(t, r, 1)


@inner
def _set_open(t: Tally, r: int, change: int) -> None:
    for i in range(t.start[r], t.start[r + 1]):
        t.n_open[t.site[i]] += change
    if change > 0:
        t.open_at[r] = t.open_rows.size[0]
        add(t.open_rows, r)
    else:
        t.open_rows.size[0] -= 1
        last = t.open_rows.item[t.open_rows.size[0]]
        t.open_rows.item[t.open_at[r]], t.open_at[last] = last, t.open_at[r]
