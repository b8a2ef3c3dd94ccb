"""A utility's requirements, alone and with the variants, against every design of small random grids."""

import random
from itertools import combinations

import pytest

from models.exact.solve import solve_with_effort
from models.textbook.export import model_text
from support.exported import optimum_of_file
from support.naive import subsets
from support.naive_planning import assert_best
from support.naive_requirements import MANDATE_KEYS, random_requirements
from wams import (
    Costs,
    Design,
    Evaluator,
    Grid,
    InputError,
    Plan,
    Problem,
    cheapest_tree,
    check,
    connect,
    load_grid,
    model,
    solve,
)

EVERY = ("scope", "mandates", "limits", "scenarios", "telecom", "yearly")
MIXES = [
    *((each,) for each in EVERY),
    EVERY,
    ("scope", "scenarios", "meters", "n-1"),
    ("scope", "mandates", "limits", "channels"),
    ("scope", "telecom", "ring"),
    ("mandates", "telecom", "substations", "ring"),
    ("limits", "telecom", "substations", "prefer"),
    ("scope", "mandates", "scenarios", "telecom", "budget"),
]
every_mix = pytest.mark.parametrize("features", MIXES, ids="+".join)


def assert_answer(case, problem, result):
    assert_best(case, result)
    if case.outcomes or not case.has_design([]):
        return
    if "cannot hold" not in result.message:  # then one mandate fails by itself
        named = [each for each in problem.mandates if f"it asks for {each.text}," in result.message]
        assert named and not any(case.has_design([(each.key, each.number)]) for each in named)
        return
    texts = result.message.split("cannot hold: ")[1].split("; ")
    named = [(each.key, each.number) for each in problem.mandates if each.text in texts]
    assert len(named) == len(texts) and not case.has_design(named)
    every = [(key, i) for key in MANDATE_KEYS for i in range(len(case.plan.get(key, ())))]
    assert all(map(case.has_design, combinations(every, len(named) - 1)))


def assert_exact(case):
    problem = case.problem()
    assert_answer(case, problem, solve(problem))
    assert_best(case, solve_with_effort(problem, None, 0))


def assert_textbook(case, tree):
    problem, best = case.problem(), case.best()
    tree = "flow" if problem.fibre == "ring" else tree
    assert_answer(case, problem, solve(problem, "ilp" if tree == "flow" else f"ilp-{tree}"))
    result = solve(problem, model=model(problem, tree))
    assert result.status == ("optimal" if best else "infeasible")
    if best:
        assert result.objective == pytest.approx(best.cost)
        assert problem.budget is None or result.observed_weight == pytest.approx(best.weight)
        assert not problem.prefer or result.sori == best.sori


def assert_vns(case):
    best, result = case.best(), solve(case.problem(), "vns", iterations=30)
    if result.design is None:
        assert best is None or (result.status == "unknown" and {"channels", "budget"} & set(case.options))
        return
    pmus, channels = frozenset(result.design.pmus), result.design.channels
    assert case.works(pmus, channels)
    least = case.outcomes[pmus, None if channels is None else frozenset(channels)]
    assert result.objective >= least.cost * (1 - 1e-9)


def assert_checker(case, rng):
    problem = case.problem()
    for pmus in rng.choices(list(subsets(case.buses)), k=12):
        share = rng.random()
        routes = [each for each in case.routes if rng.random() < share] if case.has_fibre else []
        links, telecom, backhauls = (
            [each.name for each in routes if each.kind == kind] for kind in ("corridor", "link", "backhaul")
        )
        if case.has_fibre and rng.random() < 0.1:  # it may be barred, or inside a substation
            links = {*links, frozenset(rng.choice(list(case.intact.edges)))}
        design = Design(pmus, [*map(tuple, links)], None, [*map(tuple, telecom)], backhauls)
        verdict = check(problem, design)
        failed = {violation.scenario for violation in verdict.violations}
        if "channels" not in case.options:
            assert (failed <= {"fibre", "budget"}) == case.works(pmus)
            assert verdict.observed_weight == pytest.approx(case.weight(pmus))
        if case.has_fibre:
            cost, bill = case.network(design), verdict.bill
            assert ("fibre" in failed) == (cost is None)
            if cost is not None:
                assert bill.fibre_cost + bill.switch_cost + bill.telecom_cost == pytest.approx(cost)
                assert len(verdict.exposed_links) == len(case.exposed(design))


def assert_given_pmus(case, rng):
    problem = case.problem()
    pmus = rng.choice(list(subsets(case.buses))) | set(case.plan.get("installed", ()))
    cheapest, quick = cheapest_tree(problem, pmus), connect(problem, pmus)
    assert set(cheapest.pmus) == set(quick.pmus) == pmus
    if case.has_fibre:
        assert case.network(cheapest) == pytest.approx(case.network_cost(pmus))
        assert case.network(quick) is not None


def assert_alternatives_and_why(case, method):
    problem, earlier = case.problem(), []
    if (best := case.best()) is None:
        return
    for result in solve(problem, method, alternatives=3).alternatives:
        assert_best(case, result, earlier)
        earlier.append(frozenset(result.design.pmus))
    assert len(earlier) == 3 or case.best(earlier) is None
    for reason in solve(problem, method, why=True).why:
        other = case.best([{reason.bus}])
        assert (reason.status, reason.proved) == ("optimal" if other else "infeasible", True)
        assert other is None or reason.extra == pytest.approx(other.cost - best.cost, abs=1e-6)


def assert_every_optimum(case):
    if case.has_fibre or (best := case.best()) is None:
        return
    listed = solve(case.problem(), alternatives="all").optimal_placements
    optimal = {pmus for (pmus, _), each in case.outcomes.items() if each == pytest.approx(best)}
    assert set(map(frozenset, listed)) == optimal


@every_mix
@pytest.mark.parametrize("seed", range(2))
def test_the_checker_and_the_methods(features, seed):
    case, rng = random_requirements(seed, features), random.Random(seed)
    assert_checker(case, rng)
    assert_exact(case)
    assert_textbook(case, rng.choice(["flow", "mtz", "multiflow"]))
    assert_given_pmus(case, rng)
    if not {"limits", "ring"} & set(features):
        assert_vns(case)


@pytest.mark.parametrize("features", MIXES[6:], ids="+".join)
def test_alternatives_and_why(features):
    case = random_requirements(2, features)
    assert_alternatives_and_why(case, "exact")
    assert_every_optimum(case)


@pytest.mark.parametrize("method", ["exact", "ilp"])
def test_a_smallest_clash_over_channels(method):
    """Bus a has one channel for two corridors. Buses b and c have two for three, which is a larger clash."""
    spokes = [("a", 1), ("a", 2), ("b", 3), ("b", 4), ("c", 5), ("c", 6), ("b", "c")]
    measure = [("a", 1), ("a", 2), ("b", 3), ("c", 5), ("b", "c")]
    for order in (measure, measure[::-1]):
        plan = Plan(observe=["a"], forbidden=range(1, 7), measure=order)
        result = solve(Problem(Grid.from_branches(spokes), channels=1, plan=plan), method)
        named = result.message.split("cannot hold: ")[1].split("; ")
        assert sorted(named) == ["a PMU that measures a-1", "a PMU that measures a-2"]


def test_a_yearly_cost_of_sites_decides_which_placements_are_optimal():
    plan = Plan(years=1, yearly_costs={"site": 5})
    problem = Problem(Grid.from_branches([(1, 2), (2, 3)]), costs=Costs(pmu=0), plan=plan)
    assert list(solve(problem, alternatives="all").optimal_placements) == [(2,)]


def test_a_yearly_cost_of_nothing_offers_no_backhaul():
    problem = Problem(load_grid("ieee14"), costs="B")
    plan = Plan(years=10, yearly_costs={"backhaul": 0})
    assert solve(problem.replace(plan=plan)).objective == solve(problem).objective


ONE_OF_EACH = {
    "observe": [10, 12],
    "required": [1],
    "measure": [(2, 5)],
    "limit": [{"buses": [2, 6, 9], "at_most": 1}],
    "scenario": [{"out": [(6, 12), (9, 10)]}],
    "no_fibre": [(4, 5)],
    "link": [{"ends": (1, 2), "price": 9}],
    "backhaul": {11: 0},
    "existing_switches": [1],
}


@pytest.mark.parametrize("who", ["ilp-cbc", "two-phase", "vns-paper", "Evaluator"])
def test_the_others_refuse_by_name(who):
    plans = {key: Plan(**{key: value}) for key, value in ONE_OF_EACH.items()}
    for name in ["backhaul"] if who == "Evaluator" else ["backhaul", "site"]:
        plans[f"yearly_costs.{name}"] = Plan(years=5, yearly_costs={name: 100})
    for key, plan in plans.items():
        problem = Problem(load_grid("ieee14"), costs="B", plan=plan)
        with pytest.raises(InputError, match=f"`{key}`"):
            Evaluator(problem) if who == "Evaluator" else solve(problem, who)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_an_exported_model_has_the_same_optimum(tmp_path, suffix):
    plan, path = Plan(**ONE_OF_EACH), tmp_path / f"model{suffix}"
    problem = Problem(load_grid("ieee14"), costs="B", zib="sequential", fibre="ring", plan=plan)
    path.write_text(model_text(problem, suffix))
    assert "point 14 of the fibre = outside" in path.read_text()
    assert optimum_of_file(path) == pytest.approx(solve(problem).objective)


@pytest.mark.parametrize("fibre", ["tree", "ring"])
def test_without_any_pmu_the_buses_to_connect_still_get_the_cheapest_fibre(fibre):
    """Each side of the triangle is shorter than a way through its middle, yet the star is the best tree."""
    sides, spokes = [(1, 2), (2, 3), (1, 3)], [(1, 4), (2, 4), (3, 4)]
    grid = Grid.from_branches(sides + spokes, [19] * 3 + [10] * 3)
    problem = Problem(grid, costs=Costs(fibre_per_km=1), budget=99, fibre=fibre, plan=Plan(connect=[1, 2, 3]))
    assert check(problem, cheapest_tree(problem, [])).objective == {"tree": 30, "ring": 57}[fibre]


def test_a_bus_may_be_called_outside():
    grid = Grid.from_branches([("outside", "b")], [1])
    m = model(Problem(grid, costs="B", plan=Plan(backhaul={"b": 7})))
    assert set(m.s) == {"outside", "b", "outside'"}


@pytest.mark.parametrize("seed", range(4))
def test_a_move_keeps_the_trees_whole_on_both_sides_of_a_corridor_without_fibre(seed):
    grid = Grid.from_branches([(1, 2), (2, 3), (3, 4)], [1, 1, 1])
    problem = Problem(grid, costs="B", budget=200_000, plan=Plan(connect="all", no_fibre=[(2, 3)]))
    result = solve(problem, "vns", iterations=200, seed=seed)
    assert (result.design.links, result.observed_weight) == (((1, 2), (3, 4)), 4)


def test_a_limit_may_be_met_in_either_island():
    chains = [(1, 2), (2, 3), (3, 4), (4, 5), (6, 7), (7, 8), (8, 9), (9, 10)]
    plan = Plan(limit=[{"buses": [1, 6], "at_least": 1}], pmu_cost={1: 900_000})
    problem = Problem(Grid.from_branches(chains, [1] * 8), costs="A", plan=plan)
    result = solve_with_effort(problem, None, 0)
    assert (result.status, result.design.pmus, result.objective) == ("optimal", (2, 4, 6, 9), 210_000)
