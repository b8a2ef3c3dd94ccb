"""What people pass to the Python interface, rightly and wrongly."""

import numpy as np
import pytest

from experiments import solve
from heuristics import connect
from instances import load_grid
from wams import Design, Grid, InputError, Plan, Problem, check

GRID = load_grid("ieee14")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Problem(GRID, plan=Plan(installed="12")), "'installed': it must be a list of buses"),
        (lambda: Problem(GRID, plan=Plan(forbidden=12)), "'forbidden': it must be a list of buses"),
        (lambda: Problem(GRID, plan=Plan(existing_fibre=["12"])), "'12' is no pair"),
        (lambda: Problem(GRID, outages="2-4"), "'2-4' is no pair"),
        (lambda: Problem(GRID, outages=(2, 4)), "2 is no pair"),
        (lambda: Problem("ieee14"), "load_grid"),
        (lambda: Problem(GRID, plan="plan.toml"), "load_plan"),
        (lambda: Problem(GRID, costs={"pmu": 1}), "must be a Costs"),
        (lambda: Design("269"), "must be a list of buses"),
        (lambda: connect(Problem(GRID), "269"), "must be a list of buses"),
        (lambda: check(Problem(GRID), [2, 6, 7, 9]), "must be a Design"),
        (lambda: Grid.from_branches([(1, 2, 5.0)]), "is no pair"),
        (lambda: Grid.from_branches([(1, 2)], coordinates={3: (0, 0)}), "coordinates: unknown bus '3'"),
    ],
)
def test_a_wrong_argument_is_refused_and_not_misread(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_arrays_sets_and_generators_serve_as_lists():
    plan = Plan(installed=np.array([2, 6]), connect=np.array([1, 3]), zero_injection=np.array([7]))
    problem = Problem(GRID, costs="A", zib="sequential", outages=np.array([[2, 4]]), plan=plan)
    plain = Plan(installed=[2, 6], connect=[1, 3], zero_injection=[7])
    expected = solve(Problem(GRID, costs="A", zib="sequential", outages=[(2, 4)], plan=plain))
    assert solve(problem).design == expected.design
    assert Design((bus for bus in (2, "6")), np.array([[2, 5]])) == Design((2, 6), ((2, 5),))
    assert check(Problem(GRID), Design({2, 6, 7, 9})).feasible
