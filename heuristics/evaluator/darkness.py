"""Kernels that count the buses which a placement leaves dark in some scenario.

The solvers' scanner stops at the first blind set and writes its row. A score needs every dark bus and no row.
"""

from typing import NamedTuple

import numpy as np

from wams.arrays import Indices, Ints, Mask, int_zeros
from wams.jit.decorators import inner
from wams.jit.structs import struct
from wams.problems.problem import Problem
from wams.rows.zib_rules import INTACT, PROPAGATION, Equations, keep_unobserved, new_equations


@struct
class Sight(NamedTuple):
    """What one placement sees. `seen_by` and `is_listed` go on past the nodes, to the flow meters."""

    eq: Equations
    ends: Indices
    loses_pmus: bool
    outages: Ints  # the corridors that can fail
    relies_on: Mask  # by corridor and side; see `_relies_on`
    in_equation: Mask
    sees_equation: Mask  # whether a PMU here would see a node that is in an equation
    seen_by: Ints  # how many PMUs see each node directly
    is_dark: Mask  # in any scenario so far
    in_doubt: Mask  # in an equation, and observed in the intact grid: its fate must be worked out
    unknown: Ints  # the nodes to solve for in the scenario at hand
    is_listed: Mask  # whether a node is among them


def new_sight(problem: Problem) -> Sight:
    eq, n = new_equations(problem), problem.grid.size
    return Sight(
        eq=eq,
        ends=problem.grid.ends.astype(np.uint32, order="C"),
        loses_pmus=problem.loses_pmus,
        outages=np.flatnonzero(problem.can_fail),
        relies_on=_relies_on(problem),
        in_equation=problem.in_equation.copy(),
        sees_equation=problem.grid.with_neighbours(problem.in_equation),
        seen_by=int_zeros(len(eq.exists)) + 2,  # a flow meter stays seen when the PMU at one end is lost
        is_dark=np.zeros(n, dtype=bool),
        in_doubt=np.zeros(n, dtype=bool),
        unknown=int_zeros(n + 1),
        is_listed=np.zeros(len(eq.exists), dtype=bool),
    )


def _relies_on(problem: Problem) -> Mask:
    """By corridor and side: whether the node at that end may need the corridor to be solved for.

    It loses the far end's equation and a flow meter. Its own equation only gets shorter, unless the node is
    cut off: alone, or under the simultaneous rule with an island that has no PMU.
    """
    ends = problem.grid.ends
    may_be_cut_off = problem.has_equation & ((problem.grid.degree == 1) | (problem.rule == "simultaneous"))
    return np.ascontiguousarray(
        problem.has_equation[ends[:, ::-1]] | problem.has_flow_meter[:, None] | may_be_cut_off[ends]
    )


@inner
def count_dark(s: Sight, pmus: Mask) -> int:
    """The number of buses that are unobserved in at least one scenario. It also fills `seen_by`."""
    _observe_intact(s, pmus)
    if s.loses_pmus:
        for v in range(len(pmus)):
            if pmus[v] & s.sees_equation[v]:
                _lose_pmu(s, v)
    seen_by, is_dark, in_equation, in_doubt = s.seen_by, s.is_dark, s.in_equation, s.in_doubt
    for corridor in s.outages:
        u, v = s.ends[corridor, 0], s.ends[corridor, 1]
        u_unseen, v_unseen = seen_by[u] == pmus[v], seen_by[v] == pmus[u]
        is_dark[u] |= u_unseen & (not in_equation[u])
        is_dark[v] |= v_unseen & (not in_equation[v])
        u_suffers, v_suffers = s.relies_on[corridor, 0] | pmus[v], s.relies_on[corridor, 1] | pmus[u]
        if (u_unseen & in_doubt[u] & u_suffers) | (v_unseen & in_doubt[v] & v_suffers):
            _lose_corridor(s, pmus, corridor)
    dark = 0
    for v in range(len(s.eq.must_observe)):
        dark += is_dark[v] & s.eq.must_observe[v]
    return dark


@inner
def _observe_intact(s: Sight, pmus: Mask) -> None:
    """Also marks the nodes in no equation that the loss of a PMU leaves dark.

    The loops have no branches, which the processor would often guess wrong.
    """
    ends, seen_by, is_dark, in_equation, unknown = s.ends, s.seen_by, s.is_dark, s.in_equation, s.unknown
    for v in range(len(pmus)):
        seen_by[v] = pmus[v]
    for e in range(len(ends)):
        u, v = ends[e, 0], ends[e, 1]
        seen_by[u] += pmus[v]
        seen_by[v] += pmus[u]
    needed = 2 if s.loses_pmus else 1
    for v in range(len(pmus)):
        is_dark[v] = (seen_by[v] < needed) & (not in_equation[v])
    count = 0
    for v in range(len(pmus)):
        unknown[count] = v
        count += (seen_by[v] == 0) & in_equation[v]
    _mark_dark(s, count, INTACT)
    in_doubt = s.in_doubt
    for v in range(len(pmus)):
        in_doubt[v] = in_equation[v] & (not is_dark[v])


@inner
def _count_sightings(s: Sight, pmu: int, change: int) -> None:
    for j in range(s.eq.start[pmu], s.eq.start[pmu + 1]):
        s.seen_by[s.eq.member[j]] += change


@inner
def _lose_pmu(s: Sight, pmu: int) -> None:
    _count_sightings(s, pmu, -1)
    count = 0
    for j in range(s.eq.start[pmu], s.eq.start[pmu + 1]):
        count = _list_lost(s, s.eq.member[j], count, INTACT)
    if count:
        _mark_dark(s, _list_tied(s, count, INTACT), INTACT)
    _count_sightings(s, pmu, 1)


@inner
def _lose_corridor(s: Sight, pmus: Mask, corridor: int) -> None:
    eq, u, v, count = s.eq, s.ends[corridor, 0], s.ends[corridor, 1], 0
    had_u, had_v = eq.exists[u], eq.exists[v]
    for near, far in ((u, v), (v, u)):
        s.seen_by[near] -= pmus[far]
        eq.exists[near] &= _has_other_corridor(eq, near, corridor)  # a ZIB needs a branch
    for near in (u, v):
        count = _list_lost(s, near, count, corridor)
    if count:
        _mark_dark(s, _list_tied(s, count, corridor), corridor)
    s.seen_by[u] += pmus[v]
    s.seen_by[v] += pmus[u]
    eq.exists[u], eq.exists[v] = had_u, had_v


@inner
def _has_other_corridor(eq: Equations, node: int, corridor: int) -> bool:
    for via in eq.via[eq.start[node] : eq.start[node + 1]]:  # noqa: SIM110 (a kernel has no generators)
        if via >= 0 and via != corridor:
            return True
    return False


@inner
def _list_lost(s: Sight, node: int, count: int, lost: int) -> int:
    """Add `node` to `unknown[:count]` if the contingency leaves it unseen and its fate is not plain.

    Returns the new length of the list.
    """
    if s.seen_by[node] == 0 and s.in_doubt[node] and not _is_sole_unknown(s, node, lost):
        s.is_listed[node], s.unknown[count] = True, node
        count += 1
    return count


@inner
def _is_sole_unknown(s: Sight, node: int, lost: int) -> bool:
    """Whether an equation gives `node` from seen nodes alone."""
    eq = s.eq
    for j in range(eq.start[node], eq.start[node + 1]):
        z, unseen = eq.member[j], 0
        if eq.exists[z] and eq.via[j] != lost and not (eq.rule == PROPAGATION and z == node):
            for k in range(eq.start[z], eq.start[z + 1]):
                unseen += (s.seen_by[eq.member[k]] == 0) & (eq.via[k] != lost)
            if unseen == 1:
                return True
    return False


@inner
def _list_tied(s: Sight, count: int, lost: int) -> int:
    """Complete `unknown[:count]` with the unseen nodes that equations tie to them. Returns its new length."""
    eq, seen_by, unknown, is_listed, done = s.eq, s.seen_by, s.unknown, s.is_listed, 0
    while done < count:
        v = unknown[done]
        done += 1
        for j in range(eq.start[v], eq.start[v + 1]):
            z = eq.member[j]
            if eq.exists[z] and eq.via[j] != lost:
                for k in range(eq.start[z], eq.start[z + 1]):
                    w = unknown[count] = eq.member[k]
                    is_new = (seen_by[w] == 0) & (eq.via[k] != lost) & (not is_listed[w])
                    is_listed[w] |= is_new
                    count += is_new
    for i in range(count):
        is_listed[unknown[i]] = False
    return count


@inner
def _mark_dark(s: Sight, count: int, lost: int) -> None:
    for i in range(keep_unobserved(s.eq, s.unknown, count, lost)):
        s.is_dark[s.unknown[i]] = True
