"""What people pass to the Python interface, rightly and wrongly."""

import pickle

import numpy as np
import pytest

from experiments import solve
from heuristics import connect
from instances import load_grid
from wams import Design, Grid, InputError, Limits, Plan, Problem, Progress, check

GRID = load_grid("ieee14")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Problem(GRID, plan=Plan(installed="12")), "installed must be a list of buses"),
        (lambda: Problem(GRID, plan=Plan(forbidden=12)), "forbidden must be a list of buses"),
        (lambda: Problem(GRID, plan=Plan(existing_fibre=["12"])), "'12' is no pair"),
        (lambda: Problem(GRID, outages="2-4"), "'2-4' is no pair"),
        (lambda: Problem(GRID, outages=(2, 4)), "2 is no pair"),
        (lambda: Problem("ieee14"), "load_grid"),
        (lambda: Problem(GRID, plan="plan.toml"), "load_plan"),
        (lambda: Problem(GRID, costs={"pmu": 1}), "must be a Costs"),
        (lambda: Plan(pmu_cost=[(1, 5)]), "must be a Mapping"),
        (lambda: Plan(connect="every"), 'or "all"'),
        (lambda: solve(GRID), "must be a Problem"),
        (lambda: check(GRID, Design((2,))), "must be a Problem"),
        (lambda: Grid.from_branches([(1, 2)], km={0: 5}), "list of lengths"),
        (lambda: Grid.from_branches([(1, 2)], coordinates=np.eye(2)), "must be a Mapping"),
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


def test_a_problem_cannot_be_changed():
    forbidden = ["4"]
    problem = Problem(GRID, costs="A", plan=Plan(forbidden=forbidden))
    forbidden.append(5)
    assert problem.plan.forbidden == (4,)
    with pytest.raises(AttributeError, match="use replace"):
        problem.zib = "sequential"
    for values in (problem.link_price, problem.allowed, GRID.km, GRID.ends):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 0


def test_progress_can_be_reported_with_nobody_listening():
    assert not Limits().on_progress(Progress(0, 1, None))


def test_installed_pmus_join_a_placement(wams, tmp_path):
    assert connect(Problem(GRID, plan=Plan(installed=[2])), [6]).pmus == (2, 6)
    (tmp_path / "plan.toml").write_text("installed = [2, 6]")
    done = wams("check", "ieee14", "--plan", tmp_path / "plan.toml", "--pmus", "6,7,9", "--json")
    assert (done.status, sorted(done.json["pmus"]), done.json["objective"]) == (0, [2, 6, 7, 9], 2)


def test_a_grid_knows_why_it_has_no_lengths_after_pickling(tmp_path):
    path = tmp_path / "lines.csv"
    path.write_text("from,to,length_km\n1,2,1\n2,3,1\n")
    grid = pickle.loads(pickle.dumps(load_grid(path)))
    with pytest.raises(InputError, match="has no lengths: 2 of 2 lines are exactly 1 km"):
        Problem(grid, costs="A")
