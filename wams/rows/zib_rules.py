"""The zero-injection rules as a kernel: of these unknown buses, which stay dark?"""

from typing import NamedTuple

import numpy as np

from wams.arrays import Ints, Mask
from wams.jit.decorators import inner
from wams.jit.structs import struct
from wams.problems.problem import ZIB_RULES, Problem

PROPAGATION, SIMULTANEOUS = ZIB_RULES.index("propagation"), ZIB_RULES.index("simultaneous")
INTACT = -1  # in place of a lost corridor
_KNOWN, _UNKNOWN, _DARK, _VISITED = 0, 1, 2, 3


@struct
class Equations(NamedTuple):
    """Equation v < n is that of node v, and each later one is a flow meter's.

    `member[start[i]:start[i + 1]]` lists the nodes in equation i, and for a node also the equations that hold
    it. An entry is lost with the corridor `via[...]`. A flow meter's own number counts as a node that is
    known.

    Between calls every `state` is _KNOWN, every `open_count` and `open_xor` is 0, and every `holder` is -1.
    """

    rule: int
    must_observe: Mask  # by node; any other, such as a star point, may stay dark
    start: Ints
    member: Ints
    via: Ints
    exists: Mask  # by equation
    state: Ints
    open_count: Ints  # unknowns in each equation
    open_xor: Ints  # their XOR, which names the last one left
    holder: Ints  # the unknown that each equation is matched to
    came_from: Ints
    came_by: Ints
    queue: Ints
    work: Ints  # `work[0]` counts the entries visited, since a kernel cannot read the clock


def new_equations(problem: Problem) -> Equations:
    grid = problem.grid
    start, member, via = grid.closed_adjacency
    metered = np.repeat(np.flatnonzero(problem.has_flow_meter), 2)
    n = grid.size + len(metered) // 2
    if len(metered):
        ends, meters = grid.ends[problem.has_flow_meter].ravel(), grid.size + np.arange(len(metered)) // 2
        owner = np.concatenate([np.repeat(np.arange(grid.size), np.diff(start)), ends, meters])
        order = np.argsort(owner, kind="stable")
        start = np.searchsorted(owner[order], np.arange(n + 1))
        member, via = (
            np.concatenate([member, meters, ends])[order],
            np.concatenate([via, metered, metered])[order],
        )

    def filled(value: int) -> Ints:
        return np.full(n, value, dtype=np.int64)

    return Equations(
        rule=ZIB_RULES.index(problem.rule),
        must_observe=problem.must_observe.copy(),
        start=start,
        member=member,
        via=via,
        exists=np.append(problem.has_equation, np.ones(n - grid.size, dtype=bool)),
        state=filled(_KNOWN),
        open_count=filled(0),
        open_xor=filled(0),
        holder=filled(-1),
        came_from=filled(0),
        came_by=filled(0),
        queue=filled(0),
        work=np.zeros(1, dtype=np.int64),
    )


@inner
def keep_unobserved(eq: Equations, nodes: Ints, count: int, lost: int) -> int:
    """With `nodes[:count]` unknown and all else known, move those that stay dark to the front, in order.

    Returns how many they are, or 0 if none of them must be observed.
    """
    for i in range(count):
        eq.state[nodes[i]] = _UNKNOWN
        eq.work[0] += eq.start[nodes[i] + 1] - eq.start[nodes[i]]
    count = _solve_one_by_one(eq, nodes, count, lost)
    if eq.rule == SIMULTANEOUS:
        _mark_unmatched(eq, nodes, count, lost)
        _mark_floating(eq, nodes, count, lost)
    kept, any_bus = 0, False
    for i in range(count):
        v = nodes[i]
        if eq.rule != SIMULTANEOUS or eq.state[v] == _DARK:
            nodes[kept] = v
            kept += 1
            any_bus |= eq.must_observe[v]
        eq.state[v] = _KNOWN
        for j in range(eq.start[v], eq.start[v + 1]):
            z = eq.member[j]
            eq.open_count[z], eq.open_xor[z], eq.holder[z] = 0, 0, -1
    return kept if any_bus else 0


@inner
def _solve_one_by_one(eq: Equations, nodes: Ints, count: int, lost: int) -> int:
    """Use each equation that has one unknown left. Keeps the rest of `nodes` and returns their number."""
    for i in range(count):
        v = nodes[i]
        for j in range(eq.start[v], eq.start[v + 1]):
            z = eq.member[j]
            if eq.exists[z] and eq.via[j] != lost:
                eq.open_count[z] += 1
                eq.open_xor[z] ^= v
    ready = 0
    for i in range(count):
        for j in range(eq.start[nodes[i]], eq.start[nodes[i] + 1]):
            if eq.open_count[eq.member[j]] == 1 and eq.via[j] != lost:
                eq.queue[ready] = eq.member[j]
                ready += 1
    while ready:
        ready -= 1
        z = eq.queue[ready]
        v = eq.open_xor[z]
        if eq.open_count[z] != 1 or (eq.rule == PROPAGATION and v == z):
            continue
        eq.state[v] = _KNOWN
        for j in range(eq.start[v], eq.start[v + 1]):
            other = eq.member[j]
            if eq.exists[other] and eq.via[j] != lost:
                eq.open_count[other] -= 1
                eq.open_xor[other] ^= v
                if eq.open_count[other] == 1:
                    eq.queue[ready] = other
                    ready += 1
    kept = 0
    for i in range(count):
        if eq.state[nodes[i]] == _UNKNOWN:
            nodes[kept] = nodes[i]
            kept += 1
    return kept


@inner
def _mark_unmatched(eq: Equations, nodes: Ints, count: int, lost: int) -> None:
    """Match unknowns to equations. All that a failed search for an augmenting path reaches is dark."""
    for i in range(count):
        eq.queue[0], eq.came_from[nodes[i]], eq.state[nodes[i]] = nodes[i], -1, _VISITED
        head, tail, free, v = 0, 1, -1, -1
        while head < tail and free < 0:
            v = eq.queue[head]
            head += 1
            for j in range(eq.start[v], eq.start[v + 1]):
                z = eq.member[j]
                if eq.exists[z] and eq.via[j] != lost:
                    rival = eq.holder[z]
                    if rival < 0:
                        free = z
                        break
                    if eq.state[rival] == _UNKNOWN:
                        eq.state[rival], eq.came_from[rival], eq.came_by[rival] = _VISITED, v, z
                        eq.queue[tail] = rival
                        tail += 1
        for k in range(tail):
            eq.state[eq.queue[k]] = _DARK if free < 0 else _UNKNOWN
        while free >= 0 and v >= 0:
            eq.holder[free] = v
            free, v = eq.came_by[v], eq.came_from[v]


@inner
def _mark_floating(eq: Equations, nodes: Ints, count: int, lost: int) -> None:
    """A whole island of unknowns is dark even if it is matched: nothing fixes its voltage."""
    for i in range(count):
        if eq.state[nodes[i]] != _UNKNOWN:
            continue
        eq.queue[0], eq.state[nodes[i]] = nodes[i], _VISITED
        head, tail, anchored = 0, 1, False
        while head < tail:
            v = eq.queue[head]
            head += 1
            for j in range(eq.start[v], eq.start[v + 1]):
                w = eq.member[j]
                if eq.via[j] != lost:
                    anchored |= eq.state[w] == _KNOWN or eq.state[w] == _DARK
                    if eq.state[w] == _UNKNOWN:
                        eq.state[w], eq.queue[tail] = _VISITED, w
                        tail += 1
        if not anchored:
            for k in range(tail):
                eq.state[eq.queue[k]] = _DARK
