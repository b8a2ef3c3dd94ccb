"""Input that is well formed, but probably not what was meant."""

import pytest

from experiments import solve
from heuristics import connect
from instances import load_grid, load_plan
from wams import Design, Grid, InputError, Plan, Problem, check

NAMES = {1: "Alder", 2: "Birch  Hill", 3: "Twin", 4: "Twin", 5: "1", 6: "77"}
GRID = Grid.from_branches([(v, v + 1) for v in range(1, 6)], [1] * 5, bus_names=NAMES)


def test_a_design_checked_under_other_options_draws_a_warning(wams, tmp_path):
    path, options = tmp_path / "design.json", ["--costs", "B", "--contingency", "pmu-loss"]
    wams("solve", "ieee14", *options, "--out", path)
    assert wams("check", "ieee14", *options, "--design", path).err == ""
    checked = wams("check", "ieee14", "--design", path)
    assert checked.status == 0
    assert "costs B (here none); contingency pmu-loss (here none)" in checked.err


def test_an_option_given_twice_draws_a_warning(wams, tmp_path):
    solved = wams("solve", "ieee14", "--zib", "sequential", "--zib=none", "--json")
    assert (solved.json["objective"], solved.err) == (4, "--zib is given 2 times; only the last counts.\n")
    assert wams("solve", "ieee14", "--out", tmp_path / "a.json", "--out", tmp_path / "b.json").err == ""


def test_a_vector_is_not_taken_for_a_list_of_buses():
    problem = Problem(Grid.from_branches([(v, v + 1) for v in range(5)]))
    for vector in ([0, 1, 0, 0, 1, 0], [False, True, False, False, True, False]):
        with pytest.raises(InputError, match="vector of 0s and 1s"):
            connect(problem, vector)
    with pytest.raises(InputError, match="bus 4 is listed twice"):
        connect(problem, [1, 4, 4])
    assert connect(problem, [0, 1]).pmus == (0, 1)


def test_a_unique_name_works_as_an_id(tmp_path):
    plan = Plan(installed=["alder"], existing_fibre=[("Alder", "Birch Hill")], pmu_cost={"Birch Hill": 5})
    problem = Problem(GRID, costs="A", plan=plan)
    assert problem.plan == Plan(installed=[1], existing_fibre=[(1, 2)], pmu_cost={2: 5})
    (tmp_path / "plan.toml").write_text(
        'forbidden = "Alder, Birch Hill"\nexisting_fibre = "Alder-Birch Hill"'
    )
    assert load_plan(tmp_path / "plan.toml", GRID) == Plan(forbidden=[1, 2], existing_fibre=[(1, 2)])
    assert check(Problem(GRID), Design(["Birch Hill", 5])).feasible
    assert solve(Problem(GRID, outages=[("Alder", 2)])).design.pmus[0] == 1


def test_a_shared_name_or_a_number_is_not_taken_as_a_name():
    with pytest.raises(InputError, match="name of the buses 3, 4"):
        GRID.node("Twin")
    with pytest.raises(InputError, match="for the bus of that name, write 6"):
        GRID.node(77)
    assert GRID.node("1") == 0


def test_all_the_unknown_buses_of_a_plan_are_named_at_once(tmp_path):
    grid, wrong = load_grid("ieee14"), [*range(101, 110)]
    (tmp_path / "plan.toml").write_text(
        f"installed = {wrong}\nforbidden = ['Oak']\n[pmu_cost]\nElm = 1\nAsh = 2"
    )
    in_python = Plan(installed=wrong, forbidden=["Oak"], pmu_cost={"Elm": 1, "Ash": 2})
    for load in (lambda: load_plan(tmp_path / "plan.toml", grid), lambda: Problem(grid, plan=in_python)):
        with pytest.raises(InputError) as refusal:
            load()
        assert all(str(bus) in str(refusal.value) for bus in [*wrong, "Oak", "Elm", "Ash"])
