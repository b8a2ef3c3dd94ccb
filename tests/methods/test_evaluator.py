"""The evaluator agrees with the checker, and its repairs work."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest

from heuristics import Evaluator, connect
from instances import load_grid
from support.naive import CONTINGENCIES, PRICES, RULES, random_case
from support.naive_planning import random_planning
from wams import Costs, Design, Grid, InputError, Plan, Problem, check

IEEE14 = Problem(load_grid("ieee14"), costs="B")


def population(problem, count, seed=0):
    """From nearly empty placements to nearly full ones."""
    rng = np.random.default_rng(seed)
    return rng.random((count, len(problem.grid.buses))) < np.linspace(0.1, 0.9, count)[:, None]


def buses_of(problem, x):
    return {bus for bus, has_pmu in zip(problem.grid.buses, x, strict=True) if has_pmu}


def assert_agrees(problem, placements):
    evaluator = Evaluator(problem)
    for x, cost, violations in zip(placements, *evaluator.evaluate(placements), strict=True):
        design = evaluator.design(x)
        verdict = check(problem, design)
        assert set(design.pmus) == buses_of(problem, x) | set(problem.plan.installed)
        assert cost == pytest.approx(verdict.objective, rel=1e-12)
        assert (violations == 0) == verdict.feasible
        assert not any(each.scenario == "fibre" for each in verdict.violations)
        dark = {bus for each in verdict.violations if each.reason == "unobserved" for bus in each.buses}
        against_plan = sum(len(each.buses) for each in verdict.violations if each.scenario == "plan")
        assert violations == len(dark) + against_plan


def assert_repairs(problem, placements):
    evaluator = Evaluator(problem)
    if evaluator.evaluate(problem.allowed[: len(problem.grid.buses)]).violations:
        with pytest.raises(InputError, match="no placement is feasible, even with a PMU at every bus"):
            evaluator.repair(placements)
        return
    repaired, minimal = evaluator.repair(placements), evaluator.repair(placements, minimal=True)
    for x, more, fewest in zip(placements, repaired, minimal, strict=True):
        assert check(problem, evaluator.design(more)).feasible
        assert check(problem, evaluator.design(fewest)).feasible
        assert buses_of(problem, more) >= buses_of(problem, x) - set(problem.plan.forbidden)
        assert buses_of(problem, more & fewest) >= set(problem.plan.installed)
        one_less = (fewest & ~np.eye(len(x), dtype=bool))[fewest & ~problem.installed[: len(x)]]
        assert evaluator.evaluate(one_less).violations.all()
    assert (evaluator.repair(repaired) == repaired).all()


@pytest.mark.parametrize("rule", RULES)
def test_small_random_grids(rule):
    for seed, (contingency, prices) in enumerate(product([*CONTINGENCIES, "n-1"], PRICES)):
        problem = random_case(seed, rule, contingency, prices, 4 + seed % 9, with_plan=seed % 2).problem()
        assert_agrees(problem, population(problem, 6, seed))
        assert_repairs(problem, population(problem, 2, seed))


@pytest.mark.parametrize("features", [{"meters", "n-1"}, {"meters", "zibs"}, {"substations"}], ids=sorted)
def test_meters_and_substations(features):
    for seed in range(25):
        problem = random_planning(seed, features).problem()
        assert_agrees(problem, population(problem, 5, seed))
        assert_repairs(problem, population(problem, 2, seed))


@pytest.mark.parametrize("rule", RULES)
def test_a_real_grid(rule):
    problem = Problem(load_grid("ieee118"), costs="B", zib=rule, contingency="n-1")
    for variant in (problem, problem.replace(substations="transformers", contingency="branch-outage")):
        assert_agrees(variant, population(variant, 5))
        assert_repairs(variant, population(variant, 2))


def test_a_complete_graph_whose_short_ways_have_many_links():
    pairs = list(combinations(range(30), 2))
    grid = Grid.from_branches(pairs, km=[(a - b) ** 2 for a, b in pairs])
    problem = Problem(grid, costs=Costs(pmu=0, fibre_per_km=1))
    assert Evaluator(problem).evaluate(np.ones(30)).cost == 29
    assert_agrees(problem, population(problem, 5))


@pytest.mark.parametrize("seed", range(5))
def test_two_pmus_far_apart_are_joined_by_a_shortest_path(seed):
    lattice, rng = nx.grid_2d_graph(4, 60), np.random.default_rng(seed)
    lattice = nx.convert_node_labels_to_integers(lattice)
    km = dict(zip(lattice.edges, rng.integers(1, 100, len(lattice.edges)).tolist(), strict=True))
    nx.set_edge_attributes(lattice, km, "km")
    problem = Problem(Grid.from_branches(list(km), km=list(km.values())), costs=Costs(pmu=0, fibre_per_km=1))
    shortest = nx.dijkstra_path_length(lattice, 0, 239, "km")
    assert Evaluator(problem).evaluate([bus in (0, 239) for bus in problem.grid.buses]).cost == shortest
    assert check(problem, connect(problem, [0, 239])).objective == shortest


def test_the_trees_are_those_of_connect():
    problem = Problem(load_grid("ieee118"), costs="B")
    evaluator = Evaluator(problem)
    for x in evaluator.repair(population(problem, 10), minimal=True):
        assert evaluator.design(x) == connect(problem, buses_of(problem, x))


@pytest.mark.parametrize("kind", [bool, np.uint8, int, np.float32, float, object])
def test_any_type_and_layout_of_zeros_and_ones(kind):
    evaluator, placements = Evaluator(IEEE14), population(IEEE14, 4)
    expected, x = evaluator.evaluate(placements), np.asfortranarray(placements.astype(kind))
    x.flags.writeable = False
    assert np.array_equal(evaluator.evaluate(x), expected)
    assert evaluator.evaluate(x[1].tolist()) == (expected.cost[1], expected.violations[1])
    for given in (x, x[0], x[:0]):
        repaired = evaluator.repair(given, minimal=True)
        assert (repaired.shape, repaired.dtype) == (given.shape, given.dtype)
        assert evaluator.evaluate(given).cost.shape == given.shape[:-1]


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([2, 6, 9], r"each of the 14 buses .* shape \(3,\)"),
        (np.zeros((14, 3)), r"shape \(14, 3\)"),
        (np.zeros((1, 1, 14)), r"shape \(1, 1, 14\)"),
        (Design([2]), "of type Design"),
        ([[0] * 14, [0] * 13], "rows of x differ in length"),
        ([0] * 13 + [2], "has 2 for bus 14$"),
        ([[0] * 14, [0.5] * 14], "has 0.5 for bus 1 in row 1"),
        ([np.nan] * 14, "has nan for bus 1"),
        ([0] * 13 + [None], "has None for bus 14"),
        (["0"] * 14, "has '0' for bus 1"),
    ],
)
def test_what_is_not_a_placement_is_refused(x, message):
    evaluator = Evaluator(IEEE14)
    for method in (evaluator.evaluate, evaluator.repair, evaluator.design):
        with pytest.raises(InputError, match=message):
            method(x)


def test_a_design_is_for_one_placement():
    with pytest.raises(InputError, match="one placement, and x has 2"):
        Evaluator(IEEE14).design(np.ones((2, 14)))


@pytest.mark.parametrize(
    "option", [{"channels": 2}, {"budget": 1e6}, {"prefer": "redundancy"}, {"fibre": "ring"}], ids=str
)
def test_other_options_are_refused_by_name(option):
    with pytest.raises(InputError, match=f"does not handle `{next(iter(option))}"):
        Evaluator(IEEE14.replace(**option))


def test_copies_and_threads_give_the_same_scores():
    problem = Problem(load_grid("ieee118"), costs="A", zib="sequential", plan=Plan(installed=[5]))
    evaluator, placements = Evaluator(problem), population(problem, 200)
    expected = evaluator.evaluate(placements)
    evaluators = [copy.deepcopy(evaluator), pickle.loads(pickle.dumps(evaluator)), *[evaluator] * 6]
    with ThreadPoolExecutor(4) as threads:
        for scores in threads.map(lambda each: each.evaluate(placements), evaluators):
            assert np.array_equal(scores, expected)
