"""The example of a genetic algorithm finds good placements, and keeps to its limits."""

import pytest

from examples.genetic import genetic
from experiments import solve
from heuristics import connect
from instances import load_grid
from wams import Limits, Plan, Problem, check


@pytest.mark.parametrize(
    "options",
    [
        {"zib": "sequential"},
        {"costs": "B", "contingency": "pmu-loss", "plan": Plan(installed=[3], forbidden=[6])},
    ],
    ids=["count", "cost"],
)
def test_it_comes_near_the_optimum(options):
    problem = Problem(load_grid("ieee30"), **options)
    verdict = check(problem, connect(problem, genetic(problem, Limits(iterations=15))))
    assert verdict.feasible
    assert verdict.objective <= 1.02 * solve(problem).objective


def test_the_seed_decides_the_answer_and_a_time_limit_ends_the_run():
    problem = Problem(load_grid("ieee118"), costs="A")
    first, again, other = (genetic(problem, Limits(iterations=1, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other
    assert genetic(problem, Limits(time_limit=1e-6, seed=1)) == first
