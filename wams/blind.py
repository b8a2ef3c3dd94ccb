"""Kernels that find the rows a placement violates.

A set of buses is *blind* if the equations cannot observe it even with all other buses known. Some PMU
must see a bus of it, so the buses from which one could do that make a row.
"""

from typing import NamedTuple

import numpy as np

from wams.arrays import Ints, Mask
from wams.compiled import below, inner, kernel, random_state, shuffle
from wams.equations import INTACT, Equations, keep_dark, new_equations
from wams.problem import Problem
from wams.records import record

_FIRST_BALL = 6
# While the intact grid has dark buses, a contingency is searched only this far around its place.
_NEARBY = 48


@record
class Scanner(NamedTuple):
    """A placement, and the rows last found against it.

    `seen_by` counts the PMUs on or next to each node. Row r is `sites[row_start[r]:row_start[r + 1]]`, for
    r below `n_rows[0]`. A node belongs to a set while its stamp equals the `clock` value the set was given.
    """

    eq: Equations
    pmu_loss: bool
    ends: Ints
    can_fail: Mask  # empty without outage scenarios
    allowed: Mask
    pmu: Mask
    seen_by: Ints
    n_rows: Ints
    row_start: Ints
    sites: Ints
    random: Ints
    clock: Ints
    stamp: Ints
    used_stamp: Ints
    done_stamp: Ints
    scenario_stamp: Ints
    dark: Ints
    ball: Ints
    trial: Ints
    around: Ints
    region: Ints


def new_scanner(problem: Problem, seed: int = 0) -> Scanner:
    """A scanner with no PMUs placed."""
    n = problem.grid.size

    def zeros(size: int = n) -> Ints:
        return np.zeros(size, dtype=np.int64)

    return Scanner(
        eq=new_equations(problem),
        pmu_loss=problem.contingency == "pmu-loss",
        ends=np.ascontiguousarray(problem.grid.ends),
        can_fail=problem.can_fail if problem.can_fail.any() else np.zeros(0, dtype=bool),
        allowed=problem.allowed.copy(),
        pmu=np.zeros(n, dtype=bool),
        seen_by=zeros(),
        n_rows=zeros(1),
        row_start=zeros(4 * n + 2),
        sites=zeros(64 * n),
        random=random_state(seed),
        clock=zeros(1),
        stamp=zeros(),
        used_stamp=zeros(),
        done_stamp=zeros(),
        scenario_stamp=zeros(n + len(problem.grid.ends)),
        dark=zeros(),
        ball=zeros(),
        trial=zeros(),
        around=zeros(),
        region=zeros(),
    )


@inner
def toggle(s: Scanner, bus: int) -> None:
    """Add the PMU at `bus`, or take it away."""
    s.pmu[bus] = not s.pmu[bus]
    for j in range(s.eq.start[bus], s.eq.start[bus + 1]):
        s.seen_by[s.eq.member[j]] += 1 if s.pmu[bus] else -1


@kernel
def scan_all(s: Scanner, pmus: Mask) -> int:
    """Place `pmus` and find rows that they violate. Returns how many: 0 if and only if all is observed."""
    n = len(pmus)
    count = 0
    for v in range(n):
        if s.pmu[v] != pmus[v]:
            toggle(s, v)
    for v in range(n):
        if s.seen_by[v] == 0:
            s.dark[count] = v
            count += 1
    s.n_rows[0] = 0
    most = len(s.row_start) - 1
    reach = min(_NEARBY, n) if _scan(s, count, INTACT, n, most) else n
    for v in range(n):
        if s.pmu_loss and s.pmu[v]:
            _scan_pmu_loss(s, v, reach, most)
    for corridor in range(len(s.can_fail)):
        if s.can_fail[corridor]:
            _scan_outage(s, corridor, reach, most)
    return s.n_rows[0]


@inner
def fails_near(s: Scanner, bus: int, most: int) -> bool:
    """Whether some scenario leaves a bus dark that a PMU at `bus` could bear on. Finds up to `most` rows.

    After PMUs are taken from a feasible placement, asking this of each of them decides feasibility.
    """
    eq, n = s.eq, len(s.pmu)
    s.n_rows[0] = 0
    count = _unseen_around(s, bus)
    if _scan(s, count, INTACT, n, most):
        return True
    if not s.pmu_loss and len(s.can_fail) == 0:
        return False
    size = _affected_region(s, bus)
    now = _tick(s)
    for i in range(size):
        v = s.region[i]
        for j in range(eq.start[v], eq.start[v + 1]):
            w, corridor = eq.member[j], eq.via[j]
            if s.pmu_loss:
                if s.pmu[w] and s.seen_by[v] == 1 and s.scenario_stamp[w] != now:
                    s.scenario_stamp[w] = now
                    if _scan_pmu_loss(s, w, n, most):
                        return True
            elif corridor >= 0 and s.can_fail[corridor] and s.scenario_stamp[n + corridor] != now:
                s.scenario_stamp[n + corridor] = now
                if _scan_outage(s, corridor, n, most):
                    return True
    return False


@inner
def _tick(s: Scanner) -> int:
    s.clock[0] += 1
    return s.clock[0]


@inner
def _unseen_around(s: Scanner, bus: int) -> int:
    count = 0
    for j in range(s.eq.start[bus], s.eq.start[bus + 1]):
        if s.seen_by[s.eq.member[j]] == 0:
            s.dark[count] = s.eq.member[j]
            count += 1
    return count


@inner
def _affected_region(s: Scanner, bus: int) -> int:
    """Fill `region` with what `bus` sees, the unknowns tied to that, and the rest of their equations."""
    eq, now = s.eq, _tick(s)
    size = 0
    for j in range(eq.start[bus], eq.start[bus + 1]):
        s.region[size], s.stamp[eq.member[j]] = eq.member[j], now
        size += 1
    seen_directly, head = size, 0
    while head < size:
        v = s.region[head]
        head += 1
        if head > seen_directly and s.seen_by[v] > 0:
            continue
        for j in range(eq.start[v], eq.start[v + 1]):
            z = eq.member[j]
            if eq.exists[z] and s.used_stamp[z] != now:
                s.used_stamp[z] = now
                for k in range(eq.start[z], eq.start[z + 1]):
                    if s.stamp[eq.member[k]] != now:
                        s.region[size], s.stamp[eq.member[k]] = eq.member[k], now
                        size += 1
    return size


@inner
def _scan_pmu_loss(s: Scanner, bus: int, reach: int, most: int) -> bool:
    toggle(s, bus)
    failed = _scan(s, _unseen_around(s, bus), INTACT, reach, most)
    toggle(s, bus)
    return failed


@inner
def _scan_outage(s: Scanner, corridor: int, reach: int, most: int) -> bool:
    eq = s.eq
    u, v = s.ends[corridor, 0], s.ends[corridor, 1]
    had_u, had_v = eq.exists[u], eq.exists[v]
    count = 0
    for near, far in ((u, v), (v, u)):
        s.seen_by[near] -= s.pmu[far]
        eq.exists[near] &= eq.start[near + 1] - eq.start[near] > 2  # a ZIB needs a branch
        if s.seen_by[near] == 0:
            s.dark[count] = near
            count += 1
    failed = _scan(s, count, corridor, reach, most)
    s.seen_by[u] += s.pmu[v]
    s.seen_by[v] += s.pmu[u]
    eq.exists[u], eq.exists[v] = had_u, had_v
    return failed


@inner
def _scan(s: Scanner, count: int, lost: int, reach: int, most: int) -> bool:
    """Whether the unknowns tied to `dark[:count]` hold a blind set. Adds rows until there are `most`."""
    if count == 0:
        return False
    count = keep_dark(s.eq, s.dark, _spread(s, s.dark, count, lost, reach), lost)
    now = _tick(s)
    for i in range(count if reach == len(s.pmu) else min(count, 2)):
        if s.n_rows[0] >= most or s.row_start[s.n_rows[0]] + len(s.pmu) > len(s.sites):
            break
        if s.done_stamp[s.dark[i]] != now:
            size = _shrink(s, _blind_ball(s, s.dark[i], lost), lost)
            for k in range(size):
                s.done_stamp[s.ball[k]] = now
            if size:
                _add_row(s, size, lost)
    return count > 0


@inner
def _spread(s: Scanner, nodes: Ints, count: int, lost: int, limit: int) -> int:
    """Extend `nodes` by unknowns that share an equation with them, nearest first, to about `limit`."""
    eq, now = s.eq, _tick(s)
    for i in range(count):
        s.stamp[nodes[i]] = now
    head = 0
    while head < count and count < limit:
        if limit < len(nodes):  # a partial search takes a new turn each time, and so meets new rows
            pick = head + below(s.random, count - head)
            nodes[head], nodes[pick] = nodes[pick], nodes[head]
        v = nodes[head]
        head += 1
        for j in range(eq.start[v], eq.start[v + 1]):
            z = eq.member[j]
            if eq.exists[z] and eq.via[j] != lost and s.used_stamp[z] != now:
                s.used_stamp[z] = now
                for k in range(eq.start[z], eq.start[z + 1]):
                    w = eq.member[k]
                    if s.seen_by[w] == 0 and s.stamp[w] != now and eq.via[k] != lost:
                        nodes[count], s.stamp[w] = w, now
                        count += 1
    return count


@inner
def _blind_ball(s: Scanner, centre: int, lost: int) -> int:
    """Fill `ball` with a blind set close to `centre`, so that shrinking it costs little."""
    limit = _FIRST_BALL
    while True:
        s.ball[0] = centre
        count = _spread(s, s.ball, 1, lost, limit)
        size = keep_dark(s.eq, s.ball, count, lost)
        if size or count < limit:
            return size
        limit *= 2


@inner
def _sites_around(s: Scanner, size: int, lost: int) -> int:
    """Fill `around` with the buses from which a PMU would see a node of `ball`."""
    eq, now = s.eq, _tick(s)
    count = 0
    for i in range(size):
        for j in range(eq.start[s.ball[i]], eq.start[s.ball[i] + 1]):
            w = eq.member[j]
            if s.allowed[w] and eq.via[j] != lost and s.stamp[w] != now:
                s.around[count], s.stamp[w] = w, now
                count += 1
    return count


@inner
def _shrink(s: Scanner, size: int, lost: int) -> int:
    """Take from `ball` what a PMU would see, wherever the rest stays blind. That shortens its row."""
    eq = s.eq
    count = _sites_around(s, size, lost)
    shuffle(s.random, s.around, count)
    for i in range(count):
        now = _tick(s)
        for j in range(eq.start[s.around[i]], eq.start[s.around[i] + 1]):
            if eq.via[j] != lost:
                s.stamp[eq.member[j]] = now
        left = 0
        for k in range(size):
            if s.stamp[s.ball[k]] != now:
                s.trial[left] = s.ball[k]
                left += 1
        left = keep_dark(eq, s.trial, left, lost) if left < size else 0
        if left:
            size = left
            for k in range(size):
                s.ball[k] = s.trial[k]
    return size


@inner
def _add_row(s: Scanner, size: int, lost: int) -> None:
    first, count = s.row_start[s.n_rows[0]], _sites_around(s, size, lost)
    for i in range(count):
        s.sites[first + i] = s.around[i]
    s.n_rows[0] += 1
    s.row_start[s.n_rows[0]] = first + count
