"""Each reduction and fixing leaves the optimum of the unreduced problem."""

import random

import networkx as nx
import numpy as np
import pytest

from experiments import solve
from models.exact import reductions
from models.exact.cover import Cover
from models.exact.given_pmus import join_pmus
from models.exact.network import Network
from models.exact.solve import solve_with_effort
from support.naive import CONTINGENCIES, PRICES, RULES, random_case, subsets
from wams import Limits
from wams.rows.direct import direct_rows
from wams.rows.pool import RowPool
from wams.rows.table import Row, Rows
from wams.solving.search import Search


def cases(count, prices, **options):
    rng = random.Random(0)
    for seed in range(count):
        rule, contingency = rng.choice(RULES), rng.choice(("none", *CONTINGENCIES))
        case = random_case(seed, rule, contingency, rng.choice(prices), with_plan=seed % 3 == 0, **options)
        yield case, case.problem()


def reduced_placements(case, problem, cover):
    """What the cover allows and the true rules accept. The cover itself knows only some of the rows."""
    for chosen in subsets(np.flatnonzero(cover.is_open).tolist()):
        meets_rows = all(len(chosen.intersection(row.columns)) >= row.need for row in cover.rows.each())
        pmus = problem.grid.ids([*chosen, *np.flatnonzero(cover.placed).tolist()])
        if meets_rows and frozenset(pmus) in case.placements:
            yield chosen


def reduced_optimum(case, problem, network):
    graph = nx.Graph(
        (u, v, {"weight": e.cost}) for u, edges in network.edges.items() for v, e in edges.items()
    )
    graph.add_nodes_from(network.edges)
    trees = {}
    for optional in subsets(set(network.edges) - network.terminals):
        part = graph.subgraph(optional | network.terminals)
        if nx.number_connected_components(part) == 1 + len(network.rootless) and network.rootless <= {
            network.island[v] for v in optional
        }:
            trees[frozenset(part)] = nx.minimum_spanning_tree(part).size("weight") + sum(
                network.node_cost[v] for v in optional
            )
    return network.offset + min(
        sum(network.cover.price[site] for site in chosen) + cost
        for chosen in reduced_placements(case, problem, network.cover)
        for nodes, cost in trees.items()
        if all(network.home[site] in nodes for site in chosen)
    )


@pytest.mark.parametrize("name", ["rows alone", "by price", "drop_dominated"])
def test_cover_reductions(name):
    applied = 0
    for case, problem in cases(150, [None, "pmus-only"]):
        if not case.placements:
            continue
        cover = Cover.of(problem, direct_rows(problem) if applied % 2 else RowPool(problem).rows)
        before = cover.rows.size, cover.is_open.sum()
        if name == "drop_dominated":
            cover.drop_dominated(lambda old, new, price=cover.price: price[new] <= price[old], lambda: False)
        else:
            cover.reduce(by_price=name == "by price")
        applied += before != (cover.rows.size, cover.is_open.sum())
        costs = [cover.price[list(chosen)].sum() for chosen in reduced_placements(case, problem, cover)]
        assert cover.paid + min(costs) == pytest.approx(case.optimum())
    assert applied >= 15


def test_a_row_that_needs_more_is_not_implied():
    rows, everywhere = [Row((0, 1), 1), Row((0, 1, 2, 3), 2), Row((0, 1, 2), 1)], np.ones(4, dtype=bool)
    cover = Cover(np.ones(4), everywhere, ~everywhere, Rows.of(rows))
    cover.reduce(by_price=False)
    assert list(cover.rows.each()) == rows[:2]


def test_network_reductions_in_random_order():
    def shape():
        return network.cover.is_open.sum(), len(network.terminals), sum(map(len, network.edges.values()))

    applied = dict.fromkeys(reductions.STEPS, 0)
    rng = random.Random(1)
    for case, problem in cases(250, ["A", "B", "cheap-pmus"]):
        if not case.placements:
            continue
        network, optimum = Network(problem, Cover.of(problem, RowPool(problem).rows)), case.optimum()
        for step in rng.sample(reductions.STEPS * 2, 10):
            before = shape()
            step(network)
            if shape() != before:
                applied[step] += 1
                assert reduced_optimum(case, problem, network) == pytest.approx(optimum), step.__name__
    assert min(applied.values()) >= 15


def test_exact_agrees_with_the_unreduced_model_on_larger_grids():
    """Without help from the VNS, so that a reduction cannot hide behind a start that is already optimal."""
    for _, problem in cases(60, list(PRICES), size=16):
        ours, plain = solve_with_effort(problem, None, 0), solve(problem, "ilp")
        assert (ours.status, ours.objective) == (
            plain.status,
            plain.objective and pytest.approx(plain.objective, rel=1e-8),
        )


def test_the_cheapest_tree_for_any_placement():
    for case, problem in cases(80, ["A", "B", "cheap-pmus"]):
        pmus = frozenset(case.buses[::2])
        if problem.grid.n_islands == 1:
            search = Search(problem, Limits())
            join_pmus(search, problem.grid.mask(pmus))
            assert (search.objective, search.bound) == pytest.approx((case.cost(pmus),) * 2)


def test_dominators_against_networkx():
    for seed in range(100):
        graph = nx.random_labeled_tree(25, seed=seed)
        graph.add_edges_from(nx.gnm_random_graph(25, seed % 12, seed=seed).edges)
        theirs = nx.immediate_dominators(graph.to_directed(), 0)
        assert reductions.immediate_dominators(graph, 0) == theirs | {0: 0}
