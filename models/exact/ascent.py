"""Dual ascent, after Wong: a quick bound, and a good set of cuts for the LP to start from."""

from typing import NamedTuple

import numpy as np

from models.exact.digraph import ROOT, Digraph, Groups
from models.mip.constraints import Cuts, close_cut, has_room, set_origin
from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.jit.decorators import inner, kernel
from wams.jit.heap import Heap, new_heap, pop, push
from wams.jit.structs import struct

# A cut with more entries adds to the bound but is not kept: it would slow the LP more than it helps.
_LONGEST_KEPT = 100


@struct
class Ascent(NamedTuple):
    """A column is *saturated* once its `slack` is 0. A target is a terminal, or `len(stamp)` plus a group."""

    slack: Floats
    heap: Heap
    heap_size: Ints
    active: Mask  # terminals whose cuts are still rising, and those joined to the root
    stamp: Ints
    clock: Ints
    inside: Ints
    cut: Ints


def new_ascent(graph: Digraph, groups: Groups, cost: Floats) -> Ascent:
    n = len(graph.node_column)
    slack = cost.copy()
    priced = graph.node_column[graph.head] >= 0
    slack[: len(priced)][priced] += cost[graph.node_column[graph.head[priced]]]  # an arc pays for its head
    terminal = graph.node_column < 0
    targets = np.concatenate(
        [np.flatnonzero(terminal)[1:], n + np.flatnonzero((groups.need == 1) & (groups.demand < 0))]
    )
    heap = new_heap(len(targets) + 1)
    heap.item[:-1] = targets
    stamp, clock, inside, cut = map(int_zeros, (n, 1, n, len(cost)))
    return Ascent(slack, heap, np.array([len(targets)]), terminal, stamp, clock, inside, cut)


@kernel
def ascend(graph: Digraph, groups: Groups, a: Ascent, cuts: Cuts, steps: int) -> float:
    """Raise the dual of the smallest cut, up to `steps` times. Returns what that adds to the bound."""
    gain, size = 0.0, a.heap_size[0]
    for _ in range(steps):
        if size == 0:
            break
        _, target, size = pop(a.heap, size)
        length = _cut_before(graph, groups, a, target)
        if length == 0:
            if target < len(a.active):
                a.active[target] = False
            continue
        if size == 0 or length <= 1.25 * a.heap.key[0] + 1:
            step = np.inf
            for i in range(length):
                step = min(step, a.slack[a.cut[i]])
            gain += step
            for i in range(length):
                a.slack[a.cut[i]] -= step
            if length <= _LONGEST_KEPT and has_room(cuts, length):
                first = cuts.start[cuts.n_rows[0]]
                for i in range(length):
                    cuts.column[first + i], cuts.value[first + i] = a.cut[i], 1.0
                set_origin(cuts, 0, target)
                close_cut(cuts, first + length, 1.0, 1)
        size = push(a.heap, size, float(length), target)
    a.heap_size[0] = size
    return gain


@inner
def _cut_before(graph: Digraph, groups: Groups, a: Ascent, target: int) -> int:
    """Fill `cut` with the columns into the set that reaches `target` along saturated ones.

    Returns their number, or 0 if that set holds the root or an active terminal, whose cuts serve for both.
    """
    a.clock[0] += 1
    now, count, length = a.clock[0], 0, 0
    group = target - len(a.stamp)
    if group < 0:
        a.inside[0], a.stamp[target], count = target, now, 1
    members = range(groups.start[group], groups.start[group + 1]) if group >= 0 else range(0)
    for m in members:
        if a.slack[groups.column[m]] <= 0 and a.stamp[groups.node[m]] != now:
            a.inside[count], a.stamp[groups.node[m]] = groups.node[m], now
            count += 1
    done = 0
    while done < count:
        v = a.inside[done]
        done += 1
        if v == ROOT or (a.active[v] and v != target):
            return 0
        for arc in range(graph.first_in[v], graph.first_in[v + 1]):
            if a.slack[arc] <= 0 and a.stamp[graph.tail[arc]] != now:
                a.inside[count], a.stamp[graph.tail[arc]] = graph.tail[arc], now
                count += 1
    for i in range(count):
        for arc in range(graph.first_in[a.inside[i]], graph.first_in[a.inside[i] + 1]):
            if a.stamp[graph.tail[arc]] != now:
                a.cut[length] = arc
                length += 1
    for m in members:
        if a.stamp[groups.node[m]] != now:
            a.cut[length] = groups.column[m]
            length += 1
    return length
