"""Prices and weights that span many magnitudes, or nearly tie."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from experiments import solve
from instances import load_grid
from models.goals import BEYOND_PRECISION
from models.mip.constraints import Constraints
from models.mip.relaxation import Relaxation
from models.textbook import ilp
from models.textbook.solvers import Outcome
from models.weights import tiers
from support.naive import subsets
from support.naive_planning import random_planning
from wams import Costs, Design, Grid, Limits, Plan, Problem
from wams.designs.design import IndexedDesign
from wams.solving.search import Search

exact_methods = pytest.mark.parametrize("method", ["exact", "ilp"])
MIXES = [
    ("budget",),
    ("budget", "prefer"),
    ("budget", "substations", "meters"),
    ("budget", "ring"),
    ("budget", "channels"),
    ("prefer",),
    ("meters",),
]
NUMBERS = [
    lambda rng: rng.choice([1, 1, 2, 10 ** rng.randint(6, 12)]),
    lambda rng: 10 ** rng.choice([6, 9]) + rng.randint(0, 5),
    lambda rng: 1 + rng.randint(0, 9) / 10**7,
    lambda rng: 10 ** rng.uniform(-3, 9),
    lambda rng: rng.choice([0, 1e-6, 0.1, 0.2, 0.3, 40_000, 1e9]),
]


def awkward_case(seed):
    rng = random.Random(f"awkward {seed}")
    case = replace(random_planning(seed, rng.choice(MIXES)))  # the copy has worked nothing out yet
    price, weight = rng.choice(NUMBERS), rng.choice(NUMBERS)
    if case.costs and rng.random() < 0.8:
        names = [name for name, value in vars(case.costs).items() if value and name != "included_channels"]
        case.costs = replace(case.costs, **{name: price(rng) or 1 for name in names})
        case.plan["pmu_cost"] = {bus: price(rng) for bus in case.buses if rng.random() < 0.5}
    if "budget" in case.options:
        case.plan["weights"] = {bus: weight(rng) for bus in case.buses}
        cost = rng.choice([each.cost for each in case.outcomes.values()] or [1])
        case.options["budget"] = min(cost * rng.choice([1, 1, 1 - 1e-7, 1 - 1e-10, 1 + 1e-7, 0.7]), 1e12)
    return case


def assert_no_false_claim(case, result):
    budget = case.options.get("budget", math.inf) * (1 + 1e-12)
    outcomes = [each for each in case.outcomes.values() if each.cost <= budget]
    assert (result.status == "infeasible") == (not outcomes)
    if not outcomes:
        return
    weight = result.observed_weight if "budget" in case.options else 0
    most = max(each.weight for each in outcomes)
    assert result.weight_bound is None or result.weight_bound >= most * (1 - 1e-10)
    rivals = [each for each in outcomes if each.weight >= weight * (1 - 5e-16)]
    assert (result.bound or 0) <= min(each.cost for each in rivals) * (1 + 1e-9)
    if result.status != "optimal":
        assert result.message == BEYOND_PRECISION
        return
    lightest = min((each for each in case.plan.get("weights", {}).values() if each), default=1)
    assert most - weight <= min(most * 1e-10, lightest / 2)
    assert result.objective <= min(each.cost for each in rivals) * (1 + 1e-9)
    if "prefer" in case.options:
        assert result.sori >= max(each.sori for each in rivals if each.cost <= result.objective * (1 + 1e-13))


@exact_methods
def test_against_every_design(method):
    results = []
    for case in map(awkward_case, range(40)):
        results.append(solve(case.problem(), method))
        assert_no_false_claim(case, results[-1])
    assert sum(each.status == "feasible" for each in results) <= 4


@pytest.mark.parametrize("seed", range(30))
def test_tiers_rank_sets_of_buses_as_their_weights_do(seed):
    rng = random.Random(seed)
    weight = np.array([NUMBERS[seed % 3](rng) for _ in range(6)], dtype=float)
    split = list(tiers(weight))
    masks = [np.isin(range(6), list(each)) for each in subsets(range(6))]
    exactly = [sum(Fraction(f"{each:.15g}") for each in weight[mask]) for mask in masks]
    by_tiers = [[tier.value(mask) for tier in split] for mask in masks]
    assert all(tier.is_whole for tier in split)
    assert [sorted(exactly).index(each) for each in exactly] == [sorted(by_tiers).index(k) for k in by_tiers]


@pytest.mark.parametrize(("bus", "budget"), [(6, 8_033_771), (20, 5_891_432)])
@pytest.mark.parametrize("weight", [1e9, 1e12])
def test_one_bus_that_matters(bus, budget, weight):
    plan = Plan(weights={bus: weight})
    result = solve(Problem(load_grid("ieee24"), costs="A", zib="sequential", budget=budget, plan=plan))
    assert (result.status, round(result.objective), result.unobserved) == ("optimal", 5_355_847, ())


@exact_methods
@pytest.mark.parametrize("price", [40_000, 40_000.001])
def test_a_budget_one_cent_short(method, price):
    result = solve(Problem(load_grid("ieee14"), costs=Costs(pmu=price), budget=79_999.99), method)
    assert (result.status, result.objective, result.observed_weight) == ("optimal", price, 6)


@exact_methods
def test_weights_that_nearly_tie(method):
    weights = {1: 1000003, 2: 1000003, 3: 1000003, 4: 1000001, 5: 1000002, 6: 1000001}
    problem = Problem(
        Grid.from_branches([(1, 3), (1, 4), (2, 5), (4, 6)], km=[2.5, 2.5, 1, 2.5], buses=range(1, 7)),
        costs=Costs(1000000005, extra_channel=1, fibre_per_km=1513.1977763891675, switch=0.0956929141186215),
        contingency="branch-outage",
        prefer="redundancy",
        budget=1000003787.1858268,
        plan=Plan(installed=[4], pmu_cost={6: 4}, substations={"a": (1, 4), "b": (2, 5)}, weights=weights),
    )
    result = solve(problem, method)
    assert (result.status, result.observed_weight) == ("optimal", 2_000_004)
    assert result.objective == pytest.approx(1_000_000_005.0957, abs=1e-4)

    weights = {1: 1.0000008, 2: 1.0000008, 3: 1.0000005, 5: 1.0000009, 7: 1.0000002}
    problem = Problem(
        Grid.from_branches([(1, 4), (1, 6), (2, 3), (2, 7), (3, 7), (4, 5), (4, 6), (5, 6)]),
        costs=Costs(pmu=40000),
        contingency="pmu-loss",
        budget=80000.99,
        plan=Plan(pmu_cost={2: 1}, weights=weights),
    )
    result = solve(problem, method)
    assert (result.status, result.objective) == ("optimal", 80_000)
    assert result.observed_weight == pytest.approx(4.0000017, abs=1e-12)


@exact_methods
def test_a_weight_that_vanishes_in_the_sum_is_not_proved(method):
    weights = dict.fromkeys(range(1, 15), 1e12) | {8: 1e-6, 12: 1e-6}
    result = solve(Problem(load_grid("ieee14"), budget=2, plan=Plan(weights=weights)), method)
    assert (result.status, result.message, result.observed_weight) == ("feasible", BEYOND_PRECISION, 9e12)


@pytest.mark.parametrize("options", [{"costs": "A"}, {"budget": 2}, {"prefer": "redundancy"}])
def test_a_solver_that_is_wrong_proves_nothing(monkeypatch, options):
    monkeypatch.setattr(ilp, "followed_highs", lambda *_: lambda: Outcome(math.inf))
    result = solve(Problem(load_grid("ieee14"), **options), "ilp")
    assert (result.status, result.bound, result.message) == ("feasible", None, BEYOND_PRECISION)


@pytest.mark.parametrize(("prove", "bound"), [("prove", 5), ("prove_weight", 13), ("prove_sori", 18)])
def test_a_bound_that_a_design_beats_is_never_reported(prove, bound):
    problem = Problem(load_grid("ieee14"), budget=4, prefer="redundancy")
    search = Search(problem, Limits())
    search.offer(IndexedDesign.of(problem.grid, Design([2, 6, 7, 9])))
    getattr(search, prove)(bound)
    with pytest.raises(RuntimeError, match="yet has a design"):
        search.result("mine")


def test_a_row_with_tiny_entries_loses_no_solution():
    row = Constraints.of([(dict.fromkeys(range(2_000), 5e-10), 9e-7)])
    assert Relaxation(np.zeros(2_000), row, lambda: 1.0).solve().values is not None


def test_infeasible_is_believed_only_with_a_proof():
    rows = Constraints.of([({0: 1.0, 1: 1.0}, 1.5), ({0: -1.0, 1: -1.0}, -1.0)])
    lp = Relaxation(np.ones(2), rows, lambda: 1.0)
    assert lp.solve().bound == math.inf
    lp.rows.lower[0] = 1  # HiGHS still has the old row, and so is now wrong
    assert lp.solve().bound <= 1
