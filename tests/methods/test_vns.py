import subprocess
import sys

import pytest

from experiments import solve
from heuristics import pacing
from instances import load_grid
from instances.known.reference import reference_optima
from support.naive import CONTINGENCIES, RULES, random_case
from wams import Problem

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
