"""Kernels that go through the contingencies, and find the rows that a placement violates."""

from collections.abc import Callable

from wams.arrays import Mask
from wams.jit.decorators import inner, kernel
from wams.rows.blind_sets import add_row, grow_blind_set
from wams.rows.scanner import Scanner, tick, toggle, toggle_channel
from wams.rows.zib_rules import INTACT, keep_unobserved

# While the intact grid has dark buses, a contingency is searched only this far around its place.
_NEARBY = 48
_WANTED = -2  # in place of a bus: search a scenario for each of the wanted buses
_ITS_OWN = -1  # in place of a bus: search a scenario from the buses that it changes
# The work of one call, a few hundredths of a second. The caller looks at the clock between calls.
WORK_PER_CALL = 1_000_000
_WORK_PER_NODE = 200  # a scan that has found rows ends after this much work, and one call's more


def scan(s: Scanner, bought: Mask, out_of_time: Callable[[], bool] = lambda: False) -> int | None:
    """Take up the `bought` columns, and find rows that they violate. Returns how many: 0 if and only if all
    is observed.

    Returns None if time ran out before that was known.
    """
    enough = int(s.eq.work[0]) + WORK_PER_CALL + _WORK_PER_NODE * len(s.pmu)
    _scan_intact(s, bought, enough)
    reach = _NEARBY if s.n_rows[0] else len(s.pmu)
    while not _scan_contingencies(s, reach):
        if s.n_rows[0] and s.eq.work[0] > enough:
            break
        if out_of_time():
            return int(s.n_rows[0]) or None
    return int(s.n_rows[0])


def scan_wanted(s: Scanner, bought: Mask, wanted: Mask, out_of_time: Callable[[], bool]) -> int | None:
    """For each `wanted` bus that is dark in some scenario, find the row of a blind set that holds it.

    Returns how many rows there are, or None if time ran out before one was found.
    """
    s.wanted[:] = wanted
    scenario = -1
    while (scenario := _scan_wanted(s, bought, scenario)) >= 0:
        if out_of_time():
            return int(s.n_rows[0]) or None
    return int(s.n_rows[0])


@kernel
def _scan_wanted(s: Scanner, bought: Mask, first: int) -> int:
    """Go on from scenario `first`, or start with the intact grid.

    Returns where to go on, or -1 at the end.
    """
    n, enough = len(s.pmu), s.eq.work[0] + WORK_PER_CALL
    if first < 0:
        _take_up(s, bought)
        _add_wanted_rows(s, INTACT)
    for scenario in range(max(first, 0), n + len(s.can_fail)):
        if s.eq.work[0] > enough:
            return scenario
        if _can_happen(s, scenario):
            _fails_in(s, scenario, _WANTED, n, True)
    return -1


@inner
def _can_happen(s: Scanner, scenario: int) -> bool:
    return (s.pmu_loss and s.pmu[scenario]) if scenario < len(s.pmu) else s.can_fail[scenario - len(s.pmu)]


@inner
def _add_wanted_rows(s: Scanner, lost: int) -> bool:
    for i in range(_list_dark(s, lost)):
        if s.wanted[s.dark[i]]:
            s.wanted[s.dark[i]], s.kept[0], s.seeds[0] = False, s.dark[i], s.dark[i]
            add_row(s, grow_blind_set(s, 1, lost, len(s.pmu)), lost)
    s.kept[0] = -1
    return False


@inner
def _list_dark(s: Scanner, lost: int) -> int:
    """Fill `dark`, and return its length."""
    count = 0
    for v in range(len(s.pmu)):
        if s.seen_by[v] == 0:
            s.dark[count] = v
            count += 1
    return keep_unobserved(s.eq, s.dark, count, lost)


@inner
def _take_up(s: Scanner, bought: Mask) -> None:
    """Start a scan of these columns."""
    n, only_added = len(s.pmu), True
    for j in range(len(bought)):
        if j < n and s.pmu[j] != bought[j]:
            toggle(s, j)
            only_added &= bought[j]
        elif j >= n and s.channel[j - n] != bought[j]:
            toggle_channel(s, j - n)
            only_added &= bought[j]
    for scenario in range(0 if only_added else len(s.passed)):
        s.passed[scenario] = False
    s.n_rows[0] = s.next_scenario[0] = 0


@kernel
def _scan_intact(s: Scanner, bought: Mask, enough: int) -> None:
    """Start a scan. Adds a row for each dark bus that no earlier blind set holds."""
    _take_up(s, bought)
    count = _list_dark(s, INTACT)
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
        if _can_happen(s, scenario) and not s.passed[scenario]:
            s.passed[scenario] = not _fails_in(s, scenario, _ITS_OWN, reach, True)
    return True


@inner
def fails_near(s: Scanner, bus: int, reach: int, want_row: bool) -> bool:
    """Whether some scenario leaves dark a bus that a PMU at `bus` would see. If so, it can find one row.

    After PMUs or channels are taken from a feasible design, asking this of their buses decides feasibility.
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
    for k in range(s.sight.start[bus], s.sight.start[bus + 1]):
        count = _list_sole_sightings(s, s.sight.neighbour[k], now, count)
    for i in range(s.n_used[0]):
        for k in range(eq.start[s.used[i]], eq.start[s.used[i] + 1]):
            if eq.work[0] > enough:
                return True
            if eq.member[k] < n:
                count = _list_outage(s, eq.via[k], now, _list_sole_sightings(s, eq.member[k], now, count))
    failed = False
    for i in range(count):
        failed = failed or eq.work[0] > enough or _fails_in(s, s.scenarios[i], bus, reach, want_row)
    return failed


@inner
def _list_sole_sightings(s: Scanner, v: int, now: int, count: int) -> int:
    """List the plan's scenarios at node `v`. If only one PMU sees it, list the others that could end that.

    Returns the new length of the list.
    """
    at_node = s.outages.at_node
    for i in range(at_node.start[v], at_node.start[v + 1]):
        count = _list_scenario(s, len(s.pmu) + len(s.ends) + at_node.item[i], now, count)
    if s.seen_by[v] != 1:
        return count
    s.eq.work[0] += s.sight.start[v + 1] - s.sight.start[v]
    for j in range(s.sight.start[v], s.sight.start[v + 1]):
        if s.pmu[s.sight.neighbour[j]]:
            count = _list_outage(s, s.sight.via[j], now, count)
            if s.pmu_loss:
                count = _list_scenario(s, s.sight.neighbour[j], now, count)
    return count


@inner
def _list_outage(s: Scanner, corridor: int, now: int, count: int) -> int:
    can_fail = 0 <= corridor < len(s.can_fail) and s.can_fail[corridor]
    return _list_scenario(s, len(s.pmu) + corridor, now, count) if can_fail else count


@inner
def _list_scenario(s: Scanner, scenario: int, now: int, count: int) -> int:
    if s.scenario_stamp[scenario] == now:
        return count
    s.scenario_stamp[scenario], s.scenarios[count] = now, scenario
    return count + 1


@inner
def _unseen_around(s: Scanner, bus: int) -> int:
    count = 0
    s.eq.work[0] += s.sight.start[bus + 1] - s.sight.start[bus]
    for j in range(s.sight.start[bus], s.sight.start[bus + 1]):
        if s.seen_by[s.sight.neighbour[j]] == 0:
            s.seeds[count] = s.sight.neighbour[j]
            count += 1
    return count


@inner
def _fails_in(s: Scanner, scenario: int, bus: int, reach: int, want_row: bool) -> bool:
    """Scenario v < n loses the PMU at v, and n + e loses corridor e. It is searched from around `bus`."""
    eq, corridor = s.eq, scenario - len(s.pmu)
    if corridor < 0:
        toggle(s, scenario)
        s.lost_pmu[0] = scenario
        failed = _fails_from(s, scenario if bus == _ITS_OWN else bus, 0, INTACT, reach, want_row)
        s.lost_pmu[0] = -1
        toggle(s, scenario)
        return failed
    if corridor >= len(s.ends):
        return _fails_without_several(s, corridor, bus, reach, want_row)
    u, v = s.ends[corridor, 0], s.ends[corridor, 1]
    had_u, had_v, count = eq.exists[u], eq.exists[v], 0
    u_sees_v, v_sees_u = s.pmu[u] and s.channel[2 * corridor], s.pmu[v] and s.channel[2 * corridor + 1]
    for near, was_seen in ((u, v_sees_u), (v, u_sees_v)):
        s.seen_by[near] -= was_seen
        eq.exists[near] &= s.sight.start[near + 1] - s.sight.start[near] > 2  # a ZIB needs a branch
        if s.seen_by[near] == 0:
            s.seeds[count] = near
            count += 1
    failed = _fails_from(s, bus, count, corridor, reach, want_row)
    s.seen_by[u] += v_sees_u
    s.seen_by[v] += u_sees_v
    eq.exists[u], eq.exists[v] = had_u, had_v
    return failed


@inner
def _fails_without_several(s: Scanner, lost: int, bus: int, reach: int, want_row: bool) -> bool:
    """One of the plan's scenarios, which goes by the number `lost`."""
    outages, k, count = s.outages, lost - len(s.ends), 0
    _set_outage(s, k, True)
    now, n_alone = tick(s), 0
    for i in range(outages.corridors.start[k], outages.corridors.start[k + 1]):
        for side in range(2):
            v = s.ends[outages.corridors.item[i], side]
            if s.stamp[v] == now:
                continue
            s.stamp[v], branches = now, 0
            for j in range(s.sight.start[v], s.sight.start[v + 1]):
                branches += s.sight.via[j] >= 0 and s.sight.via[j] != lost
            if s.eq.exists[v] and branches == 0:  # a ZIB needs a branch
                s.eq.exists[v], s.alone[n_alone] = False, v
                n_alone += 1
            if s.seen_by[v] == 0:
                s.seeds[count] = v
                count += 1
    failed = _fails_from(s, bus, count, lost, reach, want_row)
    for i in range(n_alone):
        s.eq.exists[s.alone[i]] = True
    _set_outage(s, k, False)
    return failed


@inner
def _set_outage(s: Scanner, k: int, is_on: bool) -> None:
    outages, lost = s.outages, len(s.ends) + k
    for i in range(outages.corridors.start[k], outages.corridors.start[k + 1]):
        e = outages.corridors.item[i]
        for side in range(2):
            if s.pmu[s.ends[e, side]] and s.channel[2 * e + side]:
                s.seen_by[s.ends[e, 1 - side]] += -1 if is_on else 1
    for i in range(outages.sight_entries.start[k], outages.sight_entries.start[k + 1]):
        j = outages.sight_entries.item[i]
        s.sight.via[j] = lost if is_on else outages.sight_via[j]
    for i in range(outages.equation_entries.start[k], outages.equation_entries.start[k + 1]):
        j = outages.equation_entries.item[i]
        s.eq.via[j] = lost if is_on else outages.equation_via[j]


@inner
def _fails_from(s: Scanner, bus: int, n_own_seeds: int, lost: int, reach: int, want_row: bool) -> bool:
    """Search the scenario at hand from around `bus`, from its own `seeds`, or for the wanted buses."""
    if bus == _WANTED:
        return _add_wanted_rows(s, lost)
    return _fails(s, n_own_seeds if bus == _ITS_OWN else _unseen_around(s, bus), lost, reach, want_row)


@inner
def _fails(s: Scanner, n_seeds: int, lost: int, reach: int, want_row: bool) -> bool:
    s.n_used[0] = 0
    size = grow_blind_set(s, n_seeds, lost, reach) if n_seeds else 0
    if size and want_row:
        add_row(s, size, lost)
    return size != 0
