"""The rows, and how well the current design meets them. A *site* is a column: a PMU, or a channel."""

from typing import NamedTuple

import numpy as np

from wams.arrays import Ints, Mask, int_zeros
from wams.jit.decorators import inner, kernel
from wams.jit.stack import Stack, add, new_stack
from wams.jit.structs import struct
from wams.rows.table import Rows

END = -1


@struct
class Coverage(NamedTuple):
    """Row r holds `site[start[r]:start[r + 1]]`. A site's entries are chained from `first` through `later`.

    A row is *open* while its `surplus` of bought sites is negative, and *tight* while it is not positive.
    """

    n_rows: Ints
    start: Ints
    site: Ints
    row: Ints  # of each entry
    first: Ints
    later: Ints
    need: Ints
    surplus: Ints
    open_rows: Stack
    open_at: Ints  # where each open row is in `open_rows`
    n_open: Ints  # by site
    n_tight: Ints  # by site; a bought site in no tight row is spare
    maybe_spare: Stack


def new_coverage(n_sites: int, rows: Rows, room: bool) -> Coverage:
    """The coverage of an empty design. With `room` it can take in more rows."""
    more = 50 * n_sites + 20_000 if room else 0
    most_rows, most_entries = rows.size + more, len(rows.column) + 16 * more
    coverage = Coverage(
        n_rows=int_zeros(1),
        start=int_zeros(most_rows + 1),
        site=int_zeros(most_entries),
        row=int_zeros(most_entries),
        first=np.full(n_sites, END),
        later=int_zeros(most_entries),
        need=int_zeros(most_rows),
        surplus=int_zeros(most_rows),
        open_rows=new_stack(most_rows),
        open_at=int_zeros(most_rows),
        n_open=int_zeros(n_sites),
        n_tight=int_zeros(n_sites),
        maybe_spare=new_stack(n_sites),
    )
    _add_rows(coverage, rows, np.zeros(n_sites, dtype=bool))
    return coverage


@kernel
def _add_rows(c: Coverage, rows: Rows, bought: Mask) -> None:
    for r in range(len(rows.need)):
        add_violated_row(c, bought, rows.column[rows.start[r] : rows.start[r + 1]], rows.need[r])


def rows_from(c: Coverage, first_row: int) -> Rows:
    """The rows that the search has added."""
    return Rows.sorted_copy(c.start[first_row : c.n_rows[0] + 1], c.site, c.need[first_row : c.n_rows[0]])


@inner
def count_site(c: Coverage, bought: Mask, column: int) -> None:
    """Take note that `bought[column]` has just changed."""
    change = 1 if bought[column] else -1
    entry = c.first[column]
    while entry != END:
        r = c.row[entry]
        entry = c.later[entry]
        lower = min(c.surplus[r], c.surplus[r] + change)
        c.surplus[r] += change
        if lower == -1:
            _set_open(c, r, -change)
        elif lower == 0:
            for i in range(c.start[r], c.start[r + 1]):
                site = c.site[i]
                c.n_tight[site] -= change
                if c.n_tight[site] == 0 and bought[site] and c.maybe_spare.size[0] < len(bought):
                    add(c.maybe_spare, site)


@inner
def add_violated_row(c: Coverage, bought: Mask, sites: Ints, need: int) -> None:
    """Take in the row of `sites`, if there is room."""
    r = c.n_rows[0]
    entry = c.start[r]
    if r == len(c.surplus) or entry + len(sites) > len(c.site):
        return
    c.need[r], c.surplus[r] = need, -need
    for site in sites:
        c.site[entry], c.row[entry], c.later[entry], c.first[site] = site, r, c.first[site], entry
        c.surplus[r] += bought[site]
        c.n_tight[site] += 1
        entry += 1
    c.start[r + 1], c.n_rows[0] = entry, r + 1
    _set_open(c, r, 1)


@inner
def _set_open(c: Coverage, r: int, change: int) -> None:
    for i in range(c.start[r], c.start[r + 1]):
        c.n_open[c.site[i]] += change
    if change > 0:
        c.open_at[r] = c.open_rows.size[0]
        add(c.open_rows, r)
    else:
        c.open_rows.size[0] -= 1
        last = c.open_rows.item[c.open_rows.size[0]]
        c.open_rows.item[c.open_at[r]], c.open_at[last] = last, c.open_at[r]
