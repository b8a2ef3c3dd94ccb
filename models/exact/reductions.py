"""Reductions of the network. Each keeps at least one optimal design.

The last two are the special distance and nearest vertex tests of Duin and Volgenant, with costs on nodes.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce as fold
from itertools import combinations

from heuristics.pacing import until
from models.exact.network import Edge, Network
from wams.rows.table import Row

_SEARCH_BUDGET = 40  # nodes that one distance test may visit
_LONGEST_SPLIT = 20  # a longer row would give too many hit sets, or too many starts


def reduce(network: Network) -> None:
    """Apply every reduction until a pass gains next to nothing."""
    size = math.inf
    while size * 0.97 > (size := network.cover.is_open.sum() + sum(map(len, network.edges.values()))):
        for step in STEPS:
            if network.out_of_time():
                return
            step(network)


def reduce_cover(network: Network) -> None:
    cover = network.cover
    cover.reduce(network.out_of_time, by_price=False)
    network.settle_placed()
    if cover.drop_dominated(network.can_replace, network.out_of_time):
        cover.reduce(network.out_of_time, by_price=False)
    network.settle_placed()


def require_cut_nodes(network: Network) -> None:
    """A node is on the tree if every way from the root to some row or terminal passes it."""
    groups = [
        [network.home[site] for site in sites]
        for row in network.cover.rows.each()
        for sites in hit_sets(row)
        if network.is_in_one_island(sites)
    ]
    by_island = defaultdict(list)
    for group in groups:
        if not network.is_rooted(group[0]):
            by_island[network.island[group[0]]].append(group)
    for own in by_island.values():  # the tree holds some node of the shortest group, so try each
        starts = min(own, key=len)
        if len(starts) > _LONGEST_SPLIT or network.out_of_time():
            continue
        for node in sorted(set.intersection(*(_dominators(network, start, own) for start in starts))):
            network.require(node)
    if by_island:
        groups = [[v if v in network.edges else network.root for v in group] for group in groups]
    groups = [group for group in groups if network.is_rooted(group[0])] + [[v] for v in network.terminals]
    for node in sorted(_dominators(network, network.root, groups)):
        network.require(node)


def hit_sets(row: Row) -> Iterator[tuple[int, ...]]:
    """The smallest sets of sites that must each hold a PMU: the row, less any `need - 1` of its sites.

    Where those would be too many, the whole row is the only one.
    """
    if len(row.columns) > _LONGEST_SPLIT or row.need > 2:
        return iter([row.columns])
    return combinations(row.columns, len(row.columns) - row.need + 1)


def immediate_dominators(edges: Mapping[int, Iterable[int]], start: int) -> dict[int, int]:
    """For each node, the last other node that every path from `start` to it passes. In depth-first order."""
    order, parent, low = {start: 0}, {start: start}, {start: 0}
    stack = [(start, iter(edges[start]))]
    while stack:
        v, untried = stack[-1]
        for w in untried:
            if w not in order:
                order[w] = low[w] = len(order)
                parent[w] = v
                stack.append((w, iter(edges[w])))
                break
            low[v] = min(low[v], order[w])
        else:
            stack.pop()
            low[parent[v]] = min(low[parent[v]], low[v])
    above = {start: start}
    for v in order:
        above[v] = parent[v] if low[v] >= order[parent[v]] else above[parent[v]]
    return above


def _dominators(network: Network, start: int, groups: Iterable[list[int]]) -> set[int]:
    """The nodes that lie on every path from `start` to some whole group."""
    if network.out_of_time():
        return {start}
    above = immediate_dominators(network.edges, start)
    order = {v: i for i, v in enumerate(above)}

    def common_dominator(u: int, v: int) -> int:
        while u != v:
            u, v = (above[u], v) if order[u] > order[v] else (u, above[v])
        return u

    found = {start}
    for group in until(network.out_of_time, groups):
        v = fold(common_dominator, group)
        while v not in found:
            found.add(v)
            v = above[v]
    return found


def remove_thin_nodes(network: Network) -> None:
    """Fold a leaf into the price of its one site, and bypass a node of two edges and no site."""
    pending = [v for v in network.edges if network.is_rooted(v)]
    for v in until(network.out_of_time, _popped(pending)):
        if v in network.terminals or not 0 < len(network.edges.get(v, ())) <= 2:
            continue
        sites, ends = network.sites_at(v), list(network.edges[v])
        if len(sites) + len(ends) > 2:
            continue
        edges = network.remove(v, new_home=ends[0]).values()
        cost = network.node_cost[v] + sum(edge.cost for edge in edges)
        through = (v, *(node for edge in edges for node in edge.through))
        if len(ends) == 2:
            network.join(ends[0], ends[1], Edge(cost, through))
        for site in sites:
            network.cover.price[site] += cost
            network.lead[site] += through
        pending += ends


def _popped(pending: list[int]) -> Iterator[int]:
    while pending:
        yield pending.pop()


def cut_long_edges(network: Network) -> None:
    """An edge is idle if another path joins its ends, with no stretch between terminals dearer than it."""
    edges = network.edges
    pairs = [(u, v) if len(edges[u]) <= len(edges[v]) else (v, u) for u in edges for v in edges[u] if u < v]
    for u, v in until(network.out_of_time, pairs):
        if _has_detour(network, u, v, edges[u][v].cost):
            network.cut(u, v)


def _has_detour(network: Network, u: int, v: int, limit: float) -> bool:
    edges, terminals, node_cost = network.edges, network.terminals, network.node_cost
    stretch = {u: 0.0}
    queue = [u]
    for visits, w in enumerate(queue):
        if visits == _SEARCH_BUDGET:
            break
        so_far, around = stretch[w], edges[w]
        if w != u and v in around and so_far + around[v].cost <= limit:
            return True
        if len(around) > _SEARCH_BUDGET:
            continue
        for x, edge in around.items():
            length = so_far + edge.cost + node_cost[x]
            if length <= limit and x != v:
                length = 0.0 if x in terminals else length
                if length < stretch.get(x, math.inf):
                    stretch[x] = length
                    queue.append(x)
    return False


def contract_nearest(network: Network) -> None:
    """Buy a terminal's cheapest edge if it leads on to another terminal for no more than the second costs."""
    pending = sorted(network.terminals)
    for t in until(network.out_of_time, _popped(pending)):
        if not network.edges.get(t):
            continue
        (cost, u), *second = heapq.nsmallest(2, ((edge.cost, v) for v, edge in network.edges[t].items()))
        if _reaches_terminal(network, u, t, second[0][0] - cost if second else math.inf):
            network.require(u)
            pending.append(network.contract(t, u))


def _reaches_terminal(network: Network, start: int, avoided: int, limit: float) -> bool:
    queue, done = [(network.node_cost[start], start)], {avoided}
    while queue and len(done) < _SEARCH_BUDGET:
        distance, v = heapq.heappop(queue)
        if distance > limit:
            break
        if v not in done:
            if v in network.terminals:
                return True
            done.add(v)
            for w, edge in network.edges[v].items():
                heapq.heappush(queue, (distance + edge.cost + network.node_cost[w], w))
    return False


STEPS = (reduce_cover, require_cut_nodes, remove_thin_nodes, cut_long_edges, contract_nearest)
