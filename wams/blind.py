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
_ITS_OWN = -1  # in place of a bus: search a scenario from the buses that it changes


@record
class Scanner(NamedTuple):
    """A placement, and the rows last found against it.

    `seen_by` counts the PMUs on or next to each node. Row r is `sites[row_start[r]:row_start[r + 1]]`, for
    r below `n_rows[0]`. A node belongs to a set while its stamp equals the `clock` value the set was given.
    """

    eq: Equations
    partial: Equations  # only the equations `used`, and star points count as buses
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
    used: Ints
    n_used: Ints
    done_stamp: Ints
    scenario_stamp: Ints
    dark: Ints
    ball: Ints
    trial: Ints
    around: Ints
    seeds: Ints
    scenarios: Ints


def new_scanner(problem: Problem, seed: int = 0) -> Scanner:
    """A scanner with no PMUs placed."""
    n, eq = problem.grid.size, new_equations(problem)

    def zeros(size: int = n) -> Ints:
        return np.zeros(size, dtype=np.int64)

    return Scanner(
        eq=eq,
        partial=eq._replace(exists=np.zeros(n, dtype=bool), n_buses=n),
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
        used=zeros(),
        n_used=zeros(1),
        done_stamp=zeros(),
        scenario_stamp=zeros(n + len(problem.grid.ends)),
        dark=zeros(),
        ball=zeros(),
        trial=zeros(),
        around=zeros(),
        seeds=zeros(),
        scenarios=zeros(n + len(problem.grid.ends)),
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
    for v in range(n):
        if s.pmu[v] != pmus[v]:
            toggle(s, v)
    s.n_rows[0] = 0
    reach = _NEARBY if _scan_intact(s) else n
    for scenario in range(n + len(s.can_fail)):
        if s.pmu_loss and s.pmu[scenario] if scenario < n else s.can_fail[scenario - n]:
            _fails_in(s, scenario, _ITS_OWN, reach, True)
    return s.n_rows[0]


@inner
def fails_near(s: Scanner, bus: int, want_row: bool) -> bool:
    """Whether some scenario leaves dark a bus that a PMU at `bus` would see. If so, it can find one row.

    After PMUs are taken from a feasible placement, asking this of each of them decides feasibility.
    """
    eq, n = s.eq, len(s.pmu)
    s.n_rows[0] = 0
    if _fails(s, _unseen_around(s, bus), INTACT, n, want_row):
        return True
    if not s.pmu_loss and len(s.can_fail) == 0:
        return False
    # The equations just used recover all that `bus` saw. Only a scenario that touches them can spoil that.
    now, count = _tick(s), 0
    for i in range(-1, s.n_used[0]):
        centre = bus if i < 0 else s.used[i]
        for k in range(eq.start[centre], eq.start[centre + 1]):
            v = eq.member[k]
            for j in range(eq.start[v], eq.start[v + 1]):
                sole_sight = s.pmu[eq.member[j]] and s.seen_by[v] == 1
                if s.pmu_loss:
                    scenario, touches = eq.member[j], sole_sight
                else:
                    scenario = n + eq.via[j]
                    touches = (
                        eq.via[j] >= 0 and s.can_fail[eq.via[j]] and (sole_sight or (i >= 0 and v == centre))
                    )
                if touches and s.scenario_stamp[scenario] != now:
                    s.scenario_stamp[scenario], s.scenarios[count] = now, scenario
                    count += 1
    failed = False
    for i in range(count):
        failed = failed or _fails_in(s, s.scenarios[i], bus, n, want_row)
    return failed


@inner
def _tick(s: Scanner) -> int:
    s.clock[0] += 1
    return s.clock[0]


@inner
def _unseen_around(s: Scanner, bus: int) -> int:
    count = 0
    for j in range(s.eq.start[bus], s.eq.start[bus + 1]):
        if s.seen_by[s.eq.member[j]] == 0:
            s.seeds[count] = s.eq.member[j]
            count += 1
    return count


@inner
def _scan_intact(s: Scanner) -> bool:
    """Whether a bus is dark. Adds a row for each dark bus that no earlier blind set holds."""
    count = 0
    for v in range(len(s.pmu)):
        if s.seen_by[v] == 0:
            s.dark[count] = v
            count += 1
    count = keep_dark(s.eq, s.dark, count, INTACT)
    now = _tick(s)
    for i in range(count):
        if s.done_stamp[s.dark[i]] != now:
            s.seeds[0] = s.dark[i]
            size = _add_row(s, _blind_ball(s, 1, INTACT, len(s.pmu)), INTACT)
            for k in range(size):
                s.done_stamp[s.ball[k]] = now
    return count > 0


@inner
def _fails_in(s: Scanner, scenario: int, bus: int, reach: int, want_row: bool) -> bool:
    """Scenario v < n loses the PMU at v, and n + e loses corridor e. It is searched from around `bus`."""
    eq, corridor = s.eq, scenario - len(s.pmu)
    if corridor < 0:
        toggle(s, scenario)
        failed = _fails(s, _unseen_around(s, scenario if bus == _ITS_OWN else bus), INTACT, reach, want_row)
        toggle(s, scenario)
        return failed
    u, v = s.ends[corridor, 0], s.ends[corridor, 1]
    had_u, had_v, count = eq.exists[u], eq.exists[v], 0
    for near, far in ((u, v), (v, u)):
        s.seen_by[near] -= s.pmu[far]
        eq.exists[near] &= eq.start[near + 1] - eq.start[near] > 2  # a ZIB needs a branch
        if s.seen_by[near] == 0:
            s.seeds[count] = near
            count += 1
    failed = _fails(s, count if bus == _ITS_OWN else _unseen_around(s, bus), corridor, reach, want_row)
    s.seen_by[u] += s.pmu[v]
    s.seen_by[v] += s.pmu[u]
    eq.exists[u], eq.exists[v] = had_u, had_v
    return failed


@inner
def _fails(s: Scanner, n_seeds: int, lost: int, reach: int, want_row: bool) -> bool:
    s.n_used[0] = 0
    size = _blind_ball(s, n_seeds, lost, reach) if n_seeds else 0
    if size and want_row:
        _add_row(s, size, lost)
    return size > 0


@inner
def _blind_ball(s: Scanner, n_seeds: int, lost: int, reach: int) -> int:
    """Grow `ball` from the `seeds` until it holds a blind set, and return the size of that.

    Returns 0 once the equations `used` so far determine the seeds, or at about `reach` unknowns.
    """
    now, limit, head, count = _tick(s), _FIRST_BALL, 0, n_seeds
    for i in range(n_seeds):
        s.ball[i], s.stamp[s.seeds[i]] = s.seeds[i], now
    s.n_used[0] = size = 0
    while True:
        head, count = _spread(s, head, count, lost, limit)
        if head < count and _determines_seeds(s, n_seeds, count, lost):
            break
        for i in range(count):
            s.trial[i] = s.ball[i]
        size = keep_dark(s.eq, s.trial, count, lost)
        if size or head == count or count > reach:
            break
        limit = 2 * count
    for i in range(size):
        s.ball[i] = s.trial[i]
    for i in range(s.n_used[0]):
        s.partial.exists[s.used[i]] = False
    return size


@inner
def _spread(s: Scanner, head: int, count: int, lost: int, limit: int) -> tuple[int, int]:
    """Take in the equations of `ball[head:count]` and their unknowns, until it has `limit` nodes.

    It takes a new turn each time, and so meets new rows.
    """
    eq, now = s.eq, s.clock[0]
    while head < count and count < limit:
        pick = head + below(s.random, min(count - head, _FIRST_BALL))
        v = s.ball[pick]
        s.ball[pick], s.ball[head] = s.ball[head], v
        head += 1
        for j in range(eq.start[v], eq.start[v + 1]):
            z = eq.member[j]
            if eq.exists[z] and eq.via[j] != lost and not s.partial.exists[z]:
                s.partial.exists[z], s.used[s.n_used[0]] = True, z
                s.n_used[0] += 1
                for k in range(eq.start[z], eq.start[z + 1]):
                    w = eq.member[k]
                    if s.seen_by[w] == 0 and s.stamp[w] != now and eq.via[k] != lost:
                        s.ball[count], s.stamp[w] = w, now
                        count += 1
    return head, count


@inner
def _determines_seeds(s: Scanner, n_seeds: int, count: int, lost: int) -> bool:
    for i in range(count):
        s.trial[i] = s.ball[i]
    for i in range(keep_dark(s.partial, s.trial, count, lost)):
        for k in range(n_seeds):
            if s.trial[i] == s.seeds[k]:
                return False
    return True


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
def _add_row(s: Scanner, size: int, lost: int) -> int:
    """Shrink the blind set `ball[:size]` and write its row, if there is room. Returns its new size."""
    first = s.row_start[s.n_rows[0]]
    if size == 0 or s.n_rows[0] + 1 == len(s.row_start) or first + len(s.pmu) > len(s.sites):
        return size
    size = _shrink(s, size, lost)
    count = _sites_around(s, size, lost)
    for i in range(count):
        s.sites[first + i] = s.around[i]
    s.n_rows[0] += 1
    s.row_start[s.n_rows[0]] = first + count
    return size
