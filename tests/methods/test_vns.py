import random
import subprocess
import sys

import pytest

from experiments import solve
from heuristics import connect, pacing
from heuristics.repair import greedy_design
from instances import load_grid
from instances.known.reference import reference_optima, reference_variants
from support.naive import CONTINGENCIES, RULES, random_case
from wams import Grid, InputError, Limits, Plan, Problem, check
from wams.solving.search import Search

ROWS = {each: value for each, value in reference_optima().items() if each.grid in ("ieee30", "ieee57")}


def test_it_finds_the_reference_optima():
    found = {each: round(solve(each.load(), "vns", iterations=1_500).objective) for each in ROWS}
    assert all(ROWS[each] <= value <= 1.05 * ROWS[each] for each, value in found.items())
    assert sum(value == ROWS[each] for each, value in found.items()) >= 0.95 * len(ROWS)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("contingency", CONTINGENCIES)
def test_both_heuristics_stay_feasible_among_many_zibs(rule, contingency):
    """They check each move only near its place. The checker would raise if that let something through."""
    for seed in (0, 1, 5, 6):
        problem = random_case(
            seed, rule, contingency, [None, "B"][seed % 2], size=70, with_plan=seed > 4
        ).problem()
        best = solve(problem)
        for method in ("vns", "vns-paper"):
            result = solve(problem, method, iterations=300, seed=seed)
            assert result.status == best.status == "infeasible" or result.objective >= best.bound - 1e-6


def test_it_finds_the_optima_and_the_highest_sori_of_the_variants():
    rows = {each: best for each, best in reference_variants().items() if each.grid in ("ieee14", "ieee30")}
    for each, (optimum, sori) in rows.items():
        result = solve(each.load(), "vns", iterations=1_500)
        assert (round(result.objective), result.sori) == (optimum, sori or result.sori), each.name


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("contingency", CONTINGENCIES)
def test_it_agrees_with_exact_on_variants_in_combination(rule, contingency):
    for seed in range(6):
        rng = random.Random(f"{seed} {rule} {contingency}")
        case = random_case(seed, rule, contingency, [None, "B"][seed % 2], with_plan=seed > 2)
        problem = case.problem().replace(
            channels=rng.randint(0, 3),
            pmus_per_bus=rng.randint(1, 2),
            prefer=rng.choice([None, "redundancy"]),
        )
        best, found = solve(problem), solve(problem, "vns", iterations=500)
        assert found.objective == pytest.approx(best.objective)
        if problem.prefer and not case.stars:  # the search overrates a channel to a star point
            assert found.sori == best.sori


@pytest.mark.parametrize("method", ["vns", "vns-paper"])
@pytest.mark.parametrize("rule", ["none", "propagation", "sequential"])
def test_both_heuristics_use_meters_under_either_loss(method, rule):
    plan = Plan(flow_meters=[(2, 3), (3, 4), (6, 11), (10, 11), (9, 14), (13, 14)], injection_meters=[5, 13])
    plain = Problem(load_grid("ieee14"), zib=rule, contingency="n-1")
    metered = plain.replace(plan=plan)
    assert (
        solve(metered, method, iterations=500).objective == solve(metered).objective < solve(plain).objective
    )


def test_it_makes_the_channels_fit_where_the_greedy_start_does_not():
    """Every bus needs a channel that points at it, so none is to spare."""
    problem = Problem(load_grid("ieee57"), contingency="pmu-loss", channels=1)
    assert greedy_design(Search(problem, Limits()))[1] is None
    assert solve(problem, "vns").objective == 57


def test_it_does_not_claim_that_no_channels_fit():
    star = Problem(Grid.from_branches([(0, 1), (0, 2), (0, 3)]), contingency="pmu-loss", channels=2)
    assert (solve(star, "vns").status, solve(star).status) == ("unknown", "infeasible")


@pytest.mark.parametrize("option", [{"channels": 2}, {"prefer": "redundancy"}])
def test_the_papers_heuristic_refuses_by_name(option):
    with pytest.raises(InputError, match=f"`{next(iter(option))}`"):
        solve(Problem(load_grid("ieee14"), **option), "vns-paper")


@pytest.mark.parametrize("costs", [None, "B"])
def test_connect_chooses_channels_that_work(costs):
    problem = Problem(load_grid("ieee30"), zib="sequential", channels=2, costs=costs)
    pmus = solve(problem).design.pmus
    design = connect(problem, pmus)
    assert design.pmus == pmus
    assert check(problem, design).feasible
    assert [bus for bus, _ in connect(problem, [6]).channels] == [6, 6]


def test_a_seed_and_an_iteration_limit_fix_the_design_whatever_the_clock(monkeypatch):
    problem = Problem(load_grid("ieee300"), costs="B", zib="sequential")
    first, other = (solve(problem, "vns", iterations=150, seed=seed).design for seed in (1, 2))
    unlimited = solve(problem, "vns")
    monkeypatch.setattr(pacing, "_BATCH_SECONDS", 0)
    assert solve(problem, "vns", iterations=150, seed=1).design == first != other
    assert solve(problem, "vns").design == unlimited.design


def test_it_records_its_improvements():
    result = solve(Problem(load_grid("ieee118"), costs="A"), "vns")
    costs = [at.objective for at in result.trace]
    assert len(costs) > 2
    assert costs == sorted(set(costs), reverse=True)
    assert (costs[-1], result.bound) == (result.objective, None)


def test_it_loads_no_solver():
    program = """
import sys, experiments, instances, wams
experiments.solve(wams.Problem(instances.load_grid("ieee14"), costs="A"), "vns")
print({"highspy", "pyomo", "pulp"} & set(sys.modules))
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "set()\n"
