"""The VNS with substations and under a budget."""

import random
from dataclasses import replace

import pytest

from experiments import solve
from heuristics import pacing
from instances import load_grid
from support.naive import CONTINGENCIES, RULES, random_case
from wams import Costs, InputError, Plan, Problem

PRICES = Costs(pmu=5_000, extra_channel=1_000, fibre_per_km=4_000, switch=4_000, site=60_000)


def small_problem(seed, rule, contingency, substations):
    case = random_case(seed, rule, contingency, [None, "B"][seed % 2], with_plan=seed > 1)
    problem = case.problem()
    if not substations:
        return problem
    buses = random.Random(seed).sample(case.buses, len(case.buses))
    plan = replace(problem.plan, substations={"north": buses[:-2:2] or buses[:1], "south": buses[1:][-2:]})
    return problem.replace(plan=plan, costs=problem.costs and PRICES)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("contingency", CONTINGENCIES)
def test_it_agrees_with_exact_on_substations(rule, contingency):
    for seed in (1, 2, 3):
        problem = small_problem(seed, rule, contingency, True).replace(channels=2 if seed == 1 else None)
        assert solve(problem, "vns", iterations=500).objective == pytest.approx(solve(problem).objective)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("contingency", CONTINGENCIES)
def test_it_agrees_with_exact_under_a_budget(rule, contingency):
    for seed in (1, 2, 3):
        problem = small_problem(seed, rule, contingency, substations=seed in (1, 2))
        problem = problem.replace(budget=0.7 * (solve(problem).objective or 0))
        best, found = solve(problem), solve(problem, "vns", iterations=1_500)
        assert (found.observed_weight, found.objective) == pytest.approx(
            (best.observed_weight, best.objective)
        )


def test_a_large_budget_design_is_near_the_optimum():
    result = solve(Problem(load_grid("case2383wp"), budget=238), "vns", iterations=3_000)
    assert 0.99 * 1340 <= result.observed_weight <= 1340


def test_it_does_not_claim_that_a_budget_is_too_small():
    problem = Problem(load_grid("ieee14"), plan=Plan(critical=[1]), budget=1)
    assert (solve(problem, "vns").status, solve(problem).status) == ("unknown", "infeasible")


def test_a_seed_fixes_a_budget_design_whatever_the_clock(monkeypatch):
    problem = Problem(load_grid("ieee57"), costs="B", zib="sequential", budget=3e6)
    first = solve(problem, "vns", iterations=700).design
    monkeypatch.setattr(pacing, "_BATCH_SECONDS", 0)
    assert solve(problem, "vns", iterations=700).design == first


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"costs": "B", "fibre": "ring"}, "`fibre='ring'`"),
        ({"budget": 2, "channels": 2}, "`budget` together with `channels`"),
        ({"budget": 2, "prefer": "redundancy"}, "`budget` together with `prefer`"),
    ],
)
def test_it_refuses_by_name(options, named):
    with pytest.raises(InputError, match=named):
        solve(Problem(load_grid("ieee14"), **options), "vns")
