"""Kernels that go through the contingencies, and find the rows that a placement violates."""

from collections.abc import Callable

from wams.arrays import Mask
from wams.jit.decorators import inner, kernel
from wams.rows.blind_sets import add_row, grow_blind_set
from wams.rows.scanner import Scanner, tick, toggle
from wams.rows.zib_rules import INTACT, keep_unobserved

# While the intact grid has dark buses, a contingency is searched only this far around its place.
_NEARBY = 48
_ITS_OWN = -1  # in place of a bus: search a scenario from the buses that it changes
# The work of one call, a few hundredths of a second. The caller looks at the clock between calls.
WORK_PER_CALL = 1_000_000
_WORK_PER_NODE = 200  # a scan that has found rows ends after this much work, and one call's more


def scan(s: Scanner, pmus: Mask, out_of_time: Callable[[], bool] = lambda: False) -> int | None:
    """Place `pmus` and find rows that they violate. Returns how many: 0 if and only if all is observed.

    Returns None if time ran out before that was known.
    """
    enough = int(s.eq.work[0]) + WORK_PER_CALL + _WORK_PER_NODE * len(pmus)
    _scan_intact(s, pmus, enough)
    reach = _NEARBY if s.n_rows[0] else len(pmus)
    while not _scan_contingencies(s, reach):
        if s.n_rows[0] and s.eq.work[0] > enough:
            break
        if out_of_time():
            return int(s.n_rows[0]) or None
    return int(s.n_rows[0])


@kernel
def _scan_intact(s: Scanner, pmus: Mask, enough: int) -> None:
    """Start a scan. Adds a row for each dark bus that no earlier blind set holds."""
    count, only_added = 0, True
    for v in range(len(pmus)):
        if s.pmu[v] != pmus[v]:
            toggle(s, v)
            only_added &= pmus[v]
    for scenario in range(0 if only_added else len(s.passed)):
        s.passed[scenario] = False
    for v in range(len(pmus)):
        if s.seen_by[v] == 0:
            s.dark[count] = v
            count += 1
    s.n_rows[0] = s.next_scenario[0] = 0
    count = keep_unobserved(s.eq, s.dark, count, INTACT)
    now = tick(s)
    for i in range(count):
        if s.done_stamp[s.dark[i]] != now and (s.eq.work[0] < enough or s.n_rows[0] == 0):
            s.seeds[0] = s.dark[i]
            size = add_row(s, grow_blind_set(s, 1, INTACT, len(s.pmu)), INTACT)
            for k in range(size):
                s.done_stamp[s.ball[k]] = now


@kernel
def _scan_contingencies(s: Scanner, reach: int) -> bool:
    """Go on with the scan for a while. Returns whether it is complete."""
    n, enough = len(s.pmu), s.eq.work[0] + WORK_PER_CALL
    for scenario in range(s.next_scenario[0], n + len(s.can_fail)):
        if s.eq.work[0] > enough:
            s.next_scenario[0] = scenario
            return False
        can_happen = (s.pmu_loss and s.pmu[scenario]) if scenario < n else s.can_fail[scenario - n]
        if can_happen and not s.passed[scenario]:
            s.passed[scenario] = not _fails_in(s, scenario, _ITS_OWN, reach, True)
    return True


@inner
def fails_near(s: Scanner, bus: int, reach: int, want_row: bool) -> bool:
    """Whether some scenario leaves dark a bus that a PMU at `bus` would see. If so, it can find one row.

    After PMUs are taken from a feasible placement, asking this of each of them decides feasibility.
    The answer is also yes, with no row, if it takes more than `reach` unknowns to tell, or if `reach` is
    short of the whole grid and it takes a whole call's work.
    """
    eq, n = s.eq, len(s.pmu)
    s.n_rows[0] = 0
    enough = eq.work[0] + WORK_PER_CALL if reach < n else 2**62
    if _fails(s, _unseen_around(s, bus), INTACT, reach, want_row):
        return True
    if not s.pmu_loss and len(s.can_fail) == 0:
        return False
    # The equations just used recover all that `bus` saw. Only a scenario that touches them can spoil that.
    now, count = tick(s), 0
    for i in range(-1, s.n_used[0]):
        centre = bus if i < 0 else s.used[i]
        for k in range(eq.start[centre], eq.start[centre + 1]):
            v = eq.member[k]
            eq.work[0] += eq.start[v + 1] - eq.start[v]
            if eq.work[0] > enough:
                return True
            for j in range(eq.start[v], eq.start[v + 1]):
                sole_sight = s.pmu[eq.member[j]] and s.seen_by[v] == 1
                if s.pmu_loss:
                    scenario, touches = eq.member[j], sole_sight
                else:
                    scenario, in_equation = n + eq.via[j], i >= 0 and v == centre
                    touches = eq.via[j] >= 0 and s.can_fail[eq.via[j]] and (sole_sight or in_equation)
                if touches and s.scenario_stamp[scenario] != now:
                    s.scenario_stamp[scenario], s.scenarios[count] = now, scenario
                    count += 1
    failed = False
    for i in range(count):
        failed = failed or eq.work[0] > enough or _fails_in(s, s.scenarios[i], bus, reach, want_row)
    return failed


@inner
def _unseen_around(s: Scanner, bus: int) -> int:
    count = 0
    s.eq.work[0] += s.eq.start[bus + 1] - s.eq.start[bus]
    for j in range(s.eq.start[bus], s.eq.start[bus + 1]):
        if s.seen_by[s.eq.member[j]] == 0:
            s.seeds[count] = s.eq.member[j]
            count += 1
    return count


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
    size = grow_blind_set(s, n_seeds, lost, reach) if n_seeds else 0
    if size and want_row:
        add_row(s, size, lost)
    return size != 0
