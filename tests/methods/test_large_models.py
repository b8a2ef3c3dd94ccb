"""What `exact` does only on large models, tried on small ones against every design."""

import math
from itertools import product

import numpy as np
import pytest

from experiments import solve
from heuristics.crossover import offer_crossover
from heuristics.repair import with_fibre
from instances import load_grid
from models.exact import model, primal
from models.exact.hall import HallRows
from models.exact.solve import solve_with_effort
from models.mip.constraints import Constraints
from models.mip.relaxation import Relaxation
from support.covers import binary_points, meshed_case, random_covers, satisfied
from support.naive import CONTINGENCIES, RULES, random_case
from support.naive_planning import assert_best, random_planning
from support.naive_requirements import random_requirements
from wams import Grid, Limits, Problem
from wams.rows.pool import RowPool
from wams.solving.search import Search


@pytest.fixture
def as_if_large(monkeypatch):
    for name in ("LARGE_LP", "_LARGE_WITH_EQUATIONS", "_LARGE_BUDGET", "_COLUMNS_FOR_ASSIGNMENT"):
        monkeypatch.setattr(model, name, 0)
    monkeypatch.setattr(primal, "_LEAST_TO_CROSS", 0)


def test_the_first_order_method_nears_the_optimum_from_below():
    for rows, price, _ in random_covers(20):
        lp = Relaxation(price, Constraints.covering(rows, np.arange(len(price))), lambda: math.inf)
        bounds = [lp.approximate(100).bound for _ in range(10)]
        optimum = lp.solve().bound
        assert max(bounds) <= optimum + 1e-9 and bounds[-1] == pytest.approx(optimum, rel=1e-3)


def test_fixing_loses_no_point():
    rng, points, fixed = np.random.default_rng(0), binary_points(8), 0
    for _ in range(200):
        point, rows = points[rng.integers(len(points))], []
        for slack in (0, *rng.integers(0, 2, 4)):
            columns, values = rng.choice(8, 3, replace=False), rng.choice([-2, -1, 1, 1.5], 3)
            rows.append((dict(zip(columns, values, strict=True)), values @ point[columns] - slack))
        lp = Relaxation(np.ones(8), Constraints.of(rows), lambda: math.inf, n_equations=1)

        def feasible(lp=lp):
            is_within = ((points >= lp.low) & (points <= lp.high)).all(axis=1)
            is_tight = [lp.rows.slack(each.astype(float))[0] == 0 for each in points]
            return satisfied(lp.rows, points) & is_within & is_tight

        before = feasible()
        lp.fix_for_good(lp.low, lp.high)
        assert (feasible() == before).all()
        fixed += (lp.low == lp.high).sum()
    assert fixed > 200


def test_a_row_is_known_by_what_it_says():
    rows = Constraints.of([({1: 1, 2: 2}, 1), ({2: 2, 1: 1}, 1), ({1: 2, 2: 1}, 1), ({1: 1, 2: 2}, 2)])
    keys = rows.keys().tolist()
    assert keys[0] == keys[1] and len(set(keys)) == 3


def test_hall_rows_hold_for_every_placement():
    rng, count = np.random.default_rng(0), 0
    for seed, rule, contingency in product(range(4), RULES[1:], CONTINGENCIES):
        case = random_case(seed, rule, contingency, size=7, with_plan=seed % 2)
        problem = case.problem()
        points = np.array([problem.grid.mask(pmus) for pmus in case.placements], float).reshape(-1, 7)
        for _ in range(5):
            rows = HallRows(problem).violated(rng.random(7) / 3)
            assert satisfied(rows, points).all()
            count += rows.size
    assert count > 30


def test_all_but_one_leaf_of_a_zib_needs_a_pmu():
    star = Grid.from_branches([(0, leaf) for leaf in range(1, 5)], zero_injection=[0])
    rows = HallRows(Problem(star, zib="sequential", contingency="pmu-loss")).violated(
        np.array([1, *[0.5] * 4])
    )
    assert (sorted(rows.column), rows.value.tolist(), rows.lower.tolist()) == ([1, 2, 3, 4], [1] * 4, [3])


@pytest.mark.parametrize(("rule", "contingency"), list(product(RULES, CONTINGENCIES)))
def test_trees_against_every_design(as_if_large, rule, contingency):
    for seed in range(2):
        case = random_case(seed + 5, rule, contingency, "B", with_plan=seed % 2)
        result, optimum = solve_with_effort(case.problem(), None, 0), case.optimum()
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert result.objective == (optimum and pytest.approx(optimum))


@pytest.mark.parametrize(
    "features", [("budget",), ("budget", "n-1", "meters"), ("substations", "budget", "channels"), ("ring",)]
)
def test_variants_against_every_design(as_if_large, features):
    for seed in range(5, 10):
        case = random_planning(seed, features)
        assert_best(case, solve_with_effort(case.problem(), None, 0))


@pytest.mark.parametrize(
    "features",
    [("scope", "scenarios", "mandates"), ("scope", "telecom", "budget"), ("limits", "telecom", "ring")],
)
def test_requirements_against_every_design(as_if_large, features):
    for seed in range(5, 10):
        case = random_requirements(seed, features)
        assert_best(case, solve_with_effort(case.problem(), None, 0))


def test_a_ring_that_has_no_link_to_choose(as_if_large):
    case = random_requirements(779, ("limits", "telecom", "meters", "substations", "ring"))
    assert not case.routes
    assert_best(case, solve_with_effort(case.problem(), None, 0))


@pytest.mark.parametrize("rule", RULES[1:])
def test_the_same_optimum_on_a_mesh_either_way_and_on_two_threads(rule, request):
    problem = meshed_case(1, 60, rule, "none", "B", sparse=True).problem()
    optimum = solve(problem).objective
    request.getfixturevalue("as_if_large")
    for result in (solve_with_effort(problem, None, 0), solve(problem, threads=2)):
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_a_crossover_takes_the_better_half_of_each_design():
    problem = Problem(load_grid("ieee118"), costs="B")
    optimum = solve(problem)
    pmus, search = problem.grid.mask(optimum.design.pmus), Search(problem, Limits())
    on_tree = problem.grid.mask(bus for link in optimum.design.links for bus in link)
    first, *_, last = np.flatnonzero(on_tree & ~pmus)
    one, other = (with_fibre(problem, pmus | (np.arange(118) == v), 1.0 * on_tree) for v in (first, last))
    search.offer(one)
    offer_crossover(search, RowPool(problem), other)
    assert search.objective == pytest.approx(optimum.objective)
