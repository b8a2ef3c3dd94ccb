import random
from itertools import pairwise

import pytest

from experiments import solve
from models.exact.solve import solve_with_effort
from support.naive import CONTINGENCIES, PRICES, RULES, random_case, subsets
from wams import Costs, Design, Grid, Plan, Problem, check
from wams.rows.pool import RowPool

every_setting = pytest.mark.parametrize(
    ("rule", "contingency"), [(r, c) for r in RULES for c in CONTINGENCIES]
)


@every_setting
@pytest.mark.parametrize("prices", PRICES)
def test_methods_against_every_placement_and_tree(rule, contingency, prices):
    for seed in range(2):
        case = random_case(seed, rule, contingency, prices, with_plan=seed % 2)
        problem, optimum = case.problem(), case.optimum()
        for method in ("exact", "ilp", "ilp-cbc", "two-phase", "vns", "vns-paper"):
            result = solve(problem, method, iterations=300)
            if optimum is None:
                assert (result.status, result.design) == ("infeasible", None)
                continue
            pmus = frozenset(result.design.pmus)
            assert case.works(pmus)
            if method == "two-phase":
                assert len(pmus) == min(map(len, case.placements))
                assert result.objective == pytest.approx(case.cost(pmus))
            elif method in ("vns", "vns-paper"):
                assert result.objective >= case.cost(pmus) - 1e-6
            else:
                assert (result.status, result.objective) == ("optimal", pytest.approx(optimum)), (
                    method,
                    seed,
                )


@every_setting
def test_the_checker_and_the_rows_agree_with_the_rules(rule, contingency):
    for seed in range(6):
        case = random_case(seed, rule, contingency, with_plan=seed % 2)
        problem = case.problem()
        pool = RowPool(problem)
        for pmus in subsets(case.buses):
            verdict = check(problem, Design(tuple(pmus)))
            assert verdict.feasible == (pmus in case.placements)
            assert set(verdict.unobserved) == case.unobserved(case.intact, pmus)
            observed = all(violation.scenario == "plan" for violation in verdict.violations)
            placed = problem.grid.mask(pmus)
            rows = pool.violated(placed)
            assert observed == (not rows.size)
            assert (rows.held(placed) < rows.need).all()
            pool.learn(placed)
        for pmus in case.placements:
            placed = problem.grid.mask(pmus)
            assert (pool.rows.held(placed) >= pool.rows.need).all()


@every_setting
def test_local_checks_agree_with_the_rules_on_larger_grids(rule, contingency):
    """Drop PMUs at random for as long as the plain rules allow, so that each placement is on the edge."""
    case = random_case(0, rule, contingency, size=22)
    problem = case.problem()
    pool, pmus = RowPool(problem), frozenset(case.buses)
    for bus in random.Random(0).sample(case.buses, len(case.buses)):
        works = case.works(pmus - {bus})
        assert check(problem, Design(tuple(pmus - {bus}))).feasible == works
        assert (not pool.violated(problem.grid.mask(pmus - {bus})).size) == works
        if works:
            pmus -= {bus}


@pytest.mark.parametrize("prohibitive", [1e5, 1e8, 1e12])
@pytest.mark.parametrize("fibre", [0, 0.1])
def test_prohibitive_prices_do_not_drown_the_others(prohibitive, fibre):
    """Most buses are priced out. The optimum must be that of the same problem with them forbidden."""
    for seed in range(2):
        rng = random.Random(seed)
        buses = range(30)
        branches = [(bus, hub) for bus in buses[7:] for hub in rng.sample(buses[:7], 3)] + list(
            pairwise(buses[:7])
        )
        grid = Grid.from_branches(branches, [rng.choice([1, 2, 3, 1e9]) if a > 6 else 1 for a, _ in branches])
        cheap = {hub: rng.randint(10, 30) / 10 for hub in buses[:7]}
        plain = Problem(
            grid, costs=Costs(pmu=1, fibre_per_km=fibre), plan=Plan(pmu_cost=cheap, forbidden=buses[7:])
        )
        optimum = solve(plain).objective
        problem = Problem(grid, costs=Costs(pmu=prohibitive, fibre_per_km=fibre), plan=Plan(pmu_cost=cheap))
        for result in (solve_with_effort(problem, None, 0), solve(problem, "ilp"), solve(problem, "ilp-cbc")):
            assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-9))


@pytest.mark.parametrize("method", ["exact", "ilp", "ilp-cbc", "vns"])
def test_a_star_point_need_not_be_observed_in_an_outage(method):
    twins = [(bus, "hub") for bus in "abc" for _ in range(2)]
    grid = Grid.from_branches([*twins, *((bus, "star") for bus in "abc")], star_points=["star"])
    assert solve(Problem(grid, contingency="branch-outage"), method).design.pmus == ("hub",)
