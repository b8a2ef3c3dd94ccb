import random

import pytest

from experiments import solve
from instances import load_grid
from models.exact.given_pmus import cheapest_tree
from models.textbook.export import model_text
from support.exported import optimum_of_file
from support.naive import subsets
from support.naive_variants import FEATURES, best_by_placement, optimal, random_variant
from wams import Costs, InputError, Problem, check

MIXES = [(feature,) for feature in FEATURES] + [("channels", "prefer"), ("meters", "channels"), FEATURES]
every_mix = pytest.mark.parametrize("features", MIXES, ids="+".join)


def assert_optimal(case, best, result):
    optima = optimal(case, best)
    if not optima:
        assert (result.status, result.design) == ("infeasible", None)
        return
    pmus = frozenset(result.design.pmus)
    assert result.status == "optimal"
    assert pmus in optima
    assert case.works(pmus, result.design.channels)
    assert result.objective == pytest.approx(optima[pmus].cost)
    assert result.sori == case.sori(pmus, result.design.channels)
    assert "prefer" not in case.options or result.sori == optima[pmus].sori


@every_mix
@pytest.mark.parametrize("seed", range(2))
def test_methods_against_every_design(features, seed):
    case = random_variant(seed, features)
    problem, best = case.problem(), best_by_placement(case)
    for method in ("exact", "ilp"):
        assert_optimal(case, best, solve(problem, method))
    if not {"channels", "prefer"} & set(features):
        assert_optimal(case, best, solve(problem, "ilp-cbc"))
        design = solve(problem, "two-phase").design
        assert (design and len(design.pmus)) == min(map(len, best), default=None)


@every_mix
def test_vns_against_every_design(features, seed=0):
    case = random_variant(seed, features)
    best, result = best_by_placement(case), solve(case.problem(), "vns", iterations=300)
    assert (result.design is None) == (not best)
    if best:
        pmus = frozenset(result.design.pmus)
        assert case.works(pmus, result.design.channels)
        assert result.objective >= best[pmus].cost - 1e-6


@every_mix
@pytest.mark.parametrize("method", ["exact", "ilp"])
def test_alternatives_against_every_design(features, method, seed=2):
    case = random_variant(seed, features)
    problem, best = case.problem(), best_by_placement(case)
    left, listed = best, solve(problem, method, alternatives=3).alternatives
    for result in listed:
        assert_optimal(case, left, result)
        left = {pmus: each for pmus, each in left.items() if not pmus >= set(result.design.pmus)}
    assert len(listed) == 3 or not left
    if best and not problem.has_fibre:
        placements = solve(problem, method, alternatives="all").optimal_placements
        assert not placements.incomplete
        assert sorted(map(sorted, placements)) == sorted(map(sorted, optimal(case, best)))


@pytest.mark.parametrize("features", [("channels",), ("meters", "channels"), FEATURES], ids="+".join)
def test_given_pmus_get_their_cheapest_channels(features, seed=3):
    case = random_variant(seed, features)
    problem, best = case.problem(), best_by_placement(case)
    placements = [pmus for pmus in subsets(case.buses) if pmus >= set(case.plan.get("installed", ()))]
    for pmus in random.Random(seed).sample(placements, 2) + list(best)[:1] + list(best)[-1:]:
        design = cheapest_tree(problem, pmus)
        verdict = check(problem, design)
        assert (set(design.pmus), verdict.feasible) == (pmus, pmus in best)
        if pmus in best:
            assert verdict.objective == pytest.approx(best[pmus].cost)
            assert "prefer" not in case.options or verdict.sori == best[pmus].sori


@pytest.mark.parametrize("method", ["ilp-cbc", "two-phase"])
def test_other_methods_refuse_by_name(method):
    grid = load_grid("ieee14")
    for name, value in (("channels", 2), ("prefer", "redundancy")):
        with pytest.raises(InputError, match=f"{method} does not handle `{name}`"):
            solve(Problem(grid, **{name: value}), method)
    with pytest.raises(InputError, match=f"{method} does not handle `alternatives`"):
        solve(Problem(grid), method, alternatives=2)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(
    ("options", "optimum", "comment"),
    [
        ({"channels": 1}, 7, "a PMU at i measures the corridor to j"),
        ({"contingency": "n-1"}, 9, "n-1"),
        ({"prefer": "redundancy"}, 55 * 4 - 19, "The objective is 55 * cost / 1 - sori"),
        ({"prefer": "redundancy", "costs": Costs(pmu=30)}, 55 * 4 - 19, "55 * cost / 30 - sori"),
        ({"prefer": "redundancy", "costs": Costs(pmu=0.5)}, 2, "The objective is the cost alone"),
    ],
)
def test_an_exported_variant_has_the_objective_that_it_states(tmp_path, suffix, options, optimum, comment):
    path = tmp_path / f"model{suffix}"
    path.write_text(model_text(Problem(load_grid("ieee14"), **options), suffix))
    assert comment in path.read_text()
    assert optimum_of_file(path) == pytest.approx(optimum)
