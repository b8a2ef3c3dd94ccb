"""Finding the cuts that a solution violates, by flows searched backwards from each target.

For a set S of nodes without the root, the arcs into S carry at least
  1, if S holds a terminal;
  the value of any one node of S;
  the share of a group's need that its PMUs outside S leave unmet.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from models.exact.digraph import NONE, ROOT, Digraph, Groups
from models.mip.constraints import VIOLATION, Cuts, close_cut, has_room, set_origin
from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.jit.decorators import inner, kernel
from wams.jit.structs import struct
from wams.rows.scenarios import WORK_PER_CALL

_ZERO = 1e-7


@struct
class Flows(NamedTuple):
    """Between targets, every `flow` is 0 and every `intake` is 0."""

    # By node, the demand for which its cuts are dealt with. A flow for no more than that may start there,
    # since a cut that held the node would have been found for the node itself.
    served: Floats
    flow: Floats  # by arc; negative where a cut has been lifted, to look for the next one behind it
    touched: Ints  # arcs with flow; the first entry is their number
    is_touched: Mask
    intake: Floats  # how much more may end at each node
    stamp: Ints
    clock: Ints
    queue: Ints
    onward: Ints  # the arc by which the search reached a node
    order: Ints
    work: Ints
    least_violation: Floats  # one entry, as have the next two
    creep: Floats  # added to every arc once a flow falls short, so that the cut with the fewest arcs is found
    added: Floats  # the creep, or before that 0


def new_flows(graph: Digraph) -> Flows:
    n, m = len(graph.node_column), len(graph.tail)
    return Flows(
        served=np.zeros(n),
        flow=np.zeros(m),
        touched=int_zeros(m + 1),
        is_touched=np.zeros(m, bool),
        intake=np.zeros(n),
        stamp=int_zeros(n),
        clock=int_zeros(1),
        queue=int_zeros(n),
        onward=int_zeros(n),
        order=int_zeros(n),
        work=int_zeros(1),
        least_violation=np.array([VIOLATION]),
        creep=np.zeros(1),
        added=np.zeros(1),
    )


def separate(
    graph: Digraph,
    groups: Groups,
    x: Floats,
    f: Flows,
    cuts: Cuts,
    nested: int,
    out_of_time: Callable[[], bool],
) -> None:
    """Add cuts that `x` violates, up to `nested` for a target. Given time, one is found if there is one."""
    _order_from_root(graph, x, f)
    demand, is_optional = np.ones(len(graph.node_column)), graph.node_column != NONE
    demand[is_optional] = x[graph.node_column[is_optional]]
    f.order[:] = f.order[np.argsort(-(demand[f.order] * 8).round(), kind="stable")]
    done = 0
    while done < len(f.served) + len(groups.need) and not out_of_time():
        done = _separate_targets(graph, groups, x, f, cuts, nested, done)


@kernel
def _separate_targets(
    graph: Digraph, groups: Groups, x: Floats, f: Flows, cuts: Cuts, nested: int, first: int
) -> int:
    """Run a maximum flow to each node and then each group, from the `first` on. Returns the next target."""
    n = len(f.served)
    f.work[0] = 0
    for i in range(first, n + len(groups.need)):
        if f.work[0] > WORK_PER_CALL:
            return i
        if i >= n:
            column = groups.demand[i - n]
            _max_flow(graph, groups, x, f, cuts, i, 1.0 if column == NONE else x[column], nested)
            continue
        v = f.order[i]
        demand = 1.0 if graph.node_column[v] == NONE else x[graph.node_column[v]]
        for arc in range(graph.first_in[v], graph.first_in[v + 1]):
            f.served[v] = max(f.served[v], min(f.served[graph.tail[arc]], x[arc]))
        if f.served[v] < demand - f.least_violation[0]:
            _max_flow(graph, groups, x, f, cuts, v, demand, nested)
            f.served[v] = demand
    return n + len(groups.need)


@kernel
def _order_from_root(graph: Digraph, x: Floats, f: Flows) -> None:
    """Order the nodes along the arcs in use, so that each search soon meets a source. Clears the sources."""
    f.clock[0] += 1
    now, count, done = f.clock[0], 0, 0
    for first in range(len(f.served)):
        f.served[first] = 1.0 if first == ROOT else 0.0
        if f.stamp[first] != now:
            f.order[count], f.stamp[first] = first, now
            count += 1
        while done < count:
            v = f.order[done]
            done += 1
            for arc in range(graph.first_in[v], graph.first_in[v + 1]):
                w, back = graph.tail[arc], graph.reverse[arc]
                if back != NONE and x[back] > _ZERO and f.stamp[w] != now:
                    f.order[count], f.stamp[w] = w, now
                    count += 1


@inner
def _max_flow(
    graph: Digraph, groups: Groups, x: Floats, f: Flows, cuts: Cuts, target: int, demand: float, nested: int
) -> None:
    """Send `demand` to a node, or to group `target - n`. Where the flow falls short, write the cut."""
    group = target - len(f.served)
    members = range(groups.start[group], groups.start[group + 1]) if group >= 0 else range(0)
    if group < 0:
        f.intake[target] = 2.0
    for m in members:
        f.intake[groups.node[m]] += x[groups.column[m]] / groups.need[group]
    enough, f.added[0] = demand - f.least_violation[0], 0.0
    while demand > f.least_violation[0] and nested > 0 and f.work[0] < 20 * WORK_PER_CALL:
        f.work[0] += len(members)
        f.clock[0] += 1
        count = 0
        if group < 0:
            f.queue[0], f.stamp[target], f.onward[target], count = target, f.clock[0], NONE, 1
        for m in members:
            v = groups.node[m]
            if f.intake[v] > _ZERO and f.stamp[v] != f.clock[0]:
                f.queue[count], f.stamp[v], f.onward[v] = v, f.clock[0], NONE
                count += 1
        source, count = _search_back(graph, x, f, count, enough)
        if source != NONE:
            demand -= _augment(graph, x, f, source, demand)
        elif f.added[0] < f.creep[0]:
            f.added[0] = f.creep[0]
        elif count and has_room(cuts, len(x)):
            _write_cut(graph, groups, f, cuts, target, count)
            nested -= 1
        else:
            break
    for i in range(1, f.touched[0] + 1):
        f.flow[f.touched[i]], f.is_touched[f.touched[i]] = 0.0, False
    f.touched[0] = 0
    if group < 0:
        f.intake[target] = 0.0
    for m in members:
        f.intake[groups.node[m]] = 0.0


@inner
def _room(graph: Digraph, x: Floats, f: Flows, arc: int) -> float:
    back = graph.reverse[arc]
    return x[arc] + f.added[0] - f.flow[arc] + (max(f.flow[back], 0.0) if back != NONE else 0.0)


@inner
def _add_flow(f: Flows, arc: int, amount: float) -> None:
    f.flow[arc] += amount
    if not f.is_touched[arc]:
        f.is_touched[arc] = True
        f.touched[0] += 1
        f.touched[f.touched[0]] = arc


@inner
def _search_back(graph: Digraph, x: Floats, f: Flows, count: int, enough: float) -> tuple[int, int]:
    """Grow `queue` against arcs with room. Returns the source met, or NONE, and the size of `queue`."""
    done = 0
    while done < count:
        v = f.queue[done]
        done += 1
        if f.served[v] >= enough:
            return v, count
        f.work[0] += graph.first_in[v + 1] - graph.first_in[v]
        for arc in range(graph.first_in[v], graph.first_in[v + 1]):
            u = graph.tail[arc]
            if f.stamp[u] != f.clock[0] and _room(graph, x, f, arc) > _ZERO:
                f.queue[count], f.stamp[u], f.onward[u] = u, f.clock[0], arc
                count += 1
    return NONE, count


@inner
def _augment(graph: Digraph, x: Floats, f: Flows, source: int, most: float) -> float:
    v = source
    while f.onward[v] != NONE:
        most = min(most, _room(graph, x, f, f.onward[v]))
        v = graph.head[f.onward[v]]
    most = min(most, f.intake[v])
    f.intake[v] -= most
    v = source
    while f.onward[v] != NONE:
        arc, undone = f.onward[v], 0.0
        if graph.reverse[arc] != NONE:
            undone = min(most, max(f.flow[graph.reverse[arc]], 0.0))
            f.flow[graph.reverse[arc]] -= undone
        _add_flow(f, arc, most - undone)
        v = graph.head[arc]
    return most


@inner
def _write_cut(graph: Digraph, groups: Groups, f: Flows, cuts: Cuts, target: int, count: int) -> None:
    """Write the cut of the set `queue[:count]`, and lift the limit on its arcs."""
    group = target - len(f.served)
    end, lower = cuts.start[cuts.n_rows[0]], groups.need[group] if group >= 0 else 1.0
    for i in range(count):
        for arc in range(graph.first_in[f.queue[i]], graph.first_in[f.queue[i] + 1]):
            if f.stamp[graph.tail[arc]] != f.clock[0]:
                cuts.column[end], cuts.value[end] = arc, lower
                end += 1
                _add_flow(f, arc, -2.0)
    if group >= 0:
        for m in range(groups.start[group], groups.start[group + 1]):
            if f.stamp[groups.node[m]] != f.clock[0]:
                cuts.column[end], cuts.value[end] = groups.column[m], 1.0
                end += 1
    demand = groups.demand[group] if group >= 0 else graph.node_column[target]
    if demand != NONE:
        cuts.column[end], cuts.value[end], lower = demand, -1.0, 0.0
        end += 1
    set_origin(cuts, 0, target)
    close_cut(cuts, end, lower, 1)
