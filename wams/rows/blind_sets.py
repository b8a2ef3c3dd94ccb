"""Kernels that find a blind set, shrink it, and write its row.

A set of buses is *blind* if the equations cannot observe it even with all other buses known. Some PMU
must see a bus of it, so the buses from which one could do that make a row.
"""

from wams.jit.decorators import inner
from wams.jit.random import random_below, shuffle
from wams.rows.scanner import Scanner, tick
from wams.rows.zib_rules import INTACT, keep_unobserved

_FIRST_BALL = 6
# Shrinking a set takes quadratic time and is optional, so it ends after this much work.
_MOST_SHRINKING = 500_000


@inner
def grow_blind_set(s: Scanner, n_seeds: int, lost: int, reach: int) -> int:
    """Grow `ball` from the `seeds` until it holds a blind set, and return the size of that.

    Returns 0 once the equations `used` so far determine the seeds, and -1 if it gives up at about `reach`
    unknowns.
    """
    now, limit, head, count = tick(s), _FIRST_BALL, 0, n_seeds
    for i in range(n_seeds):
        s.ball[i], s.stamp[s.seeds[i]] = s.seeds[i], now
    s.n_used[0] = size = 0
    while True:
        head, count = _spread(s, head, count, lost, limit)
        if head < count and _determines_seeds(s, n_seeds, count, lost):
            break
        for i in range(count):
            s.trial[i] = s.ball[i]
        size = _blind_part(s, count, lost)
        if size or head == count:
            break
        if count > reach:
            size = -1
            break
        limit = 2 * count
    for i in range(size):
        s.ball[i] = s.trial[i]
    for i in range(s.n_used[0]):
        s.partial.exists[s.used[i]] = False
    return size


@inner
def _blind_part(s: Scanner, count: int, lost: int) -> int:
    """Move the blind set in `trial[:count]` to the front.

    Returns its size, or 0 if it lacks the `kept` node.
    """
    size = keep_unobserved(s.eq, s.trial, count, lost)
    holds_kept = s.kept[0] < 0
    for i in range(0 if holds_kept else size):
        holds_kept |= s.trial[i] == s.kept[0]
    return size if holds_kept else 0


@inner
def _spread(s: Scanner, head: int, count: int, lost: int, limit: int) -> tuple[int, int]:
    """Take in the equations of `ball[head:count]` and their unknowns, until it has `limit` nodes.

    The order is random, so that repeated scans find different rows.
    """
    eq, now = s.eq, s.clock[0]
    while head < count and count < limit:
        pick = head + random_below(s.random, min(count - head, _FIRST_BALL))
        v = s.ball[pick]
        s.ball[pick], s.ball[head] = s.ball[head], v
        head += 1
        for j in range(eq.start[v], eq.start[v + 1]):
            z = eq.member[j]
            if eq.exists[z] and eq.via[j] != lost and not s.partial.exists[z]:
                s.partial.exists[z], s.used[s.n_used[0]] = True, z
                s.n_used[0] += 1
                eq.work[0] += eq.start[z + 1] - eq.start[z]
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
    determined = True
    for k in range(n_seeds):
        s.is_seed[s.seeds[k]] = True
    for i in range(keep_unobserved(s.partial, s.trial, count, lost)):
        determined &= not s.is_seed[s.trial[i]]
    for k in range(n_seeds):
        s.is_seed[s.seeds[k]] = False
    return determined


@inner
def _sites_around(s: Scanner, size: int, lost: int) -> int:
    """Fill `around` with the buses from which a PMU would see a node of `ball`."""
    sight, now, count = s.sight, tick(s), 0
    for i in range(size):
        for j in range(sight.start[s.ball[i]], sight.start[s.ball[i] + 1]):
            w = sight.neighbour[j]
            if s.allowed[w] and sight.via[j] != lost and s.stamp[w] != now:
                s.around[count], s.stamp[w] = w, now
                count += 1
    return count


@inner
def _shrink(s: Scanner, size: int, lost: int) -> int:
    """Take from `ball` what a PMU would see, wherever the rest stays blind. That shortens its row.

    Under a channel limit, one node is taken at a time.
    """
    eq = s.eq
    count = _sites_around(s, size, lost)
    shuffle(s.random, s.around, count)
    enough = eq.work[0] + _MOST_SHRINKING
    for i in range(count):
        eq.work[0] += size
        if eq.work[0] > enough:
            break
        now = tick(s)
        for j in range(s.sight.start[s.around[i]], s.sight.start[s.around[i] + 1]):
            if s.sight.via[j] != lost and (s.sight.via[j] < 0 or not s.limits_channels):
                s.stamp[s.sight.neighbour[j]] = now
        left = 0
        for k in range(size):
            if s.stamp[s.ball[k]] != now:
                s.trial[left] = s.ball[k]
                left += 1
        left = _blind_part(s, left, lost) if left < size else 0
        if left:
            size = left
            for k in range(size):
                s.ball[k] = s.trial[k]
    return size


@inner
def add_row(s: Scanner, size: int, lost: int) -> int:
    """Shrink the blind set `ball[:size]` and write its row, if there is room. Returns its new size."""
    first = s.row_start[s.n_rows[0]]
    if size <= 0 or s.n_rows[0] + 2 >= len(s.row_start) or first + 2 * len(s.allowed) > len(s.sites):
        return size
    size = _shrink(s, size, lost)
    survives_pmu_loss = s.pmu_loss and lost == INTACT  # one event happens at a time
    if s.limits_channels:
        _add_channel_row(s, size, lost, 1)
        if survives_pmu_loss:
            _add_channel_row(s, size, lost, 2)
        return size
    count = _sites_around(s, size, lost)
    for i in range(count):
        s.sites[first + i] = s.around[i]
    _close_row(s, first + count, 1 + survives_pmu_loss)
    return size


@inner
def _add_channel_row(s: Scanner, size: int, lost: int, need: int) -> None:
    """A blind set is served by a PMU in it, or by a channel that points into it.

    The row that needs 1 leaves out the lost PMU's bus, and is the one that is sure to be violated. In the row
    that needs 2 a bus must count once, so its PMU stands in for several channels.
    """
    sight, n, inside, first = s.sight, len(s.pmu), tick(s), s.row_start[s.n_rows[0]]
    for i in range(size):
        s.stamp[s.ball[i]] = inside
    end, listed = first, tick(s)
    for i in range(size):
        v = s.ball[i]
        for j in range(sight.start[v], sight.start[v + 1]):
            w, e = sight.neighbour[j], sight.via[j]
            column = w if e < 0 else n + 2 * e + (w > v)
            if e == lost or not s.allowed[column] or (e >= 0 and s.stamp[w] == inside):
                continue
            if need == 2 and e >= 0 and s.stamp[w] == listed:
                s.sites[s.around[w]] = w
            elif need == 2 or w != s.lost_pmu[0]:
                if e >= 0:
                    s.stamp[w], s.around[w] = listed, end
                s.sites[end] = column
                end += 1
    _close_row(s, end, need)


@inner
def _close_row(s: Scanner, end: int, need: int) -> None:
    s.row_need[s.n_rows[0]], s.row_bus[s.n_rows[0]] = need, s.kept[0]
    s.n_rows[0] += 1
    s.row_start[s.n_rows[0]] = end
