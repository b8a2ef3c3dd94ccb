"""`ilp` on a solver that the user names."""

import json
import shutil

import pyomo.environ as pyo
import pytest
from pyomo.opt import TerminationCondition

from experiments import solve
from experiments.methods import METHODS
from instances import load_grid
from wams import InputError, Problem
from wams_app.cli.app import exit_status

needs_glpk = pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
IEEE14 = load_grid("ieee14")


@pytest.fixture
def solver_that():
    """Registers with Pyomo the solver "toy": HiGHS, whose results a function then changes."""

    def register(change):
        class Toy:
            def __init__(self, **_):
                self.highs = pyo.SolverFactory("highs")
                self.available = self.highs.available

            def solve(self, model, **arguments):
                results = self.highs.solve(model, **arguments)
                change(results)
                return results

        pyo.SolverFactory.register("toy")(Toy)
        return "toy"

    yield register
    pyo.SolverFactory.unregister("toy")


@needs_glpk
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"costs": "A"},
        {"costs": "B", "zib": "sequential", "contingency": "pmu-loss"},
        {"prefer": "redundancy"},
        {"costs": "B", "budget": 1e5},
    ],
    ids=str,
)
def test_glpk_proves_the_same_optimum_as_exact(options):
    problem = Problem(IEEE14, **options)
    result, expected = solve(problem, solver="glpk"), solve(problem)
    assert (result.method, result.status) == ("ilp", "optimal")
    assert result.objective == pytest.approx(expected.objective, rel=1e-12)
    assert result.gap == 0 and result.observed_weight == expected.observed_weight
    assert not problem.prefer or result.sori == expected.sori


@needs_glpk
def test_the_command_needs_no_method_and_prints_only_its_answer(capfd):
    assert exit_status(["solve", "ieee14", "--solver", "GLPK", "--alternatives", "all", "--json"]) == 0
    document = json.loads(capfd.readouterr().out)
    assert (document["method"], document["status"], document["objective"]) == ("ilp", "optimal", 4)


def test_reasons_and_alternatives_use_the_solver_too(solver_that):
    def halve_bound(results):
        results.problem.lower_bound /= 2

    result = solve(Problem(IEEE14), solver=solver_that(halve_bound), why=True)
    assert {reason.status for reason in result.why} == {"feasible"}

    solves = []

    def count(results):
        solves.append(results)
        results.problem.lower_bound -= 0.5  # still a proof, for a count

    pyo.SolverFactory.unregister("toy")
    assert len(solve(Problem(IEEE14), solver=solver_that(count), alternatives=3).alternatives) == 3
    assert len(solves) == 3


@pytest.mark.parametrize("share", [1 - 1e-6, 1], ids=["a default gap", "the objective as the bound"])
def test_the_word_optimal_is_no_proof(solver_that, share):
    def set_bound(results):
        assert results.solver.termination_condition == TerminationCondition.optimal
        results.problem.lower_bound = share * results.problem.upper_bound

    result = solve(Problem(IEEE14, costs="A"), solver=solver_that(set_bound))
    assert result.status == "feasible" and result.bound < result.objective


def _lacks_licence(_):
    raise RuntimeError("Model too large\nfor this licence")


def _denies_a_solution(results):
    results.solver.termination_condition = TerminationCondition.infeasible


def _gives_fractions(results):
    for entry in results.solution(0).variable.values():
        entry["Value"] = 0.5


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (_lacks_licence, "Model too large for this licence"),
        (_denies_a_solution, "it calls the model infeasible"),
        (_gives_fractions, "it gives fractions"),
    ],
)
def test_a_failing_solver_gets_a_clear_error(solver_that, fault, cause):
    with pytest.raises(InputError, match=f"the solver toy failed: {cause}"):
        solve(Problem(IEEE14), solver=solver_that(fault))


@pytest.mark.parametrize("limit", ["threads", "seed"])
def test_a_limit_that_cannot_be_passed_on_is_refused(solver_that, limit):
    with pytest.raises(InputError, match=f"`{limit}` cannot be passed on"):
        solve(Problem(IEEE14), solver=solver_that(print), **{limit: 2})


def test_a_missing_solver_gets_one_line_that_names_those_found(capfd):
    assert exit_status(["solve", "ieee14", "--solver", "no_such_solver"]) == 2
    out, error = capfd.readouterr()
    assert not out and error.count("\n") == 1
    assert "cannot find the solver 'no_such_solver'; it finds highs" in error


@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"ilp", "ilp-mtz", "ilp-multiflow"}))
def test_other_methods_refuse_a_solver(method, capsys):
    assert exit_status(["solve", "ieee14", "--method", method, "--solver", "highs"]) == 2
    assert f"the method {method} does not handle --solver; ilp does" in capsys.readouterr().err
