"""The design under search, and the two changes that everything else is made of: a column, or a link.

Each change is entered in a journal, so that undoing a move costs what the move did.
"""

from typing import NamedTuple

import numpy as np

from heuristics.channels import Channels, new_channels
from heuristics.vns.coverage import Coverage, count_site, new_coverage
from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.grids.grid import Adjacency
from wams.jit.decorators import inner, kernel
from wams.jit.heap import Heap, new_heap
from wams.jit.random import random_state
from wams.jit.stack import Stack, add, new_stack
from wams.jit.structs import only_indexed, struct
from wams.problems.problem import Problem
from wams.rows.columns import installed_columns
from wams.rows.direct import has_lazy_rows
from wams.rows.scanner import Scanner, new_scanner, toggle, toggle_channel
from wams.rows.table import Rows


@struct
class Prices(NamedTuple):
    pmu: Floats
    site: Floats  # by station
    switch: Floats  # by station
    link: Floats  # by edge
    installed: Mask  # by column
    sightings: Ints  # see `_sightings`
    has_fibre: bool


@struct
class Scratch(NamedTuple):
    """A node belongs to a set while its stamp equals the `clock` value that the set was given."""

    clock: Ints
    stamp: Ints
    heap: Heap
    distance: Floats
    came_by: Ints  # the edge by which a path search reached a node
    region: Stack
    labelled: Stack
    label_clock: Ints
    label_stamp: Ints
    piece: Ints  # a union-find forest over labelled nodes
    growing: Ints  # by piece: how many of its nodes the labelling has yet to expand


@only_indexed
@struct
class State(NamedTuple):
    """Between moves the design meets every row, and `cost[0]` is its cost. It is feasible if `overload[0]`,
    the number of channels beyond the limit, is 0. `sori[0]` stays 0 unless redundancy is preferred.

    The fibre is laid on `graph`, whose nodes are the stations. `tree_uses` counts what keeps one on the tree:
    its links, its PMUs, and the plan. While the tree is in pieces, each piece has a `loose` station. Journal
    entry j is column j; entry -1 - e is the link on edge e.
    """

    grid: Adjacency
    graph: Adjacency
    ends: Ints  # by edge, its two stations
    bus_ends: Ints  # by edge, the two nodes of its corridor
    station: Ints  # by node
    pmus_at: Ints  # by station
    island: Ints  # by station, its connected piece of the candidates
    prices: Prices
    coverage: Coverage
    scanner: Scanner
    lazy_rows: bool  # whether the coverage may lack rows, so that the scanner must confirm a move
    channels: Channels
    bought: Mask  # by column
    link: Mask
    degree: Ints
    tree_uses: Ints
    cost: Floats
    sori: Ints
    overload: Ints
    loose: Stack
    is_loose: Mask
    journal: Stack
    random: Ints
    scratch: Scratch


def new_state(problem: Problem, rows: Rows, seed: int, learns: bool = True) -> State:
    """A state with no PMUs and no links. If it `learns`, it has room for the rows that its moves find."""
    grid, stations = problem.grid, problem.stations
    n, m = max(grid.size, stations.graph.size), max(len(grid.ends), len(stations.candidate))
    scanner, channels = new_scanner(problem, seed), new_channels(problem)
    lazy_rows = learns and bool(has_lazy_rows(problem).any())
    bought = np.zeros(len(channels.node), dtype=bool)
    scanner = scanner._replace(
        pmu=bought[: grid.size], channel=bought[grid.size :] if channels.limited else scanner.channel
    )
    scratch = Scratch(
        clock=int_zeros(1),
        stamp=int_zeros(n),
        heap=new_heap(2 * m + n),
        distance=np.zeros(n),
        came_by=int_zeros(n),
        region=new_stack(n),
        labelled=new_stack(n),
        label_clock=int_zeros(1),
        label_stamp=int_zeros(n),
        piece=int_zeros(n),
        growing=int_zeros(n),
    )
    prices = Prices(
        pmu=problem.pmu_price.copy(),
        site=stations.site_price.copy(),
        switch=stations.switch_price.copy(),
        link=stations.link_price.copy(),
        installed=installed_columns(problem),
        sightings=_sightings(problem, channels),
        has_fibre=problem.has_fibre,
    )
    return State(
        grid=grid.adjacency,
        graph=stations.graph.adjacency,
        ends=stations.graph.ends.copy(),
        bus_ends=stations.candidates.ends[stations.candidate],
        station=stations.of_node.copy(),
        pmus_at=int_zeros(n),
        island=stations.graph.island.astype(np.int64),
        prices=prices,
        coverage=new_coverage(len(bought), rows, room=lazy_rows),
        scanner=scanner,
        lazy_rows=lazy_rows,
        channels=channels,
        bought=bought,
        link=np.zeros(len(stations.candidate), dtype=bool),
        degree=int_zeros(n),
        tree_uses=stations.must_reach.astype(np.int64),
        cost=np.array([stations.switch_price[stations.must_reach].sum()]),
        sori=int_zeros(1),
        overload=int_zeros(1),
        loose=new_stack(n),
        is_loose=np.zeros(n, dtype=bool),
        journal=new_stack(64 * (len(bought) + m)),
        random=random_state(seed),
        scratch=scratch,
    )


def _sightings(problem: Problem, channels: Channels) -> Ints:
    """What a PMU bus adds to the SORI once it uses its free channels, as a table like those of `channels`."""
    grid, limit, first = problem.grid, problem.channel_limit, channels.first
    if not problem.prefer:
        return int_zeros(first[-1])
    to_bus = grid.is_bus[grid.ends[:, ::-1]]
    if limit:
        to_bus &= limit.possible & ~limit.fixed
    most = np.repeat(np.bincount(grid.ends[to_bus], minlength=grid.size), np.diff(first))
    return 1 + (np.minimum(most, channels.paid_for) if limit else most)


@kernel
def load(s: State, bought: Mask, links: Mask) -> None:
    for column in range(len(bought)):
        if s.bought[column] != bought[column]:
            _flip(s, column)
    for e in range(len(links)):
        if s.link[e] != links[e]:
            _flip(s, -1 - e)


@inner
def flip_column(s: State, column: int) -> None:
    add(s.journal, column)
    _flip(s, column)


@inner
def flip_link(s: State, edge: int) -> None:
    add(s.journal, -1 - edge)
    _flip(s, -1 - edge)


@inner
def undo(s: State, length: int, cost: float) -> None:
    """Go back to when the journal had this length, and the design this cost."""
    for i in range(s.journal.size[0] - 1, length - 1, -1):
        _flip(s, s.journal.item[i])
    s.journal.size[0], s.cost[0] = length, cost


@inner
def _count_tree_use(s: State, node: int, change: int) -> None:
    if s.tree_uses[node] == 0 or s.tree_uses[node] + change == 0:
        s.cost[0] += change * s.prices.switch[node]
    s.tree_uses[node] += change


@inner
def _flip_channel(s: State, column: int) -> None:
    ch, bus, change = s.channels, s.channels.node[column], -1 if s.bought[column] else 1
    toggle_channel(s.scanner, column - len(s.station))
    count_site(s.coverage, s.bought, column)
    if not s.prices.installed[column]:
        before = ch.first[bus] + ch.used[bus]
        s.cost[0] += ch.price[before + change] - ch.price[before]
        if s.bought[bus]:
            s.sori[0] += s.prices.sightings[before + change] - s.prices.sightings[before]
        if max(ch.used[bus], ch.used[bus] + change) > ch.capacity[bus]:
            s.overload[0] += change
        ch.used[bus] += change


@inner
def _flip(s: State, entry: int) -> None:
    if entry >= len(s.station):
        _flip_channel(s, entry)
    elif entry >= 0:
        change = -1 if s.bought[entry] else 1
        toggle(s.scanner, entry)
        count_site(s.coverage, s.bought, entry)
        s.sori[0] += change * s.prices.sightings[s.channels.first[entry] + s.channels.used[entry]]
        s.cost[0] += change * s.prices.pmu[entry]
        station = s.station[entry]
        if s.pmus_at[station] == 0 or s.pmus_at[station] + change == 0:
            s.cost[0] += change * s.prices.site[station]
        s.pmus_at[station] += change
        _count_tree_use(s, station, change)
    else:
        e = -1 - entry
        change = -1 if s.link[e] else 1
        s.link[e] = change > 0
        s.cost[0] += change * s.prices.link[e]
        for side in range(2):
            s.degree[s.ends[e, side]] += change
            _count_tree_use(s, s.ends[e, side], change)
