"""The design under search, and the two changes that everything else is made of: a PMU, or a link.

Each change is entered in a journal, so that undoing a move costs what the move did.
"""

from typing import NamedTuple

import numpy as np

from heuristics.vns.coverage import Coverage, count_pmu, new_coverage
from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.grid import Adjacency
from wams.jit.decorators import inner, kernel
from wams.jit.heap import Heap, new_heap
from wams.jit.random import random_state
from wams.jit.stack import Stack, add, new_stack
from wams.jit.structs import struct
from wams.problem import Problem
from wams.rows.direct import has_lazy_rows
from wams.rows.scanner import Scanner, new_scanner, toggle
from wams.rows.table import Rows


@struct
class Prices(NamedTuple):
    pmu: Floats
    switch: Floats
    link: Floats
    installed: Mask
    has_fibre: bool


@struct
class Scratch(NamedTuple):
    """A node belongs to a set while its stamp equals the `clock` value that the set was given."""

    clock: Ints
    stamp: Ints
    heap: Heap
    distance: Floats
    came_by: Ints  # the corridor by which a path search reached a node
    region: Stack
    labelled: Stack
    label_clock: Ints
    label_stamp: Ints
    piece: Ints  # a union-find forest over labelled nodes
    growing: Ints  # by piece: how many of its nodes the labelling has yet to expand


@struct
class State(NamedTuple):
    """Between moves the design is feasible, and `cost[0]` is its cost.

    `tree_uses` counts what keeps a node on the tree: its links, its PMU, and the plan. While the tree is in
    pieces, each piece has a `loose` node. Journal entry v is the PMU at node v; entry -1 - e is link e.
    """

    graph: Adjacency
    ends: Ints
    prices: Prices
    coverage: Coverage
    scanner: Scanner
    lazy_rows: bool  # whether the coverage may lack rows, so that the scanner must confirm a move
    pmu: Mask
    link: Mask
    degree: Ints
    tree_uses: Ints
    cost: Floats
    loose: Stack
    is_loose: Mask
    journal: Stack
    random: Ints
    scratch: Scratch


def new_state(problem: Problem, rows: Rows, seed: int) -> State:
    """A state with no PMUs and no links."""
    grid = problem.grid
    n, m = grid.size, len(grid.ends)
    scanner, lazy_rows = new_scanner(problem, seed), bool(has_lazy_rows(problem).any())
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
        switch=problem.switch_price.copy(),
        link=problem.link_price.copy(),
        installed=problem.installed.copy(),
        has_fibre=problem.has_fibre,
    )
    return State(
        graph=grid.adjacency,
        ends=scanner.ends,
        prices=prices,
        coverage=new_coverage(n, rows, room=lazy_rows),
        scanner=scanner,
        lazy_rows=lazy_rows,
        pmu=scanner.pmu,
        link=np.zeros(m, dtype=bool),
        degree=int_zeros(n),
        tree_uses=problem.must_reach.astype(np.int64),
        cost=np.array([problem.switch_price[problem.must_reach].sum()]),
        loose=new_stack(n),
        is_loose=np.zeros(n, dtype=bool),
        journal=new_stack(64 * (n + m)),
        random=random_state(seed),
        scratch=scratch,
    )


@kernel
def load(s: State, pmus: Mask, links: Mask) -> None:
    for v in range(len(pmus)):
        if s.pmu[v] != pmus[v]:
            _flip(s, v)
    for e in range(len(links)):
        if s.link[e] != links[e]:
            _flip(s, -1 - e)


@inner
def flip_pmu(s: State, bus: int) -> None:
    add(s.journal, bus)
    _flip(s, bus)


@inner
def flip_link(s: State, corridor: int) -> None:
    add(s.journal, -1 - corridor)
    _flip(s, -1 - corridor)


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
def _flip(s: State, entry: int) -> None:
    if entry >= 0:
        change = -1 if s.pmu[entry] else 1
        toggle(s.scanner, entry)
        count_pmu(s.coverage, s.pmu, entry)
        s.cost[0] += change * s.prices.pmu[entry]
        _count_tree_use(s, entry, change)
    else:
        e = -1 - entry
        change = -1 if s.link[e] else 1
        s.link[e] = change > 0
        s.cost[0] += change * s.prices.link[e]
        for side in range(2):
            s.degree[s.ends[e, side]] += change
            _count_tree_use(s, s.ends[e, side], change)
