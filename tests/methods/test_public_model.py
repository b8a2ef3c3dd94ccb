"""`wams.model`, the formulations of the tree, and models that a user has changed."""

import random
import runpy
import shutil
from itertools import pairwise

import pyomo.environ as pyo
import pytest

from support.files import ROOT
from support.naive import CONTINGENCIES, RULES, random_case, subsets
from support.naive_planning import random_planning
from support.naive_variants import random_variant
from wams import Costs, Grid, InputError, Plan, Problem, load_grid, model, solve
from wams_app.output.summary import proof_text

IEEE14 = load_grid("ieee14")
TREES = ("flow", "mtz", "multiflow")
SOLVERS = [None, pytest.param("glpk", marks=pytest.mark.skipif(not shutil.which("glpsol"), reason="no GLPK"))]


def assert_optimum(result, optimum):
    if optimum is None:
        assert (result.status, result.design) == ("infeasible", None)
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
        assert result.bound == pytest.approx(optimum)


@pytest.mark.parametrize("rule", RULES[1:])
@pytest.mark.parametrize("contingency", [*CONTINGENCIES, "n-1"])
def test_a_model_with_a_cap_against_every_placement_and_tree(rule, contingency):
    for seed, tree in enumerate(TREES):
        case = random_case(seed, rule, contingency, (None, "B", "cheap-pmus")[seed - 1], with_plan=seed)
        problem, area = case.problem(), set(random.Random(seed).sample(case.buses, 2))
        m = model(problem, tree)
        assert_optimum(solve(problem, model=m), case.optimum())
        m.cap = pyo.Constraint(expr=sum(m.x[bus] for bus in area) <= seed % 2)
        within = [pmus for pmus in case.placements if len(pmus & area) <= seed % 2]
        assert_optimum(solve(problem, model=m), min(map(case.cost, within), default=None))


@pytest.mark.parametrize("seed", range(8))
def test_the_model_admits_exactly_the_placements_that_work(seed):
    case = random_variant(seed, ("meters", "zibs"))
    m, highs = model(case.problem().replace(costs=None)), pyo.SolverFactory("highs")
    allowed = [bus for bus in case.buses if m.x[bus].ub]
    placements = [pmus for pmus in subsets(allowed) if pmus >= set(case.plan.get("installed", ()))]
    for pmus in placements[:24]:  # the smallest, which lean most on the equations
        for bus in allowed:
            m.x[bus].bounds = (int(bus in pmus),) * 2
        ending = highs.solve(m, load_solutions=False, options={"threads": 1}).solver.termination_condition
        assert (ending == "optimal") == case.works(pmus)


@pytest.mark.parametrize(
    "features",
    [
        ("budget", "zibs"),
        ("budget", "meters", "n-1"),
        ("channels", "meters"),
        ("substations", "prefer"),
        ("ring", "zibs"),
        ("substations", "budget", "channels", "prefer"),
    ],
    ids="+".join,
)
def test_variants_against_every_design(features):
    for seed, tree in enumerate(["flow"] * 2 if "ring" in features else TREES):
        case = random_planning(seed, features)
        problem, best = case.problem(), case.best()
        for result in (
            solve(problem, model=model(problem, tree)),
            solve(problem, "ilp" if tree == "flow" else f"ilp-{tree}"),
        ):
            assert_optimum(result, best and best.cost)
            if best:
                assert "budget" not in features or result.observed_weight == pytest.approx(best.weight)
                assert "prefer" not in features or result.sori == best.sori


def test_an_island_of_zibs_needs_a_pmu_even_if_an_outage_makes_it():
    grid = Grid.from_branches([("a", "b"), ("b", "c"), ("c", "d"), ("d", "e")], zero_injection=["d", "e"])
    problem = Problem(grid, zib="simultaneous", outages=[("c", "d")])
    result = solve(problem, model=model(problem))
    assert (result.status, result.objective) == ("optimal", 2)


def test_a_star_point_may_stay_dark_but_then_gives_nothing():
    twins = [(bus, "hub") for bus in "abc" for _ in range(2)]
    grid = Grid.from_branches([*twins, *((bus, "*") for bus in "abc")], star_points=["*"], zero_injection=[])
    problem = Problem(grid, zib="propagation", outages=[("a", "*"), ("a", "hub")])
    assert_optimum(solve(problem, model=model(problem)), solve(problem).objective)


@pytest.mark.parametrize(("rule", "pmus"), [("propagation", 12), ("sequential", 11), ("simultaneous", 11)])
def test_the_rules_differ_on_ieee57(rule, pmus):
    problem = Problem(load_grid("ieee57"), zib=rule)
    assert_optimum(solve(problem, model=model(problem)), pmus)


@pytest.mark.parametrize("solver", SOLVERS)
def test_what_the_user_asks_for_stays_in_the_design(solver):
    problem = Problem(IEEE14, costs="B")
    m = model(problem).clone()
    m.x[14].fix(1)
    m.spur = pyo.Constraint(expr=m.s[1] == 1)
    result = solve(problem, model=m, solver=solver)
    expected = solve(problem.replace(plan=Plan(installed=[14], connect=[1]))).objective + 40_000
    assert_optimum(result, expected)
    assert pyo.value(m.cost) == pytest.approx(expected) and m.cost.active and m.x[14].value == 1


@pytest.mark.parametrize("solver", SOLVERS)
def test_another_objective_gives_no_bound_on_the_cost(solver):
    problem = Problem(IEEE14, costs="A")
    m = model(problem)
    m.most = pyo.Objective(expr=sum(m.x.values()), sense=pyo.maximize)
    with pytest.raises(InputError, match="2 active objectives"):
        solve(problem, model=m)
    m.cost.deactivate()
    result = solve(problem, model=m, solver=solver)
    assert (result.status, len(result.design.pmus), result.bound, result.gap) == ("optimal", 14, None, None)
    assert result.objective == result.bill.total and "objective, which is 14 here" in result.message
    assert proof_text(result) == "proved optimal for the given model"


def test_a_design_of_a_model_that_lacks_rows_is_not_reported():
    problem = Problem(IEEE14)
    m = model(problem)
    m.dominating_set[8].deactivate()
    result = solve(problem, model=m)
    assert (result.status, result.design) == ("unknown", None) and "bus 8 unobserved" in result.message


def test_an_unbounded_model_is_not_called_infeasible():
    problem = Problem(IEEE14)
    m = model(problem)
    m.rebate = pyo.Var()
    m.cost.expr -= m.rebate
    assert solve(problem, model=m).status in ("unknown", "feasible")


@pytest.mark.parametrize("unit", [1e-12, 1e5])
def test_the_currency_does_not_matter(unit):
    problem = Problem(IEEE14, costs=Costs(pmu=40_000 * unit, fibre_per_km=10_000 * unit))
    result = solve(problem, model=model(problem))
    assert (result.status, round(result.objective / unit)) == ("optimal", 2_189_928)


def test_refusals():
    problem, chain = Problem(IEEE14, costs="A"), Grid.from_branches(list(pairwise(range(400))), [1] * 399)
    m, curved = model(problem), model(problem)
    curved.product = pyo.Constraint(expr=curved.x[1] * curved.x[2] <= 0)
    for call, message in [
        (lambda: model(IEEE14), "must be a Problem"),
        (lambda: model(problem, fibre="cuts"), "unknown formulation"),
        (lambda: model(problem.replace(fibre="ring"), "mtz"), "is for a tree"),
        (lambda: solve(Problem(chain, costs="A"), "ilp-multiflow"), "the limit is 500,000"),
        (lambda: model(Problem(chain, zib="sequential", zibs="all", contingency="n-1")), "over 500,000"),
        (lambda: solve(problem.replace(costs="B"), model=m), "another problem"),
        (lambda: solve(problem, model=pyo.ConcreteModel()), "wams.model"),
        (lambda: solve(problem, "vns", model=m), "`method` does not go with"),
        (lambda: solve(problem, why=True, model=m), "`why` does not go with"),
        (lambda: solve(problem, model=curved), "HiGHS cannot solve"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.parametrize("tree", TREES)
def test_the_figures_are_those_of_the_model(tree):
    problem = Problem(IEEE14, costs="B")
    result, m = solve(problem, "ilp" if tree == "flow" else f"ilp-{tree}"), model(problem, tree)
    assert (result.rows, result.columns) == (m.nconstraints(), m.nvariables()) and result.nodes >= 1
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(m)
    pyo.SolverFactory("highs").solve(m, options={"threads": 1})
    assert result.lp_bound == pytest.approx(pyo.value(m.cost)) and result.lp_bound < result.objective


@pytest.mark.parametrize("options", [[], ["--costs", "B"]])
def test_exact_methods_print_their_figures_and_heuristics_none(wams, options):
    for method in ("exact", "ilp-cbc", "vns"):
        document = wams("solve", "ieee14", *options, "--method", method, "--json").json
        figures = [document[key] for key in ("lp_bound", "nodes", "rows", "columns")]
        if method == "vns":
            assert figures == [None] * 4
        else:
            assert None not in figures and 0 < document["lp_bound"] <= document["objective"]


def test_the_example_keeps_its_cap(capsys):
    names = runpy.run_path(str(ROOT / "examples/area_cap.py"))
    free, capped, area = names["free"], names["capped"], set(names["AREA"])
    assert len(area & set(capped.design.pmus)) <= names["MOST_PMUS"] < len(area & set(free.design.pmus))
    assert capped.status == "optimal" and capped.objective > free.objective
    assert "The cap costs" in capsys.readouterr().out
