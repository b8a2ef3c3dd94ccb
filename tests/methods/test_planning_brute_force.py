import random

import pytest

from experiments import solve
from instances import load_grid
from models.textbook.export import INCOMPLETE, model_text
from support.exported import optimum_of_file
from support.naive import subsets
from support.naive_planning import assert_best, random_planning
from wams import Design, InputError, Plan, Problem, check

MIXES = [
    ("substations",),
    ("budget",),
    ("ring",),
    ("substations", "ring"),
    ("budget", "ring"),
    ("substations", "budget", "meters"),
    ("substations", "budget", "ring", "n-1", "prefer"),
    ("substations", "budget", "channels"),
]
every_mix = pytest.mark.parametrize("features", MIXES, ids="+".join)


@every_mix
@pytest.mark.parametrize("seed", range(2))
def test_methods_against_every_design(features, seed):
    case = random_planning(seed, features)
    for method in ("exact", "ilp"):
        assert_best(case, solve(case.problem(), method))


@pytest.mark.parametrize("features", MIXES[:3], ids="+".join)
@pytest.mark.parametrize("method", ["exact", "ilp"])
def test_alternatives_against_every_design(features, method, seed=2):
    case, earlier = random_planning(seed, features), []
    for result in solve(case.problem(), method, alternatives=3).alternatives:
        assert_best(case, result, earlier)
        earlier.append(frozenset(result.design.pmus))
    assert len(earlier) == 3 or case.best(earlier) is None


@pytest.mark.parametrize("features", MIXES[:-1], ids="+".join)
def test_the_checker_on_random_designs(features, seed=3):
    case, rng = random_planning(seed, features), random.Random(seed)
    problem = case.problem()
    for pmus in rng.choices(list(subsets(case.buses)), k=20):
        links = [ends for ends in case.intact.edges if problem.has_fibre and rng.random() < 0.7]
        verdict = check(problem, Design(pmus, links))
        failed = {violation.scenario for violation in verdict.violations}
        assert (failed <= {"fibre", "budget"}) == case.works(pmus)
        assert verdict.observed_weight == pytest.approx(case.weight(pmus))
        assert verdict.bill.site_cost == case.site_cost(pmus)
        if problem.has_fibre:
            cost = case.network(Design(pmus, links))
            assert ("fibre" in failed) == (cost is None)
            assert cost is None or cost == pytest.approx(verdict.bill.fibre_cost + verdict.bill.switch_cost)


@pytest.mark.parametrize("method", ["exact", "ilp"])
def test_a_small_budget_names_the_least_that_would_do(method):
    problem = Problem(load_grid("ieee14"), costs="B", plan=Plan(critical=[8], control_centre=1), budget=1000)
    result = solve(problem, method)
    least = float(result.message.split()[-1].replace(",", ""))
    assert result.status == "infeasible"
    assert solve(problem.replace(budget=least), method).design.pmus == (7, 8)
    assert solve(problem.replace(budget=least - 0.02), method).status == "infeasible"


@pytest.mark.parametrize("method", ["ilp-cbc", "two-phase"])
@pytest.mark.parametrize("option", [{"substations": "transformers"}, {"budget": 1e6}, {"fibre": "ring"}])
def test_other_methods_refuse_by_name(method, option):
    with pytest.raises(InputError, match=f"{method} does not handle `{next(iter(option))}"):
        solve(Problem(load_grid("ieee14"), costs="B", **option), method)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(
    ("options", "comment"),
    [
        ({"substations": "transformers", "costs": "B"}, "= 4, 7, 9"),
        ({"budget": 2}, "the weight left unobserved, out of 14"),
        ({"budget": 2, "zib": "sequential", "contingency": "n-1"}, "equation e gives bus i"),
        ({"fibre": "ring", "costs": "B"}, "back_flow"),
    ],
)
def test_an_exported_model_has_the_objective_that_it_states(tmp_path, suffix, options, comment):
    problem, path = Problem(load_grid("ieee14"), **options), tmp_path / f"model{suffix}"
    path.write_text(model_text(problem, suffix))
    assert comment in path.read_text()
    result = solve(problem, "exact")
    expected = 14 - result.observed_weight if problem.budget else result.objective
    assert optimum_of_file(path) == pytest.approx(expected)


def test_an_exported_budget_says_if_it_lacks_rows(monkeypatch):
    monkeypatch.setattr("models.textbook.size.MOST_ENTRIES", 5)
    problem = Problem(load_grid("ieee14"), budget=2)
    assert INCOMPLETE not in model_text(problem, ".lp")
    assert INCOMPLETE in model_text(problem.replace(zib="sequential"), ".lp")
